"""Operators whose entries are a compiled function of distance."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hydro_core import PairKernel, pair_matrix, pair_product, symmetric_product
from hydro_core._pairs import pair_triangles

from ..._basics.caching import Latest
from ..._basics.types import Complexes, Floats, Indices
from .. import costs
from ..choice import TOLERANCE, Candidate, Plan, ranked, record
from ..grid.pair_sum import Work
from ..grid.product import GridProduct, PairSets, work_for
from ..linear_map import LinearMap, Product
from ..structure.point_set import PointSet
from ..structure.rings import Rings
from .base import Coupling, Symmetries

_ZERO = np.zeros((1, 3))
# Up to here a product gains more from using each pair twice than it loses in adding to both.
_FEW_BEAMS = 8
_FEW_PAIRS = 2**20  # which take less time than planning a grid


class Pairs(LinearMap):
    """Entries K(|targets[m] - sources[n]|)."""

    def __init__(self, kernel: PairKernel, targets: Floats, sources: Floats) -> None:
        self._pairs, self.shape = (kernel, targets, sources), (len(targets), len(sources))

    def apply(self, weights: Complexes) -> Complexes:
        return self.apply_within(weights, TOLERANCE)

    def apply_within(self, weights: Complexes, tolerance: float) -> Complexes:
        kernel, targets, sources = self._pairs
        if len(targets) * len(sources) < _FEW_PAIRS or not len(weights):
            return pair_product(*self._pairs, weights)
        pairs, work = PairSets(kernel, targets, [(1, sources)]), work_for(tolerance, len(weights))
        direct: Plan[Product] = Plan(
            pairs.seconds(len(weights)), 0, partial(pair_product, *self._pairs)
        )

        def on_grid() -> Plan[Product]:
            return GridProduct(pairs, work).plan(tolerance)

        candidates = [
            Candidate("direct", direct.seconds, lambda: direct),
            Candidate("grid", pairs.least_grid_seconds(work), on_grid),
        ]
        method, plan = next(ranked(candidates, "auto"))
        if plan is not direct:
            record("product", method, plan.detail)
        return plan.run(weights)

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
        images: Sequence[tuple[float, Floats]] = (),
    ) -> None:
        """Each set of `images` has a sign, and a place for each port."""
        self.kernel, self._ports, self._real_part = kernel, ports.points, real_part
        self.shape = (len(ports), len(ports))
        self.symmetries = Symmetries(ports, rate, self._at_offsets, rings)
        self._pair_sets = PairSets(kernel, self._ports, [(1, self._ports), *images], real_part)
        self._grid: Latest[GridProduct] = Latest()

    def _total(self, part: Callable[[Floats], Complexes]) -> Complexes:
        """Add up a part for each set of sources that the ports drive."""
        total = part(self._ports)
        for sign, points in self._pair_sets.sources[1:]:
            total += sign * part(points)
        return total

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

    def triangles(self, members: Indices) -> Complexes:
        return self._entries_of(lambda at: pair_triangles(self.kernel, self._ports, at, members))

    def least_grid_seconds(self, work: Work) -> float:
        return self._pair_sets.least_grid_seconds(work)

    def on_grid(self, work: Work) -> GridProduct:
        """Only the grid of a single product by Z is kept; the others would pile up over a band."""
        plan = partial(GridProduct, self._pair_sets, work)
        if work.n_products > 1 or self._real_part:
            return plan()
        return self._grid.of(tuple(map(float, work)), plan)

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
