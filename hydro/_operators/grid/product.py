"""Products on grids, checked against some exact sums."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from hydro_core import PairKernel, pair_product

from ..._basics.accuracy import EPSILON, warn_accuracy
from ..._basics.geometry import spread_sample
from ..._basics.memory import fits
from ..._basics.types import Complexes, Floats, Indices
from .. import costs
from ..choice import Plan, Unsuited, record
from ..linear_map import Product
from .pair_sum import GridSum, Work, least_seconds
from .split import FINEST

_N_CHECKS = 48
# The worst error of all is taken to be this many times the worst that is seen.
_UNSEEN = 2.5
_LONGEST_DIRECT = 30.0  # seconds that may be spent where a grid falls short
_WARN_AT_ERROR = 1e-8


class PairSets(NamedTuple):
    """A kernel, or its real part, to the targets from sets of sources that share their weights.

    Its own products are direct.
    """

    kernel: PairKernel
    targets: Floats
    sources: Sequence[tuple[float, Floats]]  # each set with its sign
    real_part: bool = False

    def apply(self, weights: Complexes, rows: Indices | slice = slice(None)) -> Complexes:
        kernel, targets, sources, real_part = self
        parts = (
            sign * pair_product(kernel, targets[rows], points, weights, real_part)
            for sign, points in sources
        )
        return np.asarray(sum(parts))

    def seconds(self, n_beams: int) -> float:
        n_sources = sum(len(points) for _, points in self.sources)
        return costs.multiply_adds(len(self.targets) * n_sources * (65 + 8 * n_beams))

    def least_grid_seconds(self, work: Work) -> float:
        return len(self.sources) * least_seconds(len(self.targets) + len(self.sources[0][1]), work)


class GridProduct:
    def __init__(self, pairs: PairSets, work: Work) -> None:
        self.pairs, self.work = pairs, work
        kernel, targets, sources, real_part = pairs
        self._sums = [
            (sign, GridSum(kernel, targets, points, work, real_part=real_part))
            for sign, points in sources
        ]
        self.product_seconds = sum(one.product_seconds for _, one in self._sums)
        self.seconds = sum(one.set_up_seconds for _, one in self._sums)
        self.seconds += work.n_products * self.product_seconds
        self.seconds += pairs.seconds(work.n_beams) * min(1, _N_CHECKS / len(targets))
        self.n_bytes = sum(one.n_bytes for _, one in self._sums)
        # Phases across the whole array round in the direct sum as they do here.
        self.rounding = EPSILON * kernel.wavenumber * max(one.size for _, one in self._sums)

    def __str__(self) -> str:
        return " and ".join(str(one) for _, one in self._sums)

    def apply(self, weights: Complexes) -> Complexes:
        outputs = self._sums[0][1].apply(weights)  # the first sign is 1
        for sign, one in self._sums[1:]:
            outputs += sign * one.apply(weights)
        return outputs

    def misses(self, weights: Complexes, outputs: Complexes, *also: int) -> Floats:
        """Give the errors of `outputs` at a sample of the targets, shape (B, S)."""
        rows = np.array([*spread_sample(outputs.shape[1], _N_CHECKS), *also])
        return np.abs(outputs[:, rows] - self.pairs.apply(weights, rows))

    def error_norms(self, weights: Complexes, outputs: Complexes) -> Floats:
        """Estimate the 2-norm of each beam's error from that sample."""
        squares = self.misses(weights, outputs) ** 2
        return np.asarray(np.sqrt(outputs.shape[1] * squares.mean(axis=1)))

    def quadratic_form(self, weights: Complexes) -> tuple[Floats, Floats]:
        """Give conj(w) · A w for a real kernel, and a bound on its error beyond rounding."""
        outputs = self.apply(weights)
        sizes = np.linalg.norm(outputs, axis=1)
        errors = 1.5 * self.error_norms(weights, outputs) - self.rounding * sizes
        errors = np.maximum(errors, FINEST / 2 * sizes) * np.linalg.norm(weights, axis=1)
        return np.vecdot(weights, outputs).real, errors

    def truer(self, n_beams: int) -> "GridProduct | PairSets | None":
        """Give the quicker of the finest grid and the direct sum, if there is time for either."""
        direct = self.pairs.seconds(n_beams)
        if self.work.tolerance > 2 * FINEST and direct > 2 * self.product_seconds:
            with suppress(Unsuited):
                finest = GridProduct(self.pairs, Work(FINEST, n_beams))
                if finest.seconds < direct and fits(finest.n_bytes):
                    return finest
        return self.pairs if direct < max(_LONGEST_DIRECT, self.seconds) else None

    def apply_within(self, weights: Complexes, tolerance: float) -> Complexes:
        """Keep each beam's error under that share of its largest output.

        A grid's error follows the size of the weights, so a beam that cancels is summed again.
        """
        try:
            outputs = self.apply(weights)
        except Unsuited as reason:
            record("product", "direct", f"again, as {reason}")
            return self.pairs.apply(weights)
        sizes = np.abs(outputs)
        largest, tops = sizes.max(axis=1), np.unique(sizes.argmax(axis=1))[:_N_CHECKS]
        errors = _UNSEEN * self.misses(weights, outputs, *tops).max(axis=1)
        rough = errors > max(tolerance, _UNSEEN * self.rounding) * largest
        if not rough.any():
            return outputs
        again, why = self.truer(int(rough.sum())), f"again for {rough.sum()} beams that cancel"
        if isinstance(again, GridProduct):
            record("product", "grid", why)
            outputs[rough] = again.apply_within(weights[rough], tolerance)
        elif again is not None:
            record("product", "direct", why)
            outputs[rough] = again.apply(weights[rough])
        elif np.any(errors > max(tolerance, _WARN_AT_ERROR) * largest):
            warn_accuracy(
                "the weights cancel so deeply at these points that the sum on a grid has lost its "
                "digits, and the direct sum would take too long: ask for fewer points at a time"
            )
        return outputs

    def plan(self, tolerance: float) -> Plan[Product]:
        run = partial(self.apply_within, tolerance=tolerance)
        return Plan(self.seconds, self.n_bytes, run, str(self), "loosen tolerance")


def work_for(tolerance: float, n_beams: int, n_products: float = 1) -> Work:
    """Leave room for the worst error, which is several times the typical one."""
    return Work(max(tolerance / 4, FINEST), n_beams, n_products)
