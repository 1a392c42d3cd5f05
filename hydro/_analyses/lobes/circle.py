"""The tops and valleys of the level round a whole circle; angle 0 is the beam's `toward`."""

import numpy as np

from ..._basics.types import Flags, Floats, Indices
from .interpolant import Interpolant
from .knots import find_roots, monotone_knots

# A rise or fall counts once it exceeds this many times the noise.
SIGNIFICANT = 4


class Circle:
    """Knots run once round from the lowest level, so that no lobe is cut by the seam.

    Lobe i has its top at knot `tops[i]`, between knots `valleys[i]` and `valleys[i + 1]`.
    """

    def __init__(self, curve: Interpolant) -> None:
        self._curve = curve
        knots = monotone_knots(curve)
        levels = curve.level(knots)
        # Among levels equal to within noise, the top is at `toward` or else at a baffle's edge.
        favour = np.isin(knots, curve.jumps).astype(float)
        toward = int(np.abs(knots).argmin())
        favour[toward] = 2

        lowest = int(levels.argmin())
        laps, order = np.divmod(lowest + np.arange(len(knots) + 1), len(knots))
        self._angles, self._levels = knots[order] + 2 * np.pi * laps, levels[order]
        self._toward = (toward - lowest) % len(knots)
        self._tops, self._valleys = _turning_points(
            self._levels + favour[order] * curve.noise, SIGNIFICANT * curve.noise
        )
        self.top_levels: Floats = self._levels[self._tops]
        self.top_angles = self._centred_tops(movable=favour[order][self._tops] == 0)

    def climb(self) -> int:
        """Give the lobe reached by climbing from `toward`; from a valley, the higher neighbour."""
        count = len(self._tops)
        lobe = min(int(np.searchsorted(self._valleys, self._toward, side="right")), count) - 1
        valley = lobe if self._toward < self._tops[lobe] else lobe + 1
        if self._levels[self._toward] - self._levels[self._valleys[valley]] > self._curve.noise:
            return lobe
        before, after = (valley - 1) % count, valley % count
        advantage = self.top_levels[before] - self.top_levels[after]
        return before if advantage > SIGNIFICANT * self._curve.noise else after

    def width(self, lobe: int, share: float) -> float:
        """Give the radians between the nearest points at this share of the top, or NaN."""
        top, half = self._tops[lobe], self.top_levels[lobe] * share
        below = np.flatnonzero(self._levels <= half + self._curve.noise)
        if not below.size:
            return np.nan
        # The first and last knots are the lowest, so both sides have one.
        before, after = below[below < top][-1], below[below > top][0]
        outer, inner = self._angles[[before, after]], self._angles[[before + 1, after - 1]]
        crossings = self._crossings(outer, inner, np.full(2, half))
        return float(np.diff(np.where(np.isnan(crossings), outer, crossings))[0])

    def _crossings(self, first: Floats, second: Floats, levels: Floats) -> Floats:
        return find_roots(
            lambda angles, level: self._curve.level(angles) - level,
            np.minimum(first, second),
            np.maximum(first, second),
            levels,
        )

    def _centred_tops(self, movable: Flags) -> Floats:
        """Put flat tops midway between their flanks.

        At endfire the level falls as the fourth power of angle, and the root of its slope has
        only a third of the digits.
        """
        angles = self._angles[self._tops]
        sides = np.array([self._valleys[:-1], self._valleys[1:]])
        heights = self.top_levels - self._levels[sides].max(axis=0)
        step = 1e-3 * np.abs(self._angles[sides] - angles).min(axis=0)
        drops = self.top_levels - self._curve.level(np.array([angles - step, angles + step]))
        flat = movable & (drops.max(axis=0) < 1e-8 * heights)
        depths = np.tile(1e-5 * heights[flat], 2)
        targets = np.tile(self.top_levels[flat], 2) - depths
        flanks = self._crossings(
            self._angles[sides[:, flat]].ravel(), np.tile(angles[flat], 2), targets
        )
        # A baffle's edge is no flank.
        flanks[np.abs(self._curve.level(np.nan_to_num(flanks)) - targets) > depths / 100] = np.nan
        middles = flanks.reshape(2, -1).mean(axis=0)
        angles[flat] = np.where(np.isnan(middles), angles[flat], middles)
        return angles


def _turning_points(levels: Floats, threshold: float) -> tuple[Indices, Indices]:
    """Give the tops, and the valleys round them, of levels that start and end at their lowest."""
    steps = np.sign(np.diff(levels))
    candidates = [*(np.flatnonzero(steps[:-1] * steps[1:] <= 0) + 1).tolist(), len(levels) - 1]
    turns: list[int] = []
    extreme, extreme_level, sense = 0, float(levels[0]), -1
    for index, level in zip(candidates, levels[candidates].tolist(), strict=True):
        change = sense * (level - extreme_level)
        if change < -threshold:
            turns.append(extreme)
            sense = -sense
        if change < -threshold or change > 0:
            extreme, extreme_level = index, level
    tops = turns[1::2]
    valleys = [0, *turns[2 : 2 * len(tops) : 2], len(levels) - 1] if tops else [0]
    return np.array(tops, dtype=np.intp), np.array(valleys, dtype=np.intp)
