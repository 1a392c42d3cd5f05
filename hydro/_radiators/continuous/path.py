"""A user's curve as Chebyshev series on pieces, which also give its length."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from ..._basics.chebyshev import chebyshev_nodes
from ..._basics.checks import coordinates
from ..._basics.panels import TooRough
from ..._basics.pieces import find_pieces
from ..._basics.types import Floats
from .patch import Patch
from .plan import MAP_SAMPLES

MOST_PIECES = 10_000


class Path:
    """`series` is (pieces, terms, 3), for t between `edges` that run from 0 to 1."""

    def __init__(self, edges: Floats, series: Floats) -> None:
        self._edges, self._series = edges, series
        self._slopes = chebyshev.chebder(series, axis=1) * (2 / np.diff(edges))[:, None, None]
        if not np.abs(self._slopes).max() > 1e-13 * np.abs(series).max():
            raise ValueError("path has no length: it stays at one point")

    @classmethod
    def through(cls, vertices: ArrayLike) -> "Path":
        """Join points by straight lines; t is the share of the whole length."""
        points = coordinates(vertices, "path")
        if points.ndim != 2 or not 2 <= len(points) <= MOST_PIECES + 1:
            raise ValueError(
                f"path must be a function of t, or from 2 to {MOST_PIECES + 1} vertices of shape "
                f"(K, 3); got shape {points.shape}"
            )
        along = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
        if not along[-1] > 0:
            raise ValueError("path has no length: its vertices coincide")
        kept = np.append(True, np.diff(along) > 1e-11 * along[-1])
        points, along = points[kept], along[kept]
        series = np.stack([points[1:] + points[:-1], points[1:] - points[:-1]], axis=1) / 2
        return cls(along / along[-1], series)

    @classmethod
    def of(cls, function: Callable[[Floats], ArrayLike]) -> "Path":
        def places(t: Floats) -> Floats:
            points = coordinates(function(t), "the result of path")
            if points.shape != (len(t), 3):
                raise ValueError(
                    f"path must give one position for each t, shape ({len(t)}, 3); got "
                    f"{points.shape}"
                )
            return points

        count = MAP_SAMPLES - 8
        try:
            pieces = find_pieces(places, np.linspace(0, 1, 5), MOST_PIECES, 1e-14, (count,))
        except TooRough:
            raise ValueError(
                f"path has more than {MOST_PIECES} corners or bends: smooth it, or give vertices"
            ) from None
        (nodes, to_series), edges = chebyshev_nodes(count), pieces.edges
        t = edges[:-1, None] + np.diff(edges)[:, None] * nodes
        series = to_series @ places(t.ravel()).reshape(*t.shape, 3)
        series[np.arange(count) > np.maximum(pieces.degrees, 1)[:, None] + 1] = 0
        return cls(edges, series[:, : max(pieces.degrees.max(), 1) + 2])

    def _summed(self, series: Floats, t: Any) -> Floats:
        edges = self._edges
        pieces = np.clip(np.searchsorted(edges, t, side="right") - 1, 0, len(edges) - 2)
        x = np.asarray(2 * (t - edges[pieces]) / np.diff(edges)[pieces] - 1)[..., None]
        later = latest = np.zeros(3)
        for order in range(series.shape[1] - 1, 0, -1):  # Clenshaw's recurrence
            later, latest = series[pieces, order] + 2 * x * later - latest, later
        return series[pieces, 0] + x * later - latest

    def _xyz(self, t: Any) -> tuple[Any, Any, Any]:
        x, y, z = np.moveaxis(self._summed(self._series, t), -1, 0)
        return x, y, z

    def _speed(self, t: Any) -> Floats:
        return np.linalg.norm(self._summed(self._slopes, t), axis=-1)

    @property
    def patch(self) -> Patch:
        return Patch(self._xyz, self._speed, (self._edges,))
