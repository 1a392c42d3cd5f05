"""A response at evenly spaced frequencies, computed only where it cannot be interpolated.

The step is halved again and again. Each new value that is computed is compared with the one
interpolated from its neighbours, and only where those differ enough to show in the pulse are the
next ones computed too. So a long pulse costs what the impulse response does, and a sharp resonance
adds frequencies only about itself.
"""

import math
from functools import cache

import numpy as np
from scipy import fft, special
from scipy.sparse import csr_array

from ..._basics.types import Complexes, Floats, Indices
from .job import Job, Outputs
from .sweeping import TooSlowError
from .waveform import phasors

# Shares of the tolerance.
_FOR_INTERPOLATION, _FOR_THE_MODEL = 0.2, 0.1
_FIRST_BAND = np.array([1e-3, 1 - 1e-3])  # quantiles of the energy
_GROWTH = 0.6  # of the band's top, at a time
_LEAST_STEPS, _LEAST_STEPS_IN_A_TABLE = 12, 64
_MOST_NEIGHBOURS = 16


class Transfer:
    """`values` (F, K) are at the `harmonics` of a `period` in samples.

    Each output is advanced by its `centres`, in samples. The values hold the pulse's spectrum only
    if that is not one for all. `shortfall` is the error left by an end of the band that the model
    refused, with its reason.
    """

    def __init__(self, job: Job, outputs: Outputs) -> None:
        self._job, self._outputs, self._pulse = job, outputs, job.pulse
        pulse = job.pulse
        self.centres = np.rint((outputs.first + outputs.last) / 2 * pulse.rate)
        ones = np.ones_like(pulse.levels)
        self._outside, self._inside = (pulse.levels, ones)[:: 1 if pulse.is_shared else -1]
        self._neighbours = min(max(round(-2.7 * math.log10(job.tolerance)), 4), _MOST_NEIGHBOURS)
        self.period, self.n_computed = self._first_period(), 0
        low, high = pulse.quantiles(job.gain, _FIRST_BAND).tolist()
        self.harmonics = job.harmonics((max(low, self.step), high), self.period)
        self.values = self._computed(self.harmonics)
        self.shortfall = max(self._widen(-1), self._widen(1))
        self._is_exact = np.ones(len(self.harmonics), dtype=bool)
        self._doubted = np.ones(len(self.harmonics) - 1, dtype=bool)

    @property
    def step(self) -> float:
        return self._pulse.rate / self.period

    @property
    def frequencies(self) -> Floats:
        return self._pulse.grid(self.period, self.harmonics)

    def spectra(self) -> Complexes:
        """Give the outputs' spectra, shape (F, K)."""
        if not self._pulse.is_shared:
            return self.values
        return self.values * self._pulse.on_grid(self.period, self.harmonics).reshape(-1, 1)

    def spectra_at(self, frequencies: Floats) -> Complexes:
        """Compute them at a few other frequencies."""
        return self._asked(frequencies, self._pulse.at(frequencies))

    def scales(self) -> Floats:
        """Give the outputs' scales, from their energies against the pulse's."""
        shares = self._pulse.integrals(self._outside**2, self.frequencies, self.step)
        parts = np.ascontiguousarray(self.values).view(float)
        squares = np.einsum("f,fk,fk->k", shares, parts, parts)
        levels = np.sqrt((squares[::2] + squares[1::2]) / self._pulse.energy)
        return self._job.scales(self._outputs, levels)

    def n_due(self, *, everywhere: bool) -> int:
        """Count the values that `halve` would compute."""
        return int(
            2 * len(self.values) - self._is_exact.sum() if everywhere else self._doubted.sum()
        )

    def halve(self, *, everywhere: bool = False) -> None:
        """Halve the step. With `everywhere`, nothing is left to interpolation."""
        coarse, count = self.values, 2 * len(self.values) - 1
        self.period *= 2
        self.harmonics = 2 * self.harmonics[0] + np.arange(count)
        self.values = np.empty((count, coarse.shape[1]), dtype=complex)
        self.values[::2] = coarse
        rows = np.ascontiguousarray(coarse).view(float)
        self.values[1::2] = (_to_midpoints(len(coarse), self._neighbours) @ rows).view(complex)
        is_exact, due = np.zeros((2, count), dtype=bool)
        is_exact[::2], due[1::2] = self._is_exact, self._doubted
        places = np.flatnonzero(~is_exact if everywhere else due)
        self._is_exact, self._doubted = is_exact, np.zeros(count - 1, dtype=bool)
        if not len(places):
            return
        found = self._computed(self.harmonics[places])
        misses = np.abs(found - self.values[places])
        self.values[places], is_exact[places] = found, True
        weights = self._pulse.integrals(self._outside, self.frequencies[places], 2 * self.step)
        errors = 2 * weights * (misses / self.scales()).max(axis=1)
        order = errors.argsort()
        matter = order[np.cumsum(errors[order]) > _FOR_INTERPOLATION * self._job.tolerance]
        self._doubted[np.clip(places[matter, None] + np.arange(-3, 3), 0, count - 2)] = True

    def _first_period(self) -> int:
        """Give a period that, once doubled, holds the outputs, or else allows interpolation."""
        job, pulse = self._job, self._pulse
        whole = self._outputs.spread + pulse.duration
        # The share of the period that an impulse response may fill and still be interpolated.
        filled = 2 / np.pi * math.asin((job.tolerance / 4) ** (0.5 / self._neighbours))
        seconds = min(0.75 * whole, self._outputs.spread / filled if pulse.is_shared else math.inf)
        low, high = pulse.band(job.gain, job.for_each_end)
        steps = [pulse.centre / 4, (high - low) / _LEAST_STEPS]
        steps.append((job.limits[1] - job.limits[0]) / _LEAST_STEPS_IN_A_TABLE)
        return fft.next_fast_len(math.ceil(max(seconds, 1 / min(steps)) * pulse.rate), True)

    def _asked(self, frequencies: Floats, spectrum: Complexes | None) -> Complexes:
        outputs = self._outputs
        within = _FOR_THE_MODEL * self._job.tolerance * outputs.depth * outputs.floor**2
        values = self._job.values(outputs, frequencies, spectrum, within)
        self.n_computed += len(frequencies)
        return values * phasors(frequencies, self.centres / self._pulse.rate)

    def _computed(self, harmonics: Indices) -> Complexes:
        pulse = self._pulse
        spectrum = None if pulse.is_shared else pulse.on_grid(self.period, harmonics)
        return self._asked(pulse.grid(self.period, harmonics), spectrum)

    def _widen(self, side: int) -> tuple[float, str]:
        """Move one end of the band out, until the response there implies little beyond it."""
        job, pulse = self._job, self._pulse
        allowed, most = job.for_each_end, math.inf
        reason = "the transducer is not defined beyond it"
        while True:
            edge = int(self.harmonics[-(side > 0)])
            near = self.harmonics >= 0.7 * edge if side > 0 else self.harmonics < edge + 4
            carried = np.interp(self.frequencies[near], pulse.frequencies, self._inside).sum()
            level = (np.abs(self.values[near]).sum(axis=0) / self.scales()).max()
            places, tails = pulse.tails(edge * self.step, side, job.trends[side > 0])
            tails *= 1.5 * level / max(carried, 1e-100)
            if tails[0] <= allowed or edge == 0:
                return 0.0, ""
            wanted = places[min(int(np.searchsorted(-tails, -allowed / 2)), len(places) - 1)]
            ends = sorted([(edge + side / 2) * self.step, wanted])
            new = job.harmonics((ends[0], ends[1]), self.period)[::side]
            new = new[side * new > side * edge]
            new = new[: int(min(most, len(new), _GROWTH * edge + 1 if side > 0 else edge))][::side]
            if not len(new):
                return float(
                    tails[0]
                ), f"the band ends at {edge * self.step:.4g} Hz, since {reason}"
            try:
                found = self._computed(new)
            except TooSlowError:
                raise
            except ValueError as error:
                most, reason = len(new) // 2, f"the model refuses to go on ({error})"
                continue
            self.harmonics = np.concatenate([self.harmonics, new][::side])
            self.values = np.concatenate([self.values, found][::side])


def _to_midpoints(count: int, neighbours: int) -> csr_array:
    """Interpolate from so many points to those between, by fewer neighbours near the ends."""
    gaps, taps = np.arange(count - 1), np.arange(1 - neighbours, neighbours + 1)
    weights = _midpoint_weights(neighbours)[np.minimum(gaps, gaps[::-1]).clip(max=neighbours - 1)]
    picks = (gaps[:, None] + taps).clip(0, count - 1)
    entries = weights.ravel(), picks.ravel(), len(taps) * np.arange(count)
    return csr_array(entries, shape=(count - 1, count))


@cache
def _midpoint_weights(most: int) -> Floats:
    """Give Lagrange's weights for 1 to `most` points on each side, a row of 2 `most` for each."""
    sides, taps = np.arange(1, most + 1)[:, None], np.arange(1 - most, most + 1)
    weights = (-1.0) ** taps * special.binom(2 * sides - 1, taps + sides - 1) / (taps - 0.5)
    weights = np.where(np.abs(taps - 0.5) < sides, weights, 0)
    return weights / weights.sum(axis=1, keepdims=True)
