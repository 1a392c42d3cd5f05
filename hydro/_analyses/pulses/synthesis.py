"""Turns spectra into signals, over a period that is long enough for nothing to wrap round."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..._basics.accuracy import EPSILON, TOLERATED, warn_accuracy
from ..._basics.geometry import GOLDEN
from ..._basics.memory import fits, require_memory
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from .job import TOO_LONG, Job, Outputs, require_room
from .pulse import TRUSTED, Pulse
from .transfer import Transfer
from .waveform import Waveform, fourier_sums, phasors

_QUIET = 0.3  # of the tolerance
_BLOCKS, _QUIET_BLOCKS = 32, 8  # of a period
# Quantiles of the energy at which a record is checked, in steps that no grid lines up with.
_SPOTS = np.sort(0.1 + 0.8 * (np.arange(1, 6) * GOLDEN % 1))
_AT_A_SPOT = 5  # times the tolerance
# The search for a period ends at these numbers of samples and of frequencies, or else at
# `_MOST_GROWTH` times what geometry alone needs.
_MOST_SAMPLES, _MOST_IN_ALL = 2**22, 2**25
_MOST_COMPUTED, _MOST_SINGLY = 2**16, 2**11
_MOST_GROWTH = 8
# Each skirt of the band holds this share of a peak. A model's error is a share of its own largest
# value, so it may be this many times as large there.
_SKIRT, _SKIRT_SLACK = 0.06, 5
_NOTABLE = 1e-3
_CACHED = 2**15  # samples that are transformed at a time
# Up to so many samples in all, or so many times their own, signals share one axis of time.
_SHARED_SAMPLES, _SHARED_GROWTH = 2**22, 3


class Records(NamedTuple):
    """Samples (K, L) of a pulse's outputs, and the first of each in samples from its `time`."""

    samples: Floats
    begins: Floats

    def waveform(self, pulse: Pulse, shape: tuple[int, ...]) -> Waveform:
        samples, begins = self
        length = samples.shape[1] + int(np.ptp(begins))
        most = max(_SHARED_SAMPLES, _SHARED_GROWTH * samples.size)
        if length == samples.shape[1] or len(samples) * length > most:
            starts = (
                pulse.time + (begins.reshape(shape) if np.ptp(begins) else begins[0]) / pulse.rate
            )
            return Waveform._of((pulse.scale * samples).reshape(*shape, -1), pulse.rate, starts)
        require_memory(8.0 * len(samples) * length, "the waveforms", TOO_LONG)
        rows = np.zeros((len(samples), length))
        places = sliding_window_view(rows, samples.shape[1], axis=1, writeable=True)
        places[np.arange(len(rows)), (begins - begins.min()).astype(np.intp)] = (
            pulse.scale * samples
        )
        start = pulse.time + begins.min() / pulse.rate
        return Waveform._of(rows.reshape(*shape, -1), pulse.rate, start)


class Settled(NamedTuple):
    """Outputs that have not wrapped round, and what they show of others like them.

    `durations` are their own, in s. None starts more than `before` ahead of its window, or ends
    more than `after` behind it. `band(share)` leaves out that share of a peak at each end, and
    `has_mean` says whether 0 Hz matters.
    """

    records: Records
    durations: Floats
    before: float
    after: float
    band: Callable[[float], tuple[float, float]]
    has_mean: bool


