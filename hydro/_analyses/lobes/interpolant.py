"""Complex fields along arcs, held as Chebyshev series on panels to rounding accuracy."""

from typing import NamedTuple

import numpy as np

from hydro_core import Curves, panel_series

from ..._basics.accuracy import EPSILON, warn_accuracy
from ..._basics.chebyshev import chebyshev_nodes
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..cuts import on_circle
from .sampling import Fields

_NODES = chebyshev_nodes(32, with_ends=True)[0]
_PANEL_PHASE = 13  # radians of phase that a series on these nodes follows to rounding
_NARROWEST = 1e-13
_ROUGHEST = 1e-6
_HARMLESS = 1e-8  # of the peak: rounding, which a plate's narrow resonance has magnified
_MANY_ROUGH = 128  # halves of panels in one round
_BLOCK = 2048  # panels of one circle to a call
_FEW_PANELS = 8  # a circle with no more than these shares a call with other circles
# A baffle's edge lies between these heights above its plane, on the unit sphere. Panels are cut
# at the last one first, so that those behind the baffle are exactly silent.
_EDGE_HEIGHTS = np.array([2e-12, -2e-12])


class Arcs(NamedTuple):
    """An arc for each of some beams, from -`half_spans` to `half_spans` radians about frames[0].

    Arcs with the same number in `circles` coincide, and so share their directions.
    """

    beams: Indices
    frames: Floats  # (A, 2, 3)
    circles: Indices
    half_spans: Floats
    bandwidths: Floats  # the most that the field's phases turn per radian


def batch_size(bandwidth: float) -> int:
    """Give the number of whole circles to fit at a time."""
    return int(_BLOCK * _PANEL_PHASE / (np.pi * (bandwidth + 16)))


def fit(
    fields: Fields,
    arcs: Arcs,
    floors: Floats | float = 0,
    baffle_normal: Floats | None = None,
    slack: float = 0,
) -> tuple[Curves, Floats]:
    """Follow each beam's field along its arc, and give its highest sample too.

    Anything under `floors` is known to be rounding. A panel whose last terms are under `slack` of
    the highest sample is not divided, which passes over small jumps.
    """
    counts = np.ceil(arcs.half_spans * (arcs.bandwidths + 16) / _PANEL_PHASE).astype(np.intp)
    firsts, owners = 2 * (counts.cumsum() - counts), np.arange(len(counts)).repeat(2 * counts)
    steps = (np.arange(len(owners)) - (firsts + counts)[owners])[:, None] + [0, 1]
    edges = arcs.half_spans[owners, None] * (steps / counts[owners, None])
    series, (sizes, tails) = _sample(fields, arcs, owners, edges)

    # Most panels are resolved at once, so their last terms show the field's own noise.
    peaks, n_silent = np.maximum.reduceat(sizes, firsts), np.add.reduceat(sizes == 0, firsts)
    middles = firsts + counts + (n_silent - [[1], [0]]) // 2
    medians = tails[np.lexsort((tails, owners))].take(middles, mode="clip").mean(axis=0)
    rounding = np.maximum(floors, 20 * EPSILON * (4 + arcs.bandwidths) * peaks)
    noises = np.maximum(rounding, np.minimum(8 * medians, _ROUGHEST * peaks))

    panels, budgets = [], 16 * counts + 4000
    if not (rough := tails > np.maximum(noises, slack * peaks)[owners]).any():
        return Curves(owners, edges, series, noises), peaks
    known = _edge_angles(arcs.frames, baffle_normal)
    while True:
        spent = 2 * np.bincount(owners[rough], minlength=len(counts))
        budgets -= spent
        # Rough panels that go on multiplying at a harmless level hold only rounding.
        harmful = np.bincount(owners[tails > _HARMLESS * peaks[owners]], minlength=len(counts))
        futile = (spent > 4 * counts + _MANY_ROUGH) & (harmful == 0)
        for arc in np.flatnonzero(futile | ((budgets < 0) & (spent > 0))):
            noises[arc], rough[owners == arc] = tails[owners == arc].max(), False
            if (level := noises[arc] / peaks[arc]) > _HARMLESS:
                warn_accuracy(
                    f"the far field is too rough to follow closer than {level:.0e} of its peak "
                    "along this cut: lobes under that level are left out"
                )
        panels.append((owners[~rough], edges[~rough], series[~rough]))
        split = rough & (edges[:, 1] - edges[:, 0] > _NARROWEST)
        if not split.any():
            break
        owners, edges = _divided(owners[split], edges[split], known)
        series, (_, tails) = _sample(fields, arcs, owners, edges)
        rough = tails > np.maximum(noises, slack * peaks)[owners]

    owners, edges, series = (np.concatenate(column) for column in zip(*panels, strict=True))
    order = np.lexsort((edges[:, 0], owners))
    return Curves(owners[order], edges[order], series[order], noises), peaks


