"""The sum of exp(+jk u·r) over elements, by whichever way is quickest."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hydro_core import phase_matrix, phase_sum

from ..._basics.accuracy import warn_accuracy
from ..._basics.types import Complexes, Floats
from .. import costs
from ..choice import Option, Request, Way, quickest, ranked, record
from ..linear_map import FieldMap
from ..structure.cloud import Cloud
from . import azimuthal, separable, transform
from .summation import Summation, Sums, SumWay
from .waves import Waves

# With fewer terms than this, choosing would cost more than it could save.
_WORTH_CHOOSING = 2e5
_WORTH_PAIRING = 96  # elements
# No method does better than this for each radian of phase.
_ROUNDING = 2e-16
_LONGEST_REDO = 30.0  # seconds
_WARN_ABOVE = 1e-8


class PhaseSum(FieldMap):
    """Entries factor[m] exp(+jk directions[m] · (points[n] - origin))."""

    def __init__(
        self, cloud: Cloud, wavenumber: float, directions: Floats, factor: complex | Complexes
    ) -> None:
        self.cloud, self.factor, self.waves = cloud, factor, Waves(directions, wavenumber)
        self.shape = (len(directions), len(cloud.points))

    def radiate(self, weights: Complexes, request: Request) -> Complexes:
        job = Summation(self.cloud, self.waves, weights, request)
        if request.method == "auto" and self.shape[0] * weights.size < _WORTH_CHOOSING:
            record("pattern", "direct")
            sums = _direct(job).values
        else:
            sums = summed(job)
        sums *= self.factor
        return sums

    def apply_paired(self, weights: Complexes) -> Complexes:
        sums = _paired(self.cloud, weights, self.waves.vectors, self.waves.wavenumber)
        return (sums.ravel() * self.factor).reshape(sums.shape)

    def apply_squared(self, powers: Floats) -> Floats:
        return np.outer(powers.sum(axis=1), np.abs(self.factor) ** 2 * np.ones(self.shape[0]))

    def steered_sizes(self, shading: Complexes) -> Floats | None:
        total = abs(shading.sum())
        if total < 0.01 * np.abs(shading).sum():  # the rounding of the weights would show
            return None
        return np.abs(self.factor) * np.full(self.shape[0], total)

    def matrix(self) -> Complexes:
        self._require_room()
        cloud, waves = self.cloud, self.waves
        terms = phase_matrix(cloud.points, waves.vectors, waves.wavenumber, cloud.origin)
        terms *= np.reshape(self.factor, (-1, 1))
        return terms


def summed(job: Summation) -> Complexes:
    if not job.waves.count:
        return _direct(job).values
    sums, error = quickest("pattern", _options(job), job.request.method).run()
    if error:
        _redo_cancelled(job, sums, error)
    return sums


def seconds_for(job: Summation) -> float:
    return next(ranked(_options(job), job.request.method))[1].seconds


def _options(job: Summation) -> list[Option[Callable[[], Sums]]]:
    least_direct = _direct_seconds(job, job.waves.count / 2)
    return [
        Option("direct", least_direct, partial(_by_terms, job)),
        Option("lattice", separable.least_by_lines(job), partial(separable.by_lines, job)),
        Option("lattice", separable.least_by_product(job), partial(separable.by_product, job)),
        Option("modes", azimuthal.least_by_rings(job), partial(azimuthal.by_rings, job)),
        Option("nufft", transform.least_by_transform(job), partial(transform.by_transform, job)),
    ]


def _pairs_up(job: Summation) -> bool:
    return job.weights.size >= _WORTH_PAIRING and job.waves.count > 64


def _direct_seconds(job: Summation, n_lanes: float) -> float:
    n_terms, n_beams = n_lanes * len(job.cloud), len(job.weights)
    outputs = 5 * costs.PASS * job.waves.count * n_beams
    return costs.phasors(n_terms) + costs.multiply_adds(4.5 * n_terms * n_beams) + outputs


def _by_terms(job: Summation) -> SumWay:
    n_lanes = job.waves.n_lanes if _pairs_up(job) else job.waves.count
    return Way(_direct_seconds(job, n_lanes), 0, partial(_direct, job))


def _direct(job: Summation) -> Sums:
    cloud, waves, weights, _ = job
    pairs = waves.pairs if _pairs_up(job) else None
    k = waves.wavenumber
    return Sums(phase_sum(cloud.points, weights, waves.vectors, k, cloud.origin, False, pairs), 0)


def _paired(cloud: Cloud, weights: Complexes, vectors: Floats, wavenumber: float) -> Complexes:
    return phase_sum(cloud.points, weights, vectors, wavenumber, cloud.origin, paired=True)


def _redo_cancelled(job: Summation, sums: Complexes, error: float) -> None:
    """Sum directly the beams whose peak is too far under their weights for the quick way."""
    cloud, waves, weights, request = job
    allowed = max(request.tolerance, _ROUNDING * waves.wavenumber * cloud.radius)
    scales = np.maximum(_largest_parts(weights), np.finfo(float).tiny)
    errors = error * scales * np.linalg.norm(weights / scales[:, None], axis=1)
    peaks = _largest_parts(sums)
    if request.aims is not None and np.any(errors > allowed * peaks):
        aimed = _paired(cloud, weights, request.aims, waves.wavenumber)
        peaks = np.maximum(peaks, np.abs(aimed[:, 0]))
    if not (rough := ~(errors <= allowed * peaks)).any():
        return
    direct = _by_terms(job._replace(weights=weights[rough]))
    if direct.seconds < _LONGEST_REDO:
        record("pattern", "direct", f"again for {rough.sum()} beams whose weights cancel")
        sums[rough] = direct.run().values
    elif np.any(errors > max(allowed, _WARN_ABOVE) * peaks):
        warn_accuracy(
            "the weights cancel so far that the quick sum has lost its digits: "
            'method="direct" keeps them, but takes minutes'
        )


def _largest_parts(rows: Complexes) -> Floats:
    parts = np.ascontiguousarray(rows).view(float)
    return np.maximum(parts.max(axis=1), -parts.min(axis=1))
