"""Radiation resistance from the far field, (1.30)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._basics.accuracy import warn_accuracy
from .._basics.caching import cached_property
from .._basics.geometry import Extent
from .._basics.quadrature import SphereRule
from .._basics.types import Complexes, Floats
from .linear_map import LinearMap

FarField = Callable[[Floats], LinearMap]


def integrate_intensity(far_field: FarField, rule: SphereRule, weights: Complexes) -> Floats:
    """Give the integral of |F|² over all directions for each beam."""
    total = np.zeros(len(weights))
    for directions, solid_angles in rule.blocks(max(weights.shape)):
        total += (np.abs(far_field(directions).apply(weights)) ** 2 * solid_angles).sum(axis=1)
    return total


class FarFieldResistance(LinearMap):
    """Entries ∫ conj(F_m) F_n dΩ / ρc, for a radiator that offers nothing better.

    Its field may have edges that we know nothing of, so the rule is refined until two results
    agree. The rule's equator is the x-y plane, where an edge costs nothing.
    """

    _TOLERANCE = 1e-10
    _REFINEMENTS = (1, 1.37, 2.9, 6.1)
    _MAX_DIRECTIONS = 1e9

    def __init__(
        self, far_field: FarField, n_ports: int, offsets: Floats, wavenumber: float, rho_c: float
    ) -> None:
        self._far_field, self._wavenumber, self._rho_c = far_field, wavenumber, rho_c
        self._extent = Extent.of(offsets, np.eye(3)[[2, 0, 1]])
        self.shape = (n_ports, n_ports)

    def apply(self, weights: Complexes) -> Complexes:
        return weights @ self._matrix.T

    def matrix(self) -> Complexes:
        return self._matrix.copy()

    def quadratic_form(self, weights: Complexes) -> Floats:
        return self._converged(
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
        return self._converged(integrate, lambda matrix: np.abs(matrix).max())

    def _converged(
        self, integrate: Callable[[SphereRule], NDArray[Any]], size: Callable[[Any], Any]
    ) -> NDArray[Any]:
        rules = [SphereRule(self._extent, self._wavenumber, step) for step in self._REFINEMENTS]
        if rules[0].size > self._MAX_DIRECTIONS:
            raise ValueError(
                f"integrating this radiator's far field takes {rules[0].size:.0e} directions, "
                f"past the limit of {self._MAX_DIRECTIONS:.0e}: check its origin and outline, "
                "or give it a resistance() of its own"
            )
        result = integrate(rules[0])
        for rule in rules[1:]:
            previous, result = result, integrate(rule)
            change = np.max(
                np.abs(result - previous) / np.maximum(size(result), np.finfo(float).tiny)
            )
            if change <= self._TOLERANCE:
                break
        else:
            warn_accuracy(
                f"the radiated power has converged only to about {change:.0e}: the far field "
                "jumps, or the radiator reaches beyond its outline"
            )
        return result / self._rho_c
