"""Points that keep a least gap within an outline: starts, exact spacing, and the most that fit."""

from __future__ import annotations

import math

import numpy as np

from hydro_core._placing import PlaneDescent

from ..._basics.types import Complexes, Floats
from .annulus import as_rows
from .outline import GOLDEN_TURN, TOO_THIN, Outline

# Points are pushed towards a gap larger by this share, since a descent only nears its goal.
SPARE = 1e-4
# From a node of a lattice to one in the next row, in pitches.
_TRIANGULAR = complex(0.5, math.sqrt(0.75))


def settled(points: Floats, outline: Outline, gap: float) -> Floats | None:
    """Push points until they are `gap` apart and within the outline; None if they jam first."""
    spare = SPARE * gap + 2 * outline.rounding
    descent = PlaneDescent(points, outline.region, gap + spare, spare)
    return descent.points if descent.relax(2000, spare / 100) < spare / 2 else None


class Sunflower:
    """Spirals of points about `centre`, whose density is a bell cut off where they would crowd."""

    def __init__(self, count: int, outline: Outline, gap: float, centre: complex) -> None:
        self._count, self._outline, self._centre, self._full = count, outline, centre, gap**-2
        self._edges = (outline.reach + abs(centre)) * np.linspace(0, 1, 257) ** 2
        self._rings = math.pi * np.diff(self._edges**2)
        # Each ring's area within the outline, from a few points round it. The floor serves a thin
        # outline that they all miss.
        turns = np.exp(1j * GOLDEN_TURN * np.arange(256 * 16)).reshape(256, 16)
        inside = outline.depths((centre + self._edges[1:, None] * turns).ravel()) > 0
        self._areas = self._rings * np.maximum(inside.reshape(turns.shape).mean(axis=1), 1e-3)

    def points(self, deviation: float, random: np.random.Generator) -> Floats:
        count, radii = self._count, self._edges[1:] / deviation
        bell = np.exp(-0.5 * radii**2) + 1e-6 / (1 + radii**6)
        density, scale = bell, 1.0
        for _ in range(30):
            scale *= count / (density * self._areas).sum()
            density = np.minimum(scale * bell, self._full)
        shares = np.append(0, np.cumsum(density * self._rings))
        total = round(count * shares[-1] / (density * self._areas).sum())
        turn = 2 * math.pi * random.random()
        for _ in range(8):
            ranks = np.arange(min(total, 1000 * count))
            distances = np.interp((ranks + 0.5) / len(ranks) * shares[-1], shares, self._edges)
            spiral = self._centre + distances * np.exp(1j * (GOLDEN_TURN * ranks + turn))
            spiral = spiral[self._outline.depths(spiral) > 0]
            if len(spiral) >= count:
                return as_rows(random.permutation(spiral)[:count])
            total = math.ceil(total * (count + 1) / (len(spiral) + 1))
        # Most of the spiral falls outside a concave outline, so the rest are drawn from within.
        return as_rows(np.append(spiral, random.choice(self._outline.cloud, count - len(spiral))))


def packed(count: int, outline: Outline) -> tuple[float, Floats]:
    """Give the largest gap that is found for so many points, and those points."""
    random = np.random.default_rng(0)
    shapes = [(_TRIANGULAR, 1), (_TRIANGULAR, 1j), (1j, 1)]
    starts = [_lattice(count, outline, *shape, shift) for shape in shapes for shift in (0, 0.5)]
    starts = sorted(starts, key=lambda start: -start[0])[: 1 + 600 // count]
    pitch = starts[0][0]
    for _ in range(min(12, 600 // count)):
        shaken = random.choice(outline.cloud, count) + pitch * random.normal(0, 0.01, count)
        starts.append((pitch, as_rows(shaken)))
    descents = [PlaneDescent(points, outline.region, gap, 0) for gap, points in starts]
    for descent in descents:
        for pressure in (3e-2, 3e-3):
            descent.inflate(150, pressure * pitch)
    best = max(descents, key=lambda descent: descent.gap)
    best.inflate(500, 1e-4 * pitch)
    for shortfall in 5e-4 * 2.0 ** np.arange(11):
        gap = best.gap * (1 - shortfall)
        if (points := settled(best.points, outline, gap)) is not None:
            return gap, points
    raise ValueError(TOO_THIN)


def most_that_fit(outline: Outline, gap: float, too_many: int) -> int:
    """Give the largest count for which `packed` is found to keep the gap."""
    low, high = 1, min(too_many, math.floor(outline.capacity(gap)) + 1)
    guess = round(0.9 * high)
    while high - low > 1 + low // 100:
        count = min(max(guess, low + 1), high - 1)
        found = packed(count, outline)[0]
        low, high = (count, high) if found >= gap else (low, count)
        guess = round(count * (found / gap) ** 2)
        guess = (
            max(guess, count + count // 100) if found >= gap else min(guess, count - count // 100)
        )
    return low


def _lattice(
    count: int, outline: Outline, row: complex, turn: complex, shift: float
) -> tuple[float, Floats]:
    """Give about the widest pitch at which a lattice has so many points within, and the points."""

    def nodes(pitch: float) -> Complexes:
        sizes = outline.sizes if turn == 1 else outline.sizes[::-1]
        n_x, n_y = (math.ceil(size / 2 / pitch / row.imag) + 1 for size in sizes)
        x, y = np.ogrid[-n_x : n_x + 1, -n_y : n_y + 1]
        points = (x + y * row.real % 1 + shift + 1j * (y + shift) * row.imag) * pitch * turn
        return points.ravel()[outline.depths(points.ravel()) > 0]

    pitch = 1.2 * math.sqrt(outline.area / count / row.imag)
    while len(points := nodes(pitch)) < count:
        pitch *= min(0.995, ((len(points) + 1) / (count + 1)) ** 0.4)
    return pitch, as_rows(points[np.argsort(-outline.depths(points), kind="stable")[:count]])
