"""Sums between sources and points, held to a share of the largest result.

Every method keeps each pair's error under a share of that pair's size. How small a share the
caller's tolerance needs depends on how far the pairs cancel, which is known only afterwards.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hydro_core import pair_matrix, pair_product

from ..._basics.types import Complexes, Floats
from ..._operators.choice import FINEST, Request
from .job import Job, free_kernel, pair_sizes, spread
from .methods import quickest_sum
from .sources import Sources

# Under this share, the rounding of the phases is the larger error.
FINE_ENOUGH = 1e-13
# So few pairs take less time at full accuracy than a choice and a check do.
_FEW_PAIRS, _FEW_FREE_PAIRS = 2**11, 2**20
# No method uses more than half of its share.
_UNUSED = 2
_N_SAMPLED_PAIRS, _N_SAMPLED_FREQUENCIES = 2**12, 4


class SourceSum(NamedTuple):
    """The fields at M points, as a sum of signed fields at `views`: the points and their images.

    Weights are (F, B, N), for B sets at each of the wavenumbers (F,).
    """

    sources: Sources
    views: Sequence[tuple[float, Floats]]
    wavenumbers: Complexes

    def fields(self, weights: Complexes, request: Request) -> Complexes:
        """Sum over the sources, to shape (F, B, M)."""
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

    def matrix(self) -> Complexes:
        """Give each source's field, shape (F, M, N)."""
        sources, views, wavenumbers = self
        if not len(views[0][1]):
            return np.zeros((len(wavenumbers), 0, len(sources.centres)), dtype=complex)
        if (kernel := free_kernel(sources, wavenumbers)) is not None:
            return self._total(lambda at: pair_matrix(kernel, at, sources.centres))[None]
        return self._total(lambda at: sources.matrix(at, wavenumbers, FINE_ENOUGH))

    def _total(self, part: Callable[[Floats], Complexes]) -> Complexes:
        total = part(self.views[0][1])
        for sign, points in self.views[1:]:
            total += sign * part(points)
        return total

    def _coherent_sizes(self, weights: Complexes) -> Floats:
        """Estimate each set's largest sum of the pairs' sizes, (B,), from a few of the points."""
        sources, strengths = self.sources, np.abs(weights)
        count = min(max(_N_SAMPLED_PAIRS // len(sources.centres), 3), 32)
        total = np.zeros(weights.shape[1])
        for _, points in self.views:
            offsets = points - sources.centres.mean(axis=0)
            nearest = np.einsum("ij,ij->i", offsets, offsets).argmin()
            picks = points[np.append(spread(len(points), count), nearest)]
            sums = [
                strengths[index] @ pair_sizes(sources, picks, self.wavenumbers[index]).T
                for index in _loudest(strengths)
            ]
            total += np.max(sums, axis=(0, 2))
        return total

    def _received_sizes(self, values: Complexes) -> Floats:
        """The same for sums over the points, from a few of the sources."""
        sources, strengths = self.sources, np.abs(values)
        picks = spread(len(sources.centres), 3)
        sums = [
            strengths[index]
            @ sum(pair_sizes(sources, at, self.wavenumbers[index], picks) for _, at in self.views)
            for index in _loudest(strengths)
        ]
        return np.max(sums, axis=(0, 2))


def _held(
    run: Callable[[float], Complexes],
    tolerance: float,
    guess: float,
    sizes: Callable[[], Floats | None],
) -> Complexes:
    """Run with ever smaller shares, until each set's error is within its largest result's.

    `sizes` gives each set's error for a share of 1, or None if the results need no check. `guess`
    is the expected ratio of a set's largest result to that size.
    """
    share = max(tolerance * guess, min(tolerance, FINE_ENOUGH))
    results = run(share)
    if share <= FINE_ENOUGH or (errors := sizes()) is None:
        return results
    while share > FINE_ENOUGH:
        heard = errors > 0
        left = (_largest(results)[heard] / errors[heard]).min(initial=math.inf)
        if share <= _UNUSED * tolerance * left:
            break
        # A result that is mostly error says only that the truth is smaller still.
        share = max(tolerance * left * (1 if left > share else tolerance), FINEST)
        del results
        results = run(share)
    return results


def _largest(results: Complexes) -> Floats:
    """Give each set's largest real or imaginary part, which takes no square roots."""
    parts = np.ascontiguousarray(results).view(float)
    return np.maximum(parts.max(axis=(0, 2)), -parts.min(axis=(0, 2)))


def _incoherence(weights: Complexes) -> float:
    """Give the least ratio of a sum with random phases to one with equal phases."""
    sizes = np.abs(weights)
    sizes = sizes[_loudest(sizes)[0]]
    tops = sizes.max(axis=1, keepdims=True)
    units = sizes[tops[:, 0] > 0] / tops[tops[:, 0] > 0]
    return float((np.linalg.norm(units, axis=1) / units.sum(axis=1)).min(initial=1))


def _loudest(strengths: Floats) -> list[int]:
    """Pick each set's strongest frequency, the strongest first, and a few from all the band."""
    if len(strengths) == 1:
        return [0]
    totals = strengths.sum(axis=2)
    even = np.linspace(0, len(totals) - 1, _N_SAMPLED_FREQUENCIES).astype(int)
    picks = [totals.max(axis=1).argmax(), *totals.argmax(axis=0), *even]
    return list(dict.fromkeys(map(int, picks)))
