"""Every interval of range in which a signal excess is not negative."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..._basics.stacks import chunks
from ..._basics.types import Floats, Indices

# Takes ranges and the members of a stack, which broadcast.
Excess: TypeAlias = Callable[[Floats, Indices], Floats]

_BLOCK = 2**20
_MOST_DB = 1e6


def detected_intervals(excess: Excess, members: Indices, samples: Floats) -> list[Floats]:
    """Give the intervals (K, 2) of each member, between the first and the last of `samples`."""

    def bounded(ranges: Floats, rows: Indices) -> Floats:
        # The searches need finite values, and must take an excess of exactly 0 as a detection.
        values = np.clip(np.nan_to_num(excess(ranges, rows), nan=-_MOST_DB), -_MOST_DB, _MOST_DB)
        return np.where(values == 0, 1e-300, values)

    blocks = chunks(len(members), _BLOCK // len(samples))
    return [one for block in blocks for one in _intervals(bounded, members[block], samples)]


def _intervals(excess: Excess, members: Indices, samples: Floats) -> list[Floats]:
    from scipy.optimize.elementwise import find_root

    values = excess(samples[None], members[:, None])
    detected = values > 0
    rows, steps = np.nonzero(detected[:, 1:] != detected[:, :-1])
    plain = rows, samples[steps], samples[steps + 1]
    hidden = _hidden_brackets(excess, members, samples, values)
    rows, lows, highs = (np.concatenate(both) for both in zip(plain, hidden, strict=True))
    roots = lows
    if len(rows):
        roots = find_root(excess, (lows, highs), args=(members[rows],)).x
    for end in (0, -1):
        open_ended = np.flatnonzero(detected[:, end])
        rows = np.append(rows, open_ended)
        roots = np.append(roots, np.full(len(open_ended), samples[end]))
    pairs = roots[np.lexsort((roots, rows))].reshape(-1, 2)
    return np.split(pairs, np.cumsum(np.bincount(rows, minlength=len(members)) // 2)[:-1])


def _hidden_brackets(
    excess: Excess, members: Indices, samples: Floats, values: Floats
) -> tuple[Indices, Floats, Floats]:
    """Bracket both ends of each zone or gap that lies wholly between two samples."""
    from scipy.optimize.elementwise import find_minimum

    signs, middle = np.sign(values[:, 1:-1]), np.abs(values[:, 1:-1])
    rows, steps = np.nonzero((signs * values[:, :-2] > middle) & (signs * values[:, 2:] >= middle))
    if not len(rows):
        return rows, np.empty(0), np.empty(0)
    before, after = samples[steps], samples[steps + 2]

    def distance(ranges: Floats, own: Indices, sign: Floats) -> Floats:
        return sign * excess(ranges, own)

    nearest = find_minimum(
        distance,
        (before, samples[steps + 1], after),
        args=(members[rows], signs[rows, steps]),
        tolerances={"xatol": 0, "xrtol": 1e-12, "fatol": 0, "frtol": 0},
    )
    crossed = nearest.f_x < 0
    turns = nearest.x[crossed]
    return (
        np.tile(rows[crossed], 2),
        np.append(before[crossed], turns),
        np.append(turns, after[crossed]),
    )
