"""The part of the wind's noise that fades with depth.

Dipoles in the surface also send waves that run along it at κ = √(k² + q²) and fade as exp(-qz).
Such a wave comes from the imaginary elevation -j asinh(q/k), with the power 2q dq/k². Each port's
own pattern is continued there from just above the horizon, which is exact for a point.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray

from ..._basics.accuracy import warn_accuracy
from ..._basics.chebyshev import chebyshev_nodes
from ..._basics.panels import between
from ..._basics.sky import CircleRule, units_at
from ..._basics.types import Complexes, Floats
from ..._operators.composed import Composed, Feed
from ..._operators.linear_map import LinearMap, Matrix
from ..._operators.patterns.phase_sum import PhaseSum
from ..receiver import ReceiveResponse
from .reduction import CovarianceReduction

_UP = np.array([0.0, 0.0, 1.0])
_FADED = 10.0  # qz at which the power left is 4e-8 of the evanescent part
_NEGLIGIBLE = 1e-8
_WARN_AT = 0.01
_NODES, _SPANS = 18, (1.2, 0.3, 0.06, 0.01)  # elevations sampled, and how high they may reach
_MOST_ENTRIES = 2e10
_BLOCK = 2**19


def point_share(receiver: ReceiveResponse, depth: float) -> float:
    """Give the evanescent power at a free point, over the power from the surface at great depth."""
    return 0.5 / (receiver.wavenumber * depth) ** 2


def warn_if_left_out(receiver: ReceiveResponse, depths: Floats, why: str) -> None:
    if (share := point_share(receiver, depths.min())) > _WARN_AT:
        warn_accuracy(
            f"{depths.min():.3g} m under the surface, waves that fade with depth add "
            f"{100 * share:.0f} % to the wind's noise at a point. They are left out, since {why}"
        )


def evanescent_part(
    receiver: ReceiveResponse, depths: Floats, reduction: CovarianceReduction
) -> NDArray[Any]:
    """`receiver` is the antenna in open water, and `depths` (N,) are its ports'."""
    total = reduction.of_diagonal(np.zeros(receiver.n_ports))
    if point_share(receiver, depths.min()) < _NEGLIGIBLE:
        return total
    k, girth = receiver.wavenumber, receiver.reach[1]
    # The elevation over -j is the variable, so that q/k and κ/k are its sinh and cosh.
    ends = np.append(0, np.arcsinh(_FADED / k / _doubling(depths)))
    panels = between(ends, degree=22)
    reach = girth * math.cosh(ends[-1])
    if (entries := (reach + 50) * (reach + 10) * receiver.n_ports) > _MOST_ENTRIES:
        raise ValueError(
            f"the antenna is {2 * girth / k / depths.min():.3g} times as wide as it is deep, so "
            f"the wind's noise takes {entries:.0e} terms, past the limit of {_MOST_ENTRIES:.0e}"
        )
    _, tilts, steps = panels.rule(2 * girth * (np.cosh(panels.highs) - np.cosh(panels.lows)))
    shares = np.sinh(2 * tilts) * steps / (2 * np.pi * abs(receiver.free_field) ** 2)
    fades = np.exp(-k * np.outer(np.sinh(tilts), depths))
    circle, doubt = CircleRule(_UP, reach, receiver.edge_normals, 1), 0.0
    for units, arcs in circle.blocks(max(16, _BLOCK // receiver.n_ports)):
        waves = _waves(receiver, units, tilts, fades)
        for (wave, error), share, fade in zip(waves, shares, fades.max(axis=1), strict=True):
            total += reduction.of_sources(wave, share * arcs)
            doubt += 2 * error * fade**2 * share * arcs.sum() * abs(receiver.free_field) ** 2
    if (doubt := doubt / (1 + point_share(receiver, depths.min()))) > _WARN_AT:
        warn_accuracy(
            f"the antenna is so near the surface, for its size and pattern, that the wind's noise "
            f"may be {100 * min(doubt, 1):.0f} % off or more"
        )
    return total


def _doubling(depths: Floats) -> Floats:
    """Give depths from the greatest to the least, each of which ends a panel where it has faded."""
    low, high = depths.min(), 4 * depths.max()
    return np.geomspace(high, low, math.ceil(math.log2(high / low)) + 1)


def _waves(
    receiver: ReceiveResponse, units: Floats, tilts: Floats, fades: Floats
) -> Iterator[tuple[LinearMap, float]]:
    """Yield the ports' response to waves from level directions at each tilt, and its error."""
    k = receiver.wavenumber
    if (points := receiver.free_points) is not None:
        for tilt, fade in zip(tilts, fades, strict=True):
            sums = PhaseSum(points.point_set, k * math.cosh(tilt), units, points.factor)
            yield Composed(sums, Feed(fade)), 0.0
        return
    offsets = k * (np.asarray(receiver.radiator.positions) - receiver.radiator.origin)
    series, span = _pattern_series(receiver, np.arctan2(units[:, 1], units[:, 0]), offsets)
    sizes = np.abs(series).max(axis=(1, 2))
    for tilt, fade in zip(tilts, fades, strict=True):
        terms = chebvander(np.array(-2j * tilt / span - 1), _NODES - 1)[0]
        # Rounding grows along the series, so it ends at its least pair of terms.
        parts = sizes * np.abs(terms) / (sizes.sum() or 1)
        pairs = parts[1:-1] + parts[2:]
        count = int(pairs.argmin()) + 1
        pattern = np.tensordot(terms[:count], series[:count], 1)
        yield Matrix(pattern * fade * np.exp(1j * math.cosh(tilt) * units @ offsets.T)), pairs.min()


def _pattern_series(
    receiver: ReceiveResponse, azimuths: Floats, offsets: Floats
) -> tuple[Complexes, float]:
    """Give each port's pattern about its own position as a series in elevation, and its span."""
    nodes, to_series = chebyshev_nodes(_NODES)
    for span in _SPANS:
        units = units_at(span * nodes[:, None], azimuths).reshape(-1, 3)
        patterns = receiver.far_field(units).matrix() * np.exp(-1j * units @ offsets.T)
        series = np.tensordot(to_series, patterns.reshape(_NODES, len(azimuths), -1), 1)
        if np.abs(series[-2:]).max() <= 1e-9 * np.abs(series).max():
            break
    return series, span
