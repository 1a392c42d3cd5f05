"""Integration rules."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import j0, j1

from hydro_core import legendre_sums

from .accuracy import warn_accuracy
from .types import Complexes, Floats, Indices

_NEWTON_BELOW = 4000


def gauss_angles(n: int) -> tuple[Floats, Floats]:
    """Give the angles up to π/2, and their weights, of the Gauss rule in cos θ with n nodes.

    Olver's form in the zeros of J0 is exact to rounding for large rules; Newton's method
    finishes the others. SciPy's eigenvalue method would take longer than the integral.
    """
    zeros = (np.arange((n + 1) // 2) + 0.75) * np.pi
    zeros += 1 / (8 * zeros) - 31 / (384 * zeros**3)
    for _ in range(3):
        zeros[:200] += j0(zeros[:200]) / j1(zeros[:200])
    first, share = zeros / (n + 0.5), 1 / (8 * (n + 0.5) ** 2)
    small, cotangent = first < 0.01, 1 / np.tan(first)
    polar = first + share * np.where(small, -first / 3 - first**3 / 45, cotangent - 1 / first)
    if n >= _NEWTON_BELOW:
        slopes = np.where(small, -1 / 3 - first**2 / 15, 1 / first**2 - 1 - cotangent**2)
        return polar, 2 * np.sin(polar) * (1 + share * slopes) / (
            (n + 0.5) * zeros * j1(zeros) ** 2
        )
    terms = np.zeros(n + 1, dtype=complex)
    terms[n], terms[n - 1] = 1, 1j
    for _ in range(2 if n > 100 else 4):
        values = legendre_sums(terms, 2 * np.sin(polar / 2) ** 2)
        slopes = n * (values.imag - np.cos(polar) * values.real) / np.sin(polar)
        polar = polar + values.real / slopes
    return polar, 2 / slopes**2


@lru_cache(maxsize=512)
def gauss_rule(count: int, *, eased: bool = False) -> tuple[Floats, Floats]:
    """Give the nodes and weights of the Gauss-Legendre rule on (0, 1). Callers share the arrays."""
    if eased:
        return ease(*gauss_rule(count))
    polar, weights = gauss_angles(count)
    lower, mirrored = np.sin(polar / 2) ** 2, slice(count // 2)
    nodes = np.append(lower, 1 - lower[mirrored][::-1])
    return nodes, np.append(weights, weights[mirrored][::-1]) / 2


def gauss_panels(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Give nodes and weights of a Gauss-Legendre rule on each interval between `edges`."""
    (nodes, weights), widths = gauss_rule(order), np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()


def ease(nodes: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Crowd a rule on [0, 1] towards both ends, where the integrand may be singular."""
    # Each node is measured from its nearer end, so that rounding cannot carry it past that end.
    t = np.minimum(nodes, 1 - nodes)
    insets = t**3 * (10 - 15 * t + 6 * t * t)
    return np.where(nodes > 0.5, 1 - insets, insets), 30 * (t * (1 - t)) ** 2 * weights


def graded(edge: float, reach: float, levels: int = 12) -> Floats:
    """Give panel edges that close in on a singular point from `edge + reach`, fourfold a step."""
    return edge + reach * 0.25 ** np.arange(levels + 1)


def converged(
    integrate: Callable[[float], NDArray[Any]],
    size: Callable[[Any], Any],
    tolerance: float,
    what: str,
    cause: str = "the far field has jumps or kinks, or the radiator reaches beyond its outline",
) -> NDArray[Any]:
    """Refine a rule until two results agree to `tolerance` of their size, or warn."""
    result = integrate(1)
    for refinement in (1.37, 2.9, 6.1):
        previous, result = result, integrate(refinement)
        change = np.max(np.abs(result - previous) / np.maximum(size(result), np.finfo(float).tiny))
        if change <= tolerance:
            return result
    warn_accuracy(f"{what} has converged only to about {change:.0e}: {cause}")
    return result


_ADAPTIVE_ORDER = 10
_ADAPTIVE_BLOCK = 2**17


def adaptive_gauss(
    count: int,
    lows: Floats,
    highs: Floats,
    axis_to_split: Callable[[Indices, Floats, Floats], Indices],
    integrand: Callable[..., Complexes],
) -> Complexes:
    """Give `count` integrals at once, each over its own boxes in one or two variables.

    `lows` and `highs` broadcast to (count, boxes, variables). Boxes are halved along
    `axis_to_split(jobs, lows, highs)` until that is -1, and then take a ten-point Gauss rule.
    `integrand(jobs, *variables)` gets arrays that broadcast, a box to a row.
    """
    shape = np.broadcast_shapes((count, 1, 1), lows.shape, highs.shape)
    lows, highs = (np.broadcast_to(ends, shape).reshape(-1, shape[2]) for ends in (lows, highs))
    nodes, weights = gauss_rule(_ADAPTIVE_ORDER)
    grids = np.meshgrid(*[nodes] * shape[2], indexing="ij", sparse=True)
    weights = weights if shape[2] == 1 else np.outer(weights, weights).ravel()
    block, to_row = _ADAPTIVE_BLOCK // weights.size, (slice(None),) + (None,) * shape[2]

    totals = np.zeros(count, dtype=complex)
    pending = [(np.arange(count).repeat(shape[1]), lows, highs)]
    while pending:
        boxes = pending.pop()
        if len(boxes[0]) > block:
            pending.append((boxes[0][block:], boxes[1][block:], boxes[2][block:]))
        jobs, lows, highs = boxes[0][:block], boxes[1][:block], boxes[2][:block]
        axes, widths = axis_to_split(jobs, lows, highs), highs - lows
        if (done := (axes < 0) & widths.all(axis=1)).any():
            variables = (
                lows[done, axis][to_row] + widths[done, axis][to_row] * grid
                for axis, grid in enumerate(grids)
            )
            values = integrand(jobs[done][to_row], *variables).reshape(done.sum(), -1)
            np.add.at(
                totals, jobs[done], (values * weights).sum(axis=1) * widths[done].prod(axis=1)
            )
        if (split := axes >= 0).any():
            lows, highs = lows[split], highs[split]
            along, middles = axes[split, None] == np.arange(shape[2]), (lows + highs) / 2
            lows, highs = (
                np.concatenate([lows, np.where(along, middles, lows)]),
                np.concatenate([np.where(along, middles, highs), highs]),
            )
            pending.append((np.tile(jobs[split], 2), lows, highs))
    return totals
