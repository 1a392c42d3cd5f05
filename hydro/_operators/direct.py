"""Operators that visit every term, on the compiled kernels."""

import numpy as np

import hydro_core

from .._basics.types import Complexes, Floats
from .linear_map import LinearMap


class PhaseSum(LinearMap):
    """Entries factor[m] exp(+jk directions[m] · (positions[n] - origin))."""

    def __init__(
        self,
        positions: Floats,
        origin: Floats,
        wavenumber: float,
        directions: Floats,
        factor: complex | Complexes,
    ) -> None:
        self._positions, self._factor = positions, factor
        self._waves = (directions, wavenumber, origin)
        self.shape = (len(directions), len(positions))

    def apply(self, weights: Complexes) -> Complexes:
        sums = hydro_core.phase_sum(self._positions, weights, *self._waves)
        sums *= self._factor
        return sums

    def apply_paired(self, weights: Complexes) -> Complexes:
        sums = hydro_core.phase_sum(self._positions, weights, *self._waves, paired=True)
        return (sums.ravel() * self._factor).reshape(sums.shape)

    def matrix(self) -> Complexes:
        self._require_room()
        terms = hydro_core.phase_matrix(self._positions, *self._waves)
        terms *= np.reshape(self._factor, (-1, 1))
        return terms


class Pairs(LinearMap):
    """Entries K(|targets[m] - sources[n]|), or their real parts."""

    def __init__(
        self,
        kernel: hydro_core.PairKernel,
        targets: Floats,
        sources: Floats,
        *,
        real_part: bool = False,
    ) -> None:
        self._pairs, self._real_part = (kernel, targets, sources), real_part
        self.shape = (len(targets), len(sources))

    def apply(self, weights: Complexes) -> Complexes:
        return hydro_core.pair_product(*self._pairs, weights, self._real_part)

    def matrix(self) -> Complexes:
        self._require_room()
        matrix = hydro_core.pair_matrix(*self._pairs)
        if self._real_part:
            matrix.imag = 0
        return matrix
