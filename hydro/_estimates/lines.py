"""The K of lines and rows, and the pitch that keeps grating lobes away."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fresnel

from .._basics.checks import within
from .._basics.medium import WATER, Medium
from .._basics.types import Figure, Floats, figure
from .scales import at_least, counted, holds, in_waves, opening, share, tilt, wavelength
from .shapes import broadcasting


@broadcasting
def segment_directivity(
    length: ArrayLike,
    frequency: ArrayLike,
    steering: ArrayLike = 0.0,
    *,
    efficiency: ArrayLike = 1.0,
    medium: Medium = WATER,
) -> Figure:
    """Give K = 2ηl/λ, (4.28) and (4.32), or twice that at end-fire, (4.30).

    It is up to 6 % low while l (1 - sin α) is 2 λ or more, or at end-fire l is. It also holds for a
    smooth curve, (4.7), and a tall cylinder, (5.45).

    Parameters
    ----------
    length : array_like
        The length l in m.
    frequency : array_like
        Frequency in Hz.
    steering : array_like, default 0
        The steering α in degrees from broadside, -90 to 90.
    efficiency : array_like, default 1
        The shading's efficiency η, above 0 and up to 1.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Returns
    -------
    float or ndarray
        The directivity factor K, not in dB, of the arguments' broadcast shape.

    Raises
    ------
    ValueError
        If an argument is impossible, or the shapes do not broadcast.

    Warns
    -----
    AccuracyWarning
        Outside the rule's range.

    Examples
    --------
    >>> print(f"{segment_directivity(5.0, 1500.0):.1f}")
    10.0
    """
    waves, sine = in_waves(length, "length", frequency, medium), np.sin(tilt(steering))
    holds(at_least(waves * np.where(sine == 1, 1, 1 - sine), 2), "l (1 - sin α) of 2 λ or more")
    return (2 * waves * share(efficiency) * (1 + (sine == 1)))[()]


@broadcasting
def length_for_directivity_index(
    directivity_index: ArrayLike,
    frequency: ArrayLike,
    steering: ArrayLike = 0.0,
    *,
    efficiency: ArrayLike = 1.0,
    medium: Medium = WATER,
) -> Figure:
    """Give the length, in m, at which `segment_directivity` reaches this DI; its range applies.

    Parameters
    ----------
    directivity_index : array_like
        The wanted DI in dB, from -100 to 100.
    frequency : array_like
        Frequency in Hz.
    steering : array_like, default 0
        The steering α in degrees from broadside, -90 to 90.
    efficiency : array_like, default 1
        The shading's efficiency η, above 0 and up to 1.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Returns
    -------
    float or ndarray
        The length in m, of the arguments' broadcast shape.

    Raises
    ------
    ValueError
        If an argument is impossible, or the shapes do not broadcast.

    Warns
    -----
    AccuracyWarning
        Outside the rule's range.
    """
    wanted = 10 ** (within(directivity_index, "directivity_index", -100, 100) / 10)
    per_wave = 2 * share(efficiency) * (1 + (tilt(steering) == np.pi / 2))
    length = wanted / per_wave * wavelength(frequency, medium)
    segment_directivity(length, frequency, steering, medium=medium)
    return length[()]


@broadcasting
def slow_wave_directivity(
    length: ArrayLike, frequency: ArrayLike, *, medium: Medium = WATER
) -> Figure:
    """Give K = 7.21 l/λ for a line under `slow_wave_beam`, §11; up to 4 % low from 5 λ.

    Parameters
    ----------
    length : array_like
        The length l in m.
    frequency : array_like
        Frequency in Hz.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Returns
    -------
    float or ndarray
        The directivity factor K, not in dB, of the arguments' broadcast shape.

    Raises
    ------
    ValueError
        If an argument is impossible, or the shapes do not broadcast.

    Warns
    -----
    AccuracyWarning
        Outside the rule's range.
    """
    waves = in_waves(length, "length", frequency, medium)
    holds(at_least(waves, 5), "a length of 5 λ or more")
    return figure(7.2143 * waves)


@broadcasting
def ring_directivity(radius: ArrayLike, frequency: ArrayLike, *, medium: Medium = WATER) -> Figure:
    """Give K = 2kR for a ring steered anywhere, (4.50); within 18 % from R = 2 λ.

    Parameters
    ----------
    radius : array_like
        The radius R in m.
    frequency : array_like
        Frequency in Hz.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Returns
    -------
    float or ndarray
        The directivity factor K, not in dB, of the arguments' broadcast shape.

    Raises
    ------
    ValueError
        If an argument is impossible, or the shapes do not broadcast.

    Warns
    -----
    AccuracyWarning
        Outside the rule's range.
    """
    waves = in_waves(radius, "radius", frequency, medium)
    holds(at_least(waves, 2), "a radius of 2 λ or more")
    return figure(4 * np.pi * waves)


@broadcasting
def arc_pressure_gain(
    radius: ArrayLike, half_angle: ArrayLike, frequency: ArrayLike, *, medium: Medium = WATER
) -> Figure:
    """Give the field on the normal of an unsteered arc or sector, over that of a flat one.

    It is √(π/kR) |C + jS| / ψ, with Fresnel's integrals at 2√(h/λ) for a sagitta h: (4.57) and
    (5.49). From R = 4 λ, and up to 45 degrees, it is within 2 %.

    Parameters
    ----------
    radius : array_like
        The radius R in m.
    half_angle : array_like
        The angle ψ to each side of the normal, in degrees, up to 180.
    frequency : array_like
        Frequency in Hz.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Returns
    -------
    float or ndarray
        The ratio of the pressures, of the arguments' broadcast shape.

    Raises
    ------
    ValueError
        If an argument is impossible, or the shapes do not broadcast.

    Warns
    -----
    AccuracyWarning
        Outside the rule's range.
    """
    waves, angle = (
        in_waves(radius, "radius", frequency, medium),
        opening(half_angle, "half_angle", 180),
    )
    holds(at_least(waves, 3.9) & at_least(np.pi / 4, angle), "R of 4 λ, and at most 45 degrees")
    sine, cosine = fresnel(np.sqrt(8 * waves) * np.sin(angle / 2))
    return (np.hypot(sine, cosine) / np.sqrt(2 * waves) / angle)[()]


@broadcasting
def arc_directivity(
    radius: ArrayLike, half_angle: ArrayLike, frequency: ArrayLike, *, medium: Medium = WATER
) -> Figure:
    """Give the K of an unsteered arc along its normal, (4.62).

    It is its `segment_directivity` times `arc_pressure_gain`², and within 6 % in the range of both.
    Steered, an arc has the `segment_directivity` of its length, (4.76).

    Parameters
    ----------
    radius : array_like
        The radius R in m.
    half_angle : array_like
        The angle to each side of the middle, in degrees, up to 180.
    frequency : array_like
        Frequency in Hz.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Returns
    -------
    float or ndarray
        The directivity factor K, not in dB, of the arguments' broadcast shape.

    Raises
    ------
    ValueError
        If an argument is impossible, or the shapes do not broadcast.

    Warns
    -----
    AccuracyWarning
        Outside the rule's range.
    """
    gain = arc_pressure_gain(radius, half_angle, frequency, medium=medium)
    length = 2 * np.multiply(radius, np.radians(half_angle))
    return figure(segment_directivity(length, frequency, medium=medium) * gain**2)


def _clear_of_grazing(count: Floats, waves: Floats, sine: Floats) -> None:
    """A lobe's edge is a whole number of λ/nd from its top."""
    orders = waves[..., None] * (1 + np.stack([sine, -sine], axis=-1))
    gaps = np.abs(orders - orders.round())
    clear = (gaps * count[..., None] >= 2 - 1e-9) | (gaps < 1e-9)
    holds(clear, "every main and grating lobe 2 λ/nd or more from the row's axis, in sine")


