"""Like pistons in any pose, summed by polynomials that fit one piston's field.

With the wave exp(-jkR)/R taken out, that field is smooth in 1/R and in two squared sines, which
hydro_core/tiles/fit_tiles.h defines. Lengths here are in units of the face's reach.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydro_core._fits import CLUSTER_SIZE, FIT, PATCH_SIZE, patches, series_sums, survey

from ..._basics.accuracy import EPSILON
from ..._basics.stacks import chunks, rescaled
from ..._basics.types import Complexes, Flags, Floats
from ..._operators import costs
from ..._operators.choice import FINEST, Candidate, Plan, Unsuited
from ..plane.faces import Faces
from .job import Job, Run, only_face, some_of
from .polynomials import Boxes, Polynomials, fitted
from .sources import Pistons

_PLANNING, _SORTING, _CALL = 8e-4, 3e-8, 1e-4  # seconds: once, for a point, for a cluster
# Multiply-adds in double precision for a pair, and for each term of its polynomial.
_WAVE, _TERM = 60, 2.6
_SINGLE_WAVE, _SINGLE = 2e-6, 2e-7  # the error of a phasor, and of each radian of its phase
_CLEARANCE = 1.2  # times a face's half sizes, within which no polynomial can follow its field
_SECTOR = 2.0  # radians, by which the phase at the face's edge may change across a sector
_MOST_SECTORS, _MOST_SHELLS = 16, 128
_FARTHEST = 1e12  # whose square must fit single precision
_MOST_FLAGS = 2**22


class Cells(NamedTuple):
    """The fields of `hydro_cells`."""

    is_round: bool
    is_one_sided: bool
    shift: int
    n_shells: int
    n_sectors: tuple[int, int]
    nearest: float
    flat: float
    wavenumber: float


def by_series(job: Job, direct_seconds: float) -> Candidate[Run]:
    """A band is costed by its top, and has fits of its own at each frequency."""
    count, top = len(job.wavenumbers), int(job.wavenumbers.real.argmax())
    pair_seconds = direct_seconds / (count * job.n_pairs)

    def plan() -> Plan[Run]:
        scene = _Scene(job)
        finest = _Series(scene, complex(job.wavenumbers[top]), pair_seconds)

        def run(weights: Complexes) -> Complexes:
            fields = np.empty((count, job.n_sets, len(job.points)), dtype=complex)
            for index, k in enumerate(job.wavenumbers.tolist()):
                series = finest if index == top else _Series(scene, k, pair_seconds)
                series.sum(weights[index], fields[index])
            return fields

        seconds = count * finest.seconds + (count - 1) * _PLANNING
        return Plan(seconds, 56.0 * len(job.points), run, str(finest), "ask for fewer points")

    sums = costs.multiply_adds(job.n_pairs * (_WAVE + 6 * _TERM + 4 * job.n_sets))
    sums /= 2 if job.share > 3 * _SINGLE_WAVE else 1
    return Candidate("series", count * (_PLANNING + sums) + _SORTING * len(job.points), plan)


class _Scene:
    """The points in patches and the sources in clusters, in the axes of the first source."""

    def __init__(self, job: Job) -> None:
        self.job, (self.sources, face) = job, only_face(job.sources)
        self.unit = float(face.reaches[0])
        self.face = Faces(face.halves / self.unit, face.round)
        origin, axes = self.sources.centres[0], self.sources.frames[0]
        self.points = (job.points - origin) @ (axes.T / self.unit)
        self.order, self.boxes = patches(self.points, PATCH_SIZE)
        centres = (self.sources.centres - origin) @ (axes.T / self.unit)
        self.farthest = float(
            np.linalg.norm(np.abs(self.boxes[:, :3]).max(axis=0) + np.abs(centres).max(axis=0))
        )
        if self.farthest > _FARTHEST:
            raise Unsuited("the points are too far away for the pistons' size")
        self.source_order = patches(centres, CLUSTER_SIZE)[0]
        filled = np.append(self.source_order, [self.source_order[-1]] * (CLUSTER_SIZE - 1))
        frames = (self.sources.frames @ axes.T).reshape(-1, 9)
        rows = np.hstack([centres, frames])[filled[: len(filled) // CLUSTER_SIZE * CLUSTER_SIZE]]
        self.clusters = np.ascontiguousarray(rows.reshape(-1, CLUSTER_SIZE, 12).mT)

    def cells(self, k: complex) -> Cells:
        half = complex(self.face.halves[0])
        is_round = bool(self.face.round[0]) and half.real == half.imag
        sectors = [
            min(math.ceil(abs(k) * side / _SECTOR), _MOST_SECTORS)
            for side in (half.real, half.imag)
        ]
        least = min(half.real, half.imag)
        nearest = _CLEARANCE * least
        # Two shells to an octave of R², and one where a third variable makes each fit dear.
        flat = math.sqrt(self.job.share / 32) / (abs(k) + 4 / least)
        is_level = is_round or (np.abs(self.boxes[:, 1]) + self.boxes[:, 4]).max() <= flat
        n_octaves = 2 * math.log2(max(self.farthest / nearest, 1)) + 2
        return Cells(
            is_round,
            self.sources.one_sided,
            51 if is_level else 52,
            min(math.ceil(n_octaves * (2 if is_level else 1)), _MOST_SHELLS),
            (sectors[0], 1 if is_level else sectors[1]),
            nearest,
            flat,
            k.real,
        )


class _Series:
    """The fits at one wavenumber. What has none is summed pair by pair, in `pair_seconds` each."""

    def __init__(self, scene: _Scene, wavenumber: complex, pair_seconds: float) -> None:
        self._scene, self._wavenumber, self._k = scene, wavenumber, wavenumber * scene.unit
        self._cells = scene.cells(self._k)
        counts, bounds, n_near = survey(self._cells, scene.boxes, scene.clusters)
        used = np.flatnonzero(counts)
        used = used[~self._may_touch(bounds[used])]
        is_single = self._single_error() <= scene.job.share / 3
        boxes = self._boxes(bounds[used], counts[used])
        rounding = _SINGLE / 2 if is_single else EPSILON
        found = fitted(self._smooth_part, boxes, self._orders(boxes.bounds), rounding)
        self._fits, n_terms = np.zeros(len(counts), dtype=FIT), np.zeros(len(counts))
        self._lengths, terms = np.empty(0, dtype=np.intc), np.empty(0, dtype=complex)
        for some in found:
            cells = used[some.boxes]
            fits, lengths, own = _packed(some, boxes.bounds[some.boxes])
            fits["first_row"] += len(self._lengths)
            fits["first_term"] += len(terms)
            self._fits[cells], n_terms[cells] = fits, some.kept.sum(axis=(1, 2, 3))
            self._lengths, terms = np.append(self._lengths, lengths), np.append(terms, own)
        units, scales = rescaled(np.append(terms, 0)[None])
        self._terms = units[0, :-1].astype(np.complex64 if is_single else complex)
        self._scale = float(scales[0]) * scene.unit

        job, n_fitted = scene.job, counts[n_terms > 0].sum()
        self._mean_terms = float(n_terms @ counts / max(n_fitted, 1))
        work = PATCH_SIZE * n_fitted * (_WAVE + _TERM * self._mean_terms + 4 * job.n_sets)
        # A source without a fit takes its whole cluster with it.
        n_left = min(2 * PATCH_SIZE * (n_near + counts.sum() - n_fitted), job.n_pairs)
        self.seconds = costs.multiply_adds(work / (1 + is_single)) + n_left * pair_seconds
        self.seconds += _CALL * min(len(scene.clusters), n_left)

    def __str__(self) -> str:
        precision = "single" if self._terms.dtype == np.complex64 else "double"
        n_cells = np.count_nonzero(self._fits["n_rows"])
        return f"{n_cells} cells of {self._mean_terms:.0f} terms, in {precision} precision"

    def sum(self, weights: Complexes, out: Complexes) -> None:
        """Write the sums of weights (B, N) to `out`, (B, M)."""
        scene, job = self._scene, self._scene.job
        filled = np.zeros((len(weights), CLUSTER_SIZE * len(scene.clusters)), dtype=complex)
        filled[:, : weights.shape[1]] = weights[:, scene.source_order]
        units, scales = rescaled(filled)
        fits, left_out = (self._fits, self._lengths, self._terms), []
        for some in chunks(len(scene.boxes), _MOST_FLAGS // len(scene.clusters)):
            order = scene.order[PATCH_SIZE * some.start : PATCH_SIZE * some.stop]
            layout = self._cells, scene.boxes[some], scene.clusters
            left = series_sums(*layout, *fits, scene.points, order, units, out)
            left_out += [
                (cluster, some.start + np.flatnonzero(left[cluster]))
                for cluster in np.flatnonzero(left.any(axis=1))
            ]
        out *= self._scale * scales[:, None]
        wavenumbers = np.array([self._wavenumber])
        for cluster, own in left_out:
            places = (PATCH_SIZE * own[:, None] + np.arange(PATCH_SIZE)).ravel()
            points = scene.order[places[places < len(scene.order)]]
            picks = scene.source_order[CLUSTER_SIZE * cluster : CLUSTER_SIZE * (cluster + 1)]
            out[:, points] += some_of(scene.sources, picks).fields(
                job.points[points], wavenumbers, weights[None, :, picks], job.share
            )[0]

    def _single_error(self) -> float:
        k, scene = abs(self._k), self._scene
        if -self._k.imag * scene.farthest > 20:  # the fields would not all fit its range
            return math.inf
        radians = k * (scene.boxes[:, 6].max() + 1) + self._cells.is_round * k * k / 8
        return _SINGLE_WAVE + _SINGLE * float(radians)

    def _may_touch(self, bounds: Floats) -> Flags:
        """Flag the cells that come close to an oblong face, which would be fitted in vain."""
        half = complex(self._scene.face.halves[0])
        x, y, z = _places(bounds[:, 0, :1], bounds[:, 1], bounds[:, 2, 1:])
        is_over = (x < _CLEARANCE * half.real) & (y < _CLEARANCE * half.imag)
        return (is_over & (z < 0.2 * bounds[:, 0, :1])).any(axis=1) & (not self._cells.is_round)

    def _boxes(self, bounds: Floats, counts: Floats) -> Boxes:
        """Hold each fit to half the share of the least size that `pair_sizes` has in its cell."""
        k, (near, far) = self._k, bounds[:, 0].T
        sizes = np.minimum(near / abs(k), self._scene.face.areas[0] / (2 * np.pi))
        noise = EPSILON * (abs(k) * far + 16) / 2 * sizes * np.exp(k.imag * np.maximum(near - 1, 0))
        allowed = self._scene.job.share / 2 * sizes * np.exp(k.imag * np.maximum(far - 1, 0))
        inverted = np.concatenate([1 / bounds[:, :1, ::-1], bounds[:, 1:]], axis=1)
        return Boxes(inverted, allowed, noise, 4 * PATCH_SIZE * counts)

    def _orders(self, bounds: Floats) -> list[int]:
        """Give the nodes to start from: one for a sine that hardly changes in any cell."""
        share = self._scene.job.share
        count = 4 + round(-0.8 * math.log10(share))
        changes = np.ptp(bounds[:, 1:], axis=2).max(axis=0, initial=0) * (2 + abs(self._k)) ** 2
        return [count, *(count if change > share / 32 else 1 for change in changes)]

    def _smooth_part(self, grids: Sequence[Sequence[Floats]]) -> list[Complexes]:
        """Give the field times R exp(+jkR), with k's real part, on each grid of u, s and t."""
        places = [
            np.stack(np.broadcast_arrays(*_places(1 / u, s, t)), axis=-1) for u, s, t in grids
        ]
        points = np.concatenate([own.reshape(-1, 3) for own in places])
        alone = Pistons(self._scene.face, np.zeros((1, 3)), np.eye(3)[None])
        share = max(self._scene.job.share / 20, FINEST)
        fields = alone.matrix(points, np.array([self._k]), share).ravel()
        parts = np.split(fields, np.cumsum([own.size // 3 for own in places[:-1]]))
        return [
            part.reshape(own.shape[:-1]) * (np.exp(1j * self._k.real * (1 / u)) / u)
            for part, own, (u, _, _) in zip(parts, places, grids, strict=True)
        ]


def _places(ranges: Floats, s: Floats, t: Floats) -> tuple[Floats, Floats, Floats]:
    """Give x, y and z."""
    s, t = np.clip(s, 0, 1), np.clip(t, 0, 1)
    return ranges * np.sqrt(s), ranges * np.sqrt((1 - s) * t), ranges * np.sqrt((1 - s) * (1 - t))


def _packed(
    polynomials: Polynomials, bounds: Floats
) -> tuple[NDArray[np.void], NDArray[np.intc], Complexes]:
    """Give the fits, their rows' lengths and their terms, as `hydro_fit` describes them."""
    powers, kept = (values[:, ::-1, ::-1, ::-1] for values in polynomials[1:])
    fits, lengths = np.zeros(len(kept), dtype=FIT), kept.sum(axis=3, dtype=np.intc)
    widths = bounds[..., 1] - bounds[..., 0]
    fits["scales"] = np.divide(2, widths, out=np.zeros_like(widths), where=widths > 1e-20)
    fits["shifts"] = -fits["scales"] * bounds.mean(axis=2)
    n_terms, fits["n_rows"] = lengths.sum(axis=(1, 2)), np.count_nonzero(lengths, axis=(1, 2))
    fits["first_term"] = n_terms.cumsum() - n_terms
    fits["first_row"] = fits["n_rows"].cumsum() - fits["n_rows"]
    fits["has_t"] = lengths[:, :-1].any(axis=(1, 2))
    lengths[..., -1] *= -1
    return fits, lengths[lengths != 0], powers[kept]
