"""The voltages for a purpose: given velocities, or the most sound within the limits."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.accuracy import warn_accuracy
from ..._basics.checks import per_port, unit_vectors
from ..._basics.memory import require_memory
from ..._basics.types import Complexes, Floats, Indices
from ..._radiators.band import Band
from ..._radiators.protocol import Antenna
from ..receiver import ReceiveResponse
from ..stack import FrequencyStack, take_rows
from ..synthesis.cone_program import by_either, lowest_peak
from ..synthesis.design import heard_toward
from .margins import LIMITED, peak_limits
from .network import Network, State
from .projector import Projector
from .results import Drive
from .transducers import Transducers
from .wiring import Channels, Wiring

_MOST_CHANNELS = 1024


def drive_for_velocities(
    antenna: Antenna,
    transducer: Transducers,
    frequency: ArrayLike,
    velocities: ArrayLike,
    *,
    wiring: Wiring | None = None,
) -> Drive:
    """Give the drive whose `source_voltages` move the elements at given velocities.

    With staves or failed elements it is the least-squares fit, and warns if that misses.

    Parameters
    ----------
    antenna : Antenna
        An `Array`, an aperture, a `Body`, or anything with `at(frequency)`.
    transducer : Transducer or list of Transducer
        One for all the elements, or one for each.
    frequency : array_like
        In Hz, of any shape.
    velocities : array_like
        Peak values in m/s, a number or shape (..., N).
    wiring : Wiring, optional
        The circuit of each channel. By default each element has an ideal source of its own.

    Returns
    -------
    Drive
        It has no `toward`.

    Raises
    ------
    ValueError
        If the antenna has no impedance, or a transducer's turns ratio is 0.
    """
    sweep = FrequencyStack(antenna, frequency)
    projector = Projector.of(sweep, transducer, wiring)
    channels = projector.channels
    wanted = per_port(velocities, "velocities", len(channels.of), sweep.frequency.shape)
    shape = sweep.stack_shape(velocities=wanted.shape[:-1])

    free = channels.working.all() and channels.sizes.max() == 1

    def solve(_: Band, network: Network, rows: Indices) -> State:
        own = take_rows(wanted, shape, rows)
        if free:
            return network.moving(own)
        answers = _each_channel(network, channels).velocities[:, channels.working]
        return network.driven(np.linalg.lstsq(answers.T, own[0][:, channels.working].T)[0].T[None])

    state = projector.states(shape, solve, 1 if free else np.inf)
    misses = np.abs(state.velocities - wanted)[..., channels.working].max(axis=-1, initial=0)
    if (miss := np.max(misses / np.maximum(np.abs(wanted).max(axis=-1), 1e-300))) > 1e-6:
        warn_accuracy(
            "the channels cannot set each element alone: the velocities miss by up to "
            f"{miss:.2g} of the largest"
        )
    return Drive(projector, state, None)


def loudest_drive(
    antenna: Antenna,
    transducer: Transducers,
    frequency: ArrayLike,
    toward: ArrayLike,
    depth: ArrayLike | None = None,
    *,
    voltage: ArrayLike | None = None,
    current: ArrayLike | None = None,
    velocity: ArrayLike | None = None,
    wiring: Wiring | None = None,
) -> Drive:
    """Give the drive with the highest source level at `toward` that keeps every element's limits.

    The level is the best to 0.001 dB, whatever that does to the side lobes. Each limit is one
    number for all elements, or shape (..., N).

    Parameters
    ----------
    antenna : Antenna
        An `Array`, an aperture, a `Body`, or anything with `at(frequency)`.
    transducer : Transducer or list of Transducer
        One for all the elements, or one for each.
    frequency : array_like
        In Hz, of any shape.
    toward : array_like
        The directions in which to be loud, shape (..., 3).
    depth : array_like, optional
        The elements' depths in m, which set the cavitation limit. By default they count from the
        antenna's sea surface, if it has one. For an antenna without one whose origin is d deep,
        pass `d - array.positions[:, 2]`.
    voltage : array_like, optional
        The largest peak voltage at an element's terminals, in V.
    current : array_like, optional
        The largest peak current into an element, in A.
    velocity : array_like, optional
        The largest peak velocity of a face, in m/s.
    wiring : Wiring, optional
        The circuit of each channel. By default each element has an ideal source of its own.

    Returns
    -------
    Drive
        Its shape is that of the leading axes of `frequency`, `toward` and the limits, broadcast.

    Raises
    ------
    ValueError
        If there is no limit, or there are over 1,024 channels.
    """
    sweep, units = FrequencyStack(antenna, frequency), unit_vectors(toward, "toward").copy()
    projector, shape = (
        Projector.of(sweep, transducer, wiring),
        sweep.stack_shape(toward=units.shape[:-1]),
    )
    limits, shape = peak_limits(
        sweep.first, shape, depth, voltage=voltage, current=current, velocity=velocity
    )
    if (count := projector.channels.count) > _MOST_CHANNELS:
        raise ValueError(
            f"{count} channels are past the limit of {_MOST_CHANNELS}: wire the elements in "
            f"{_MOST_CHANNELS} staves or fewer, by wiring=Wiring(staves)"
        )

    def solve(band: Band, network: Network, rows: Indices) -> State:
        receiver, each = ReceiveResponse(band[0]), _each_channel(network, projector.channels)
        strains = np.hstack([getattr(each, LIMITED[name]) for name in limits]).T
        allowed = np.hstack([take_rows(limit, shape, rows[0]) for limit in limits.values()])

        def best(ahead: Complexes, most: Floats) -> Complexes:
            """The most sound within the limits is the least strain for a given sound."""
            if not ahead.any():
                raise ValueError("no working element radiates toward this direction")
            shares = strains / most[:, None]
            sides = shares * (np.linalg.norm(ahead) / np.abs(shares).max())
            sources = lowest_peak(by_either, ahead, sides, 1e5 / float(np.linalg.norm(ahead)))
            return sources / np.abs(shares @ sources).max()

        aheads = (
            each.velocities @ (heard_toward(receiver, unit) * receiver.areas)
            for unit in take_rows(units, shape, rows[0])
        )
        return network.driven(np.array([list(map(best, aheads, allowed))]))

    return Drive(projector, projector.states(shape, solve, np.inf), units)


def _each_channel(network: Network, channels: Channels) -> State:
    """Give the state (C, ...) for a unit source on each channel of a network at one frequency."""
    require_memory(
        300.0 * channels.count * len(channels.of), "each channel's answer", "use fewer channels"
    )
    state = network.driven(np.eye(channels.count, dtype=complex)[None])
    return State._make(field[0] for field in state)
