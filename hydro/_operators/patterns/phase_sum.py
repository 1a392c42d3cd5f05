"""The sum of exp(+jk u·r) over elements, by whichever way is quickest."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hydro_core import phase_matrix, phase_sum

from ..._basics.accuracy import warn_accuracy
from ..._basics.geometry import spread_sample
from ..._basics.types import Complexes, Floats
from .. import costs
from ..choice import Candidate, Plan, Request, quickest, ranked, record
from ..linear_map import FieldMap
from ..structure.point_set import PointSet
from . import azimuthal, separable, transform
from .summation import Summation, SumPlan, Sums
from .waves import Waves

# With fewer terms than this, choosing would cost more than it could save.
_WORTH_CHOOSING = 2e5
_WORTH_PAIRING = 96  # elements
# No method does better than this for each radian of phase.
_ROUNDING = 2e-16
_CHECKED_DIRECTIONS = 16
_LONGEST_REDO = 30.0  # seconds
_WARN_ABOVE = 1e-8
# Where a shading adds up to less than this share of its sizes, the weights' rounding would show.
LEAST_STEERED_SUM = 0.01


class PhaseSum(FieldMap):
    """Entries factor[m] exp(+jk directions[m] · (points[n] - origin))."""

    def __init__(
        self,
        point_set: PointSet,
        wavenumber: float,
        directions: Floats,
        factor: complex | Complexes,
    ) -> None:
        self.point_set, self.factor, self.waves = point_set, factor, Waves(directions, wavenumber)
        self.shape = (len(directions), len(point_set.points))

    def radiate(self, weights: Complexes, request: Request) -> Complexes:
        job = Summation(self.point_set, self.waves, weights, request)
        if request.method == "auto" and self.shape[0] * weights.size < _WORTH_CHOOSING:
            record("pattern", "direct")
            sums, error = _direct(job)
        else:
            sums, error = summed(job)
        sums *= self.factor
        if error:
            self._redo_cancelled(job, sums, error)
        return sums

    def excess_errors(self, job: Summation, sums: Sums) -> Floats:
        """Give each beam's error over its peak where that is more than was asked, and else 0.

        The sums already hold the factor. The job's waves are its own, for each beam in turn if
        they share one row of weights.
        """
        (point_set, waves, weights, request), (fields, error) = job, sums
        allowed = max(request.tolerance, _ROUNDING * self.waves.wavenumber * point_set.radius)
        sizes, largest = np.abs(weights), np.abs(self.factor).max()
        totals = sizes.sum(axis=1)
        worst, peaks = error * largest * totals / 2, _largest_parts(fields)
        if request.levels is not None and np.any(worst > allowed * peaks):
            peaks = np.maximum(peaks, request.levels())
        if np.all(worst <= allowed * peaks):
            return np.zeros(len(fields))
        # Errors add at random, unless the weights hide a strong lobe; a few exact sums show that.
        picks = spread_sample(self.shape[0], _CHECKED_DIRECTIONS)
        vectors = waves.vectors.reshape(-1, self.shape[0], 3)[:, picks].reshape(-1, 3)
        exact = phase_sum(point_set.points, weights, vectors, waves.wavenumber, point_set.origin)
        exact = exact.reshape(len(fields), -1) * np.broadcast_to(self.factor, self.shape[:1])[picks]
        spread = np.linalg.norm(sizes / np.maximum(totals, np.finfo(float).tiny)[:, None], axis=1)
        errors = np.maximum(2 * worst * spread, 3 * np.abs(fields[:, picks] - exact).max(axis=1))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(errors <= allowed * peaks, 0, errors / peaks)

    def _redo_cancelled(self, job: Summation, fields: Complexes, error: float) -> None:
        """Sum directly the beams whose peak is too far under their weights for the quick way."""
        excess = self.excess_errors(job, Sums(fields, error))
        if not (rough := excess != 0).any():
            return
        direct = _by_terms(job._replace(weights=job.weights[rough]))
        if direct.seconds < _LONGEST_REDO:
            record("pattern", "direct", f"again for {rough.sum()} beams whose weights cancel")
            fields[rough] = direct.run().values * self.factor
        elif not excess.max() <= _WARN_ABOVE:
            warn_accuracy(
                "the weights cancel so far that the quick sum has lost its digits: "
                'method="direct" keeps them, but takes minutes'
            )

    def apply_paired(self, weights: Complexes) -> Complexes:
        point_set, waves = self.point_set, self.waves
        sums = phase_sum(
            point_set.points, weights, waves.vectors, waves.wavenumber, point_set.origin, True
        )
        return (sums.ravel() * self.factor).reshape(sums.shape)

    def apply_squared(self, powers: Floats) -> Floats:
        return np.outer(powers.sum(axis=1), np.abs(self.factor) ** 2 * np.ones(self.shape[0]))

    def apply_transposed(self, values: Complexes) -> Complexes:
        """Directions and points change places."""
        waves, offsets = self.waves, self.point_set.offsets.T
        return phase_sum(waves.vectors, values * self.factor, offsets, waves.wavenumber)

    def point_sources(self, positions: Floats) -> "PhaseSum | None":
        return self if np.ndim(self.factor) == 0 and self.point_set.holds(positions) else None

    def steered_sizes(self, positions: Floats, shading: Complexes) -> Floats | None:
        if not self.point_set.holds(positions):
            return None
        total = abs(shading.sum())
        if total < LEAST_STEERED_SUM * np.abs(shading).sum():
            return None
        return np.abs(self.factor) * np.full(self.shape[0], total)

    def matrix(self) -> Complexes:
        self._require_room()
        point_set, waves = self.point_set, self.waves
        terms = phase_matrix(point_set.points, waves.vectors, waves.wavenumber, point_set.origin)
        terms *= np.reshape(self.factor, (-1, 1))
        return terms


def summed(job: Summation) -> Sums:
    if not job.waves.count:
        return _direct(job)
    return quickest("pattern", _candidates(job), job.request.method).run()


def seconds_for(job: Summation) -> float:
    return next(ranked(_candidates(job), job.request.method))[1].seconds


def _candidates(job: Summation) -> list[Candidate[Callable[[], Sums]]]:
    least_direct = _direct_seconds(job, job.waves.count / 2)
    return [
        Candidate("direct", least_direct, partial(_by_terms, job)),
        Candidate("lattice", separable.least_by_lines(job), partial(separable.by_lines, job)),
        Candidate("lattice", separable.least_by_product(job), partial(separable.by_product, job)),
        Candidate("modes", azimuthal.least_by_rings(job), partial(azimuthal.by_rings, job)),
        Candidate("nufft", transform.least_by_transform(job), partial(transform.by_transform, job)),
    ]


def _pairs_up(job: Summation) -> bool:
    return job.weights.size >= _WORTH_PAIRING and job.waves.count > 64


def _direct_seconds(job: Summation, n_lanes: float) -> float:
    n_terms, n_beams = n_lanes * len(job.point_set), len(job.weights)
    outputs = 5 * costs.PASS * job.waves.count * n_beams
    return costs.phasors(n_terms) + costs.multiply_adds(4.5 * n_terms * n_beams) + outputs


def _by_terms(job: Summation) -> SumPlan:
    n_lanes = job.waves.n_lanes if _pairs_up(job) else job.waves.count
    return Plan(_direct_seconds(job, n_lanes), 0, partial(_direct, job))


def _direct(job: Summation) -> Sums:
    point_set, waves, weights, _ = job
    pairs = waves.pairs if _pairs_up(job) else None
    k = waves.wavenumber
    return Sums(
        phase_sum(point_set.points, weights, waves.vectors, k, point_set.origin, False, pairs), 0
    )


def _largest_parts(rows: Complexes) -> Floats:
    parts = np.ascontiguousarray(rows).view(float)
    return np.maximum(parts.max(axis=1), -parts.min(axis=1))
