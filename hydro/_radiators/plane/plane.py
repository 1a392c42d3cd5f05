"""What all planes do: which model each element gets on them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from types import UnionType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import coordinates, one_vector, unit_vectors
from ..._basics.medium import Medium
from ..._basics.types import Complexes, Flags, Floats
from ..baffle import Baffle, MountingBaffle
from ..compose.bands import mounted_band
from ..compose.echoed import beside_mirror
from ..compose.mirror import Mirror
from ..elements import CircularPiston, Point, PulsatingSphere, Strip
from ..free.mount import mount_in_free_water
from ..half_space import SIDES, HalfSpace
from ..identical import mount_identical
from ..layout import DRAWING_ROUNDING, SURFACE_TOLERANCE, Layout, refuse_first
from ..monopole import Monopole
from ..mounting import Mounting
from ..overlap import round_overlap, rounding_of
from ..protocol import Radiator, wavenumber_of
from ..rigid_faces.on_plane import OnPlane
from ..rigid_faces.radiator import require_locally_reacting, with_rigid_faces
from ..surfaces.reaction import Reaction
from ..surfaces.surface import (
    PistonFaces,
    SurfaceLike,
    reaction,
    require_radiating,
)
from .faces import FlatPiston
from .flat_pistons import FlatLayout, FlatPistonRadiator
from .piston import Piston
from .strips import mount_strips
from .yielding import YieldingPistons

if TYPE_CHECKING:
    from .baffles import SoftPlane

ELEMENT = "positions: element {}"
SOFT = Reaction(0.0, 1.0)


class Plane(MountingBaffle):
    """What all planes do. Each is a dataclass whose fields are its own arguments."""

    # The elements that may stand off it.
    _standing: ClassVar[type | UnionType] = Point | PulsatingSphere

    if TYPE_CHECKING:

        @property
        def surface(self) -> SurfaceLike: ...

        @property
        def pistons(self) -> PistonFaces: ...

    normal: tuple[float, float, float]
    point: tuple[float, float, float]

    def __init__(self, normal: ArrayLike = (0, 0, 1), point: ArrayLike = (0, 0, 0)) -> None:
        vectors = {"normal": unit_vectors(normal, "normal"), "point": coordinates(point, "point")}
        for name, vector in vectors.items():
            object.__setattr__(self, name, tuple(one_vector(vector, name).tolist()))

    @property
    def _half_space(self) -> HalfSpace:
        return HalfSpace(np.array(self.normal), np.array(self.point))

    def _as_sea_surface(self) -> SoftPlane | None:
        return None

    def _mirror(self) -> Mirror:
        if self.surface == "soft":
            return Mirror(self._half_space, -1, sea_surface=self._as_sea_surface())
        return Mirror(self._half_space, 1, None if self.surface == "rigid" else self.surface)

    def _mount(self, layout: Layout) -> Mounting:
        self._require_suited(layout)
        rigid, half_space = self.surface == "rigid", self._half_space
        if layout.all_are(self._standing):
            layout, heights = self._stood_off(layout)
            if rigid and layout.all_are(Point) and not heights.any():
                # A point in the plane coincides with its image.
                return mount_identical(layout, partial(Monopole, radius=0, gain=2), half_space)
            return self._mirrored(mount_in_free_water(layout))
        if rigid:
            return _in_rigid_plane(self._laid_flush(layout), half_space)
        if self.pistons == "rigid":
            return self._with_rigid_faces(layout)
        if self.surface == "soft":
            require_radiating(SOFT, "a yielding piston")
        flat = FlatLayout.checked(self._laid_flush(layout).turned())
        return Mounting(flat.layout, partial(YieldingPistons, self.surface, flat, half_space))

    def _with_rigid_faces(self, layout: Layout) -> Mounting:
        """Mount pistons whose faces are rigid in a surround that is not."""
        require_locally_reacting(self.surface)
        flat = FlatLayout.checked(self._laid_flush(layout).turned())
        body = partial(OnPlane, flat, self._half_space)
        return Mounting(
            flat.layout, partial(with_rigid_faces, body, partial(reaction, self.surface))
        )

    def _require_suited(self, layout: Layout) -> None:
        """Refuse an element that has no model here, and say where it belongs."""
        families: list[type | UnionType] = [self._standing, FlatPiston]
        where, suited = "on an impedance plane", "points, spheres or pistons"
        if self.surface == "rigid":
            where, suited = "on a rigid plane", "points, spheres, pistons or strips"
            families.append(Strip)
        elif self.surface == "soft":
            where, suited = "on a soft plane", "points or spheres"
        homes = (kind._home for kind in layout.kinds if not isinstance(kind, tuple(families)))
        layout.require(where, f"does not suit: use {suited}; {next(homes, '')}", *families)

    def _laid_flush(self, layout: Layout) -> Layout:
        """Put pistons or strips in the plane."""
        half_space = self._half_space
        heights = half_space.heights(layout.positions)
        sizes = 2 * layout.half_sizes.max(axis=1)
        refuse_first(
            np.abs(heights) > np.maximum(SURFACE_TOLERANCE * sizes, DRAWING_ROUNDING),
            heights,
            ELEMENT,
            SIDES,
            "a piston must lie in it; move the element or set the plane's normal and point",
        )
        layout = replace(layout, positions=layout.positions - heights[:, None] * half_space.normal)
        return layout.facing(half_space.normal, "plane")

    def _stood_off(self, layout: Layout) -> tuple[Layout, Floats]:
        """Put points or spheres in the water, and give their heights."""
        half_space, heights = self._half_space, self._half_space.heights(layout.positions)
        radii = np.array([kind.reach for kind in layout.kinds])[layout.kind_of]
        slack = np.where(radii, radii * 1e-9 + rounding_of(layout.positions), DRAWING_ROUNDING)
        if (low := heights < radii - slack).any():
            element = layout.kinds[layout.kind_of[low.argmax()]]
            least = f"at least {element.reach:g} m"
            hint = f"{element} must be {least} in front of it, on the normal's side"
            refuse_first(low, heights, ELEMENT, SIDES, hint)
        positions = layout.positions - np.minimum(heights, 0)[:, None] * half_space.normal
        normals = np.broadcast_to(half_space.normal, positions.shape)
        layout = replace(
            layout,
            positions=positions,
            normals=normals if layout.normals is None else layout.normals,
        )
        return layout, np.maximum(heights, 0)

    def _mirrored(self, free: Mounting) -> Mounting:
        """Give elements that are mounted in free water their images."""
        mirror, places = self._mirror(), free.layout.positions
        mirror.require_in_front(places)

        def build(_: Mounting, frequency: float, medium: Medium) -> Radiator:
            return beside_mirror(free.radiator(frequency, medium), mirror)

        mounting = Mounting(free.layout, build, np.concatenate([places, mirror.images_of(places)]))
        if free.own_band is not None:
            mounting.own_band = partial(mounted_band, free, mirror)
        return mounting

    def _reflection(self, radiator: Radiator, cosines: Floats) -> Complexes:
        own = reaction(self.surface, radiator.frequency, radiator.medium, cosines)
        height = (radiator.origin - self.point) @ self.normal
        return own.reflection(cosines) * np.exp(-2j * wavenumber_of(radiator) * height * cosines)

    def _in_water(self, points: Floats, margin: float, elements: Floats) -> Flags:
        return self._half_space.heights(points) > margin

    def _outlines(self, faces: Floats) -> list[Floats]:
        return [self._half_space.patch_under(faces)]

    def _transformed(self, rotation: Floats, pivot: Floats, offset: Floats) -> Self:
        moved: dict[str, Any] = {
            "normal": rotation @ np.array(self.normal),
            "point": rotation @ (np.array(self.point) - pivot) + pivot + offset,
        }
        return replace(self, **moved)  # type: ignore[type-var]

    def _coincides_with(self, other: Baffle | None) -> bool:
        return (
            isinstance(other, Plane)
            and self._is_like(other)
            and np.allclose(self.normal, other.normal, rtol=0, atol=1e-12)
            and abs(self._half_space.heights(np.array([other.point]))[0]) < 1e-9
        )

    def _is_like(self, other: Plane) -> bool:
        if type(other) is type(self):  # a subclass may have fields of its own
            return replace(other, normal=self.normal, point=self.point) == self  # type: ignore[type-var]
        plain = not (self._is_overridden or other._is_overridden)
        return plain and (self.surface, self.pistons) == (other.surface, other.pistons)


def _in_rigid_plane(layout: Layout, half_space: HalfSpace) -> Mounting:
    if layout.all_are(Strip):
        return mount_strips(layout.turned(), half_space)
    # The discs' compiled kernel ends at contact, so those that overlap by rounding go without it.
    if len(layout.kinds) == 1 and layout.all_are(CircularPiston) and not round_overlap(layout):
        piston = partial(Piston, radius=layout.reach, normal=half_space.normal)
        return mount_identical(layout, piston, half_space)
    flat = FlatLayout.checked(layout.turned())
    return Mounting(flat.layout, partial(FlatPistonRadiator, flat, half_space))
