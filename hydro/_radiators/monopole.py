"""Points and pulsating spheres, whose field is strength · exp(-jkr)/r."""

import math
from typing import Any

import numpy as np

from hydro_core import PairKernel

from .._basics.types import Floats
from .._operators.coupling.kernel_pairs import Pairs
from .._operators.linear_map import LinearMap
from .mounting import point_has_no_impedance
from .overlap import first_closer_than, rounding_of


class Monopole:
    """A point (radius 0) or a sphere; `gain` is 2 for one that coincides with its image."""

    face: tuple[float, Floats] | None = None

    def __init__(self, wavenumber: Any, rho_c: float, radius: float, gain: float = 1) -> None:
        self._wavenumber, self._radius = wavenumber, radius
        self._strength = gain * 1j * wavenumber * rho_c / (4 * math.pi)
        if radius:
            jka = 1j * wavenumber * radius
            self._strength *= 4 * math.pi * radius**2 / (1 + jka) * np.exp(jka)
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

    def near_field(self, points: Floats, centres: Floats) -> LinearMap:
        require_outside(points, centres, self._radius)
        kernel = PairKernel(self._wavenumber, -1j * self._wavenumber * self._strength, 0)
        return Pairs(kernel, points, centres)


def require_outside(points: Floats, centres: Floats, radius: float) -> None:
    rounding = rounding_of(centres)
    limit = radius * (1 - 1e-9) - rounding if radius else rounding + 1e-30
    if found := first_closer_than(limit, points, centres):
        raise ValueError(
            f"points[{found[0]}] is {'inside' if radius else 'on'} element {found[1]}: "
            "the near field exists only in the water around it"
        )
