"""Sommerfeld's path for any symbol and any factor.

A plane wave has the cosine c = k_z/k and the sine s = κ/k, and lengths are times k. A rule gives

    ∫ symbol(c) factor(s, c) dc,    c from -j∞ through 0 to 1.

The symbol belongs to the surface, and has its poles and branch points. The factor is entire: J0(sd)
exp(-jch), times the transforms of any faces. Every node has a real sine, so that no factor grows or
needs a complex argument. The path's leg from 0 to 1 holds the waves that travel, taken by their
elevation, and the other leg those that decay, taken by γ = jc.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.special import erfc

from ...._basics.caching import cached_property
from ...._basics.chebyshev import chebyshev_nodes
from ...._basics.quadrature import gauss_panels
from ...._basics.types import Complexes, Floats, Indices
from .panels import PANEL_PHASE, Resolved, divided, nodes_of, resolve_poles

_TOLERANCE = 1e-11
_DECAYED = 36.0  # nepers
# No surface wave is slower than the sound in the water over this.
_SLOWEST = 2.0**30
# The path goes round a singularity that panels of this relative width cannot resolve.
_DETOUR = 2.0**-19
_DETOUR_NODES = 10
# A panel adds nothing from the distance at which it spans this many radians. The taper that leaves
# it out is an erfc over 2 · 5.5 widths, each of 11 radians; both numbers are for rounding.
_SMOOTH, _WIDTH, _HALF_TAPER = 40.0, 11.0, 5.5
_MOST_PANELS = 2**18


class Rule(NamedTuple):
    sines: Floats
    cosines: Any  # real or complex
    weights: Any  # with the symbol in them


class _DecayingLeg(NamedTuple):
    top: float
    lows: Floats
    highs: Floats
    singular: Any
    detours: Rule
    detour_widths: Floats  # for each of their nodes


class Path:
    """Rules for one symbol, which takes complex cosines of any shape.

    A lossless surface has poles on the decaying leg, and a loss would move those of forward waves
    to Re c < 0. If it may carry `backward` waves too, the symbol must be passive: the real part of
    its integral is then a power, and the path takes the side on which that is positive.
    """

    def __init__(self, symbol: Callable[[Any], Complexes], *, backward: bool = False) -> None:
        self._symbol, self._backward = symbol, backward
        self._decaying: _DecayingLeg | None = None

    @cached_property
    def elevations(self) -> Floats:
        """Edges from 0 to π/2, between which the symbol of travelling waves is a polynomial."""
        whole = np.zeros(1, dtype=np.intp), np.zeros(1), np.full(1, np.pi / 2)
        panels = resolve_poles(lambda _, angles: self._symbol(np.sin(angles)), *whole, _TOLERANCE)
        return np.append(panels.lows, np.pi / 2)

    def travelling(self, reach: float) -> Rule:
        """Give the leg from 0 to 1 without the symbol, for points up to `reach` from the images."""
        _require_panels(reach * np.pi / 2)
        edges = self.elevations
        angles, steps = nodes_of(*divided(edges[:-1], edges[1:], reach * np.diff(edges))[1:])
        sines = np.cos(angles).ravel()
        return Rule(sines, np.sin(angles).ravel(), steps.ravel() * sines)

    def rule(self, gap: float, span: float, low: float, high: float) -> Rule:
        """Give the whole path, for faces or points whose heights add up to from `low` to `high`.

        Along the plane they are at least `gap` apart and at most `span`. If both `gap` and `low`
        are small, the rule is long: it must reach to about 200/gap, or 36/low.
        """
        sines, cosines, steps = self.travelling(math.hypot(span, high))
        parts = [
            Rule(sines, cosines + 0j, steps * self._symbol(cosines)),
            *self._tail(gap, span, low, high),
        ]
        return Rule(*map(np.concatenate, zip(*parts, strict=True)))

    def rates(self, distances: Any, height: float = 0.0) -> Floats:
        """Give the greatest sine, or 1, of the surface waves that last for these distances."""
        limit = min(_DECAYED / height if height else math.inf, _SLOWEST)
        leg = self._leg_to(limit)
        sharp = (leg.highs - leg.lows < 0.24 * leg.highs) & (leg.lows < limit)
        lows, highs = leg.lows[sharp], leg.highs[sharp]
        ranges = np.where(leg.singular[sharp], np.inf, _SMOOTH / _rises(lows, highs))
        order = np.argsort(-ranges)
        sines = np.maximum.accumulate(np.append(1.0, np.hypot(1, highs[order])))
        return sines[np.searchsorted(-ranges[order], -np.asarray(distances))]

    def _tail(self, gap: float, span: float, low: float, high: float) -> tuple[Rule, Rule]:
        """Give the decaying leg, where the symbol is too rough for the factor to cancel it."""
        gap = max(gap, 1e-60)
        limit = min(_DECAYED / low if low else math.inf, max(_SLOWEST, 512 / gap))
        leg, width = self._leg_to(limit), _WIDTH / gap
        rough = (leg.singular | (_rises(leg.lows, leg.highs) * gap < _SMOOTH)) & (leg.lows < limit)
        # The stretches to keep are in s - 1, where the factor's phase runs evenly.
        starts, ends = _merged(
            np.append(0, _rises(0, leg.lows[rough])) - 2 * _HALF_TAPER * width,
            np.append(0, _rises(0, leg.highs[rough])) + 2 * _HALF_TAPER * width,
        )
        cuts = np.maximum(np.array([starts, ends]).T.ravel(), 0)
        cuts = np.minimum(np.sqrt(cuts * (cuts + 2)), limit)
        edges = np.union1d(cuts, leg.highs[leg.highs < cuts[-1]])
        lows, highs = edges[:-1], edges[1:]
        kept = np.searchsorted(cuts, lows, side="right") % 2 == 1
        kept &= ~leg.singular[np.searchsorted(leg.highs, lows, side="right")]
        lows, highs = lows[kept], highs[kept]

        phases = (highs - lows) * (span * highs / np.hypot(1, highs) + high)
        _require_panels(phases.sum())
        decays, steps = (part.ravel() for part in nodes_of(*divided(lows, highs, phases)[1:]))
        excess = _rises(0, decays)
        own = np.searchsorted(starts, excess) - 1
        inside = np.minimum(excess - starts[own], ends[own] - excess) / width
        weights = 0.5j * erfc(_HALF_TAPER - inside) * steps * self._symbol(-1j * decays)

        needed = -leg.detours.cosines.imag < limit
        if np.any(leg.detour_widths[needed] * span > 2):
            raise too_far()
        detours = Rule(*(part[needed] for part in leg.detours))
        return Rule(1 + excess, -1j * decays, weights), detours

    def _leg_to(self, limit: float) -> _DecayingLeg:
        """Each octave is resolved by itself, so how far the leg goes changes no rule."""
        if (leg := self._decaying) is None or leg.top < 2 * limit:
            count = math.ceil(math.log2(max(limit, 1))) + (2 if leg is None else 12)
            edges = np.append(0, 2.0 ** np.arange(count))
            panels = resolve_poles(
                lambda _, decays: self._symbol(-1j * decays),
                *(np.zeros(count, dtype=np.intp), edges[:-1], edges[1:], _TOLERANCE, _DETOUR),
            )
            leg = self._decaying = _DecayingLeg(
                edges[-1], panels.lows, panels.highs, panels.singular, *self._detours(panels)
            )
        return leg

    def _detours(self, panels: Resolved) -> tuple[Rule, Floats]:
        """Pass each singularity on a half circle, where the factor is taken from real nodes."""
        lows, highs = _merged(panels.lows[panels.singular], panels.highs[panels.singular])
        middles, radii = (lows + highs)[:, None] / 2, (highs - lows)[:, None] / 2
        nodes, arc, to_nodes = _half_circle()
        weights = 1j * radii * (self._symbol(-1j * (middles + radii * arc)) @ to_nodes)
        if self._backward:
            left = self._symbol(-1j * (middles + radii * arc.conj()))
            left = 1j * radii * (left @ to_nodes.conj())
            taken, other = (one.real.sum(axis=1, keepdims=True) for one in (weights, left))
            weights = np.where((taken < 0) & (other > 0), left, weights)
        decays = (middles + radii * nodes).ravel()
        rule = Rule(np.hypot(1, decays), -1j * decays, weights.ravel())
        return rule, (highs - lows).repeat(len(nodes))


@cache
def _half_circle() -> tuple[Floats, Complexes, Complexes]:
    """Give nodes in (-1, 1), points on an arc over them, and the matrix to the nodes' weights."""
    angles, steps = gauss_panels(np.linspace(0, np.pi, 9), 16)
    arc, (nodes, to_series) = -np.exp(-1j * angles), chebyshev_nodes(_DETOUR_NODES)
    to_nodes = (-1j * arc * steps)[:, None] * chebvander(arc, _DETOUR_NODES - 1) @ to_series
    return 2 * nodes - 1, arc, to_nodes


def _rises(lows: Any, highs: Floats) -> Floats:
    """Give how much the sine grows from one decay to another."""
    return (highs - lows) * (highs + lows) / (np.hypot(1, highs) + np.hypot(1, lows))


def _merged(lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
    """Join the intervals that touch; both their ends are in rising order."""
    apart: Indices = np.flatnonzero(lows[1:] > highs[:-1])
    return np.append(lows[:1], lows[apart + 1]), np.append(highs[apart], highs[-1:])


def _require_panels(phase: float) -> None:
    if phase > _MOST_PANELS * PANEL_PHASE:
        raise too_far()


def too_far() -> ValueError:
    return ValueError(
        "the points are too many wavelengths apart, in the water or along the surface, for the "
        "integral of what the plane reflects: check the units, or use far_field there"
    )
