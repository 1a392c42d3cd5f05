"""The far and near fields of a solved hull."""

from functools import partial
from typing import Any

import numpy as np

from hydro_core import boundary_fields, phase_matrix

from ..._basics.memory import require_memory
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.choice import Request, only_method
from ..._operators.linear_map import FieldMap
from ..._operators.patterns.phase_sum import PhaseSum
from ..._operators.structure.point_set import PointSet
from .model import surface_slacks
from .nearest import feet_of
from .rules import THREE_NODES
from .solution import Solution
from .surface import Surface, lengths_of, place

_BLOCK = 2**19  # complex numbers at a time
_FEW_BEAMS = 6


def hats_at_nodes(surface: Surface) -> tuple[Floats, Any]:
    """Give three nodes on each face, and the sparse (V, 3F) that integrates hats times values."""
    from scipy.sparse import csr_array

    places = (
        np.repeat(surface.faces, 3, axis=0).ravel(),
        np.repeat(np.arange(surface.faces.size), 3),
    )
    weights = THREE_NODES * (surface.areas[:, None, None] / 3)
    return (THREE_NODES @ surface.corners).reshape(-1, 3), csr_array((weights.ravel(), places))


class Nodes:
    """The layers as three point sources to a face, and after them the points that stand off."""

    def __init__(self, solution: Solution) -> None:
        from scipy.sparse import csr_array

        surface, shares, free = solution.surface, solution.shares, solution.free_ports
        self.solution, (points, self.of_basis) = solution, hats_at_nodes(surface)
        count = len(points) + len(free)
        self.of_basis.resize(len(surface.vertices), count)
        self.point_set = PointSet(np.vstack([points, solution.free_places]), np.zeros(3))
        self.tilts = np.zeros((count, 3))
        self.tilts[: len(points)] = solution.wavenumber * np.repeat(surface.normals, 3, axis=0)
        strengths = -2 * shares.values @ THREE_NODES * (surface.areas[shares.faces, None] / 3)
        places = (
            np.append(np.repeat(shares.ports, 3), free),
            np.append(3 * shares.faces[:, None] + np.arange(3), np.arange(len(points), count)),
        )
        strengths = np.append(strengths, np.full(len(free), -(solution.unit**-2)))
        self.of_ports = csr_array((strengths, places), (len(solution.densities), count))


class FarField(FieldMap):
    """F(u) = factor ∫ (μ (1 + kl u·n) - 2θw) exp(+jk u·y) dS."""

    def __init__(self, nodes: Nodes, units: Floats, factor: complex) -> None:
        self._nodes, self._units, self._factor = nodes, units, factor
        self.shape = (len(units), len(nodes.solution.densities))

    def radiate(self, weights: Complexes, request: Request) -> Complexes:
        if request.method == "auto" and len(weights) > _FEW_BEAMS:
            only_method("pattern", "direct", request)
            return self._by_rows(weights)
        nodes, count = self._nodes, len(weights)
        layer = np.asarray((weights @ nodes.solution.densities) @ nodes.of_basis)
        monopoles = layer + np.asarray(weights @ nodes.of_ports)
        strengths = [monopoles, *(layer * tilt for tilt in nodes.tilts.T)]
        sums = PhaseSum(nodes.point_set, nodes.solution.wavenumber, self._units, self._factor)
        # One of the four sums may cancel where the field does not.
        levels = partial(np.tile, np.abs(self._factor * layer).sum(axis=1), 4)
        parts = sums.radiate(np.concatenate(strengths), request._replace(levels=levels))
        parts = parts.reshape(4, count, -1)
        return parts[0] + np.einsum("abm,ma->bm", parts[1:], self._units)

    def apply_paired(self, weights: Complexes) -> Complexes:
        return (self.matrix().reshape(len(weights), -1, self.shape[1]) @ weights[..., None])[..., 0]

    def matrix(self) -> Complexes:
        self._require_room(copies=2)
        count = self.shape[1]
        few = count <= _FEW_BEAMS
        return (self.apply(np.eye(count, dtype=complex)) if few else self._by_rows(None)).T.copy()

    def _by_rows(self, weights: Complexes | None) -> Complexes:
        """Radiate each basis function once, for many beams or, without weights, for every port."""
        nodes, solution = self._nodes, self._nodes.solution
        densities = solution.densities if weights is None else weights @ solution.densities
        fields = np.empty((len(densities), self.shape[0]), dtype=complex)
        for rows in chunks(self.shape[0], max(32, _BLOCK // len(nodes.tilts))):
            units = self._units[rows]
            waves = phase_matrix(units, nodes.point_set.points, solution.wavenumber)
            direct = nodes.of_ports @ waves
            waves *= 1 + nodes.tilts @ units.T
            fields[:, rows] = densities @ (nodes.of_basis @ waves)
            fields[:, rows] += direct if weights is None else weights @ direct
        return fields * self._factor


def near_field(solution: Solution, points: Floats, origin: Floats, hull: Surface) -> Complexes:
    """Give the layers (M, P) at points in m. Those just inside `hull` are put on it."""
    surface, count, n_ports = solution.surface, len(points), len(solution.densities)
    require_memory(
        16.0 * count * n_ports, f"a complex matrix of {count} x {n_ports}", "use fewer elements"
    )
    layers = partial(
        boundary_fields, surface.vertices, surface.faces, solution.shares, n_ports,
        solution.wavenumber,
    )  # fmt: skip
    scaled = (points - origin) / solution.unit

    def lifted(rows: Indices) -> Floats:
        """Give points just outside the faces nearest to these."""
        feet = feet_of(surface, scaled[rows])
        depths = lengths_of(feet.points - scaled[rows]) * solution.unit
        if (deep := depths > surface_slacks(hull)[feet_of(hull, points[rows]).faces]).any():
            first = rows[deep.argmax()]
            raise ValueError(
                f"points: point {first}, {place(points[first])}, is "
                f"{depths[deep.argmax()]:.4g} m inside the body: field points must be in the water"
            )
        widths = (surface.areas / surface.longest)[feet.faces, None]
        inward = 1e-4 * (surface.centres[feet.faces] - feet.points)
        return feet.points + inward + 1e-6 * widths * surface.normals[feet.faces]

    matrix = np.empty((count, n_ports), dtype=complex)
    for rows in chunks(count, max(64, _BLOCK // len(surface.vertices))):
        basis, ports, windings = layers(scaled[rows])
        if len(inside := np.flatnonzero(~(np.abs(windings) < 0.01))):
            basis[inside], ports[inside], _ = layers(lifted(rows.start + inside))
        matrix[rows] = basis @ solution.densities.T - 2 * ports
        matrix[rows, solution.free_ports] -= _free_waves(solution, scaled[rows], rows.start)
    return matrix


def _free_waves(solution: Solution, points: Floats, first: int) -> Complexes:
    ranges = lengths_of(points[:, None] - solution.free_places)
    if (on_source := ranges < 1e-12).any():
        point, source = np.argwhere(on_source)[0]
        raise ValueError(
            f"points: point {first + point} lies on element {solution.free_ports[source]}, where "
            "the pressure is infinite"
        )
    return np.exp(-1j * solution.wavenumber * ranges) / (4 * np.pi * solution.unit**2 * ranges)
