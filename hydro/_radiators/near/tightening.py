"""Turns a tolerance on the largest result into one on each pair.

Every method keeps a pair's error under a share of that pair's size. How small a share is needed
depends on how far the pairs cancel, which is known only afterwards.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._basics.types import Complexes, Floats
from ..._operators.choice import FINEST

# Under this share a polynomial loses more digits than the pairs do. Only deep nulls call for less.
FINE_ENOUGH = 2e-14
# No method uses more than half of its share.
_UNUSED = 2


def tightened(
    run: Callable[[float], Complexes],
    tolerance: float,
    guess: float,
    sizes: Callable[[], Floats | None],
    *,
    apart: bool = False,
) -> Complexes:
    """Run with ever smaller shares, from `guess` times the tolerance, until the results keep it.

    Results are (F, B, ...). `sizes` gives their errors (F, B) for a share of 1, or None if they
    need no check. If the frequencies are `apart`, each is held to its own largest result.
    """
    share = max(tolerance * min(guess, 1), min(tolerance, FINE_ENOUGH))
    results = run(share)
    if (errors := sizes()) is None:
        return results
    while share > _UNUSED * FINEST:
        # A few frequencies mostly show already that there is room enough.
        room = 0.0 if apart else room_left(results[some_waves(len(results))], errors, apart=False)
        if share > tolerance * room:
            room = room_left(results, errors, apart=apart)
        if not share > tolerance * room:
            break
        # A result that is mostly error says only that the truth is smaller still.
        share = max(tolerance * room * (0.5 if room > share else tolerance / 2), FINEST)
        del results
        results = run(share)
    return results


def some_waves(count: int) -> slice:
    """Pick about a dozen of so many frequencies, in even steps."""
    return slice(count // 24, None, max(count // 12, 1))


def room_left(results: Complexes, sizes: Floats, *, apart: bool) -> float:
    """Give the share that a tolerance of 1 allows, if these are the largest results."""
    parts = np.ascontiguousarray(results).view(float)  # which spares the square roots
    largest = np.maximum(parts.max(axis=2), -parts.min(axis=2))
    largest = largest if apart else np.broadcast_to(largest.max(axis=0), sizes.shape)
    return _UNUSED * float((largest[sizes > 0] / sizes[sizes > 0]).min(initial=math.inf))


def incoherence(weights: Complexes) -> float:
    """Give the least ratio of a sum with random phases to one with equal phases."""
    sizes = np.abs(weights)
    totals = sizes.sum(axis=2, keepdims=True)
    shares = np.divide(sizes, totals, out=np.ones_like(sizes), where=totals > 0)
    return math.sqrt(np.vecdot(shares, shares).min())
