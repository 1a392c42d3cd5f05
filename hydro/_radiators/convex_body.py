"""Elements on a large convex body, by the book's two high-frequency models."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, Self

import numpy as np

from .._basics.accuracy import Accuracy
from .._basics.checks import one_of
from .._basics.types import Flags, Floats
from .baffle import MountingBaffle
from .elements import Point
from .layout import DRAWING_ROUNDING, Layout
from .mounting import Mounting
from .plane.faces import FlatPiston
from .tangent_planes import TangentRadiator, before_any, refuse_tangent_overlap

_MODELS = ("kirchhoff", "visible")


@dataclass(frozen=True)
class ConvexBody(MountingBaffle):
    """A rigid convex body, many wavelengths in radius, known only by the elements' `normals`.

    Each point or flat piston has its field in a rigid plane, times (1 + cos θ)/2 for the model
    "kirchhoff", (2.41), or cut off behind its own plane for "visible", (2.42). Neither tends to
    the exact field in every case. On a sphere of kR = 100, a steered cap of 60 degrees is 12 % low
    by the first and right by the second; a uniform pulsation is right by the first, and by the
    second anything from nothing to double. There is no impedance matrix.

    Parameters
    ----------
    model : {"kirchhoff", "visible"}
        Which of the two approximations to use.

    Raises
    ------
    ValueError
        If the model is neither.
    """

    model: Literal["kirchhoff", "visible"]

    def __post_init__(self) -> None:
        one_of(self.model, "model", _MODELS)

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
        layout = layout.turned()
        if layout.reach:
            refuse_tangent_overlap(layout)
        return Mounting(layout, partial(_BodyRadiator, self.model))

    def _transformed(self, rotation: Floats, pivot: Floats, offset: Floats) -> Self:
        return self

    def _in_water(self, points: Floats, margin: float, elements: Floats) -> Flags:
        """All that is known of the body is the elements' convex hull."""
        from scipy.spatial import ConvexHull

        # Thickening gives a flat ring of elements a hull too.
        steps = (margin + 2 * DRAWING_ROUNDING) * np.vstack([np.eye(3), -np.eye(3)])
        thick = (elements[:, None] - elements[0] + steps).reshape(-1, 3)
        clear = np.zeros(len(points), dtype=bool)
        for plane in ConvexHull(thick, qhull_options="QJ").equations:
            clear |= points @ plane[:3] > elements[0] @ plane[:3] - plane[3]
        return clear

    def _outlines(self, faces: Floats) -> list[Floats]:
        return []

    def _scattering_radius(self, mounting: Mounting) -> float:
        return mounting.size / 2


class _BodyRadiator(TangentRadiator):
    # Both models miss the creeping waves, which the body's unknown shape decides.
    accuracy = Accuracy(field=0.1, cause="the ConvexBody approximation")

    def _water_check(self) -> Callable[[Floats], None]:
        planes = partial(_bounding_planes, self.positions - self.origin, self._frames[:, 2])
        return partial(_require_outside, self._mounting.kept("planes", planes), self.origin)


def _bounding_planes(places: Floats, normals: Floats) -> Floats:
    """A point is surely inside if it is among the elements and behind every one of them."""
    from scipy.spatial import ConvexHull

    # Thickening gives a flat ring of elements a hull too.
    steps = DRAWING_ROUNDING * np.vstack([np.eye(3), -np.eye(3)])
    hull = ConvexHull((places[:, None] + steps).reshape(-1, 3), qhull_options="QJ").equations
    tangents = np.column_stack([normals, DRAWING_ROUNDING - np.vecdot(places, normals)])
    return np.vstack([hull, tangents])


def _require_outside(planes: Floats, origin: Floats, points: Floats) -> None:
    if not (clear := before_any(planes, points - origin)).all():
        raise ValueError(
            f"points[{clear.argmin()}] is inside the body: the near field exists only in the water"
        )
