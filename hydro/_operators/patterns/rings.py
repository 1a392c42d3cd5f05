"""Far fields as a Fourier series on each ring of directions about z."""

from collections.abc import Callable, Iterator

import numpy as np

from hydro_core import fourier_grid, fourier_sums, grid_cells

from ..._basics.distinct import distinct
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..choice import Request, record, require_among
from ..linear_map import FieldMap, LinearMap

# Takes polar angles (T,), and gives each beam's cosine and sine terms, (B, T, M, 2).
RingTerms = Callable[[Floats], Complexes]

PER_DIRECTION = 4e-8  # seconds to sort one into its ring
_BLOCK_TERMS = 2**20


def polar_form(units: Floats) -> tuple[Floats, Complexes]:
    """Give the polar angle and exp(j azimuth) of each direction."""
    x, y, z = units.T
    across = np.sqrt(x * x + y * y)
    on_axis = across < 1e-100
    phasors = np.empty(len(units), dtype=complex)
    phasors.real, phasors.imag = (x + on_axis) / (across + on_axis), y / (across + on_axis)
    return np.arctan2(across, z), phasors


def beam_blocks(weights: Complexes, terms_per_beam: int) -> Iterator[slice]:
    return chunks(len(weights), _BLOCK_TERMS // terms_per_beam)


class _Rings:
    """Directions sorted into rings, which on an azimuth-elevation grid share their azimuths."""

    def __init__(self, units: Floats) -> None:
        grid = grid_cells(units)
        # A value on the grid costs a quarter of one alone, so the grid may have gaps.
        if grid is not None and len(grid[0]) * len(grid[1]) <= 1.5 * len(units):
            rings, columns, self._cells = grid
            self.polar, phasors = polar_form(units[rings])[0], polar_form(units[columns])[1]
            self._phasors, self._width = phasors.real + 1j * np.abs(phasors.imag), 2 * len(columns)
        else:
            polar, self._phasors = polar_form(units)
            rings, self._cells = distinct(polar, 0.25)
            self.polar, self._width = polar[rings], 1

    def fill(self, fields: Complexes, rings: slice, terms: Complexes) -> None:
        """Sum each beam's terms on these rings into their directions' places in `fields`."""
        members: slice | Indices = slice(None)
        cells, first, end = self._cells, rings.start * self._width, rings.stop * self._width
        if in_part := terms.shape[1] < len(self.polar):
            members = np.flatnonzero((cells >= first) & (cells < end))
            cells = cells[members] - first
        for field, own in zip(fields, terms, strict=True):
            if self._width == 1:
                field[members] = fourier_sums(own, cells, self._phasors[members])
            elif in_part:
                field[members] = fourier_grid(own, self._phasors).take(cells)
            else:  # without a check of the indices, NumPy needs no copy
                fourier_grid(own, self._phasors).take(cells, out=field, mode="clip")


def sum_on_rings(
    weights: Complexes,
    directions: Floats,
    n_orders: int,
    terms_of: Callable[[Complexes], RingTerms],
    terms_per_beam: int,
) -> Complexes:
    rings, fields = _Rings(directions), np.empty((len(weights), len(directions)), dtype=complex)
    for beams in beam_blocks(weights, terms_per_beam):
        terms_at, block = terms_of(weights[beams]), fields[beams]
        for part in chunks(len(rings.polar), _BLOCK_TERMS // (len(block) * n_orders)):
            rings.fill(block, part, terms_at(rings.polar[part]))
    return fields


class RingSeries(FieldMap):
    """Sums the elements' modes first, so the cost is elements plus directions, not their product.

    `plain` is the same operator entry by entry, which may serve a few directions better.
    """

    def __init__(
        self,
        plain: LinearMap,
        directions: Floats,
        n_orders: int,
        terms_of: Callable[[Complexes], RingTerms],
        terms_per_beam: int,
        pays: Callable[[], bool] = lambda: True,
    ) -> None:
        self.shape, self._plain, self._pays = plain.shape, plain, pays
        self._series = (directions, n_orders, terms_of, terms_per_beam)

    def radiate(self, weights: Complexes, request: Request) -> Complexes:
        require_among(["direct", "modes"], request.method)
        if request.method == "direct" or (request.method == "auto" and not self._pays()):
            return self._plain.radiate(weights, request)
        record("pattern", "modes")
        return sum_on_rings(weights, *self._series)

    def apply_paired(self, weights: Complexes) -> Complexes:
        return self._plain.apply_paired(weights)

    def apply_transposed(self, values: Complexes) -> Complexes:
        return self._plain.apply_transposed(values)

    def matrix(self) -> Complexes:
        return self._plain.matrix()
