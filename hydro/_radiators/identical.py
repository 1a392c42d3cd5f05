"""Identical elements that do not shadow one another, so that the product theorem (2.57) holds."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from hydro_core import PairKernel

from .._basics.medium import Medium
from .._basics.types import Complexes, Floats
from .._operators.coupling.kernel_pairs import KernelCoupling
from .._operators.linear_map import LinearMap
from .._operators.patterns.phase_sum import PhaseSum
from .elements import PulsatingSphere
from .half_space import HalfSpace
from .identical_band import identical_band
from .layout import Layout
from .mounting import Mounting
from .near.emitters import Emitters
from .near.radiator import SourceRadiator
from .pair_resistance import PairResistance, Sources
from .scattering import Crowding


class Source(Protocol):
    """One element per unit weight, radiating to both sides of any plane.

    It is made for one wavenumber, or for a column (F, 1) of them, and its values are alike.
    """

    face: tuple[float, Floats] | None  # the radius and normal of one that is not isotropic

    @property
    def self_resistance(self) -> Any: ...

    @property
    def self_impedance(self) -> Any: ...

    def envelopes(self) -> tuple[Complexes, float]:
        """Give the envelopes (F, terms) and the contact distance of `BandKernel`."""

    def kernel(self, *, real_part: bool) -> PairKernel:
        """Give the impedance of a pair, or anything with its real part."""

    def far_factor(self, directions: Floats) -> complex | Complexes: ...

    def emitters(self, centres: Floats, half_space: HalfSpace | None) -> Emitters: ...


def mount_identical(
    layout: Layout, source: Callable[[float, float], Source], half_space: HalfSpace | None = None
) -> Mounting:
    """`source` takes k and ρc. With a `half_space`, the elements lie in its rigid plane."""
    mounting = Mounting(layout, partial(IdenticalRadiator, source, half_space))
    mounting.own_band = partial(identical_band, source, half_space)
    return mounting


class IdenticalRadiator(SourceRadiator):
    def __init__(
        self,
        source: Callable[[float, float], Source],
        half_space: HalfSpace | None,
        mounting: Mounting,
        frequency: float,
        medium: Medium,
    ) -> None:
        super().__init__(mounting, frequency, medium)
        self._source, self._half_space = source(self._k, self._rho_c), half_space
        self._point_set = mounting.point_set
        self.baffle_normal = None if half_space is None else half_space.normal
        self._crowding = None
        if self._layout.all_are(PulsatingSphere):
            radius = self._layout.reach
            self._crowding = mounting.kept("crowding", lambda: Crowding.of(self.positions, radius))
            self.accuracy = self._crowding.accuracy(self._k * radius)
            self._crowding.warn_of_fields(self._k * radius)

    def _far_field(self, units: Floats) -> LinearMap:
        factor = self._source.far_factor(units)
        if self._half_space is not None:
            factor = self._half_space.cut_off(units, factor)
        return self._phase_sum(units, factor)

    def _emitters(self) -> Emitters:
        return self._source.emitters(self.positions, self._half_space)

    def _resistance(self) -> LinearMap:
        kernel = self._source.kernel(real_part=True)
        # Sources in a plane are taken to radiate as much behind it as in front.
        scale = math.sqrt((1 if self._half_space is None else 0.5) / self._rho_c)
        pairs = self._between_ports(kernel, real_part=True)
        return PairResistance(
            pairs,
            pairs,
            kernel,
            Sources(self._point_set, self._k, self._source.face),
            self._source.self_resistance,
            lambda units: self._phase_sum(units, self._source.far_factor(units) * scale),
        )

    def _impedance(self) -> LinearMap:
        if self._crowding is not None:
            self._crowding.warn_of_impedance(self._k * self._layout.reach)
        return self._between_ports(self._source.kernel(real_part=False))

    def _phase_sum(self, units: Floats, factor: complex | Complexes) -> LinearMap:
        return PhaseSum(self._point_set, self._k, units, factor)

    def _between_ports(self, kernel: PairKernel, *, real_part: bool = False) -> KernelCoupling:
        rings = partial(self._mounting.rings, axis=self.baffle_normal)
        return KernelCoupling(kernel, self._point_set, self._rate, rings, real_part=real_part)
