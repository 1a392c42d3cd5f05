"""A wedge with pressure-release walls, driven on an arc about its edge, (7.7) to (7.12).

Mode n has the order ν = nπ/2α and the shape sin ν(φ + α): the book's even modes, and the odd ones.
"""

import cmath
import math

import numpy as np

from ..._basics.accuracy import warn_accuracy
from ..._basics.caching import cached_property
from ..._basics.checks import coordinates, unit_vectors
from ..._basics.geometry import direction
from ..._basics.special import log_hankel, sinc
from ..._basics.sphere_rules import highest_order
from ..._basics.types import Complexes, Flags, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..._operators.composed import Composed, SumOfSquares
from ..._operators.linear_map import LinearMap, Matrix
from ..curved import CUBE
from ..cylinder.axial import radiating_angles
from ..modal import radiating_terms, smooth_taper
from .radiator import NodeRadiator, Nodes
from .rule import AxisRule

MAX_KA, _MAX_KH = 1000, 2e4
_MOST_NEAR_MODES = 3000
# A horn far below its cut-off is given this level, so that its pattern does not underflow.
_LOG_FAINTEST = -200


class HornRadiator(NodeRadiator):
    scattering_radius = math.inf

    def __init__(
        self,
        radius: float,
        half_angle: float,
        height: float | None,
        nodes: Nodes,
        frequency: float,
    ) -> None:
        super().__init__(nodes, frequency)
        self._radius, self._height, self._alpha = radius, height, math.radians(half_angle)
        self._x, self._step = self._k * radius, 90 / half_angle
        if self._x > MAX_KA or self._k * (height or 0) > _MAX_KH:
            raise ValueError(
                f"at frequency {frequency:g} Hz the horn is past the limits of {MAX_KA} for k "
                f"times its radius and {_MAX_KH:g} for k times its height: check the units"
            )
        self._count = math.ceil(radiating_terms(self._x) / self._step) + 3
        self.endless_axis = np.array([0.0, 0.0, 1.0]) if height is None else None
        self.edge_normals = direction(np.array([90 - half_angle, half_angle - 90]))
        # The walls make the pattern as narrow as a source this wide would.
        reach = max(radius, 3 * self._step / self._k)
        self.outline = CUBE * [reach, reach, (height or 0) / 2]
        self.size = math.hypot(2 * radius * math.sin(min(self._alpha, math.pi / 2)), height or 0)

    def in_water(self, points: Floats, margin: float = 0.0) -> Flags:
        ranges = np.hypot(points[:, 0], points[:, 1])
        return (points[:, 0] >= ranges * math.cos(self._alpha)) & (ranges > self._radius + margin)

    def _orders(self, count: int) -> Floats:
        return self._step * np.arange(1, count + 1, dtype=float)

    def _shapes(self, azimuths: Floats, count: int) -> Floats:
        inside = np.abs(azimuths) < self._alpha
        return np.sin(np.outer((azimuths + self._alpha) * inside, self._orders(count)))

    def _amplitudes(self, count: int) -> Complexes:
        """Map the velocities at the nodes to each mode's, (7.9)."""
        rule = self._parts[0][1]
        (coarse,) = rule.axes
        turns = np.radians(np.diff(coarse.edges)) / 2 * self._step * count
        fine = AxisRule(coarse.edges, (coarse.counts + highest_order(turns, 13.1, spare=16)) / 2)
        shapes = self._shapes(np.radians(fine.nodes), count).T * np.radians(fine.weights)
        return rule.gather(shapes / self._alpha, [fine.nodes])

    @cached_property
    def _far_amplitudes(self) -> Complexes:
        return self._amplitudes(self._count)

    def _gains(self, sines: Floats, cosines: Floats) -> Complexes:
        """Give each mode's far field at these polar angles, shape (T, modes)."""
        orders, sines = self._orders(self._count), np.maximum(sines, 1e-100)[:, None]
        lift = max(float(_log_slopes(orders[:1], self._x)[0].real) + _LOG_FAINTEST, 0)
        gains = np.exp(0.5j * np.pi * orders + lift - _log_slopes(orders, self._x * sines))
        gains *= self.medium.impedance / np.pi / sines
        if self._height is None:
            return gains * cmath.sqrt(-2j * np.pi / self._k)
        return gains * self._height * sinc(self._k * self._height / 2 * cosines)[:, None]

    def far_field(self, directions: Floats) -> LinearMap:
        units = unit_vectors(directions, "directions").reshape(-1, 3)
        azimuths = np.arctan2(units[:, 1], units[:, 0])
        cosines = np.abs(units[:, 2]) * (self._height is not None)
        sines = np.hypot(*units.T[:2]) if self._height else np.ones(len(units))

        def entries(rows: Indices) -> Complexes:
            _, picks, inverse = np.unique(cosines[rows] - sines[rows], True, True)
            gains = self._gains(sines[rows[picks]], cosines[rows[picks]])
            return gains[inverse] * self._shapes(azimuths[rows], self._count)

        modes = RowBlocks((len(units), self._count), entries, np.argsort(cosines))
        return Composed(modes, Matrix(self._far_amplitudes))

    def resistance(self) -> LinearMap:
        polar, steps = np.array([np.pi / 2]), np.ones(1)
        if self._height is not None:
            polar, steps = radiating_angles(max(self._x, self._step), self._k * self._height)
            steps = 2 * steps * np.sin(polar)
        powers = steps @ np.abs(self._gains(np.sin(polar), np.cos(polar))) ** 2
        scales = np.sqrt(powers * self._alpha / self.medium.impedance)
        return SumOfSquares(scales[:, None] * self._far_amplitudes)

    def near_field(self, points: Floats) -> LinearMap:
        """(7.11), whose terms fall as (a/r)^ν."""
        if self._height is not None:
            raise ValueError("only an endless Horn has a near field: leave height out")
        x, y, _ = coordinates(points, "points").reshape(-1, 3).T
        ranges, azimuths = np.hypot(x, y), np.arctan2(y, x)
        outside = (ranges < self._radius * (1 - 1e-9)) | (np.abs(azimuths) > self._alpha + 1e-9)
        if outside.any():
            raise ValueError(
                f"points[{outside.argmax()}] is not in the horn: the water lies between its "
                "walls and beyond its arc"
            )
        decay = math.log(max(ranges.min(initial=np.inf) / self._radius, 1 + 1e-9))
        count = min(2 * self._count + math.ceil(25 / (decay * self._step)), 10**9)
        taper = np.ones(min(count, _MOST_NEAR_MODES + 2 * self._count))
        if len(taper) < count:
            taper[-_MOST_NEAR_MODES:] = smooth_taper(np.arange(_MOST_NEAR_MODES) / _MOST_NEAR_MODES)
            warn_accuracy(
                "one of the points is so close to the horn's arc that the near field keeps only "
                "about three digits beside a wall or a jump in the velocity"
            )
        orders = self._orders(len(taper))
        added = self.medium._added_wavenumber(self.frequency)
        k = self._k + added if added else self._k
        slopes = _log_slopes(orders, k * self._radius)

        def entries(rows: Indices) -> Complexes:
            distinct, inverse = np.unique(ranges[rows], return_inverse=True)
            radial = np.exp(log_hankel(orders, k * distinct[:, None]) - slopes) * taper
            shapes = self._shapes(azimuths[rows], len(orders))
            return -1j * self.medium.impedance * (self._k / k) * radial[inverse] * shapes

        modes = RowBlocks((len(ranges), len(orders)), entries, np.argsort(ranges))
        return Composed(modes, Matrix(self._amplitudes(len(orders))))


def _log_slopes(orders: Floats, x: Complexes | Floats | complex) -> Complexes:
    """Give the logarithm of H'(x) = (ν/x) H_ν - H_{ν+1}."""
    upper = log_hankel(orders + 1, x)
    return upper + np.log(orders / x * np.exp(log_hankel(orders, x) - upper) - 1)
