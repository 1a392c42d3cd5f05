"""How long each panel may be, and of what degree."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hydro_core._revolved import MAX_DEGREE

from ..._basics.types import Complexes, Floats
from .curves import Curves
from .meridian import FACET_TURN, Meridian
from .mesh import Mesh
from .rules import LEAST_CLEARANCE, apart, chained, clearances

_PHASE = 6 * math.pi  # along a panel
_TURN = math.pi / 4
_RADII = 8  # to a panel
# A panel may be this many times as long as it is far from a zone of shorter ones.
_GROWTH = 4.0
_CORNER_ERROR = 3e-7
_MOST_PANELS = 2500
_LEAST_FACET_DEGREE = 2


class Zone(NamedTuple):
    """A stretch of the meridian, as lengths along it, whose panels may be only so long."""

    low: float
    high: float
    longest: float
    full_degree: bool = False


class Skin(NamedTuple):
    """Stretches of one surface, each within a segment."""

    edges: Floats  # stations (S + 1,)
    admittances: Complexes  # (S,), infinite where it is soft
    slowest: float  # the greatest wavenumber that the panels follow, over the water's

    def admittances_at(self, stations: Any) -> Any:
        return self.admittances[np.searchsorted(self.edges[1:-1], stations, side="right")]

    def slow_waves(self) -> Floats:
        """Give the wavenumber, over the water's, of the wave that a springy stretch carries.

        It is 1 where there is none, or one that dies within a wavelength or two.
        """
        springy = np.isfinite(self.admittances) & (self.admittances.imag > 0)
        waves = np.sqrt(1 - np.where(springy, self.admittances, 0) ** 2)
        return np.where(np.abs(waves.imag) < 0.7 * waves.real, np.maximum(np.abs(waves), 1), 1)

    @property
    def slowness(self) -> float:
        return min(float(self.slow_waves().max()), self.slowest)


def meshed(
    meridian: Meridian, skin: Skin, k: float, zones: Sequence[Zone], mirror_height: float | None
) -> Mesh:
    scale = min(_PHASE / k, meridian.radius)
    wanted = [*zones, *_shape_zones(meridian), *_corner_zones(meridian, skin, k, scale)]
    table = np.array(wanted, dtype=float).reshape(-1, 4)
    if meridian.closed:
        shift = meridian.length * np.array([1, 1, 0, 0])
        table = np.concatenate([table - shift, table, table + shift])
    ends, rates = meridian.lengths_at(skin.edges), k * np.minimum(skin.slow_waves(), skin.slowest)
    _require_few(float(np.diff(ends) @ rates) / _PHASE)

    cuts, shortfalls = [], np.ones(len(rates))
    for i, rate in enumerate(rates):
        curve, u = meridian.segments_at(np.linspace(skin.edges[i], skin.edges[i + 1], 5)[1:-1])
        longest = min(
            _PHASE / rate,
            _RADII * float(curve.places(u).real.max()),
            _TURN * float(np.abs(curve.slopes(u)).mean()) / max(curve.turn[0], 1e-9),
        )
        inner = meridian.stations_at(_cuts(ends[i], ends[i + 1], longest, table))
        cuts.append(np.append(skin.edges[i], inner))
        shortfalls[i] = _facet_shortfall(meridian, skin.edges[i : i + 2], longest, table)
    edges = _clear_of_each_other(meridian, np.concatenate([*cuts, skin.edges[-1:]]), mirror_height)

    curves, stations = _panels(meridian, edges), np.column_stack([edges[:-1], edges[1:]])
    stretches = np.searchsorted(skin.edges, stations.mean(axis=1)) - 1
    lows, highs = meridian.lengths_at(stations).T
    lengths, sources = highs - lows, table[table[:, 3] > 0]
    # Short panels hold a small share of the solution, and need fewer digits of it.
    degrees = 10.5 + 0.6 * rates[stretches] * lengths / 2 + 1.3 * np.log10(lengths / scale)
    gaps = np.maximum(sources[:, :1] - highs, lows - sources[:, 1:2])
    at_source = ((gaps < lengths / 4) & (lengths > sources[:, 2:3] / 30)).any(axis=0)
    degrees = np.where(at_source, MAX_DEGREE, np.clip(degrees, 6, MAX_DEGREE))
    # Each degree gains the more, the shorter a facet is than the solution asks for.
    gains = 1 + np.log(shortfalls[stretches]) * (np.bincount(stretches)[stretches] == 1)
    at_point = (gaps < lengths / 4)[sources[:, 0] == sources[:, 1]].any(axis=0)
    degrees = np.rint(degrees / np.where(at_point, 1, gains)).clip(_LEAST_FACET_DEGREE)
    admittances = skin.admittances[stretches]
    return Mesh.of(
        curves, degrees.astype(np.intp), at_source, stations, admittances, meridian.closed, k
    )


def _require_few(n_panels: float) -> None:
    if n_panels > _MOST_PANELS:
        raise ValueError(
            f"the body's meridian needs over {_MOST_PANELS} panels: it is too many wavelengths "
            "long, too slender, too thin or too close to its plane. Check the units"
        )


def _panels(meridian: Meridian, edges: Floats) -> Curves:
    index = meridian.index_at((edges[:-1] + edges[1:]) / 2)
    return meridian.curves.only(index).between(edges[:-1] - index, edges[1:] - index)


def _facet_shortfall(meridian: Meridian, edges: Floats, longest: float, zones: Floats) -> float:
    """Give how many times as long a panel could be, were it not for a drawing's many points."""
    turn = np.abs(meridian.kinks[edges.astype(int)]).max()
    if (edges % 1).any() or turn > FACET_TURN:
        return 1.0
    (low, high), (starts, stops, sizes, _) = meridian.lengths_at(edges), zones.T
    allowed = np.maximum(sizes, np.maximum(starts - high, low - stops)).min(initial=longest)
    return max(1.0, min(allowed / (high - low), _TURN / max(turn, 1e-9)))


