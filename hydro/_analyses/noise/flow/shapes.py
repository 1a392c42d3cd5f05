"""Flat faces, with x downstream and y across, and the strips along the flow that stand for them.

A strip is a row (x0, x1, y0, y1, share of the area). A rectangle along the flow is one strip, and
exact. A slanting edge becomes a staircase, whose steps are short against the convected wave.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...._basics.types import Floats

# A polygon is taken for an ellipse if it has at least this many corners, and their higher Fourier
# harmonics are under this share of the first.
_MANY_CORNERS, _OUT_OF_ROUND = 16, 0.02
_LEAST_STEPS, _MOST_STEPS = 40, 8192
_STEPS_PER_RADIAN = 17
# A face's edges give a share of about _EDGES / (κ chord) of its noise. Only that share depends on
# the steps, so a face of many convected wavelengths needs fewer of them per wavelength.
_EDGES = 8
ROUNDING = 1e-7  # of a face's size


def _steps(wavenumber: float, length: float, chord: float) -> float:
    steps = _STEPS_PER_RADIAN * wavenumber * length / math.sqrt(1 + wavenumber * chord / _EDGES)
    return min(_LEAST_STEPS + steps, _MOST_STEPS)


class Ellipse(NamedTuple):
    """The points x = slant cos t + half_chord sin t, y = half_height cos t."""

    half_chord: float
    half_height: float
    slant: float

    @property
    def area(self) -> float:
        return math.pi * self.half_chord * self.half_height

    def strips(self, wavenumber: float, fineness: float = 1) -> Floats:
        length = 2 * math.hypot(self.half_chord, self.slant)
        count = math.ceil(fineness * _steps(wavenumber, length, 2 * self.half_chord))
        angles = np.linspace(0, np.pi, count + 1)
        heights, areas = -np.cos(angles), np.diff(angles - np.sin(2 * angles) / 2) / 2
        halves = self.half_chord * areas / np.diff(heights)
        middles = self.slant * -np.diff(np.sin(angles) ** 3) / (3 * areas)
        ends = self.half_height * heights
        shares = areas / areas.sum()
        return np.column_stack([middles - halves, middles + halves, ends[:-1], ends[1:], shares])


class Polygon(NamedTuple):
    """Corners in order. They may also lie on a line, or at one point."""

    x: tuple[float, ...]
    y: tuple[float, ...]

    @property
    def area(self) -> float:
        return (
            abs(float(np.dot(self.x, np.roll(self.y, 1)) - np.dot(self.y, np.roll(self.x, 1)))) / 2
        )

    @property
    def fills_its_box(self) -> bool:
        return bool(self.area >= (1 - 10 * ROUNDING) * np.ptp(self.x) * np.ptp(self.y))

    def strips(self, wavenumber: float, fineness: float = 1) -> Floats:
        x, y = np.array(self.x), np.array(self.y)
        if self.fills_its_box:
            return np.array([[x.min(), x.max(), y.min(), y.max(), 1]])
        length, height = np.ptp(x), np.ptp(y)
        steps = fineness * _steps(wavenumber, length, self.area / height)
        if self.area <= ROUNDING * length * height:
            first, last = np.column_stack([x, y])[[y.argmin(), y.argmax()]]
            ends = np.linspace(first, last, int(steps) + 1)
            along = np.sort([ends[:-1, 0], ends[1:, 0]], axis=0)
            return np.column_stack(
                [*along, ends[:-1, 1], ends[1:, 1], np.full(int(steps), 1 / int(steps))]
            )
        # Between the corners' heights every edge is straight.
        levels, next_x, next_y = np.unique(y), np.roll(x, 1), np.roll(y, 1)
        slopes = np.divide(next_x - x, next_y - y, out=np.zeros(len(x)), where=next_y != y)
        rows = []
        for low, high in pairwise(levels):
            crossed = (np.minimum(y, next_y) <= low) & (np.maximum(y, next_y) >= high)
            travel = np.abs(slopes[crossed]).max() * (high - low) / length
            count = math.ceil(steps * math.cbrt(travel**2 * (high - low) / height)) or 1
            ends = np.linspace(low, high, count + 1)[:, None]
            middles = (ends[:-1] + ends[1:]) / 2
            cuts = np.sort(x[crossed] + slopes[crossed] * (middles - y[crossed]), axis=1)
            parts = np.broadcast_arrays(cuts[:, ::2], cuts[:, 1::2], ends[:-1], ends[1:])
            rows.append(np.stack(parts, axis=2).reshape(-1, 4))
        boxes = np.concatenate(rows)
        areas = (boxes[:, 1] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 2])
        return np.column_stack([boxes, areas / areas.sum()])


Shape = Ellipse | Polygon


def rectangle(length: float, height: float) -> Polygon:
    x, y = length / 2, height / 2
    return Polygon((-x, x, x, -x), (-y, -y, y, y))


def shape_of(x: Floats, y: Floats) -> Shape:
    """Take corners about their mean. Like faces give equal shapes, in spite of rounding."""
    size = max(np.ptp(x), np.ptp(y))
    grain = 2.0 ** math.floor(math.log2(1e-3 * ROUNDING * size)) if size else 1.0

    def rounded(values: Floats) -> tuple[float, ...]:
        return tuple((np.rint(values / grain) * grain).tolist())

    if len(x) >= _MANY_CORNERS:
        along, across = waves = np.fft.rfft([x, y]) * (2 / len(x))
        if np.abs(waves[:, 2:]).max() < _OUT_OF_ROUND * np.abs(waves[:, 1]).max() and across[1]:
            turned = along[1] * abs(across[1]) / across[1]
            return Ellipse(*rounded(np.array([abs(turned.imag), abs(across[1]), turned.real])))
    polygon = Polygon(rounded(x), rounded(y))
    if polygon.fills_its_box and size:
        return rectangle(*rounded(np.array([np.ptp(x), np.ptp(y)])))
    return polygon
