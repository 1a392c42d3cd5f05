"""LU in double precision with pivoting, which solves whatever can be solved."""

import numpy as np

from hydro_core import DenseLU

from ..._basics.accuracy import EPSILON
from ..._basics.types import Complexes, Floats
from .. import costs
from ..choice import Plan
from .system import SINGULAR, Solution, SolvePlan, System

_REFINE_ABOVE = 1e-13
_REFUSE_ABOVE = 1e-6
_MAX_REFINEMENTS = 3


def double_seconds(system: System) -> float:
    impedance, (n_sides, n) = system.impedance, system.forces.shape
    factors = costs.blas(4 / 3 * n**3 + 5 * n * n * n_sides) + 12 * costs.PASS * n * n
    return 1e-4 + impedance.table[0] + factors + impedance.plain_seconds(n_sides)


def by_double(system: System) -> SolvePlan:
    n_bytes = system.impedance.table[1] + 16.0 * len(system.load) ** 2
    return Plan(double_seconds(system), n_bytes, lambda _: _solve(system))


def _solve(system: System) -> Solution:
    impedance, load, forces, _ = system
    matrix = impedance.matrix()
    diagonal = np.einsum("ii->i", matrix)
    row_scale = 1 / system.sizes(diagonal)
    sound = impedance.passive and system.is_surely_sound(diagonal)
    diagonal += load
    matrix *= row_scale[:, None]
    factors = DenseLU(matrix)
    condition = 1.0 if sound else factors.inverse_norm()
    if not condition < 1 / EPSILON:
        raise ValueError(f"the coupled system is singular: {SINGULAR}")

    velocities = factors.solve(forces * row_scale)
    for refinements in range(_MAX_REFINEMENTS + 1):
        residuals = forces - impedance.plain_product(velocities) - load * velocities
        errors = _norms(residuals) / np.maximum(_norms(forces), np.finfo(float).tiny)
        rough = ~(errors <= _REFINE_ABOVE)
        if refinements == _MAX_REFINEMENTS or not rough.any():
            break
        velocities[rough] += factors.solve(residuals[rough] * row_scale)
    if not (worst := errors.max()) <= _REFUSE_ABOVE:
        raise ValueError(
            f"the coupled system is nearly singular (residual {worst:.0e}): {SINGULAR}"
        )
    return Solution(velocities, worst, condition)


def _norms(rows: Complexes) -> Floats:
    return np.linalg.norm(rows, axis=1)
