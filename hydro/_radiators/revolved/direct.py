"""Integrals of G = exp(-jkR)/4πR over pistons, which the modes would approach only slowly."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hydro_core._revolved import cloud_sums

from ..._basics.chebyshev import chebyshev_nodes
from ..._basics.distinct import distinct_rows
from ..._basics.quadrature import adaptive_gauss, gauss_panels, gauss_rule
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..layout import Layout
from ..plane.face_impedance import face_impedances, rigid_kernel
from ..plane.faces import Faces
from ..plane.faces import in_space as in_plane
from ..plane.rim_pressure import face_pressures
from .charts import RIM, Chart, unrolled
from .curves import turned
from .meridian import Meridian
from .ports import Ports
from .sources import Piston
from .system import Mirror

_BLOCK = 2**18
_CLOSEST, _FARTHEST = -3, 4  # gaps are classed by their base-2 logarithm, in reaches


def green(distances: Floats, k: float) -> Complexes:
    return np.exp(-1j * k * distances) / (4 * np.pi * distances)


def _orders(piston: Piston, k: float, level: int, *, paired: bool) -> tuple[int, int]:
    """Give the nodes along each axis for a gap of 2^level reaches. Two faces smooth each other."""
    halves, gap = complex(piston.chart.face.halves), piston.reach * 2.0**level

    def order(half: float) -> int:
        waves = k * half / 2 + 1.5 * math.cbrt(k * half) + 2 + piston.chart.degree / 3
        nearness = 8 / math.log1p(gap / half)
        return math.ceil(waves + (min(0.6 * nearness, 26) if paired else nearness))

    return order(halves.real), order(halves.imag)


def _levels(gaps: Floats, reaches: Floats | float) -> Indices:
    return np.floor(np.log2(np.clip(gaps / reaches, 2.0**_CLOSEST, 2.0**_FARTHEST))).astype(np.intp)


def _in_a_plane(
    kinds: Faces, first: Indices, second: Indices, offsets: Complexes, turns: Complexes, k: float
) -> Complexes:
    return face_impedances(kinds, first, second, offsets, turns, rigid_kernel(k)) / (2j * k)


def _chords(
    face: Faces, n_turns: int, n_across: int
) -> Iterator[tuple[Complexes, Complexes, Floats]]:
    """Yield chords' middles, half lengths and weights, for ∬ f = Σ weight ∬ |u - u'| f du du'.

    They are given on the unit disc or square, and u runs from 0 to 1 along each.
    """
    halves = complex(face.halves)
    if face.round:
        count = n_turns + math.ceil(6 * max(halves.real / halves.imag, halves.imag / halves.real))
        angles, steps = gauss_panels(np.array([-np.pi / 2, np.pi / 2]), n_across + 6)
        for way in np.exp(1j * np.pi * (np.arange(count) + 0.5) / count):
            weights = 8 * np.pi / count * np.cos(angles) ** 4 * steps
            yield 1j * way * np.sin(angles), way * np.cos(angles), weights
        return
    for swapped, ratio in enumerate((halves.real / halves.imag, halves.imag / halves.real)):
        # On a long face, lengths change fastest among the chords that run straight across.
        span = math.asinh(1 / ratio)
        t, dt = gauss_panels(np.array([-span, 0, span]), n_turns // 2 + math.ceil(2 * span))
        for slope, step in zip(ratio * np.sinh(t), ratio * np.cosh(t) * dt, strict=True):
            inner, outer = 1 - abs(slope), 1 + abs(slope)
            heights, steps = gauss_panels(np.array([-outer, -inner, inner, outer]), n_across)
            low, high = np.sort(np.clip(np.subtract.outer([-1, 1], heights) / slope, -1, 1), axis=0)
            way = 1 + 1j * slope
            ends = (low + high) / 2 * way + 1j * heights, (high - low) / 2 * way
            middles, reaches = (1j * each.conj() if swapped else each for each in ends)
            yield middles, reaches, (high - low) ** 3 * steps * step


def own_integral(piston: Piston, k: float) -> complex:
    """Integrate along the face's chords, whose measure cancels 1/R."""
    chart, phase = piston.chart, k * piston.reach
    face, zero = chart.face, np.zeros(1, dtype=np.intp)
    if chart.flat:
        return _in_a_plane(face[None], zero, zero, zero + 0j, zero + 1 + 0j, k)[0]
    bent = min(1.0, piston.curvature * piston.reach)
    n_across = 6 + chart.degree // 2 + math.ceil(0.7 * phase)
    (apart, apart_weights), (along, weights) = (
        gauss_rule(n_across + 2),
        gauss_rule(4 + chart.degree // 2 + math.ceil(0.5 * bent * phase)),
    )
    u = np.outer(1 - apart, along).ravel()
    weights = 2 * np.outer(apart * (1 - apart) * apart_weights, weights).ravel()
    # Along a chord the chart is a polynomial, so a few samples give it everywhere.
    shares, to_series = chebyshev_nodes(chart.degree + 1)
    here, there = (
        np.polynomial.chebyshev.chebvander(2 * x - 1, chart.degree) @ to_series
        for x in (u, u + apart.repeat(len(along)))
    )
    n_turns = 6 + chart.degree + math.ceil(phase * (bent if piston.circular else 1.5))
    total: Any = 0
    for middles, reaches, chord_weights in _chords(face, n_turns, n_across):
        values = chart.at(face.stretched(middles + np.outer(2 * shares - 1, reaches)))
        first, second = (np.tensordot(one, values, 1) for one in (here, there))
        distances = np.linalg.norm(first[..., :3] - second[..., :3], axis=-1)
        total += weights @ (green(distances, k) * first[..., 3] * second[..., 3]) @ chord_weights
    return total * (face.halves.real * face.halves.imag) ** 2


def pair_integrals(
    meridian: Meridian, ports: Ports, layout: Layout, k: float, mirror: Mirror | None
) -> Complexes:
    """Give ∬ G between the ports that are pistons, with their images; shape (N, N)."""
    pistons = {i: source for i, source in enumerate(ports.sources) if isinstance(source, Piston)}
    own = np.flatnonzero(np.isin(ports.source_of, list(pistons)))
    own = own[np.argsort(ports.source_of[own], kind="stable")]
    rows, columns = (own[index] for index in np.triu_indices(len(own)))
    angles = np.angle(np.exp(1j * (ports.azimuths[columns] - ports.azimuths[rows])))
    skew = ports.each([source.skew for source in ports.sources])
    angles = np.where(skew[rows] | skew[columns], angles, np.abs(angles))
    kinds = ports.source_of[rows], ports.source_of[columns], (rows == columns).astype(np.intp)
    picks, labels = distinct_rows(*((kind, 0) for kind in kinds), (angles, 100))
    pairs = _Pairs(pistons, k, kinds[0][picks], kinds[1][picks], angles[picks])
    same = rows[picks] == columns[picks]
    values = np.empty(len(picks), dtype=complex)
    values[same] = [own_integral(pistons[i], k) for i in pairs.first[same]]
    values[~same], close = pairs.sums(np.flatnonzero(~same))

    # Cubatures err alike on a close pair and on that pair unrolled, whose integral is known.
    if len(close := np.flatnonzero(~same)[close]):
        runs = ports.each([getattr(source, "run", -1) for source in ports.sources])
        m, n = rows[picks[close]], columns[picks[close]]
        offsets, turns, found = unrolled(meridian, layout.positions, layout.frames, runs, m, n)
        values[close[found]] += pairs.flat_errors(close[found], offsets[found], turns[found])
    if mirror is not None:
        values += mirror.sign * pairs.sums(np.arange(len(picks)), mirror.height)[0]
    integrals = np.zeros((ports.count, ports.count), dtype=complex)
    integrals[rows, columns] = integrals[columns, rows] = values[labels]
    return integrals


class _Pairs:
    """Pairs of pistons, of which the second is turned about the axis by an angle."""

    def __init__(
        self, pistons: dict[int, Piston], k: float, first: Indices, second: Indices, angles: Floats
    ) -> None:
        self._pistons, self._k = pistons, k
        self.first, self._second, self._angles = first, second, angles

    def _table(self, values: list[Any]) -> np.ndarray:
        table = np.zeros((max(self._pistons) + 1, *np.shape(values[0])), np.asarray(values).dtype)
        table[list(self._pistons)] = values
        return table

    def sums(
        self, chosen: Indices, mirror_height: float | None = None
    ) -> tuple[Complexes, np.ndarray]:
        """Give the cubatures, of the second's image if there is a mirror; flag the close pairs."""
        if not len(chosen):
            return np.empty(0, dtype=complex), np.empty(0, dtype=bool)
        pistons, angles = self._pistons.values(), self._angles[chosen]
        first, second = self.first[chosen], self._second[chosen]

        def seen(points: Floats) -> Floats:
            if mirror_height is not None:
                points = points.copy()
                points[..., 2] = 2 * mirror_height - points[..., 2]
            return points

        reaches = self._table([one.reach for one in pistons])
        circular = self._table([one.circular for one in pistons])
        centres = self._table([one.chart.centre for one in pistons])
        gaps = np.linalg.norm(turned(seen(centres[second]), angles) - centres[first], axis=1)
        gaps -= reaches[first] + reaches[second]
        larger, discs = (
            np.maximum(reaches[first], reaches[second]),
            circular[first] & circular[second],
        )
        if len(unsure := np.flatnonzero(~discs & (gaps < larger / 2))):
            rims = self._table([one.chart.places(one.chart.face.rim(RIM)[0]) for one in pistons])
            for some in (unsure[part] for part in chunks(len(unsure), _BLOCK // len(RIM) ** 2)):
                others = turned(seen(rims[second[some]]), angles[some, None])
                ways = others[:, None] - rims[first[some], :, None]
                gaps[some] = np.linalg.norm(ways, axis=-1).min(axis=(1, 2)) - larger[some] / 16
        close = gaps < np.where(discs, 0.08, 0.2) * larger

        both = np.array([first, second])
        levels = np.where(close, _CLOSEST, _levels(gaps, reaches[both]))
        keys, which = np.unique(both * 16 + levels - _CLOSEST, return_inverse=True)
        clouds = []
        for index, level in zip(*np.divmod(keys, 16), strict=True):
            piston = self._pistons[index]
            clouds.append(piston.cloud(*_orders(piston, self._k, level + _CLOSEST, paired=True)))
        starts, which = np.cumsum([0, *map(len, clouds)]), which.reshape(2, -1)
        rows = np.column_stack([which[0], starts[which[1]], starts[which[1] + 1]])
        sums = cloud_sums(clouds, seen(np.concatenate(clouds)), rows, angles, self._k)
        if mirror_height is None:
            return sums, close
        for i in np.flatnonzero(close):
            # A face that all but touches its plane is too close to its image for two cubatures.
            image = seen(clouds[which[1, i]])
            if np.abs(image[:, 2] - mirror_height).min() < 0.1 * larger[i]:
                points = turned(image, angles[i])
                own = potentials(self._pistons[first[i]], np.zeros(1), points, self._k)
                sums[i] = image[:, 3] @ own[:, 0]
        return sums, close

    def flat_errors(self, chosen: Indices, offsets: Complexes, turns: Complexes) -> Complexes:
        """Give what the cubatures miss of close pairs that lie in a plane, with these offsets."""
        first, second, k = self.first[chosen], self._second[chosen], self._k
        faces = [one.chart.face for one in self._pistons.values()]
        kinds = Faces(
            *(self._table([getattr(f, name) for f in faces]) for name in ("halves", "round"))
        )
        errors = _in_a_plane(kinds, first, second, offsets, turns, k)
        for i, pair in enumerate(zip(first, second, strict=True)):
            (nodes, areas), (others, other_areas) = (
                piston.cubature(*_orders(piston, k, _CLOSEST, paired=True))
                for piston in (self._pistons[index] for index in pair)
            )
            cloud = np.column_stack([in_plane(nodes), areas])
            points = np.column_stack([in_plane(offsets[i] + turns[i] * others), other_areas])
            errors[i] -= cloud_sums([cloud], points, [[0, 0, len(points)]], [0], k)[0]
        return errors


def potentials(piston: Piston, azimuths: Floats, points: Floats, k: float) -> Complexes:
    """Give ∫ G at points (M, 3) over the piston turned to each azimuth (K,), shape (M, K)."""
    local = turned(points[:, None], -azimuths).reshape(-1, 3)
    gaps = np.linalg.norm(local - piston.chart.centre, axis=1) - piston.reach
    values = np.empty(len(local), dtype=complex)
    if (near := gaps < piston.reach * 2.0**_CLOSEST).any():
        values[near] = _near_potentials(piston, local[near], k)
    if count := int((~near).sum()):
        levels, which = np.unique(_levels(gaps[~near], piston.reach), return_inverse=True)
        clouds = [piston.cloud(*_orders(piston, k, level, paired=False)) for level in levels]
        rows = np.column_stack([which, np.arange(count), np.arange(count) + 1])
        targets = np.column_stack([local[~near], np.ones(count)])
        values[~near] = cloud_sums(clouds, targets, rows, np.zeros(count), k)
    return values.reshape(len(points), -1)


def _near_potentials(piston: Piston, points: Floats, k: float) -> Complexes:
    """Integrate over a fan from each point's foot to the rim, whose measure cancels 1/R."""
    chart, face = piston.chart, piston.chart.face
    if chart.flat:
        axes = np.array(chart.tangents(np.zeros((), dtype=complex)))
        frames = np.vstack([axes, np.cross(*axes)])[None]
        pressures = face_pressures(face[None], chart.centre[None], frames, points, k, 1)
        return pressures.matrix()[:, 0] / (2j * k)
    feet = _feet(chart, piston.cubature(12, 12)[0], points)
    heights, smallest = np.linalg.norm(points - chart.places(feet), axis=1), 1e-6 * piston.reach
    # For a point on the face the fan is smooth up to its apex.
    heights[heights < smallest + 2 * chart.misfit * piston.reach] = np.inf
    longest = 3 / max(k, 3 * piston.curvature)

    def axis_to_split(jobs: Indices, lows: Floats, highs: Floats) -> Indices:
        middles, radii = face.arc(lows[:, 0], highs[:, 0])
        spokes = np.abs(middles - feet[jobs])
        wide = ((spokes < 2 * radii) & (radii > 100 * smallest)) | (highs[:, 1] * radii > longest)
        depths = (highs[:, 1] - lows[:, 1]) * spokes
        deep = depths > np.minimum(2 * np.hypot(lows[:, 1] * spokes, heights[jobs]), 2 * longest)
        return np.where(wide, 0, np.where(deep, 1, -1))

    def integrand(jobs: Indices, t: Floats, shares: Floats) -> Complexes:
        rim, tangents = face.rim(t)
        spokes = rim - feet[jobs]
        values = chart.at(feet[jobs] + shares * spokes)
        distances = np.linalg.norm(chart.centre + values[..., :3] - points[jobs], axis=-1)
        areas = values[..., 3] * shares * (spokes.conj() * tangents).imag
        return areas * green(np.maximum(distances, 1e-6 * smallest), k)

    lows = np.column_stack([np.arange(4.0), np.zeros(4)])
    return adaptive_gauss(len(points), lows, lows + 1, axis_to_split, integrand)


def _feet(chart: Chart, nodes: Complexes, points: Floats) -> Complexes:
    """Give the place on the face that is nearest to each point, or close to that."""
    from scipy.spatial import KDTree

    feet, halves = nodes[KDTree(chart.places(nodes)).query(points)[1]], complex(chart.face.halves)
    for _ in range(5):
        tangents = np.stack(chart.tangents(feet), axis=1)
        pulls = tangents @ (points - chart.places(feet))[..., None]
        steps = np.linalg.solve(tangents @ tangents.transpose(0, 2, 1), pulls)[..., 0]
        x, y = (feet.real + steps[:, 0]) / halves.real, (feet.imag + steps[:, 1]) / halves.imag
        if chart.face.round:
            feet = chart.face.stretched((x + 1j * y) / np.maximum(np.hypot(x, y), 1))
        else:
            feet = chart.face.stretched(np.clip(x, -1, 1) + 1j * np.clip(y, -1, 1))
    return feet
