"""Driving an array: as given, and with transducers that differ at random."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import (
    AS_SHARE,
    checked_seed,
    number_within,
    per_port,
    unit_vectors,
    whole_number,
)
from ..._basics.memory import require_memory
from ..._basics.slips import suspect_per_cent
from ..._basics.types import Indices, SolveMethod
from ..._operators.choice import TOLERANCE, Request
from ..._radiators.band import Band
from ..._radiators.protocol import Antenna
from ..batch import steering_phases
from ..stack import FrequencyStack, take_rows
from .network import Network, State
from .projector import Projector
from .results import Drive
from .spread import varied_two_ports
from .transducers import Transducers, each_element
from .wiring import Wiring


def drive(
    antenna: Antenna,
    transducer: Transducers,
    frequency: ArrayLike,
    voltages: ArrayLike | None = None,
    *,
    currents: ArrayLike | None = None,
    toward: ArrayLike | None = None,
    wiring: Wiring | None = None,
    tolerance: float = TOLERANCE,
    method: SolveMethod = "auto",
) -> Drive:
    """Solve the transducers, their circuits and the water together, (1.45) and (2.24)-(2.36).

    Parameters
    ----------
    antenna : Antenna
        An `Array`, an aperture, a `Body`, or anything with `at(frequency)`.
    transducer : Transducer or list of Transducer
        One for all the elements, or one for each.
    frequency : array_like
        In Hz, of any shape.
    voltages : array_like, optional
        The peak V of each channel's source, a number or shape (..., C). Without staves the channels
        are the elements.
    currents : array_like, optional
        The peak A of each source, in place of `voltages`.
    toward : array_like, optional
        If given, the sources are also steered to these directions (..., 3), by the phases of the
        channels' centres.
    wiring : Wiring, optional
        The circuit of each channel. By default each element has an ideal source of its own.
    tolerance : float
        The 2-norm of the residual that is allowed, computed afresh from Z, over that of the forces.
    method : {"auto", "dense", "double", "lattice", "circulant", "iterative", "grid"}
        By default the quickest that fits in memory is tried first.

    Returns
    -------
    Drive
        Its shape is that of the leading axes of `frequency`, the sources and `toward`, broadcast.

    Raises
    ------
    ValueError
        If not exactly one of `voltages` and `currents` is given, the antenna has no impedance, or
        the solve does not converge.

    Examples
    --------
    >>> import hydro
    >>> piston, plane = hydro.CircularPiston(0.03), hydro.RigidPlane()
    >>> panel = hydro.layouts.grid(2, 2, 0.075, element=piston, baffle=plane)
    >>> element = hydro.VanDyke(4, 0.5, 2.158e9, 500, 2e-8)
    >>> hydro.drive(panel, element, [9e3, 1e4], 100.0, toward=[0, 0, 1]).source_level().shape
    (2,)
    """
    sweep, request = FrequencyStack(antenna, frequency), Request.checked("solve", method, tolerance)
    projector = Projector.of(
        sweep, transducer, wiring, by_current=voltages is None, request=request
    )
    return _driven(sweep, projector, voltages, currents, toward)


def drive_with_spread(
    antenna: Antenna,
    transducer: Transducers,
    frequency: ArrayLike,
    voltages: ArrayLike | None = None,
    *,
    resonance: float = 0.0,
    q: float = 0.0,
    trials: int = 100,
    seed: int = 0,
    currents: ArrayLike | None = None,
    toward: ArrayLike | None = None,
    wiring: Wiring | None = None,
) -> Drive:
    """Give `drive` for many built arrays, whose transducers differ at random.

    Each element's resonance in air and its Q deviate log-normally and independently. Its masses,
    its ceramic's turns ratio and its clamped capacitance stay. All its resonances move together.

    A table or a model of your own is read at the frequency over that factor, so it must reach a few
    deviations past the band. Its clamped admittance is inferred from the two-port: exactly if N is
    real and constant, and else a warning gives the currents' error if that may pass 0.5 %.

    Parameters
    ----------
    antenna : Antenna
        An `Array`, an aperture, a `Body`, or anything with `at(frequency)`.
    transducer : Transducer or list of Transducer
        One for all the elements, or one for each.
    frequency : array_like
        In Hz, of any shape.
    voltages : array_like, optional
        The peak V of each channel's source, a number or shape (..., C). Without staves the channels
        are the elements.
    resonance : float
        The relative deviation of the resonance, from 0 to 1.
    q : float
        The relative deviation of Q, from 0 to 1.
    trials : int
        The number of arrays.
    seed : int
        One seed gives the same arrays at every frequency.
    currents : array_like, optional
        The peak A of each source, in place of `voltages`.
    toward : array_like, optional
        If given, the sources are also steered to these directions (..., 3), by the phases of the
        channels' centres.
    wiring : Wiring, optional
        The circuit of each channel. By default each element has an ideal source of its own.

    Returns
    -------
    Drive
        The axis of the trials comes first in its shape.

    Raises
    ------
    ValueError
        If a transducer's table is too narrow for the spread, and as for `drive`.
    """
    sweep = FrequencyStack(antenna, frequency)
    count, n_trials = len(sweep.first.positions), whole_number(trials, "trials")
    kinds = each_element(transducer, count)
    spreads = np.array(
        [
            [number_within(resonance, "resonance", 0, 1, AS_SHARE)],
            [number_within(q, "q", 0, 1, AS_SHARE)],
        ]
    )
    suspect_per_cent(resonance, "resonance", 0.3)
    require_memory(150.0 * n_trials * count * sweep.frequency.size, "the trials", "ask for fewer")
    projector = Projector.of(sweep, transducer, wiring, by_current=voltages is None)
    given = voltages if currents is None else currents
    n_axes = max(sweep.frequency.ndim, np.ndim(given) - 1, np.ndim(toward) - 1)  # type: ignore[arg-type]

    draws = np.random.default_rng(checked_seed(seed)).standard_normal((n_trials, 2, count))
    pitch, sharpness = np.moveaxis(np.exp(spreads * draws), 1, 0).reshape(
        2, n_trials, *[1] * n_axes, count
    )
    ports = varied_two_ports(kinds, sweep.frequency, pitch, sharpness)
    return _driven(
        sweep,
        replace(projector, two_ports=ports),
        voltages,
        currents,
        toward,
        (n_trials,) + (1,) * n_axes,
    )


def _driven(
    sweep: FrequencyStack,
    projector: Projector,
    voltages: ArrayLike | None,
    currents: ArrayLike | None,
    toward: ArrayLike | None,
    trials: tuple[int, ...] = (),
) -> Drive:
    name, given = ("voltages", voltages) if currents is None else ("currents", currents)
    if given is None or (voltages is not None and currents is not None):
        raise ValueError("give either voltages or currents")
    channels = projector.channels
    sources = per_port(given, name, channels.count, sweep.frequency.shape, channels.noun)
    if np.abs(sources).max(initial=0) > 1e100:
        raise ValueError(f"{name} must be under 1e100, or the powers overflow")
    units = None if toward is None else unit_vectors(toward, "toward").copy()
    shape = sweep.stack_shape(
        **{name: sources.shape[:-1]},
        toward=() if units is None else units.shape[:-1],
        trials=trials,
    )
    centres = channels.centres(sweep.first.positions)

    def solve(band: Band, network: Network, rows: Indices) -> State:
        if units is None:
            return network.driven(take_rows(sources, shape, rows))
        own = steering_phases(band, centres, take_rows(units, shape, rows))
        own *= sources if sources.ndim == 1 else take_rows(sources, shape, rows)
        return network.driven(own)

    return Drive(projector, projector.states(shape, solve), units)