@broadcasting
def line_directivity(
    count: ArrayLike,
    pitch: ArrayLike,
    frequency: ArrayLike,
    steering: ArrayLike = 0.0,
    *,
    efficiency: ArrayLike = 1.0,
    medium: Medium = WATER,
) -> Figure:
    """Give K = 2ηnd / Mλ for a row of points with M main and grating lobes, (4.86) and (4.94).

    A lobe along the row counts half. It is within 6 % if the others are 2 λ/nd from it, in sine.

    Parameters
    ----------
    count : array_like
        The number n of elements.
    pitch : array_like
        Their spacing d in m.
    frequency : array_like
        Frequency in Hz.
    steering : array_like, default 0
        The steering α in degrees from broadside, -90 to 90.
    efficiency : array_like, default 1
        The shading's efficiency η, above 0 and up to 1.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Returns
    -------
    float or ndarray
        The directivity factor K, not in dB, of the arguments' broadcast shape.

    Raises
    ------
    ValueError
        If an argument is impossible, or the shapes do not broadcast.

    Warns
    -----
    AccuracyWarning
        Outside the rule's range.

    Examples
    --------
    >>> print(f"{line_directivity(16, 0.5, 1500.0):.1f}")
    16.0
    """
    n, waves, sine = (
        counted(count),
        in_waves(pitch, "pitch", frequency, medium),
        np.sin(tilt(steering)),
    )
    _clear_of_grazing(n, waves, sine)
    reaches = [waves * (1 + side * sine) for side in (1, -1)]
    lobes = 1 + sum((np.floor(own + 1e-9) + np.floor(own - 1e-9)) / 2 for own in reaches)
    return figure(2 * n * waves * share(efficiency) / lobes)


