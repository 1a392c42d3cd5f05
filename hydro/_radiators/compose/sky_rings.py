"""A noise that depends on elevation alone, on rings about the normal of a plane."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from ..._basics.quadrature import gauss_rule
from ..._basics.sphere_rules import highest_order
from ..._basics.types import Floats
from .echo_band import Angles

_LEAST_NODES = 24


@dataclass(frozen=True, eq=False)
class SkyRings:
    """`profile` is smooth between the elevations `edges`. `up` is z in the plane's axes."""

    profile: Callable[[Floats], Floats]
    edges: Floats
    up: Floats

    @property
    def is_level(self) -> bool:
        return bool(np.hypot(*self.up[:2]) < 1e-14)

    def pieces(self) -> Iterator[tuple[Angles, float]]:
        """Yield stretches of polar angle that end where a ring touches an edge, with their slopes.

        What a ring hears has a root there, so the angle slows down towards both ends.
        """
        tilt, circles = np.arctan2(np.hypot(*self.up[:2]), self.up[2]), np.pi / 2 - self.edges
        touching = np.append(np.abs(tilt - circles), np.pi - np.abs(np.pi - tilt - circles))
        inner = touching[(touching > 1e-12) & (touching < np.pi / 2 - 1e-12)]
        for low, high in pairwise(np.union1d(inner.round(13), [0, np.pi / 2])):
            if self.azimuths(np.array([(low + high) / 2]), 0)[1].any():
                yield partial(_eased, low, high), (high - low) * np.pi / 2

    def round_level_rings(self, cosines: Floats) -> Floats:
        elevations = np.arcsin(cosines * np.sign(self.up[2]))
        inside = (elevations >= self.edges[0]) & (elevations <= self.edges[-1])
        return np.where(inside, self.profile(elevations.ravel()).reshape(inside.shape), 0.0)

    def azimuths(self, polar: Floats, harmonic: int) -> tuple[Floats, Floats]:
        """Give them (J, L) on the arcs between the edges, and their intensities over 2π."""
        middles = np.cos(polar)[:, None] * self.up[2]
        spans = np.maximum(np.sin(polar)[:, None] * np.hypot(*self.up[:2]), 1e-100)
        ends = np.arccos(np.clip((np.sin(self.edges) - middles) / spans, -1, 1))
        turns, steps = [], []
        for last, first in pairwise(ends.T):
            lengths = (last - first)[:, None]
            count = int(highest_order(harmonic * lengths.max() / 2, 12) / 2)
            nodes, weights = gauss_rule(max(count, _LEAST_NODES))
            turns.append(first[:, None] + lengths * nodes)
            steps.append(lengths * weights / (2 * np.pi))
        angles = np.hstack(turns)
        heights = np.clip(middles + spans * np.cos(angles), -1, 1)
        shares = np.hstack(steps) * self.profile(np.arcsin(heights).ravel()).reshape(angles.shape)
        return np.arctan2(self.up[1], self.up[0]) + np.hstack([angles, -angles]), np.tile(shares, 2)

    def heard(self) -> float | None:
        """Give the intensity's integral in front of the plane, unless it is too rough for rules."""

        def total(count: int, harmonic: int) -> float:
            (nodes, weights), result = gauss_rule(count), 0.0
            for angles, _ in self.pieces():
                polar, slopes = angles(nodes)
                rings = self.azimuths(polar, harmonic)[1].sum(axis=1)
                result += 2 * np.pi * float(rings @ (weights * slopes * np.sin(polar)))
            return result

        coarse, fine = total(_LEAST_NODES, 0), total(61, 100)
        return fine if abs(coarse - fine) <= 1e-8 * fine else None


def _eased(low: float, high: float, places: Floats) -> tuple[Floats, Floats]:
    span = high - low
    return low + span * np.sin(np.pi / 2 * places) ** 2, span * np.pi / 2 * np.sin(np.pi * places)
