"""What the sphere and the cylinder share: a radius, and elements and points checked against it."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._basics.checks import positive_number
from .._basics.distinct import distinct
from .._basics.special import sinc
from .._basics.types import Complexes, Floats, Indices
from .._operators.blocks import RowBlocks
from .baffle import MountingBaffle
from .layout import DRAWING_ROUNDING, SURFACE_TOLERANCE, members, refuse_first

MAX_KR = 2e4
CUBE = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))


def by_range(
    ranges: Floats, n_ports: int, shell: Callable[[float, Indices], Complexes]
) -> RowBlocks:
    """Give a near field whose points at one range share their radial functions in `shell`."""

    def entries(rows: Indices) -> Complexes:
        block = np.empty((len(rows), n_ports), dtype=complex)
        for same in members(distinct(np.log(ranges[rows]), 0.1)[1]):
            block[same] = shell(ranges[rows[same[0]]], rows[same])
        return block

    return RowBlocks((len(ranges), n_ports), entries, np.argsort(ranges))


@dataclass(frozen=True)
class CurvedBaffle(MountingBaffle):
    radius: float
    _radial = (1.0, 1.0, 1.0)  # the coordinates that the radius spans

    def __post_init__(self) -> None:
        object.__setattr__(self, "radius", positive_number(self.radius, "radius"))

    @property
    def _sides(self) -> tuple[str, str]:
        return (f"inside {self}", f"outside {self}")

    @property
    def _tolerance(self) -> float:
        return max(SURFACE_TOLERANCE * self.radius, min(DRAWING_ROUNDING, self.radius / 10))

    def _normals(self, radial: Floats) -> Floats:
        """Give the normals at elements whose radial vectors must reach the surface."""
        lengths = np.linalg.norm(radial, axis=1)
        heights = lengths - self.radius
        hint = "elements must lie on its surface; move the element or correct the radius"
        wrong = np.abs(heights) > self._tolerance
        refuse_first(wrong, heights, "positions: element {}", self._sides, hint)
        return radial / lengths[:, None]

    def _on_surface(self, radial: Floats, normals: Floats) -> Floats:
        """Leave alone what is there to within rounding, so that placing twice changes nothing."""
        placed = self.radius * normals
        there = np.abs(placed - radial).max(axis=1, keepdims=True) < 2e-15 * self.radius
        return np.where(there, radial, placed)

    def _ranges(self, radial: Floats) -> Floats:
        """Give the field points' distances from the centre, which must not be under the radius."""
        ranges = np.linalg.norm(radial, axis=1)
        heights = ranges - self.radius
        hint = "the near field exists only in the water"
        refuse_first(heights < -self._tolerance, heights, "points[{}]", self._sides, hint)
        return np.where(heights < 1e-14 * self.radius, self.radius, ranges)

    def _bent(self, faces: Floats, centres: Floats) -> Floats:
        radial, steps = (centres * self._radial)[:, None], (faces - centres[:, None]) * self._radial
        turns = np.linalg.norm(steps, axis=2, keepdims=True) / self.radius
        return faces + radial * (np.cos(turns) - 1) + steps * (sinc(turns) - 1)

    def _refuse_motion(self, drift: Floats, allowed: str) -> None:
        if np.abs(drift).max() > 1e-12 * self.radius:
            raise ValueError(
                f"{self} stays at the origin, so its array can only {allowed}; placed() moves it "
                "anywhere"
            )
