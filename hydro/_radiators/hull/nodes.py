"""A mesh's layers as three point sources to a face, and their far field."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from hydro_core import build_info, phase_matrix

from ..._basics.caching import cached_property
from ..._basics.progress import steps
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats
from ..._operators import costs
from ..._operators.choice import MethodUsed, Request, methods_used, only_method, record
from ..._operators.patterns.phase_sum import PhaseSum, seconds_for
from ..._operators.patterns.summation import Summation
from ..._operators.patterns.waves import Waves
from ..._operators.structure.point_set import PointSet
from .ports import NO_SHARES, Shares
from .rules import THREE_NODES
from .surface import Surface

_BLOCK = 2**19  # complex numbers at a time
_FEW_BEAMS = 6
_PART = 2**17  # faces whose far field is one sum
_WORTH_CHOOSING = 0.5  # seconds


class Nodes:
    def __init__(self, surface: Surface, shares: Shares = NO_SHARES, n_ports: int = 0) -> None:
        from scipy.sparse import csr_array

        self.surface, count = surface, surface.faces.size
        # These two are sparse, (3F, V) and (3F, P): a hat's or a port's strengths at the nodes.
        self.of_hats: Any = csr_array(
            (
                (THREE_NODES * (surface.areas[:, None, None] / 3)).ravel(),
                np.repeat(surface.faces.astype(np.intc), 3, axis=0).ravel(),
                np.arange(0, 3 * count + 1, 3, dtype=np.intc),
            ),
            (count, len(surface.vertices)),
        )
        strengths = shares.values @ THREE_NODES * (surface.areas[shares.faces, None] / 3)
        places = ((3 * shares.faces[:, None] + np.arange(3)).ravel(), np.repeat(shares.ports, 3))
        self.of_ports: Any = csr_array((strengths.ravel(), places), (count, n_ports)).tocsc()

    def points(self) -> Floats:
        return (THREE_NODES @ self.surface.vertices.take(self.surface.faces, axis=0)).reshape(-1, 3)

    def normals(self) -> Floats:
        return np.repeat(self.surface.normals, 3, axis=0)

    @cached_property
    def point_set(self) -> PointSet:
        return PointSet(self.points(), np.zeros(3))

    def far_field(
        self,
        wavenumber: float,
        densities: Complexes,
        weights: Any,
        units: Floats,
        request: Request,
    ) -> Complexes:
        """Give ∫ (μ (1 + k u·n) - 2w) exp(+jk u·y) dS, shape (B, M).

        The `weights` (B, P) of the ports' w may be sparse.
        """
        count, n_nodes = len(densities), self.surface.faces.size
        if request.method == "auto" and count > _FEW_BEAMS:
            by_rows = len(units) * (8 * costs.PASS * n_nodes + costs.blas(4 * densities.size))
            one = np.broadcast_to(1j, (4, n_nodes))
            job = Summation(self.point_set, Waves(units, wavenumber), one, request)
            if by_rows < _WORTH_CHOOSING or by_rows < count * seconds_for(job):
                only_method("pattern", "direct", request)
                return self._by_rows(wavenumber, densities, weights, units)
        fields = np.empty((count, len(units)), dtype=complex)
        for beams in steps(list(chunks(count, _BLOCK // n_nodes)), "far fields"):
            layers = real_product(self.of_hats, densities[beams])
            monopoles = layers - 2 * (weights[beams] @ self.of_ports.T)
            # One of the four sums may cancel where the field does not.
            levels = partial(np.tile, np.abs(layers).sum(axis=1), 4)
            own = request._replace(levels=levels)
            of_part = partial(
                self._field_of_part, self.point_set, wavenumber, monopoles, layers, units, own
            )
            fields[beams] = _total(of_part, list(chunks(len(self.surface.faces), _PART)))
        return fields

    def _field_of_part(
        self,
        points: PointSet,
        wavenumber: float,
        monopoles: Complexes,
        layers: Complexes,
        units: Floats,
        request: Request,
        faces: slice,
    ) -> Complexes:
        own = slice(3 * faces.start, 3 * faces.stop)
        if faces.stop - faces.start < len(self.surface.faces):
            points = PointSet(points.points[own], points.origin)
        tilts = wavenumber * np.repeat(self.surface.normals[faces].T, 3, axis=1)
        strengths = np.vstack([monopoles[:, own], *(layers[:, own] * tilt for tilt in tilts)])
        sums = PhaseSum(points, wavenumber, units, 1).radiate(
            np.ascontiguousarray(strengths), request
        )
        sums = sums.reshape(4, len(layers), -1)
        return np.asarray(sums[0] + np.einsum("abm,ma->bm", sums[1:], units))

    def _by_rows(
        self, wavenumber: float, densities: Complexes, weights: Any, units: Floats
    ) -> Complexes:
        """Radiate each basis function once, for many beams."""
        fields = np.empty((len(densities), len(units)), dtype=complex)
        for rows in steps(list(chunks(len(units), self.waves_at_a_time(32))), "far fields"):
            of_hats, of_ports = self.basis_fields(wavenumber, units[rows])
            fields[:, rows] = densities @ of_hats + weights @ of_ports
        return fields

    def basis_fields(self, wavenumber: float, units: Floats) -> tuple[Complexes, Complexes]:
        """Give that far field for each hat, (V, M), and for each port's w, (P, M)."""
        waves = phase_matrix(units, self.point_set.points, wavenumber)
        of_ports = -2 * (self.of_ports.T @ waves)
        by_faces = waves.reshape(-1, 3, len(units))
        by_faces *= (1 + wavenumber * self.surface.normals @ units.T)[:, None]
        return real_product(self.of_hats.T, waves.T).T, of_ports

    def waves_at_a_time(self, wanted: int) -> int:
        """Give at least so many if memory easily holds their values at all the nodes."""
        n_nodes = self.surface.faces.size
        return max(1, _BLOCK // n_nodes, min(wanted, 16 * _BLOCK // n_nodes))


def _total(of_part: Callable[[slice], Complexes], parts: list[slice]) -> Complexes:
    """A transform runs on one thread, so parts run side by side, and are added up in order."""
    if len(parts) == 1:
        return of_part(parts[0])
    pool = ThreadPoolExecutor(int(build_info()["threads"]))
    try:
        others = pool.map(partial(_with_methods, of_part), parts)
        results = list(steps(others, "far fields", len(parts)))
    finally:
        pool.shutdown(cancel_futures=True)
    for used in dict.fromkeys(used for _, methods in results for used in methods):
        record(used.job, used.method, used.detail)
    return np.asarray(sum(field for field, _ in results))


def _with_methods(
    of_part: Callable[[slice], Complexes], part: slice
) -> tuple[Complexes, list[MethodUsed]]:
    with methods_used() as used:
        return of_part(part), used


def real_product(matrix: Any, rows: Complexes) -> Complexes:
    """Give rows @ matrix.T for a real sparse matrix, which SciPy would first make complex."""
    columns = np.ascontiguousarray(rows.T, dtype=complex)
    return np.asarray(matrix @ columns.view(float)).view(complex).T
