"""Pulsating spheres and points among spheres that scatter, at one frequency."""

from __future__ import annotations

import copy
import math
from functools import partial
from typing import cast

import numpy as np

from ..._basics.accuracy import Accuracy
from ..._basics.caching import Latest, cached_property
from ..._basics.medium import Medium
from ..._basics.memory import require_memory
from ..._basics.types import Complexes, Flags, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..._operators.composed import Expanded, RowSum
from ..._operators.linear_map import LinearMap, Matrix, Operator
from ..elements import PulsatingSphere
from ..layout import Layout
from ..monopole import Monopole
from ..mounting import ArrayRadiator, point_has_no_impedance
from ..near.paths import Paths
from ..outlines import element_outlines
from ..protocol import Radiator, far_field_resistance
from .hosts import Host, absorbed
from .multipoles import FarWaves, Multipoles
from .placement import ClusterMounting
from .response import Radiating, Resistance, Response
from .scene import Scene
from .truncation import CAUSE, WARN_AT, Cluster, Truncated, warn_if_truncated

_UNIT_BALL = element_outlines(
    Layout(np.zeros((1, 3)), (PulsatingSphere(1.0),), np.zeros(1, dtype=np.intp), None, None)
)


class ClusterRadiator(ArrayRadiator):
    """Nothing is solved before the first question. With a `scene`, it is that of the images."""

    _mounting: ClusterMounting

    def __init__(
        self,
        mounting: ClusterMounting,
        frequency: float,
        medium: Medium,
        scene: Scene | None = None,
    ) -> None:
        super().__init__(mounting, frequency, medium)
        self._scene = scene or mounting.scene
        self._cluster = Cluster(self._scene, frequency, medium)
        self.absorbs, self.scattering_radius = self._cluster.absorbs, float(self._scene.radii.max())
        # The hosts refuse a point that lies in a soft surface.
        self._hosts = [
            Host(
                self._cluster,
                sphere,
                ports,
                own.radiator(frequency, medium._lossless),
                mounting.centres[sphere],
            )
            for sphere, ports, own in mounting.hosts
        ]
        self._sources = [Monopole(self._k, self._rho_c, kind.reach) for kind in self._layout.kinds]
        far_fields = np.array([source.far_factor(self.origin) for source in self._sources])
        strengths = far_fields * self._k * math.sqrt(4 * math.pi) / (1j * self._rho_c)
        self._strengths = strengths[self._layout.kind_of]
        # Copies of the radiator share these.
        self._solved: Latest[Radiating] = Latest()
        self._near: Latest[tuple[Response, float]] = Latest()

    @cached_property
    def accuracy(self) -> Accuracy:  # type: ignore[override]
        return Accuracy(self._cluster.for_ports.error, self._cluster.force_error(), CAUSE)

    @property
    def _radiating(self) -> Radiating:
        def solve() -> Radiating:
            truncated = self._cluster.for_ports
            warn_if_truncated(truncated.error, "the field")
            orders = self._cluster.radiating_orders(truncated)
            response = self._response(truncated)
            return Radiating(response, response.waves, orders, self._rho_c / self._k)

        return self._solved.of((), solve)

    @property
    def _base(self) -> Response:
        return cast(Response, self._radiating.response)

    def _response(self, truncated: Truncated) -> Response:
        return Response(self._cluster, truncated, self._strengths)

    def with_image(self, normal: Floats, point: Floats, sign: float) -> Radiator | None:
        if self._scene.sign:
            return None
        scene = self._mounting.beside(normal, point, sign)
        return ClusterRadiator(self._mounting, self.frequency, self.medium, scene)

    def in_water(self, points: Floats, margin: float = 0.0) -> Flags:
        return self._mounting.in_water(points, margin)

    def face_outlines(self) -> list[tuple[Floats, Indices]]:
        radii = self._layout.half_sizes[:, :1, None]
        faces = self.positions[:, None] + (radii * _UNIT_BALL if radii.any() else 0)
        return [(faces, np.arange(len(faces)))]

    def _far_field(self, units: Floats) -> LinearMap:
        radiating = self._radiating
        return Expanded(FarWaves(radiating.waves, units @ self._scene.axes.T), radiating)

    @property
    def _paths(self) -> Paths:
        """An echo that goes d further is about a/d as strong, and each sphere sends one."""
        return Paths(self.positions, detour=float(np.linalg.norm(self._scene.radii)))

    def _near_field(self, points: Floats) -> LinearMap:
        radii = self._scene.radii
        # Gaps are rounded down to a power of two, so that like points share a solution.
        gaps = np.clip(self._mounting.ranges_to(points) / radii - 1, 1e-9, 1e6)
        ranges = radii * (1 + np.where(gaps < 1 / 16, 0, 2 ** np.floor(np.log2(gaps))))
        response, error = self._near.of(tuple(ranges.tolist()), partial(self._up_to, ranges))
        places, waves = self._k * self._scene.local(points), response.waves
        shape = len(points), len(waves)
        at_points = RowBlocks(shape, lambda rows: waves.at(places[rows]))
        if error > WARN_AT:  # somewhere at these ranges, but perhaps not at these points
            error = min(error, _share_of_top_degrees(at_points, response))
        warn_if_truncated(error, "the near field this close to them")
        field = Expanded(at_points, response)
        terms: list[tuple[Complexes, LinearMap]] = [(np.full(len(points), self._rho_c), field)]
        if self._hosts:
            tails = partial(self._hosted_tails, response.spheres, points)
            terms.append((np.ones(len(points)), RowBlocks(field.shape, tails)))
        return RowSum(terms)

    def _up_to(self, ranges: Floats) -> tuple[Response, float]:
        truncated = self._cluster.for_ranges(ranges)
        same = truncated.system is self._cluster.for_ports.system
        return self._base if same else self._response(truncated), truncated.error

    def _hosted_tails(self, spheres: Multipoles, points: Floats, rows: Indices) -> Complexes:
        tails = np.zeros((len(rows), len(self.positions)), dtype=complex)
        for host in self._hosts:
            tails[:, host.ports] = host.missing_pressures(spheres, points[rows])
        return tails

    def _resistance(self) -> LinearMap:
        return Resistance(
            self._radiating, self._rho_c, partial(far_field_resistance, copy.copy(self))
        )

    def port_resistance(self) -> Operator:
        if not self.absorbs or not len(self._scene.points):
            return super().port_resistance()
        spheres, count = self._base.spheres, len(self.positions)
        require_memory(64.0 * count * len(spheres), "the absorbed power", "use fewer elements")
        amplitudes = self._base.apply(np.eye(count, dtype=complex))[:, : len(spheres)]
        matrix = absorbed(amplitudes, spheres.spread(self._cluster.modes.losses))
        matrix *= self._rho_c / self._k**2
        matrix += self.resistance().matrix()
        for host in (host for host in self._hosts if host.alone.absorbs):
            matrix[np.ix_(host.ports, host.ports)] += host.missing_absorption(spheres)
        return matrix

    def _impedance(self) -> LinearMap:
        if len(self._scene.points):
            raise point_has_no_impedance()
        own = np.array([source.self_impedance for source in self._sources])[self._layout.kind_of]
        unit = self._rho_c / self._k**2
        truncated = self._cluster.for_forces()
        warn_if_truncated(truncated.error, "the impedances")
        matrix = self._response(truncated).mutual_impedances(np.abs(own) / unit)
        matrix *= unit
        np.einsum("ii->i", matrix)[:] += own
        return Matrix(matrix)


def _share_of_top_degrees(at_points: LinearMap, response: Response) -> float:
    """Give about the error of a near field, for ports of random phase."""
    waves, phases = response.waves, np.random.default_rng(0).random((2, response.shape[1]))
    amplitudes = response.apply(np.exp(2j * np.pi * phases))
    top = amplitudes * (2 * waves.degrees > waves.orders[waves.owners] + 1)
    whole, part = np.abs(at_points.apply(np.vstack([amplitudes, top]))).reshape(2, -1).max(axis=1)
    return float(part / whole)
