"""Half-power widths in degrees, and the sizes that give them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._basics.medium import WATER, Medium
from .._basics.types import Figure, Flags, Floats, figure
from .scales import at_least, holds, in_waves, opening, tilt, wavelength
from .shapes import broadcasting

# Where sin x / x, 2 J1(x) / x and J0(x) fall to half power.
_LINE, _DISC, _RING = 1.39155737825151, 1.61633994831070, 1.12636423938


@broadcasting
def segment_width(
    length: ArrayLike, frequency: ArrayLike, steering: ArrayLike = 0.0, *, medium: Medium = WATER
) -> Figure:
    """Give 50.76 λ / (l cos α) for a uniform line, (4.24), or 107.86 √(λ/l) at end-fire, (4.25).

    It is within 3 % at end-fire from 2 λ, and elsewhere while the width is under 0.4 cot α and 0.5
    radians.

    Parameters
    ----------
    length : array_like
        The length l in m.
    frequency : array_like
        Frequency in Hz.
    steering : array_like, default 0
        The steering α in degrees from broadside, -90 to 90.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Returns
    -------
    float or ndarray
        The full width at half power, in degrees, of the arguments' broadcast shape.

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
    >>> print(f"{segment_width(5.0, 1500.0):.2f}")
    10.15
    """
    half, angle = _LINE / np.pi / in_waves(length, "length", frequency, medium), tilt(steering)
    along = angle == np.pi / 2
    width = np.where(along, np.sqrt(8 * half), 2 * half / np.cos(angle))
    holds(np.where(along, half < 0.23, _is_narrow(width, angle)), "a longer line, or less steering")
    return figure(np.degrees(width))


@broadcasting
def length_for_width(
    width: ArrayLike, frequency: ArrayLike, steering: ArrayLike = 0.0, *, medium: Medium = WATER
) -> Figure:
    """Give the length, in m, of the uniform segment with this `segment_width`, in its range.

    Parameters
    ----------
    width : array_like
        The wanted full width at half power, in degrees.
    frequency : array_like
        Frequency in Hz.
    steering : array_like, default 0
        The steering α in degrees from broadside, -90 to 90.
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
    radians, angle = opening(width, "width", 180), tilt(steering)
    half = np.where(angle == np.pi / 2, radians**2 / 8, radians * np.cos(angle) / 2)
    length = _LINE / np.pi / half * wavelength(frequency, medium)
    segment_width(length, frequency, steering, medium=medium)
    return figure(length)


def _is_narrow(width: Floats, angle: Floats) -> Flags:
    return (width * np.tan(angle) < 0.4) & (width < 0.5)


@broadcasting
def shaded_segment_width(
    spread: ArrayLike, frequency: ArrayLike, steering: ArrayLike = 0.0, *, medium: Medium = WATER
) -> Figure:
    """Give the width from the second moment of any positive shading, (4.13).

    From a spread of 2 λ, steered up to 45 degrees or to end-fire, it is 2 to 11 % too narrow.

    Parameters
    ----------
    spread : array_like
        The rms distance from the middle in m, weighted by the amplitude: l/√12 for a uniform line.
    frequency : array_like
        Frequency in Hz.
    steering : array_like, default 0
        The steering α in degrees from broadside, -90 to 90.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Returns
    -------
    float or ndarray
        The full width at half power, in degrees, of the arguments' broadcast shape.

    Raises
    ------
    ValueError
        If an argument is impossible, or the shapes do not broadcast.

    Warns
    -----
    AccuracyWarning
        Outside the rule's range.
    """
    waves, angle = in_waves(spread, "spread", frequency, medium), tilt(steering)
    q, sine, cosine = np.sqrt(2 - np.sqrt(2)) / (2 * np.pi * waves), np.sin(angle), np.cos(angle)
    holds(
        at_least(waves, 2) & ((sine + 2 * q < 1) | (sine == 1)),
        "a spread of 2 λ, and a lobe clear of the axis",
    )
    return np.degrees(4 * q / (cosine + np.sqrt(cosine**2 + 2 * q * sine)))[()]


@broadcasting
def disc_width(radius: ArrayLike, frequency: ArrayLike, *, medium: Medium = WATER) -> Figure:
    """Give 29.48 λ/a for a uniform disc, from (5.35); within 1.2 % from a = λ.

    Parameters
    ----------
    radius : array_like
        The radius a in m.
    frequency : array_like
        Frequency in Hz.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Returns
    -------
    float or ndarray
        The full width at half power, in degrees, of the arguments' broadcast shape.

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
    holds(at_least(waves, 1), "a radius of λ or more")
    return figure(np.degrees(_DISC / np.pi / waves))


@broadcasting
def radius_for_width(width: ArrayLike, frequency: ArrayLike, *, medium: Medium = WATER) -> Figure:
    """Give the radius, in m, of the uniform disc that has this `disc_width`; its range applies.

    Parameters
    ----------
    width : array_like
        The wanted full width at half power, in degrees.
    frequency : array_like
        Frequency in Hz.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Returns
    -------
    float or ndarray
        The radius in m, of the arguments' broadcast shape.

    Raises
    ------
    ValueError
        If an argument is impossible, or the shapes do not broadcast.

    Warns
    -----
    AccuracyWarning
        Outside the rule's range.
    """
    radius = _DISC / np.pi / opening(width, "width", 180) * wavelength(frequency, medium)
    disc_width(radius, frequency, medium=medium)
    return figure(radius)


@broadcasting
def ring_width(radius: ArrayLike, frequency: ArrayLike, *, medium: Medium = WATER) -> Figure:
    """Give 20.54 λ/R for a ring, on its axis or steered in its plane, (4.41) and (4.43).

    It is within 0.6 % from R = λ.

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
        The full width at half power, in degrees, of the arguments' broadcast shape.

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
    holds(at_least(waves, 1), "a radius of λ or more")
    return figure(np.degrees(_RING / np.pi / waves))
