"""Rules for bands, sea noise and tolerances."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._basics.checks import positive, within
from .._basics.medium import Medium
from .._basics.types import Figure, figure
from .scales import WATER, at_least, counted, holds, in_waves, share
from .shapes import broadcasting

_SMALL_ERRORS = 0.1  # of variance


@broadcasting
def band_sidelobe_db(
    length: ArrayLike,
    band: ArrayLike,
    angle: ArrayLike,
    steering: ArrayLike = 0.0,
    *,
    medium: Medium = WATER,
) -> Figure:
    """Give the level of a uniform, delay-steered line in a flat `band` = (f1, f2), (2.96).

    It is 1 / (z √(2β)), with z = k1 l (sin α - sin α0) / 2 for the `angle` α from broadside, and
    β = f2/f1. Once z is π and z (β - 1) is 2π, the true level ripples within 1 dB of it.
    """
    ends = positive(band, "band")
    if ends.shape != (2,) or not ends[1] > ends[0]:
        raise ValueError(f"band must be two frequencies (f1, f2), the second higher; got {band!r}")
    sines = [
        np.sin(np.radians(within(value, name, -90, 90)))
        for value, name in ((angle, "angle"), (steering, "steering"))
    ]
    z, ratio = (
        np.pi * in_waves(length, "length", ends[0], medium) * np.abs(sines[0] - sines[1]),
        ends[1] / ends[0],
    )
    holds(
        at_least(z, np.pi * max(1, 2 / (ratio - 1))),
        "an angle further from the beam, or a wider band",
    )
    return (-10 * np.log10(np.maximum(2 * ratio * z**2, 1)))[()]


@broadcasting
def surface_noise_gain_db(
    length: ArrayLike, frequency: ArrayLike, *, medium: Medium = WATER
) -> Figure:
    """Give the gain of an unsteered vertical line in `noise.Surface()`, Appendix I.

    It is X² / 4 (ln X + 0.577) with X = kH, and within 0.1 dB from H = 2 λ.
    """
    x = 2 * np.pi * in_waves(length, "length", frequency, medium)
    holds(at_least(x, 4 * np.pi), "a length of 2 λ or more")
    return figure(
        10 * np.log10(np.maximum(x**2 / 4, 1) / np.maximum(np.log(x) + np.euler_gamma, 1))
    )


def _variance(amplitude: ArrayLike, phase_deg: ArrayLike) -> Figure:
    variance = (
        within(amplitude, "amplitude", 0, 1e6) ** 2
        + np.radians(within(phase_deg, "phase_deg", 0, 1e6)) ** 2
    )
    holds(at_least(_SMALL_ERRORS, variance), "errors whose squares add up to 0.1 or less")
    return variance


@broadcasting
def error_floor_db(
    count: ArrayLike,
    amplitude: ArrayLike = 0.0,
    phase_deg: ArrayLike = 0.0,
    *,
    efficiency: ArrayLike = 1.0,
) -> Figure:
    """Give Δ² / ηn: the mean level to which random errors fill a pattern's nulls, (8.6).

    Δ² is the sum of the squared deviations, as in `Errors`; up to 0.1 the level is within 0.25 dB.
    The highest side lobe is some 5 to 10 dB above it: see `monte_carlo`.
    """
    with np.errstate(divide="ignore"):
        return figure(
            10 * np.log10(_variance(amplitude, phase_deg) / (counted(count) * share(efficiency)))
        )


@broadcasting
def deviation_for_error_floor(
    level_db: ArrayLike, count: ArrayLike, *, efficiency: ArrayLike = 1.0
) -> Figure:
    """Give the Δ that has this `error_floor_db`, as a relative amplitude or in radians."""
    deviation = np.sqrt(
        10 ** (within(level_db, "level_db", -400, 0) / 10) * counted(count) * share(efficiency)
    )
    _variance(deviation, 0)
    return figure(deviation)


@broadcasting
def directivity_with_errors(
    directivity: ArrayLike,
    count: ArrayLike,
    amplitude: ArrayLike = 0.0,
    phase_deg: ArrayLike = 0.0,
    *,
    efficiency: ArrayLike = 1.0,
) -> Figure:
    """Give K / (1 + Δ² K / ηn) for points whose K without errors is `directivity`, (8.14).

    From 10 elements, and with Δ² up to 0.1, it is within 2 %.
    """
    plain, n = positive(directivity, "directivity"), counted(count)
    holds(n >= 10, "10 elements or more")
    return figure(plain / (1 + _variance(amplitude, phase_deg) * plain / (n * share(efficiency))))
