"""Points that keep a least gap within an outline: starts, exact spacing, and the most that fit."""

from __future__ import annotations

import math

import numpy as np

from hydro_core._placing import PlaneDescent

from ..._basics.types import Complexes, Floats
from .annulus import as_rows
from .outline import GOLDEN_TURN, Outline

# Points are pushed this share farther apart than they must be, so that they get there in time.
SPARE = 1e-4


def settled(points: Floats, outline: Outline, gap: float) -> Floats | None:
    """Push points until they are `gap` apart and within the outline; None if they jam first."""
    spare = SPARE * gap + 2 * outline.rounding
    descent = PlaneDescent(points, outline.region, gap + spare, spare)
    return descent.points if descent.relax(2000, spare / 100) < spare / 2 else None


def sunflower(
    count: int,
    outline: Outline,
    gap: float,
    centre: complex,
    deviation: float,
    random: np.random.Generator,
) -> Floats:
    """Spread points by a Gaussian bell about `centre`, cut off where they would crowd."""
    radii = np.linspace(0, outline.reach + abs(centre), 1024)
    bell = np.exp(-0.5 * (radii / deviation) ** 2) + 1e-6 / (1 + (radii / deviation) ** 6)
    seen = np.interp(np.abs(outline.cloud - centre), radii, bell)
    full = outline.area / gap**2 / count  # the share of the points that a square grid would hold
    scale = 1 / seen.mean()
    for _ in range(12):
        scale /= np.minimum(scale * seen, full).mean()
    density = np.minimum(scale * bell, full)
    shares = np.append(0, np.cumsum((density * radii)[1:]))
    inside = np.minimum(scale * seen, full).mean() * outline.area / (2 * math.pi * radii[1])
    total, turn = max(count, round(count * shares[-1] / inside)), random.random()
    while True:
        ranks = np.arange(total)
        points = np.interp((ranks + 0.5) / total * shares[-1], shares, radii)
        spiral = centre + points * np.exp(1j * (GOLDEN_TURN * ranks + 2 * math.pi * turn))
        spiral = spiral[outline.depths(spiral) > 0]
        if len(spiral) >= count:
            return as_rows(random.permutation(spiral)[:count])
        total = math.ceil(total * (count + 1) / (len(spiral) + 1))


def packed(count: int, outline: Outline) -> tuple[float, Floats]:
    """Give the largest gap that is found for so many points, and those points."""
    random = np.random.default_rng(0)
    shapes = [(row, turn) for row in (0.5 + 0.75**0.5 * 1j, 1j) for turn in (1, 1j)][:3]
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
    raise ValueError("outline is too thin to hold an array: use place_line")


def most_that_fit(outline: Outline, gap: float, too_many: int) -> int:
    """Give the largest count for which `packed` is found to keep the gap."""
    low, high = 1, min(too_many, math.floor(outline.capacity(gap)) + 1)
    guess = round(0.9 * high)
    while high - low > 1 + low // 100:
        count = min(max(guess, low + 1), high - 1)
        found = packed(count, outline)[0]
        low, high = (count, high) if found >= gap else (low, count)
        guess = round(count * (found / gap) ** 2)
        guess = max(guess, count + count // 100) if found >= gap else min(guess, count - count // 100)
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
