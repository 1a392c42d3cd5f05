"""Radiation resistance from the far field, (1.30)."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._basics.caching import cached_property
from .._basics.geometry import Extent, across, axes_about
from .._basics.progress import stage
from .._basics.quadrature import converged
from .._basics.sky import DirectionRule
from .._basics.sphere_rules import ALL_DIGITS, SmoothRule
from .._basics.stacks import chunks
from .._basics.types import Complexes, Floats
from .choice import TOLERANCE, Request, only_method
from .linear_map import LinearMap
from .structure.point_set import PointSet

FarField = Callable[[Floats], LinearMap]

FEW_DIRECTIONS = 2**15
_MOST_VALUES = 2**22


def smooth_rule(
    point_set: PointSet,
    wavenumber: float,
    reach: float,
    mirror: Floats | None = None,
    digits: float = ALL_DIGITS,
) -> SmoothRule:
    """Give a rule for elements of this `reach` whose own fields are even across `mirror`."""
    box = point_set.box
    axes, flat = box.axes, False
    if mirror is not None:
        # The longest side of one point's box, or of a stack of images, may lie along the mirror.
        pole = across(axes[np.argmax(np.abs(axes @ mirror) < 0.7)], mirror)
        axes = np.array([pole, np.cross(mirror, pole), mirror])
        thickness = float(np.abs(box.axes @ mirror) @ box.halves)
        flat = thickness <= point_set.slack(wavenumber, TOLERANCE)
    squares = (axes @ box.axes.T @ box.coordinates) ** 2
    girths = squares[1] + squares[2]
    radius, girth = math.sqrt((girths + squares[0]).max()), math.sqrt(girths.max())
    if not flat and point_set.girth < 2 * girth:  # on rings about z, four directions share a phase
        axes, girth = axes_about(np.array([0.0, 0.0, 1.0])), point_set.girth
    extent = Extent(axes, radius + reach, girth + reach)
    return SmoothRule(extent, wavenumber, digits, mirrored=flat)


def directions_at_a_time(n_ports: int) -> int:
    """A transform pays for its whole grid in every block, so a large array takes large ones."""
    return min(max(FEW_DIRECTIONS, 64 * n_ports), _MOST_VALUES)


def _watched(rule: DirectionRule, block: int) -> Iterator[tuple[Floats, Floats]]:
    """Yield a rule's blocks, and report the share of the sphere that they have covered."""
    covered = 0.0
    with stage("integrating the far field") as reach:
        for directions, solid_angles in rule.blocks(block):
            yield directions, solid_angles
            covered += float(solid_angles.sum()) / (4 * math.pi)
            reach(covered)


def integrate_intensity(
    far_field: FarField, rule: DirectionRule, weights: Complexes, tolerance: float, block: int
) -> Floats:
    """Give the integral of |F|² over all directions for each beam."""
    total, request = np.zeros(len(weights)), Request(tolerance=tolerance)
    for directions, solid_angles in _watched(rule, block):
        operator = far_field(directions)
        for beams in chunks(len(weights), _MOST_VALUES // len(directions)):
            fields = operator.radiate(weights[beams], request)
            total[beams] += ((fields.real**2 + fields.imag**2) * solid_angles).sum(axis=1)
    return total


class FarFieldResistance(LinearMap):
    """Entries ∫ conj(F_m) F_n dΩ / ρc.

    `rule` takes a refinement. With a `tolerance`, the field may have edges that the rule knows
    nothing of, and it is refined until two results agree. A far field that may be a matrix needs a
    small `block` of directions.
    """

    def __init__(
        self,
        far_field: FarField,
        n_ports: int,
        rule: Callable[[float], DirectionRule],
        rho_c: float,
        tolerance: float | None = None,
        block: int | None = None,
    ) -> None:
        self._block = block or directions_at_a_time(n_ports)
        self._far_field, self._rule = far_field, rule
        self._rho_c, self._tolerance = rho_c, tolerance
        self.shape = (n_ports, n_ports)

    def apply(self, weights: Complexes) -> Complexes:
        return weights @ self._matrix.T

    def matrix(self) -> Complexes:
        return self._matrix.copy()

    def quadratic_form(self, weights: Complexes, request: Request) -> Floats:
        def integrate(rule: DirectionRule) -> Floats:
            return integrate_intensity(
                self._far_field, rule, weights, request.tolerance, self._block
            )

        only_method("power", "quadrature", request)
        return self._integral(integrate, np.abs, request.tolerance)

    @cached_property
    def _matrix(self) -> Complexes:
        def integrate(rule: DirectionRule) -> Complexes:
            total = np.zeros(self.shape, dtype=complex)
            block = min(FEW_DIRECTIONS, max(32, _MOST_VALUES // self.shape[0]))
            for directions, solid_angles in _watched(rule, block):
                fields = self._far_field(directions).matrix() * np.sqrt(solid_angles)[:, None]
                total += fields.conj().T @ fields
            return total

        self._require_room(copies=4)
        return self._integral(integrate, lambda matrix: np.abs(matrix).max(), 0)

    def _integral(
        self,
        integrate: Callable[[DirectionRule], NDArray[Any]],
        size: Callable[[Any], Any],
        asked: float,
    ) -> NDArray[Any]:
        def at(refinement: float) -> NDArray[Any]:
            return integrate(self._rule(refinement)) / self._rho_c

        if self._tolerance is None:
            return at(1)
        return converged(at, size, max(self._tolerance, asked), "the radiated power")


class Deferred(LinearMap):
    """A resistance whose quadratic form needs none of the set-up that its entries do."""

    def __init__(
        self,
        n_ports: int,
        entries: Callable[[], LinearMap],
        quadratic_form: Callable[[Complexes], Floats],
        method: str,
    ) -> None:
        self._method = method
        self.shape, self._build, self._form = (n_ports, n_ports), entries, quadratic_form

    @cached_property
    def _entries(self) -> LinearMap:
        return self._build()

    def apply(self, weights: Complexes) -> Complexes:
        return self._entries.apply(weights)

    def apply_transposed(self, values: Complexes) -> Complexes:
        return self._entries.apply_transposed(values)

    def matrix(self) -> Complexes:
        return self._entries.matrix()

    def quadratic_form(self, weights: Complexes, request: Request) -> Floats:
        only_method("power", self._method, request)
        return self._form(weights)
