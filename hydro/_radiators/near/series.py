"""Like pistons in any pose, summed by polynomials that fit one piston's field.

With the wave exp(-jkR)/R taken out, that field is smooth in 1/R and in two squared sines.
"""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hydro_core._fits import CLUSTER_SIZE, FIT, PATCH_SIZE, series_sums

from ..._basics.accuracy import EPSILON
from ..._basics.progress import steps
from ..._basics.stacks import chunks, rescaled
from ..._basics.types import Complexes, Floats, Indices
from ..._operators import costs
from ..._operators.choice import FINEST, Candidate, Plan
from .cells import Scene, places
from .job import Job, Run, some_of
from .polynomials import Boxes, Polynomials, fitted
from .sources import Pistons

_PLANNING, _SORTING, _CALL = 1.2e-3, 3e-8, 1e-4  # seconds: once, for a point, for a cluster
_SAMPLE = 1e-7  # seconds for a value that is fitted, besides two pairs' worth to evaluate it
# Multiply-adds in double precision for a pair, and for each term of its polynomial.
_WAVE, _TERM = 45, 2.0
_KEPT = 0.5  # of the terms up to the highest orders
_SINGLE_WAVE, _SINGLE = 2e-6, 2e-7  # the error of a phasor, and of each radian of its phase
_MOST_FLAGS = 2**22


def by_series(job: Job, direct_seconds: float, *, is_asked_for: bool) -> Candidate[Run]:
    """A band is costed by its top. Unless it `is_asked_for`, a series fits only cells that pay."""
    count, top = len(job.wavenumbers), int(job.wavenumbers.real.argmax())
    pair_seconds = direct_seconds / (count * job.n_pairs)

    def surveyed() -> Candidate[Run]:
        scene = Scene(job)

        def at(index: int) -> _Series:
            return _Series(scene, complex(job.wavenumbers[index]), pair_seconds, is_asked_for)

        def plan() -> Plan[Run]:
            finest.fit()
            seconds = finest.seconds + (count - 1) * (_PLANNING + finest.likely_seconds)
            return Plan(seconds, 56.0 * len(job.points), run, str(finest), "ask for fewer points")

        def run(weights: Complexes) -> Complexes:
            fields = np.empty((count, job.n_sets, len(job.points)), dtype=complex)
            for index in steps(range(count), "frequencies"):
                (finest if index == top else at(index).fit()).sum(weights[index], fields[index])
            return fields

        finest = at(top)
        return Candidate("series", count * (_PLANNING + finest.likely_seconds), plan)

    sums = job.n_pairs * _pair_seconds(6, job.n_sets, job.share > 3 * _SINGLE_WAVE)
    once = _SORTING * len(job.points) + job.survey_seconds
    return Candidate("series", count * (_PLANNING + sums) + once, surveyed)


def _pair_seconds(n_terms: Any, n_sets: int, is_single: bool) -> Any:
    return costs.multiply_adds((_WAVE + _TERM * n_terms + 4 * n_sets) / (1 + is_single))


