"""The box that holds sources and targets, and the size of a grid over it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from hydro_core import build_info

from ..._basics.accuracy import EPSILON
from ..._basics.geometry import spread_sample
from ..._basics.types import Floats
from .. import costs
from ..structure.point_set import tight_axes
from .split import Split

_LONGEST_PERIOD = 2**40  # beyond any memory, but within what SciPy can round up


class Cells(NamedTuple):
    """A grid. An axis along which neither the sources nor the targets extend has one cell."""

    axes: list[int]  # the frame's, in the order in which the grid is stored
    shape: list[int]
    periods: list[int]
    lags: list[float]  # in m: up to here the kernel is whole, and then it is tapered off
    gap: float  # from the sources to the targets, along the axes of one cell

    @property
    def rank(self) -> int:
        return sum(period > 1 for period in self.periods)

    @property
    def size(self) -> float:
        """The padded cells, with the idle lines that are transformed beside a single one."""
        return math.prod(map(float, self.periods)) * (8 if self.rank == 1 else 1)

    def seconds(self, width: int, n_points: int, *, single: bool) -> float:
        """The time to spread and gather this many points in all, and to convolve."""
        vectors = math.ceil(width / (8 if single else 4))
        per_point = 500 + vectors * (26 * width ** (self.rank - 1) + 75 * width)
        per_cell = math.log2(self.size) * (5.5 if single else 10)
        return 3e-5 + costs.multiply_adds(n_points * per_point + self.size * per_cell)

    def set_up_seconds(self, n_points: int) -> float:
        return 1.5e-3 + 1.6e-7 * n_points + 35 * costs.PASS * self._octant

    def n_bytes(self, n_points: int, *, single: bool) -> float:
        """The most that is held at once, in the set-up or in a product."""
        cell = 8 if single else 16
        kernel = cell * self.size / 2 ** max(self.rank - 1, 1)
        cells = cell * max(self.periods[0] * self.shape[1], 16) * (self.shape[2] + 32.0)
        planes = cell * (self.periods[1] + 16.0) * (self.periods[2] + 32)
        threads = int(build_info()["threads"])
        return 200.0 * n_points + kernel + max(24 * self._octant, cells + threads * planes)

    @property
    def _octant(self) -> float:
        return math.prod(period // 2 + 1.0 for period in self.periods)


class Frame:
    """Sources and targets (*, 3) in the axes that need the smallest grid."""

    def __init__(self, sources: Floats, targets: Floats, wavenumber: float) -> None:
        sets = [sources] if targets is sources else [sources, targets]
        samples = [(one[spread_sample(len(one), 512)] - sources[0]).T for one in sets]
        if len(sets) > 1:  # the axes of either set show best whether they are parallel planes
            trials = [tight_axes(one) for one in (*samples, np.hstack(samples))]
            margin = min(20 / wavenumber, np.ptp(np.hstack(samples), axis=1).max() / 10)
            self.axes = min(trials, key=lambda axes: _volume([axes @ s for s in samples], margin))
        else:
            self.axes = tight_axes(samples[0])
        along = [self.axes @ (one - sources[0]).T for one in sets]
        self.sources = along[0].T
        self.targets = self.sources if targets is sources else along[1].T
        lows, highs = (np.array([end(one, axis=1) for one in along]) for end in (np.min, np.max))
        self.lows = lows.min(axis=0)
        self.sides: list[float] = (highs.max(axis=0) - self.lows).tolist()
        self._lags: list[float] = np.maximum(highs[-1] - lows[0], highs[0] - lows[-1]).tolist()
        self._gaps: list[float] = (np.abs(np.ptp(lows + highs, axis=0)) / 2).tolist()

    def cells(self, split: Split, *, may_flatten: bool = True) -> Cells:
        flat = [may_flatten and self._is_flat(axis, split) for axis in range(3)]
        longest, middle, shortest = sorted(range(3), key=lambda i: (flat[i], -self.sides[i]))
        flat[longest] = False
        # Planes across the first axis should fit in cache, and windows need the last to be whole.
        axes = [middle, shortest, longest] if flat[middle] else [longest, shortest, middle]
        shape, periods, lags = [1, 1, 1], [1, 1, 1], [0.0, 0.0, 0.0]
        for place, axis in enumerate(axes):
            if not flat[axis]:
                # The taper keeps clear of the kernel's peak, which already fills the band.
                lags[place] = max(self._lags[axis], 0.6 * split.reach)
                shape[place] = math.floor(self.sides[axis] / split.step) + split.width
                half = max((lags[place] + split.reach) / split.step, shape[place] / 2)
                periods[place] = 2 * _smooth(math.ceil(half))
        gap = math.hypot(*(self._gaps[axis] for axis in range(3) if flat[axis]))
        return Cells(axes, shape, periods, lags, gap)

    def _is_flat(self, axis: int, split: Split) -> bool:
        """Within one plane, a thickness changes the distances only to second order."""
        gap = self._gaps[axis]
        thickness = self._lags[axis] - gap
        phase = math.pi * thickness / split.step
        error = phase * min(1.0, phase + math.pi * gap / split.step)
        return error <= split.error / 4 or thickness <= 8 * EPSILON * max(self.sides)


def _smooth(count: int) -> int:
    """Round up to a number with no prime factor above 5."""
    return count if count > _LONGEST_PERIOD else int(next_fast_len(count, real=True))


def _volume(sets: list[Floats], margin: float) -> float:
    sides = np.ptp(np.hstack(sets), axis=1)
    flat = sum(np.ptp(one, axis=1) for one in sets) <= 16 * EPSILON * sides.max()
    return float(np.where(flat, margin / 20, sides + margin).prod())
