"""An impedance of which nothing is known but its matrix or its products, such as a user's own."""

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.geometry import spread_sample
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from .. import costs
from ..choice import Request, only_method
from ..linear_map import LinearMap, Matrix
from ..structure.point_set import PointSet
from .base import Coupling, Symmetries

_BLOCK = 2**21
_PROBES = 4
# Forming so few columns takes fewer products than an iteration would.
_FEW_PORTS = 32


class Stored(Coupling):
    """An operator by way of its matrix."""

    entry_seconds = costs.PASS
    passive = False

    def __init__(self, operator: LinearMap, places: PointSet) -> None:
        self._operator, self.shape = operator, operator.shape
        self.symmetries = Symmetries(places, np.inf)

    @cached_property
    def _matrix(self) -> Complexes:
        return self.matrix()

    @property
    def table(self) -> tuple[float, float]:
        return 0, 16.0 * self.shape[0] ** 2

    def matrix(self) -> Complexes:
        return self._operator.matrix()

    def entries(self, first: Indices, second: Indices) -> Complexes:
        return self._matrix[first, second]

    def block(self, rows: Indices, columns: Indices) -> Complexes:
        return self._matrix[np.ix_(rows, columns)]

    def plain_product(self, weights: Complexes) -> Complexes:
        return self._operator.apply(weights)

    def apply_transposed(self, values: Complexes) -> Complexes:
        return self._operator.apply_transposed(values)

    def plain_seconds(self, n_beams: int) -> float:
        return self.shape[0] ** 2 * (costs.PASS + costs.blas(4 * n_beams))


class MatrixFree(Stored):
    """An operator that is iterated on. Its matrix is formed only for a method that factors it."""

    def __init__(self, operator: LinearMap, places: PointSet, areas: Floats) -> None:
        super().__init__(operator, places)
        self._areas = areas

    def product(self, weights: Complexes, request: Request) -> Complexes:
        only_method("product", "direct", request)
        return self.plain_product(weights)

    def diagonal(self) -> Complexes:
        return self._own(np.arange(self.shape[0]))

    def rough_diagonal(self) -> Complexes:
        """Scale a few ports' self impedances by the others' areas."""
        ports = np.arange(self.shape[0])[spread_sample(self.shape[0], _PROBES)]
        typical = np.mean(self._own(ports) / self._areas[ports])
        return typical * self._areas

    def _own(self, ports: Indices) -> Complexes:
        own = np.empty(len(ports), dtype=complex)
        for part in chunks(len(ports), max(1, _BLOCK // self.shape[0])):
            units = (ports[part, None] == np.arange(self.shape[0])).astype(complex)
            own[part] = np.vecdot(units, self.plain_product(units))
        return own


def foreign_coupling(operator: LinearMap, places: PointSet, areas: Floats) -> Coupling:
    if isinstance(operator, Matrix) or operator.shape[0] <= _FEW_PORTS:
        return Stored(operator, places)
    return MatrixFree(operator, places, areas)
