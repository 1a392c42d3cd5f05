"""Wide beams of a given shape, by the method of stationary phase."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._analyses.beam import Beam
from ..._basics.accuracy import warn_accuracy
from ..._basics.checks import one_of, positive, positive_number
from ..._basics.slips import suspect_radians
from ..._basics.types import Complexes, Floats
from .lines import Arc, Segment

Target = Callable[[Floats], ArrayLike]

_LEAST_WAVELENGTHS = 2


def shaped_beam(
    aperture: Segment | Arc,
    frequency: ArrayLike,
    half_angle: float,
    target: Literal["sector", "cosine"] | Target = "sector",
) -> Beam:
    """Give the `Beam` with a quadratic phase whose pattern follows `target`, (4.37) and (4.73).

    The method is asymptotic. On 15 wavelengths a sector ripples by 20 % and a cosine by 4 %, and
    the edges are rounded; `pattern` shows what was reached.

    Parameters
    ----------
    aperture : Segment or Arc
        The beam's axis is +y for a segment, with angles towards +x, and +x for an arc, with
        azimuths.
    frequency : array_like
        Frequency in Hz, of any shape.
    half_angle : float
        The degrees that the beam spans to each side of its axis; for a segment at most 90.
    target : {"sector", "cosine"} or callable, default "sector"
        A level pattern, a cosine that ends at `half_angle`, or a function of the angle in degrees.

    Returns
    -------
    Beam
        Of frequency's shape.

    Raises
    ------
    ValueError
        If the aperture is of another kind, or its rays cannot be turned that far.

    Warns
    -----
    AccuracyWarning
        If the aperture's own beam is nearly as wide as the one asked for.
    """
    if not isinstance(aperture, Segment | Arc):
        raise ValueError(f"aperture must be a Segment or an Arc, got {aperture!r}")
    edge = math.radians(positive_number(half_angle, "half_angle"))
    suspect_radians(half_angle, "half_angle")
    wanted = _checked_target(target, half_angle)
    k = 2 * np.pi * positive(frequency, "frequency")[..., None] / aperture.medium.sound_speed
    if isinstance(aperture, Segment):
        if half_angle > 90:
            raise ValueError(f"half_angle is {half_angle:g}: a Segment's beam reaches only 90")
        length, axis, law = aperture.length, [0, 1, 0], partial(_on_segment, aperture.length, edge)
    else:
        end = math.radians(aperture.half_angle)
        slope = math.sin(edge - end) / end
        if edge > math.pi or abs(edge - end) >= math.pi / 2 or math.cos(edge - end) + slope <= 0:
            raise ValueError(
                f"half_angle is {half_angle:g}: the rays of an Arc of {aperture.half_angle:g} "
                "degrees cannot be turned that far without crossing; choose one nearer its own"
            )
        length, axis, law = (
            2 * aperture.radius * end,
            [1, 0, 0],
            partial(_on_arc, aperture.radius, slope),
        )
    spanned = k.min(initial=np.inf) * length * math.sin(min(edge, math.pi / 2)) / (2 * math.pi)
    if spanned < _LEAST_WAVELENGTHS:
        warn_accuracy(
            "the aperture's own beam is nearly as wide as the one asked for, so stationary phase "
            "cannot shape it: widen the beam or lengthen the aperture"
        )

    def weights(positions: Floats) -> Complexes:
        angles, amplitudes, paths = law(positions)
        return np.asarray(wanted(np.degrees(angles))) * amplitudes * np.exp(-1j * k * paths)

    return Beam(aperture, frequency, axis, weights)


def _checked_target(target: str | Target, half_angle: float) -> Target:
    if callable(target):
        return target
    one_of(target, "target", ("sector", "cosine"), "a function")
    return lambda angles: np.cos(np.pi / 2 * angles / half_angle * (target == "cosine"))


def _on_segment(length: float, edge: float, positions: Floats) -> tuple[Floats, Any, Floats]:
    """Give the angle to which each place radiates, the amplitude it needs, and its path delay."""
    sines = 2 * positions[:, 0] * math.sin(edge) / length
    return np.arcsin(sines), 1.0, sines * positions[:, 0] / 2


def _on_arc(radius: float, slope: float, positions: Floats) -> tuple[Floats, Any, Floats]:
    azimuths = np.arctan2(positions[:, 1], positions[:, 0])
    tilts = np.arcsin(slope * azimuths)
    amplitudes = np.sqrt((np.cos(tilts) + slope) / (1 + slope))
    return azimuths + tilts, amplitudes, radius * slope * azimuths**2 / 2
