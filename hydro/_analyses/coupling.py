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
from .._radiators.protocol import Antenna, Radiator
from .batch import check_powers
from .beam import Beam, Weights
from .cancellation import radiated
from .stack import FrequencyStack, take_rows


def impedance_matrix(antenna: Antenna, frequency: ArrayLike) -> Complexes:
    """Give the radiation impedances Z = R + jX in N·s/m, (1.17).

    Z[m, n] is the force on element m per unit velocity of element n, all others held still. It is
    symmetric, and a mass-like load has X > 0.

    Parameters
    ----------
    antenna : Antenna
        An `Array`, an aperture, a `Body`, or anything with `at(frequency)`.
    frequency : array_like
        In Hz, of any shape.

    Returns
    -------
    ndarray
        Complex, of the frequency's shape followed by (N, N).

    Raises
    ------
    ValueError
        If the antenna has no impedance, as points have none, or the matrices, of 16 N² bytes each,
        cannot fit in memory.

    Examples
    --------
    >>> import hydro
    >>> piston, plane = hydro.CircularPiston(0.03), hydro.RigidPlane()
    >>> panel = hydro.layouts.grid(2, 2, 0.075, element=piston, baffle=plane)
    >>> hydro.impedance_matrix(panel, [9e3, 1e4]).shape
    (2, 4, 4)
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
    """Give the velocities v in m/s from (Z + diag z_m) v = F, (1.45).

    Forces that share a frequency and an impedance share one set-up.

    Parameters
    ----------
    antenna : Antenna
        An `Array`, an aperture, a `Body`, or anything with `at(frequency)`.
    frequency : array_like
        In Hz, of any shape.
    forces : array_like
        The peak forces F in N, a number or shape (..., N).
    mechanical_impedance : array_like
        The elements' own z_m in N·s/m, a number or shape (..., N). One that is the same for all
        elements but changes with frequency has shape (..., 1).
    tolerance : float
        The 2-norm of the residual that is allowed, computed afresh from Z, over that of the forces.
    method : {"auto", "dense", "double", "lattice", "circulant", "iterative", "grid"}
        By default the quickest that fits in memory is tried first.

    Returns
    -------
    ndarray
        Complex peak values, shape (..., N).

    Raises
    ------
    ValueError
        If the antenna has no impedance, as points have none, or the solve does not converge.

    Examples
    --------
    >>> import hydro
    >>> piston, plane = hydro.CircularPiston(0.03), hydro.RigidPlane()
    >>> panel = hydro.layouts.grid(2, 2, 0.075, element=piston, baffle=plane)
    >>> hydro.solve_velocities(panel, [9e3, 1e4], 1.0, 500.0).shape
    (2, 4)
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
    """Give the load (Z v)[n] / v[n] that each element feels while all move, (2.31).

    Parameters
    ----------
    antenna : Antenna
        An `Array`, an aperture, a `Body`, or anything with `at(frequency)`.
    frequency : array_like
        In Hz, of any shape.
    velocities : array_like
        Peak values in m/s, a number or shape (..., N).
    tolerance : float
        The error allowed, relative to the largest force.
    method : {"auto", "direct", "lattice", "circulant", "grid"}
        By default the quickest that suits the antenna and fits in memory.

    Returns
    -------
    ndarray
        In N·s/m, shape (..., N). It is NaN for an element at rest, and has a negative real part for
        one that absorbs power from its neighbours.

    Raises
    ------
    ValueError
        If the antenna has no impedance, as points have none.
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
    """Give the acoustic power conj(v)·R v / 2, (1.23) and (1.37), without forming R.

    Parameters
    ----------
    antenna : Antenna
        An `Array`, an aperture, a `Body`, or anything with `at(frequency)`.
    frequency : array_like
        In Hz, of any shape.
    velocities : array_like or callable
        Peak values in m/s: a number, shape (..., N), or a function of positions (N, 3). For points
        they are volume velocities in m³/s.
    tolerance : float
        The relative error allowed.
    method : {"auto", "pairs", "lattice", "modes", "quadrature", "grid"}
        By default the quickest that suits the antenna and fits in memory.

    Returns
    -------
    float or ndarray
        In W; its shape is that of the leading axes, broadcast.

    Raises
    ------
    ValueError
        If the method does not suit the antenna.
    """
    request = Request.checked("power", method, tolerance)

    def alone(radiator: Radiator, weights: Complexes) -> Floats:
        units, scales = rescaled(weights)
        return radiated(radiator, units, request) / 2 * scales * scales

    def power(band: Band, weights: Complexes) -> Floats:
        if not band.vectorised:
            return alone(band[0], weights[0])[None]
        units, scales = rescaled(weights)
        powers = band.power(units, tolerance=tolerance, method=method)
        check_powers(band, units, 2 * powers)
        return powers * scales * scales

    sweep = FrequencyStack(antenna, frequency)
    if callable(velocities) or sweep.first.continuous:
        axis = sweep.first.endless_axis
        across = axes_about(np.array([0.0, 0.0, 1.0]) if axis is None else axis)[1]
        beam = Beam._of(sweep, across, velocities)
        return figure(
            beam._collect(
                lambda part: alone(part.radiator, part.weights),
                at_once=lambda batch: power(batch.band, batch.weights),
            )
        )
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
