"""GMRES on an exact product, with a preconditioner as its preconditioner."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from hydro_core import gmres

from ..._basics.progress import stage
from ..._basics.stacks import chunks
from ..._basics.types import Complexes
from ..choice import Plan
from ..linear_map import Product
from .system import ROUNDING_RESIDUAL, NotConverged, Solution, SolvePlan, System

MOST_STEPS = 2000
_BASIS_BYTES = 2**29
_STIFFEST = 1e8  # the largest load over own impedance that single precision is given


def basis_bytes(n_ports: int, n_sides: int) -> float:
    return min(32.0 * n_ports * n_sides * 100, max(_BASIS_BYTES, 32.0 * n_ports * 30))


def iterated(
    product: Product,
    preconditioner: Product,
    forces: Complexes,
    tolerance: float,
    budget: float,
    report: Callable[[float], None] | None = None,
) -> tuple[Complexes, float, int]:
    """Give the solutions, the worst residual and the most steps, converged or not.

    If this is one pass of a longer solve, `report` takes the share of it that is done.
    """
    n_vectors = _BASIS_BYTES // (32 * forces.shape[1])
    restart = int(min(max(n_vectors, 30), 200, 2 * budget))
    solutions, worst, most = np.zeros_like(forces), 0.0, 0
    for chunk in chunks(len(forces), n_vectors // min(restart, 60)):
        sides = forces[chunk]
        length = min(restart, max(n_vectors // len(sides), 30))
        # A breakdown shows in the residual.
        with np.errstate(all="ignore"), stage("solving") as reach:
            own = reach if report is None else partial(_overall, report, chunk, len(forces))
            solutions[chunk], residuals, n_steps = gmres(
                product, preconditioner, sides, tolerance, length, budget, own
            )
        worst, most = float(np.maximum(worst, residuals.max())), max(most, n_steps)
        if not worst <= max(tolerance, ROUNDING_RESIDUAL):
            break
    return solutions, worst, most


@dataclass
class Iteration:
    system: System
    product: Product  # by Z alone
    preconditioner: Product
    own: Complexes  # the diagonal of Z
    budget: float = MOST_STEPS

    def solution(self, *, may_be_exact: bool = False) -> Solution:
        _, load, forces, (_, tolerance, _) = self.system
        if may_be_exact:
            velocities = self.preconditioner(forces)
            misses = forces - self.product(velocities) - load * velocities
            squares = np.vecdot(misses, misses).real / np.maximum(np.vecdot(forces, forces).real, 1)
            if (residual := math.sqrt(squares.max())) <= tolerance:
                return Solution(velocities, residual, self.condition())
        velocities, residual, n_steps = self.run(self.system.forces, tolerance)
        if not residual <= max(tolerance, ROUNDING_RESIDUAL):
            raise NotConverged(f"the residual was {residual:.0e} after {n_steps} steps")
        return Solution(velocities, residual, self.condition(), f"{n_steps} steps")

    def run(
        self, forces: Complexes, tolerance: float, report: Callable[[float], None] | None = None
    ) -> tuple[Complexes, float, int]:
        def product(velocities: Complexes) -> Complexes:
            return self.product(velocities) + self.system.load * velocities

        return iterated(product, self.preconditioner, forces, tolerance, self.budget, report)

    def condition(self) -> float:
        """Bound the condition number by the loss, or else see how a random force is answered."""
        load = self.system.load
        if self.system.impedance.passive and self.system.is_surely_sound(self.own):
            return 1.0
        probe = np.exp(2j * np.pi * np.random.default_rng(0).random((1, len(load))))
        tolerance = 0.03 / math.sqrt(len(load))
        velocities, residual, n_steps = self.run(probe, tolerance)
        if not residual <= tolerance:
            raise NotConverged(
                f"a trial force left a residual of {residual:.0e} after {n_steps} steps"
            )
        return float(np.linalg.norm(self.system.sizes(self.own) * velocities))


def _overall(report: Callable[[float], None], chunk: slice, n_sides: int, share: float) -> None:
    report((chunk.start + share * (chunk.stop - chunk.start)) / n_sides)


def by_products(system: System) -> SolvePlan:
    """Iterate on an operator of which only products are known, scaled by its diagonal."""

    def run(rival_seconds: float) -> Solution:
        own, count = system.impedance.rough_diagonal(), len(system.load)
        pivots = np.where(np.abs(own + system.load) > 0.1 * np.abs(own), own + system.load, own)
        scales = 1 / np.where(pivots != 0, pivots, 1)
        # Where the matrix fits, forming it takes one product for each port.
        budget = MOST_STEPS if rival_seconds == math.inf else min(MOST_STEPS, max(count, 60))
        product = system.impedance.plain_product
        return Iteration(system, product, lambda forces: forces * scales, own, budget).solution()

    return Plan(0, basis_bytes(*system.forces.T.shape), run)


def capped(load: Complexes, own: Complexes) -> Complexes:
    most = _STIFFEST * np.abs(own)
    return np.where(np.abs(load) > most, most, load)


def with_true_loads(
    preconditioner: Product, own: Complexes, assumed: Complexes, load: Complexes
) -> Product:
    """Slow down the ports whose load is far above what a preconditioner assumed."""
    assumed, actual = own + assumed, own + load
    stiff = np.abs(actual) > 2 * np.abs(assumed)
    if not stiff.any():
        return preconditioner
    ratios = np.divide(assumed, actual, out=np.ones_like(actual), where=stiff)
    return lambda forces: preconditioner(forces) * ratios
