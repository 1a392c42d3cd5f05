"""A waveform as the input of an antenna: its spectrum, and the band that matters."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft, special

from ..._basics.memory import require_memory
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from .waveform import Waveform, fourier_sums, require_waveform

# In shares of the rate. Samples are trusted up to the first. About half the rate the spectrum rolls
# off as smoothly as in `Waveform.at`, so that the signal stays short, and it ends at the last.
TRUSTED, _ROLL_OFF, _END = 0.4, 0.025, 0.65
# A jump in pressure puts 2 % of its height above the trusted band if it lies midway between two
# samples, and 12 % if on one, at any rate.
MOST_UNTRUSTED = 0.018
_FEWEST_BINS = 2048
_BLOCK = 2**20
# No model answers at 0 Hz, so this share of the pulse's centre frequency stands for it.
_NEARLY_ZERO = 1e-7


class Pulse:
    """Samples are divided by `scale`, and their times count from `time`, in their middle.

    `levels` is the modulus of the spectrum at the `frequencies` of a fine table, for a peak of 1.
    Of a stack it is the highest. Gains and trends are curves on the same table.
    """

    def __init__(self, waveform: Waveform, tolerance: float) -> None:
        require_waveform(waveform)
        self.rate, self.shape = waveform.rate, waveform.shape
        self.is_shared = math.prod(self.shape) == 1
        sets = waveform.samples.reshape(-1, *(1, *waveform.samples.shape)[-2:])
        sizes = np.abs(sets).max(axis=(1, 2), keepdims=True)
        if not sizes.any():
            raise ValueError("waveform is zero throughout, so it drives nothing")
        self.scale = float(sizes.max())
        units = (sets / np.where(sizes, sizes, 1)).reshape(-1, sets.shape[2])
        loudest = np.abs(units).max(axis=0)
        begin, end = np.flatnonzero(loudest > 1e-17)[[0, -1]].tolist()
        first, last = np.flatnonzero(loudest > 0.01 * tolerance)[[0, -1]].tolist()
        middle, earliest = (first + last) // 2, float(np.min(waveform.start))
        self.time, self.lags = earliest + middle / self.rate, np.subtract(waveform.start, earliest)
        self.duration = 2 * (last - middle + 1) / self.rate
        self._rows, self._middle = waveform._rows[:, begin : end + 1] / self.scale, middle - begin

        self._units = units[:, begin : end + 1]
        self._n_bins = 2 * fft.next_fast_len(max(2 * (end - begin + 1), _FEWEST_BINS), True)
        require_memory(100.0 * self._n_bins, "the waveform's spectrum", "use fewer samples")
        self._step = self.rate / self._n_bins
        bins = np.arange(math.ceil(_END * self._n_bins))
        self.frequencies: Floats = bins.astype(float) * self._step
        highest = np.max([np.abs(part).max(axis=0) for part in self._spectra()], axis=0)
        self.levels = highest[np.minimum(bins, self._n_bins - bins)] * self._kept(self.frequencies)
        self.energy = float(self.levels @ self.levels) * self._step
        self.centre = float(self.levels**2 @ self.frequencies) * self._step / self.energy
        self.lowest = _NEARLY_ZERO * self.centre

    def _spectra(self) -> Iterator[Complexes]:
        for part in chunks(len(self._units), _BLOCK // self._n_bins):
            yield fft.rfft(self._units[part], self._n_bins)

    def _kept(self, frequencies: Floats) -> Floats:
        """Give the factor from a sum over samples to the signal's spectrum."""
        return special.erfc((frequencies / self.rate - 0.5) / _ROLL_OFF) / (2 * self.rate)

    def grid(self, period: int, indices: Indices) -> Floats:
        """Give these harmonics of a period of so many samples, in Hz."""
        return np.maximum(indices * (self.rate / period), self.lowest * (indices == 0))

    def on_grid(self, period: int, indices: Indices) -> Complexes:
        """Give the spectrum (F, ...) at rising harmonics of a period."""
        padding = -self._rows.shape[1] % period
        folded = np.pad(self._rows, [(0, 0), (0, padding)]).reshape(len(self._rows), -1, period)
        sums = fft.rfft(np.roll(folded.sum(axis=1), -self._middle, axis=1)).T
        bins = indices % period
        values = sums[np.minimum(bins, period - bins)]
        values.imag[2 * bins > period] *= -1
        values *= self._kept(self.grid(period, indices))[:, None]
        if indices[0] == 0:
            values[0] = self.at(np.array([self.lowest])).ravel()
        return values.reshape(-1, *self.shape)

    def at(self, frequencies: Floats) -> Complexes:
        """Give the spectrum (F, ...) at a few frequencies."""
        sums = fourier_sums(self._rows, frequencies / self.rate, self._middle)
        return (sums * self._kept(frequencies)[:, None]).reshape(-1, *self.shape)

    def integrals(self, curve: Floats, frequencies: Floats, width: float) -> Floats:
        """Integrate a curve over this width about each of some frequencies."""
        totals, ends = np.cumsum(curve) * self._step, self.frequencies + self._step / 2
        below, above = (
            np.interp(frequencies + side * width / 2, ends, totals, left=0) for side in (-1, 1)
        )
        return above - below

    def quantiles(self, gain: Floats, shares: Floats) -> Floats:
        """Give the frequencies below which these shares of the energy lie, after a gain."""
        totals = np.cumsum((self.levels * _relative(gain)) ** 2)
        return np.interp(shares * totals[-1], totals, self.frequencies + self._step / 2)

    def band(self, gain: Floats, share: float, *, of_rms: bool = False) -> tuple[float, float]:
        """Give the band outside which each end holds only this share of the peak, or of the rms."""
        density = self.levels * _relative(gain)
        energy = float(density @ density)
        if of_rms:
            density, allowed = density**2, share**2 * energy
        else:
            allowed = share * math.sqrt(energy * self._step / self.energy) / (2 * self._step)
        low, high = (
            int(np.searchsorted(np.cumsum(one), allowed)) for one in (density, density[::-1])
        )
        return max(low - 1, 0) * self._step, (len(density) - high) * self._step

    def tails(self, edge: float, side: int, trend: Floats) -> tuple[Floats, Floats]:
        """Give frequencies from an edge outwards, and the most that all beyond each adds to a peak.

        The response is 1 at the edge. It follows the trend where that rises, and holds otherwise.
        """
        place = min(round(edge / self._step), len(self.frequencies) - 1)
        outward = slice(place, None, side)
        rises = np.maximum.accumulate(np.maximum(trend[outward], 1e-100 * trend.max()))
        density = 2 * self._step * self.levels[outward] * (rises / rises[0])
        return self.frequencies[outward], np.cumsum(density[::-1])[::-1] - density / 2

    def untrusted_share(self, gain: Floats, slope: int = 0) -> float:
        """Give the peak of what lies above `TRUSTED` over that of the whole, after a gain.

        The gain has the phase of `slope` derivatives. Without it a jump would grow with the rate.
        """
        weights = _relative(gain[: self._n_bins // 2 + 1]) * 1j**slope
        first, whole, above = math.ceil(TRUSTED * self._n_bins), 0.0, 0.0
        for spectra in self._spectra():
            spectra *= weights
            whole = max(whole, np.abs(fft.irfft(spectra, norm="forward")).max())
            # By its envelope, since a wave near half the rate may be zero at every sample.
            envelope = fft.ifft(spectra[:, first:], self._n_bins // 2, norm="forward")
            above = max(above, 2 * np.abs(envelope).max())
        return float(above / whole)


def _relative(gain: Floats) -> Floats:
    return gain / gain.max()
