"""A hull and its ports, meshed and solved for any frequency."""

import math
from dataclasses import replace

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.geometry import diameter, enclosing_box
from ..._basics.immutable import read_only
from ..._basics.medium import Medium
from ..._basics.memory import TooLargeError, fits
from ..._basics.types import Floats, Indices
from .equation import Equation
from .image import Image
from .layers import dense_bytes
from .linings import RIGID, Linings, losses
from .methods import Methods, release_layers
from .nearest import clearances
from .ports import Ports
from .slivers import crawls, surplus
from .solution import Solution
from .splitting import Conditions, Splitter
from .stand_ins import StandIns, off_plane
from .surface import Surface

# A port that squeezes a gap of this share of its faces' size loses about 3 % of its reactance.
NARROW = 0.1
# A target's faces move out by at most this share of its radius: coarser facets may be meant.
_MOST_SWELLING = 2e-3
# The latest solutions are kept up to so many bytes, or up to so many times the newest one's size.
_KEPT_BYTES, _KEPT_SOLUTIONS = 2**28, 8
# Strips end in tiny faces, whose neighbours gain nothing from a rule finer than this.
_FINEST = 1
# A mesh that does not fit is remeshed if it has so many times the faces that the wave needs.
_SURPLUS = 1.25


class Model:
    """Keeps its latest solutions, which are small beside the work that they cost.

    Its `surface` is the given one. A stand-in is solved in its place if that was asked for, or if
    the surface would crawl or not fit.
    """

    def __init__(
        self,
        surface: Surface,
        ports: Ports,
        edges_per_wavelength: float,
        linings: Linings = RIGID,
        quarterings: int = 0,
    ) -> None:
        rough, self._asked = None, None if surface.source is None else surface.source.wavelength
        if surface.source is not None:
            rough, surface = surface, surface.given
        self.surface, self.ports, self.linings = surface, ports, linings
        self.splitter = splitter = Splitter(
            surface, ports, edges_per_wavelength, linings, quarterings
        )
        self.density, self.fineness = splitter.density, splitter.fineness
        self.area, self.radius, self.origin = splitter.area, splitter.radius, splitter.origin
        self._solutions: dict[Conditions, Solution] = {}
        self._stand_ins = StandIns(surface, ports, self.fineness, rough)
        self._remeshed_for: dict[Conditions, float] = {}

    @cached_property
    def sources(self) -> Floats:
        """Points that span all that radiates or scatters."""
        return np.vstack([self.surface.vertices, self.ports.free_places])

    @cached_property
    def outline(self) -> Floats:
        return read_only(enclosing_box(self.sources, 0))

    @cached_property
    def size(self) -> float:
        return diameter(np.vstack([self.splitter.room.extremes, self.ports.free_places]))

    @cached_property
    def coarsest(self) -> Surface:
        """The mesh for the lowest frequencies."""
        if self._asked is None and not crawls(self.surface, self.splitter.longest_edge):
            try:
                return self._own_coarsest
            except TooLargeError:
                if not self._is_too_fine(self.splitter.longest_edge):
                    raise
        stand_in = self._stand_ins.made_for(self._asked or math.inf)
        return self.splitter.coarsest(stand_in.surface)

    @cached_property
    def _own_coarsest(self) -> Surface:
        return self.splitter.coarsest(self.surface)

    def finer(self, conditions: Conditions) -> "Model":
        """Give one with half the edges of the mesh that has been made for these conditions."""
        if (wavelength := self._remeshed_for.get(conditions)) is None:
            finer = Model(
                self.surface, self.ports, self.density, self.linings, self.splitter.quarterings + 1
            )
        else:
            finer = Model(self.surface, self.ports, 2 * self.density, self.linings)
            finer._asked, finer._stand_ins.told = wavelength, math.inf
        return finer

    def as_target(self) -> "Model":
        """A weak echo can change by 5 % with the 0.1 % of its size that a body loses to facets."""
        surface = self.surface.swollen(_MOST_SWELLING * self.radius)
        target = Model(surface, Ports(), self.density, self.linings)
        target._asked = self._asked
        return target

    def conditions(
        self, frequency: float, medium: Medium, image: Image | None = None
    ) -> Conditions:
        k = medium.wavenumber(frequency)
        return Conditions(
            k, self.linings.admittances(frequency, medium, self.splitter.unit(k)), image
        )

    def absorbs(self, conditions: Conditions) -> bool:
        return bool(losses(np.array(conditions.admittances, dtype=complex)).any())

    def require_room(self, conditions: Conditions) -> None:
        """Refuse at once a mesh whose area alone needs too many faces."""
        if conditions not in self._solutions:
            self.splitter.require_room_for_area(self.surface, conditions)

    @cached_property
    def in_gaps(self) -> tuple[Indices, Floats, Floats]:
        """If any gap is narrow, each moving face's port, its share of that port, and its gap."""
        mesh = self.coarsest
        gaps = clearances(mesh, NARROW * mesh.longest)
        if np.isinf(gaps).all():
            return np.empty(0, np.intp), np.empty(0), np.empty(0)
        faces, ports, shares = self.footprints
        return ports, shares, gaps[faces]

    @cached_property
    def footprints(self) -> tuple[Indices, Indices, Floats]:
        """Each moving face of the coarsest mesh, its port, and its share of that port."""
        faces, ports, values = self.ports.shares(self.coarsest)
        return (
            faces,
            ports,
            np.abs(values.mean(axis=1)) * self.coarsest.areas[faces] / self.ports.areas[ports],
        )

    def solution(self, conditions: Conditions) -> Solution:
        if (found := self._solutions.get(conditions)) is None:
            release_layers()
            for older in self._solutions.values():
                older.rest()
            mesh = self.mesh(conditions)
            found = Solution(self.equation(mesh, conditions), mesh, self.ports, self.origin)
            newest = list(self._solutions.items())[::-1]
            totals = np.cumsum([solution.n_bytes for _, solution in newest])
            room = max(_KEPT_BYTES, _KEPT_SOLUTIONS * totals[:1].sum())
            self._solutions = dict(newest[: int((totals <= room).sum())][::-1]) | {
                conditions: found
            }
        return found

    def equation(self, mesh: Surface, conditions: Conditions) -> Equation:
        k, _, image = conditions
        unit = self.splitter.unit(k)
        return Equation(
            replace(mesh, vertices=(mesh.vertices - self.origin) / unit),
            unit,
            k * unit,
            self.splitter.admittances(mesh, conditions) * unit,
            None if image is None else image.scaled(unit),
            _FINEST if self.splitter.has_strips(conditions) or mesh.slack is not None else 3,
        )

    def mesh(self, conditions: Conditions) -> Surface:
        edge, wavelength = (
            self.splitter.edge(conditions.wavenumber),
            2 * math.pi / conditions.wavenumber,
        )
        if self._asked is not None:
            reason = f"was made for waves down to {self._asked:g} m, not {wavelength:.3g} m"
        elif self.splitter.quarterings:
            return self._split(self._own_coarsest, conditions)
        elif crawls(self.surface, edge):
            reason = "has slivers on which the solve would crawl"
        elif (mesh := self._own_mesh(conditions)) is not None:
            return mesh
        else:
            reason = "is too fine for the memory"
        found = self._stand_ins.serving(wavelength, self._asked)
        start = self.splitter.coarsest(found.surface)
        if conditions.image is not None:
            start = off_plane(start, self.surface, conditions.image, self.origin)
        mesh = self._split(start, conditions, stands_in=True)
        if found.wavelength != self._asked:
            self._stand_ins.tell(found, reason)
        if found.moved > (self.surface.slack or 0):
            self.surface = replace(self.surface, slack=found.moved)
        self._remeshed_for[conditions] = found.wavelength
        return replace(mesh, slack=found.moved)

    def _own_mesh(self, conditions: Conditions) -> Surface | None:
        """Split the given surface. The result is None if only a remeshed one may fit."""
        edge, n_ports = self.splitter.edge(conditions.wavenumber), len(self.ports.areas)
        try:
            mesh = self._split(self._own_coarsest, conditions)
        except TooLargeError:
            if self._is_too_fine(edge):
                return None
            raise
        if fits(dense_bytes(len(mesh.faces), n_ports)) or not self._is_too_fine(edge):
            return mesh
        release_layers()
        methods = Methods(self.equation(mesh, conditions), self.ports.shares(mesh), n_ports)
        return mesh if methods.seconds(1, 48.0 * len(mesh.vertices)) < math.inf else None

    def _is_too_fine(self, edge: float) -> bool:
        return surplus(self.surface, edge) > _SURPLUS

    def _split(self, mesh: Surface, conditions: Conditions, *, stands_in: bool = False) -> Surface:
        gap = math.inf
        if conditions.image is not None:
            gaps = conditions.image.gaps(self.coarsest, self.origin)
            gap = float(gaps[self.footprints[0]].min(initial=math.inf))
        return self.splitter.split(mesh, conditions, gap, stands_in=stands_in)
