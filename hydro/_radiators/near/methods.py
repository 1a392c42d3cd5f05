"""The ways to sum sources at many points, and the choice among them."""

from functools import partial

import numpy as np

from hydro_core import pair_product

from ..._basics.types import Complexes
from ..._operators.choice import Candidate, Plan, Request, ranked, record
from ..._operators.grid.product import GridProduct, PairSets, work_for
from .convolution import by_convolution
from .interpolation import by_interpolation
from .job import Job, Run, free_kernel
from .series import by_series
from .sources import Points
from .tightening import FINE_ENOUGH


def quickest_sum(
    job: Job, weights: Complexes, request: Request, *, alone: bool
) -> tuple[Complexes, bool]:
    """Give the fields, and whether they are known to keep the tolerance whatever cancels.

    A sum is `alone` if nothing will be added to it.
    """
    tolerance = request.tolerance if alone else job.share
    direct = direct_sum(job)
    candidates = _sums(job, direct, Request(request.method, tolerance))
    candidates.append(by_interpolation(job, direct.seconds, lambda own: _quickest(own, own.share)))
    if job.share < FINE_ENOUGH and request.method == "auto":
        candidates = [one for one in candidates if one.method not in ("series", "interpolation")]
    method, plan = next(ranked(candidates, request.method))
    is_exact = method == "direct" and free_kernel(job.sources, job.wavenumbers) is not None
    if not is_exact or request.method != "auto":
        record("product", method, plan.detail)
    return plan.run(weights), is_exact or (method == "grid" and alone)


def _quickest(job: Job, tolerance: float) -> Plan[Run]:
    return next(ranked(_sums(job, direct_sum(job), Request(tolerance=tolerance)), "auto"))[1]


def _sums(job: Job, direct: Plan[Run], request: Request) -> list[Candidate[Run]]:
    """List the methods that sum at the points themselves. Only a grid reads the tolerance."""
    found = [
        Candidate("direct", direct.seconds, lambda: direct),
        by_convolution(job, direct.seconds),
    ]
    if not isinstance(job.sources, Points):
        found.append(by_series(job, direct.seconds, is_asked_for=request.method == "series"))
    elif not job.wavenumbers.imag.any():
        found.append(_on_grid(job, request.tolerance))
    return found


def direct_sum(job: Job) -> Plan[Run]:
    sources, points, wavenumbers, n_sets, share = job
    if (kernel := free_kernel(sources, wavenumbers)) is not None:
        return Plan(
            PairSets(kernel, points, [(1, sources.centres)]).seconds(n_sets),
            0,
            lambda weights: pair_product(kernel, points, sources.centres, weights[0])[None],
        )
    seconds = sources.seconds(points, wavenumbers, share) + job.weighing_seconds(n_sets - 1)
    return Plan(seconds, 0, partial(sources.fields, points, wavenumbers, tolerance=share))


def _on_grid(job: Job, tolerance: float) -> Candidate[Run]:
    """A grid checks its own sums. A band is costed by its top, and chooses anew at each step."""
    work, count = work_for(tolerance, job.n_sets), len(job.wavenumbers)
    top = int(job.wavenumbers.real.argmax())

    def pairs(index: int) -> PairSets:
        kernel = free_kernel(job.sources, job.wavenumbers[index, None])
        assert kernel is not None
        return PairSets(kernel, job.points, [(1, job.sources.centres)])

    def plan() -> Plan[Run]:
        finest = GridProduct(pairs(top), work).plan(tolerance)

        def run(weights: Complexes) -> Complexes:
            if count == 1:
                return finest.run(weights[0])[None]
            fields = np.empty((count, job.n_sets, len(job.points)), dtype=complex)
            for index, rows in enumerate(weights):
                own = job._replace(wavenumbers=job.wavenumbers[index, None])
                fields[index] = _quickest(own, tolerance).run(rows[None])
            return fields

        return Plan(count * finest.seconds, finest.n_bytes, run, finest.detail, finest.hint)

    return Candidate("grid", count * pairs(top).least_grid_seconds(work), plan)