def _edge_angles(frames: Floats, normal: Floats | None) -> Floats:
    """Give the angles (A, K) that enclose a baffle's edges; NaN where a circle has none."""
    if normal is None:
        return np.empty((len(frames), 0))
    x, y = (frames @ normal).T[..., None]
    with np.errstate(all="ignore"):
        turns = np.arccos(_EDGE_HEIGHTS / np.hypot(x, y))
    return (np.arctan2(y, x) + np.hstack([-turns, turns]) + np.pi) % (2 * np.pi) - np.pi


def _divided(owners: Indices, edges: Floats, known: Floats) -> tuple[Indices, Floats]:
    """Halve panels, or cut them at a `known` angle, which spares 35 halvings towards a jump."""
    cuts, margins = edges.mean(axis=1), edges + _NARROWEST * np.array([1, -1])
    for angles in known[owners].T:
        cuts = np.where((margins[:, 0] < angles) & (angles < margins[:, 1]), angles, cuts)
    return owners.repeat(2), np.column_stack([edges[:, 0], cuts, cuts, edges[:, 1]]).reshape(-1, 2)


def _sample(fields: Fields, arcs: Arcs, owners: Indices, edges: Floats) -> tuple[Complexes, Floats]:
    """Give the `panel_series` of each panel."""

    def angles(panels: Indices) -> Floats:
        starts, ends = edges[panels].T[..., None]
        return starts + (ends - starts) * _NODES

    values, circles = np.empty((len(owners), len(_NODES)), dtype=complex), arcs.circles[owners]
    counts = np.bincount(circles)
    shared = (counts <= _FEW_PANELS) & (counts < len(owners))
    if len(panels := np.flatnonzero(shared[circles])):
        units = on_circle(arcs.frames[owners[panels]], angles(panels))
        values[panels] = fields(arcs.beams[owners[panels]], units)
    for circle in np.flatnonzero(~shared):
        own = np.flatnonzero(circles == circle)
        frame = arcs.frames[owners[own[0]]]
        if owners[own[0]] == owners[own[-1]]:
            for block in chunks(len(own), _BLOCK):
                units = on_circle(frame, angles(own[block]).ravel())
                found = fields(arcs.beams[owners[own[:1]]], units)
                values[own[block]] = found.reshape(-1, len(_NODES))
            continue
        # Panels of one circle and one round that start together also end together.
        members, rows = np.unique(owners[own], return_inverse=True)
        _, distinct, columns = np.unique(edges[own, 0], return_index=True, return_inverse=True)
        found = fields(arcs.beams[members], on_circle(frame, angles(own[distinct]).ravel()))
        if len(own) == len(owners) == len(members) * len(distinct):  # spares two large copies
            return panel_series(found.reshape(values.shape))
        values[own] = found.reshape(len(members), -1, len(_NODES))[rows, columns]
    return panel_series(values)
