"""A hull and its ports, meshed and solved for any frequency."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.geometry import box_centre, diameter, enclosing_box, spread_sample
from ..._basics.immutable import read_only
from ..._basics.medium import Medium
from ..._basics.memory import TooLargeError, fits, require_memory
from ..._basics.progress import stage
from ..._basics.types import Complexes, Floats, Indices
from ..layout import DRAWING_ROUNDING, SURFACE_TOLERANCE
from .equation import Equation
from .grading import with_strips
from .gridded import least_cell_bytes, least_grid_bytes
from .image import Image
from .layers import dense_bytes
from .linings import RIGID, SOFT, Linings, losses, slow_wavenumber
from .methods import REVOLVED, Methods, release_layers
from .nearest import clearances
from .ports import Ports
from .refinement import EDGES_PER_WAVELENGTH as EDGES_PER_WAVELENGTH
from .refinement import longest_side, quartered, refined
from .slivers import crawls, surplus
from .solution import Solution
from .stand_ins import StandIns, halved_by_thin_edges, off_plane, outer_edges
from .surface import SHARP, Surface, greatest_of_three

# Halving leaves faces of at most about this area, in squares of the edge allowed.
_FACE_AREA = 0.35
# A port that squeezes a gap of this share of its faces' size loses about 3 % of its reactance.
NARROW = 0.1
# Of the radius. Faces that lie deeper inside their curve may be meant as they are.
_MOST_SWELLING = 2e-3
# The latest solutions are kept in so much memory, or in that of so many like the last.
_KEPT_BYTES, _KEPT_SOLUTIONS = 2**28, 8
# From so many faces on, a mesh's size is that of a sample, and its largest faces are split.
_MANY_FACES = 2**16
# For slow waves and for gaps by a plane, edges are at most so many times shorter than elsewhere.
MOST_FINER = 4
# A line takes a strip for each of these that the step in |g| there, times its faces' size, passes.
_STRIP_STEPS = [0.3, 2.0, 10.0]
# A sharp edge has one strip, and two if it is nearly soft.
_EDGE_STEPS = [0.0, 2.0]
# Strips end in tiny faces, whose neighbours gain nothing from a rule finer than this.
_FINEST = 1
# Where a port squeezes water against a plane, faces are at most so many times the gap.
_GAP = 4
# A mesh that does not fit is remeshed if it has so many times the faces that the wave needs.
_SURPLUS = 1.25


class Conditions(NamedTuple):
    """All that a solution depends on, besides the model."""

    wavenumber: float
    admittances: tuple[complex, ...]  # of the linings, in 1/m
    image: Image | None = None


def surface_slacks(surface: Surface) -> Floats:
    """Give how far from each face a point of the true surface may lie, in m."""
    radius = math.sqrt(surface.areas.sum() / (4 * math.pi))
    least = max(SURFACE_TOLERANCE * radius, min(DRAWING_ROUNDING, radius / 10))
    at_vertices = np.full(len(surface.vertices), least)
    np.maximum.at(at_vertices, surface.faces.ravel(), np.repeat(2 * surface.sags, 3))
    return greatest_of_three(at_vertices[surface.faces]) + (surface.slack or 0)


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
    ) -> None:
        rough, self._asked = None, None if surface.source is None else surface.source.wavelength
        if surface.source is not None:
            rough, surface = surface, surface.given
        self.surface, self.ports, self.linings = surface, ports, linings
        self._quarterings = 0
        self.density = edges_per_wavelength
        self.fineness = edges_per_wavelength / EDGES_PER_WAVELENGTH
        self.area = float(surface.areas.sum())
        self.radius = math.sqrt(np.bincount(surface.shells, surface.areas).max() / (4 * math.pi))
        self._longest_edge = longest_side(surface, self.fineness)
        self.origin = read_only(box_centre(surface.vertices))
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
        return diameter(np.vstack([self._extremes, self.ports.free_places]))

    @cached_property
    def _extremes(self) -> Floats:
        """The vertices, or of very many a sample that spans nearly as much."""
        vertices = self.surface.vertices
        if len(self.surface.faces) <= _MANY_FACES:
            return vertices
        ends = [end(vertices, axis=0) for end in (np.argmin, np.argmax)]
        return vertices[np.concatenate([spread_sample(len(vertices), 8192), *ends])]

    @cached_property
    def coarsest(self) -> Surface:
        """The mesh for the lowest frequencies."""
        if self._asked is None and not crawls(self.surface, self._longest_edge):
            try:
                return self._own_coarsest
            except TooLargeError:
                if not self._is_too_fine(self._longest_edge):
                    raise
        stand_in = self._stand_ins.made_for(self._asked or math.inf)
        return self._refined(stand_in.surface, self._longest_edge, None)

    @cached_property
    def _own_coarsest(self) -> Surface:
        return self._refined(self.surface, self._longest_edge, None)

    def finer(self, conditions: Conditions) -> "Model":
        """Give one with half the edges of the mesh that has been made for these conditions."""
        if (wavelength := self._remeshed_for.get(conditions)) is None:
            finer = Model(self.surface, self.ports, self.density, self.linings)
            finer._quarterings = self._quarterings + 1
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
        return Conditions(k, self.linings.admittances(frequency, medium, self._unit(k)), image)

    def absorbs(self, conditions: Conditions) -> bool:
        return bool(losses(np.array(conditions.admittances, dtype=complex)).any())

    def require_room(self, conditions: Conditions) -> None:
        """Refuse at once a mesh whose area alone needs too many faces."""
        if conditions not in self._solutions:
            edges = self._lining_edges(conditions)[self.surface.lining_numbers]
            needed = float(self.surface.areas @ edges**-2.0) / _FACE_AREA
            self._require_room(conditions.wavenumber, needed)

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
        unit = self._unit(k)
        return Equation(
            replace(mesh, vertices=(mesh.vertices - self.origin) / unit),
            unit,
            k * unit,
            self.admittances(mesh, conditions) * unit,
            None if image is None else image.scaled(unit),
            _FINEST if self._has_strips(conditions) or mesh.slack is not None else 3,
        )

    def mesh(self, conditions: Conditions) -> Surface:
        edge, wavelength = self.edge(conditions.wavenumber), 2 * math.pi / conditions.wavenumber
        if self._asked is not None:
            reason = f"was made for waves down to {self._asked:g} m, not {wavelength:.3g} m"
        elif self._quarterings:
            return self._split(self._own_coarsest, conditions)
        elif crawls(self.surface, edge):
            reason = "has slivers on which the solve would crawl"
        elif (mesh := self._own_mesh(conditions)) is not None:
            return mesh
        else:
            reason = "is too fine for the memory"
        found = self._stand_ins.serving(wavelength, self._asked)
        start = self._refined(found.surface, self._longest_edge, None)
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
        edge, n_ports = self.edge(conditions.wavenumber), len(self.ports.areas)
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
        """Go on from a mesh that suits the lowest frequencies.

        A stand-in is always refined at its edges, which else cost 2 % against a far finer mesh.
        """
        wavenumber, edge = conditions.wavenumber, self.edge(conditions.wavenumber)
        if edge < self._longest_edge or any(conditions.admittances) or conditions.image:
            mesh = self._refined(mesh, edge, conditions)
        if (widest := self._widest(len(mesh.faces))) < min(edge, mesh.largest_side):
            mesh = self._refined(mesh, widest, conditions)
        if stands_in:
            mesh = halved_by_thin_edges(mesh, edge)
        if stands_in or self._has_strips(conditions):
            mesh = self.ports.outlined(mesh)
            counts = self._strip_counts(mesh, conditions, stands_in)
            mesh = with_strips(mesh, counts, partial(self._require_room, wavenumber))
        self._require_room(wavenumber, len(mesh.faces), finished=True)
        for _ in range(self._quarterings):
            mesh = quartered(mesh)
        return mesh.in_spatial_order()

    def _widest(self, n_faces: float) -> float:
        """The largest face sets a grid's reach. This limit adds at most a quarter to the faces."""
        if n_faces <= _MANY_FACES:
            return math.inf
        return 2 * math.sqrt(self.area / (_FACE_AREA * n_faces))

    def _unit(self, wavenumber: float) -> float:
        return min(1 / wavenumber, self.radius)

    def admittances(self, mesh: Surface, conditions: Conditions) -> Complexes:
        """Give each face's g in 1/m; a soft one's is finite."""
        table = np.array(conditions.admittances, dtype=complex)
        table[np.isinf(table)] = SOFT / self._unit(conditions.wavenumber)
        admittances = table[self.linings.wetted(mesh)]
        if conditions.image is not None:
            admittances[conditions.image.dry(mesh, self.origin)] = 0
        return admittances

    def edge(self, wavenumber: float) -> float:
        return min(self._longest_edge, 2 * math.pi / (wavenumber * self.density))

    def _lining_edges(self, conditions: Conditions) -> Floats:
        k, edge = conditions.wavenumber, self.edge(conditions.wavenumber)
        edges = np.array([self.edge(slow_wavenumber(g, k)) for g in conditions.admittances])
        # Faces that cannot follow a wave gain nothing by coming closer to it.
        return np.where(
            edges < 0.75 * edge / MOST_FINER, edge, np.maximum(edges, edge / MOST_FINER)
        )

    def _refined(self, surface: Surface, edge: float, conditions: Conditions | None) -> Surface:
        wavenumber = 0.0 if conditions is None else conditions.wavenumber
        self._require_room(wavenumber, len(surface.faces))
        limits = partial(self._limits, edge=edge, conditions=conditions)
        with stage("refining the mesh"):
            return refined(surface, limits, partial(self._require_room, wavenumber))

    def _limits(self, mesh: Surface, edge: float, conditions: Conditions | None) -> Floats:
        limits = self.ports.limits(mesh, edge, self.fineness)
        if conditions is not None and any(conditions.admittances):
            sizes = np.abs(self.admittances(mesh, conditions))
            limits = np.minimum(
                limits, self.ports.yielding_limits(mesh, edge, self.fineness, sizes)
            )
            limits = np.minimum(limits, self._lining_edges(conditions)[self.linings.wetted(mesh)])
        if conditions is not None and (image := conditions.image) and self._squeezes(image, edge):
            gaps = image.gaps(mesh, self.origin)
            needed = np.maximum(_GAP * gaps / self.fineness, edge / MOST_FINER)
            limits = np.minimum(limits, np.where(gaps > 0, needed, edge))
        return limits

    def _squeezes(self, image: Image, edge: float) -> bool:
        """A narrow gap by the plane needs finer faces only if a port moves its water."""
        gaps = image.gaps(self.coarsest, self.origin)[self.footprints[0]]
        return bool((_GAP * gaps < edge * self.fineness).any())

    def _has_strips(self, conditions: Conditions) -> bool:
        """Sources that lie on a rigid hull need none, as its edges add little to their fields."""
        return any(conditions.admittances) or len(self.ports.free) > 0 or not len(self.ports.areas)

    def _strip_counts(self, mesh: Surface, conditions: Conditions, stands_in: bool) -> Indices:
        """Fields are singular where the lining changes, at a yielding port's rim and at edges."""
        own = np.repeat(self.admittances(mesh, conditions), 3)
        other, labels = own[mesh.twins], np.repeat(mesh.labels, 3)
        sizes = np.repeat(2 * mesh.areas, 3) / mesh.lengths
        most = np.maximum(np.abs(own), np.abs(other)) * sizes
        steps = np.where(labels != labels[mesh.twins], most, np.abs(own - other) * sizes)
        sharp = mesh.bends >= SHARP
        if stands_in:
            thin, wide = outer_edges(mesh, self.edge(conditions.wavenumber))
            sharp = wide | (thin & (most > 0))
        at_edges = np.searchsorted(_EDGE_STEPS, most, "right") * sharp
        return np.maximum(np.searchsorted(_STRIP_STEPS, steps), at_edges)

    def _require_room(self, wavenumber: float, n_faces: float, *, finished: bool = False) -> None:
        """Splitting stops as soon as the faces cannot fit, so their count may be far from final."""
        total, n_ports = n_faces * 4**self._quarterings, len(self.ports.areas)
        n_bytes = dense_bytes(total, n_ports)
        if fits(n_bytes):
            return
        cells = least_cell_bytes(self._extremes, wavenumber) if wavenumber else 0
        side = min(
            self.surface.largest_side, self._widest(n_faces), self.edge(wavenumber or 1e-300)
        )
        grid = least_grid_bytes(total, self.area, side / 2**self._quarterings) + cells
        if fits(n_bytes := min(n_bytes, grid)):
            return
        release_layers()
        extent = float(np.ptp(self.surface.vertices, axis=0).max())
        if not wavenumber:
            hint = (
                "small elements and fine details need this many at any frequency; use fewer "
                "elements, a simpler hull or a lower edges_per_wavelength"
            )
        elif extent > 30:
            hint = (
                f"the hull is {extent:.4g} m long, so millimetres read as metres are the likely "
                'cause; scale the vertices or read the file with units="mm"'
            )
        else:
            hint = (
                f"the hull is {extent:.4g} m long, {extent * wavenumber / (2 * math.pi):.3g} "
                "wavelengths; check the units, or use a lower frequency, a shorter hull or fewer "
                "elements"
            )
        if not finished:
            hint = f"the finished mesh needs at least that, and maybe many times more; {hint}"
        count = f"{'about' if finished else 'at least'} {total:.3g}"
        require_memory(n_bytes, f"a boundary-element model of {count} faces", f"{hint}; {REVOLVED}")
