"""What an antenna hears of a pulse, in its channels or in beams."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import unit_vectors
from ..._basics.reprs import brief
from ..._basics.stacks import broadcast_leading
from ..._basics.types import Complexes, Floats, Indices
from ..._radiators.protocol import Antenna, far_field_map, free_field, require_antenna
from ..beam import Weights
from ..excitation import origin_phases, require_across
from ..projectors.ladder import Impedance
from ..projectors.transducers import Transducers
from ..projectors.wiring import Wiring
from ..stack import FrequencyStack
from .fields import checked_tolerance
from .job import Job, Outputs, require_room
from .ports import Delays, Ports
from .pulse import Pulse
from .synthesis import settled
from .waveform import Waveform, require_waveform


@brief
@dataclass(frozen=True, eq=False)
class Receiver:
    """An antenna that listens for `echoes`, with what `receive` takes as keywords.

    Parameters
    ----------
    antenna : Antenna
        An `Array`, an aperture, a `Body`, or anything with `at(frequency)`.
    transducer : Transducer or list of Transducer, optional
        With one the outputs are volts. Without, they are the pressure at a point in Pa, or the
        force on a blocked face in N.
    wiring : Wiring, optional
        The circuit of each channel.
    load : array_like or callable, optional
        The preamplifier's input impedance in Ω; by default the channels are open.
    shading, delays : array_like or callable, optional
        As for `pressure`. With either, the channels are summed into a beam, or a stack of beams. An
        aperture has no channels, and is always summed.

    Raises
    ------
    ValueError
        If there is a load but no transducer.
    """

    antenna: Antenna
    transducer: Transducers | None = None
    wiring: Wiring | None = None
    load: Impedance | None = None
    shading: Weights | None = None
    delays: Delays | None = None

    def __post_init__(self) -> None:
        require_antenna(self.antenna)
        if self.load is not None and self.transducer is None:
            raise ValueError("load needs a transducer, whose terminals it lies across")


class Listener:
    """A receiver's R outputs, of this `shape`, which it delays by `earliest` to `latest`."""

    def __init__(self, receiver: Receiver, pulse: Pulse) -> None:
        shading = 1 if receiver.shading is None else receiver.shading
        delays = 0 if receiver.delays is None else receiver.delays
        self.ports = ports = Ports(
            receiver.antenna,
            pulse,
            shading,
            delays,
            receiver.transducer,
            receiver.wiring,
            receiving=True,
        )
        self._load, is_given = (
            receiver.load,
            receiver.shading is not None or receiver.delays is not None,
        )
        self._is_summed = is_given or ports.radiator.continuous
        self.shape = ports.shape if self._is_summed else (len(ports.places),)
        self.count = math.prod(self.shape)
        self.earliest, self.latest, self.areas = (
            np.broadcast_to(one, self.count)
            for one in (ports.earliest, ports.latest, ports.volumes)
        )

    def hears(self, sweep: FrequencyStack, forces: Complexes, tolerance: float) -> Complexes:
        """Give the outputs (F, B, R) for the forces (F, B, N) on the blocked faces."""
        if self.ports.transducer is not None:
            forces = self.ports.voltages(sweep, forces, self._load, tolerance)
        return forces @ self.ports.weights(sweep).mT if self._is_summed else forces

    def outputs_after(
        self, first: Floats, last: Floats, sizes: Floats
    ) -> tuple[Floats, Floats, Floats, Indices]:
        """Give the windows, sizes and kinds of the outputs, for sound with these."""
        return (
            np.add.outer(first, self.earliest).ravel(),
            np.add.outer(last, self.latest).ravel(),
            np.outer(sizes, self.areas).ravel(),
            np.repeat(np.arange(first.size), self.count),
        )


def receive(
    antenna: Antenna,
    waveform: Waveform,
    directions: ArrayLike,
    *,
    transducer: Transducers | None = None,
    wiring: Wiring | None = None,
    load: Impedance | None = None,
    shading: Weights | None = None,
    delays: Delays | None = None,
    tolerance: float = 1e-6,
) -> Waveform:
    """Give each channel's signal for a plane wave, as `hydro.response` and `hydro.receive` do.

    Parameters
    ----------
    antenna : Antenna
        An `Array`, an aperture, a `Body`, or anything with `at(frequency)`.
    waveform : Waveform
        One waveform: the pressure in Pa that the wave would have at (0, 0, 0) in open water.
    directions : array_like
        Where the wave comes from, shape (..., 3).
    transducer : Transducer or list of Transducer, optional
        One for all the elements, or one for each. They are solved together with the water.
    wiring : Wiring, optional
        The circuit of each channel.
    load : array_like or callable, optional
        The preamplifier's input impedance in Ω; by default the channels are open.
    shading, delays : array_like or callable, optional
        As for `pressure`. With either, the channels are summed into a beam, or a stack of beams. An
        aperture has no channels, and is always summed.
    tolerance : float
        About the error allowed, as a share of each result's peak, or of a tenth of the highest.

    Returns
    -------
    Waveform
        In V with a transducer; otherwise the pressure at a point in Pa, or the force on a blocked
        face in N. Its shape is the directions' leading axes, then (C,) or the beams' stack.

    Raises
    ------
    ValueError
        If the waveform is a stack, the response does not die away, or the work would not fit in
        memory or would take hours.
    """
    units, tolerance = unit_vectors(directions, "directions"), checked_tolerance(tolerance)
    require_waveform(waveform)
    if waveform.shape:
        raise ValueError(f"waveform must be one wave's, not a stack of shape {waveform.shape}")
    broadcast_leading(directions=units.shape[:-1])
    pulse, flat = Pulse(waveform, tolerance), units.reshape(-1, 3)
    listener = Listener(Receiver(antenna, transducer, wiring, load, shading, delays), pulse)
    ports = listener.ports
    require_across(ports.radiator, flat, "directions")
    require_room(len(flat) * listener.count, pulse.duration, pulse.rate)

    def response(frequencies: Floats, spectrum: Complexes | None, error: float) -> Complexes:
        sweep = ports.sweep(frequencies)
        forces = [
            far_field_map(one, flat).matrix() * (origin_phases(one, flat) / free_field(one))
            for one in sweep.band
        ]
        heard = listener.hears(sweep, np.array(forces), error).reshape(len(frequencies), -1)
        return heard if spectrum is None else heard * spectrum[:, None]

    first, last, sizes, kinds = listener.outputs_after(*ports.paths.to_directions(flat))
    width = len(flat) * max(listener.count, len(ports.radiator.positions))
    outputs = Outputs(response, first, last, sizes, 0 * kinds, width)
    records = settled(Job(pulse, [ports], tolerance, slope=0), outputs).records
    return records.waveform(pulse, units.shape[:-1] + listener.shape)
