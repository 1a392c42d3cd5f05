"""Far fields as a Fourier series on each ring of directions about z."""

from collections.abc import Callable, Iterator

import numpy as np

from hydro_core import fourier_sums

from ..._basics.distinct import distinct
from ..._basics.types import Complexes, Floats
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
    step = max(1, _BLOCK_TERMS // terms_per_beam)
    return (slice(start, start + step) for start in range(0, len(weights), step))


def sum_on_rings(
    weights: Complexes,
    directions: Floats,
    n_orders: int,
    terms_of: Callable[[Complexes], RingTerms],
    terms_per_beam: int,
) -> Complexes:
    fields = np.empty((len(weights), len(directions)), dtype=complex)
    polar, phasors = polar_form(directions)
    picks, ring_of = distinct(polar, 0.25)
    for beams in beam_blocks(weights, terms_per_beam):
        terms_at, block = terms_of(weights[beams]), fields[beams]
        step = max(1, _BLOCK_TERMS // (len(block) * n_orders))
        for start in range(0, len(picks), step):
            members = np.flatnonzero((ring_of >= start) & (ring_of < start + step))
            rings, angles = ring_of[members] - start, phasors[members]
            terms = terms_at(polar[picks[start : start + step]])
            for field, own in zip(block, terms, strict=True):
                field[members] = fourier_sums(own, rings, angles)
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
