"""Elements on a large convex body, by the book's two high-frequency models."""

from dataclasses import dataclass
from functools import partial
from typing import Literal, Self

import numpy as np

from .._basics.types import Floats
from .._operators.linear_map import LinearMap
from .elements import CircularPiston, Point
from .free.directional import DirectionalRadiator
from .half_space import GRAZING
from .layout import DRAWING_ROUNDING, Layout
from .mounting import Baffle, Mounting
from .overlap import refuse_overlap
from .plane.faces import Faces, FlatPiston
from .plane.rim_pressure import face_pressures

_MODELS = ("kirchhoff", "visible")


@dataclass(frozen=True)
class ConvexBody(Baffle):
    """A rigid convex body, many wavelengths in radius, known only by the elements' `normals`.

    Each point or flat piston has its field in a rigid plane, times (1 + cos θ)/2 for the model
    "kirchhoff", (2.41), or cut off behind its own plane for "visible", (2.42). Neither tends to
    the exact field in every case. On a sphere of kR = 100, a steered cap of 60 degrees is 12 % low
    by the first and right by the second; a uniform pulsation is right by the first, and by the
    second anything from nothing to double. There is no impedance matrix.
    """

    model: Literal["kirchhoff", "visible"]

    def __post_init__(self) -> None:
        if self.model not in _MODELS:
            raise ValueError(f'model must be "kirchhoff" or "visible", got {self.model!r}')

    def _mount(self, layout: Layout) -> Mounting:
        layout.require(
            "on a convex body", "does not suit: use points or pistons", Point, FlatPiston
        )
        if layout.normals is None:
            raise ValueError("normals is missing: a ConvexBody is known only by its normals")
        offsets = layout.positions - layout.positions.mean(axis=0)
        depths = np.vecdot(offsets, layout.normals)
        if (inward := depths < -0.035 * np.abs(offsets).max() - DRAWING_ROUNDING).any():
            raise ValueError(
                f"normals: element {inward.argmax()} faces into the body; "
                "they must point into the water, and the body must be convex"
            )
        if layout.reach:
            # The surface between two elements is unknown, and longer than the chord.
            inner, places = 0.9 * layout.half_sizes.min(axis=1), layout.positions
            refuse_overlap(
                layout,
                float(inner.max()),
                lambda m, n: np.linalg.norm(places[m] - places[n], axis=1) < inner[m] + inner[n],
            )
        responses = _Responses(
            self.model,
            Faces.of(layout.kinds),
            smooth=self.model == "kirchhoff",
            axisymmetric=layout.all_are(Point | CircularPiston),
        )
        return Mounting(layout.turned(), partial(_BodyRadiator, responses))

    def _transformed(self, rotation: Floats, pivot: Floats, offset: Floats) -> Self:
        return self


@dataclass(frozen=True)
class _Responses:
    model: str
    faces: Faces
    smooth: bool
    axisymmetric: bool
    tolerance = 1e-9
    knots = np.empty(0)

    def __call__(self, kind: int, local: Floats, wavenumber: float) -> Floats:
        face, cosines = self.faces[kind], local[:, 2]
        obliquity = 1 + cosines if self.model == "kirchhoff" else 2.0 * (cosines >= GRAZING)
        spectrum = face.spectrum(wavenumber * (local[:, 0] + 1j * local[:, 1]))
        return (face.areas or 1) * obliquity * spectrum


class _BodyRadiator(DirectionalRadiator):
    _responses: _Responses

    def _near_field(self, points: Floats) -> LinearMap:
        _require_outside_hull(points, self.positions)
        if not self._layout.reach:
            return super()._near_field(points)
        faces, model = self._responses.faces[self._layout.kind_of], self._responses.model
        return face_pressures(
            faces, self.positions, self._frames, points, self._k, self._rho_c, model
        )


def _require_outside_hull(points: Floats, positions: Floats) -> None:
    from scipy.spatial import ConvexHull, QhullError

    try:
        planes = ConvexHull(positions - positions[0]).equations
    except QhullError:  # the elements enclose nothing
        return
    for start in range(0, len(points), step := max(1, 2**22 // len(planes))):
        block = points[start : start + step] - positions[0]
        inside = (block @ planes[:, :3].T + planes[:, 3]).max(axis=1) < -DRAWING_ROUNDING
        if inside.any():
            raise ValueError(
                f"points[{start + inside.argmax()}] is inside the body: "
                "the near field exists only in the water"
            )
