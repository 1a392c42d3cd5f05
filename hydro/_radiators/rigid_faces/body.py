"""What a body gives to the solve."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..._basics.accuracy import warn_accuracy
from ..._basics.medium import Medium
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.linear_map import LinearMap
from ..._operators.structure.lattice import Lattice
from ..mounting import ArrayRadiator, Mounting
from ..plane.faces import Faces
from ..protocol import Radiator, far_field_resistance
from .boxes import Box
from .shapes import Shapes, Symmetry
from .surround import Surround, Taper, mean_halves, narrowest, reaches_for

# The shortest tapers reach this share of half a face: between faces, and to a field point.
CLOSEST_FACE, _CLOSEST_POINT = 0.5, 0.25


class Body(ABC):
    """Faces of some `kinds` in a body's surface, at one frequency. Results are over ρc."""

    # What q keeps on the faces, whatever their velocities.
    symmetry = Symmetry.NONE
    # Waves bend round a curved body, so its tapers start later and have no longer reach than this.
    _longest_reach, _creeping = np.inf, 0.0

    def __init__(
        self,
        mounting: Mounting,
        frequency: float,
        medium: Medium,
        impedance: complex,
        kinds: Faces,
        kind_of: Indices,
    ) -> None:
        self.mounting, self.frequency, self.medium = mounting, frequency, medium
        self.k, self.kinds, self.kind_of = medium.wavenumber(frequency), kinds, kind_of
        self.surround = Surround(impedance, self.k, kinds)
        self._kept_strengths: dict[tuple[Shapes, float], tuple[Box, Floats]] = {}
        if len(kind_of) == 1:
            self.symmetry = Symmetry.MIRRORS

    @abstractmethod
    def yielding(self, impedance: complex) -> ArrayRadiator:
        """Give the same pistons with a surface of this impedance running on under them."""

    @abstractmethod
    def gaps(self, first: Indices, second: Indices) -> Floats:
        """Give no more than the distance between the rims of each pair of faces, in m."""

    @abstractmethod
    def blocks(
        self, one: Shapes, other: Shapes, first: Indices, second: Indices
    ) -> tuple[Complexes, Indices]:
        """Give the distinct blocks (L, S, S') of the surround's symbol, and each pair's."""

    @abstractmethod
    def pressures(self, shapes: Shapes, faces: Indices, points: Floats) -> Complexes:
        """Give each shape's at points in the water, shape (M, faces, S)."""

    @abstractmethod
    def sources(self, shapes: Shapes, faces: Indices) -> tuple[Floats, Floats]:
        """Give points (faces, K, 3) from the origin, and strengths (S, K) of the same far field."""

    @abstractmethod
    def far_field(self, sources: Floats) -> Any:
        """Give the function from directions to the far field, in Pa·m, of unit q at points."""

    def resistance(self, radiator: Radiator, sources: Floats, strengths: LinearMap) -> LinearMap:
        """`strengths` takes the radiator's weights to those of the `sources`."""
        return far_field_resistance(radiator, front_only=radiator.baffle_normal is not None)

    @abstractmethod
    def require_in_water(self, points: Floats) -> None:
        """Refuse field points that are inside the body."""

    def unsummed(self, gap: float) -> float:
        """Give the share of a result that the tapers leave out at this gap, in a soft surround.

        The gap is in half faces. This fits the change of two discs under tapers four times as long.
        """
        aspect = float((mean_halves(self.kinds) / narrowest(self.kinds)).max())
        return 1e-3 * math.exp(-gap / (0.03 * aspect))

    def gram(self, shapes: Shapes) -> Floats:
        """Give the integrals over a face of the products of its shapes."""
        return shapes.area * np.eye(len(shapes))

    def lattice(self) -> Lattice | None:
        """Give the lattice of faces whose blocks depend only on their offset, if there is one."""
        return None

    def blocks_at(self, shapes: Shapes, steps: Floats) -> Complexes:
        """Give the blocks for offsets (L, 3) in the coordinates of `lattice`."""
        raise NotImplementedError

    def _stand_ins(self, shapes: Shapes, band: float) -> tuple[Box, Floats]:
        """Give points about a face, and strengths that send each shape's waves up to `band`."""
        if (shapes, band) not in self._kept_strengths:
            box = Box(complex(shapes.face.halves), band, len(shapes))
            self._kept_strengths[shapes, band] = box, box.strengths(shapes)
        return self._kept_strengths[shapes, band]

    def _taper(self, reach: float) -> Taper:
        return Taper(1.1 * self.surround.last_wave(reach) + self._creeping + 2 / reach, reach)

    def _point_reaches(self, face: Faces, gaps: Floats) -> Floats:
        """`gaps` are from a face's rim to field points."""
        least = _CLOSEST_POINT * float(mean_halves(face))
        if gaps.min() < least / 5:
            warn_accuracy(
                f"one of the points is within {least / 5:.1g} m of the rim of a rigid face, where "
                "the near field keeps only one or two digits"
            )
        return reaches_for(gaps, least, self._longest_reach)
