"""Operators whose entries are a compiled function of distance."""

from collections.abc import Callable

import numpy as np

from hydro_core import PairKernel, pair_matrix, pair_product, symmetric_product

from ..._basics.types import Complexes, Floats, Indices
from .. import costs
from ..linear_map import LinearMap
from ..structure.point_set import PointSet
from ..structure.rings import Rings
from .base import Coupling, Symmetries

_ZERO = np.zeros((1, 3))
# Up to here a product gains more from using each pair twice than it loses in adding to both.
_FEW_BEAMS = 8


class Pairs(LinearMap):
    """Entries K(|targets[m] - sources[n]|)."""

    def __init__(self, kernel: PairKernel, targets: Floats, sources: Floats) -> None:
        self._pairs, self.shape = (kernel, targets, sources), (len(targets), len(sources))

    def apply(self, weights: Complexes) -> Complexes:
        return pair_product(*self._pairs, weights)

    def apply_transposed(self, values: Complexes) -> Complexes:
        kernel, targets, sources = self._pairs
        return pair_product(kernel, sources, targets, values)

    def matrix(self) -> Complexes:
        self._require_room()
        return pair_matrix(*self._pairs)


class KernelCoupling(Coupling):
    """K, or its real part, between the ports."""

    entry_seconds = 1e-8

    def __init__(
        self,
        kernel: PairKernel,
        ports: PointSet,
        rate: float,
        rings: Callable[[], Rings | None],
        *,
        real_part: bool,
    ) -> None:
        self.kernel, self._ports, self._real_part = kernel, ports.points, real_part
        self.shape = (len(ports), len(ports))
        self.symmetries = Symmetries(ports, rate, self._at_offsets, rings)

    def _total(self, part: Callable[[Floats], Complexes]) -> Complexes:
        """Add up a part for each set of sources that the ports drive."""
        return part(self._ports)

    def _entries_of(self, part: Callable[[Floats], Complexes]) -> Complexes:
        values = self._total(part)
        if self._real_part:
            values.imag = 0
        return values

    def _from_zero(self, offsets: Floats) -> Complexes:
        # The kernel measures from its first source, so zero goes first.
        return pair_matrix(self.kernel, _ZERO, np.concatenate([_ZERO, offsets]))[0, 1:]

    def _at_offsets(self, offsets: Floats) -> Complexes:
        return self._entries_of(lambda at: self._from_zero(offsets + (at[0] - self._ports[0])))

    def entries(self, first: Indices, second: Indices) -> Complexes:
        return self._entries_of(lambda at: self._from_zero(self._ports[first] - at[second]))

    def block(self, rows: Indices, columns: Indices) -> Complexes:
        return self._entries_of(lambda at: pair_matrix(self.kernel, self._ports[rows], at[columns]))

    def matrix(self) -> Complexes:
        self._require_room()
        return self._entries_of(lambda at: pair_matrix(self.kernel, self._ports, at))

    def plain_product(self, weights: Complexes) -> Complexes:
        def part(at: Floats) -> Complexes:
            if at is self._ports and len(weights) <= _FEW_BEAMS and not self._real_part:
                return symmetric_product(self.kernel, at, weights)
            return pair_product(self.kernel, self._ports, at, weights, self._real_part)

        return self._total(part)

    def plain_seconds(self, n_beams: int) -> float:
        each_pair_once = n_beams <= _FEW_BEAMS and not self._real_part
        return 2e-5 + self._row_seconds(n_beams) / (1 + each_pair_once)

    def _row_seconds(self, n_beams: int) -> float:
        return costs.multiply_adds(self.shape[0] ** 2 * (65 + 8 * n_beams))
