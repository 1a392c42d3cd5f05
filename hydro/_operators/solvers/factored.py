"""The solve that factors Z in single precision, and refines the result."""

import numpy as np

from hydro_core import SingleLU

from ..._basics.types import Complexes
from .. import costs
from ..choice import Plan
from ..linear_map import Product
from .iteration import Iteration, basis_bytes, capped, with_true_loads
from .system import Solution, SolvePlan, System

_PANEL = 2**18  # entries assembled at a time
_DENSE_STEPS = 4


def dense_seconds(system: System) -> float:
    impedance, (n_sides, n) = system.impedance, system.forces.shape
    step = impedance.plain_seconds(n_sides) + _solve_seconds(n, n_sides)
    return 5e-4 + impedance.table[0] + _factor_seconds(n) + _DENSE_STEPS * step


def dense_bytes(system: System) -> float:
    return (
        system.impedance.table[1]
        + 8.0 * len(system.load) ** 2
        + basis_bytes(*system.forces.T.shape) / 5
    )


def by_dense(system: System) -> SolvePlan:
    def run(_: float) -> Solution:
        own = system.impedance.diagonal()
        load = capped(system.load, own)
        rough = with_true_loads(_factored(system, own, load), own, load, system.load)
        return Iteration(
            system, system.impedance.plain_product, rough, own, 2 * _DENSE_STEPS
        ).solution()

    return Plan(dense_seconds(system), dense_bytes(system), run)


def _factor_seconds(n: float) -> float:
    return costs.blas(n**3 / 3) + 4 * costs.PASS * n * n


def _solve_seconds(n: float, n_sides: int) -> float:
    return 3e-5 + n * n * (costs.PASS / 5 + costs.blas(2.5 * n_sides))


def _factored(system: System, own: Complexes, load: Complexes) -> Product:
    """Factor the system, scaled to a diagonal near 1."""
    count, sizes = len(own), np.abs(own) + np.abs(load)
    ports = np.arange(count)
    scales = 1 / np.sqrt(np.where(sizes > 0, sizes, 1))
    matrix = np.empty((count, count), dtype=np.complex64)
    for start in range(0, count, step := min(128, _PANEL // count + 32)):
        rows, end = slice(start, start + step), start + step
        parts = system.impedance.block(ports[rows], ports[:end]).view(float)
        parts *= scales[rows, None]
        np.multiply(parts, scales[:end].repeat(2), out=matrix[rows, :end].view(np.float32))
    np.einsum("ii->i", matrix)[:] = (own + load) * scales**2
    factors, top = SingleLU(matrix), scales.max()
    inward, outward = scales / top, scales * top
    return lambda forces: factors.solve(forces * inward) * outward
