"""The pulses that sonars send, and the filter that finds them again."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np
from scipy import fft

from ..._basics.checks import number_within, one_of, positive_number
from ..._basics.memory import require_memory
from ..._basics.stacks import broadcast_leading
from ..._basics.types import Floats
from .interpolation import interpolated
from .waveform import Waveform, require_waveform

Window: TypeAlias = str | tuple[str | float, ...]

_SAMPLES_PER_CYCLE = 16
# The share of the duration that these windows' two raised-cosine ramps take.
_RAMPS = {"hann": 1.0, "tukey": 0.5, "boxcar": 0.0}


def tone_burst(
    frequency: float, cycles: float, *, window: Window = "hann", rate: float | None = None
) -> Waveform:
    """Give sin(2πft) under a window, from time 0.

    Parameters
    ----------
    frequency : float
        In Hz.
    cycles : float
        The duration in periods.
    window : str or tuple, default "hann"
        As for `hydro.window`. ("tukey", 0.2) is flat but for a fifth of the duration. "boxcar"
        gates the tone, which only a transducer can follow.
    rate : float, optional
        Samples per second; by default 16 to a period, or to the window's ramp if that is shorter.

    Returns
    -------
    Waveform
        Of unit amplitude; multiply it by the volts or the velocity.

    Raises
    ------
    ValueError
        If the rate is not above twice the frequency, or SciPy has no such window.

    Examples
    --------
    >>> 100 * tone_burst(10e3, 5)
    <Waveform of 81 samples at 160000 Hz from 0 s>
    """
    hertz = positive_number(frequency, "frequency")
    duration = positive_number(cycles, "cycles") / hertz
    return _windowed(lambda times: hertz * times, hertz, duration, window, rate)


def chirp(
    first: float,
    last: float,
    duration: float,
    *,
    sweep: Literal["linear", "hyperbolic"] = "linear",
    window: Window = ("tukey", 0.2),
    rate: float | None = None,
) -> Waveform:
    """Give a sine whose frequency sweeps up or down, under a window, from time 0.

    Parameters
    ----------
    first, last : float
        The frequencies at its ends, in Hz.
    duration : float
        In s.
    sweep : {"linear", "hyperbolic"}
        Whether the frequency or the period changes evenly. The second tolerates Doppler.
    window : str or tuple, default ("tukey", 0.2)
        As for `hydro.window`. The default rises over the first tenth and falls over the last.
    rate : float, optional
        Samples per second; by default 16 to the shortest period, or to the window's ramp if that is
        shorter.

    Returns
    -------
    Waveform
        Of unit amplitude; multiply it by the volts or the velocity.

    Raises
    ------
    ValueError
        If the rate is not above twice the highest frequency, or SciPy has no such window.
    """
    one_of(sweep, "sweep", ("linear", "hyperbolic"))
    begin, end = positive_number(first, "first"), positive_number(last, "last")
    seconds = positive_number(duration, "duration")

    def turns(times: Floats) -> Floats:
        if sweep == "linear" or begin == end:
            return times * (begin + (end - begin) / (2 * seconds) * times)
        growth = (begin - end) / (end * seconds)  # of the period, relatively and per second
        return begin / growth * np.log1p(growth * times)

    return _windowed(turns, max(begin, end), seconds, window, rate)


def _windowed(
    turns: Callable[[Floats], Floats],
    highest: float,
    duration: float,
    window: Window,
    rate: float | None,
) -> Waveform:
    share = _RAMPS.get(window) if isinstance(window, str) else None
    if isinstance(window, tuple) and len(window) == 2 and window[0] == "tukey":
        share = number_within(window[1], "the share of a tukey window", 0, 1)
    ramp = duration * (share or 1) / 2
    if rate is None:
        rate = _SAMPLES_PER_CYCLE * max(highest, 1 / ramp)
    if (rate := positive_number(rate, "rate")) <= 2 * highest:
        raise ValueError(
            f"rate is {rate:g} Hz: it must be above twice the highest frequency, {highest:g} Hz"
        )
    count = math.floor(duration * rate + 1e-9) + 1
    require_memory(48.0 * count, f"a waveform of {count} samples", "check the units")
    times = np.arange(count) / rate
    samples = np.sin(2 * np.pi * turns(times))
    if share is None:
        samples *= _from_scipy(window, count)
    elif share:
        samples *= (
            np.sin(np.pi / 2 * np.clip(np.minimum(times, duration - times) / ramp, 0, 1)) ** 2
        )
    return Waveform(samples, rate)


def _from_scipy(window: Window, count: int) -> Floats:
    from scipy.signal import get_window  # slow to import, so the usual windows do without it

    try:
        return get_window(window, count, fftbins=False)  # type: ignore[arg-type]
    except (TypeError, ValueError, ArithmeticError) as error:
        raise ValueError(f"window {window!r} is not one of SciPy's: {error}") from None


def matched_filter(waveform: Waveform, reference: Waveform) -> Waveform:
    """Compress a pulse: ∫ w(t) r(t - τ) dt / ∫ r² dt against the delay τ.

    A copy of the reference that is a times as large and τ later gives a peak of a at τ.

    Parameters
    ----------
    waveform : Waveform
        What was received.
    reference : Waveform
        What was sent. The two stacks broadcast, and the rates may differ.

    Returns
    -------
    Waveform
        In the unit of `waveform` over that of `reference`, at the higher of their rates.

    Raises
    ------
    ValueError
        If the reference is silent, or the stacks do not broadcast.

    Examples
    --------
    >>> sent = chirp(8e3, 12e3, 0.01)
    >>> found = matched_filter(Waveform(0.5 * sent.samples, sent.rate, 2.0), sent)
    >>> print(f"{found.peak:.3f} at {found.peak_time:.6f} s")
    0.500 at 2.000000 s
    """
    require_waveform(waveform)
    require_waveform(reference, "reference")
    shape = broadcast_leading(waveform=waveform.shape, reference=reference.shape)
    rate = max(waveform.rate, reference.rate)
    n_values = math.prod(shape) * rate * (waveform.duration + reference.duration)
    require_memory(40.0 * n_values, "the filter's output", "filter the stack in parts")
    heard, sent = (_at_rate(one, rate) for one in (waveform, reference))
    if not (sizes := np.abs(sent).max(axis=-1, keepdims=True)).all():
        raise ValueError("reference is zero throughout, so nothing matches it")
    sent = sent / sizes
    replica = sent[..., ::-1] / (np.vecdot(sent, sent)[..., None] * sizes)
    length = heard.shape[-1] + sent.shape[-1] - 1
    padded = fft.next_fast_len(length, True)
    output = fft.irfft(fft.rfft(heard, padded) * fft.rfft(replica, padded), padded)
    start = np.subtract(waveform.start, reference.start) - (sent.shape[-1] - 1) / rate
    return Waveform(output[..., :length], rate, start)


def _at_rate(waveform: Waveform, rate: float) -> Floats:
    if rate == waveform.rate:
        return waveform.samples
    places = np.arange(math.ceil(waveform.duration * rate), dtype=float) * (waveform.rate / rate)
    return interpolated(waveform._rows, places).reshape(*waveform.shape, -1)
