"""Radiation resistance from the far field, (1.30)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._basics.caching import cached_property
from .._basics.quadrature import SphereRule, converged
from .._basics.types import Complexes, Floats
from .linear_map import LinearMap

FarField = Callable[[Floats], LinearMap]


def integrate_intensity(far_field: FarField, rule: SphereRule, weights: Complexes) -> Floats:
    """Give the integral of |F|² over all directions for each beam."""
    total = np.zeros(len(weights))
    for directions, solid_angles in rule.blocks(len(weights)):
        total += (np.abs(far_field(directions).apply(weights)) ** 2 * solid_angles).sum(axis=1)
    return total


class FarFieldResistance(LinearMap):
    """Entries ∫ conj(F_m) F_n dΩ / ρc.

    `rule` takes a refinement. With a `tolerance`, the field may have edges that the rule knows
    nothing of, and it is refined until two results agree.
    """

    def __init__(
        self,
        far_field: FarField,
        n_ports: int,
        rule: Callable[[float], SphereRule],
        rho_c: float,
        tolerance: float | None = None,
    ) -> None:
        self._far_field, self._rule = far_field, rule
        self._rho_c, self._tolerance = rho_c, tolerance
        self.shape = (n_ports, n_ports)

    def apply(self, weights: Complexes) -> Complexes:
        return weights @ self._matrix.T

    def matrix(self) -> Complexes:
        return self._matrix.copy()

    def quadratic_form(self, weights: Complexes) -> Floats:
        return self._integral(
            lambda rule: integrate_intensity(self._far_field, rule, weights), np.abs
        )

    @cached_property
    def _matrix(self) -> Complexes:
        def integrate(rule: SphereRule) -> Complexes:
            total = np.zeros(self.shape, dtype=complex)
            for directions, solid_angles in rule.blocks(self.shape[0]):
                fields = self._far_field(directions).matrix() * np.sqrt(solid_angles)[:, None]
                total += fields.conj().T @ fields
            return total

        self._require_room(copies=4)
        return self._integral(integrate, lambda matrix: np.abs(matrix).max())

    def _integral(
        self, integrate: Callable[[SphereRule], NDArray[Any]], size: Callable[[Any], Any]
    ) -> NDArray[Any]:
        def at(refinement: float) -> NDArray[Any]:
            return integrate(self._rule(refinement)) / self._rho_c

        if self._tolerance is None:
            return at(1)
        return converged(at, size, self._tolerance, "the radiated power")


class Deferred(LinearMap):
    """A resistance whose quadratic form needs none of the set-up that its entries do."""

    def __init__(
        self,
        n_ports: int,
        entries: Callable[[], LinearMap],
        quadratic_form: Callable[[Complexes], Floats],
    ) -> None:
        self.shape, self._build, self._form = (n_ports, n_ports), entries, quadratic_form

    @cached_property
    def _entries(self) -> LinearMap:
        return self._build()

    def apply(self, weights: Complexes) -> Complexes:
        return self._entries.apply(weights)

    def matrix(self) -> Complexes:
        return self._entries.matrix()

    def quadratic_form(self, weights: Complexes) -> Floats:
        return self._form(weights)
