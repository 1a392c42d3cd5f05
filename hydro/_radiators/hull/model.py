"""A hull and its ports, meshed and solved for any frequency."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._basics.accuracy import warn_accuracy
from ..._basics.caching import cached_property
from ..._basics.geometry import box_centre, diameter, enclosing_box
from ..._basics.immutable import read_only
from ..._basics.medium import Medium
from ..._basics.memory import require_memory
from ..._basics.types import Complexes, Floats, Indices
from ..layout import DRAWING_ROUNDING, SURFACE_TOLERANCE
from ..surfaces.reaction import Reaction
from ..surfaces.surface import require_radiating
from .equation import Equation
from .grading import with_strips
from .image import Image
from .linings import RIGID, SOFT, Linings, losses, slow_wavenumber
from .nearest import clearances, feet_of
from .ports import Ports
from .refinement import quartered, refined
from .solution import Solution, solved
from .solver import bytes_to_solve
from .surface import SHARP, Surface, lengths_of

EDGES_PER_WAVELENGTH = 6.0
# However long the wave, no edge is longer than the root of the hull's area over this.
_EDGES_ACROSS = 14
# Halving leaves faces of at most about this area, in squares of the edge allowed.
_FACE_AREA = 0.35
# A port that squeezes a gap of this share of its faces' size loses about 3 % of its reactance.
_NARROW = 0.1
# A circle of 18 sides lacks this share of its area.
_COARSE_RIM = 0.02
_KEPT_BYTES = 2**28
_LEAST_KR, _MOST_KR = 1e-9, 1e4
# For slow waves and for gaps by a plane, edges are at most so many times shorter than elsewhere.
_MOST_FINER = 4
# A line takes a strip for each of these that the step in |g| there, times its faces' size, passes.
_STRIP_STEPS = [0.3, 2.0, 10.0]
# A sharp edge has one strip, and two if it is nearly soft.
_EDGE_STEPS = [0.0, 2.0]
# Strips end in tiny faces, whose neighbours gain nothing from a rule finer than this.
_FINEST = 1
# Where a port squeezes water against a plane, faces are at most so many times the gap.
_GAP = 4
# With |g| of so many over an edge a lining is as good as soft, whatever waves it guides.
_AS_SOFT = 100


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
    return np.asarray(at_vertices[surface.faces].max(axis=1))


class Model:
    """Keeps its latest solutions, which are small beside the work that they cost."""

    def __init__(
        self,
        surface: Surface,
        ports: Ports,
        edges_per_wavelength: float,
        linings: Linings = RIGID,
        quarterings: int = 0,
    ) -> None:
        self.surface, self.ports, self.linings = surface, ports, linings
        self._quarterings = quarterings
        self._density = edges_per_wavelength
        self._fineness = edges_per_wavelength / EDGES_PER_WAVELENGTH
        self._area = float(surface.areas.sum())
        self.radius = math.sqrt(np.bincount(surface.shells, surface.areas).max() / (4 * math.pi))
        self._longest_edge = math.sqrt(self._area) / (_EDGES_ACROSS * self._fineness)
        self.origin = read_only(box_centre(surface.vertices))
        self._solutions: dict[Conditions, Solution] = {}

    @cached_property
    def sources(self) -> Floats:
        """Points that span all that radiates or scatters."""
        return np.vstack([self.surface.vertices, self.ports.free_places])

    @cached_property
    def outline(self) -> Floats:
        return read_only(enclosing_box(self.sources, 0))

    @cached_property
    def size(self) -> float:
        return diameter(self.sources)

    @cached_property
    def coarsest(self) -> Surface:
        """The mesh for the lowest frequencies."""
        return self._refined(self.surface, self._longest_edge, None)

    def finer(self) -> "Model":
        return Model(self.surface, self.ports, self._density, self.linings, self._quarterings + 1)

    def without_ports(self) -> "Model":
        return Model(self.surface, Ports(), self._density, self.linings)

    def conditions(self, frequency: float, medium: Medium, image: Image | None = None) -> Conditions:
        k = medium.wavenumber(frequency)
        return Conditions(k, self.linings.admittances(frequency, medium, self._unit(k)), image)

    def absorbs(self, conditions: Conditions) -> bool:
        return bool(losses(np.array(conditions.admittances, dtype=complex)).any())

    def require_radiating(self, soft: list[bool], frequency: float | None = None) -> None:
        """Refuse a port that lies in one of the linings that are `soft`."""
        if not any(soft) or (self.ports.have_impedance and self.linings.pistons == "rigid"):
            return
        faces, ports, shares = self._footprints
        silent = np.bincount(ports, shares * np.array(soft)[self.coarsest.lining_numbers[faces]], 1) > 0.01
        if silent.any():
            require_radiating(Reaction(0, 1), self.ports.name(int(silent.argmax())), frequency)

    def check(self, conditions: Conditions) -> None:
        """Refuse a frequency that cannot be solved, and warn of one that the mesh cannot serve."""
        wavenumber = conditions.wavenumber
        kr = wavenumber * float(np.abs(self.surface.vertices - self.origin).max())
        if conditions not in self._solutions:
            edges = self._lining_edges(conditions)[self.surface.lining_numbers]
            needed = float(self.surface.areas @ edges**-2.0) / _FACE_AREA
            self._require_room(wavenumber, max(needed, len(self.surface.faces)))
        if not _LEAST_KR <= kr <= _MOST_KR:
            raise ValueError(
                f"the hull has kR = {kr:.3g}, outside the range of {_LEAST_KR:g} to {_MOST_KR:g}: "
                "check the frequency and the units"
            )
        if self._density < EDGES_PER_WAVELENGTH:
            warn_accuracy(
                f"edges_per_wavelength is {self._density:g}: with faces and ports this coarse, "
                f"expect errors of about {1.5 / self._fineness**2:.0f} % or more"
            )
        sag = float(self.surface.sags @ self.surface.areas) / self._area
        if wavenumber * sag > 0.06:
            warn_accuracy(
                f"the mesh is coarse for this frequency: if its faces stand for a curved surface, "
                f"they lie about {sag:.2g} m inside it, {math.degrees(wavenumber * sag):.0f} "
                "degrees of phase, which splitting them cannot mend; export a finer mesh"
            )
        self._warn_of_rims()
        self._warn_of_gaps(wavenumber)
        if any(conditions.admittances):
            self._warn_of_slow_waves(conditions)
            self._warn_of_heights(conditions)

    def check_image(self, conditions: Conditions) -> None:
        assert conditions.image is not None
        faces, ports, shares = self._footprints
        gaps = conditions.image.gaps(self.coarsest, self.origin)[faces]
        if (dry := np.bincount(ports, shares * (gaps == 0), 1) > 0.01).any():
            raise ValueError(
                f"{self.ports.name(int(dry.argmax()))} lies against the plane, with no water "
                "before it: move the body off the plane, or leave those faces still"
            )
        if conditions.image.sign > 0:
            self._warn_of_squeezing(ports, shares, gaps, self._edge(conditions.wavenumber) / _MOST_FINER)

    def _warn_of_slow_waves(self, conditions: Conditions) -> None:
        k, edge = conditions.wavenumber, self._edge(conditions.wavenumber)
        for admittance in conditions.admittances:
            slow = slow_wavenumber(admittance, k)
            unresolved = self._edge(slow) < 0.75 * edge / _MOST_FINER
            if unresolved and abs(admittance) * edge < _AS_SOFT * self._fineness:
                warn_accuracy(
                    f"a springy surface guides waves about {abs(admittance) / k:.2g} times as slow as sound, which "
                    "are too short for the mesh: results near its seams and sources may be far "
                    "off; give the surface its real loss, or raise edges_per_wavelength"
                )
                return

    def _warn_of_heights(self, conditions: Conditions) -> None:
        if not len(places := self.ports.free_places):
            return
        feet = feet_of(self.surface, places)
        heights = lengths_of(places - feet.points)
        sizes = np.abs(self._admittances(self.surface, conditions)[feet.faces])
        errors = self.surface.sags[feet.faces] * sizes / (1 + sizes * heights)
        if errors.max() > 0.05:
            warn_accuracy(
                f"element {self.ports.free[errors.argmax()]} stands {heights[errors.argmax()]:.2g} m "
                "off a yielding surface: if the flat faces there stand for a curve, its field may "
                f"be {100 * errors.max():.0f} % off; export a finer mesh"
            )

    def _warn_of_rims(self) -> None:
        port = np.abs(self.ports.lost_shares).argmax()
        if abs(lost := self.ports.lost_shares[port]) > _COARSE_RIM:
            warn_accuracy(
                f"port {port} has a coarse rim: if that polygon stands for a curve, the port has "
                f"{100 * (1 - lost):.0f} % of its area, and its levels are off by about "
                f"{abs(20 * math.log10(1 - lost)):.1f} dB; export a mesh with 24 or more edges to "
                "a circle, or if the polygon is meant, with two or more to each of its sides"
            )

    def _warn_of_gaps(self, wavenumber: float) -> None:
        self._warn_of_squeezing(*self._in_gaps, self._edge(wavenumber))

    def _warn_of_squeezing(self, ports: Indices, shares: Floats, gaps: Floats, edge: float) -> None:
        narrow = gaps < _NARROW * edge
        if (squeezed := np.bincount(ports, shares * narrow, 1) > 0.1).any():
            port = squeezed.argmax()
            warn_accuracy(
                f"port {port} faces a gap of {gaps[ports == port].min():.2g} m, and the mesh is "
                "coarse beside it: its reactance and the pressure in the gap may be far too low; "
                "raise edges_per_wavelength until they settle, or close the gap"
            )

    @cached_property
    def _in_gaps(self) -> tuple[Indices, Floats, Floats]:
        """If any gap is narrow, each moving face's port, its share of that port, and its gap."""
        mesh = self.coarsest
        gaps = clearances(mesh, _NARROW * mesh.longest)
        if np.isinf(gaps).all():
            return np.empty(0, np.intp), np.empty(0), np.empty(0)
        faces, ports, shares = self._footprints
        return ports, shares, gaps[faces]

    @cached_property
    def _footprints(self) -> tuple[Indices, Indices, Floats]:
        """Each moving face of the coarsest mesh, its port, and its share of that port."""
        faces, ports, values = self.ports.shares(self.coarsest)
        return faces, ports, np.abs(values.mean(axis=1)) * self.coarsest.areas[faces] / self.ports.areas[ports]

    def solution(self, conditions: Conditions) -> Solution:
        if (found := self._solutions.get(conditions)) is None:
            mesh = self.mesh(conditions)
            found = solved(self.equation(mesh, conditions), mesh, self.ports, self.origin)
            n_bytes = found.densities.nbytes + 3 * found.inertias.nbytes + 1000 * len(mesh.faces)
            room = _KEPT_BYTES // n_bytes
            kept = list(self._solutions.items())[-room:] if room else []
            self._solutions = dict(kept) | {conditions: found}
        return found

    def equation(self, mesh: Surface, conditions: Conditions) -> Equation:
        k, _, image = conditions
        unit = self._unit(k)
        return Equation(
            replace(mesh, vertices=(mesh.vertices - self.origin) / unit),
            unit,
            k * unit,
            self._admittances(mesh, conditions) * unit,
            None if image is None else image.scaled(unit),
            _FINEST if self._has_strips(conditions) else 3,
        )

    def mesh(self, conditions: Conditions) -> Surface:
        wavenumber = conditions.wavenumber
        mesh, edge = self.coarsest, self._edge(wavenumber)
        if edge < self._longest_edge or any(conditions.admittances) or conditions.image:
            mesh = self._refined(mesh, edge, conditions)
        if self._has_strips(conditions):
            mesh = self.ports.outlined(mesh)
            counts = self._strip_counts(mesh, conditions)
            mesh = with_strips(mesh, counts, partial(self._require_room, wavenumber))
        self._require_room(wavenumber, len(mesh.faces), finished=True)
        for _ in range(self._quarterings):
            mesh = quartered(mesh)
        return mesh.in_spatial_order()

    def _unit(self, wavenumber: float) -> float:
        return min(1 / wavenumber, self.radius)

    def _admittances(self, mesh: Surface, conditions: Conditions) -> Complexes:
        """Give each face's g in 1/m; a soft one's is finite."""
        table = np.array(conditions.admittances, dtype=complex)
        table[np.isinf(table)] = SOFT / self._unit(conditions.wavenumber)
        admittances = table[self.linings.wetted(mesh)]
        if conditions.image is not None:
            admittances[conditions.image.dry(mesh, self.origin)] = 0
        return admittances

    def _edge(self, wavenumber: float) -> float:
        return min(self._longest_edge, 2 * math.pi / (wavenumber * self._density))

    def _lining_edges(self, conditions: Conditions) -> Floats:
        k, edge = conditions.wavenumber, self._edge(conditions.wavenumber)
        edges = np.array([self._edge(slow_wavenumber(g, k)) for g in conditions.admittances])
        # Faces that cannot follow a wave gain nothing by coming closer to it.
        return np.where(edges < 0.75 * edge / _MOST_FINER, edge, np.maximum(edges, edge / _MOST_FINER))

    def _refined(self, surface: Surface, edge: float, conditions: Conditions | None) -> Surface:
        wavenumber = 0.0 if conditions is None else conditions.wavenumber
        self._require_room(wavenumber, len(surface.faces))
        limits = partial(self._limits, edge=edge, conditions=conditions)
        return refined(surface, limits, partial(self._require_room, wavenumber))

    def _limits(self, mesh: Surface, edge: float, conditions: Conditions | None) -> Floats:
        limits = self.ports.limits(mesh, edge, self._fineness)
        if conditions is not None and any(conditions.admittances):
            sizes = np.abs(self._admittances(mesh, conditions))
            limits = np.minimum(limits, self.ports.yielding_limits(mesh, edge, self._fineness, sizes))
            limits = np.minimum(limits, self._lining_edges(conditions)[self.linings.wetted(mesh)])
        if conditions is not None and (image := conditions.image) and self._squeezes(image, edge):
            gaps = image.gaps(mesh, self.origin)
            needed = np.maximum(_GAP * gaps / self._fineness, edge / _MOST_FINER)
            limits = np.minimum(limits, np.where(gaps > 0, needed, edge))
        return limits

    def _squeezes(self, image: Image, edge: float) -> bool:
        """A narrow gap by the plane needs finer faces only if a port moves its water."""
        gaps = image.gaps(self.coarsest, self.origin)[self._footprints[0]]
        return bool((_GAP * gaps < edge * self._fineness).any())

    def _has_strips(self, conditions: Conditions) -> bool:
        return any(conditions.admittances) or len(self.ports.free) == len(self.ports.areas)

    def _strip_counts(self, mesh: Surface, conditions: Conditions) -> Indices:
        """Fields are singular where the lining changes, at a yielding port's rim and at edges."""
        own = np.repeat(self._admittances(mesh, conditions), 3)
        other, labels = own[mesh.twins], np.repeat(mesh.labels, 3)
        sizes = np.repeat(2 * mesh.areas, 3) / mesh.lengths
        most = np.maximum(np.abs(own), np.abs(other)) * sizes
        steps = np.where(labels != labels[mesh.twins], most, np.abs(own - other) * sizes)
        at_edges = np.searchsorted(_EDGE_STEPS, most, "right") * (mesh.bends >= SHARP)
        return np.maximum(np.searchsorted(_STRIP_STEPS, steps), at_edges)

    def _require_room(self, wavenumber: float, n_faces: float, *, finished: bool = False) -> None:
        """Splitting stops as soon as the faces cannot fit, so their count may be far from final."""
        extent = float(np.ptp(self.surface.vertices, axis=0).max())
        if n_faces <= len(self.surface.faces):
            hint = "export a coarser mesh, since hydro splits faces but never merges them"
        elif not wavenumber:
            hint = (
                "small elements and long thin faces need this many at any frequency; use fewer "
                "elements, a coarser mesh or a lower edges_per_wavelength"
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
        n_faces = n_faces * 4**self._quarterings
        n_bytes = bytes_to_solve(n_faces, len(self.ports.areas))
        if not finished:
            hint = f"the finished mesh needs at least that, and maybe many times more; {hint}"
        count = f"{'about' if finished else 'at least'} {n_faces:.3g}"
        require_memory(n_bytes, f"a boundary-element model of {count} faces", hint)
