"""Where a field is sampled for a search, and how the samples give the rest of the grid."""

from typing import NamedTuple

import numpy as np
from scipy.fft import fft, ifft

from hydro_core._tops import SphereGrid

from ..._basics.types import Complexes, Floats, Indices


class Chart(NamedTuple):
    """`units` (M, 3) are the sampled nodes, row by row, and then the `extras`.

    If the field is the same on both sides of a plane, they hold only half the columns, and
    `copies` has the one that stands for each. If the search needs a `finer` shape than was sampled,
    the field's Fourier series gives it.
    """

    grid: SphereGrid
    shape: tuple[int, int]  # of the sampled nodes
    whole: bool  # whether every node has an opposite one
    units: Floats
    copies: Indices | None
    finer: tuple[int, int] | None
    tolerance: float  # for the samples, as a share of the largest

    def filled(self, samples: Complexes) -> Complexes:
        """Give samples (B, M) at the units with the nodes that were left out."""
        if self.copies is None and self.finer is None:
            return samples
        nodes, extras = np.split(samples, [self.shape[0] * self.shape[1]], axis=1)
        nodes = nodes.reshape(-1, *self.shape)
        if self.copies is not None:
            nodes = nodes.take(self.copies, axis=2)
        if self.finer is not None:
            nodes = _resampled(nodes, *self.finer)
        return np.hstack([nodes.reshape(len(samples), -1), extras])

    @property
    def extras(self) -> Floats:
        return self.units[self.shape[0] * self.shape[1] :]


def _resampled(nodes: Complexes, n_rows: int, n_columns: int) -> Complexes:
    """Take fields (B, rows, columns) on a whole sphere, from pole to pole, to a finer grid.

    A meridian and its opposite form a circle, so the field is periodic along both axes.
    """
    half = nodes.shape[2] // 2
    circles = np.concatenate([nodes[:, :, :half], nodes[:, -2:0:-1, half:]], axis=1)
    circles = _periodic_resampled(circles, 2 * (n_rows - 1), axis=1)
    opposite = circles.take(-np.arange(n_rows), axis=1)
    rings = np.concatenate([circles[:, :n_rows], opposite], axis=2)
    return _periodic_resampled(rings, n_columns, axis=2)


def _periodic_resampled(values: Complexes, count: int, axis: int) -> Complexes:
    """The length is even, and its highest order is taken to be silent."""
    terms = np.moveaxis(fft(values, axis=axis, norm="forward"), axis, 0)
    padded = np.zeros((*values.shape[:axis], count, *values.shape[axis + 1 :]), dtype=complex)
    orders, half = np.moveaxis(padded, axis, 0), len(terms) // 2
    orders[:half], orders[1 - half :] = terms[:half], terms[1 - half :]
    return np.asarray(ifft(padded, axis=axis, norm="forward", overwrite_x=True))
