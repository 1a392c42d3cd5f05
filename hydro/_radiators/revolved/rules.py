"""Quadrature for the kernels: round the axis, and between pairs of panels."""

from __future__ import annotations

import math
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hydro_core._revolved import MAX_NODES, Kernels

from ..._basics.quadrature import gauss_rule
from ..._basics.types import Floats, Indices
from .curves import Curves, shares_along

if TYPE_CHECKING:
    from .mesh import Mesh

DIGITS = 7
# Panels must be this far apart, in the measure of `clearances`, for the longest rule to do.
LEAST_CLEARANCE = 1.15 * DIGITS / (MAX_NODES - 24)
_CLOSE_LEVELS = 10
_APART, _IMAGE, _ADJACENT, _SAME = range(4)


@cache
def _gauss_table() -> Floats:
    table = np.zeros((MAX_NODES + 1, 2, MAX_NODES))
    for count in range(1, MAX_NODES + 1):
        table[count, :, :count] = gauss_rule(count)
    return table


def kernels_for(curves: Curves, degrees: Indices, k: float, modes: range) -> Kernels:
    """Distant rings take a midpoint rule. Close ones take ψ = ε sinh τ near 0, and Gauss beyond."""
    swing = k * float(curves.sampled(5).real.max())
    rate = modes.stop + 1 + swing + 3 * math.cbrt(swing)
    n_beyond = math.ceil(math.pi * rate / 4 + (6 + 2 * math.cbrt(rate)) * DIGITS / 8) + 4
    counts = [4]
    while counts[-1] < n_beyond + 24:
        counts.append(math.ceil(1.12 * counts[-1] / 2) * 2)
    rules = [((np.arange(n) + 0.5) * np.pi / n, np.full(n, np.pi / n)) for n in counts]

    split, (nodes, weights) = min(6 / rate, 0.5), gauss_rule(n_beyond)
    beyond = split + (np.pi - split) * nodes, (np.pi - split) * weights
    for level in range(_CLOSE_LEVELS):
        gap, span = split / 16**level, math.asinh(16**level)
        nodes, weights = gauss_rule(math.ceil((10 + 3.2 * span) * DIGITS / 8))
        angles, steps = gap * np.sinh(span * nodes), gap * span * np.cosh(span * nodes) * weights
        rules.append((np.append(angles, beyond[0]), np.append(steps, beyond[1])))

    angles, steps = map(np.concatenate, zip(*rules, strict=True))
    cosines = np.cos(np.outer(angles, np.arange(modes.start - 1, modes.stop + 1)))
    cosines *= steps[:, None] / (2 * np.pi)
    haversines = [np.sin(own / 2) ** 2 for own, _ in rules]
    return Kernels(
        curves.table(),
        degrees,
        k,
        modes.start,
        _gauss_table(),
        haversines,
        cosines,
        len(counts),
        split,
        DIGITS,
    )


def clearances(panels: Curves, others: Curves) -> Floats:
    """Give η (K, K) such that Gauss's rule on a panel converges as exp(-2nη) beside another."""
    starts, middles, ends = panels.sampled(3).T[:, :, None]
    lengths, places = np.abs(ends - starts), others.sampled(5)
    nearest = others.places(shares_along(middles, places[:, 0], places[:, -1]))
    sums = np.abs(nearest - starts) + np.abs(nearest - ends)
    for place in places.T:
        sums = np.minimum(sums, np.abs(place - starts) + np.abs(place - ends))
    sags = np.abs(middles - (starts + ends) / 2)
    return np.arccosh(np.maximum(sums / lengths, 1)) - 2.2 * sags / lengths


def apart(joints: Indices) -> Indices:
    """Give the pairs of panels (2, T) that share no joint, each once."""
    first, second = np.triu_indices(len(joints), 1)
    touching = (joints[first, 1] == joints[second, 0]) | (joints[first, 0] == joints[second, 1])
    return np.array([first, second])[:, ~touching]


def parts_of(mesh: Mesh, k: float, mirror_height: float | None) -> Indices:
    """List the integrals between panels, with their numbers of nodes, as the core takes them."""
    curves, degrees, joints = mesh.curves, mesh.degrees, mesh.joints
    speeds, places = np.abs(curves.slopes(0.5)), curves.sampled(3)
    phases = k * speeds
    # Along a panel that is long beside its radius, the kernel changes form near the diagonal.
    slender = 3 * np.log1p(speeds / places.real.max(axis=1))

    def rows(kind: int, *columns: ArrayLike) -> Indices:
        table = np.column_stack(np.broadcast_arrays(kind, *columns))
        table[:, 3:5] = np.minimum(np.ceil(table[:, 3:5]), MAX_NODES)
        return table.astype(np.intp)

    def smooth(panels: Indices, clearance: Floats) -> Floats:
        # Far from the other panel it is the wave that limits the rule.
        most = np.clip(np.log(4 / phases[panels]), 3, 6)
        nearness = 1.15 * DIGITS / np.clip(clearance, 1e-9, most)
        return (
            (degrees[panels] + phases[panels] / 2) / 2 + 1 + nearness + 4 * mesh.at_source[panels]
        )

    def tensors(kind: int, pairs: Indices, others: Curves) -> Indices:
        (first, second), gaps = pairs, clearances(curves, others)
        counts = smooth(first, gaps[first, second]), smooth(second, gaps[second, first])
        return rows(kind, first, second, *counts, 0, 0)

    graded = 1.2 * (degrees + phases / 3) + DIGITS + slender
    own = np.arange(len(degrees))
    towards_pole = places[:, 2].real < places[:, 0].real
    parts = [
        rows(_SAME, own, own, graded, graded + 4 + slender, towards_pole, towards_pole),
        tensors(_APART, apart(joints), curves),
    ]
    before, after = np.nonzero(joints[:, 1, None] == joints[:, 0])
    ratios = -curves.slopes(1.0)[before] / curves.slope[after]
    for outer, inner, end, poles in ((before, after, 1, ratios), (after, before, 0, 1 / ratios)):
        n_outer = np.maximum(graded[outer], graded[inner])
        n_inner = smooth(inner, np.arccosh(2 * poles - 1).real) + 1
        parts.append(rows(_ADJACENT, outer, inner, n_outer, n_inner, end, 1 - end))
    if mirror_height is not None:
        pairs = np.array(np.triu_indices(len(degrees)))
        parts.append(tensors(_IMAGE, pairs, curves.mirrored(mirror_height)))
    return np.concatenate(parts)


def chained(count: int, closed: bool) -> Indices:
    """Number the joints (K, 2) at the ends of panels that follow one another."""
    return np.add.outer(np.arange(count), np.arange(2)) % (count + (not closed))
