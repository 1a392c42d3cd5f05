"""One figure of a pulse at each of many points, without keeping the waveforms."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import coordinates, positive_number
from ..._basics.geometry import diameter, principal_axes, spread_sample
from ..._basics.memory import require_memory
from ..._basics.stacks import chunks
from ..._basics.types import Figure, Floats, Indices, figure
from ..._operators.choice import methods_used
from ..._radiators.protocol import Antenna
from ..beam import Weights
from ..projectors.transducers import Transducers
from ..projectors.wiring import Wiring
from .fields import Field, numbering_all_points
from .interpolation import peaks
from .job import Job, Outputs, checked_tolerance
from .ports import Delays, Ports
from .pulse import Pulse
from .sweeping import MOST_FREQUENCIES, paced
from .synthesis import Grid, Settled, band_after, margins_of, settled
from .waveform import Waveform

_FOR_THE_MODEL = 0.5  # of the tolerance
_FINE = 1e-4  # a tolerance
_FILLED = 1.2  # the most that an outline may pass its ports by
_SAFETY, _SAMPLED, _RANKING_PORTS = 1.25, 128, 12
# A block is expected to be at most `_RISE` times as loud as the last `_BORDER` of the one before.
_RISE, _BORDER, _MOST_SLACK = 1.25, 1 / 16, 4.0
_CACHED = 2**16  # values of spectra that are transformed at a time


def peak_map(
    antenna: Antenna,
    waveform: Waveform,
    points: ArrayLike,
    *,
    shading: Weights = 1,
    delays: Delays = 0,
    transducer: Transducers | None = None,
    wiring: Wiring | None = None,
    tolerance: float = 1e-3,
) -> Figure:
    """Give `pressure(...).peak`, with memory for the map and not for its waveforms.

    Parameters
    ----------
    antenna : Antenna
        An `Array`, an aperture, a `Body`, or anything with `at(frequency)`.
    waveform : Waveform
        Each port's weight against time, or volts with a transducer, as for `pressure`.
    points : array_like
        In the water, shape (..., 3), in m. A regular map is quickest in its own shape.
    shading, delays : array_like or callable
        Factors and times in s, (..., C), or functions of positions, as for `pressure`.
    transducer : Transducer or list of Transducer, optional
        One for all the elements, or one for each.
    wiring : Wiring, optional
        The circuit of each channel.
    tolerance : float
        About the error allowed, as a share of the map's highest value.

    Returns
    -------
    ndarray
        The largest modulus of the pressure in Pa, of the drive's stack shape followed by the
        leading axes of `points`.

    Raises
    ------
    ValueError
        As for `pressure`.
    """
    places, tolerance = coordinates(points, "points"), checked_tolerance(tolerance)
    pulse = Pulse(waveform, tolerance)
    ports = Ports(antenna, pulse, shading, delays, transducer, wiring)
    return figure(_mapped(ports, pulse, places, tolerance, _peaks))


def rms_map(
    antenna: Antenna,
    waveform: Waveform,
    points: ArrayLike,
    *,
    duration: float | None = None,
    shading: Weights = 1,
    delays: Delays = 0,
    transducer: Transducers | None = None,
    wiring: Wiring | None = None,
    tolerance: float = 1e-3,
) -> Figure:
    """Give √(∫ p² dt / duration), with the integral over all time.

    Parameters
    ----------
    antenna : Antenna
        An `Array`, an aperture, a `Body`, or anything with `at(frequency)`.
    waveform : Waveform
        Each port's weight against time, or volts with a transducer, as for `pressure`.
    points : array_like
        In the water, shape (..., 3), in m. A regular map is quickest in its own shape.
    duration : float, optional
        In s, the same for all points; by default the waveform's own `duration`. The time between
        pulses gives the long-term rms, and 1 the root of the sound exposure.
    shading, delays : array_like or callable
        Factors and times in s, (..., C), or functions of positions, as for `pressure`.
    transducer : Transducer or list of Transducer, optional
        One for all the elements, or one for each.
    wiring : Wiring, optional
        The circuit of each channel.
    tolerance : float
        About the error allowed, as a share of the map's highest value.

    Returns
    -------
    ndarray
        In Pa, of the drive's stack shape followed by the leading axes of `points`.

    Raises
    ------
    ValueError
        As for `pressure`.
    """
    places, tolerance = coordinates(points, "points"), checked_tolerance(tolerance)
    pulse = Pulse(waveform, tolerance)
    seconds = waveform.duration if duration is None else positive_number(duration, "duration")
    ports = Ports(antenna, pulse, shading, delays, transducer, wiring)
    return figure(_mapped(ports, pulse, places, tolerance, _root_energies) / math.sqrt(seconds))


def _peaks(job: Job, outputs: Outputs, grid: Grid, within: float) -> Floats:
    spectra = job.values(outputs, grid.frequencies, grid.spectrum, within)
    heights = np.empty(spectra.shape[1])
    for part in chunks(len(heights), _CACHED // len(spectra)):
        heights[part] = peaks(grid.sparsely(spectra[:, part], job.pulse.rate), periodic=True)[0]
    return heights


def _root_energies(job: Job, outputs: Outputs, grid: Grid, within: float) -> Floats:
    """By Parseval's theorem, in which 0 Hz has no negative twin."""
    sums = np.zeros(2 * len(outputs.first))
    for rows, values in job.parts(outputs, grid.frequencies, grid.spectrum, within):
        parts = np.ascontiguousarray(values).view(float)
        sums += np.einsum("fk,fk->k", parts, parts) * (2 if grid.harmonics[rows[0]] else 1)
    return np.sqrt((sums[::2] + sums[1::2]) * (job.pulse.rate / grid.period))


