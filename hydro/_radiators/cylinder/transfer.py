"""What each mode of a cylinder makes of a source, as a function of the axial wavenumber γ.

The variable is y = R sqrt(γ² - k²), which is jκR for a wave that radiates. On a rigid surface, mode
m has the transfer function Q_m = R K_m(y) / (y K_m'(y)), (6.41).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.types import Complexes, Floats
from ..modal import last_felt
from ..radial import Load, RadialWaves

# The work grows as the square of a surface wave's order; this much is allowed beyond 3 kR.
_MOST_SURFACE_ORDERS = 5000


class Symbol(Protocol):
    """Any function of the order and of γ that `AxialIntegral` can take."""

    @property
    def smooth_from(self) -> float:
        """The order past which it is smooth in log m."""

    @property
    def is_lossy(self) -> bool:
        """Whether it is complex even where the waves fade."""

    def table(self, y: Complexes, count: int, sampled: Floats) -> Complexes:
        """Give a row for each y: the orders under `count`, then some smooth, fractional ones."""

    def conjugate(self) -> Symbol:
        """Give the one whose values are the conjugates, where the waves fade."""


class DebyeWaves:
    """`Waves` by Debye's expansions, within 1e-10 from order 400 and three times kr."""

    def __init__(self, y: Complexes, orders: Floats) -> None:
        self._square, self._orders = y[:, None] ** 2, orders
        self._root = np.sqrt(orders**2 + self._square)

    def _slopes(self, s: Complexes) -> Complexes:
        t = self._square / (s * s)
        return -(s + t / 2 + t * ((4 - 5 * t) + (4 - 18 * t + 15 * t * t) / s) / (8 * s))

    @cached_property
    def slopes(self) -> Complexes:
        return self._slopes(self._root)

    @property
    def regular_slopes(self) -> Complexes:
        return self._slopes(-self._root)

    def fades(self, stretch: float) -> Complexes:
        m, near = self._orders, self._root
        far = np.sqrt(m**2 + self._square * stretch**2)
        rise = self._square * (stretch**2 - 1) / (far + near)
        exponent = m * np.log((m + far) / ((m + near) * stretch)) - rise
        return np.exp(exponent) * self._amplitude(far) / self._amplitude(near)

    def _amplitude(self, s: Complexes) -> Complexes:
        t = (self._orders / s) ** 2
        return (1 + ((5 * t - 3) / 24 + (81 + t * (385 * t - 462)) / (1152 * s)) / s) / np.sqrt(s)


@dataclass(frozen=True)
class Transfer:
    """Q_m between two places, as `Load.between` has it. `ranges` are those that stand off."""

    k: float
    radius: float
    load: Load
    ranges: tuple[float, ...] = ()

    @property
    def clearance(self) -> float:
        return sum(r - self.radius for r in self.ranges)

    @property
    def height(self) -> float:
        """High orders fade as exp(-m height)."""
        return sum(math.log(r / self.radius) for r in self.ranges)

    @property
    def guided(self) -> float:
        """R times the wavenumber of a surface wave that reaches these places, or else 0."""
        x = self.k * self.radius
        order = math.hypot(x, self.load.softness)
        if not self.load.guides or order > last_felt(x, self.height):
            return 0.0
        if order > 3 * x + _MOST_SURFACE_ORDERS:
            raise ValueError(
                f"the surface is so soft a spring that it guides waves {order / x:.3g} times as "
                "slow as the water's, too short for the cylinder's near field and impedance: make "
                'it stiffer, or "soft" with points that stand off'
            )
        return order

    @property
    def last_wave(self) -> float:
        return max(self.k * self.radius, self.guided)

    @property
    def smooth_from(self) -> float:
        return max(3 * self.k * max(self.ranges, default=self.radius), 2 * self.guided) + 400

    @property
    def is_lossy(self) -> bool:
        return self.load.is_lossy

    def table(self, y: Complexes, count: int, sampled: Floats) -> Complexes:
        stretches = [r / self.radius for r in self.ranges]
        table = self.load.between(RadialWaves(y, count, spherical=False), *stretches)
        if sampled.size:
            table = np.hstack([table, self.load.between(DebyeWaves(y, sampled), *stretches)])
        table *= self.radius
        return table

    def conjugate(self) -> Transfer:
        return replace(self, load=Load(np.conj(self.load.value), np.conj(self.load.slope)))


@dataclass(frozen=True)
class Radiated:
    """The part of Q_m that reaches the far field, between places at one range."""

    radius: float
    load: Load
    r: float
    smooth_from = math.inf
    is_lossy = False

    def table(self, y: Complexes, count: int, sampled: Floats) -> Complexes:
        waves = RadialWaves(y, count, spherical=False)
        if self.r > self.radius:
            modes = waves.far_modes(self.load, self.r / self.radius)
            return 0.5j * np.pi * self.radius * (modes.real**2 + modes.imag**2)
        modes = self.load.driven(waves)  # by the Wronskian, Im slopes = -π / 2|K_m|²
        return -1j * self.radius * (waves.slopes.imag * (modes.real**2 + modes.imag**2))

    def conjugate(self) -> Radiated:
        return self
