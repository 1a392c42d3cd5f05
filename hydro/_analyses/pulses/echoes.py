"""The echoes of point targets, by reciprocity."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import coordinates, finite, within
from ..._basics.geometry import spread_sample
from ..._basics.stacks import broadcast_leading
from ..._basics.types import Complexes, Floats, Indices
from ..._radiators.protocol import Antenna
from ..beam import Weights
from ..projectors.transducers import Transducers
from ..projectors.wiring import Wiring
from .fields import numbering_all_points
from .job import Job, Outputs, checked_tolerance, require_room
from .ports import Delays, Ports
from .pulse import Pulse
from .receiver import Listener, Receiver
from .synthesis import Records, grid_after, records_on, settled
from .waveform import Waveform

_FEW_TARGETS, _PROBES = 64, 6
_SLICE = 4  # times the longest echo of one target
_MOST_DB = 400


def echoes(
    antenna: Antenna,
    waveform: Waveform,
    points: ArrayLike,
    target_strength: ArrayLike | None = None,
    *,
    lengths: ArrayLike | None = None,
    receiver: Antenna | Receiver | None = None,
    shading: Weights = 1,
    delays: Delays = 0,
    transducer: Transducers | None = None,
    wiring: Wiring | None = None,
    tolerance: float = 1e-6,
) -> Waveform:
    """Give each channel's signal for the echoes of point targets, added up.

    A target of scattering length b, in a pressure p, sends back b p exp(-jkr)/r. Targets stand
    still, and do not scatter one another's sound. What goes straight to the receiver is left out.

    Parameters
    ----------
    antenna : Antenna
        The transmitter: an `Array`, an aperture, a `Body`, or anything with `at(frequency)`.
    waveform : Waveform
        Each port's weight against time, or volts with a transducer, as for `pressure`.
    points : array_like
        The targets, in the water, shape (..., 3), in m.
    target_strength : array_like, optional
        20 log₁₀ b in dB re 1 m², for all or for each; by default 0.
    lengths : array_like, optional
        The length b itself in m, in place of `target_strength`. It may be negative or complex.
    receiver : Antenna or Receiver, optional
        By default the transmitter itself, with its transducer and wiring, and open channels. An
        antenna alone has no transducer.
    shading, delays : array_like or callable
        The transmitter's factors and times in s, as for `pressure`.
    transducer : Transducer or list of Transducer, optional
        The transmitter's: one for all the elements, or one for each.
    wiring : Wiring, optional
        The circuit of each of its channels.
    tolerance : float
        About the error allowed, as a share of the highest peak of the echoes from a like range.

    Returns
    -------
    Waveform
        In the units of `receive`, from the first echo to the last. Its shape is that of the drive's
        stack, then (C,) or the stack of the receiver's beams.

    Raises
    ------
    ValueError
        If an antenna is endless or the two are in unlike media, and as for `pressure`.

    Examples
    --------
    >>> import hydro
    >>> sonar, sent = hydro.Array([[0, 0, 0]]), hydro.pulses.chirp(8e3, 12e3, 0.01)
    >>> heard = hydro.pulses.matched_filter(echoes(sonar, sent, [75, 0, 0], -20), sent)
    >>> print(f"{heard[0].envelope.peak_time:.4f} s")
    0.1000 s
    """
    places, tolerance = coordinates(points, "points"), checked_tolerance(tolerance)
    strengths = _scattering_lengths(target_strength, lengths, places.shape[:-1])
    pulse = Pulse(waveform, tolerance)
    sender = Ports(antenna, pulse, shading, delays, transducer, wiring)
    if receiver is None:
        receiver = Receiver(antenna, transducer, wiring)
    listener = Listener(receiver if isinstance(receiver, Receiver) else Receiver(receiver), pulse)
    scene = _Scene(pulse, sender, listener, places.reshape(-1, 3), tolerance)
    with numbering_all_points(scene.places, sender.radiator, listener.ports.radiator):
        records = scene.records(strengths)
    return _added(records, sender.count, listener.count).waveform(
        pulse, sender.shape + listener.shape
    )


def _scattering_lengths(
    levels: ArrayLike | None, lengths: ArrayLike | None, shape: tuple[int, ...]
) -> Complexes:
    broadcast_leading(points=shape)
    if lengths is None:
        name = "target_strength"
        values = 10 ** (within(0 if levels is None else levels, name, -_MOST_DB, _MOST_DB) / 20)
    elif levels is None:
        values = finite(lengths, name := "lengths", complex)
    else:
        raise ValueError("give either target_strength or lengths")
    try:
        return np.broadcast_to(values + 0j, shape).ravel()
    except ValueError:
        raise ValueError(
            f"{name} must be one number, or one for each point, {shape}; got shape {values.shape}"
        ) from None


class _Scene:
    """Targets are taken in slices of range, so that the period need not span them all."""

    def __init__(
        self, pulse: Pulse, sender: Ports, listener: Listener, places: Floats, tolerance: float
    ) -> None:
        self._sender, self._listener, self.places = sender, listener, places
        ends = sender, listener.ports
        self._medium = sender.radiator.medium
        if any(one.radiator.endless_axis is not None for one in ends):
            raise ValueError("an endless antenna has no echoes of points: use RectangularPiston")
        if listener.ports.radiator.medium != self._medium:
            raise ValueError(
                f"the receiver is in {listener.ports.radiator.medium!r}, but the transmitter is in "
                f"{self._medium!r}: give both one medium"
            )
        out, back = (one.paths.to_points(places) for one in ends)
        self._first, self._last = out[0] + back[0], out[1] + back[1]
        self._spreading = np.maximum(out[2] * back[2], 1e-200)
        seconds = self._last.max() - self._first.min() + pulse.duration
        require_room(sender.count * listener.count, seconds, pulse.rate)
        reach = float(self._first.max()) * self._medium.sound_speed
        self._job = Job(pulse, ends, tolerance, reach=reach)
        delays = sum((one.latest - one.earliest).max() for one in ends)
        self._slice = _SLICE * ((self._last - self._first).max() + delays + pulse.duration)

    def records(self, lengths: Complexes) -> Records:
        """Give the records (B, slices, R)."""
        job, count = self._job, len(self.places)
        outputs = self._outputs(np.arange(count), lengths)
        ends = self._sender, self._listener.ports
        n_solved = sum(len(one.radiator.positions) for one in ends if one.transducer is not None)
        if job.sweeper.singly or count <= max(_FEW_TARGETS, 2 * n_solved):
            return settled(job, outputs).records
        probes = np.union1d(
            spread_sample(count, _PROBES), [self._first.argmin(), self._last.argmax()]
        )
        pilot = settled(job, self._outputs(probes, 1 / self._spreading + 0j))
        return records_on(job, outputs, grid_after(job, pilot, outputs.spread), pilot)

    def _outputs(self, picks: Indices, lengths: Complexes) -> Outputs:
        sender, listener, density = self._sender, self._listener, self._medium.density
        picks = picks[self._first[picks].argsort(kind="stable")]
        steps = (self._first[picks] - self._first[picks[0]]) // self._slice
        slices = np.split(picks, np.flatnonzero(np.diff(steps)) + 1)

        def response(frequencies: Floats, spectrum: Complexes | None, error: float) -> Complexes:
            out = sender.sweep(frequencies)
            is_own = sender.shares_radiators_with(listener.ports)
            back = out if is_own else listener.ports.sweep(frequencies)
            weights, forces = sender.velocities(out, spectrum, error), []
            for own in slices:
                # Each target's volume velocity for 1 Pa is 4π b / jωρ.
                volumes, places = (
                    np.outer(2 / (1j * density * frequencies), lengths[own]),
                    self.places[own],
                )
                if is_own:
                    forces.append(out.band._echoes(weights, places, volumes, error))
                else:
                    lit = out.band.near_field(weights, places, tolerance=error / 2)
                    forces.append(
                        back.band._forces_of_points(lit * volumes[:, None], places, error / 2)
                    )
            blocked = np.stack(forces, axis=2).reshape(len(frequencies), -1, forces[0].shape[2])
            return listener.hears(back, blocked, error).reshape(len(frequencies), -1)

        first = np.add.outer(sender.earliest, [self._first[own].min() for own in slices])
        last = np.add.outer(sender.latest, [self._last[own].max() for own in slices])
        strongest = [np.abs(lengths[own] * self._spreading[own]).max() for own in slices]
        sizes = np.outer(density * self._job.pulse.centre * sender.volumes, strongest)
        n_ports = max(listener.count, len(listener.ports.radiator.positions))
        width = sender.count * max(len(slices) * n_ports, *map(len, slices))
        windows = listener.outputs_after(first.ravel(), last.ravel(), sizes.ravel())
        return Outputs(response, *windows, width, floor=1, apart=True)


def _added(records: Records, n_sets: int, n_outputs: int) -> Records:
    """Add up the slices of records (B, slices, R), on one axis of time."""
    width, start = records.samples.shape[1], records.begins.min()
    samples = records.samples.reshape(n_sets, -1, n_outputs, width)
    places = (records.begins - start).astype(np.intp).reshape(samples.shape[:3])
    require_room(n_sets * n_outputs, places.max() + width, 1)
    sums = np.zeros((n_sets, n_outputs, places.max() + width))
    for (member, own, output), place in np.ndenumerate(places):
        sums[member, output, place : place + width] += samples[member, own, output]
    return Records(sums.reshape(n_sets * n_outputs, -1), np.full(n_sets * n_outputs, start))
