"""Phase sums by finufft's non-uniform FFT, in as few dimensions as the array has."""

import importlib
import math
from functools import cache
from types import ModuleType

import numpy as np

from hydro_core import label_keys, shift_origin

from ..._basics.types import Floats, Indices
from ..choice import Unsuited, Way
from .summation import Summation, Sums, SumWay

# The largest error over many directions is about five times finufft's `eps`.
_MARGIN, _PEAK_TO_EPS = 4, 5
# Its rounding, for each radian of the widest phase.
_ROUNDING = 8e-17
_FINEST, _COARSEST = 1e-14, 1e-3
_PER_POINT, _PER_DIRECTION = 3e-8, 1.2e-7


@cache
def _finufft() -> ModuleType | None:
    """Versions before 2.6 have other options and limits, and count as missing."""
    try:
        module = importlib.import_module("finufft")
    except (ImportError, OSError):
        return None
    return module if tuple(map(int, module.__version__.split(".")[:2])) >= (2, 6) else None


def least_by_transform(job: Summation) -> float:
    points = len(job.cloud) + job.waves.count
    return job.cloud.box_seconds + 5e-4 + points * 4e-8 * (1 + len(job.weights))


def by_transform(job: Summation) -> SumWay:
    if (finufft := _finufft()) is None:
        raise Unsuited('finufft 2.6 or later is missing: pip install "finufft>=2.6"')
    cloud, waves, weights, request = job
    box, k = cloud.box, waves.wavenumber
    dimension = max(1, cloud.dimension(k, request.tolerance))
    axes = box.axes[:dimension]
    eps = min(max(request.tolerance / _MARGIN, _FINEST), _COARSEST)

    width, upsampling = 1.5 - math.log10(eps), 2 if eps < 1e-9 else 1.3
    spans = k * box.halves[:dimension] * waves.half_spans(axes)
    coarse = math.prod(np.maximum(2 * upsampling * spans / np.pi + width + 1, 2 * width))
    fine = coarse * upsampling**dimension
    per_point = 3.5e-8 + (1e-9, 6e-10, 3e-10)[dimension - 1] * width**dimension
    per_beam = (len(cloud) + 0.8 * waves.count) * per_point + fine * (
        6e-9 if fine < 2e6 else 1.1e-8
    )
    set_up = 8e-4 + _PER_POINT * len(cloud) + _PER_DIRECTION * waves.count
    n_bytes = 16 * (coarse + fine) + 100 * (len(cloud) + waves.count)

    def run() -> Sums:
        # finufft crashes on NaN, and checks nothing.
        if not (np.isfinite(weights).all() and np.isfinite(spans).all()):
            raise ValueError("weights, positions and directions must be finite")
        targets, copies = _distinct_columns(axes @ waves.vectors.T * k)
        # Its own threads would change the bits, and hang a forked child.
        plan = finufft.Plan(
            3, dimension, eps=eps, isign=1, nthreads=1, allow_tol_too_small=1, showwarn=0
        )
        plan.setpts(*box.coordinates[:dimension], *[None] * (3 - dimension), *targets)
        sums = np.empty((len(weights), waves.count), dtype=complex)
        for beam, row in enumerate(weights):
            sums[beam] = plan.execute(np.ascontiguousarray(row))[copies]
        shift_origin(sums, waves.vectors, k, box.centre)
        dropped = k * box.halves[dimension:].sum()
        return Sums(sums, _PEAK_TO_EPS * (eps + _ROUNDING * spans.max()) + dropped)

    return Way(set_up + len(weights) * per_beam, n_bytes, run, f"{dimension}-D, eps {eps:.0e}")


def _distinct_columns(targets: Floats) -> tuple[Floats, Indices | slice]:
    """Directions that are mirror images in a flat array's plane are one target."""
    if len(targets) < 3:
        bits = targets.view(np.int64)
        picks, copies = label_keys(bits[0] * 1_000_003 + (bits[-1] ^ (bits[-1] >> 31)))
        if len(picks) < len(copies):
            kept = targets.take(picks, axis=1)
            if np.array_equal(kept.take(copies, axis=1), targets):
                return kept, copies
    return targets, slice(None)
