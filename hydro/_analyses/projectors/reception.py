"""The same array as a receiver, §2: a wave's force on the blocked faces drives it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import per_port, unit_vectors
from ..._basics.immutable import read_only
from ..._basics.memory import require_memory
from ..._basics.reprs import brief
from ..._basics.stacks import broadcast_leading
from ..._basics.types import Complexes, Figure
from ..._radiators.protocol import Antenna
from ..receiver import ReceiveResponse
from ..stack import FrequencyStack
from .ladder import Impedance
from .projector import Projector
from .transducers import Transducers
from .wiring import Wiring


@brief
@dataclass(frozen=True, eq=False)
class Reception:
    """Volts for each pascal of a plane wave, both peak or both rms, at the amplifiers' ends.

    Shapes are the frequency's, then the directions' leading axes, then (C,). The wave's phase is 0
    at (0, 0, 0).

    Attributes
    ----------
    open_circuit_voltages : ndarray
        In V/Pa, with every channel open.
    voltages : ndarray
        In V/Pa, with the load across every channel.
    """

    open_circuit_voltages: Complexes
    voltages: Complexes
    _direction_axes: int

    def sensitivity_db(self, weights: ArrayLike | None = None) -> Figure:
        """Give each loaded channel's sensitivity, or that of their weighted sum.

        Parameters
        ----------
        weights : array_like, optional
            Shape (..., C); the leading axes broadcast with those of the frequency.

        Returns
        -------
        float or ndarray
            In dB re 1 V/µPa. With weights it has no axis of channels.

        Raises
        ------
        ValueError
            If the shape of the weights does not fit.
        """
        volts = self.voltages
        if weights is not None:
            given = per_port(weights, "weights", volts.shape[-1], ports="channels")
            broadcast_leading(
                frequency=volts.shape[: -1 - self._direction_axes], weights=given.shape[:-1]
            )
            given = np.expand_dims(given, tuple(range(-1 - self._direction_axes, -1)))
            n_bytes = 16 * np.broadcast(volts, given).size
            require_memory(n_bytes, "the weighted sum", "pass fewer sets of weights")
            volts = (volts * given).sum(axis=-1)
        with np.errstate(divide="ignore"):
            return 20 * np.log10(np.abs(volts)) - 120


def receive(
    antenna: Antenna,
    transducer: Transducers,
    frequency: ArrayLike,
    directions: ArrayLike,
    *,
    load: Impedance | None = None,
    wiring: Wiring | None = None,
) -> Reception:
    """Give the voltages of the coupled array for plane waves.

    Parameters
    ----------
    antenna : Antenna
        An `Array`, an aperture, a `Body`, or anything with `at(frequency)`.
    transducer : Transducer or list of Transducer
        One for all the elements, or one for each.
    frequency : array_like
        In Hz, of any shape.
    directions : array_like
        Where the waves come from, shape (..., 3).
    load : array_like or callable, optional
        The preamplifier's input impedance in Ω, given as in `Wiring`; by default there is none. It
        takes the place of the wiring's amplifier.
    wiring : Wiring, optional
        The circuit of each channel.

    Returns
    -------
    Reception
        With and without the load.

    Raises
    ------
    ValueError
        If the antenna has no impedance, or the solve does not converge.
    """
    sweep, units = FrequencyStack(antenna, frequency), unit_vectors(directions, "directions")
    projector, flat = Projector.of(sweep, transducer, wiring, by_current=True), units.reshape(-1, 3)
    shape, count = sweep.frequency.shape, projector.channels.count
    if not len(flat):
        raise ValueError("directions is empty: give at least one")
    n_values = len(flat) * (2 * math.prod(shape) * count + 12 * len(projector.channels.of))
    require_memory(16.0 * n_values, "the voltages", "ask for fewer directions")

    def voltages(across: Impedance | None) -> Complexes:
        result = np.empty((math.prod(shape), len(flat), count), dtype=complex)
        for band, network, rows in projector.networks(
            shape, len(flat), load=across, receiving=True
        ):
            silent = np.zeros((len(band), len(flat), count), dtype=complex)
            incident = np.array([ReceiveResponse(one).responses(flat) for one in band])
            result[rows] = network.driven(silent, incident).source_voltages[:, None]
        return result.reshape(*shape, *units.shape[:-1], count)

    unloaded = read_only(voltages(None))
    return Reception(
        unloaded, unloaded if load is None else read_only(voltages(load)), units.ndim - 1
    )
