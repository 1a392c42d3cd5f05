"""Sums between sources and points, held to a share of the largest result.

Every method keeps each pair's error under a share of that pair's size. How small a share the
caller's tolerance needs depends on how far the pairs cancel, which is known only afterwards.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hydro_core import pair_matrix, pair_product

from ..._basics.stacks import rescaled
from ..._basics.types import Complexes, Flags, Floats
from ..._operators.choice import FINEST, Request
from .job import Job, free_kernel, pair_sizes, spread
from .methods import direct_sum, quickest_sum
from .sources import Sources

# Under this share, the rounding of the phases is the larger error.
FINE_ENOUGH = 1e-13
# So few pairs take less time at full accuracy than a choice and a check do.
_FEW_PAIRS, _FEW_FREE_PAIRS = 2**11, 2**20
# No method uses more than half of its share.
_UNUSED = 2
_ECHO_PEAK = 4  # the largest of many random errors, over their rms
_N_SAMPLED_PAIRS = 2**12


class SourceSum(NamedTuple):
    """The fields at M points, as a sum of signed fields at `views`: the points and their images.

    Weights are (F, B, N), for B sets at each of the wavenumbers (F,).
    """

    sources: Sources
    views: Sequence[tuple[float, Floats]]
    wavenumbers: Complexes

    def fields(self, weights: Complexes, request: Request, *, apart: bool = False) -> Complexes:
        """Sum over the sources, to shape (F, B, M).

        If the frequencies are `apart`, each is held to its own largest field.
        """
        sources, views, wavenumbers = self
        n_points, kernel = len(views[0][1]), free_kernel(sources, wavenumbers)
        if not n_points * weights.size:
            return np.zeros((*weights.shape[:2], n_points), dtype=complex)
        n_pairs = n_points * len(sources.centres) * len(wavenumbers)
        if request.method == "auto" and kernel is not None and n_pairs < _FEW_FREE_PAIRS:
            return self._total(lambda at: pair_product(kernel, at, sources.centres, weights[0]))[
                None
            ]
        if request.method == "auto" and n_pairs < _FEW_PAIRS:
            share = min(request.tolerance, FINE_ENOUGH)
            return self._total(lambda at: sources.fields(at, wavenumbers, weights, share))

        in_doubt = False

        def at_view(points: Floats, share: float) -> Complexes:
            nonlocal in_doubt
            job = Job(sources, points, wavenumbers, weights.shape[1], share)
            fields, is_held = quickest_sum(job, weights, request, alone=len(views) == 1)
            in_doubt |= not is_held
            return fields

        return _held(
            lambda share: self._total(lambda points: at_view(points, share)),
            request.tolerance,
            _incoherence(weights),
            lambda: self._coherent_sizes(weights) if in_doubt else None,
            apart=apart,
        )

    def transposed(self, values: Complexes, tolerance: float) -> Complexes:
        """Sum values (F, B, M) over the points, to shape (F, B, N)."""
        sources, _, wavenumbers = self
        if not values.size:
            return np.zeros((*values.shape[:2], len(sources.centres)), dtype=complex)
        if (kernel := free_kernel(sources, wavenumbers)) is not None:
            return self._total(lambda at: pair_product(kernel, sources.centres, at, values[0]))[
                None
            ]
        return _held(
            lambda share: self._total(
                lambda at: sources.transposed(at, wavenumbers, values, share)
            ),
            tolerance,
            _incoherence(values),
            lambda: self._received_sizes(values),
        )

    def echoes(self, weights: Complexes, strengths: Complexes, tolerance: float) -> Complexes:
        """Give `transposed` of the `fields` times strengths (F, M), where there is one view."""
        sources, ((_, points),), wavenumbers = self
        return _held(
            lambda share: sources.echoes(points, wavenumbers, weights, strengths, share),
            tolerance,
            1 / (4 * _ECHO_PEAK),
            lambda: self._echo_sizes(weights, strengths),
        )

    def matrix(self) -> Complexes:
        """Give each source's field, shape (F, M, N)."""
        sources, views, wavenumbers = self
        if not len(views[0][1]):
            return np.zeros((len(wavenumbers), 0, len(sources.centres)), dtype=complex)
        if (kernel := free_kernel(sources, wavenumbers)) is not None:
            return self._total(lambda at: pair_matrix(kernel, at, sources.centres))[None]
        return self._total(lambda at: sources.matrix(at, wavenumbers, FINE_ENOUGH))

    def seconds(self, tolerance: float) -> float:
        """Estimate the time of `fields` for one set of weights, if the points have no structure."""
        share = tolerance / math.sqrt(len(self.sources.centres))
        jobs = (Job(self.sources, points, self.wavenumbers, 1, share) for _, points in self.views)
        return sum(direct_sum(job).seconds for job in jobs if job.n_pairs)

    def _total(self, part: Callable[[Floats], Complexes]) -> Complexes:
        total = part(self.views[0][1])
        for sign, points in self.views[1:]:
            total += sign * part(points)
        return total

    def _coherent_sizes(self, weights: Complexes) -> Floats:
        """Estimate the largest sum of the pairs' sizes, (F, B), from a few of the points."""
        sources, strengths = self.sources, np.abs(weights)
        count = min(max(_N_SAMPLED_PAIRS // len(sources.centres), 3), 32)
        total, middle = np.zeros(weights.shape[:2]), sources.centres.mean(axis=0)
        for _, points in self.views:
            picks = points[np.append(spread(len(points), count), _nearest(points, middle))]
            for some, k in self._octaves():
                total[some] += (strengths[some] @ pair_sizes(sources, picks, k).T).max(axis=2)
        return total

    def _received_sizes(self, values: Complexes) -> Floats:
        """The same for sums over the points, from a few of the sources."""
        sources, strengths = self.sources, np.abs(values)
        total, picks = np.zeros(values.shape[:2]), spread(len(sources.centres), 3)
        for _, points in self.views:
            for some, k in self._octaves():
                total[some] += (strengths[some] @ pair_sizes(sources, points, k, picks)).max(axis=2)
        return total

    def _echo_sizes(self, weights: Complexes, strengths: Complexes) -> Floats:
        """The same for echoes. The errors of so many paths add up as random ones do."""
        total, picks = np.zeros(weights.shape[:2]), spread(len(self.sources.centres), 3)
        for some, k in self._octaves():
            sizes = pair_sizes(self.sources, self.views[0][1], k, picks).mean(axis=1)
            total[some] = _norms(weights[some]) * _norms(strengths[some] * sizes**2)[:, None]
        return _ECHO_PEAK * total

    def _octaves(self) -> Iterator[tuple[Flags, complex]]:
        """Yield the frequencies of each octave, with the k at which their pairs are largest."""
        octaves = np.frexp(self.wavenumbers.real)[1]
        for octave in set(octaves.tolist()):
            own = self.wavenumbers[octaves == octave]
            yield octaves == octave, complex(own.real.min(), own.imag.max())


def _held(
    run: Callable[[float], Complexes],
    tolerance: float,
    guess: float,
    sizes: Callable[[], Floats | None],
    *,
    apart: bool = False,
) -> Complexes:
    """Run with ever smaller shares, until each set's error is within the tolerance.

    `sizes` gives the errors (F, B) for a share of 1, or None if the results need no check. `guess`
    is the least ratio of a set's largest result to that size which is to be expected.
    """
    share = max(tolerance * guess, min(tolerance, FINE_ENOUGH))
    results = run(share)
    if share <= FINE_ENOUGH or (errors := sizes()) is None:
        return results
    while share > FINE_ENOUGH:
        largest = _largest(results)
        largest = largest if apart else np.broadcast_to(largest.max(axis=0), errors.shape)
        left = (largest[errors > 0] / errors[errors > 0]).min(initial=math.inf)
        if not share > _UNUSED * tolerance * left:
            break
        # A result that is mostly error says only that the truth is smaller still.
        share = max(tolerance * left * (1 if left > share else tolerance), FINEST)
        del results
        results = run(share)
    return results


def _largest(results: Complexes) -> Floats:
    """Give the largest real or imaginary parts, (F, B), which takes no square roots."""
    parts = np.ascontiguousarray(results).view(float)
    return np.maximum(parts.max(axis=2), -parts.min(axis=2))


def _norms(rows: Complexes) -> Floats:
    units, scales = rescaled(np.ascontiguousarray(rows, dtype=complex))
    return np.asarray(np.linalg.norm(units, axis=-1) * scales)


def _nearest(points: Floats, place: Floats) -> int:
    return int(np.argmin(sum((points[:, axis] - place[axis]) ** 2 for axis in range(3))))


def _incoherence(weights: Complexes) -> float:
    """Give the least ratio of a sum with random phases to one with equal phases."""
    sizes = np.abs(weights)
    totals = sizes.sum(axis=2, keepdims=True)
    shares = np.divide(sizes, totals, out=np.ones_like(sizes), where=totals > 0)
    return min(math.sqrt(np.vecdot(shares, shares).min()), 1)
