"""The three kinds of plane, and which model each element gets on them."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from types import UnionType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import LARGEST, coordinates, finite, one_vector, unit_vectors
from ..._basics.medium import Medium
from ..._basics.types import Flags, Floats
from ..baffle import Baffle, MountingBaffle
from ..compose.bands import mounted_band
from ..compose.mirrored import Mirror, Mirrored
from ..elements import CircularPiston, Point, PulsatingSphere, Strip
from ..free.mount import mount_in_free_water
from ..half_space import SIDES, HalfSpace
from ..identical import mount_identical
from ..layout import DRAWING_ROUNDING, SURFACE_TOLERANCE, Layout, refuse_first
from ..monopole import Monopole
from ..mounting import Mounting
from ..overlap import round_overlap, rounding_of
from .faces import FlatPiston
from .flat_pistons import FlatLayout, FlatPistonRadiator
from .piston import Piston
from .reacting import OpenPistons
from .strips import mount_strips

_ELEMENT = "positions: element {}"


@dataclass(frozen=True, init=False)
class _Plane(MountingBaffle):
    normal: tuple[float, float, float]
    point: tuple[float, float, float]

    def __init__(self, normal: ArrayLike = (0, 0, 1), point: ArrayLike = (0, 0, 0)) -> None:
        vectors = {"normal": unit_vectors(normal, "normal"), "point": coordinates(point, "point")}
        for name, vector in vectors.items():
            object.__setattr__(self, name, tuple(one_vector(vector, name).tolist()))

    @property
    def _half_space(self) -> HalfSpace:
        return HalfSpace(np.array(self.normal), np.array(self.point))

    def _require(self, layout: Layout, where: str, suited: str, *others: type | UnionType) -> None:
        """Refuse all but points, spheres and `others`, and say where the stranger belongs."""
        families = (Point | PulsatingSphere, *others)
        homes = (kind._home for kind in layout.kinds if not isinstance(kind, families))
        layout.require(where, f"does not suit: use {suited}; {next(homes, '')}", *families)

    def _laid_flush(self, layout: Layout) -> Layout:
        """Put pistons or strips in the plane."""
        half_space = self._half_space
        heights = half_space.heights(layout.positions)
        sizes = 2 * layout.half_sizes.max(axis=1)
        refuse_first(
            np.abs(heights) > np.maximum(SURFACE_TOLERANCE * sizes, DRAWING_ROUNDING),
            heights,
            _ELEMENT,
            SIDES,
            "a piston must lie in it; move the element or set the plane's normal and point",
        )
        layout = replace(layout, positions=layout.positions - heights[:, None] * half_space.normal)
        return layout.facing(half_space.normal, "plane")

    def _stood_off(self, layout: Layout) -> tuple[Layout, Floats]:
        """Put points or spheres in the water, and give their heights."""
        half_space, element = self._half_space, layout.only_kind()
        heights, radius = half_space.heights(layout.positions), layout.reach
        slack = radius * 1e-9 + rounding_of(layout.positions) if radius else DRAWING_ROUNDING
        hint = f"{element} must be at least {radius:g} m in front of it, on the normal's side"
        refuse_first(heights < radius - slack, heights, _ELEMENT, SIDES, hint)
        positions = layout.positions - np.minimum(heights, 0)[:, None] * half_space.normal
        normals = np.broadcast_to(half_space.normal, positions.shape)
        layout = replace(
            layout,
            positions=positions,
            normals=normals if layout.normals is None else layout.normals,
        )
        return layout, np.maximum(heights, 0)

    @abstractmethod
    def _mirror(self) -> Mirror: ...

    def _mirrored(self, free: Mounting) -> Mounting:
        """Give elements that are mounted in free water their images."""
        mirror, places = self._mirror(), free.layout.positions
        mirror.require_in_front(places)

        def build(_: Mounting, frequency: float, medium: Medium) -> Mirrored:
            return Mirrored(free.radiator(frequency, medium), mirror)

        mounting = Mounting(free.layout, build, np.concatenate([places, mirror.images_of(places)]))
        if free.own_band is not None:
            mounting.own_band = partial(mounted_band, free, mirror)
        return mounting

    def _in_water(self, points: Floats, margin: float, elements: Floats) -> Flags:
        return self._half_space.heights(points) > margin

    def _outlines(self, faces: Floats) -> list[Floats]:
        return [self._half_space.patch_under(faces)]

    def _transformed(self, rotation: Floats, pivot: Floats, offset: Floats) -> Self:
        moved: dict[str, Any] = {
            "normal": rotation @ np.array(self.normal),
            "point": rotation @ (np.array(self.point) - pivot) + pivot + offset,
        }
        return replace(self, **moved)

    def _coincides_with(self, other: Baffle | None) -> bool:
        return (
            isinstance(other, _Plane)
            and replace(other, normal=self.normal, point=self.point) == self
            and np.allclose(self.normal, other.normal, rtol=0, atol=1e-12)
            and abs(self._half_space.heights(np.array([other.point]))[0]) < 1e-9
        )


@dataclass(frozen=True, init=False)
class RigidPlane(_Plane):
    """An endless rigid plane.

    The far field is zero behind it. Pistons and strips lie in it, and those within 1e-3 of their
    size, or 0.1 mm, are put on it. Touching ones may overlap by that rounding of their positions.
    Points lie in it or stand off it, and spheres stand at least their radius off it.

    Parameters
    ----------
    normal : array_like, optional
        Points into the water, shape (3,); by default +z.
    point : array_like, optional
        A point of the plane in m, shape (3,); by default the origin.

    Raises
    ------
    ValueError
        If either is not one finite vector, or the normal is zero.
    """

    def _mirror(self) -> Mirror:
        return Mirror(self._half_space, 1)

    def _mount(self, layout: Layout) -> Mounting:
        self._require(
            layout, "on a rigid plane", "points, spheres, pistons or strips", FlatPiston, Strip
        )
        half_space = self._half_space
        if layout.all_are(Point | PulsatingSphere):
            layout, heights = self._stood_off(layout)
            if heights.any():
                return self._mirrored(mount_in_free_water(layout))
            # A point in the plane coincides with its image.
            return mount_identical(layout, partial(Monopole, radius=0, gain=2), half_space)

        layout = self._laid_flush(layout)
        if layout.all_are(Strip):
            return mount_strips(layout.turned(), half_space)
        if _are_equal_discs_apart(layout):
            piston = partial(Piston, radius=layout.reach, normal=half_space.normal)
            return mount_identical(layout, piston, half_space)
        flat = FlatLayout.checked(layout.turned())
        return Mounting(flat.layout, partial(FlatPistonRadiator, flat, half_space))


def _are_equal_discs_apart(layout: Layout) -> bool:
    """Their compiled kernel ends at contact, so discs that overlap by rounding go without it."""
    return len(layout.kinds) == 1 and layout.all_are(CircularPiston) and not round_overlap(layout)


@dataclass(frozen=True, init=False)
class SoftPlane(_Plane):
    """An endless plane of zero pressure, such as the calm sea surface seen from below.

    The water is on the side of `normal`. Points and spheres stand off it, and have images of the
    opposite sign.

    Parameters
    ----------
    normal : array_like, optional
        Points into the water, shape (3,); by default +z.
    point : array_like, optional
        A point of the plane in m, shape (3,); by default the origin.

    Raises
    ------
    ValueError
        If either is not one finite vector, or the normal is zero.
    """

    def _mirror(self) -> Mirror:
        return Mirror(self._half_space, -1, sea_surface=self)

    def _mount(self, layout: Layout) -> Mounting:
        self._require(layout, "on a soft plane", "points or spheres")
        return self._mirrored(mount_in_free_water(self._stood_off(layout)[0]))


@dataclass(frozen=True, init=False)
class ImpedancePlane(_Plane):
    """An endless, locally reacting plane.

    A plane wave at θ from the normal is reflected by (z cos θ - ρc)/(z cos θ + ρc). Points and
    spheres lie in it or stand off it. A piston's weight is its velocity in vacuum, (2.20). Only the
    far field is modelled, so radiated power leaves out what the plane absorbs or guides.

    Parameters
    ----------
    impedance : complex
        Its z, pressure over velocity, in Pa·s/m.
    normal : array_like, optional
        Points into the water, shape (3,); by default +z.
    point : array_like, optional
        A point of the plane in m, shape (3,); by default the origin.

    Raises
    ------
    ValueError
        If the impedance is zero or has a negative real part, or the normal is zero.
    """

    impedance: complex

    def __init__(
        self, impedance: complex, normal: ArrayLike = (0, 0, 1), point: ArrayLike = (0, 0, 0)
    ) -> None:
        super().__init__(normal, point)
        value = finite(impedance, "impedance", complex)
        if value.ndim or value.real < 0 or not 0 < abs(value) <= LARGEST:
            raise ValueError(
                f"impedance is {impedance!r}: it must be one number with no negative real part; "
                "for a huge one use RigidPlane. For zero, points and spheres take SoftPlane; "
                "pistons would radiate nothing, so give the wall's small impedance"
            )
        object.__setattr__(self, "impedance", complex(value))

    def _mirror(self) -> Mirror:
        return Mirror(self._half_space, 1, self.impedance)

    def _mount(self, layout: Layout) -> Mounting:
        self._require(layout, "on an impedance plane", "points, spheres or pistons", FlatPiston)
        if not layout.all_are(FlatPiston):
            return self._mirrored(mount_in_free_water(self._stood_off(layout)[0]))
        flat = FlatLayout.checked(self._laid_flush(layout).turned())
        return self._mirrored(Mounting(flat.layout, partial(OpenPistons, flat)))


class PlaneBaffle(RigidPlane):
    """So far only the rigid case."""
