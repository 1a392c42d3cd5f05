"""The endless rigid plane, §§15 and 19."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._basics.checks import coordinates, one_vector, unit_vectors
from .._basics.types import Flags, Floats
from .elements import CircularPiston, Element
from .identical import HalfSpace, IdenticalMounting
from .monopole import Monopole
from .mounting import Baffle, Mounting, refuse_overlap, rounding_of
from .piston import Piston

# How far from the plane still counts as on it: a share of a piston's diameter, and for a point,
# which has no size, the rounding of a drawing, in m.
_PISTON_TOLERANCE = 1e-3
_POINT_TOLERANCE = 1e-4
_NORMAL_TOLERANCE = 1e-3


@dataclass(frozen=True, init=False)
class RigidPlane(Baffle):
    """An endless rigid plane through `point`, with the water on the side of `normal`.

    The far field is zero behind it. Pistons lie in it, and those within 1e-3 of their diameter
    are put on it. Points lie in it or stand off it, and those up to 0.1 mm behind are put on it.
    Spheres stand at least their radius off it.
    """

    normal: tuple[float, float, float]
    point: tuple[float, float, float]

    def __init__(self, normal: ArrayLike = (0, 0, 1), point: ArrayLike = (0, 0, 0)) -> None:
        vectors = {"normal": unit_vectors(normal, "normal"), "point": coordinates(point, "point")}
        for name, vector in vectors.items():
            object.__setattr__(self, name, tuple(one_vector(vector, name).tolist()))

    def _mount(self, element: Element, positions: Floats, normals: Floats | None) -> Mounting:
        normal, radius = np.array(self.normal), element._reach
        heights = self._heights(positions)
        if isinstance(element, CircularPiston):
            _refuse(
                np.abs(heights) > _PISTON_TOLERANCE * 2 * radius,
                heights,
                "a piston must lie in it; move the element or set the plane's normal and point",
            )
            _refuse_tilted(normals, normal)
            normals, placed = None, np.zeros_like(heights)
        else:
            slack = radius * 1e-9 + rounding_of(positions) if radius else _POINT_TOLERANCE
            _refuse(
                heights < radius - slack,
                heights,
                f"{element} must be at least {radius:g} m in front of it, on the normal's side",
            )
            placed = np.maximum(heights, 0)
        positions = positions + (placed - heights)[:, None] * normal
        refuse_overlap(element, positions)

        flush = not placed.any()
        return IdenticalMounting(
            positions,
            np.broadcast_to(normal, positions.shape) if normals is None else normals,
            radius,
            partial(Piston, radius=radius, normal=normal)
            if isinstance(element, CircularPiston)
            else partial(Monopole, radius=radius, gain=2 if flush else 1),
            HalfSpace(normal, self._require_in_front, None if flush else placed),
        )

    def _transformed(self, rotation: Floats, pivot: Floats, offset: Floats) -> Self:
        point = rotation @ (np.array(self.point) - pivot) + pivot + offset
        return type(self)(rotation @ np.array(self.normal), point)

    def _coincides_with(self, other: Baffle | None) -> bool:
        return (
            isinstance(other, RigidPlane)
            and np.allclose(self.normal, other.normal, rtol=0, atol=1e-12)
            and abs(self._heights(np.array([other.point]))[0]) < 1e-9
        )

    def _heights(self, points: Floats) -> Floats:
        """Give distances in front of the plane, with those that are only rounding set to zero."""
        heights = (points - self.point) @ self.normal
        rounding = rounding_of(np.vstack([points, self.point]))
        return np.where(np.abs(heights) > rounding, heights, 0.0)

    def _require_in_front(self, points: Floats, name: str) -> None:
        cure = "there is water only on the normal's side"
        heights = self._heights(points)
        _refuse(heights < -_POINT_TOLERANCE, heights, cure, name + "[{}]")


def _refuse(wrong: Flags, heights: Floats, cure: str, name: str = "positions: element {}") -> None:
    if wrong.any():
        first = int(wrong.argmax())
        side = "behind" if heights[first] < 0 else "in front of"
        raise ValueError(
            f"{name.format(first)} is {abs(heights[first]):.6g} m {side} the rigid plane: {cure}"
        )


def _refuse_tilted(normals: Floats | None, normal: Floats) -> None:
    if normals is None:
        return
    tilted = np.linalg.norm(normals - normal, axis=1) > _NORMAL_TOLERANCE
    if tilted.any():
        first = int(tilted.argmax())
        raise ValueError(
            f"normals: element {first} faces {normals[first].tolist()}, but a piston faces as its "
            f"plane does, {normal.tolist()}; leave normals out"
        )
