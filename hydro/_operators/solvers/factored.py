"""Solves that factor Z in single precision: the whole of it, or overlapping neighbourhoods."""

import math

import numpy as np

from hydro_core import SingleLU

from ..._basics.types import Complexes, Floats, Indices
from .. import costs
from ..choice import Plan
from ..coupling.base import Product
from .iteration import MOST_STEPS, Iteration, basis_bytes, with_true_loads
from .system import Solution, SolvePlan, System

_PANEL = 2**18  # entries assembled at a time
_STIFFEST = 1e8  # the largest load over own impedance that single precision is given
_DENSE_STEPS = 4
_NEAR_STEPS = 30
# Loss added to a neighbourhood, which stands for the sound that leaves through its edge.
_EDGE_LOSS = 0.05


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
        ports = np.arange(len(system.load))
        own = system.impedance.diagonal()
        load = _capped(system.load, own)
        rough = with_true_loads(_factored(system, ports, own, load), own, load, system.load)
        return Iteration(
            system, system.impedance.plain_product, rough, own, 2 * _DENSE_STEPS
        ).solution()

    return Plan(dense_seconds(system), dense_bytes(system), run)


def near_field_seconds(system: System) -> float:
    n = len(system.load)
    size = _cluster_size(n)
    set_up = 3e-3 + n / size * (_factor_seconds(2 * size) + 1e-3)
    return system.impedance.table[0] + set_up + _steps(system) * _near_step_seconds(system)


def by_near_field(system: System) -> SolvePlan:
    """Each cluster of ports is solved with a margin of neighbours, which is then dropped."""
    impedance, n = system.impedance, len(system.load)

    def run(rival_seconds: float) -> Solution:
        own = system.impedance.diagonal()
        load = _capped(system.load, own) + _EDGE_LOSS * np.abs(own)
        parts = [
            (ports, n_inner, _factored(system, ports, own, load))
            for ports, n_inner in _neighbourhoods(
                impedance.symmetries.places.offsets.T, _cluster_size(n)
            )
        ]

        def solve(forces: Complexes) -> Complexes:
            velocities = np.empty_like(forces)
            for ports, n_inner, part in parts:
                velocities[:, ports[:n_inner]] = part(forces[:, ports])[:, :n_inner]
            return velocities

        rough = with_true_loads(solve, own, load, system.load)
        budget = min(MOST_STEPS, max(_NEAR_STEPS, rival_seconds / _near_step_seconds(system)))
        return Iteration(system, impedance.plain_product, rough, own, budget).solution()

    n_bytes = impedance.table[1] + 32.0 * n * _cluster_size(n) + basis_bytes(n, len(system.forces))
    # Sound that crosses a volume or a shell comes back, and takes several times the steps.
    halves = impedance.symmetries.places.box.halves
    return Plan(
        near_field_seconds(system) * (4 if halves[2] > 0.1 * halves[1] else 1), n_bytes, run
    )


def _steps(system: System) -> float:
    return 2 + system.request.digits / 12 * _NEAR_STEPS * (len(system.load) / 1e4) ** 0.15


def _factor_seconds(n: float) -> float:
    return costs.blas(n**3 / 3) + 4 * costs.PASS * n * n


def _solve_seconds(n: float, n_sides: int) -> float:
    return 3e-5 + n * n * (costs.PASS / 5 + costs.blas(2.5 * n_sides))


def _near_step_seconds(system: System) -> float:
    n_sides, n = system.forces.shape
    size = _cluster_size(n)
    return (
        1e-4
        + system.impedance.plain_seconds(n_sides)
        + n / size * _solve_seconds(2 * size, n_sides)
    )


def _cluster_size(n_ports: int) -> int:
    """Larger clusters take fewer steps; this balances their factors against the products."""
    return min(max(round(3 * math.sqrt(n_ports)), 64), 512)


def _capped(load: Complexes, own: Complexes) -> Complexes:
    most = _STIFFEST * np.abs(own)
    return np.where(np.abs(load) > most, most, load)


def _factored(system: System, ports: Indices, own: Complexes, load: Complexes) -> Product:
    """Factor the system of these ports alone, scaled to a diagonal near 1."""
    count, sizes = len(ports), np.abs(own[ports]) + np.abs(load[ports])
    scales = 1 / np.sqrt(np.where(sizes > 0, sizes, 1))
    matrix = np.empty((count, count), dtype=np.complex64)
    for start in range(0, count, step := min(128, _PANEL // count + 32)):
        rows, end = slice(start, start + step), start + step
        parts = system.impedance.block(ports[rows], ports[:end]).view(float)
        parts *= scales[rows, None]
        np.multiply(parts, scales[:end].repeat(2), out=matrix[rows, :end].view(np.float32))
    np.einsum("ii->i", matrix)[:] = (own[ports] + load[ports]) * scales**2
    factors, top = SingleLU(matrix), scales.max()
    inward, outward = scales / top, scales * top
    return lambda forces: factors.solve(forces * inward) * outward


def _neighbourhoods(points: Floats, size: int) -> list[tuple[Indices, int]]:
    """List compact clusters, each followed by as many of its nearest outsiders, with its size."""
    from scipy.spatial import KDTree

    tree, found = KDTree(points), []
    for inner in _clusters(points, np.arange(len(points)), math.ceil(len(points) / size)):
        count = min(2 * len(inner), len(points))
        nearby = np.ravel(tree.query(points[inner].mean(axis=0), min(2 * count, len(points)))[1])
        outer = np.setdiff1d(nearby, inner)
        gaps = np.asarray(KDTree(points[inner]).query(points[outer])[0])
        margin = outer[np.argsort(gaps, kind="stable")[: count - len(inner)]]
        found.append((np.concatenate([inner, margin]), len(inner)))
    return found


def _clusters(points: Floats, members: Indices, count: int) -> list[Indices]:
    if count == 1:
        return [members]
    own = points[members]
    order = members[np.argsort(own[:, np.ptp(own, axis=0).argmax()], kind="stable")]
    cut = len(members) * (count // 2) // count
    return _clusters(points, order[:cut], count // 2) + _clusters(
        points, order[cut:], count - count // 2
    )