class _Series:
    """The fits at one wavenumber. What has none is summed pair by pair, in `pair_seconds` each."""

    def __init__(
        self, scene: Scene, wavenumber: complex, pair_seconds: float, is_asked_for: bool
    ) -> None:
        self._scene, self._wavenumber, self._k = scene, wavenumber, wavenumber * scene.unit
        self._survey, self._direct = scene.survey(self._k), pair_seconds
        self._is_single = self._single_error() <= scene.job.share / 3
        self._orders = self._first_orders()
        orders = scene.likely_orders(self._k, self._survey.bounds)
        n_terms = _KEPT * np.where(self._orders > 1, orders, 1).prod(axis=1)
        # A cell whose first nodes are too few is sampled again, with nearly twice as many.
        n_samples = np.where((orders + 2 > self._orders) & (self._orders > 1), 2, 1).prod(axis=1)
        n_samples = np.maximum(n_samples * self._orders.prod(), 2 * n_terms / _KEPT)
        sample_seconds = _SAMPLE + 2 * pair_seconds
        savings = self._survey.n_pairs * (pair_seconds - self._fitted_seconds(n_terms))
        pays = n_samples * sample_seconds < savings
        self._most_samples = (
            4 * self._survey.n_pairs if is_asked_for else pays * savings / sample_seconds
        )
        self.likely_seconds = self._seconds(pays * n_terms) + pays @ n_samples * sample_seconds

    def fit(self) -> Self:
        boxes, rounding = self._boxes(), _SINGLE / 2 if self._is_single else EPSILON
        self._fits = np.zeros(self._survey.n_cells, dtype=FIT)
        self._n_terms = np.zeros(len(boxes.bounds))
        self._lengths, terms = np.empty(0, dtype=np.intc), np.empty(0, dtype=complex)
        for some in fitted(self._smooth_part, boxes, self._orders, rounding):
            fits, lengths, own = _packed(some, boxes.bounds[some.boxes])
            fits["first_row"] += len(self._lengths)
            fits["first_term"] += len(terms)
            self._fits[self._survey.used[some.boxes]] = fits
            self._n_terms[some.boxes] = some.kept.sum(axis=(1, 2, 3))
            self._lengths, terms = np.append(self._lengths, lengths), np.append(terms, own)
        units, scales = rescaled(np.append(terms, 0)[None])
        self._terms = units[0, :-1].astype(np.complex64 if self._is_single else complex)
        self._scale = float(scales[0]) * self._scene.unit
        self.seconds = self._seconds(self._n_terms)
        return self

    def __str__(self) -> str:
        n_pairs = self._survey.n_pairs[self._n_terms > 0].sum()
        mean_terms = self._n_terms @ self._survey.n_pairs / max(n_pairs, 1)
        precision = "single" if self._is_single else "double"
        return f"{np.count_nonzero(self._n_terms)} fits of {mean_terms:.0f} terms, in {precision}"

    def sum(self, weights: Complexes, out: Complexes) -> None:
        """Write the sums of weights (B, N) to `out`, (B, M)."""
        scene, job = self._scene, self._scene.job
        filled = np.zeros((len(weights), CLUSTER_SIZE * len(scene.clusters)), dtype=complex)
        filled[:, : weights.shape[1]] = weights[:, scene.source_order]
        units, scales = rescaled(filled)
        fits, left_out = (self._fits, self._lengths, self._terms), []
        for some in chunks(len(scene.boxes), _MOST_FLAGS // len(scene.clusters)):
            order = scene.order[PATCH_SIZE * some.start : PATCH_SIZE * some.stop]
            layout = self._survey.cells, scene.boxes[some], scene.clusters
            left = series_sums(*layout, *fits, scene.points, order, units, out)
            left_out += [
                (cluster, some.start + np.flatnonzero(left[cluster]))
                for cluster in np.flatnonzero(left.any(axis=1))
            ]
        out *= self._scale * scales[:, None]
        wavenumbers = np.array([self._wavenumber])
        for cluster, own in left_out:
            listed = (PATCH_SIZE * own[:, None] + np.arange(PATCH_SIZE)).ravel()
            points = scene.order[listed[listed < len(scene.order)]]
            picks = scene.source_order[CLUSTER_SIZE * cluster : CLUSTER_SIZE * (cluster + 1)]
            out[:, points] += some_of(scene.sources, picks).fields(
                job.points[points], wavenumbers, weights[None, :, picks], job.share
            )[0]

    def _fitted_seconds(self, n_terms: Floats) -> Floats:
        return np.asarray(_pair_seconds(n_terms, self._scene.job.n_sets, self._is_single))

    def _seconds(self, n_terms: Floats) -> float:
        """Estimate a sum with so many terms in each cell, or 0 where it has no fit."""
        n_pairs, has_fit = self._survey.n_pairs, n_terms > 0
        # If one source has no fit, its whole cluster is summed directly.
        n_left = 2 * (self._survey.n_others + float(n_pairs[~has_fit].sum()))
        n_left = min(n_left, self._scene.job.n_pairs)
        left = n_left * self._direct + _CALL * min(len(self._scene.clusters), n_left)
        return float(n_pairs @ (has_fit * self._fitted_seconds(n_terms)) + left)

    def _single_error(self) -> float:
        k, scene = abs(self._k), self._scene
        if -self._k.imag * scene.farthest > 20:  # the faintest would underflow single precision
            return math.inf
        radians = k * (scene.boxes[:, 6].max() + 1) + self._survey.cells.is_round * k * k / 8
        return _SINGLE_WAVE + _SINGLE * float(radians)

    def _boxes(self) -> Boxes:
        """Hold each fit to half the share of the least size that `pair_sizes` has in its cell."""
        k, bounds = self._k, self._survey.bounds
        near, far = bounds[:, 0].T
        sizes = np.minimum(near / abs(k), self._scene.face.areas[0] / (2 * np.pi))
        allowed = self._scene.job.share / 2 * sizes * np.exp(k.imag * np.maximum(far - 1, 0))
        inverted = np.concatenate([1 / bounds[:, :1, ::-1], bounds[:, 1:]], axis=1)
        return Boxes(inverted, allowed, EPSILON * (abs(k) * far + 16) / 2, self._most_samples)

    def _first_orders(self) -> Indices:
        """Give the nodes to start from: one for a sine that hardly changes in any cell."""
        share, widths = self._scene.job.share, np.ptp(self._survey.bounds[:, 1:], axis=2)
        changes = widths.max(axis=0, initial=0) * (2 + abs(self._k)) ** 2
        return np.where([True, *(changes > share / 32)], 4 + round(-0.8 * math.log10(share)), 1)

    def _smooth_part(self, grids: Sequence[Sequence[Floats]]) -> list[Complexes]:
        """Give the field times R exp(+jkR), with k's real part, on each grid of u, s and t."""
        shapes = [np.broadcast(*grid).shape for grid in grids]
        ends = np.cumsum([0, *map(math.prod, shapes)]).tolist()
        spans, points = list(map(slice, ends, ends[1:])), np.empty((ends[-1], 3))
        for (u, s, t), shape, span in zip(grids, shapes, spans, strict=True):
            for axis, values in enumerate(places(1 / u, s, t)):
                points[span].reshape(*shape, 3)[..., axis] = values
        alone = Pistons(self._scene.face, np.zeros((1, 3)), np.eye(3)[None])
        share = max(self._scene.job.share / 20, FINEST)
        fields = alone.matrix(points, np.array([self._k]), share).ravel()
        return [
            fields[span].reshape(shape) * (np.exp(1j * self._k.real * (1 / u)) / u)
            for (u, _, _), shape, span in zip(grids, shapes, spans, strict=True)
        ]


def _packed(
    polynomials: Polynomials, bounds: Floats
) -> tuple[NDArray[np.void], NDArray[np.intc], Complexes]:
    """Give the fits, their rows' lengths and their terms, as `hydro_fit` describes them."""
    powers, kept = np.flip(polynomials.powers, (1, 2, 3)), np.flip(polynomials.kept, (1, 2, 3))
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