@broadcasting
def grating_free_pitch(
    count: ArrayLike, frequency: ArrayLike, steering: ArrayLike = 0.0, *, medium: Medium = WATER
) -> Figure:
    """Give the widest pitch, λ (n - 1) / (n (1 + sin α)) in m, that shows no grating lobe, (4.80).

    It is exact for a uniform row, whose first grating lobe then has its null on the row's axis.

    Parameters
    ----------
    count : array_like
        The number n of elements, from 2.
    frequency : array_like
        Frequency in Hz.
    steering : array_like, default 0
        The steering α in degrees from broadside, -90 to 90.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Returns
    -------
    float or ndarray
        The pitch in m, of the arguments' broadcast shape.

    Raises
    ------
    ValueError
        If an argument is impossible, or the shapes do not broadcast.

    Examples
    --------
    >>> print(f"{grating_free_pitch(10, 1500.0, 30):.2f} m")
    0.60 m
    """
    n = counted(count, 2)
    return (wavelength(frequency, medium) * (n - 1) / n / (1 + np.sin(tilt(steering))))[()]


@broadcasting
def grating_free_steering(
    count: ArrayLike, pitch: ArrayLike, frequency: ArrayLike, *, medium: Medium = WATER
) -> Figure:
    """Give the steering up to which this is a `grating_free_pitch`: 90 for any, NaN for none.

    Parameters
    ----------
    count : array_like
        The number n of elements, from 2.
    pitch : array_like
        Their spacing d in m.
    frequency : array_like
        Frequency in Hz.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Returns
    -------
    float or ndarray
        Degrees from broadside, of the arguments' broadcast shape.

    Raises
    ------
    ValueError
        If an argument is impossible, or the shapes do not broadcast.
    """
    n = counted(count, 2)
    sine = (n - 1) / n / in_waves(pitch, "pitch", frequency, medium) - 1
    return figure(np.where(sine > -1e-12, np.degrees(np.arcsin(np.clip(sine, 0, 1))), np.nan))
