"""What every way to take a phase sum is given, and what it gives back."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._basics.types import Complexes, Floats
from ..choice import Plan, Request
from ..structure.point_set import PointSet
from .waves import Waves


class Summation(NamedTuple):
    """The job Σ weights[b, n] exp(+jk waves[m] · point_set[n])."""

    point_set: PointSet
    waves: Waves
    weights: Complexes
    request: Request

    def with_slopes(self, residuals: Floats) -> "Summation":
        """Add the beams whose sums correct for small moves (R, N) of the points, to first order."""
        moved = (self.weights * residuals[:, None]).reshape(-1, len(self.point_set))
        return self._replace(weights=np.vstack([self.weights, moved])) if len(moved) else self

    def corrected(self, sums: Complexes, axes: Floats) -> Complexes:
        """Combine the sums of `with_slopes`, for residuals along these axes (R, 3)."""
        plain, *slopes = np.split(sums, len(axes) + 1)
        for slope, axis in zip(slopes, axes, strict=True):
            plain += slope * (1j * self.waves.wavenumber * (self.waves.vectors @ axis))
        return plain.copy() if slopes else plain


class Sums(NamedTuple):
    values: Complexes  # (B, M)
    # The largest error to expect, as a share of the weights' 2-norm; 0 if it is as good as can be.
    error: float


SumPlan: TypeAlias = Plan[Callable[[], Sums]]
