"""Points and pulsating spheres, whose field is strength · exp(-jkr)/r."""

import cmath
import math

from hydro_core import PairKernel

from .._basics.types import Floats
from .._operators.coupling.kernel_pairs import Pairs
from .._operators.linear_map import LinearMap
from .mounting import point_has_no_impedance
from .overlap import first_closer_than, rounding_of
from .protocol import Band


class Monopole:
    """A point (radius 0) or a sphere; `gain` is 2 for one that coincides with its image."""

    face: tuple[float, Floats] | None = None

    def __init__(self, wavenumber: float, rho_c: float, radius: float, gain: float = 1) -> None:
        self._wavenumber, self._radius = wavenumber, radius
        ka = wavenumber * radius
        volume_velocity = 4 * math.pi * radius**2 / (1 + 1j * ka) if radius else 1
        self._strength = (
            gain * 1j * wavenumber * rho_c / (4 * math.pi) * volume_velocity * cmath.exp(1j * ka)
        )
        self.self_resistance = 4 * math.pi * abs(self._strength) ** 2 / (rho_c * gain)

    def kernel(self, band: Band | None, frequency: float, *, real_part: bool) -> PairKernel:
        if real_part:
            return PairKernel(self._wavenumber, self.self_resistance, self.self_resistance)
        if not self._radius:
            raise point_has_no_impedance()
        resistance = self.self_resistance
        reactance = resistance / (self._wavenumber * self._radius)
        return PairKernel(self._wavenumber, resistance, complex(resistance, reactance))

    def far_factor(self, directions: Floats) -> complex:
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
