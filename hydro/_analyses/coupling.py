"""How elements load one another, §2. Amplitudes are peak values and the time factor exp(+jωt)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics.checks import per_port
from .._basics.geometry import axes_about
from .._basics.stacks import rescaled
from .._basics.types import (
    Complexes,
    Figure,
    Floats,
    Indices,
    PowerMethod,
    ProductMethod,
    SolveMethod,
    figure,
)
from .._operators.choice import TOLERANCE, Request
from .._radiators.band import Band
from .._radiators.protocol import Antenna
from .batch import check_powers
from .beam import Beam, Weights
from .excitation import Excitation
from .stack import FrequencyStack, take_rows


def impedance_matrix(antenna: Antenna, frequency: ArrayLike) -> Complexes:
    """Give the radiation impedances Z = R + jX in N·s/m, (1.17), shape frequency's + (N, N).

    Z[m, n] is the force on element m per unit velocity of element n, all others held still.
    It is symmetric, and a mass-like load has X > 0. Each matrix takes 16 N² bytes, and one that
    cannot fit is refused.
    """
    sweep = FrequencyStack(antenna, frequency)
    sweep.band._require_matrices(sweep.frequency.size)
    n_entries = len(sweep.first.positions) ** 2
    return sweep.gather(lambda band, _: band.impedance()[:, None], sweep.frequency.shape, n_entries)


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
    Request.checked("solve", method, tolerance)
    sweep = FrequencyStack(antenna, frequency)
    shape, sides, loads = _per_port(sweep, forces=forces, mechanical_impedance=mechanical_impedance)
    numbers: dict[bytes, int] = {}
    sets = [
        numbers.setdefault(one.tobytes(), len(numbers))
        for one in loads.reshape(-1, sides.shape[-1])
    ]

    def solved(band: Band, rows: Indices) -> Complexes:
        load, own = take_rows(loads, shape, rows[:, 0]), take_rows(sides, shape, rows)
        return band.solve(load, own, tolerance=tolerance, method=method)

    labels = np.reshape(sets, loads.shape[:-1]) if len(numbers) > 1 else None
    return sweep.gather(solved, shape, sides.shape[-1], labels)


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
    Request.checked("product", method, tolerance)
    sweep = FrequencyStack(antenna, frequency)
    shape, given = _per_port(sweep, velocities=velocities)

    def load(band: Band, rows: Indices) -> Complexes:
        units = rescaled(take_rows(given, shape, rows))[0]
        forces = band.forces(units, tolerance=tolerance, method=method)
        undefined = np.full_like(forces, complex(np.nan, np.nan))
        return np.divide(forces, units, out=undefined, where=units != 0)

    return sweep.gather(load, shape, given.shape[-1])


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
    Request.checked("power", method, tolerance)

    def power(band: Band, weights: Complexes) -> Floats:
        units, scales = rescaled(weights)
        powers = band.power(units, tolerance=tolerance, method=method)
        check_powers(band, units, 2 * powers)
        return powers * scales * scales

    def alone(part: Excitation) -> Floats:
        return power(
            Band(antenna, [part.radiator.frequency])._holding(0, part.radiator), part.weights[None]
        )[0]

    sweep = FrequencyStack(antenna, frequency)
    if callable(velocities) or sweep.first.continuous:
        axis = sweep.first.endless_axis
        across = axes_about(np.array([0.0, 0.0, 1.0]) if axis is None else axis)[1]
        beam = Beam._of(sweep, across, velocities)
        return figure(beam._collect(alone, (), lambda batch: power(batch.band, batch.weights)))
    shape, given = _per_port(sweep, velocities=velocities)
    return figure(
        sweep.gather(
            lambda band, rows: power(band, take_rows(given, shape, rows)), shape, given.shape[-1]
        )
    )


def _per_port(sweep: FrequencyStack, **arguments: ArrayLike) -> tuple[Any, ...]:
    """Give the shape of the stack, and then each argument as checked values (..., N)."""
    n = len(sweep.first.positions)
    checked = {
        name: per_port(value, name, n, sweep.frequency.shape) for name, value in arguments.items()
    }
    shape = sweep.stack_shape(**{name: value.shape[:-1] for name, value in checked.items()})
    return shape, *checked.values()
