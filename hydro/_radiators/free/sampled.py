"""An element's pattern at one frequency, with what its integrals may rely on."""

import math
from collections.abc import Callable
from numbers import Integral
from typing import NamedTuple

import numpy as np

from ..._basics.checks import finite, within
from ..._basics.types import Complexes, Floats
from ..elements import Element
from .patterns import CosinePower, PatternElement

# A pattern's degree is measured from this many samples round each great circle through the poles.
_SAMPLES, _MOST_DEGREE = 128, 40


class Pattern(NamedTuple):
    values: Callable[[Floats], Floats | Complexes]  # at unit vectors in the element's axes
    # Its degree in spherical harmonics, away from its edges. Without one, rules are refined.
    degree: float | None = None
    edged: bool = True  # whether it may jump or bend anywhere
    front_only: bool = False
    axisymmetric: bool = True
    knots: tuple[float, ...] = ()  # radians from the normal at which it is not smooth
    tolerance: float = 1e-9
    exponent: float | None = None  # if it is a power of the cosine in front, times a constant
    rim: bool = True  # whether it may have an edge at 90 degrees


def pattern_of(element: Element, frequency: float) -> Pattern:
    if not isinstance(element, PatternElement):
        return Pattern(lambda directions: np.ones(len(directions)), 0, edged=False, rim=False)

    def values(directions: Floats) -> Complexes:
        name = "the result of the pattern's function"
        given = finite(element.pattern(directions, frequency), name, complex)
        if given.shape not in ((), (len(directions),)):
            raise ValueError(
                f"the pattern's function must give one value for each of {len(directions)} "
                f"directions, got shape {given.shape}"
            )
        return np.broadcast_to(given, len(directions))

    degree, name = element.degree, type(element).__name__
    if degree is not None and not (isinstance(degree, Integral) and degree >= 0):
        raise ValueError(f"{name}.degree must be None or a whole number from 0, got {degree!r}")
    if isinstance(element, CosinePower) and type(element).pattern is CosinePower.pattern:
        power = element.exponent
        return Pattern(values, min(power, 6 * math.sqrt(power)), front_only=True, exponent=power)
    knots = tuple(np.radians(within(element.edges, f"{name}.edges", 0, 180)).ravel().tolist())
    if degree is None and not (knots or element.front_only):
        degree = _measured_degree(values)
    edged = degree is None or element.front_only or bool(knots)
    return Pattern(
        values,
        None if knots else degree,
        edged,
        element.front_only,
        element.axisymmetric,
        knots,
        element._tolerance,
        rim=edged and element._has_rim,
    )


def _measured_degree(values: Callable[[Floats], Complexes]) -> int | None:
    """Give the degree of a pattern that proves to be a polynomial to rounding, or else None."""
    half = _SAMPLES // 2
    angles = 2 * np.pi * np.arange(_SAMPLES) / _SAMPLES
    polar, azimuths = angles[:, None], angles[:half] + 0.01
    sines = np.sin(polar)
    parts = np.broadcast_arrays(sines * np.cos(azimuths), sines * np.sin(azimuths), np.cos(polar))
    circles = values(np.stack(parts, axis=-1).reshape(-1, 3)).reshape(_SAMPLES, half)
    # The far half of each circle gives the other half of the azimuths.
    whole = np.hstack([circles, np.roll(circles[::-1], 1, axis=0)])
    sizes, orders = np.abs(np.fft.fft2(whole)), np.abs(np.fft.fftfreq(_SAMPLES, 1 / _SAMPLES))
    present = np.maximum.outer(orders, orders)[sizes > 1e-14 * sizes.max()]
    return int(present.max()) if present.size and present.max() <= _MOST_DEGREE else None
