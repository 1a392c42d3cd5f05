"""Finds the line, plane or space lattice that holds a set of points, with or without holes."""

import math
from dataclasses import dataclass

import numpy as np

from hydro_core import fit_lattice, shortened

from ..._basics.accuracy import EPSILON
from ..._basics.caching import cached_property
from ..._basics.geometry import spread_sample
from ..._basics.types import Complexes, Floats, Indices

# A point this share of the shortest lattice vector from a site counts as on it, for the search.
_SLACK = 0.03
# Any points lie near a lattice that is fine enough, which is no use.
_MOST_CELLS_PER_POINT = 64
_FIRST_NEIGHBOURS, _GROWTH = 24, 12


@dataclass(frozen=True, eq=False)
class Lattice:
    """Point n is within `deviation` of corner + indices[:, n] @ basis. The last axis is longest."""

    corner: Floats
    basis: Floats  # (rank, 3)
    indices: Indices  # (rank, N), from 0
    shape: tuple[int, ...]
    deviation: float
    rms_deviation: float
    residuals: Floats  # (3, N), from each site to its point

    @cached_property
    def cells(self) -> Indices:
        return np.asarray(np.ravel_multi_index(tuple(self.indices), self.shape))

    @cached_property
    def has_repeats(self) -> bool:
        return bool(np.bincount(self.cells).max() > 1)

    def spread(self, weights: Complexes, cells: Indices, n_cells: int) -> Complexes:
        """Put each beam's weights in their cells, (B, n_cells); coincident points add up."""
        grid = np.zeros((len(weights), n_cells), dtype=weights.dtype)
        if self.has_repeats:
            np.add.at(grid.T, cells, weights.T)
        else:
            grid[:, cells] = weights
        return grid

    def on_grid(self, weights: Complexes) -> Complexes:
        return self.spread(weights, self.cells, math.prod(self.shape)).reshape(-1, *self.shape)

    def __str__(self) -> str:
        return f"{' x '.join(map(str, self.shape))} sites, regular to {self.deviation:.0e} m"


def find_lattice(offsets: Floats) -> Lattice | None:
    """Grow a lattice outwards from one of the points (3, N), refitting it as it grows.

    Each fit is good for a larger neighbourhood than it came from, so rounded positions and a
    million sites do not lose count.
    """
    count, anchor = offsets.shape[1], offsets[:, :1]
    vectors = offsets - anchor
    squares = np.einsum("in,in->n", vectors, vectors)
    rounding = 64 * EPSILON * math.sqrt(squares.max())
    basis, shift, size = np.empty((0, 3)), np.zeros((3, 1)), _FIRST_NEIGHBOURS
    while True:
        near = np.argpartition(squares, size)[:size] if size < count else slice(None)
        most_cells = _MOST_CELLS_PER_POINT * min(size, count)
        fit = fit_lattice(vectors[:, near] - shift, basis, _SLACK, rounding, most_cells)
        if fit is None:
            return None
        basis, indices, residuals = fit
        correction = _regression(indices, residuals)
        basis, shift = basis + correction[:-1], shift + correction[-1:].T
        if size >= count:
            return _finished(vectors, anchor, shift, basis, indices)
        size *= _GROWTH


def _regression(indices: Floats, residuals: Floats) -> Floats:
    """Give the least-squares corrections to the basis vectors, then to the anchor."""
    means = indices.mean(axis=1)
    centred = indices - means[:, None]
    slopes = np.linalg.lstsq(centred @ centred.T, centred @ residuals.T)[0]
    return np.vstack([slopes, residuals.mean(axis=1) - means @ slopes])


def _finished(
    vectors: Floats, anchor: Floats, shift: Floats, basis: Floats, indices: Floats
) -> Lattice | None:
    residuals = vectors - shift - basis.T @ indices
    squares = np.einsum("in,in->n", residuals, residuals)
    if not len(basis):
        basis, indices = np.eye(1, 3), np.zeros((1, len(squares)))
    # The shortest basis need not follow the outline; the one with the least spread does.
    sample = indices[:, spread_sample(len(squares), 1024)]
    sample -= sample.mean(axis=1, keepdims=True)
    spreads = np.linalg.cholesky(sample @ sample.T + 1e-3 * np.eye(len(basis)))
    short = shortened(spreads @ np.eye(len(basis), 3))[:, : len(basis)]
    change = np.rint(short @ np.linalg.inv(spreads))
    indices, basis = change @ indices, np.rint(np.linalg.inv(change)).T @ basis
    lows = indices.min(axis=1)
    sides = indices.max(axis=1) - lows + 1
    if math.prod(sides) > _MOST_CELLS_PER_POINT * len(squares):
        return None
    order = np.argsort(sides, kind="stable")
    return Lattice(
        (anchor + shift)[:, 0] + lows @ basis,
        basis[order],
        (indices - lows[:, None]).astype(np.intp)[order],
        tuple(int(side) for side in sides[order]),
        math.sqrt(squares.max()),
        math.sqrt(squares.mean()),
        residuals,
    )
