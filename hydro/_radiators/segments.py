"""Integrals over parallel segments, which serve both strips and line elements."""

from collections.abc import Callable

import numpy as np

from .._basics.quadrature import adaptive_gauss
from .._basics.types import Complexes, Floats, Indices


def segment_means(
    kernel: Callable[[Floats], Complexes],
    wavenumber: float,
    along: Floats,
    aside: Floats,
    first: Floats,
    second: Floats | None = None,
) -> Complexes:
    """Give the mean of kernel(distance) between a segment and another, or else a point.

    `first` and `second` are half lengths; the centres are offset `along` and `aside`. The two
    means reduce to one integral with a trapezoidal weight. The kernel may be singular at 0.
    """
    other = np.zeros_like(first) if second is None else second
    outer, inner, middle = first + other, np.abs(first - other), np.abs(along)
    # The variable is the axial distance itself, so that panels can close in on 0 exactly.
    kinks = middle[:, None] + np.column_stack([-outer, -inner, inner, outer])
    kinks[np.abs(kinks) < 1e-13 * outer[:, None]] = 0
    edges = np.sort(np.column_stack([kinks, np.clip(0, kinks[:, 0], kinks[:, 3])]), axis=1)

    def axis_to_split(jobs: Indices, lows: Floats, highs: Floats) -> Indices:
        radii = (highs - lows)[:, 0] / 2
        close = np.hypot((highs + lows)[:, 0] / 2, aside[jobs]) < 2.5 * radii
        return np.where((close & (radii > 1e-12 * outer[jobs])) | (wavenumber * radii > 3), 0, -1)

    def integrand(jobs: Indices, x: Floats) -> Complexes:
        values = kernel(np.hypot(x, aside[jobs])) / (2 * np.maximum(first, other)[jobs])
        if second is None:
            return values
        rise = np.minimum(x - kinks[jobs, 0], kinks[jobs, 3] - x)
        return values * np.minimum(rise / (outer - inner)[jobs], 1)

    return adaptive_gauss(
        len(along), edges[:, :-1, None], edges[:, 1:, None], axis_to_split, integrand
    )
