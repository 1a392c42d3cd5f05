"""Where side lobes count, and the samples that stand for it.

Delay-steered points have the pattern F(s) = Σ exp(j2π s·r), with r in wavelengths at the top
frequency and s = (u - u₀) f / f_top. So every frequency and steering falls on one annulus of s, and
since F(-s) is the conjugate of F(s), half of that is enough.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hydro_core._placing import Samples

from ..._basics.types import Complexes, Floats

# A thin annulus, or a small array, still gets the samples of this many lobes.
_FEWEST_LOBES = 3


@dataclass(frozen=True)
class Annulus:
    """The s from `inner` to `outer`, for `count` elements in a box of one or two `sizes`."""

    count: int
    sizes: tuple[float, ...]
    inner: float
    outer: float

    def spacings(self, density: float) -> Floats:
        """Give the steps in s along each axis, for so many samples to a lobe's width."""
        span = self.outer - self.inner if len(self.sizes) == 1 else self.outer
        return 1 / (density * np.maximum(self.sizes, _FEWEST_LOBES / span))

    def n_samples(self, density: float) -> float:
        steps = self.spacings(density)
        if len(steps) == 1:
            return float((self.outer - self.inner) / steps[0])
        return float(math.pi / 2 * self.outer**2 / steps.prod())

    def samples(self, density: float) -> Samples:
        if len(self.sizes) == 1:
            return self._along_line(math.ceil(self.n_samples(density)) + 1)
        return self._over_plane(*self.spacings(density))

    def _along_line(self, least: int) -> Samples:
        """Space them evenly, with one on each end. Offsets come in whole vectors of 32."""
        n_pairs = 32 * math.ceil(math.sqrt(least) / 96)
        n_lines = math.ceil(least / (2 * n_pairs))
        step = (self.outer - self.inner) / (2 * n_pairs * n_lines - 1)
        middles = self.inner + step * (2 * n_pairs * (np.arange(n_lines) + 0.5) - 0.5)
        offsets = step * (np.arange(n_pairs) + 0.5)
        spans = np.tile([0, n_pairs], (n_lines, 1))
        return Samples(self.count, middles[:, None], offsets[:, None], spans)

    def _over_plane(self, x_step: float, y_step: float) -> Samples:
        """Give a grid of lines along x, and both rims as one more line about s = 0."""
        x, y = (np.arange(step / 2, self.outer, step) for step in (x_step, y_step))
        radii = np.array([self.inner, self.outer])
        spans = np.searchsorted(x, np.sqrt(np.maximum(radii**2 - y[:, None] ** 2, 0)))
        rims = []
        # The main lobe's skirt is steep, so its rim is sampled more closely.
        for radius, step in zip(radii, (x_step / 2, x_step), strict=True):
            n_angles = math.ceil(math.pi * radius / step)
            rims.append(radius * np.exp(1j * math.pi * np.arange(n_angles) / n_angles))
        offsets = np.concatenate([x, *rims])
        spans = np.vstack([spans, [len(x), len(offsets)]])
        return Samples(self.count, as_rows(np.append(1j * y, 0)), as_rows(offsets), spans)


def as_rows(points: Complexes) -> Floats:
    """Give points x + jy as rows (x, y)."""
    return np.stack([points.real, points.imag], axis=-1)
