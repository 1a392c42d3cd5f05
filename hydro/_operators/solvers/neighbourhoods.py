"""Overlapping neighbourhoods as a preconditioner, and GMRES with them on direct products.

Each cluster of ports is solved with a margin of its neighbours, which is then dropped.
"""

import math
from typing import NamedTuple

import numpy as np

from hydro_core._linalg import LocalInverses
from hydro_core._pairs import PointTree

from ..._basics.progress import stage, steps
from ..._basics.stacks import chunks
from ..._basics.types import Complexes
from .. import costs
from ..choice import Plan
from ..linear_map import Product
from .iteration import MOST_STEPS, Iteration, basis_bytes, capped, with_true_loads
from .system import Solution, SolvePlan, System

_NEAR_STEPS = 30
# Loss added to a neighbourhood, which stands for the sound that leaves through its edge.
_EDGE_LOSS = 0.05
# Sound that crosses a volume or a shell comes back, and takes this many times the steps.
VOLUME_STEPS = 4
_BATCH_ENTRIES = 2**21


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
        """Entries round by their batch, so its size must not follow the number of threads."""
        return max(_BATCH_ENTRIES // self.size**2, 8)

    def inverse(self, system: System, own: Complexes) -> Product:
        impedance, sizes = system.impedance, np.abs(own)
        loss = np.maximum(_EDGE_LOSS * sizes, self.resistance_share * own.real)
        load = capped(system.load, own) + loss
        sizes += np.abs(load)
        with stage("finding neighbours"):
            tree = PointTree(impedance.symmetries.places.box.coordinates.T, self.n_kept)
            members = tree.neighbourhoods(self.size)
        scales = 1 / np.sqrt(np.where(sizes > 0, sizes, 1))
        inverses = LocalInverses(members, self.n_kept, own + load, scales)
        for batch in steps(list(chunks(len(members), self._batch)), "preparing the solve"):
            inverses.invert(batch.start, impedance.triangles(members[batch]))
        return with_true_loads(inverses.solve, own, load, system.load)


def near_field_seconds(system: System) -> float:
    impedance, (n_sides, n) = system.impedance, system.forces.shape
    parts = _for_direct_products(n)
    step = impedance.plain_seconds(n_sides) + parts.step_seconds(n, n_sides)
    return impedance.table[0] + parts.set_up_seconds(n) + expected_steps(system) * step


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
    seconds = near_field_seconds(system) * (1 if is_flat(system) else VOLUME_STEPS)
    return Plan(seconds, n_bytes, run)


def expected_steps(system: System) -> float:
    return 2 + system.request.digits / 12 * _NEAR_STEPS * (len(system.load) / 1e4) ** 0.15


def is_flat(system: System) -> bool:
    halves = system.impedance.symmetries.places.box.halves
    return bool(halves[2] <= 0.1 * halves[1])


def _for_direct_products(n_ports: int) -> Neighbourhoods:
    """Larger clusters take fewer steps; this balances their inverses against the products."""
    n_kept = min(max(round(3 * math.sqrt(n_ports)), 64), 512)
    return Neighbourhoods(min(n_kept, n_ports), min(2 * n_kept, n_ports))
