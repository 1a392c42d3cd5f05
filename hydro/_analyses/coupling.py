"""How elements load one another, §2. Amplitudes are peak values and the time factor exp(+jωt)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._basics.checks import per_port
from .._basics.geometry import axes_about
from .._basics.memory import require_memory
from .._basics.stacks import rescaled
from .._basics.types import (
    Complexes,
    Figure,
    Floats,
    PowerMethod,
    ProductMethod,
    SolveMethod,
    figure,
)
from .._operators.choice import TOLERANCE, Request
from .._operators.solvers.solve import solve
from .._operators.solvers.system import System
from .._radiators.protocol import Antenna, Radiator, accuracy_of, impedance_of
from .beam import Beam, Weights
from .cancellation import radiated
from .stack import FrequencyStack, take_rows


def impedance_matrix(antenna: Antenna, frequency: ArrayLike) -> Complexes:
    """Give the radiation impedances Z = R + jX in N·s/m, (1.17), shape frequency's + (N, N).

    Z[m, n] is the force on element m per unit velocity of element n, all others held still.
    It is symmetric, and a mass-like load has X > 0. Each matrix takes 16 N² bytes, and one that
    cannot fit is refused.
    """
    sweep = FrequencyStack(antenna, frequency)
    shape, n = sweep.frequency.shape, len(sweep.first.positions)
    if (count := math.prod(shape)) > 1:
        what = f"a stack of {count} matrices of {n} x {n}"
        require_memory(16.0 * n * n * (count + 1), what, "take one frequency at a time")
    return sweep.each(lambda radiator: impedance_of(radiator).matrix())


def solve_velocities(
    antenna: Antenna,
    frequency: ArrayLike,
    forces: ArrayLike,
    mechanical_impedance: ArrayLike,
    *,
    tolerance: float = TOLERANCE,
    method: SolveMethod = "auto",
) -> Complexes:
    """Give the velocities v in m/s from (Z + diag z_m) v = F, (1.45), shape (..., N).

    `forces` (N) and `mechanical_impedance` (N·s/m) are scalars or (..., N); an impedance that
    is the same for all elements but changes with frequency has shape (..., 1). Forces that share
    a frequency and an impedance share one set-up.

    `tolerance` is the 2-norm of the residual, computed afresh from Z, over that of the forces.
    `method` is "dense", "double", "lattice", "circulant" or "iterative"; by default the quickest
    that fits in memory is tried first. A solve that does not converge raises `ValueError`.
    """
    request = Request.checked("solve", method, tolerance)

    def solved(radiator: Radiator, forces: Complexes, loads: Complexes) -> Complexes:
        impedance = impedance_of(radiator)
        sharing: dict[bytes, list[int]] = {}
        for row, load in enumerate(loads):
            sharing.setdefault(load.tobytes(), []).append(row)
        forces, scales = rescaled(forces)
        velocities = np.empty_like(forces)
        for rows in sharing.values():
            system = System(impedance, loads[rows[0]], forces[rows], request)
            velocities[rows] = solve(system, accuracy_of(radiator))
        return velocities * scales[:, None]

    return _over_stack(
        solved,
        FrequencyStack(antenna, frequency),
        forces=forces,
        mechanical_impedance=mechanical_impedance,
    )


def active_impedance(
    antenna: Antenna,
    frequency: ArrayLike,
    velocities: ArrayLike,
    *,
    tolerance: float = TOLERANCE,
    method: ProductMethod = "auto",
) -> Complexes:
    """Give the load (Z v)[n] / v[n] that each element feels while all move, (2.31), in N·s/m.

    Velocities are a scalar or (..., N), as is the result. It is NaN for an element at rest, and
    has a negative real part for one that absorbs power from its neighbours. `tolerance` is
    relative to the largest force, and `method` is "direct", "lattice" or "circulant".
    """
    request = Request.checked("product", method, tolerance)

    def load(radiator: Radiator, velocities: Complexes) -> Complexes:
        velocities = rescaled(velocities)[0]
        forces = impedance_of(radiator).product(velocities, request)
        undefined = np.full_like(forces, complex(np.nan, np.nan))
        return np.divide(forces, velocities, out=undefined, where=velocities != 0)

    return _over_stack(load, FrequencyStack(antenna, frequency), velocities=velocities)


def radiated_power(
    antenna: Antenna,
    frequency: ArrayLike,
    velocities: Weights,
    *,
    tolerance: float = TOLERANCE,
    method: PowerMethod = "auto",
) -> Figure:
    """Give the acoustic power conj(v)·R v / 2 in W, (1.23) and (1.37), without forming R.

    Velocities are peak values, a scalar, (..., N) or a function of positions; for points they are
    volume velocities. `tolerance` and `method` are as for `directivity`.
    """
    request = Request.checked("power", method, tolerance)

    def power(radiator: Radiator, velocities: Complexes) -> Floats:
        velocities, scales = rescaled(velocities)
        return radiated(radiator, velocities, request) / 2 * scales * scales

    sweep = FrequencyStack(antenna, frequency)
    if callable(velocities) or sweep.first.continuous:
        axis = sweep.first.endless_axis
        across = axes_about(np.array([0.0, 0.0, 1.0]) if axis is None else axis)[1]
        beam = Beam(antenna, frequency, across, velocities)
        return figure(beam._collect(lambda part: power(part.radiator, part.weights)))
    return figure(_over_stack(power, sweep, velocities=velocities))


def _over_stack(
    compute: Callable[..., NDArray[Any]],
    sweep: FrequencyStack,
    **arguments: ArrayLike,
) -> NDArray[Any]:
    """Call compute(radiator, *rows of each argument) for each frequency, and stack the results."""
    n = len(sweep.first.positions)
    checked = {
        name: per_port(value, name, n, sweep.frequency.shape) for name, value in arguments.items()
    }
    shape = sweep.stack_shape(**{name: value.shape[:-1] for name, value in checked.items()})
    order, results = [], []
    for radiator, rows in sweep.groups(shape, same_ports=True):
        order.append(rows)
        results.append(compute(radiator, *(take_rows(v, shape, rows) for v in checked.values())))
    stack = np.concatenate(results)[np.argsort(np.concatenate(order))]
    return stack.reshape(shape + stack.shape[1:])
