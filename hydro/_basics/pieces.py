"""Cuts an interval where a function jumps or bends, so that it is a polynomial on each piece."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .chebyshev import chebyshev_nodes, degrees_of, places_in
from .panels import TooRough
from .types import Complexes, Floats, Indices

# Takes places (n,), and gives (n, K): several functions that share their pieces.
Functions = Callable[[Floats], Complexes]

# Shares of the whole interval. The function is never called on an edge, where it may not exist.
_NARROWEST, _INSET = 1e-11, 1e-13
_SPARE_TERMS = 4
_ZOOM = np.linspace(0, 1, 65)


class Pieces(NamedTuple):
    edges: Floats  # (P + 1,)
    degrees: Indices  # (P,)
    unresolved: float = 0  # the share of the integral of |f| that lies in singularities


def find_pieces(
    functions: Functions,
    edges: Floats,
    most_pieces: int,
    tolerance: float = 1e-12,
    sizes: tuple[int, ...] = (32, 128),
) -> Pieces:
    """Split until each piece errs by under `tolerance` of the largest integral of |f|.

    `sizes` are the numbers of samples to try on a piece before it is split.
    """
    span = edges[-1] - edges[0]
    lows, highs, most = edges[:-1], edges[1:], most_pieces + len(edges)
    starts, degrees, settled, scale, singular = [], [], 0.0, 0.0, 0.0
    while len(lows):
        for count in sizes:
            found, integrals = _degrees(functions, lows, highs, count, span, tolerance, scale)
            scale = max(scale, settled + integrals.sum())
            narrow = (found < 0) & (highs - lows < _NARROWEST * span)
            done = (found >= 0) | narrow
            settled, singular = settled + integrals[done].sum(), singular + integrals[narrow].sum()
            starts.append(lows[done])
            degrees.append(np.maximum(found[done], 0))
            lows, highs = lows[~done], highs[~done]
            if not len(lows):
                break
        else:
            if sum(map(len, starts)) + 2 * len(lows) > most:
                raise TooRough
            cuts = _cuts(functions, lows, highs, span)
            lows, highs = np.append(lows, cuts), np.append(cuts, highs)
    order = np.argsort(lows := np.concatenate(starts))
    return Pieces(
        np.append(lows[order], edges[-1]), np.concatenate(degrees)[order], singular / (settled or 1)
    )


def _sampled(
    functions: Functions, lows: Floats, highs: Floats, shares: Floats, span: float
) -> Complexes:
    places = places_in(lows, highs, shares, _INSET * span)
    return functions(places.ravel()).reshape(*places.shape, -1)


def _degrees(
    functions: Functions,
    lows: Floats,
    highs: Floats,
    count: int,
    span: float,
    tolerance: float,
    scale: float,
) -> tuple[Indices, Floats]:
    """Give each piece's degree, or -1 if `count` samples do not show it, and its ∫|f|."""
    (nodes, to_series), widths = chebyshev_nodes(count), highs - lows
    values = _sampled(functions, lows, highs, np.append(nodes, [0, 1]), span)
    series = to_series @ values[:, :count]
    integrals = np.abs(values[:, :count]).max(axis=2) @ np.gradient(nodes) * widths
    allowed = tolerance * max(scale, integrals.sum()) / widths
    degrees = degrees_of(np.abs(series).max(axis=2) > allowed[:, None])
    # A jump can hide between the outermost node and the edge.
    ends = np.array([(-1.0) ** np.arange(count), np.ones(count)]) @ series
    hidden = np.abs(ends - values[:, count:]).max(axis=(1, 2)) * nodes[0] > allowed
    return np.where(hidden | (degrees >= count - _SPARE_TERMS), -1, degrees), integrals


def _cuts(functions: Functions, lows: Floats, highs: Floats, span: float) -> Floats:
    """Close in on each piece's roughest place, by its sixth differences, and say where to cut."""
    left, right, rough = lows.copy(), highs.copy(), np.arange(len(lows))
    noise = None
    while len(rough):
        values = _sampled(functions, left[rough], right[rough], _ZOOM, span / 100)
        noise = 1e-11 * np.abs(values).max() if noise is None else noise
        bends = np.abs(np.diff(values, 6, axis=1)).max(axis=2)
        alive = bends.max(axis=1) > noise
        rough, first = rough[alive], bends[alive].argmax(axis=1)
        widths = right[rough] - left[rough]
        right[rough] = left[rough] + widths * _ZOOM[first + 6]
        left[rough] += widths * _ZOOM[first]
        rough = rough[widths > _INSET * span / 4]
    widths = highs - lows
    shares = ((left + right) / 2 - lows) / widths
    # A singular end is approached in steps; what was smooth after all is halved.
    at_end = np.minimum(shares, 1 - shares) < 1e-5 + _INSET * span / widths
    shares = np.where(at_end, np.clip(shares, 1 / 8, 7 / 8), shares)
    return lows + widths * np.where(right - left > 1e-4 * widths, 0.5, shares)
