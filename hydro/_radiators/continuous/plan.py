"""How many nodes a patch needs at a wavenumber.

A function that stays under M on the ellipse cosh(s + jθ) about a piece has Chebyshev terms under
M exp(-ns). For a wave M is exp(k·reach), where the reach is the largest imaginary part of the
position on that ellipse. The best s then bounds the degree for any shape, large or small.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.chebyshev import chebyshev_nodes
from ..._basics.memory import require_memory
from ..._basics.pieces import Pieces
from ..._basics.types import Floats
from .patch import Patch, grid_of
from .rule import AxisRule, Rule

MAX_NODES = 20_000_000
MAP_SAMPLES = 48  # a patch's map is a polynomial of lower degree between its edges

_SIZES = np.geomspace(1e-3, 12, 72)  # s
_LOG_ERROR, LOG_NEAR_ERROR = 29, 26
_LONGEST_PIECE = 400  # nodes; interpolation costs their square
_BYTES_PER_NODE = 400
_BULGE = 1.5  # a curved patch also bulges towards the point on the ellipse
_ACROSS = np.linspace(0, 1, 9)
_SINES = np.sin(np.outer(np.arange(MAP_SAMPLES), np.linspace(0, np.pi, 42)[1:-1]))[:, None, None]


@lru_cache(maxsize=6)  # the plans of one patch often have the same edges
def _reaches(patch: Patch, axis: int, ends: tuple[float, ...]) -> Floats:
    """Give the reach of each piece on each ellipse, shape (P, S), in m."""
    edges = np.array(ends)
    nodes, to_series = chebyshev_nodes(MAP_SAMPLES)
    axes = patch.spread([_ACROSS] * patch.dimension)
    axes[axis] = (edges[:-1, None] + np.diff(edges)[:, None] * nodes).ravel()
    places = np.moveaxis(patch.place(grid_of(axes)), axis, 0)
    series = to_series @ places.reshape(len(edges) - 1, MAP_SAMPLES, -1)
    # Rounding would grow without bound on the wider ellipses.
    series[np.abs(series) < 2e-14 * np.abs(places).max()] = 0
    reaches = np.empty((len(series), len(_SIZES)))
    for row, terms in zip(reaches, series, strict=True):
        count = max(np.flatnonzero(terms.any(axis=1)), default=0) + 1
        growth = np.sinh(np.minimum(np.outer(_SIZES, np.arange(count)), 300))
        # The axes are the order, then x, y or z, then the line across and the angle θ together.
        waves = terms[:count].reshape(count, -1, 3).swapaxes(1, 2)[..., None] * _SINES[:count]
        parts = (growth @ waves.reshape(count, -1)).reshape(len(_SIZES), 3, -1)
        row[:] = np.sqrt(np.einsum("sit,sit->st", parts, parts).max(axis=1))
    return reaches


class Plan:
    """A patch, with the pieces of each coordinate on which a shading is a polynomial."""

    def __init__(self, patch: Patch, pieces: Sequence[Pieces]) -> None:
        self.patch, self.pieces = patch, tuple(pieces)

    @cached_property
    def _reaches(self) -> list[Floats]:
        return [_reaches(self.patch, i, tuple(own.edges)) for i, own in enumerate(self.pieces)]

    def _wave_degrees(self, wavenumber: float) -> list[Floats]:
        return [((wavenumber * own + _LOG_ERROR) / _SIZES).min(axis=1) for own in self._reaches]

    def n_nodes(self, wavenumber: float) -> float:
        """Count them roughly, without making any."""
        pairs = zip(self.pieces, self._wave_degrees(wavenumber), strict=True)
        return math.prod(float((own.degrees + waves).sum()) for own, waves in pairs)

    def shortened(self, wavenumber: float) -> "Plan":
        """Split the pieces that would get too many nodes."""
        parts = [
            np.ceil(own / _LONGEST_PIECE).astype(int) for own in self._wave_degrees(wavenumber)
        ]
        if all(own.max() == 1 for own in parts):
            return self
        return Plan(self.patch, list(map(split, self.pieces, parts)))

    def rule(self, wavenumber: float) -> Rule:
        """Give nodes that interpolate the shading times a wave, and integrate it times another."""
        pairs = zip(self.pieces, self._wave_degrees(wavenumber), strict=True)
        return Rule(self.patch, [AxisRule(own.edges, own.degrees + waves) for own, waves in pairs])

    def clearance(self, rule: Rule, wavenumber: float) -> float:
        """Give the distance from the patch, in m, beyond which a rule integrates the near field."""
        widest = 0.0
        for own, axis, reaches in zip(self.pieces, rule.axes, self._reaches, strict=True):
            gains = (2 * axis.counts - own.degrees)[:, None] * _SIZES - 2 * wavenumber * reaches
            widest = max(widest, np.where(gains > LOG_NEAR_ERROR, reaches, np.inf).min(1).max())
        return _BULGE * widest

    def near_counts(self, wavenumber: float, distance: float, log_error: float) -> list[Floats]:
        """Give each axis's nodes for the field this far off, to exp(-log_error); maybe infinite."""
        counts = []
        for own, reaches in zip(self.pieces, self._reaches, strict=True):
            waves = (2 * wavenumber * reaches + log_error) / _SIZES
            degrees = np.where(_BULGE * reaches <= distance, waves, np.inf).min(axis=1)
            counts.append((own.degrees + degrees) / 2 + 1)
        return counts


def split(pieces: Pieces, parts: np.ndarray) -> Pieces:
    """Cut each piece into so many equal parts."""
    shares = np.append(
        np.concatenate([i + np.arange(n) / n for i, n in enumerate(parts)]), len(parts)
    )
    edges = np.interp(shares, np.arange(len(parts) + 1), pieces.edges)
    return Pieces(edges, pieces.degrees.repeat(parts))


def require_room(plans: Sequence[Plan], wavenumber: float, frequency: float) -> None:
    count = sum(plan.n_nodes(wavenumber) for plan in plans)
    if count > MAX_NODES:
        raise ValueError(
            f"at frequency {frequency:g} Hz the aperture needs {count:.1e} quadrature nodes, past "
            f"the limit of {MAX_NODES:.0e}: check the units, or use hydro.estimates"
        )
    require_memory(_BYTES_PER_NODE * count, f"an aperture of {count:.1e} nodes", "check the units")
