"""How many terms a modal series needs, and how to end it smoothly.

Cut off sharply, the series for a pressure on the body converges only algebraically. But its terms
oscillate as exp(jn·gap), where the gap is the angle between the two places' nearest edges, so a
smooth taper over about 1/gap terms removes the remainder. Where edges touch, the remainder goes
as powers of the length, and a blend of three tapers extrapolates it away.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import erfc

from .._basics.accuracy import warn_accuracy
from .._basics.sphere_rules import highest_order
from .._basics.types import Floats, Indices

# Terms of taper, times the gap, that leave a remainder of 1e-12.
TAPER_GAP = 120
# The extrapolated taper's length, times the element's half angle, that leaves about 1e-9.
_TOUCHING = 2000
_MOST_TERMS = 20_000_000


def radiating_terms(x: float) -> int:
    """Count the modes that reach the far field of a body with kR = x."""
    return math.ceil(highest_order(x, 17.2, spare=10))


def touching_terms(x: float, half_angle: float, gaps: Floats) -> int:
    """Count the terms for the impedance of elements that touch or nearly do."""
    count = math.ceil(_TOUCHING / half_angle + 40 * x + 4000)
    if count > _MOST_TERMS:
        raise ValueError(
            "elements under 1e-4 of the body's radius need too long a series for their "
            "impedance: at that size, use a RigidPlane"
        )
    # A hairline gap spoils the extrapolation, and what it leaves falls as 1/M².
    hairline = np.any((gaps * count > 0.01) & (gaps * count < TAPER_GAP))
    return min(12 * count, _MOST_TERMS) if hairline else count


def smooth_taper(fractions: Floats) -> Floats:
    """Give weights that fall from 1 at 0 to 0 at 1, level to rounding at both ends."""
    return erfc(11 * fractions - 5.5) / 2


def extrapolating_taper(fractions: Floats) -> Floats:
    """Give weights, falling from 1 at 0 to 0 at 1, that cancel remainders in 1/M² and 1/M³."""
    blend = ((32, 1), (-12, 2), (1, 4))
    return np.asarray(sum(c / 42 * erfc((speed * fractions - 0.6) / 0.07) for c, speed in blend))


def tapers(gaps: Floats, x: float, most: int) -> Iterator[tuple[Indices, Floats]]:
    """Group the gaps by the length of series they need, up to `most`; yield indices and taper."""
    start = radiating_terms(x)
    needed = np.clip(TAPER_GAP / np.maximum(gaps, 1e-300), 32, 2 * most)
    lengths = np.where(start + needed >= most, -1, np.ceil(2 * np.log2(needed))).astype(np.int8)
    for length in np.flatnonzero(np.bincount(lengths + 1)) - 1:
        if length < 0:
            taper = extrapolating_taper(np.arange(most) / most)
        else:
            count = math.ceil(2 ** (length / 2))
            taper = np.append(np.ones(start), smooth_taper(np.arange(count) / count))
        yield np.flatnonzero(lengths == length), taper


def check_resolved(gaps: Floats, x: float, most: int, radius: float, *, of_points: bool) -> None:
    """Near an edge the series loses digits; near a point source, all of them."""
    smallest = TAPER_GAP / (most - radiating_terms(x))
    if gaps.min(initial=np.inf) >= smallest:
        return
    where = f"one of the points is within {smallest * radius:.1g} m of"
    if of_points:
        raise ValueError(
            f"{where} a Point, too close for the body's series; there the pressure is that on a "
            "RigidPlane"
        )
    warn_accuracy(f"{where} an element's edge, where the near field keeps only about three digits")
