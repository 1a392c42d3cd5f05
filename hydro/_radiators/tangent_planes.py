"""Elements that each radiate as in their own tangent plane, on a surface that is not known."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from .._basics.medium import Medium
from .._basics.stacks import chunks
from .._basics.types import Complexes, Flags, Floats, Indices
from .._operators.linear_map import LinearMap
from .elements import CircularPiston, Point
from .free.directional import DirectionalRadiator
from .free.sampled import Pattern
from .half_space import GRAZING
from .layout import Layout
from .mounting import Mounting
from .near.emitters import Emitters
from .near.radiator import SourceRadiator
from .near.sources import Pistons
from .overlap import refuse_overlap
from .plane.faces import Faces, FlatPiston, clearances
from .plane.rim_pressure import face_pressures


def refuse_tangent_overlap(layout: Layout) -> None:
    """Unroll each pair into the first's plane; the surface between is unknown, so allow 10 %."""
    faces, frames = Faces.of(layout.kinds)[layout.kind_of], layout.frames

    def overlapping(m: Indices, n: Indices) -> Flags:
        def unrolled(vectors: Floats) -> Complexes:
            x, y = np.vecdot(vectors, frames[m, 0]), np.vecdot(vectors, frames[m, 1])
            return np.linalg.norm(vectors, axis=1) * np.exp(1j * np.arctan2(y, x))

        offsets = unrolled(layout.positions[n] - layout.positions[m]) / 0.9
        same_side = np.vecdot(frames[m, 2], frames[n, 2]) > 0
        return same_side & (clearances(faces[m], faces[n], offsets, unrolled(frames[n, 0])) < 0)

    refuse_overlap(layout, layout.reach, overlapping)


def before_any(planes: Floats, offsets: Floats) -> Flags:
    """Flag the points (M, 3) with n·x + d ≥ 0 for some plane (n, d). A few planes settle most."""
    clear = np.zeros(len(offsets), dtype=bool)
    for some in (planes[:: len(planes) // 16 + 1], planes):
        left = np.flatnonzero(~clear)
        for chunk in chunks(len(left), 1 + 2**22 // len(some)):
            heights = some[:, :3] @ offsets[left[chunk]].T + some[:, 3:]
            clear[left[chunk]] = heights.max(axis=0) >= 0
    return clear


class TangentRadiator(SourceRadiator, DirectionalRadiator):
    """The model is "visible", (2.42), or "kirchhoff", (2.41)."""

    def __init__(self, model: str, mounting: Mounting, frequency: float, medium: Medium) -> None:
        self._model, self._faces = model, Faces.of(mounting.layout.kinds)
        super().__init__(mounting, frequency, medium)

    def _pattern(self, kind: int) -> Pattern:
        element, face, k = self._layout.kinds[kind], self._faces[kind], self._k
        visible = self._model == "visible"

        def values(local: Floats) -> Floats:
            cosines = local[:, 2]
            obliquity = np.where(cosines >= GRAZING, 2.0, 0.0) if visible else 1 + cosines
            if not element.reach:
                return obliquity
            return face.areas * obliquity * face.spectrum(k * (local[:, 0] + 1j * local[:, 1]))

        return Pattern(
            values,
            degree=k * element.reach + (not visible),
            edged=visible,
            front_only=visible,
            axisymmetric=isinstance(element, Point | CircularPiston),
            exponent=0 if visible and not element.reach else None,
            rim=visible,
        )

    def _emitters(self) -> Emitters | None:
        if self._model != "visible" or not self._layout.all_are(FlatPiston):
            return None
        faces = self._faces[self._layout.kind_of]
        return Emitters(
            Pistons(faces, self.positions, self._frames, one_sided=True), self._water_check()
        )

    def nearest_wall(self, points: Floats) -> tuple[Floats, Floats]:
        """The wall is known only by the plane of the nearest element."""
        from scipy.spatial import KDTree

        assert self._layout.normals is not None
        nearest = KDTree(self.positions).query(points)[1]
        normals = self._layout.normals[nearest]
        return normals, np.vecdot(points - self.positions[nearest], normals)

    def _near_field(self, points: Floats) -> LinearMap:
        if self._kept_emitters() is not None:
            return super()._near_field(points)
        self._water_check()(points)
        if not self._layout.reach:
            return super()._near_field(points)
        faces = self._faces[self._layout.kind_of]
        return face_pressures(
            faces, self.positions, self._frames, points, self._k, self._rho_c, self._model
        )

    @abstractmethod
    def _water_check(self) -> Callable[[Floats], None]:
        """Give a function that refuses points outside the water, and holds on to no radiator."""
