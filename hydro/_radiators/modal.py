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
# The highest order of a surface wave that series follow.
SLOWEST_WAVE = 5e4


def radiating_terms(x: float) -> int:
    """Count the modes that reach the far field of a body with kR = x."""
    return math.ceil(highest_order(x, 17.2, spare=10))


def scattering_terms(x: float) -> int:
    """Count those that it scatters of a plane wave, which fall twice as fast."""
    return math.ceil(highest_order(x, 9, spare=5))


def last_felt(x: float, height: float) -> float:
    """Give the order past which a surface wave has died out at the stretch exp(`height`)."""
    return max(radiating_terms(x), math.hypot(x, 60 / height)) if height else math.inf


def touching_terms(x: float, half_angle: float, gaps: Floats, softness: float = 0) -> int:
    """Count the terms for the impedance of elements that touch or nearly do.

    The remainder takes its final form only past the order `softness`; see `Load`.
    """
    count = math.ceil(_TOUCHING / half_angle + 40 * max(x, min(softness, SLOWEST_WAVE)) + 4000)
    if (error := min(1, 3 * softness / count) ** 3 / (count * half_angle)) > 1e-5:
        warn_accuracy(
            f"the surface is so soft that the impedance of a yielding piston may be {error:.0e} off"
        )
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


def extrapolating_steps(slowest: int = 2) -> list[tuple[float, float, float]]:
    """Give three smooth steps, whose blend cancels remainders in 1/M^slowest and the next power.

    Each has its share, and its middle and its width as fractions of M.
    """
    shares = (2 * 4**slowest, -3 * 2**slowest, 1)
    return [(c / sum(shares), 0.6 / 2**n, 0.07 / 2**n) for n, c in enumerate(shares)]


def extrapolating_taper(fractions: Floats, slowest: int = 2) -> Floats:
    """Give the blend's weights, which fall from 1 at 0 to 0 at 1."""
    steps = extrapolating_steps(slowest)
    return np.asarray(sum(c / 2 * erfc((fractions - middle) / width) for c, middle, width in steps))


def tapers(gaps: Floats, x: float, most: int, slowest: int = 2) -> Iterator[tuple[Indices, Floats]]:
    """Group the gaps by the length of series they need, up to `most`; yield indices and taper.

    `x` is kR, or the order of a slower wave that the surface carries.
    """
    start = radiating_terms(x)
    needed = np.clip(TAPER_GAP / np.maximum(gaps, 1e-300), 32, 2 * most)
    lengths = np.where(start + needed >= most, -1, np.ceil(2 * np.log2(needed))).astype(np.int8)
    for length in np.flatnonzero(np.bincount(lengths + 1)) - 1:
        if length < 0:
            taper = extrapolating_taper(np.arange(most) / most, slowest)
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
            "RigidPlane, or a PlaneBaffle with its surface"
        )
    warn_accuracy(f"{where} an element's edge, where the near field keeps only about three digits")
