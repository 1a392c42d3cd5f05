"""Real signals, given by even samples."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from hydro_core import phase_matrix

from ..._basics.caching import cached_property
from ..._basics.checks import finite, finite_number, positive_number
from ..._basics.immutable import Value, read_only
from ..._basics.memory import require_memory
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Figure, Floats, figure
from .interpolation import interpolated, peaks

_BLOCK = 2**18


class Waveform(Value):
    """A real signal, or a stack of them: band-limited between its samples, and zero outside them.

    Indexing picks from the stack, and a number scales it.

    Parameters
    ----------
    samples : array_like
        Real values, shape (..., L), time last.
    rate : float
        Samples per second.
    start : array_like, default 0
        The time of the first sample in s: one for all, or one for each member of the stack.

    Raises
    ------
    ValueError
        If a sample is complex or not finite, or the rate is not positive.

    Examples
    --------
    >>> times = np.arange(200) / 8000
    >>> tone = Waveform(np.sin(2000 * np.pi * times + 0.3) * np.hanning(200), 8000)
    >>> print(f"{tone.peak:.3f} at {1e3 * tone.peak_time:.2f} ms")
    0.999 at 12.20 ms
    """

    _fields = ("samples", "rate", "start")
    # NumPy's numbers then leave their product with a waveform to this class.
    __array_ufunc__ = None
    samples: Floats
    rate: float
    start: Figure

    def __init__(self, samples: ArrayLike, rate: float, start: ArrayLike = 0) -> None:
        values, starts = finite(samples, "samples"), finite(start, "start")
        if not values.ndim or not values.size:
            raise ValueError(
                f"samples must have shape (..., L), time last, and not be empty; got {values.shape}"
            )
        try:
            starts = np.broadcast_to(starts, values.shape[:-1] if starts.ndim else ())
        except ValueError:
            raise ValueError(
                f"start must be one time, or one for each waveform, {values.shape[:-1]}; got "
                f"shape {starts.shape}"
            ) from None
        self._hold(values.copy(), positive_number(rate, "rate"), starts.copy())

    def _hold(self, samples: Floats, rate: float, start: Floats | float) -> Waveform:
        self._set(samples=samples, rate=rate, start=start if np.ndim(start) else float(start))
        return self

    @classmethod
    def _of(cls, samples: Floats, rate: float, start: Floats | float) -> Waveform:
        """Take checked arrays that nobody else changes, without a copy."""
        return cls.__new__(cls)._hold(samples, rate, start)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the stack, without the axis of time."""
        return self.samples.shape[:-1]

    @property
    def duration(self) -> float:
        """The number of samples over the rate, s."""
        return self.samples.shape[-1] / self.rate

    @property
    def times(self) -> Floats:
        """Of the samples, s: shape (L,), or that of `samples` if each has its own start."""
        return np.add.outer(self.start, np.arange(self.samples.shape[-1]) / self.rate)

    @property
    def frequencies(self) -> Floats:
        """Those of `spectrum()`, Hz: from 0 to half the rate, in steps of 1 / `duration`."""
        return fft.rfftfreq(self.samples.shape[-1], 1 / self.rate).astype(float)

    @property
    def peak(self) -> Figure:
        """The largest modulus, which may lie between samples."""
        return figure(self._peaks[0].reshape(self.shape))

    @property
    def peak_time(self) -> Figure:
        """When `peak` is reached, s."""
        return figure(self.start + self._peaks[1].reshape(self.shape) / self.rate)

    @property
    def energy(self) -> Figure:
        """The integral of the square over time."""
        return figure(np.vecdot(self.samples, self.samples) / self.rate)

    @property
    def rms(self) -> Figure:
        """The root of `energy` over `duration`, so silence in the record lowers it."""
        return figure(np.sqrt(self.energy / self.duration))

    @property
    def envelope(self) -> Waveform:
        """The modulus of the analytic signal."""
        length = self.samples.shape[-1]
        padded, sizes = fft.next_fast_len(2 * length, True), np.empty(self._rows.shape)
        for part in chunks(len(sizes), _BLOCK // length):
            turned = fft.irfft(-1j * fft.rfft(self._rows[part], padded), padded)
            sizes[part] = np.hypot(self._rows[part], turned[:, :length])
        return Waveform._of(sizes.reshape(self.samples.shape), self.rate, self.start)

    def at(self, times: ArrayLike) -> Floats:
        """Give the signal at any times.

        What lies under 0.4 of the rate is interpolated to 1e-10.

        Parameters
        ----------
        times : array_like
            In s, of any shape.

        Returns
        -------
        ndarray
            Of the stack's shape followed by that of `times`; zero outside the samples.
        """
        wanted = finite(times, "times")
        count = math.prod(self.shape)
        require_memory(8.0 * (count + 4) * wanted.size, "the values", "ask for fewer times")
        if not np.ndim(self.start):
            values = interpolated(self._rows, (wanted.ravel() - self.start) * self.rate)
        else:
            values = np.empty((count, wanted.size))
            order = np.argsort(self.start, axis=None)
            starts, firsts = np.unique(np.ravel(self.start)[order], return_index=True)
            for start, own in zip(starts, np.split(order, firsts[1:]), strict=True):
                values[own] = interpolated(self._rows[own], (wanted.ravel() - start) * self.rate)
        return values.reshape(self.shape + wanted.shape)[()]

    def spectrum(self, frequencies: ArrayLike | None = None) -> Complexes:
        """Give the Fourier transform ∫ s(t) exp(-jωt) dt, in the signal's unit times s.

        Parameters
        ----------
        frequencies : array_like, optional
            In Hz, of any shape; by default the waveform's own `frequencies`.

        Returns
        -------
        ndarray
            Complex, of the stack's shape followed by that of the frequencies; zero above half the
            rate.
        """
        hertz = self.frequencies if frequencies is None else finite(frequencies, "frequencies")
        n_values = math.prod(self.shape) * hertz.size
        require_memory(48.0 * n_values, "the spectrum", "ask for fewer frequencies")
        if frequencies is None:
            sums = fft.rfft(self._rows).T
        else:
            sums = fourier_sums(self._rows, hertz.ravel() / self.rate)
            sums[np.abs(hertz.ravel()) > self.rate / 2 * (1 + 1e-12)] = 0
        sums *= phasors(hertz.ravel(), -np.ravel(self.start)) / self.rate
        return sums.T.reshape(self.shape + hertz.shape)[()]

    @property
    def _rows(self) -> Floats:
        return self.samples.reshape(-1, self.samples.shape[-1])

    @cached_property
    def _peaks(self) -> tuple[Floats, ...]:
        return tuple(map(read_only, peaks(self._rows)))

    def __getitem__(self, index: Any) -> Waveform:
        picks = np.arange(math.prod(self.shape)).reshape(self.shape)[index]
        if not np.size(picks):
            raise ValueError(f"the index picks none of the stack of shape {self.shape}")
        start = np.ravel(self.start)[picks] if np.ndim(self.start) else self.start
        return Waveform._of(self._rows[picks], self.rate, start)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("one waveform is no stack: take the len of its samples")
        return self.shape[0]

    def __iter__(self) -> Iterator[Waveform]:
        return map(self.__getitem__, range(len(self)))

    def __bool__(self) -> bool:
        return True

    def __mul__(self, factor: float) -> Waveform:
        return Waveform(self.samples * finite_number(factor, "the factor"), self.rate, self.start)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Waveform:
        return self * (1 / finite_number(divisor, "the divisor"))

    def __neg__(self) -> Waveform:
        return self * -1

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields}

    def __repr__(self) -> str:
        stack = f" stack {self.shape}" if self.shape else ""
        start = "unlike times" if np.ndim(self.start) else f"{self.start:g} s"
        length = self.samples.shape[-1]
        return f"<Waveform{stack} of {length} samples at {self.rate:g} Hz from {start}>"


def require_waveform(waveform: object, name: str = "waveform") -> None:
    if not isinstance(waveform, Waveform):
        raise ValueError(
            f"{name} must be a Waveform, got {type(waveform).__name__}: wrap samples as "
            "Waveform(samples, rate)"
        )


def phasors(frequencies: Floats, times: Floats) -> Complexes:
    """Give exp(+j2πft), shape (F, T)."""
    hertz, seconds = (np.multiply.outer(one, [1.0, 0.0, 0.0]) for one in (frequencies, times))
    return phase_matrix(seconds, hertz, 2 * np.pi)


def fourier_sums(rows: Floats, frequencies: Floats, zero: int = 0) -> Complexes:
    """Transform rows (R, L) to (F, R), at frequencies in cycles a sample, from sample `zero`."""
    sums = np.empty((len(frequencies), len(rows)), dtype=complex)
    places = zero - np.arange(rows.shape[1], dtype=float)
    for part in chunks(len(frequencies), 8 * _BLOCK // len(places)):
        sums[part] = (rows @ phasors(places, frequencies[part]).view(float)).view(complex).T
    return sums
