"""Sums between sources and points, held to a share of the largest result."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from hydro_core import pair_matrix, pair_product
from hydro_core._fits import nearest_to

from ..._basics.geometry import spread_sample
from ..._basics.progress import steps
from ..._basics.types import Complexes, Flags, Floats
from ..._operators.choice import FINEST, Request
from .job import Job, free_kernel, pair_sizes
from .methods import direct_sum, quickest_sum
from .sources import Sources
from .tightening import FINE_ENOUGH, incoherence, room_left, some_waves, tightened

# So few pairs take less time at full accuracy than a choice and a check do.
_FEW_PAIRS, _FEW_FREE_PAIRS = 2**13, 2**22
_WORTH_A_PROBE = 1024  # points
_ECHO_PEAK = 4  # the largest of many random errors, over their rms
_N_SAMPLED_PAIRS = 2**12
_ROUGH, _SINGLE = 1e-4, 1e-5  # shares: of a probe, and the least that single precision keeps
_CAUTION = 4
_PROBED_TARGETS, _PROBED_WAVES, _ECHOES_WORTH_A_PROBE = 32, 4, 2**20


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
        if request.method == "auto" and n_pairs < (_FEW_FREE_PAIRS if kernel else _FEW_PAIRS):
            return self._direct(weights, FINEST)

        in_doubt = False

        def at_view(points: Floats, share: float) -> Complexes:
            nonlocal in_doubt
            job = Job(sources, points, wavenumbers, weights.shape[1], share)
            fields, is_held = quickest_sum(job, weights, request, alone=len(views) == 1)
            in_doubt |= not is_held
            return fields

        probe = cache(self._probe)
        sizes = cache(lambda: probe()._coherent_sizes(weights))
        if kernel or n_points < _WORTH_A_PROBE:
            guess = incoherence(weights)
            # In double precision a finer share costs little, and spares most second runs.
            guess /= _CAUTION if kernel is None and guess * request.tolerance < _SINGLE else 1
        else:  # the largest field is no less than the probe's, so that one run mostly does
            some = slice(None) if apart else some_waves(len(weights))
            few = probe()._replace(wavenumbers=wavenumbers[some])
            guess = 0.99 * room_left(few._direct(weights[some], _ROUGH), sizes(), apart=apart)
        return tightened(
            lambda share: self._total(lambda points: at_view(points, share)),
            request.tolerance,
            guess,
            lambda: sizes() if in_doubt else None,
            apart=apart,
        )

    def transposed(self, values: Complexes, tolerance: float) -> Complexes:
        """Sum values (F, B, M) over the points, to shape (F, B, N)."""
        sources, _, wavenumbers = self
        if not values.size:
            return np.zeros((*values.shape[:2], len(sources.centres)), dtype=complex)
        if (kernel := free_kernel(sources, wavenumbers)) is not None:
            sums = self._total(lambda at: pair_product(kernel, sources.centres, at, values[0]))
            return sums[None]

        def run(share: float) -> Complexes:
            return self._total(lambda at: sources.transposed(at, wavenumbers, values, share))

        if tolerance <= FINE_ENOUGH:
            return run(tolerance)
        return tightened(run, tolerance, incoherence(values), lambda: self._received_sizes(values))

    def echoes(self, weights: Complexes, strengths: Complexes, tolerance: float) -> Complexes:
        """Give `transposed` of the `fields` times strengths (F, M), where there is one view."""
        sources, ((_, points),), wavenumbers = self
        return tightened(
            lambda share: sources.echoes(points, wavenumbers, weights, strengths, share),
            tolerance,
            self._echo_guess(weights, strengths),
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
        parts = ((sign, part(at)) for sign, at in steps(self.views, "summing over the elements"))
        total = next(parts)[1]
        for sign, more in parts:
            total += sign * more
        return total

    def _direct(self, weights: Complexes, share: float) -> Complexes:
        sources, _, wavenumbers = self
        if (kernel := free_kernel(sources, wavenumbers)) is None:
            return self._total(lambda at: sources.fields(at, wavenumbers, weights, share))
        return self._total(lambda at: pair_product(kernel, at, sources.centres, weights[0]))[None]

    def _probe(self) -> "SourceSum":
        """Give the sum at a few of the points, with the one that is nearest to the sources."""
        centres, points = self.sources.centres, self.views[0][1]
        count, middle = min(max(_N_SAMPLED_PAIRS // len(centres), 3), 32), centres.mean(axis=0)
        picks = np.append(spread_sample(len(points), count), nearest_to(points, middle))
        return self._replace(views=[(sign, at[picks]) for sign, at in self.views])

    def _echo_guess(self, weights: Complexes, strengths: Complexes) -> float:
        """Echoes add up at random, so that a few targets leave about as much room as all do."""
        sources, ((_, points),), wavenumbers = self
        if len(points) < 4 * _PROBED_TARGETS:
            return 1 / (2 * _CAUTION * _ECHO_PEAK)
        if len(points) * weights.size < _ECHOES_WORTH_A_PROBE or len(weights) < 4 * _PROBED_WAVES:
            return 1 / (_CAUTION * _ECHO_PEAK)
        picks = spread_sample(len(points), _PROBED_TARGETS)
        waves = slice(None, None, (len(weights) - 1) // (_PROBED_WAVES - 1))
        few = SourceSum(sources, [(1, points[picks])], wavenumbers[waves])
        drive = weights[waves], strengths[waves][:, picks]
        found = sources.echoes(points[picks], few.wavenumbers, *drive, _ROUGH)
        return 0.7 * room_left(found, few._echo_sizes(*drive), apart=False)

    def _coherent_sizes(self, weights: Complexes) -> Floats:
        """Give the largest sum of the pairs' sizes at any point, (F, B)."""
        total, strengths = np.zeros(weights.shape[:2]), np.abs(weights)
        for _, points in self.views:
            for some, k in self._octaves():
                total[some] += (strengths[some] @ pair_sizes(self.sources, points, k).T).max(axis=2)
        return total

    def _received_sizes(self, values: Complexes) -> Floats:
        """The same for sums over the points, from a few of the sources."""
        sources, strengths = self.sources, np.abs(values)
        total, picks = np.zeros(values.shape[:2]), spread_sample(len(sources.centres), 3)
        for _, points in self.views:
            for some, k in self._octaves():
                total[some] += (strengths[some] @ pair_sizes(sources, points, k, picks)).max(axis=2)
        return total

    def _echo_sizes(self, weights: Complexes, strengths: Complexes) -> Floats:
        """The same for echoes. The errors of so many paths add up as random ones do."""
        total, picks = np.zeros(len(weights)), spread_sample(len(self.sources.centres), 3)
        moduli = np.abs(strengths)
        for some, k in self._octaves():
            sizes = pair_sizes(self.sources, self.views[0][1], k, picks).mean(axis=1)
            total[some] = _norms(moduli[some] * sizes**2)
        return _ECHO_PEAK * total[:, None] * _norms(np.abs(weights))

    def _octaves(self) -> Iterator[tuple[Flags, complex]]:
        """Yield the frequencies of each octave, with the k at which their pairs are largest."""
        octaves = np.frexp(self.wavenumbers.real)[1]
        for octave in set(octaves.tolist()):
            own = self.wavenumbers[octaves == octave]
            yield octaves == octave, complex(own.real.min(), own.imag.max())


def _norms(rows: Floats) -> Floats:
    """Give the norms of rows that are not negative, whose squares may be out of range."""
    scales = rows.max(axis=-1, keepdims=True, initial=1e-300)
    units = rows / scales
    return np.asarray(np.sqrt(np.vecdot(units, units)) * scales[..., 0])
