"""The near field of sources as an operator, by the quickest method."""

import numpy as np

from ..._basics.types import Complexes, Floats
from ..._operators.choice import TOLERANCE, Request
from ..._operators.linear_map import NearMap
from .sources import Sources
from .sums import SourceSum
from .tightening import FINE_ENOUGH


class SourceField(NearMap):
    """`factor` times the sources' fields at one wavenumber, which may be complex."""

    def __init__(
        self, sources: Sources, points: Floats, wavenumber: complex, factor: complex
    ) -> None:
        self._sum = SourceSum(sources, [(1, points)], np.array([wavenumber], dtype=complex))
        self._factor, self.shape = factor, (len(points), len(sources.centres))

    def apply(self, weights: Complexes) -> Complexes:
        return self.apply_within(weights, TOLERANCE)

    def pressures(self, weights: Complexes, request: Request) -> Complexes:
        return self._sum.fields(self._factor * weights[None], request)[0]

    def seconds(self, tolerance: float) -> float:
        return self._sum.seconds(tolerance)

    def apply_transposed(self, values: Complexes) -> Complexes:
        return self._factor * self._sum.transposed(values[None], FINE_ENOUGH)[0]

    def matrix(self) -> Complexes:
        self._require_room()
        matrix = self._sum.matrix()[0]
        matrix *= self._factor
        return matrix
