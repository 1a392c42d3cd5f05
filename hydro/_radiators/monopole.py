"""Points and pulsating spheres, whose field is strength · exp(-jkr)/r."""

import math
from functools import partial
from typing import Any

import numpy as np

from hydro_core import PairKernel

from .._basics.types import Floats
from .half_space import HalfSpace
from .mounting import point_has_no_impedance
from .near.emitters import Emitters
from .near.sources import Points
from .overlap import first_closer_than, rounding_of


class Monopole:
    """A point (radius 0) or a sphere; `gain` is 2 for one that coincides with its image."""

    face: tuple[float, Floats] | None = None

    def __init__(self, wavenumber: Any, rho_c: float, radius: float, gain: float = 1) -> None:
        self._wavenumber, self._radius, self._gain = wavenumber, radius, gain
        self._strength = 1j * wavenumber * rho_c / (4 * math.pi) * _volume(gain, radius, wavenumber)
        self.self_resistance = 4 * math.pi * abs(self._strength) ** 2 / (rho_c * gain)

    @property
    def self_impedance(self) -> Any:
        if not self._radius:
            raise point_has_no_impedance()
        return self.self_resistance + 1j * (
            self.self_resistance / (self._wavenumber * self._radius)
        )

    def envelopes(self) -> tuple[Floats, float]:
        return np.reshape(self.self_resistance, (-1, 1)), 0

    def kernel(self, *, real_part: bool) -> PairKernel:
        own = self.self_resistance if real_part else self.self_impedance
        return PairKernel(self._wavenumber, self.self_resistance, own)

    def far_factor(self, directions: Floats) -> Any:
        return self._strength

    def emitters(self, centres: Floats, half_space: HalfSpace | None) -> Emitters:
        radius = self._radius

        def require_in_water(points: Floats) -> None:
            if half_space is not None:
                half_space.require_in_front(points)
            require_outside(points, centres, radius)

        return Emitters(Points(centres), require_in_water, partial(_volume, self._gain, radius))


def _volume(gain: float, radius: float, wavenumber: Any) -> Any:
    """Give the volume velocity of the free point that has the same field."""
    if not radius:
        return gain
    jka = 1j * wavenumber * radius
    return gain * 4 * math.pi * radius**2 / (1 + jka) * np.exp(jka)


def require_outside(points: Floats, centres: Floats, radius: float) -> None:
    rounding = rounding_of(centres)
    limit = radius * (1 - 1e-9) - rounding if radius else rounding + 1e-30
    if found := first_closer_than(limit, points, centres):
        raise ValueError(
            f"points[{found[0]}] is {'inside' if radius else 'on'} element {found[1]}: "
            "the near field exists only in the water around it"
        )