def _mapped(
    ports: Ports,
    pulse: Pulse,
    places: Floats,
    tolerance: float,
    reduce: Callable[[Job, Outputs, Grid, float], Floats],
) -> Floats:
    """The period is found at a few of the points, and the map is made in blocks."""
    count = places.size // 3
    require_memory((32.0 * ports.count + 120) * count, "the map", "ask for fewer points")
    field = Field(ports, pulse, places.reshape(-1, 3), tolerance)
    job = field.job
    with numbering_all_points(field.places, ports.radiator):
        if field.is_small and (job.sweeper.singly or ports.transducer is not None):
            heard = field.waveform(places.shape[:-1])
            return np.asarray(heard.peak if reduce is _peaks else np.sqrt(heard.energy))
        pilot = settled(job, field.outputs(field.probes(), of_a_map=True))
        band = band_after(job, pilot) if reduce is _peaks else job.band(of_rms=True)
        periods = _Periods(field, pilot)
        # An rms is added up over parts of the band, but a peak needs all of it at once.
        held = len(job.harmonics(band, longest := periods.of(np.arange(count))))
        held = held if reduce is _peaks else min(held, MOST_FREQUENCIES)
        blocks = _blocks(ports, places, field.block // (ports.count * held))
        # The shortest waveforms are those near a focus, where the highest value lies.
        if len(blocks) > 1 and periods.of(blocks[0]) > periods.of(blocks[-1]):
            blocks = [picks[::-1] for picks in blocks[::-1]]

        def figures(picks: Indices, slack: float) -> Floats:
            # Transducers are solved once if all blocks have the same frequencies.
            period = periods.of(picks) if ports.transducer is None else longest
            grid, within = Grid.of(job, band, period, pilot), slack * _FOR_THE_MODEL * job.tolerance
            outputs = field.outputs(picks, of_a_map=True)
            return reduce(job, outputs, grid, within).reshape(ports.count, -1)

        # Transducers keep one period. And blocks that mix ranges need each pair more finely, which
        # at a loose tolerance would cost single precision.
        regroup = periods.by_length if ports.transducer is None and tolerance < _FINE else None
        values = _in_turn(figures, blocks, ports.count, regroup)
    return pulse.scale * values.reshape(ports.shape + places.shape[:-1])


def _in_turn(
    figures: Callable[[Indices, float], Floats],
    blocks: list[Indices],
    n_sets: int,
    regroup: Callable[[list[Indices]], list[Indices]] | None = None,
) -> Floats:
    """Give the figures (B, M) of all the blocks.

    A model holds each block to its own highest value, but only the map's matters. So a block that
    is expected to be weak is given slack: a factor on its tolerance. If the first block
    shows that the model makes no use of a map's shape, the others are `regroup`ed.
    """
    values, highest, slack = np.empty((n_sets, sum(map(len, blocks)))), np.zeros(n_sets), 1.0
    for index in paced(range(len(blocks)), "points"):
        with methods_used() as used:
            found = figures(picks := blocks[index], slack)
        highest = np.maximum(highest, found.max(axis=1))
        if _FOR_THE_MODEL * slack > _least_ratio(highest, found.max(axis=1)):
            found = figures(picks, 1)  # it was not weak after all
        values[:, picks] = found
        border = found[:, -math.ceil(_BORDER * len(picks)) :].max(axis=1)
        slack = min(max(_least_ratio(highest, _RISE * border), 1), _MOST_SLACK)
        if not index and regroup and used and all(one.method == "direct" for one in used):
            blocks, slack = [picks, *regroup(blocks[1:])], 1.0
    return values


def _least_ratio(highest: Floats, own: Floats) -> float:
    return float((highest[own > 0] / own[own > 0]).min(initial=math.inf))


class _Periods:
    """The length of the waveforms at some points, in samples.

    The antenna's outline bounds it. Where the ports fill that outline, there is a closer estimate:
    the spread of the ports' own arrivals, plus the most by which a pilot's waveform outlasted it.
    """

    def __init__(self, field: Field, pilot: Settled) -> None:
        self._field, ports = field, field.ports
        self._bounds = field.spreads + field.job.pulse.duration + sum(margins_of(pilot))
        self._more, self._lengths = math.inf, field.spreads
        if ports.radiator.size < _FILLED * diameter(ports.places) and not ports.radiator.continuous:
            excess = pilot.durations - self._arrivals(field.probes()).ravel()
            self._more = _SAFETY * max(float(excess.max()), field.job.pulse.duration / 2)

    def of(self, picks: Indices) -> int:
        seconds = float(self._bounds[picks].max())
        if self._more < seconds:
            keys = self._field.spreads, self._lengths
            widest = [picks[np.argsort(key[picks])[-_SAMPLED // 8 :]] for key in keys]
            some = np.union1d(picks[spread_sample(len(picks), _SAMPLED)], np.ravel(widest))
            seconds = min(seconds, float(self._arrivals(some).max()) + self._more)
        return math.ceil(seconds * self._field.job.pulse.rate)

    def by_length(self, blocks: list[Indices]) -> list[Indices]:
        """Give as many blocks of the same points, in each of which waveforms are about as long."""
        places = self._field.ports.places
        if len(blocks) < 2 or len(places) < 4 * _RANKING_PORTS or math.isinf(self._more):
            return blocks
        along = places @ principal_axes(places)[:2].T
        ends = [*along.argmin(axis=0), *along.argmax(axis=0)]
        few = np.union1d(spread_sample(len(places), _RANKING_PORTS), ends)
        self._lengths, picks = np.zeros(len(self._bounds)), np.concatenate(blocks)
        for part in chunks(len(picks), _CACHED // (len(few) * self._field.ports.count)):
            self._lengths[picks[part]] = self._arrivals(picks[part], few).max(axis=0)
        return np.array_split(picks[self._lengths[picks].argsort()], len(blocks))

    def _arrivals(self, picks: Indices, some: Indices | slice = slice(None)) -> Floats:
        """Give the time from the first port's arrival to the last one's, shape (B, M)."""
        ports = self._field.ports
        times = ports.paths.between(self._field.places[picks], ports.places[some])
        delays = ports.delays.reshape(ports.count, -1)[:, some, None]
        return np.array([np.ptp(times + own, axis=0) for own in delays])


def _blocks(ports: Ports, places: Floats, size: int) -> list[Indices]:
    """Split a map into blocks of about this size, and keep whole its rows along the antenna."""
    indices = np.arange(places.size // 3).reshape(places.shape[:-1] or (1,)).squeeze()
    if indices.ndim > 1:
        flat, lengthwise = places.reshape(-1, 3), principal_axes(ports.places)[0]
        steps = flat[np.array(indices.strides) // indices.itemsize] - flat[0]
        along = np.abs(steps @ lengthwise) / np.maximum(np.linalg.norm(steps, axis=1), 1e-300)
        indices = np.moveaxis(indices, int(along.argmax()), -1)
    width = indices.shape[-1] if indices.ndim > 1 and indices.shape[-1] <= size else 1
    rows = indices.reshape(-1, width)
    return [
        part.ravel()
        for part in np.array_split(rows, -(-rows.size // max(size // width * width, 1)))
    ]
