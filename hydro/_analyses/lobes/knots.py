"""Splits an interpolant into stretches on which its level only rises or only falls.

A sampled grid misses lobes: those of a deep Chebyshev shading on few elements are narrower than
any grid sized from the aperture. Here a cell is halved until the series of its slope proves that
it holds at most one turning point.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..._basics.types import Complexes, Flags, Floats, Indices
from .interpolant import Interpolant

_MAX_HALVINGS = 40
_BLOCK = 256


def monotone_knots(curve: Interpolant) -> Floats:
    """Give sorted angles between which the level is monotone, to within its noise."""
    found = [
        _isolate(curve.starts[rows], curve.ends[rows], curve.series[rows], curve.noise)
        for rows in (slice(first, first + _BLOCK) for first in range(0, len(curve.starts), _BLOCK))
    ]
    lows, highs = (np.concatenate(column) for column in zip(*found, strict=True))
    turns = find_roots(curve.slope, lows, highs, curve.panel_of(lows))
    # Without a change of sign, the turn is at an end of its cell to within rounding.
    missed = np.isnan(turns)
    return np.unique(
        np.concatenate([curve.starts, curve.ends, turns[~missed], lows[missed], highs[missed]])
    )


def find_roots(
    function: Callable[..., Floats], lows: Floats, highs: Floats, *arguments: Floats | Indices
) -> Floats:
    """Give a root in each bracket, or NaN where the ends have the same sign."""
    from scipy.optimize.elementwise import find_root  # slow to import

    if not lows.size:
        return lows
    with np.errstate(all="ignore"):
        found = find_root(
            function, (lows, highs), args=arguments, tolerances={"xatol": 1e-15, "fatol": 0.0}
        )
    return np.asarray(found.x)


class _Maps(NamedTuple):
    """Matrices that act on rows of Chebyshev coefficients."""

    values: Floats
    derivatives: Floats
    product_series: Floats
    product_derivative: Floats
    halves: tuple[Floats, Floats]


@cache
def _maps(n_terms: int) -> _Maps:
    def vander(x: Floats, count: int) -> Floats:
        return np.asarray(chebyshev.chebvander(x, count - 1).T, dtype=float)

    nodes, coarse = chebyshev.chebpts2(2 * n_terms), chebyshev.chebpts2(n_terms)
    to_series = np.linalg.inv(vander(coarse, n_terms))
    left, right = (vander((coarse + side) / 2, n_terms) @ to_series for side in (-1, 1))
    return _Maps(
        vander(nodes, n_terms),
        chebyshev.chebder(np.eye(n_terms), axis=1) @ vander(nodes, n_terms - 1),
        np.linalg.inv(vander(nodes, 2 * n_terms)).astype(float),
        np.asarray(chebyshev.chebder(np.eye(2 * n_terms), axis=1), dtype=float),
        (left, right),
    )


def _isolate(lows: Floats, highs: Floats, series: Complexes, noise: float) -> tuple[Floats, Floats]:
    """Give cells that hold all the turning points of these panels, one each."""
    brackets = []
    for halvings in range(_MAX_HALVINGS + 1):
        needed = np.flatnonzero(np.abs(series).max(axis=0) > noise / 64)
        series = series[:, : needed.max(initial=1) + 1]
        maps = _maps(series.shape[1])
        values = series @ maps.values
        slopes = (values.conj() * (series @ maps.derivatives)).real
        slope_series = slopes @ maps.product_series
        steady = _has_no_root(slope_series)
        simple = _has_no_root(slope_series @ maps.product_derivative) | (halvings == _MAX_HALVINGS)
        flat = np.ptp(np.abs(values), axis=1) <= noise / 4
        # Rounding decides the sign of a slope that is zero at the very end of a cell.
        margin = 1e-6 * np.abs(slopes).max(axis=1) ** 2
        turning = ~steady & (flat | (simple & (slopes[:, 0] * slopes[:, -1] <= margin)))
        brackets.append((lows[turning], highs[turning]))

        split = ~(steady | simple | flat)
        if not split.any():
            break
        middles = (lows[split] + highs[split]) / 2
        lows, highs = np.append(lows[split], middles), np.append(middles, highs[split])
        series = np.concatenate([series[split] @ half for half in maps.halves])
    return np.concatenate([low for low, _ in brackets]), np.concatenate([h for _, h in brackets])


def _has_no_root(series: Floats) -> Flags:
    """The margin keeps a root at the very end of a cell from slipping through."""
    return np.abs(series[:, 0]) > 1.01 * np.abs(series[:, 1:]).sum(axis=1)