def _cuts(low: float, high: float, longest: float, zones: Floats) -> Floats:
    """March with the longest panels allowed, then shorten all alike so that they fit."""
    starts, stops, sizes, at_source = zones[zones[:, 2] < longest].T
    # Shortening moves the cuts, and must not bring a long panel under a source.
    starts, stops = starts - at_source * sizes / 2, stops + at_source * sizes / 2
    marks = [low]
    while marks[-1] < high:
        ahead, behind = starts - marks[-1], marks[-1] - stops
        allowed = np.maximum(sizes, np.maximum(_GROWTH * behind, _GROWTH / (1 + _GROWTH) * ahead))
        marks.append(marks[-1] + allowed.min(initial=longest))
        _require_few(len(marks))
    steps = np.arange(len(marks))
    total = float(np.interp(high, marks, steps))
    count = max(1, math.ceil(total - 0.02))
    return np.interp(np.arange(1, count) * total / count, steps, marks)


def _shape_zones(meridian: Meridian) -> list[Zone]:
    """Panels shorten towards tight arcs, an ellipse's ends, and narrow necks."""
    curves, first = meridian.curves, np.arange(meridian.count)
    u = curves.turning_places()
    lengths = meridian.lengths_at(first + u).ravel()
    radii, curvatures = curves.places(u).real.ravel(), np.abs(curves.curvatures(u)).ravel()
    longest = np.minimum(
        1.5 / np.maximum(curvatures, 1e-9 / meridian.size),
        np.where(radii > 1e-6 * meridian.radius, _RADII / 2 * radii, np.inf),
    )
    return [Zone(at, at, size) for at, size in zip(lengths, longest, strict=True)]


def _corner_zones(meridian: Meridian, skin: Skin, k: float, scale: float) -> list[Zone]:
    """Grade the panels towards edges, tips and changes of surface.

    Where the pressure goes as the distance to the power ν, a last panel of length h leaves an
    error of about 0.04 (1 - ν)² (h / scale)^2ν.
    """
    ends, zones = meridian.lengths_at(skin.edges), []
    spans, count = np.diff(ends), len(skin.admittances)

    def last_panel(power: float, reference: float) -> float:
        error = 0.04 * min(abs(1 - power), 0.5 if power < 1 else 0.25) ** 2
        share = (_CORNER_ERROR / max(error, 1e-30)) ** (0.5 / min(power, 1.5))
        return reference * share if share < 0.5 else math.inf

    for i, station in enumerate(skin.edges[: count if meridian.closed else None]):
        sides = [i - 1, i] if meridian.closed else [max(i - 1, 0), min(i, count - 1)]
        kink = meridian.kinks[int(station)] if station % 1 == 0 else 0.0
        power = math.pi / (math.pi + kink)
        reference = min(scale, 8 * spans[sides].min()) if abs(kink) > 0.35 else scale
        longest = last_panel(power, reference)
        if sides[0] == sides[1]:  # a tip, which has little area
            longest = math.sqrt(longest * min(reference, spans[sides[0]]))
        one, other = skin.admittances[sides]
        if one != other:
            step = math.inf if np.isinf(one) or np.isinf(other) else abs(one - other)
            graded = max(0.1 / (k * step), last_panel(power / 2, min(reference, *spans[sides])))
            longest = min(longest, graded)
        zones.append(Zone(ends[i], ends[i], max(longest, 1e-9 * meridian.size)))
    return zones


def _clear_of_each_other(meridian: Meridian, edges: Floats, mirror_height: float | None) -> Floats:
    """Halve the panels that lie too close to others for the rules, as on a thin wall."""
    while True:
        _require_few(count := len(edges) - 1)
        curves = _panels(meridian, edges)
        separate = np.zeros((count, count), dtype=bool)
        separate[tuple(apart(chained(count, meridian.closed)))] = True
        close = (separate | separate.T) & (clearances(curves, curves) < LEAST_CLEARANCE)
        if mirror_height is not None:
            close |= clearances(curves, curves.mirrored(mirror_height)) < LEAST_CLEARANCE
        if not (split := close.any(axis=1)).any():
            return edges
        edges = np.sort(np.append(edges, (edges[:-1] + edges[1:])[split] / 2))
