"""How a flat face is laid on the surface: each of its radii becomes a geodesic of that length."""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebvander, chebvander2d

from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Flags, Floats, Indices
from ..plane.faces import Faces
from .meridian import Meridian

RIM = np.arange(64) / 16
_DEGREES = (1, 6, 10, 16, 24)
_MISFIT = 1e-7  # as a share of the face's reach


class Chart(NamedTuple):
    """A polynomial in the face's own coordinates: the way from its centre, and the gain in area."""

    face: Faces
    centre: Floats
    series: Floats  # (degree + 1, degree + 1, 4)
    misfit: float  # as a share of its reach; it stays above rounding across a joint

    @property
    def degree(self) -> int:
        return len(self.series) - 1

    @property
    def flat(self) -> bool:
        return self.degree == 1

    def at(self, points: Complexes) -> Floats:
        return self._values(self.series, points)

    def places(self, points: Complexes) -> Floats:
        return self.centre + self.at(points)[..., :3]

    def tangents(self, points: Complexes) -> tuple[Floats, Floats]:
        """Give the derivatives along the width and the height."""
        halves, series = complex(self.face.halves), self.series[..., :3]
        return (
            self._values(chebder(series, axis=0) / halves.real, points),
            self._values(chebder(series, axis=1) / halves.imag, points),
        )

    def _values(self, series: Any, points: Complexes) -> Floats:
        halves, flat = complex(self.face.halves), points.ravel()
        n_x, n_y, width = series.shape
        values = np.empty((len(flat), width))
        for part in chunks(len(flat), 8192):
            rows = chebvander(flat[part].real / halves.real, n_x - 1) @ series.reshape(n_x, -1)
            columns = chebvander(flat[part].imag / halves.imag, n_y - 1)
            values[part] = np.einsum("pj,pjc->pc", columns, rows.reshape(-1, n_y, width))
        return values.reshape(*points.shape, width)


@cache
def _fit(degree: int, rounded: bool) -> tuple[Complexes, Flags, Any, Any]:
    """Give nodes on the unit disc or square, which terms to use, their values, and the inverse."""
    unit = Faces(np.array(1 + 1j), np.array(rounded))
    nodes: Complexes = np.append(unit.cubature(degree + 3)[0], unit.rim(RIM)[0])
    used = np.add.outer(np.arange(degree + 1), np.arange(degree + 1)) <= degree
    terms = chebvander2d(nodes.real, nodes.imag, [degree, degree])[:, used.ravel()]
    return nodes, used, terms, np.linalg.pinv(terms, rtol=1e-9)


def charts_of(
    meridian: Meridian, faces: Faces, centres: Floats, frames: Floats, runs: Indices
) -> tuple[list[Chart], list[Floats]]:
    """Give each face's chart, of the lowest degree that fits, and the points that it was fitted to.

    `frames` (K, 3, 3) have the width axis, the height axis and the normal as rows.
    """
    charts: dict[int, tuple[Chart, Floats]] = {}
    for degree in _DEGREES:
        for rounded in (False, True):
            left = [i for i in range(len(runs)) if i not in charts and faces.round[i] == rounded]
            if not left:
                continue
            nodes, used, terms, inverse = _fit(degree, rounded)
            flat = faces[np.array(left)[:, None]].stretched(nodes)
            ways = np.stack([flat.real, flat.imag], axis=-1) @ frames[left, :2]
            starts, own_runs = centres[left].repeat(len(nodes), 0), runs[left].repeat(len(nodes))
            ends = meridian.geodesics(starts, ways.reshape(-1, 3), own_runs, 2 * degree - 1)[0]
            for i, points, places in zip(left, flat, ends.reshape(ways.shape), strict=True):
                series = np.zeros((degree + 1, degree + 1, 4))
                series[used, :3] = fitted = inverse @ (places - centres[i])
                misfit = np.abs(terms @ fitted + centres[i] - places).max() / faces.reaches[i]
                if misfit < _MISFIT or degree == _DEGREES[-1]:
                    chart = Chart(faces[i], centres[i], series, float(misfit))
                    gains = np.linalg.norm(np.cross(*chart.tangents(points)), axis=1)
                    series[used, 3] = inverse @ gains
                    charts[i] = chart, places
    ordered = [charts[i] for i in range(len(runs))]
    return [chart for chart, _ in ordered], [places for _, places in ordered]


def unrolled(
    meridian: Meridian, centres: Floats, frames: Floats, runs: Indices, first: Any, second: Any
) -> tuple[Complexes, Complexes, Flags]:
    """Give each second face's offset and turn in the first's axes, along the geodesic between them.

    The flags say where such a geodesic was found.
    """

    def in_plane(vectors: Floats, which: Indices) -> Complexes:
        return np.vecdot(vectors, frames[which, 0]) + 1j * np.vecdot(vectors, frames[which, 1])

    chords = centres[second] - centres[first]
    lengths = np.linalg.norm(chords, axis=1) + 1e-12 * meridian.size
    sines = np.abs(np.vecdot(chords, frames[second, 2] - frames[first, 2])) / (2 * lengths)
    halves = np.arcsin(np.clip(sines, 1e-9, 1))
    offsets = lengths * halves / np.sin(halves) * np.exp(1j * np.angle(in_plane(chords, first)))
    tilts = np.linalg.norm(frames[second, 2] - frames[first, 2], axis=1)
    steps = int(np.ceil(16 * tilts.max(initial=0)))
    for _ in range(6):
        ways = offsets.real[:, None] * frames[first, 0] + offsets.imag[:, None] * frames[first, 1]
        ends, headings = meridian.geodesics(centres[first], ways, runs[first], steps)
        turns = np.exp(1j * (np.angle(offsets) - np.angle(in_plane(headings, second))))
        misses = np.linalg.norm(centres[second] - ends, axis=1)
        offsets = offsets + in_plane(centres[second] - ends, second) * turns
        if np.all(misses < 1e-7 * lengths):
            break
    return (
        offsets,
        turns,
        (misses < 1e-3 * lengths + 1e-9 * meridian.size) & (runs[first] == runs[second]),
    )
