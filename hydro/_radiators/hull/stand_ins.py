"""The remeshed surfaces that a model solves in the place of its own."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._basics.accuracy import warn_accuracy
from ..._basics.caching import cached_property
from ..._basics.types import Flags, Floats
from .cad.remeshing import OF_SIDE, near_ports, with_side
from .image import Image
from .ports import Ports
from .refinement import EDGES_PER_WAVELENGTH, longest_side, split
from .surface import SHARP, Surface

# Waves share a mesh within one of so many steps to a decade.
_STEPS = 20
# A mesh serves shorter waves than it was made for until it has moved so many times too far.
_STRETCH = 1.5


class StandIn(NamedTuple):
    surface: Surface
    moved: float
    wavelength: float  # the `remesh` that asks for it


class StandIns:
    """Each keeps the given surface the more closely, the finer the ports want its faces."""

    def __init__(
        self, given: Surface, ports: Ports, fineness: float, rough: Surface | None
    ) -> None:
        """`rough` is any remeshed surface that is at hand."""
        self._given, self._ports, self._fineness = given, ports, fineness
        self._made: dict[float, tuple[Surface, float]] = {}
        self.told = -1.0  # the farthest move that a warning has stated
        if rough is not None:
            self._rough = rough

    @cached_property
    def _rough(self) -> Surface:
        return with_side(self._loosened, longest_side(self._given))[0]

    @cached_property
    def _loosened(self) -> Surface:
        return self._ports.loosened(self._given)

    def made_for(self, wavelength: float) -> StandIn:
        side = min(wavelength / EDGES_PER_WAVELENGTH, longest_side(self._given)) / self._fineness
        if (made := self._made.get(side)) is None:
            near = near_ports(self._rough, self._ports, side, self._fineness)
            made = with_side(self._loosened, side, self._fineness, near)
            # The first is the one that was asked for, or that of the lowest frequencies.
            self._made = dict(list(self._made.items())[:1]) | {side: made}
        return StandIn(*made, wavelength)

    def serving(self, wavelength: float, asked: float | None) -> StandIn:
        """Give the one that was asked for if it serves this wave, and else one of its own."""
        if asked is not None:
            found = self.made_for(asked)
            if wavelength >= asked or (
                found.moved <= _STRETCH * OF_SIDE * wavelength / EDGES_PER_WAVELENGTH
            ):
                return found
        step = 10 ** (math.floor(_STEPS * math.log10(wavelength) + 1e-9) / _STEPS)
        digit = 10.0 ** (math.floor(math.log10(step) + 1e-9) - 1)
        return self.made_for(float(f"{math.floor(step / digit + 1e-9) * digit:.2g}"))

    def tell(self, found: StandIn, reason: str) -> None:
        """Warn once, and again only if the surface moves farther than was said."""
        if found.moved > self.told:
            warn_accuracy(
                f"the mesh {reason}, so hydro has remeshed it: its {len(self._given.faces):,} "
                f"faces became {len(found.surface.faces):,}, and the surface moved by at most "
                f"{found.moved:.2g} m; give remesh={found.wavelength:g} to ask for that"
            )
            self.told = 1.2 * found.moved


def halved_by_thin_edges(mesh: Surface, side: float) -> Surface:
    """Strips along a thin fin would be slivers, so the sides that leave its edge are halved."""
    thin, _ = outer_edges(mesh, side)
    touched = np.isin(mesh.starts, mesh.starts[thin]) & (mesh.lengths > 0.6 * side)
    return split(mesh, touched | touched[mesh.twins])


def outer_edges(mesh: Surface, side: float) -> tuple[Flags, Flags]:
    """Mark the sharp ones that are thin, and those between wide faces. Small details have none."""
    faces, twins = np.arange(mesh.faces.size) // 3, mesh.twins
    rises = np.vecdot(mesh.centres[twins // 3] - mesh.centres[faces], mesh.normals[faces])
    outer = (mesh.bends >= SHARP) & (rises < 0) & (mesh.lengths > side / 4)
    wide = (2 * mesh.areas[faces] > mesh.lengths * side / 4) & (mesh.bends < math.pi - SHARP)
    wide &= wide[twins]
    return outer & ~wide, outer & wide


def off_plane(mesh: Surface, given: Surface, image: Image, origin: Floats) -> Surface:
    """Bring a stand-in no nearer to the plane than the given surface is."""
    lowest = image.heights(given.vertices - origin).min()
    lifts = np.maximum(lowest - image.heights(mesh.vertices - origin), 0)
    return replace(mesh, vertices=mesh.vertices + np.outer(lifts, image.normal))
