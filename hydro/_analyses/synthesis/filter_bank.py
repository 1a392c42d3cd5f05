"""FIR filters and whole-sample delays, one of each for a channel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._basics.checks import finite, positive, positive_number, whole_number, within
from ..._basics.immutable import Value
from ..._basics.memory import require_memory
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices

MOST_BITS = 32
_LARGEST_WHOLE = 1e15
_BLOCK = 2**20


class FilterBank(Value):
    """What a beamformer is loaded with. It comes from `filters` or `hydro.io.read_filters`.

    Channel n gives y[i] = scale Σₖ coefficients[n, k] x[i - delays[n] - k]. In reception these are
    added up; in transmission they drive the channels.

    Parameters
    ----------
    coefficients : array_like
        Real, shape (N, taps). With `bits` they are integers.
    delays : array_like
        Whole samples from 0, shape (N,).
    rate : float
        Samples a second.
    scale : float, default 1
        The value of a coefficient of 1, which is the step of the rounding.
    bits : int, optional
        The length of the signed word that holds each coefficient, from 2 to 32.
    channels : array_like, optional
        The channels' numbers, shape (N,); by default from 0.
    names : sequence of str, optional
        The channels' names.

    Raises
    ------
    ValueError
        If the shapes do not fit, or a number is not whole or does not fit its word.

    Examples
    --------
    >>> bank = FilterBank([[1, 1]], [1], 8000.0, scale=0.5, bits=8)
    >>> bank.weights(2000.0).round(6).tolist()
    [(-0.5-0.5j)]
    """

    _fields = ("coefficients", "delays", "rate", "scale", "bits", "channels", "names")
    coefficients: NDArray[Any]
    delays: Indices
    rate: float
    scale: float
    bits: int | None
    channels: Indices
    names: tuple[str, ...] | None

    def __init__(
        self,
        coefficients: ArrayLike,
        delays: ArrayLike,
        rate: float,
        scale: float = 1.0,
        bits: int | None = None,
        channels: ArrayLike | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        values: NDArray[Any] = finite(coefficients, "coefficients").copy()
        if values.ndim != 2 or not values.size:
            raise ValueError(f"coefficients must have shape (N, taps), got {values.shape}")
        if (bits := checked_bits(bits)) is not None:
            values = _whole(values, "coefficients", -(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
        count = len(values)
        lags = _whole(delays, "delays", 0)
        numbers = _whole(np.arange(count) if channels is None else channels, "channels")
        if lags.shape != (count,):
            raise ValueError(f"delays must have shape ({count},), got {lags.shape}")
        if numbers.shape != (count,) or len(np.unique(numbers)) < count:
            raise ValueError(f"channels must be {count} different numbers")
        if names is not None and [isinstance(name, str) for name in names] != [True] * count:
            raise ValueError(f"names must be {count} strings")
        self._set(
            coefficients=values,
            delays=lags,
            rate=positive_number(rate, "rate"),
            scale=positive_number(scale, "scale"),
            bits=bits,
            channels=numbers,
            names=None if names is None else tuple(names),
        )

    @property
    def taps(self) -> Floats:
        """The coefficients times the scale, shape (N, taps), as `scipy.signal.lfilter` takes."""
        return self.coefficients * self.scale

    def weights(self, frequency: ArrayLike) -> Complexes:
        """Give each channel's response, Σₖ taps[n, k] exp(-j2πf (delays[n] + k) / rate).

        Parameters
        ----------
        frequency : array_like
            In Hz, of any shape, up to half the rate.

        Returns
        -------
        ndarray
            Weights for a `Beam`, of frequency's shape + (N,).

        Raises
        ------
        ValueError
            If a frequency is above half the rate.
        """
        hertz, taps = positive(frequency, "frequency"), self.taps
        require_sampled(hertz, self.rate)
        require_memory(48.0 * hertz.size * len(taps), "the weights", "ask for fewer frequencies")
        cycles = hertz.ravel() / self.rate
        weights = delaying(cycles, self.delays)
        for part in chunks(len(cycles), max(1, _BLOCK // taps.shape[1])):
            weights[part] *= delaying(cycles[part], np.arange(taps.shape[1])) @ taps.T
        return weights.reshape(*hertz.shape, len(taps))


def delaying(frequencies: Floats, delays: NDArray[Any]) -> Complexes:
    """Give the factors (F, N) by which delays multiply a spectrum."""
    return np.exp(-2j * np.pi * np.outer(frequencies, delays))


def require_sampled(hertz: Floats, rate: float) -> None:
    if (top := hertz.max(initial=0)) > rate / 2:
        raise ValueError(
            f"the frequency {top:g} Hz is above half the rate, {rate / 2:g} Hz, and would alias: "
            f"it needs a rate above {2 * top:g}"
        )


def checked_bits(bits: int | None) -> int | None:
    if bits is not None and not 2 <= whole_number(bits, "bits") <= MOST_BITS:
        raise ValueError(f"bits must be from 2 to {MOST_BITS}, the sign included; got {bits}")
    return None if bits is None else int(bits)


def _whole(
    value: ArrayLike, name: str, low: float = -_LARGEST_WHOLE, high: float = _LARGEST_WHOLE
) -> Indices:
    numbers = within(value, name, low, high)
    if (fractions := numbers[numbers != np.rint(numbers)]).size:
        raise ValueError(f"{name} must be whole numbers, got {fractions[0]}")
    return numbers.astype(np.intp)
