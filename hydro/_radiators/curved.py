"""What the sphere and the cylinder share: a radius, a surface, and elements placed on it."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._basics.checks import positive_number
from .._basics.distinct import distinct
from .._basics.medium import Medium
from .._basics.special import sinc
from .._basics.types import Complexes, Flags, Floats, Indices
from .._operators.blocks import RowBlocks
from .baffle import Baffle, MountingBaffle
from .layout import DRAWING_ROUNDING, SURFACE_TOLERANCE, Layout, members, refuse_first
from .radial import Load
from .surfaces.layers import Layers
from .surfaces.reaction import Reaction
from .surfaces.surface import (
    PistonFaces,
    SurfaceLike,
    checked_pistons,
    checked_surface,
    reaction,
    require_radiating,
)

MAX_KR = 2e4
_LEAST_STAND_OFF = 1e-9  # of the radius
CUBE = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))


def by_range(
    ranges: Floats, n_ports: int, shell: Callable[[float, Indices], Complexes]
) -> RowBlocks:
    """Give a near field whose points at one range share their radial functions in `shell`."""

    def entries(rows: Indices) -> Complexes:
        block = np.empty((len(rows), n_ports), dtype=complex)
        for same in members(distinct(np.log(ranges[rows]), 0.1)[1]):
            block[same] = shell(ranges[rows[same[0]]], rows[same])
        return block

    return RowBlocks((len(ranges), n_ports), entries, np.argsort(ranges))


@dataclass(frozen=True)
class CurvedBaffle(MountingBaffle):
    radius: float
    surface: SurfaceLike = "rigid"
    pistons: PistonFaces = field(default="rigid", kw_only=True)
    _radial = (1.0, 1.0, 1.0)  # the coordinates that the radius spans

    def __post_init__(self) -> None:
        object.__setattr__(self, "radius", positive_number(self.radius, "radius"))
        if "surface" in vars(self):  # the rigid classes hold only their radius
            object.__setattr__(self, "surface", checked_surface(self.surface))
            object.__setattr__(self, "pistons", checked_pistons(self.pistons))

    def _coincides_with(self, other: Baffle | None) -> bool:
        if not isinstance(other, CurvedBaffle) or other._radial != self._radial:
            return False
        same_faces = self.surface == "rigid" or self.pistons == other.pistons
        return same_faces and (self.radius, self.surface) == (other.radius, other.surface)

    @property
    def _is_springy(self) -> bool:
        return isinstance(self.surface, complex) and self.surface.imag < 0

    def _may_resonate(self) -> bool:
        return self._is_springy or super()._may_resonate()

    def _local_reaction(self, frequency: float, medium: Medium) -> Reaction:
        """Give the surface as a locally reacting one, which layers are at normal incidence."""
        pressure, velocity = map(complex, reaction(self.surface, frequency, medium))
        if isinstance(layers := self.surface, Layers):
            # Rounding must not give a loss to layers that have none, nor a gain to any.
            lossy = any(one.loss or depth == np.inf for depth, one in layers._parts)
            stiff = abs(pressure) > abs(velocity)
            ratio = velocity / pressure if stiff else pressure / velocity
            ratio = complex(max(ratio.real, 0) * lossy, ratio.imag)
            pressure, velocity = (1, ratio) if stiff else (ratio, 1)
        return Reaction(pressure, velocity)

    def _load(self, frequency: float, medium: Medium) -> Load:
        size = medium.wavenumber(frequency) * self.radius
        return Load.of(self._local_reaction(frequency, medium), size)

    def _require_radiating(
        self, load: Load, ranges: Floats, frequency: float | None = None
    ) -> None:
        """Refuse elements that lie in a soft surface."""
        if not load.value and (flush := ranges <= self.radius).any():
            require_radiating(Reaction(0, 1), f"element {flush.argmax()}", frequency)

    def _has_rigid_faces(self, layout: Layout) -> bool:
        """Say whether these are pistons whose faces are unlike their surround."""
        return bool(layout.reach) and self.pistons == "rigid" and self.surface != "rigid"

    @property
    def _sides(self) -> tuple[str, str]:
        return (f"inside {self}", f"outside {self}")

    @property
    def _tolerance(self) -> float:
        return max(SURFACE_TOLERANCE * self.radius, min(DRAWING_ROUNDING, self.radius / 10))

    def _placed(self, layout: Layout) -> tuple[Floats, Floats]:
        """Give the elements' radial vectors and normals, after putting on the surface what is near.

        Only points may stand off. By a yielding surface the pressure may grow in proportion to the
        height, so there even a tiny stand-off is real.
        """
        radial = layout.positions * self._radial
        lengths = np.linalg.norm(radial, axis=1)
        heights, least = lengths - self.radius, self._tolerance
        if layout.reach:
            wrong, where = np.abs(heights) > least, "elements must lie on its surface"
        else:
            wrong, where = heights < -least, "points must lie on its surface or in the water"
            if self.surface != "rigid":  # on a soft one, a point that was rounded is refused
                soft = self.surface == "soft"
                least = min(least, DRAWING_ROUNDING if soft else _LEAST_STAND_OFF * self.radius)
        hint = f"{where}; move the element or correct the radius"
        refuse_first(wrong, heights, "positions: element {}", self._sides, hint)
        ranges = np.where(heights > least, lengths, self.radius)[:, None]
        if self.surface == "soft" and not self._has_rigid_faces(layout):
            self._require_radiating(Load(0, 1), ranges)
        # What is there to within rounding stays, so that placing twice changes nothing.
        placed = ranges * (radial / lengths[:, None])
        there = np.abs(placed - radial).max(axis=1, keepdims=True) < 2e-15 * ranges
        radial = np.where(there, radial, placed)
        return radial, radial / ranges

    def _ranges(self, radial: Floats) -> Floats:
        """Give the field points' distances from the centre, which must not be under the radius."""
        ranges = np.linalg.norm(radial, axis=1)
        heights = ranges - self.radius
        hint = "the near field exists only in the water"
        refuse_first(heights < -self._tolerance, heights, "points[{}]", self._sides, hint)
        return np.where(heights < 1e-14 * self.radius, self.radius, ranges)

    def _in_water(self, points: Floats, margin: float, elements: Floats) -> Flags:
        return np.linalg.norm(points * self._radial, axis=1) > self.radius + margin

    def _bent(self, faces: Floats, centres: Floats) -> Floats:
        radial, steps = (centres * self._radial)[:, None], (faces - centres[:, None]) * self._radial
        turns = np.linalg.norm(steps, axis=2, keepdims=True) / self.radius
        return faces + radial * (np.cos(turns) - 1) + steps * (sinc(turns) - 1)

    def _nearest_wall(self, points: Floats) -> tuple[Floats, Floats]:
        spokes = points * self._radial
        radii = np.linalg.norm(spokes, axis=1)
        return spokes / radii[:, None], radii - self.radius

    def _refuse_motion(self, drift: Floats, allowed: str) -> None:
        if np.abs(drift).max() > 1e-12 * self.radius:
            raise ValueError(
                f"{self} stays at the origin, so its array can only {allowed}; placed() moves it "
                "anywhere"
            )
