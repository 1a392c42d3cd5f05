"""The far field of a hull."""

import numpy as np

from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats
from ..._operators.choice import AUTO, Request, record
from ..._operators.linear_map import FieldMap
from ..._operators.patterns.phase_sum import PhaseSum
from ..._operators.structure.point_set import PointSet
from .solution import Solution, unit_weights

_BLOCK = 2**21  # complex numbers at a time
# For every port in up to so many directions, tables would not pay.
_FEW_DIRECTIONS = 64


class FarField(FieldMap):
    """F(u) = factor ∫ (μ (1 + kl u·n) - 2θw) exp(+jk u·y) dS, and the points that stand off."""

    def __init__(self, solution: Solution, units: Floats, factor: complex) -> None:
        self._solution, self._units, self._factor = solution, units, factor
        self.shape = (len(units), solution.n_ports)

    def radiate(self, weights: Complexes, request: Request) -> Complexes:
        solution = self._solution
        if solution.table is not None and request.method == "auto":
            fields = self._from_tables(weights)
        else:
            fields = solution.far_field(solution.densities(weights), weights, self._units, request)
        if len(free := solution.free_ports):
            fields += self._free_points().radiate(np.ascontiguousarray(weights[:, free]), request)
        return fields * self._factor

    def apply_paired(self, weights: Complexes) -> Complexes:
        solution, count = self._solution, len(weights)
        if count == 1:
            return self.apply(weights)
        if solution.is_small or count > self.shape[1]:
            return (self.matrix().reshape(count, -1, self.shape[1]) @ weights[..., None])[..., 0]
        units = self._units.reshape(count, -1, 3)
        solution.prepare(weights)
        fields = np.empty(units.shape[:2], dtype=complex)
        for beams in chunks(count, min(8, _BLOCK // units.shape[1])):
            own = FarField(solution, units[beams].reshape(-1, 3), self._factor)
            every = own.apply(weights[beams])
            fields[beams] = np.einsum("bbm->bm", every.reshape(len(every), len(every), -1))
        return fields

    def matrix(self) -> Complexes:
        self._require_room(copies=2)
        solution, count = self._solution, self.shape[1]
        if (fields := solution.heard(self._units)) is None:
            densities = solution.of_ports.densities
            if solution.table is not None and self.shape[0] > _FEW_DIRECTIONS:
                fields = self._from_tables(np.eye(count, dtype=complex))
            else:
                fields = solution.far_field(densities, unit_weights(count), self._units, AUTO)
        if len(solution.free_ports):
            fields[solution.free_ports] += self._free_points().matrix().T
        return np.multiply(fields.T, self._factor, order="C")

    def _from_tables(self, weights: Complexes) -> Complexes:
        table, (shares, series) = self._solution.table, self._solution.series(weights)
        assert table is not None
        record("pattern", "modes", "the hull's far field as a Fourier series")
        if len(shares) > len(series):
            return shares @ table.fields(series, self._units)
        return table.fields(shares @ series, self._units)

    def _free_points(self) -> PhaseSum:
        solution = self._solution
        places = PointSet(solution.free_places, np.zeros(3))
        return PhaseSum(places, solution.wavenumber, self._units, -(solution.unit**-2))
