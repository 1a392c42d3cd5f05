"""The cells of space in which like pistons see the points, each of which can have a fit.

hydro_core/tiles/fit_tiles.h defines the cells, and the variables R, s and t. Lengths here are in
units of the face's reach.
"""

import math
from typing import NamedTuple

import numpy as np

from hydro_core._fits import CLUSTER_SIZE, PATCH_SIZE, patches, survey

from ..._basics.types import Flags, Floats, Indices
from ..._operators.choice import Unsuited
from ..plane.faces import Faces
from .job import Job, only_face

_CLEARANCE = 1.2  # times a face's half sizes, within which no polynomial can follow its field
_SECTOR = 1.0  # radians, by which the phase at the face's edge may change across a sector
_MOST_SECTORS, _MOST_SHELLS = 16, 128
_FARTHEST = 1e12  # the greatest range, since its square must fit single precision
_DEPTHS = np.array([0.25, 0.5, 1, 1.5, 2, 3, 5, 8])  # of the Bernstein ellipses that are tried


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


class Survey(NamedTuple):
    """The cells that are `used`, with their pairs, and their least and greatest R, s and t."""

    cells: Cells
    n_cells: int
    used: Indices
    n_pairs: Floats
    bounds: Floats  # (used, 3, 2)
    n_others: float  # the pairs that no fit can take


class Scene:
    """The points in patches and the sources in clusters, in the axes of the first source."""

    def __init__(self, job: Job) -> None:
        self.job, (self.sources, face) = job, only_face(job.sources)
        self.unit = float(face.reaches[0])
        self.face = Faces(face.halves / self.unit, face.round)
        origin, axes = self.sources.centres[0], self.sources.frames[0]
        self.points = np.subtract(job.points.T, origin[:, None], order="C").T @ (axes.T / self.unit)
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

    def survey(self, k: complex) -> Survey:
        cells = self._cells(k)
        counts, bounds, n_near = survey(cells, self.boxes, self.clusters)
        used = np.flatnonzero(counts)
        if not cells.is_round:
            used = used[~self._may_touch(bounds[used])]
        n_others = PATCH_SIZE * float(n_near + counts.sum() - counts[used].sum())
        return Survey(cells, len(counts), used, PATCH_SIZE * counts[used], bounds[used], n_others)

    def likely_orders(self, k: complex, bounds: Floats) -> Floats:
        """Estimate the terms in each variable, (C, 3), from how far the phase at an edge turns."""
        half, (near, far) = complex(self.face.halves[0]), bounds[:, 0].T
        x, y, _ = places(np.ones(1), bounds[:, 1, :, None], bounds[:, 2, None])
        turns = [
            (1 / near - 1 / far) / 2,
            half.real * np.ptp(x[..., 0], axis=1) + half.imag * np.ptp(y[..., 1], axis=1),
            half.imag * np.ptp(y[:, 0], axis=1),
        ]
        growths = abs(k) / 2 * np.transpose(turns)[..., None] * np.sinh(_DEPTHS)
        return np.ceil(((growths - math.log(self.job.share)) / _DEPTHS).min(axis=2) - 0.5)

    def _may_touch(self, bounds: Floats) -> Flags:
        """Flag the cells that come close to an oblong face, which would be fitted in vain."""
        half, near = complex(self.face.halves[0]), bounds[:, 0, :1]
        x, y, z = places(near, bounds[:, 1], bounds[:, 2, 1:])
        is_over = (x < _CLEARANCE * half.real) & (y < _CLEARANCE * half.imag)
        return np.asarray((is_over & (z < 0.2 * near)).any(axis=1))

    def _cells(self, k: complex) -> Cells:
        half = complex(self.face.halves[0])
        is_round = bool(self.face.round[0]) and half.real == half.imag
        least = min(half.real, half.imag)
        nearest = _CLEARANCE * least
        flat = math.sqrt(self.job.share / 32) / (abs(k) + 4 / least)
        is_level = is_round or (np.abs(self.boxes[:, 1]) + self.boxes[:, 4]).max() <= flat
        # A fit in three variables costs more, so its cells are twice as wide each way.
        per_side = abs(k) / (_SECTOR if is_level else 2 * _SECTOR)
        sectors = [min(math.ceil(per_side * x), _MOST_SECTORS) for x in (half.real, half.imag)]
        n_octaves = 2 * math.log2(max(self.farthest / nearest, 1)) + 2
        return Cells(
            is_round,
            self.sources.one_sided,
            51 if is_level else 52,  # two shells to an octave of R², or one
            min(math.ceil(n_octaves * (2 if is_level else 1)), _MOST_SHELLS),
            (sectors[0], 1 if is_level else sectors[1]),
            nearest,
            flat,
            k.real,
        )


def places(ranges: Floats, s: Floats, t: Floats) -> tuple[Floats, Floats, Floats]:
    """Give x, y and z."""
    s, t = np.minimum(np.maximum(s, 0), 1), np.minimum(np.maximum(t, 0), 1)
    return ranges * np.sqrt(s), ranges * np.sqrt((1 - s) * t), ranges * np.sqrt((1 - s) * (1 - t))
