"""A hull and its ports, meshed and solved for any frequency."""

import math
from functools import partial

import numpy as np

from ..._basics.accuracy import warn_accuracy
from ..._basics.caching import cached_property
from ..._basics.geometry import box_centre, diameter, enclosing_box
from ..._basics.immutable import read_only
from ..._basics.memory import require_memory
from ..._basics.types import Floats, Indices
from ..layout import DRAWING_ROUNDING, SURFACE_TOLERANCE
from .nearest import clearances
from .ports import Ports
from .refinement import quartered, refined
from .solution import Solution, bytes_to_solve, solved
from .surface import Surface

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
        self, surface: Surface, ports: Ports, edges_per_wavelength: float, quarterings: int = 0
    ) -> None:
        self.surface, self.ports, self._quarterings = surface, ports, quarterings
        self._density = edges_per_wavelength
        self._fineness = edges_per_wavelength / EDGES_PER_WAVELENGTH
        self._area = float(surface.areas.sum())
        self.radius = math.sqrt(np.bincount(surface.shells, surface.areas).max() / (4 * math.pi))
        self._longest_edge = math.sqrt(self._area) / (_EDGES_ACROSS * self._fineness)
        self.origin = read_only(box_centre(surface.vertices))
        self._solutions: dict[float, Solution] = {}

    @cached_property
    def outline(self) -> Floats:
        return read_only(enclosing_box(self.surface.vertices, 0))

    @cached_property
    def size(self) -> float:
        return diameter(self.surface.vertices)

    @cached_property
    def coarsest(self) -> Surface:
        """The mesh for the lowest frequencies."""
        return self._refined(self.surface, self._longest_edge, 0)

    def finer(self) -> "Model":
        return Model(self.surface, self.ports, self._density, self._quarterings + 1)

    def check(self, wavenumber: float) -> None:
        """Refuse a frequency that cannot be solved, and warn of one that the mesh cannot serve."""
        kr = wavenumber * float(np.abs(self.surface.vertices - self.origin).max())
        if wavenumber not in self._solutions:
            needed = self._area / (_FACE_AREA * self._edge(wavenumber) ** 2)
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
        ports, shares, gaps = self._in_gaps
        narrow = gaps < _NARROW * self._edge(wavenumber)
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
        faces, ports, values = self.ports.shares(mesh)
        shares = values.mean(axis=1) * mesh.areas[faces] / self.ports.areas[ports]
        return ports, shares, gaps[faces]

    def solution(self, wavenumber: float) -> Solution:
        if (found := self._solutions.get(wavenumber)) is None:
            mesh = self.mesh(wavenumber)
            found = solved(mesh, self.ports, wavenumber, self.origin, self.radius)
            n_bytes = found.densities.nbytes + found.inertias.nbytes + 1000 * len(mesh.faces)
            room = _KEPT_BYTES // n_bytes
            kept = list(self._solutions.items())[-room:] if room else []
            self._solutions = dict(kept) | {wavenumber: found}
        return found

    def mesh(self, wavenumber: float) -> Surface:
        mesh, edge = self.coarsest, self._edge(wavenumber)
        if edge < self._longest_edge:
            mesh = self._refined(mesh, edge, wavenumber)
        self._require_room(wavenumber, len(mesh.faces), finished=True)
        for _ in range(self._quarterings):
            mesh = quartered(mesh)
        return mesh.in_spatial_order()

    def _edge(self, wavenumber: float) -> float:
        return min(self._longest_edge, 2 * math.pi / (wavenumber * self._density))

    def _refined(self, surface: Surface, edge: float, wavenumber: float) -> Surface:
        limits = partial(self.ports.limits, edge=edge, fineness=self._fineness)
        self._require_room(wavenumber, len(surface.faces))
        return refined(surface, limits, partial(self._require_room, wavenumber))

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
