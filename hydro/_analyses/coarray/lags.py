"""The weighted co-array: the baselines between elements, each with its share of the pattern."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ..._basics.checks import coordinates, number_within, per_port
from ..._basics.distinct import distinct, distinct_together
from ..._basics.immutable import Immutable
from ..._basics.memory import require_memory
from ..._basics.types import Complexes, Flags, Floats, Indices
from ..._operators.structure.lattice import Lattice, find_lattice

_ZERO = 1e-12  # of the value at lag 0


class Spectrum(Immutable):
    """The weighted co-array that `spectrum` gives.

    The power pattern of the positions alone is Σ values exp(+jk u·lags).

    Attributes
    ----------
    lags : ndarray
        The distinct baselines r_q - r_g in m, with both signs, shape (L, 3).
    values : ndarray
        Σ w_q conj(w_g) over the pairs at each lag, shape (L,).
    counts : ndarray
        The number of those pairs, shape (L,).
    """

    lags: Floats
    values: Complexes
    counts: Indices
    _lattice: Lattice | None
    _steps: Indices

    @property
    def longest(self) -> float:
        """The longest baseline that has a value, in m. The wavelength over it is the resolution."""
        return float(np.linalg.norm(self.lags[self._present], axis=1).max())

    @property
    def _present(self) -> Flags:
        return np.abs(self.values) > _ZERO * np.abs(self.values).max()

    def _on_lattice(self, what: str, most_rank: int = 3) -> Lattice:
        if self._lattice is None or len(self._lattice.shape) > most_rank:
            shape = "a line" if most_rank == 1 else "a lattice"
            raise ValueError(
                f"{what} needs positions at whole steps along {shape}; if they nearly "
                "are, raise tolerance"
            )
        return self._lattice

    @property
    def holes(self) -> Floats:
        """The lattice's lags (H, 3) within the hull of the others that have no value."""
        from scipy.spatial import ConvexHull

        lattice, steps = self._on_lattice("holes"), self._steps[self._present]
        reach = np.abs(steps).max(axis=0)
        missing = np.ones(2 * reach + 1, dtype=bool)
        missing[tuple((steps + reach).T)] = False
        candidates = np.argwhere(missing) - reach
        if len(reach) > 1 and len(candidates):
            # Thickening gives lags that happen to lie in a line a hull too.
            corners = np.vstack([np.eye(len(reach)), -np.eye(len(reach))]) * 1e-6
            hull = ConvexHull(
                (steps[:, None] + corners).reshape(-1, len(reach)), qhull_options="QJ"
            )
            for face in hull.equations:
                candidates = candidates[candidates @ face[:-1] + face[-1] < 1e-7]
        return candidates @ lattice.basis

    @property
    def band(self) -> Floats:
        """For a line, the runs of baselines without a hole: rows (first, last), in m from 0.

        A scan holds these spatial frequencies, and no processing restores the others.
        """
        lattice, steps = self._on_lattice("band", 1), self._steps[self._present, 0]
        steps = np.sort(steps[steps >= 0])
        breaks = np.diff(steps) > 1
        ends = np.column_stack([steps[np.append(True, breaks)], steps[np.append(breaks, True)]])
        return ends * np.linalg.norm(lattice.basis)

    def __repr__(self) -> str:
        return f"<Spectrum of {len(self.lags)} lags, up to {self.longest:.4g} m>"


def spectrum(
    array: ArrayLike | object, weights: ArrayLike = 1.0, *, tolerance: float | None = None
) -> Spectrum:
    """Give an array's spatial spectrum: its baselines, each with its share of the pattern.

    Off a lattice it takes 200 N² bytes.

    Parameters
    ----------
    array : Array or array_like
        The array, or its positions in m, shape (N, 3).
    weights : array_like, default 1
        One set of weights, shape (N,), or one for all.
    tolerance : float, optional
        Baselines within this many m of each other are one. By default it is a hundredth of the
        pitch on a lattice, and rounding elsewhere.

    Returns
    -------
    Spectrum
        The lags, with their values and counts.

    Raises
    ------
    ValueError
        If a shape is wrong, the weights are all zero, or the pairs would not fit in memory.

    Examples
    --------
    >>> spectrum([[0, 0, 0], [1, 0, 0], [4, 0, 0], [6, 0, 0]]).band.round(9).tolist()
    [[0.0, 6.0]]
    """
    places: Any = getattr(array, "positions", array)
    points = coordinates(places, "positions")
    if points.ndim != 2 or not len(points):
        raise ValueError(f"positions must have shape (N, 3), got {points.shape}")
    values = per_port(weights, "weights", len(points))
    if values.ndim != 1 or not 1e-140 < np.abs(values).max() < 1e140:
        raise ValueError(
            "weights must be one set, not all zero, and between 1e-140 and 1e140 in size"
        )
    slack = None if tolerance is None else number_within(tolerance, "tolerance", 0)
    offsets: Floats = np.ascontiguousarray((points - points[0]).T)
    rounding: float = 1e-14 * float(np.abs(points).max())
    lattice, result = find_lattice(offsets), Spectrum()
    if lattice is not None:
        pitch = float(np.linalg.norm(lattice.basis, axis=1).min())
        most = 0.01 * pitch if slack is None else slack / 2
        if lattice.deviation <= rounding + most:
            result._set(_lattice=lattice, **_by_transform(lattice, values))
            return result
    result._set(_lattice=None, **_by_pairs(offsets, values, max(slack or 0.0, rounding)))
    return result


def _by_transform(lattice: Lattice, weights: Complexes) -> dict[str, object]:
    reach = np.array(lattice.shape) - 1
    require_memory(150.0 * np.prod(2.0 * reach + 1), "the co-array", "use fewer elements")
    grids = lattice.on_grid(np.array([weights, np.ones(len(weights))]))
    padded = [fft.next_fast_len(2 * side - 1) for side in lattice.shape]
    window = np.ix_(*(np.arange(-most, most + 1) for most in reach))
    values, counts = (fft.ifftn(np.abs(fft.fftn(grid, padded)) ** 2)[window] for grid in grids)
    paired = counts.real > 0.5
    steps = np.argwhere(paired) - reach
    counts = np.rint(counts.real[paired]).astype(np.intp)
    lags = steps @ lattice.basis
    order = np.lexsort(np.round(lags / (np.abs(lags).max() or 1), 12).T[::-1])
    return {
        "lags": lags[order],
        "values": values[paired][order],
        "counts": counts[order],
        "_steps": steps[order],
    }


def _by_pairs(offsets: Floats, weights: Complexes, slack: float) -> dict[str, object]:
    require_memory(
        200.0 * len(weights) ** 2, "the co-array of irregular positions", "use fewer elements"
    )
    lags = (offsets[:, :, None] - offsets[:, None]).reshape(3, -1)
    # Rounding to a grid bounds what merges, where chains of near neighbours would not.
    cells = np.rint(lags / slack).astype(np.int64) if slack > 1e-12 * np.abs(lags).max() else None
    columns = (
        [distinct(row, np.abs(lags).max() + slack * 2**47)[1] for row in lags]
        if cells is None
        else list(cells - cells.min())
    )
    picks, labels = distinct_together(columns)
    counts, products = np.bincount(labels), np.outer(weights, weights.conj()).ravel()
    values = np.bincount(labels, products.real) + 1j * np.bincount(labels, products.imag)
    order = np.lexsort([column[picks] for column in columns[::-1]])
    means = np.column_stack([np.bincount(labels, row) / counts for row in lags])
    return {"lags": means[order], "values": values[order], "counts": counts[order]}
