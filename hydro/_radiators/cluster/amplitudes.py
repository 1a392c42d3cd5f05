"""How large each degree's waves are, and so what it costs to leave them out.

By reciprocity, leaving out a wave costs the amplitude that the source gives it, times the one that
the observer would give it as a source. What the ports cause directly is known for every degree.
What the other spheres add is measured on a trial solution, and continued past its orders. Tables
have the axes (sphere, degree), and are for sources whose own wave has the amplitude 1.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.types import Floats, Indices
from .modes import Modes, log_hankels
from .scene import Scene


class Weights(NamedTuple):
    costs: Floats  # of leaving a degree out
    pairs: Floats  # (2, sphere, degree): the source's amplitudes and the observer's


class Amplitudes:
    """`echoes` (2, sphere, degree) are what the spheres add for a port, and for a plane wave."""

    def __init__(self, scene: Scene, k: float, modes: Modes) -> None:
        self.scene, self.k, self._count = scene, k, modes.steps.shape[1]
        self.absorbs = bool(modes.losses.any())
        self._log_plane = modes.log_scales + np.log(2 * np.arange(self._count) + 1) / 2
        self.plane = np.exp(self._log_plane)  # the amplitudes that a plane wave causes

    def _log_sizes(self, distances: Floats) -> Floats:
        """Give the amplitudes that a point source at these distances (..., K) causes."""
        return self._log_plane + log_hankels(self.k * distances, self._count)

    @cached_property
    def _from_ports(self) -> tuple[Floats, Floats]:
        """Give the amplitudes from a point that the sphere hosts, and from all other ports."""
        ranges, squares = self.scene.hosted_ranges, np.zeros_like(self.plane)
        hosted = np.zeros_like(self.plane)
        if (hosts := np.isfinite(ranges)).any():
            hosted = np.exp(self._log_sizes(np.where(hosts, ranges, self.scene.radii)))
        for distances, counts in zip(*(part.T for part in self.scene.nearest_ports), strict=True):
            squares += counts[:, None] * np.exp(2 * self._log_sizes(distances))
        return hosted * hosts[:, None], np.sqrt(squares)

    @cached_property
    def guess(self) -> Floats:
        """The echoes are about as strong as the direct waves times the spheres' far fields."""
        direct = self._from_ports[1] if len(self.scene.ports) else 0 * self.plane
        strength = np.minimum(2 * (direct * self.plane).max(axis=1, keepdims=True), 1.5)
        return strength * np.array([direct, self.plane])

    def force_weights(self, echoes: Floats) -> Weights:
        """A port observes against its own impedance or, if it is a point, its resistance.

        A sphere's own answer to a point that it hosts is summed apart, to any order.
        """
        scene, hosted, rest = self.scene, self._from_ports[0], self._from_ports[1] + echoes[0]
        ka = self.k * scene.radii[scene.sphere_of].max()
        share = float(self.absorbs) if len(scene.points) else ka / math.hypot(1, ka)
        sent = hosted + rest
        in_phase = max(math.sqrt(len(sent)) / 5, 1)  # what many distant pairs may add up to
        return Weights(share * rest * (sent + hosted), np.array([sent, in_phase * share * sent]))

    def far_weights(self, echoes: Floats) -> Weights:
        far = self.plane + echoes[1]
        everywhere = math.sqrt(len(far))  # a plane wave strikes all the spheres alike
        if not len(self.scene.ports):
            far = far / self.plane.max()
            return Weights(everywhere * far * far, np.array([far, everywhere * far]))
        costs, (sent, heard) = self.force_weights(echoes)
        costs = costs + math.sqrt(everywhere) * sent * far
        return Weights(costs, np.array([sent, heard + everywhere * far]))

    def near_weights(self, ranges: Floats, echoes: Floats) -> Weights:
        """A field point observes against the pressure that comes to it from the nearest source."""
        (costs, (sent, heard)), hosted = self.far_weights(echoes), self._from_ports[0]
        spreading = self.k * (ranges + self._singular_ranges)[:, None]
        near = spreading * np.exp(self._log_sizes(ranges))
        beyond = spreading * np.exp(self._log_sizes(np.maximum(ranges, self.scene.neighbours[0])))
        rest = self._from_ports[1] + echoes[0]
        return Weights(costs + rest * near + hosted * beyond, np.array([sent, heard + near]))

    @cached_property
    def _singular_ranges(self) -> Floats:
        """The distance from each centre to the nearest place from which sound seems to come."""
        scene = self.scene
        ranges = np.where(np.isfinite(scene.hosted_ranges), *scene.neighbours)
        return np.minimum(ranges, scene.nearest_ports[0][:, 0]) if len(scene.ports) else ranges

    @cached_property
    def _log_envelope(self) -> Floats:
        return self._log_sizes(self._singular_ranges)

    def continued(self, measured: Floats, orders: Indices) -> Floats:
        """Let amplitudes fall as those of the nearest singularity, times a fitted power of n.

        Truncation lowers the top degrees, and symmetry may cancel every other one.
        """
        ratios = np.log(np.maximum(measured, 1e-300)) - self._log_envelope
        spheres, degrees = np.arange(len(orders)), np.arange(self._count)
        low, high = orders // 2, orders - orders // 4
        first, last = (
            np.maximum(ratios[:, spheres, n], ratios[:, spheres, np.maximum(n - 1, 0)])
            for n in (low, high)
        )
        slopes = (first - last) / np.log((high + 1) / (low + 1)).clip(0.1)
        powers = np.where(orders < 6, 0, slopes.clip(0, 6))[..., None]
        shape = -powers * np.log(degrees + 1)
        # A neighbour that rings may lift the very top degrees, so all of them set the level.
        top = (degrees >= high[:, None] - 1) & (degrees <= orders[:, None])
        levels = np.where(top, ratios - shape, -np.inf).max(axis=2, keepdims=True)
        logs = np.where(degrees > high[:, None], levels + shape + self._log_envelope, -np.inf)
        return np.maximum(measured, np.exp(logs))
