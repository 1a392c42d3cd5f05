"""Tries the solvers from the quickest on, until one converges."""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._basics.accuracy import (
    Accuracy,
    is_exact,
    tolerated_amplification,
    warn_accuracy,
    warn_if_amplified,
)
from ..._basics.memory import fits
from ..._basics.types import Complexes, Floats
from ..choice import Candidate, Request, ranked, record, unrecorded
from ..coupling.foreign import MatrixFree
from .double import by_double, double_seconds
from .factored import by_dense, dense_bytes, dense_seconds
from .iteration import by_products
from .neighbourhoods import by_near_field, near_field_seconds
from .on_grid import by_grid, least_by_grid
from .structured import by_structure, least_by_structure
from .system import (
    ROUNDING_RESIDUAL,
    SINGULAR,
    WARN_AT_CONDITION,
    NotConverged,
    Solution,
    System,
)

# After one method has failed, another may be tried for this long, or ten times as long.
_LONGEST_FALLBACK = 600.0  # seconds


def solve(system: System, accuracy: Accuracy) -> Complexes:
    """Give velocities (B, N) whose residual, taken from Z itself, meets the tolerance."""
    solution = _solution(system)
    _warn_if_rough(solution, system.request.tolerance)
    if not is_exact(accuracy, "impedance"):
        _warn_if_resonant(system, solution.velocities, accuracy)
    return solution.velocities


def _solution(system: System) -> Solution:
    method, candidates = system.request.method, _candidates(system)
    plans = ranked(candidates, method)
    if method == "dense":
        plans = itertools.chain(plans, ranked(candidates, "double"))
    rival = dense_seconds(system) if method == "auto" and fits(dense_bytes(system)) else math.inf

    failures: list[str] = []
    patience = math.inf
    for name, plan in plans:
        if plan.seconds > patience:
            break
        try:
            solution = plan.run(rival)
        except NotConverged as reason:
            record("solve", name, f"gave up: {reason}")
            failures.append(f'with method "{name}" {reason}')
            patience = min(patience, max(_LONGEST_FALLBACK, 10 * plan.seconds))
            continue
        record("solve", name, "; ".join(filter(None, [plan.detail, solution.detail])))
        return solution
    raise ValueError(
        f"the coupled solve did not converge: {'; '.join(failures)}. Loosen tolerance, use "
        f'method="double" if the matrix fits in memory, or check whether {SINGULAR}'
    )


def _candidates(system: System) -> list[Candidate[Callable[[float], Solution]]]:
    iterative = (
        Candidate("iterative", 0, partial(by_products, system))
        if isinstance(system.impedance, MatrixFree)
        else Candidate("iterative", near_field_seconds(system), partial(by_near_field, system))
    )
    return [
        Candidate("dense", dense_seconds(system), partial(by_dense, system)),
        Candidate("double", double_seconds(system), partial(by_double, system)),
        iterative,
        *(
            Candidate(name, least_by_structure(system, name), partial(by_structure, system, name))
            for name in ("lattice", "circulant")
        ),
        Candidate("grid", least_by_grid(system), partial(by_grid, system)),
    ]


def _warn_if_rough(solution: Solution, tolerance: float) -> None:
    if (
        solution.residual > max(tolerance, ROUNDING_RESIDUAL)
        or solution.condition > WARN_AT_CONDITION
    ):
        warn_accuracy(
            f"the velocities have lost digits (residual {solution.residual:.0e}, condition "
            f"number {solution.condition:.0e}): {SINGULAR}"
        )


def error_forces(own: Floats, speeds: Floats) -> Complexes:
    """An error in Z acts as a force of random phase on each port, shape (..., N)."""
    return own * speeds * np.exp(2j * np.pi * np.random.default_rng(0).random(speeds.shape[-1]))


def _warn_if_resonant(system: System, velocities: Complexes, accuracy: Accuracy) -> None:
    """See how the array answers the forces that an error in Z would cause."""
    own, losses = np.abs(system.impedance.rough_diagonal()), system.load.real
    if np.all(own <= tolerated_amplification(accuracy, "impedance") * losses):
        return  # the elements' own loss bounds the answer
    if not (speeds := np.linalg.norm(velocities, axis=0)).any():
        return
    forces = error_forces(own, speeds)
    scale = np.abs(forces).max()
    trial = system._replace(forces=forces[None] / scale, request=Request(tolerance=1e-2))
    with unrecorded():
        answer = _solution(trial).velocities
    warn_if_amplified(
        accuracy,
        "impedance",
        float(scale * np.linalg.norm(answer) / np.linalg.norm(speeds)),
        "the array is close to a sharp resonance",
        "the error moves the resonance, so look at a band about it, or use a more exact model",
    )
