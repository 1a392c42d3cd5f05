"""The waveforms that an antenna sends to points and to far directions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.accuracy import held_warnings
from ..._basics.checks import coordinates, unit_vectors
from ..._basics.geometry import spread_sample
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._radiators.protocol import Antenna, Radiator
from ..beam import Weights
from ..excitation import require_across
from ..projectors.transducers import Transducers
from ..projectors.wiring import Wiring
from .job import Job, Outputs, checked_tolerance, require_room
from .ports import Delays, Ports
from .pulse import Pulse
from .sweeping import paced
from .synthesis import Records, Settled, grid_after, records_on, settled
from .waveform import Waveform, phasors

_PROBES = 24
# An output costs two or three times as much if it takes part in the search for the period. Up to so
# many outputs all do, and more where the solves cost more than the fields.
_FEW, _FEW_BESIDE_SOLVES = 64, 2048
_BLOCK, _BLOCK_IF_COSTLY = 2**20, 2**24  # values of spectra


@contextmanager
def numbering_all_points(points: Floats, *radiators: Radiator) -> Iterator[None]:
    """Make the refusal of a point in one block give its index among all the points."""
    try:
        yield
    except ValueError as error:
        try:
            with held_warnings():
                for radiator in radiators if "points[" in str(error) else ():
                    radiator.near_field(points)
        except ValueError as whole:
            if "points[" in str(whole):
                raise whole from None
        raise


class Field:
    """What B sets of weights send to M points, or to M far directions."""

    def __init__(
        self, ports: Ports, pulse: Pulse, places: Floats, tolerance: float, *, far: bool = False
    ) -> None:
        if not len(places):
            raise ValueError(f"{'directions' if far else 'points'} is empty: give at least one")
        self.ports, self.places, self._far = ports, places, far
        paths = ports.paths
        self.first, self.last, self._spreading = (
            paths.to_directions(places) if far else paths.to_points(places)
        )
        reach = 0.0 if far else float(self.first.max()) * ports.radiator.medium.sound_speed
        self.job = Job(pulse, [ports], tolerance, reach=reach)
        self.spreads = self.last - self.first + (ports.latest - ports.earliest).max()

    def outputs(self, picks: Indices, *, of_a_map: bool = False) -> Outputs:
        """Give the outputs (B, M) at some of the places."""
        ports, places, medium = self.ports, self.places[picks], self.ports.radiator.medium

        def response(frequencies: Floats, spectrum: Complexes | None, within: float) -> Complexes:
            sweep = ports.sweep(frequencies)
            weights = ports.velocities(sweep, spectrum, within)
            if self._far:
                values = sweep.band.far_field(weights, places)
                leads = places @ sweep.first.origin / medium.sound_speed
                values *= phasors(frequencies, leads)[:, None]
            else:
                values = sweep.band.near_field(weights, places, tolerance=within)
            return values.reshape(len(frequencies), -1)

        spreading = np.maximum(self._spreading[picks], 1e-200)
        sizes = np.outer(medium.density * self.job.pulse.centre * ports.volumes, spreading)
        # Points whose spreading and absorption are within 12 dB count as at one range.
        ranges = (np.log2(spreading.max() / spreading) / 2).astype(np.intp) * (not of_a_map)
        return Outputs(
            response,
            np.add.outer(ports.earliest, self.first[picks]).ravel(),
            np.add.outer(ports.latest, self.last[picks]).ravel(),
            sizes.ravel(),
            np.add.outer(np.arange(ports.count) * (ranges.max() + 1), ranges).ravel(),
            ports.count * max(len(picks), len(ports.radiator.positions)),
            floor=1 if of_a_map else 0.1,
            apart=of_a_map,
        )

    @property
    def is_small(self) -> bool:
        """Whether all the outputs should take part in the search for the period."""
        solves = self.job.sweeper.singly or self.ports.transducer is not None
        return len(self.places) <= max(_FEW, solves * _FEW_BESIDE_SOLVES // self.ports.count)

    @property
    def block(self) -> int:
        """How many values of spectra to compute at a time."""
        return _BLOCK_IF_COSTLY if self.job.sweeper.singly else _BLOCK

    def probes(self) -> Indices:
        """Pick places all over, and those with the extremes of range and spread."""
        ends = [end(one) for end in (np.argmin, np.argmax) for one in (self.first, self.spreads)]
        return np.union1d(spread_sample(len(self.places), _PROBES), ends)

    def waveform(self, shape: tuple[int, ...]) -> Waveform:
        job, count = self.job, len(self.places)
        pulse, shape = job.pulse, self.ports.shape + shape
        require_room(math.prod(shape), self.spreads.max() + pulse.duration, pulse.rate)
        if self.is_small:
            return settled(job, self.outputs(np.arange(count))).records.waveform(pulse, shape)
        with numbering_all_points(self.places, self.ports.radiator):
            records = self._after(settled(job, self.outputs(self.probes())))
        return records.waveform(pulse, shape)

    def _after(self, pilot: Settled) -> Records:
        job, shape = self.job, (self.ports.count, len(self.places))
        grid = grid_after(job, pilot, float(self.spreads.max()))
        require_room(math.prod(shape), grid.period / job.pulse.rate, job.pulse.rate)
        samples, begins = np.empty((*shape, grid.period)), np.empty(shape)
        size = self.block // (shape[0] * max(len(grid.harmonics), grid.period // 8))
        for part in paced(list(chunks(shape[1], size)), "points"):
            own = records_on(job, self.outputs(np.arange(part.start, part.stop)), grid, pilot)
            samples[:, part] = own.samples.reshape(shape[0], -1, grid.period)
            begins[:, part] = own.begins.reshape(shape[0], -1)
        return Records(samples.reshape(-1, grid.period), begins.ravel())


def pressure(
    antenna: Antenna,
    waveform: Waveform,
    points: ArrayLike,
    *,
    shading: Weights = 1,
    delays: Delays = 0,
    transducer: Transducers | None = None,
    wiring: Wiring | None = None,
    tolerance: float = 1e-6,
) -> Waveform:
    """Give the pressure against time at any range, with the medium's absorption.

    It is the inverse transform of the waveform's spectrum times `hydro.near_field`. hydro picks the
    band and the frequencies, and lengthens the record until nothing wraps round.

    Parameters
    ----------
    antenna : Antenna
        An `Array`, an aperture, a `Body`, or anything with `at(frequency)`.
    waveform : Waveform
        The weight against time: a face's velocity in m/s, or a point's volume velocity in m³/s.
        With a transducer it is the source's volts. It is one for all, or a stack (..., C) with one
        for each channel; `waveform[..., None]` sends the members of a stack in turn.
    points : array_like
        In the water, shape (..., 3), in m.
    shading : array_like or callable, default 1
        Factors (..., C), or a function of positions (C, 3); an aperture takes no vector. A complex
        one turns the phase of all frequencies alike, which is no delay and has a faint precursor.
    delays : array_like or callable, default 0
        In s, of either sign, given like the shading. See `steering_delays` and `focusing_delays`.
    transducer : Transducer or list of Transducer, optional
        One for all the elements, or one for each. They are solved together with the water.
    wiring : Wiring, optional
        The circuit of each channel. By default each element has an ideal source of its own.
    tolerance : float
        About the error allowed, as a share of each result's peak, or of a tenth of the highest
        at a like range. A body that is solved at each frequency raises it to half its own error.

    Returns
    -------
    Waveform
        In Pa, at the input's rate and on its clock. Its shape is that of the leading axes of the
        waveform, shading and delays, broadcast, followed by those of `points`. All share one
        `start`, unless their ranges differ so much that millions of samples would be silent.

    Raises
    ------
    ValueError
        If a point is not in the water, the antenna has no near field, the response does not die
        away, or the work would not fit in memory or would take hours.

    Warns
    -----
    AccuracyWarning
        If the waveform is sampled too slowly or its band has no end, or the tolerance is not met.

    Examples
    --------
    >>> import hydro
    >>> disc = hydro.Array([[0, 0, 0]], hydro.CircularPiston(5e-3), hydro.RigidPlane())
    >>> heard = pressure(disc, hydro.pulses.tone_burst(1e6, 3), [0, 0, 0.01])
    >>> print(f"{heard.at(8e-6) / 1e6:.3f} MPa")
    1.386 MPa
    """
    places, tolerance = coordinates(points, "points"), checked_tolerance(tolerance)
    pulse = Pulse(waveform, tolerance)
    ports = Ports(antenna, pulse, shading, delays, transducer, wiring)
    return Field(ports, pulse, places.reshape(-1, 3), tolerance).waveform(places.shape[:-1])


def far_field(
    antenna: Antenna,
    waveform: Waveform,
    directions: ArrayLike,
    *,
    shading: Weights = 1,
    delays: Delays = 0,
    transducer: Transducers | None = None,
    wiring: Wiring | None = None,
    tolerance: float = 1e-6,
) -> Waveform:
    """Give pressure times range against the retarded time t - r/c, with r from (0, 0, 0).

    For a free point of volume velocity q it is ρ/4π times dq/dt. Absorption is left out.

    Parameters
    ----------
    antenna : Antenna
        An `Array`, an aperture, a `Body`, or anything with `at(frequency)`.
    waveform : Waveform
        Each port's weight against time, or volts with a transducer, as for `pressure`.
    directions : array_like
        Vectors of any length, shape (..., 3).
    shading, delays : array_like or callable
        Factors and times in s, (..., C), or functions of positions, as for `pressure`.
    transducer : Transducer or list of Transducer, optional
        One for all the elements, or one for each.
    wiring : Wiring, optional
        The circuit of each channel.
    tolerance : float
        About the error allowed, as a share of each result's peak, or of a tenth of the highest.

    Returns
    -------
    Waveform
        In Pa·m, or in Pa·√m from an endless antenna. Its shape is that of the drive's stack,
        followed by the leading axes of `directions`.

    Raises
    ------
    ValueError
        If the response does not die away, or the work would not fit in memory or would take hours.
    """
    units, tolerance = unit_vectors(directions, "directions"), checked_tolerance(tolerance)
    pulse = Pulse(waveform, tolerance)
    ports = Ports(antenna, pulse, shading, delays, transducer, wiring)
    require_across(ports.radiator, units, "directions")
    return Field(ports, pulse, units.reshape(-1, 3), tolerance, far=True).waveform(units.shape[:-1])
