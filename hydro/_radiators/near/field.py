"""The near field of sources as an operator, by the quickest method."""

import numpy as np

from ..._basics.types import Complexes, Floats
from ..._operators.choice import TOLERANCE
from ..._operators.linear_map import LinearMap
from .sources import Sources


class SourceField(LinearMap):
    """`factor` times the sources' fields at one wavenumber, which may be complex."""

    def __init__(
        self, sources: Sources, points: Floats, wavenumber: complex, factor: complex
    ) -> None:
        self._sources, self._points, self._factor = sources, points, factor
        self._wavenumbers = np.array([wavenumber], dtype=complex)
        self.shape = (len(points), len(sources.centres))

    def apply(self, weights: Complexes) -> Complexes:
        fields = self._sources.fields(self._points, self._wavenumbers, weights[None], TOLERANCE)
        return self._factor * fields[0]
