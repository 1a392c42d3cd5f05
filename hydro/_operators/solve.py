"""Solves (Z + diag z_m) v = F and checks the answer."""

import numpy as np

from hydro_core import DenseLU

from .._basics.accuracy import EPSILON, warn_accuracy
from .._basics.types import Complexes, Floats
from .linear_map import LinearMap

_REFINE_ABOVE = 1e-13
_WARN_ABOVE = 1e-10
_REFUSE_ABOVE = 1e-6
_MAX_REFINEMENTS = 3
# Rounding in Z, times the condition number, bounds the relative error of v.
_WARN_AT_CONDITION = 1e-8 / EPSILON

_SINGULAR = (
    "mechanical_impedance cancels the radiation impedance for one mode of the array; "
    "give it a positive real part, the elements' own loss"
)


class LoadedSystem:
    """An impedance with a load on each port, factorised once for any number of forces."""

    def __init__(self, impedance: LinearMap, load: Complexes) -> None:
        self._impedance, self._load = impedance, load
        matrix = impedance.matrix()
        diagonal = np.einsum("ii->i", matrix)
        # Scaling each row by the size of its two terms makes a clamped port harmless, and lets
        # a load that cancels Z show in the condition number.
        size = np.abs(diagonal) + np.abs(load)
        self._row_scale = 1 / np.where(size > 0, size, 1)
        diagonal += load
        matrix *= self._row_scale[:, None]
        self._factors = DenseLU(matrix)
        self._condition = self._factors.inverse_norm()
        if not self._condition < 1 / EPSILON:
            raise ValueError(f"the coupled system is singular: {_SINGULAR}")

    def solve(self, forces: Complexes) -> Complexes:
        """Give velocities (B, N) whose residual, taken from Z itself, is at rounding level."""
        velocities = self._factors.solve(forces * self._row_scale)
        for refinements in range(_MAX_REFINEMENTS + 1):
            residuals = forces - self._impedance.apply(velocities) - self._load * velocities
            errors = _largest(residuals) / np.maximum(_largest(forces), np.finfo(float).tiny)
            rough = ~(errors <= _REFINE_ABOVE)
            if refinements == _MAX_REFINEMENTS or not rough.any():
                break
            velocities[rough] += self._factors.solve(residuals[rough] * self._row_scale)

        worst = errors.max()
        if not worst <= _REFUSE_ABOVE:
            raise ValueError(
                f"the coupled system is nearly singular (residual {worst:.0e}): {_SINGULAR}"
            )
        if worst > _WARN_ABOVE or self._condition > _WARN_AT_CONDITION:
            warn_accuracy(
                f"the velocities have lost digits (residual {worst:.0e}, condition number "
                f"{self._condition:.0e}): {_SINGULAR}"
            )
        return velocities


def _largest(rows: Complexes) -> Floats:
    return np.abs(rows).max(axis=1)
