"""GMRES on direct or grid products, preconditioned by overlapping neighbourhoods.

Each cluster of ports is solved with a margin of its neighbours, which is then dropped.
"""

import math
from typing import NamedTuple

import numpy as np

from hydro_core import build_info
from hydro_core._linalg import LocalInverses
from hydro_core._pairs import PointTree

from ..._basics.stacks import chunks
from ..._basics.types import Complexes
from .. import costs
from ..choice import Plan
from ..grid.pair_sum import Work
from ..grid.product import GridProduct, work_for
from ..linear_map import Product
from .iteration import MOST_STEPS, Iteration, basis_bytes, capped, with_true_loads
from .system import ROUNDING_RESIDUAL, NotConverged, Solution, SolvePlan, System

_NEAR_STEPS = 30
# Loss added to a neighbourhood, which stands for the sound that leaves through its edge.
_EDGE_LOSS, _VOLUME_LOSS = 0.05, 0.3
# Sound that crosses a volume or a shell comes back, and takes this many times the steps.
_VOLUME_STEPS = 4
_BATCH_ENTRIES = 2**20
_MOST_CORRECTIONS = 3


class Neighbourhoods(NamedTuple):
    n_kept: int
    size: int  # with the margin
    resistance_share: float = 0  # the least added loss

    def set_up_seconds(self, n_ports: int) -> float:
        kept, size = self.n_kept, self.size
        each = costs.blas(size**3 / 2 + 1.3 * size**2 * kept) + 3 * costs.PASS * size**2
        return 2e-3 + n_ports / kept * each

    def step_seconds(self, n_ports: int, n_sides: int) -> float:
        return 2e-4 + n_ports * self.size * (costs.PASS / 4 + costs.blas(2.5 * n_sides))

    def n_bytes(self, n_ports: int) -> float:
        return (8.0 * self.size + 200) * n_ports + 56.0 * self._batch * self.size**2

    @property
    def _batch(self) -> int:
        return max(_BATCH_ENTRIES // self.size**2, 4) * int(build_info()["threads"])

    def inverse(self, system: System, own: Complexes) -> Product:
        impedance, sizes = system.impedance, np.abs(own)
        loss = np.maximum(_EDGE_LOSS * sizes, self.resistance_share * own.real)
        load = capped(system.load, own) + loss
        sizes += np.abs(load)
        tree = PointTree(impedance.symmetries.places.box.coordinates.T, self.n_kept)
        members = tree.neighbourhoods(self.size)
        scales = 1 / np.sqrt(np.where(sizes > 0, sizes, 1))
        inverses = LocalInverses(members, self.n_kept, own + load, scales)
        for batch in chunks(len(members), self._batch):
            inverses.invert(batch.start, impedance.triangles(members[batch]))
        return with_true_loads(inverses.solve, own, load, system.load)


def near_field_seconds(system: System) -> float:
    impedance, (n_sides, n) = system.impedance, system.forces.shape
    parts = _for_direct_products(n)
    step = impedance.plain_seconds(n_sides) + parts.step_seconds(n, n_sides)
    return impedance.table[0] + parts.set_up_seconds(n) + _steps(system) * step


def by_near_field(system: System) -> SolvePlan:
    impedance, (n_sides, n) = system.impedance, system.forces.shape
    parts = _for_direct_products(n)
    step = impedance.plain_seconds(n_sides) + parts.step_seconds(n, n_sides)

    def run(rival_seconds: float) -> Solution:
        own = impedance.diagonal()
        budget = min(MOST_STEPS, max(_NEAR_STEPS, rival_seconds / step))
        rough = parts.inverse(system, own)
        return Iteration(system, impedance.plain_product, rough, own, budget).solution()

    n_bytes = impedance.table[1] + parts.n_bytes(n) + basis_bytes(n, n_sides)
    seconds = near_field_seconds(system) * (1 if _is_flat(system) else _VOLUME_STEPS)
    return Plan(seconds, n_bytes, run)


def least_by_grid(system: System) -> float:
    n_sides, n = system.forces.shape
    parts, steps = _for_grids(n, flat=True), _steps(system)
    seconds = system.impedance.least_grid_seconds(_work(system, steps))
    return seconds + parts.set_up_seconds(n) + steps * parts.step_seconds(n, n_sides)


def by_grid(system: System) -> SolvePlan:
    impedance, (n_sides, n), flat = system.impedance, system.forces.shape, _is_flat(system)
    parts, steps = _for_grids(n, flat=flat), _steps(system) * (1 if flat else _VOLUME_STEPS)
    grid = impedance.on_grid(_work(system, steps))

    def run(rival_seconds: float) -> Solution:
        own, step = impedance.diagonal(), grid.product_seconds + parts.step_seconds(n, n_sides)
        budget = min(MOST_STEPS, max(steps, rival_seconds / step))
        iteration = Iteration(system, grid.apply, parts.inverse(system, own), own, budget)
        return _corrected(iteration, grid, iteration.solution())

    seconds = grid.seconds + parts.set_up_seconds(n) + steps * parts.step_seconds(n, n_sides)
    n_bytes = grid.n_bytes + parts.n_bytes(n) + basis_bytes(n, n_sides)
    return Plan(seconds, n_bytes, run, str(grid), "loosen tolerance, or use fewer elements")


def _corrected(iteration: Iteration, grid: GridProduct, solution: Solution) -> Solution:
    """Count the grid's own error in the residual, and correct it where a resonance needs that."""
    _, load, forces, (_, tolerance, _) = iteration.system
    velocities = solution.velocities
    norms = np.maximum(np.linalg.norm(forces, axis=1), np.finfo(float).tiny)
    outputs = grid.apply(velocities)
    misses = np.sqrt(len(load) * np.mean(grid.misses(velocities, outputs) ** 2, axis=1))
    residual = math.hypot(solution.residual, 1.5 * (misses / norms).max())
    if residual <= tolerance:
        return solution._replace(residual=residual)

    is_rounding = np.all(misses <= grid.rounding * np.linalg.norm(outputs, axis=1))
    if (truer := None if is_rounding else grid.truer(len(forces))) is not None:
        product = truer.apply if isinstance(truer, GridProduct) else truer.exact
        residual = math.inf
        for corrections in range(_MOST_CORRECTIONS + 1):
            rest = forces - product(velocities) - load * velocities
            before, residual = residual, (np.linalg.norm(rest, axis=1) / norms).max()
            if residual <= tolerance or residual > before / 2 or corrections == _MOST_CORRECTIONS:
                break
            velocities += iteration.run(rest, 0.5 * tolerance / residual)[0]
    if not residual <= max(tolerance, ROUNDING_RESIDUAL):
        raise NotConverged(f"the grid's own error left a residual of {residual:.0e}")
    return solution._replace(residual=residual)


def _work(system: System, steps: float) -> Work:
    """A rough residual still needs a grid that keeps the sign of a small loss."""
    return work_for(min(system.request.tolerance, 1e-3), len(system.forces), steps)


def _steps(system: System) -> float:
    return 2 + system.request.digits / 12 * _NEAR_STEPS * (len(system.load) / 1e4) ** 0.15


def _is_flat(system: System) -> bool:
    halves = system.impedance.symmetries.places.box.halves
    return bool(halves[2] <= 0.1 * halves[1])


def _for_direct_products(n_ports: int) -> Neighbourhoods:
    """Larger clusters take fewer steps; this balances their inverses against the products."""
    n_kept = min(max(round(3 * math.sqrt(n_ports)), 64), 512)
    return Neighbourhoods(min(n_kept, n_ports), min(2 * n_kept, n_ports))


def _for_grids(n_ports: int, *, flat: bool) -> Neighbourhoods:
    """A grid's cost for each port does not grow with their number, and nor may that of these."""
    n_kept, size, share = (128, 256, 0.0) if flat else (64, 256, _VOLUME_LOSS)
    return Neighbourhoods(min(n_kept, n_ports), min(size, n_ports), share)
