"""The highest point of a beam on the whole sphere."""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._basics.geometry import across
from .._basics.stacks import chunks
from .._basics.types import Complexes, Floats
from .._radiators.protocol import Radiator
from .cuts import angles_between, extent_of
from .excitation import Excitation

_MAX_DIRECTIONS = 2e8
_BLOCK = 2**16
_SEEDS = 4096
_BETWEEN_POLAR_EDGES = 8
_LAST_STEP = 2.0**-25
_MAX_CLIMBS = 300
_ROUNDING = 1e-13
_NEIGHBOURS = np.array(list(itertools.product((0, -1, 1), repeat=2)), dtype=float)


def highest_directions(part: Excitation) -> Floats:
    """Give the direction of each beam's highest level, (B, 3); `toward` wins a tie."""
    grid = _Grid(part.radiator, part.wavenumber)
    peaks = part.toward.copy()
    for beam, toward in enumerate(part.toward):
        field = partial(part.field, beam)
        top = grid.directions(grid.climb(field, grid.seeds(field)))[0]
        if (axis := part.radiator.endless_axis) is not None:
            top = across(top, axis)
        at_top, at_toward = np.abs(field(np.array([top, toward])))
        if at_top > at_toward * (1 + _ROUNDING):
            peaks[beam] = top
    return peaks


class _Grid:
    """Polar angle and azimuth, in cells that turn any element's phase by a radian at most.

    By Bernstein's inequality the cell that holds the peak then shows over half its level.
    """

    def __init__(self, radiator: Radiator, wavenumber: float) -> None:
        self._extent = extent = extent_of(radiator)
        # The constants leave room for superdirective lobes, which do not widen as k falls.
        self._shape = (
            math.ceil(math.pi * (wavenumber * extent.radius + 16)),
            math.ceil(2 * math.pi * (wavenumber * extent.girth + 8)),
        )
        self._polar = None
        if len(edges := radiator.polar_edges) and math.prod(self._shape) <= _MAX_DIRECTIONS:
            self._polar = angles_between(edges, np.pi, self._shape[0], _BETWEEN_POLAR_EDGES)
            self._shape = len(self._polar) - 1, self._shape[1]
        self._size = math.prod(self._shape)
        if self._size > _MAX_DIRECTIONS:
            raise ValueError(
                f'reference="peak" would search {self._size:.0e} directions for this antenna, past '
                f"the limit of {_MAX_DIRECTIONS:.0e}: pass reference=lobes(beam).peak instead"
            )

    def directions(self, cells: Floats) -> Floats:
        polar, azimuth = (cells.reshape(-1, 2) + 0.5).T
        if self._polar is None:
            polar = polar * np.pi / self._shape[0]
        else:
            polar = np.interp(polar, np.arange(len(self._polar)), self._polar)
        return self._extent.directions(polar, azimuth * 2 * np.pi / self._shape[1])

    def seeds(self, field: Callable[[Floats], Complexes]) -> Floats:
        """Give the highest cells."""
        cells, levels = np.empty((0, 2)), np.empty(0)
        for part in chunks(self._size, _BLOCK):
            indices = np.arange(part.start, part.stop)
            block = np.column_stack(np.divmod(indices, self._shape[1])).astype(float)
            cells = np.concatenate([cells, block])
            levels = np.concatenate([levels, np.abs(field(self.directions(block)))])
            high = np.flatnonzero(levels >= levels.max() / 2)
            kept = high[np.argsort(-levels[high], kind="stable")[:_SEEDS]]
            cells, levels = cells[kept], levels[kept]
        return cells

    def climb(self, field: Callable[[Floats], Complexes], cells: Floats) -> Floats:
        """Climb from every seed by compass search, dropping those that can no longer win."""
        steps = np.full(len(cells), 0.5)
        best_cell, best = cells[0], 0.0
        for _ in range(_MAX_CLIMBS):
            trials = cells[:, None] + steps[:, None, None] * _NEIGHBOURS
            levels = np.abs(field(self.directions(trials))).reshape(len(cells), -1)
            tops = levels.max(axis=1)
            moves = np.where(tops > levels[:, 0] * (1 + _ROUNDING), levels.argmax(axis=1), 0)
            cells = trials[np.arange(len(cells)), moves]
            if tops.max() > best:
                best_cell, best = cells[tops.argmax()], tops.max()
            # A seed at rest is within a step of its top, so within about step² of its level.
            alive = (moves > 0) | ((tops >= best * (1 - 2 * steps**2)) & (steps > _LAST_STEP))
            steps = np.where(moves > 0, steps, steps / 2)
            states = np.unique(np.column_stack([cells, steps])[alive], axis=0)
            if not len(states):
                break
            cells, steps = states[:, :2], states[:, 2]
        return np.asarray(best_cell)
