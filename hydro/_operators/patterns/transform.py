"""Phase sums by finufft's non-uniform FFT, in as few dimensions as the array has."""

import importlib
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from types import ModuleType

import numpy as np
from scipy.fft import next_fast_len

from hydro_core import shift_origin

from ..._basics.extras import install_command
from ..._basics.memory import TooLargeError
from ..._basics.types import Floats
from ..choice import Candidate, Plan, Unsuited
from .summation import Summation, SumPlan, Sums

# Over many directions finufft's largest error reaches ten times `eps`, of the peak or of the
# weights' norm, and a little less at 1e-13, where its kernel is at its widest.
_PEAK_TO_EPS, _WIDEST_AT = 10, 1e-13
# Its rounding, for each radian of the widest phase.
_ROUNDING = 4e-16
_FINEST, _COARSEST = 1e-14, 1e-3
_PER_POINT, _PER_DIRECTION, _PER_COPY = 3e-8, 1.2e-7, 1e-8
# finufft 2.6 picks its own upsampling. This is the least that it takes for so many digits.
_DIGITS, _LEAST_UPSAMPLING = (10, 12, 13, 14), (1.32, 1.5, 1.64, 1.83)
# Where points are dense it takes more, to narrow its kernel: up to so many bytes for each point.
_MOST_UPSAMPLING, _DENSE_BYTES = 2.5, (0, 50, 300)
# finufft's own threads would change the bits, and hang a forked child.
OPTIONS = {"isign": 1, "nthreads": 1, "allow_tol_too_small": 1, "showwarn": 0}


@cache
def _finufft() -> ModuleType | None:
    """Versions before 2.6 have other options and limits, and count as missing."""
    try:
        module = importlib.import_module("finufft")
    except (ImportError, OSError):
        return None
    return module if tuple(map(int, module.__version__.split(".")[:2])) >= (2, 6) else None


def require_finufft() -> ModuleType:
    if (finufft := _finufft()) is None:
        raise Unsuited(f"finufft 2.6 or later is missing (run: {install_command('finufft>=2.6')})")
    return finufft


def eps_for(tolerance: float) -> float:
    """Give the `eps` at which finufft's largest error is within the tolerance."""
    eps = tolerance / _PEAK_TO_EPS
    return min(max(eps / 2, min(eps, _WIDEST_AT), _FINEST), _COARSEST)


def least_by_transform(job: Summation) -> float:
    n_beams = len(job.weights)
    points, copies = (
        6e-8 * len(job.point_set) * n_beams,
        job.waves.count * (2.5e-8 + _PER_COPY * n_beams),
    )
    return job.point_set.box_seconds + 8e-4 + points + copies


def by_transform(job: Summation) -> Candidate[Callable[[], Sums]]:
    """Only a line sees many directions as one, so for others the least cost is higher."""
    finufft = require_finufft()
    dimension = max(1, job.point_set.dimension(job.waves.wavenumber, job.request.tolerance))
    per_target = _PER_DIRECTION + 4e-8 * len(job.weights)
    least = least_by_transform(job) + (dimension - 1) / 2 * job.waves.count * per_target
    return Candidate("nufft", least, partial(_planned, job, finufft, dimension))


def _planned(job: Summation, finufft: ModuleType, dimension: int) -> SumPlan:
    box, k = job.point_set.box, job.waves.wavenumber
    thick = max(dimension, int((box.halves > job.point_set.slack(k, job.request.tolerance)).sum()))
    point_set, waves, weights, request = job.with_slopes(box.coordinates[dimension:thick])
    n_targets, half_spans, targets, copies = waves.along(box.axes[:dimension])
    eps = eps_for(request.tolerance)

    width, upsampling = 1 - math.log10(eps), 2 if eps < 1e-9 else 1.3
    spans = box.halves[:dimension] * half_spans
    coarse = math.prod(np.maximum(2 * upsampling * spans / np.pi + width + 1, 2 * width))
    fine = coarse * upsampling**dimension
    per_point = 3.5e-8 + (1e-9, 6e-10, 3e-10)[dimension - 1] * width**dimension
    per_beam = (len(point_set) + 0.8 * n_targets) * per_point + fine * (
        6e-9 if fine < 2e6 else 1.1e-8
    )
    per_beam += 1e-4 + _PER_COPY * waves.count
    set_up = 8e-4 + _PER_POINT * len(point_set) + _PER_DIRECTION * n_targets
    n_bytes = _grid_bytes(spans, eps, len(point_set) + n_targets) + 100 * (
        len(point_set) + waves.count
    )

    def run() -> Sums:
        # finufft crashes on NaN, and checks nothing.
        if not (np.isfinite(weights).all() and np.isfinite(spans).all()):
            raise ValueError("weights, positions and directions must be finite")
        plan = finufft.Plan(3, dimension, eps=eps, **OPTIONS)
        sums = np.empty((len(weights), waves.count), dtype=complex)
        with refusing_for_memory():
            plan.setpts(*box.coordinates[:dimension], *[None] * (3 - dimension), *targets)
            for beam, row in enumerate(weights):
                sums[beam] = plan.execute(np.ascontiguousarray(row))[copies]
        sums = job.corrected(sums, box.axes[dimension:thick])
        shift_origin(sums, waves.vectors, k, box.centre)
        dropped = k * box.halves[thick:].sum() + (k * box.halves[dimension:thick].sum()) ** 2
        return Sums(sums, _PEAK_TO_EPS * eps + _ROUNDING * spans.max() + dropped)

    return Plan(set_up + len(weights) * per_beam, n_bytes, run, f"{dimension}-D, eps {eps:.0e}")


def _grid_bytes(spans: Floats, eps: float, n_points: int) -> float:
    """finufft spreads onto a grid through a copy of it, and then transforms a finer one."""
    digits = -math.log10(eps)

    def at(upsampling: float) -> float:
        width = min(16, 1.5 * digits + 2)
        sides = np.maximum(2 * upsampling * spans / np.pi + width + 1, 2 * width)
        coarse = [_grid_length(side) for side in sides]
        fine = [_grid_length(upsampling * side) for side in coarse]
        # Each axis also has tables, which count only for a line.
        return 16 * (2 * math.prod(coarse) + math.prod(fine)) + 28 * sum(fine)

    sparse = at(float(np.interp(digits, _DIGITS, _LEAST_UPSAMPLING)))
    return min(sparse + _DENSE_BYTES[len(spans) - 1] * n_points, at(_MOST_UPSAMPLING))


def _grid_length(least: float) -> float:
    """Round up to an even length with no prime factor above 5, unless no memory could hold it."""
    return 2.0 * next_fast_len(math.ceil(least / 2), real=True) if least < 1e12 else float(least)


@contextmanager
def refusing_for_memory() -> Iterator[None]:
    """Memory may be taken by others after it was counted, and finufft has one kind of error."""
    try:
        yield
    except RuntimeError as error:
        if "malloc" not in str(error):
            raise
        raise TooLargeError(
            'method "nufft" ran out of memory: loosen the tolerance, or use method="direct"'
        ) from error
