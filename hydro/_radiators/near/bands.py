"""The near field of a band whose radiators all have the same sources."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..._basics.types import Complexes, Floats
from ..._operators.choice import Request
from .routes import Route, route_of
from .sums import SourceSum

if TYPE_CHECKING:
    from ..band import Band


class SourceBand:
    """An answer is None where it cannot be had at once, as if some frequency has other sources.

    Arguments and results are those of the `Band`'s methods.
    """

    def __init__(self, band: Band, route: Route, *, is_fixed: bool) -> None:
        """A route `is_fixed` if its feeds hold at all frequencies too."""
        self._band, self._route, self.is_fixed = band, route, is_fixed
        self._wavenumbers = route.medium.path_wavenumber(band.frequencies)
        factors = route.emitters.factors(band.frequencies, self._wavenumbers, route.medium)
        self._factors = factors[:, None, None]

    @classmethod
    def of(cls, band: Band) -> SourceBand | None:
        if len(band) == 1 or (first := route_of(band.sample)) is None:
            return None
        if band.may_resonate:
            return cls(band, first, is_fixed=False)
        # Limits on size, and the model's errors, are met first at an end of the band.
        low, high = (route_of(band[end(band.frequencies)]) for end in (np.argmin, np.argmax))
        if low is None or high is None or not low.has_paths_of(high):
            return None
        return cls(band, high, is_fixed=low.has_feeds_of(high))

    def fields(
        self, weights: Complexes, points: Floats, request: Request, *, apart: bool = False
    ) -> Complexes | None:
        paths, fed = self._sum(points), self._at_each(Route.fed, weights)
        return None if fed is None else paths.fields(self._factors * fed, request, apart=apart)

    def forces(self, volumes: Complexes, points: Floats, tolerance: float) -> Complexes | None:
        forces = self._sum(points).transposed(self._factors * volumes, tolerance)
        return self._at_each(Route.collected, forces)

    def echoes(
        self, weights: Complexes, points: Floats, strengths: Complexes, tolerance: float
    ) -> Complexes | None:
        """Evaluate each pair once for both ways, which cannot be done if it has images."""
        paths = self._sum(points)
        if len(paths.views) > 1 or (fed := self._at_each(Route.fed, weights)) is None:
            return None
        forces = paths.echoes(self._factors**2 * fed, strengths, tolerance)
        return self._at_each(Route.collected, forces)

    def _sum(self, points: Floats) -> SourceSum:
        return SourceSum(self._route.emitters.sources, self._route.views(points), self._wavenumbers)

    def _at_each(
        self, step: Callable[[Route, Complexes], Complexes], values: Complexes
    ) -> Complexes | None:
        if self.is_fixed:
            return step(self._route, values)
        results = []
        for radiator, rows in zip(self._band, values, strict=True):
            route = route_of(radiator)
            if route is None or not route.has_paths_of(self._route):
                return None
            results.append(step(route, rows))
        return np.array(results)