def in_time(spectra: Complexes, first: int, length: int, step: float) -> Floats:
    """Sample one period, (K, length), of signals whose harmonics (F, K) start at `first`."""
    half, end = length // 2, first + len(spectra)
    above = np.arange(max(length - half, first), end)  # which the samples fold back
    samples = np.empty((spectra.shape[1], length))
    for part in chunks(len(samples), max(_CACHED // length, 8)):
        bins = np.zeros((part.stop - part.start, half + 1), dtype=complex)
        bins[:, first:end] = spectra[: max(half + 1 - first, 0), part].T
        bins[:, length - above] += spectra[above - first, part].T.conj()
        np.multiply(fft.irfft(bins, length, norm="forward"), step, out=samples[part])
    return samples


class _Period:
    """One period of the outputs, `signal` (K, L), as sparsely sampled as the band allows.

    The period is cut at sample `cut`, in the middle of its quietest quarter, and the samples from
    there on are at negative times. `residue` is the most in that quarter, over the output's scale.
    """

    def __init__(self, job: Job, outputs: Outputs, transfer: Transfer) -> None:
        self.spectra = transfer.spectra()
        self._frequencies, self._step = transfer.frequencies, transfer.step
        length = min(transfer.period, _enough_for(transfer.harmonics))
        self.interval = 1 / (length * transfer.step)
        self.signal = in_time(self.spectra, int(transfer.harmonics[0]), length, transfer.step)
        edges = np.linspace(0, length, _BLOCKS + 1).astype(np.intp)
        highs, lows = (one.reduceat(self.signal, edges[:-1], 1) for one in (np.maximum, np.minimum))
        sizes = np.maximum(highs, -lows)
        self.scales = job.scales(outputs, sizes.max(axis=1))
        loudness = (sizes / self.scales[:, None]).max(axis=0)
        expected = (outputs.spread + job.pulse.duration) / (2 * self.interval)
        loudness[(edges[:-1] < expected) | (edges[1:] > length - expected)] = 1
        runs = sliding_window_view(loudness, _QUIET_BLOCKS)
        # Of the stretches that are quiet enough the last is taken, since sound rings on.
        residues = np.maximum(runs.max(axis=1), _QUIET * job.tolerance)[::-1]
        self.residue = float(residues.min())
        self.cut = int(edges[len(runs) - 1 - residues.argmin() + _QUIET_BLOCKS // 2])

    def spectra_at(self, frequencies: Floats) -> Complexes:
        late, early = np.split(self.signal, [self.cut], axis=1)
        cycles = frequencies * self.interval
        sums = fourier_sums(late, cycles) + fourier_sums(early, cycles, early.shape[1])
        return self.interval * sums

    def band(self, share: float) -> tuple[float, float]:
        """Give the band beyond each end of which no output has this share of its scale."""
        sizes = np.abs(self.spectra) * (2 * self._step / self.scales)
        low, high = (
            min(int(np.searchsorted(one.cumsum(axis=0).max(axis=1), share)), len(sizes) - 1)
            for one in (sizes, sizes[::-1])
        )
        return float(self._frequencies[low]), float(self._frequencies[-1 - high])

    def extents(self, share: float) -> tuple[Floats, Floats]:
        """Give the times at which each output first and last passes this share of its scale."""
        limits, zero = share * self.scales[:, None], self.signal.shape[1] - self.cut
        loud = np.roll((self.signal > limits) | (self.signal < -limits), zero, axis=1)
        loud[~loud.any(axis=1), zero] = True
        first, last = loud.argmax(axis=1) - 1, loud.shape[1] - loud[:, ::-1].argmax(axis=1)
        return (first - zero) * self.interval, (last - zero) * self.interval


def _enough_for(harmonics: Indices) -> int:
    """Give a length of period whose samples put these harmonics in the trusted band."""
    return fft.next_fast_len(max(math.ceil(harmonics[-1] / TRUSTED) + 1, 2 * _BLOCKS), True)


def settled(job: Job, outputs: Outputs) -> Settled:
    """Double the period until the outputs have died away within it.

    The frequencies that a doubling adds lie half a step from the others, so whatever had wrapped
    round once moves to the new half of the period. A stretch of that must be quiet. What has
    wrapped an even number of times stays hidden, but shows at frequencies off the grid.
    """
    pulse = job.pulse
    expected = outputs.spread + pulse.duration
    require_room(2 * len(outputs.first), expected, pulse.rate)
    _warn_if_too_late(job, outputs)
    transfer = Transfer(job, outputs)
    _allow_for_shortfall(job, transfer)
    low, high = transfer.frequencies[[0, -1]]
    spots = pulse.quantiles(job.trends[1], _SPOTS).clip(low, min(high, TRUSTED * pulse.rate))
    spots = np.unique(spots)
    at_spots, n_surprises, most_computed = None, 0, _MOST_GROWTH * transfer.n_computed
    most_computed = max(most_computed, _MOST_SINGLY if job.sweeper.singly else _MOST_COMPUTED)
    while True:
        transfer.halve(everywhere=n_surprises > 1)
        if (1 - _QUIET_BLOCKS / _BLOCKS) / transfer.step < expected:
            continue
        period = _Period(job, outputs, transfer)
        if (error := period.residue) <= _QUIET * job.tolerance:
            at_spots = transfer.spectra_at(spots) if at_spots is None else at_spots
            misses = np.abs(period.spectra_at(spots) - at_spots) / transfer.scales()
            levels = np.maximum(np.interp(spots, pulse.frequencies, pulse.levels), 1e-300)
            error = float(np.median(misses.max(axis=1) / levels))
            if error <= min(_AT_A_SPOT * job.tolerance, max(job.tolerance, TOLERATED)):
                break
            n_surprises += 1
        n_samples, n_values = 2 * period.signal.shape[1], 2 * period.signal.size
        is_long = n_samples > _MOST_SAMPLES or n_values > _MOST_IN_ALL
        if (
            (is_long and 2 / transfer.step > _MOST_GROWTH * expected)
            or not fits(64.0 * n_values)
            or transfer.n_computed + transfer.n_due(everywhere=n_surprises > 1) > most_computed
        ):
            _give_up(error, job.tolerance, 1 / transfer.step)
            break
    return _trimmed(job, outputs, transfer, period)


def _warn_if_too_late(job: Job, outputs: Outputs) -> None:
    seconds = float(max(-outputs.first.min(), outputs.last.max()))
    error = 2 * np.pi * job.pulse.centre * seconds * EPSILON
    if error > max(10 * job.tolerance, _NOTABLE):
        warn_accuracy(
            f"the sound arrives {seconds:.3g} s from the waveform's own time, and rounding that "
            f"may change the result by {min(error, 1):.0e} of its peak: check that delays are in s "
            "and points in m, or put a common delay into the waveform's start"
        )


def _allow_for_shortfall(job: Job, transfer: Transfer) -> None:
    """A band that had to end early limits the accuracy, and the band of all that follows."""
    error, reason = transfer.shortfall
    if error > max(10 * job.tolerance, _NOTABLE):
        warn_accuracy(
            f"{reason}. What the pulse has beyond may change the result by {min(error, 1):.0e} of "
            "its peak: use a longer or smoother pulse, or pass that tolerance"
        )
    if error > job.tolerance:
        low, high = transfer.harmonics[[0, -1]] * transfer.step
        job.tolerance, job.limits = min(error, TOLERATED), (float(low), float(high))


def _give_up(error: float, tolerance: float, seconds: float) -> None:
    what = (
        f"the response does not die away: after {seconds:.3g} s, {min(error, 1):.0e} of its peak "
        "is left, and wraps round into the result. Give a lossless resonance or coil some loss, or "
        "take the mean out of the waveform"
    )
    if error > max(TOLERATED, tolerance):
        raise ValueError(what)
    if error > 3 * tolerance:
        warn_accuracy(f"{what}; or pass that tolerance")


def _trimmed(job: Job, outputs: Outputs, transfer: Transfer, period: _Period) -> Settled:
    pulse, quiet = job.pulse, _QUIET * job.tolerance
    first, last = period.extents(quiet if period.residue <= quiet else 2 * period.residue)
    half = (outputs.spread + pulse.duration) / 2
    begin = math.floor(min(first.min(), -half) * pulse.rate)
    length = min(math.ceil(max(last.max(), half) * pulse.rate) + 1 - begin, transfer.period)
    if (signal := period.signal).shape[1] < transfer.period:
        require_room(len(first), 1 / transfer.step, pulse.rate)
        signal = in_time(period.spectra, int(transfer.harmonics[0]), transfer.period, transfer.step)
    samples = signal.take(np.arange(length) + begin, axis=1, mode="wrap")
    centres = transfer.centres / pulse.rate
    before = (outputs.first - centres - first).max() - pulse.duration / 2
    after = (last + centres - outputs.last).max() - pulse.duration / 2
    means = np.abs(period.spectra[0].real) / (period.scales * pulse.duration)
    return Settled(
        Records(samples, transfer.centres + begin),
        last - first,
        max(float(before), 0.0),
        max(float(after), 0.0),
        cache(period.band),
        bool(transfer.harmonics[0] == 0 and means.max() > quiet),
    )


class Grid(NamedTuple):
    """Harmonics of a period in samples, with their frequencies and the pulse's spectrum."""

    period: int
    harmonics: Indices
    frequencies: Floats
    spectrum: Complexes

    @classmethod
    def of(cls, job: Job, band: tuple[float, float], period: int, pilot: Settled) -> "Grid":
        harmonics = job.harmonics(band, period)
        if harmonics[0] == 0 and len(harmonics) > 1 and not pilot.has_mean:
            harmonics = harmonics[1:]
        frequencies = job.pulse.grid(period, harmonics)
        return cls(period, harmonics, frequencies, job.pulse.on_grid(period, harmonics))

    def sparsely(self, spectra: Complexes, rate: float) -> Floats:
        """Sample a period just often enough for interpolation, shape (K, L)."""
        length = _enough_for(self.harmonics)
        return in_time(spectra, int(self.harmonics[0]), length, rate / self.period)


def margins_of(pilot: Settled) -> tuple[float, float]:
    """Give the time to allow ahead of a window and behind it, for outputs that were not tried."""
    return 1.2 * pilot.before, 1.2 * pilot.after


def band_after(job: Job, pilot: Settled) -> tuple[float, float]:
    """Give the band that is expected, and more where the pilot's response grew faster."""
    lows, highs = zip(job.band(), pilot.band(job.for_each_end), strict=True)
    return min(lows), max(highs)


def grid_after(job: Job, pilot: Settled, spread: float) -> Grid:
    """Give the grid for the waveforms of outputs like the pilot's, with windows up to this long."""
    samples = (spread + job.pulse.duration + sum(margins_of(pilot))) * job.pulse.rate
    period = fft.next_fast_len(math.ceil(samples) + 2, True)
    return Grid.of(job, band_after(job, pilot), period, pilot)


def records_on(job: Job, outputs: Outputs, grid: Grid, pilot: Settled) -> Records:
    """Compute outputs at every frequency of a grid, without a check of their own."""
    pulse = job.pulse
    begins = np.floor((outputs.first - margins_of(pilot)[0] - pulse.duration / 2) * pulse.rate)
    within = _QUIET * outputs.floor * job.tolerance * outputs.depth
    skirts = np.searchsorted(grid.frequencies, sorted(pilot.band(_SKIRT))).tolist()
    ends = [0, *skirts, len(grid.frequencies)]
    spectra = np.concatenate(
        [
            job.values(outputs, grid.frequencies[a:b], grid.spectrum[a:b], slack * within)
            for (a, b), slack in zip(pairwise(ends), (_SKIRT_SLACK, 1, _SKIRT_SLACK), strict=True)
            if b > a
        ]
    )
    spectra *= phasors(grid.frequencies, begins / pulse.rate)
    samples = in_time(spectra, int(grid.harmonics[0]), grid.period, pulse.rate / grid.period)
    return Records(samples, begins)
