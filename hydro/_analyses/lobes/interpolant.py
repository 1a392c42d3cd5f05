"""A complex field along an angle, held as Chebyshev series on panels to rounding accuracy."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ..._basics.accuracy import EPSILON, warn_accuracy
from ..._basics.caching import cached_property
from ..._basics.types import Complexes, Floats, Indices

_DEGREE = 32
_PANEL_PHASE = 13  # radians of phase that a series of this degree follows to rounding
# These nodes include both ends, so that no jump can hide between two panels.
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE)).T
_NARROWEST = 1e-13
_ROUGHEST = 1e-6
_BLOCK = 2048


@dataclass(frozen=True)
class Interpolant:
    """Panels run from `starts` to `ends`, in radians; where the field jumps they leave a gap."""

    starts: Floats
    ends: Floats
    series: Complexes
    noise: float  # levels closer than this cannot be told apart

    @classmethod
    def fit(
        cls,
        field: Callable[[Floats], Complexes],
        half_span: float,
        bandwidth: float,
        floor: float = 0,
    ) -> "Interpolant":
        """Follow `field` over ±`half_span`, given the most its phases turn per radian.

        Anything under `floor` is known to be rounding.
        """
        count = math.ceil(half_span * (bandwidth + 16) / _PANEL_PHASE)
        edges = half_span * (np.arange(-count, count + 1) / count)
        starts, ends = edges[:-1], edges[1:]
        series, peak = _sample(field, starts, ends)
        # Most panels are resolved at once, so their last terms show the field's own noise.
        measured = 8 * float(np.median(_tails(series[series.any(axis=1)]))) if peak else 0.0
        noise = max(floor, 20 * EPSILON * (4 + bandwidth) * peak, min(measured, _ROUGHEST * peak))

        panels, budget = [], 16 * count + 4000
        while True:
            rough = _tails(series) > noise
            budget -= 2 * int(rough.sum())
            if budget < 0:
                noise = float(_tails(series).max())
                warn_accuracy(
                    f"the far field is too rough to follow closer than {noise / peak:.0e} of its "
                    "peak along this cut: lobes under that level are left out"
                )
                rough[:] = False
            panels.append((starts[~rough], ends[~rough], series[~rough]))
            split = rough & (ends - starts > _NARROWEST)
            if not split.any():
                break
            middles = (starts[split] + ends[split]) / 2
            starts, ends = np.append(starts[split], middles), np.append(middles, ends[split])
            series = _sample(field, starts, ends)[0]

        starts, ends, series = (np.concatenate(column) for column in zip(*panels, strict=True))
        order = np.argsort(starts)
        return cls(starts[order], ends[order], series[order], noise)

    def level(self, angles: Floats) -> Floats:
        """Give |F|; angles beyond ±π wrap round."""
        wrapped = np.where(np.abs(angles) > np.pi, (angles + np.pi) % (2 * np.pi) - np.pi, angles)
        return np.abs(self._evaluate(self.series, wrapped, self.panel_of(wrapped)))

    def slope(self, angles: Floats, panels: Indices) -> Floats:
        """Give Re(conj(F) F'), which has the sign of the level's slope.

        The caller names the panels, since a sliver beside a jump knows its slope only poorly.
        """
        values = self._evaluate(self.series, angles, panels)
        return (values.conj() * self._evaluate(self._derivative, angles, panels)).real

    def panel_of(self, angles: Floats) -> Indices:
        return np.maximum(np.searchsorted(self.starts, angles, side="right") - 1, 0)

    @property
    def jumps(self) -> Floats:
        """The ends of the panels beside each gap, on a whole circle."""
        before, after = np.append(-np.pi, self.ends), np.append(self.starts, np.pi)
        gaps = before < after
        seam = [self.starts[0], self.ends[-1]] if gaps[0] or gaps[-1] else []
        return np.concatenate([before[gaps], after[gaps], seam])

    @cached_property
    def _derivative(self) -> Complexes:
        half_widths = (self.ends - self.starts)[:, None] / 2
        return np.asarray(chebyshev.chebder(self.series, axis=1) / half_widths)

    def _evaluate(self, series: Complexes, angles: Floats, panels: Indices) -> Complexes:
        flat, panels = angles.ravel(), panels.ravel().astype(np.intp)
        values = np.empty(flat.size, dtype=complex)
        for first in range(0, flat.size, _BLOCK):
            block, panel = flat[first : first + _BLOCK], panels[first : first + _BLOCK]
            x = 2 * (block - self.starts[panel]) / (self.ends[panel] - self.starts[panel]) - 1
            basis = np.cos(np.arccos(np.clip(x, -1, 1))[:, None] * np.arange(series.shape[1]))
            values[first : first + _BLOCK] = np.einsum("ij,ij->i", basis, series[panel])
        return values.reshape(np.shape(angles))


def _sample(
    field: Callable[[Floats], Complexes], starts: Floats, ends: Floats
) -> tuple[Complexes, float]:
    """Give each panel's series, and the highest level met."""
    series, peak = np.empty((len(starts), _DEGREE + 1), dtype=complex), 0.0
    for first in range(0, len(starts), _BLOCK):
        rows = slice(first, first + _BLOCK)
        angles = starts[rows, None] + (ends - starts)[rows, None] * (1 + _NODES) / 2
        values = field(angles.ravel()).reshape(angles.shape)
        series[rows], peak = values @ _TO_SERIES, max(peak, float(np.abs(values).max()))
    return series, peak


def _tails(series: Complexes) -> Floats:
    return np.abs(series[:, -4:]).max(axis=1)
