"""Rules for a weight that may jump or peak, times a factor that is smooth but oscillates.

`resolve` follows the weight alone, which is cheap. `Panels.rule` then gives each panel as many
Gauss nodes as the weight and the factor need there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .chebyshev import chebyshev_nodes, degrees_of, places_in
from .quadrature import gauss_rule
from .sphere_rules import highest_order
from .types import Flags, Floats, Indices

# Takes each panel's owner (P,) and nodes (P, n); gives (P, n, K), the weight itself first.
Weight = Callable[[Indices, Floats], Floats]

_NARROWEST = 2e-14
_DIGITS = 12
_CLOSE_LOOK = 2500  # panels, whose nodes are then at most 2e-5 of the range apart


class TooRough(Exception):
    """The weight has more features than can be followed."""


class Panels(NamedTuple):
    """Stretches of one or several integrals, on each of which the weight is a polynomial."""

    owners: Indices
    lows: Floats
    highs: Floats
    degrees: Indices
    integrals: Floats  # (P, K)
    variations: Floats  # (P, K): how far the values rise and fall in all

    def only(self, kept: Flags | Indices) -> "Panels":
        return Panels(*(column[kept] for column in self))  # type: ignore[arg-type]

    def rule(
        self, phases: Floats, refinement: float = 1, eased: Flags | bool = False
    ) -> tuple[Indices, Floats, Floats]:
        """Give each node's owner, place and weight, for a factor that turns by `phases` in each.

        `eased` panels crowd their nodes towards the ends, where the factor may be singular.
        """
        stretch = np.where(eased, 1.9, 1.0)
        needed = stretch * self.degrees + highest_order(stretch * phases / 2, _DIGITS) + 24 * eased
        pairs = np.ceil(refinement * (needed + 1) / 4).astype(np.intp)
        # Few sizes of rule serve all panels.
        grain = 2 ** np.maximum(np.frexp(pairs)[1] - 4, 0)
        kinds = 2 * (-(-pairs // grain) * grain) + eased
        owners, places, weights = [self.owners[:0]], [self.lows[:0]], [self.lows[:0]]
        for kind in np.unique(kinds):
            own = kinds == kind
            nodes, shares = gauss_rule(int(kind) & -2, eased=bool(kind % 2))
            widths = (self.highs - self.lows)[own, None]
            owners.append(self.owners[own].repeat(len(nodes)))
            inside = np.minimum(self.lows[own, None] + widths * nodes, self.highs[own, None])
            places.append(inside.ravel())
            weights.append((widths * shares).ravel())
        return np.concatenate(owners), np.concatenate(places), np.concatenate(weights)


def plain_panels(owners: Indices, lows: Floats, highs: Floats, degree: int = 0) -> Panels:
    nothing = np.zeros((len(lows), 1))
    return Panels(owners, lows, highs, np.full(len(lows), degree), nothing, nothing)


def resolve(
    weight: Weight,
    start: Panels,
    tolerance: float,
    *,
    n_nodes: int = 33,
    total: float | None = None,
    most_panels: int = 20_000,
) -> Panels:
    """Halve panels until the error of each is under `tolerance` of an owner's `total`.

    By default that is the largest seen so far. Panels on which the weight is zero are dropped.
    """
    (nodes, to_series), means = chebyshev_nodes(n_nodes, with_ends=True), np.zeros(n_nodes)
    means[::2] = 1 / (1 - np.arange(0, n_nodes, 2) ** 2.0)
    owners, lows, highs = start[:3]
    narrowest = _NARROWEST * max(np.abs(lows).max(), np.abs(highs).max())
    found, scale = [], total or 0.0
    while len(owners):
        if (most_panels := most_panels - len(owners)) < 0:
            raise TooRough
        widths = (highs - lows)[:, None]
        # A jump on a panel's very end belongs to neither side.
        inset = _NARROWEST / 8 * np.maximum(np.abs(lows), np.abs(highs))
        values = weight(owners, places_in(lows, highs, nodes, inset))
        series = np.tensordot(values, to_series, (1, 1))
        integrals = series @ means * widths
        if total is None:
            scale = max(scale, np.bincount(owners, integrals[:, 0]).max())
        degrees = degrees_of(np.abs(series).max(axis=1) * widths > tolerance * scale)
        split = (degrees > n_nodes - 3) & (widths[:, 0] > narrowest)
        variations = np.abs(np.diff(values, axis=1)).sum(axis=1)
        panels = Panels(owners, lows, highs, degrees, integrals, variations)
        found.append(panels.only(~split & values[..., 0].any(axis=1)))
        middles = (lows[split] + highs[split]) / 2
        owners = np.tile(owners[split], 2)
        lows, highs = np.append(lows[split], middles), np.append(middles, highs[split])
    return Panels(*(np.concatenate(column) for column in zip(*found, strict=True)))


def between(edges: Floats, degree: int = 0) -> Panels:
    """Give the panels between sorted edges, a row (or the only row) for each owner."""
    rows = np.atleast_2d(edges)
    owners = np.arange(len(rows)).repeat(rows.shape[1] - 1)
    panels = plain_panels(owners, rows[:, :-1].ravel(), rows[:, 1:].ravel(), degree)
    return panels.only(panels.highs > panels.lows)


def resolve_function(
    function: Callable[[Floats], Floats], edges: Floats, total: float | None = None
) -> Panels:
    """Resolve one function between these edges, looking closely enough to find narrow peaks."""

    def weight(_: Indices, places: Floats) -> Floats:
        return function(places.ravel()).reshape(*places.shape, 1)

    def resolved(cuts: Floats) -> Panels:
        most = 20_000 + 4 * len(cuts)
        return resolve(weight, between(cuts), 10.0**-_DIGITS, total=total, most_panels=most)

    cells = np.union1d(edges, np.linspace(edges[0], edges[-1], _CLOSE_LOOK + 1))
    fine = resolved(cells)
    # A rule needs nodes in every panel, so of the close look only its finds are kept.
    eventful = np.searchsorted(cells, fine.lows[fine.degrees > 8], side="right")
    for cuts in (edges, np.union1d(edges, cells[np.append(eventful - 1, eventful)])):
        coarse = resolved(cuts)
        if abs(coarse.integrals.sum() - fine.integrals.sum()) <= 1e-10 * fine.integrals.sum():
            return coarse
    return fine
