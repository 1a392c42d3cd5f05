"""Lines and elliptic arcs in a meridian plane, whose points are the complex numbers r + jz."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..._basics.special import sinc
from ..._basics.types import Complexes, Floats


class Curves(NamedTuple):
    """For 0 ≤ u ≤ 1 the derivative is slope · cos(turn · u) + bend · sin(turn · u) / turn.

    In this form a line is an arc without turn, and a shallow arc keeps its digits. The water lies
    on the left, so the normal is j times the tangent. Places `u` broadcast against the fields.
    """

    start: Any
    slope: Any
    bend: Any
    turn: Any

    def only(self, index: Any) -> Curves:
        return Curves(*(field[index] for field in self))

    def places(self, u: Any) -> Complexes:
        return self.start + u * sinc(self.turn * u / 2) * self.slopes(u / 2)

    def slopes(self, u: Any) -> Complexes:
        return self.slope * np.cos(self.turn * u) + self.bend * u * sinc(self.turn * u)

    def bends(self, u: Any) -> Complexes:
        return self.bend * np.cos(self.turn * u) - self.slope * self.turn * np.sin(self.turn * u)

    def tangents(self, u: Any) -> Complexes:
        slopes = self.slopes(u)
        return slopes / np.abs(slopes)

    def curvatures(self, u: Any) -> Floats:
        """Positive where the curve bulges into the water."""
        slopes = self.slopes(u)
        return -(slopes.conj() * self.bends(u)).imag / np.abs(slopes) ** 3

    def sampled(self, count: int) -> Complexes:
        """Give evenly spaced places from end to end, shape (K, count)."""
        return self.places(np.linspace(0, 1, count)[:, None]).T

    def between(self, low: Floats, high: Floats) -> Curves:
        width = high - low
        return Curves(
            self.places(low),
            self.slopes(low) * width,
            self.bends(low) * width**2,
            self.turn * width,
        )

    def mirrored(self, height: float) -> Curves:
        return Curves(
            self.start.conj() + 2j * height, self.slope.conj(), self.bend.conj(), self.turn
        )

    def turning_places(self) -> Floats:
        """Give places (4, K) in rising order, between which both r and z are monotonic."""
        turn = np.where(self.turn > 0, self.turn, 1)
        angles = [
            np.arctan2(-part(self.slope) * turn, part(self.bend)) % np.pi
            for part in (np.real, np.imag)
        ]
        inner = np.sort(np.minimum(np.array(angles) / turn, 1), axis=0) * (self.turn > 0)
        return np.vstack([np.zeros_like(turn), inner, np.ones_like(turn)])

    def table(self) -> Floats:
        """Give the rows (K, 7) that the core takes."""
        pairs = np.column_stack([self.start, self.slope, self.bend]).view(float)
        return np.column_stack([pairs, self.turn])


def line(start: complex, end: complex) -> Curves:
    return Curves(start, end - start, 0j, 0.0)


def arc(start: complex, end: complex, semi_r: float, semi_z: float) -> Curves:
    """Give an ellipse's shorter arc, which bulges to the left if its semi-axes are positive."""
    widening, radius = semi_r / semi_z, abs(semi_z)
    chord = complex((end - start).real / widening, (end - start).imag)
    sine = abs(chord) / (2 * radius)
    # Rounding in a half circle's chord would put a kink of 1e-8 at its ends.
    sine = 1.0 if sine > 1 - 1e-12 else sine
    turn, side = 2 * math.asin(sine), math.copysign(1, semi_z)
    slope = chord * turn / (2 * sine) * np.exp(0.5j * side * turn)
    slope, bend = (complex(v.real * widening, v.imag) for v in (slope, -1j * side * turn * slope))
    return Curves(start, slope, bend, turn)


def in_meridian(points: Floats) -> Complexes:
    return np.hypot(points[..., 0], points[..., 1]) + 1j * points[..., 2]


def azimuths_of(points: Floats) -> Floats:
    return np.arctan2(points[..., 1], points[..., 0])


def in_space(places: Any, azimuths: Any) -> Floats:
    """Turn places or vectors of the meridian plane about z."""
    x, y = places.real * np.cos(azimuths), places.real * np.sin(azimuths)
    return np.stack(np.broadcast_arrays(x, y, places.imag), axis=-1)


def shares_along(points: Complexes, starts: Complexes, ends: Complexes) -> Floats:
    """Give how far along each straight piece the point nearest to each of `points` lies."""
    return np.clip(((points - starts) / (ends - starts)).real, 0, 1)


def turned(points: Floats, angles: Floats) -> Floats:
    """Turn points (..., 3) about z."""
    flat = (points[..., 0] + 1j * points[..., 1]) * np.exp(1j * angles)
    return np.stack(np.broadcast_arrays(flat.real, flat.imag, points[..., 2]), axis=-1)
