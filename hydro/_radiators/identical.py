"""Identical elements that do not shadow one another, so that the product theorem (2.57) holds."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hydro_core import PairKernel

from .._basics.caching import cached_property
from .._basics.checks import coordinates, positive_number, unit_vectors
from .._basics.geometry import Extent, box_centre, enclosing_box
from .._basics.immutable import read_only
from .._basics.medium import Medium
from .._basics.quadrature import SphereRule
from .._basics.types import Complexes, Floats
from .._operators.direct import Pairs, PhaseSum
from .._operators.images import SymmetricWithImages, WithImages
from .._operators.linear_map import LinearMap
from .pair_resistance import PairResistance
from .protocol import Radiator, outline_offsets

# Rounding turns a phase by about 2e-16 per wavelength. Across the array that spoils the beam;
# between the array and (0, 0, 0) it only turns all phases together.
_MAX_WAVELENGTHS_ACROSS = 1e9
_MAX_WAVELENGTHS_AWAY = 1e12
# A direction in a tilted plane may round to just behind it.
_GRAZING = -1e-14


class Source(Protocol):
    """One element at one frequency, per unit weight, radiating to both sides of any plane."""

    self_resistance: float

    @property
    def resistance_kernel(self) -> PairKernel: ...

    @property
    def impedance_kernel(self) -> PairKernel: ...

    def far_factor(self, directions: Floats) -> complex | Complexes: ...

    def near_field(self, points: Floats, centres: Floats) -> LinearMap: ...


@dataclass(frozen=True, eq=False)
class HalfSpace:
    """The water in front of a rigid plane."""

    normal: Floats
    require_inside: Callable[[Floats, str], object]
    heights: Floats | None  # of the elements above the plane; None if all lie in it


class IdenticalMounting:
    """Elements in free water or before a rigid plane, as sources and images in free water."""

    def __init__(
        self,
        positions: Floats,
        normals: Floats | None,
        reach: float,
        source: Callable[[float, float], Source],
        half_space: HalfSpace | None = None,
    ) -> None:
        """`source` takes k and ρc; `reach` is the element's radius."""
        self.positions, self.normals = positions, normals
        self.source, self.half_space, self._reach = source, half_space, reach
        self.origin = read_only(box_centre(positions))
        # `centres` plus `shift` are the sources. Without images they stay unrounded; images are
        # formed near the origin, where reflecting them rounds least.
        self.centres, self.shift = positions, np.zeros(3)
        if half_space is not None and half_space.heights is not None:
            offsets = positions - self.origin
            images = offsets - 2 * half_space.heights[:, None] * half_space.normal
            self.centres, self.shift = np.concatenate([offsets, images]), self.origin
        self.local_origin = self.origin - self.shift
        self._across = 2 * (float(np.abs(self.centres - self.local_origin).max()) + reach)
        self._away = float(np.abs(self.origin).max())

    @cached_property
    def outline(self) -> Floats:
        return read_only(enclosing_box(self.centres, self._reach) + self.shift)

    def radiator(self, frequency: float, medium: Medium) -> Radiator:
        frequency = positive_number(frequency, "frequency")
        for length, limit, where in (
            (self._across, _MAX_WAVELENGTHS_ACROSS, "across"),
            (self._away, _MAX_WAVELENGTHS_AWAY, "from (0, 0, 0)"),
        ):
            if (wavelengths := length * frequency / medium.sound_speed) > limit:
                raise ValueError(
                    f"at frequency {frequency:g} Hz the positions are {wavelengths:.1e} "
                    f"wavelengths {where}, and phases lose their digits past {limit:.0e}: "
                    "check the units"
                )
        return IdenticalRadiator(self, frequency, medium)


class IdenticalRadiator(Radiator):
    def __init__(self, mounting: IdenticalMounting, frequency: float, medium: Medium) -> None:
        self.frequency, self.medium = frequency, medium
        self.positions, self.origin = mounting.positions, mounting.origin
        self._mounting, self._wavenumber = mounting, medium.wavenumber(frequency)
        self._source = mounting.source(self._wavenumber, medium.impedance)
        self._has_images = len(mounting.centres) > len(mounting.positions)

    @cached_property
    def outline(self) -> Floats:
        return self._mounting.outline

    def far_field(self, directions: Floats) -> LinearMap:
        units = unit_vectors(directions, "directions").reshape(-1, 3)
        factor = self._source.far_factor(units)
        if (half_space := self._mounting.half_space) is not None:
            factor = np.where(units @ half_space.normal >= _GRAZING, factor, 0j)
        return self._phase_sum(units, factor)

    def near_field(self, points: Floats) -> LinearMap:
        points = coordinates(points, "points").reshape(-1, 3)
        mounting = self._mounting
        if mounting.half_space is not None:
            mounting.half_space.require_inside(points, "points")
        pressures = self._source.near_field(points - mounting.shift, mounting.centres)
        return WithImages(pressures) if self._has_images else pressures

    def resistance(self) -> LinearMap:
        kernel = self._source.resistance_kernel
        # Sources and images radiate as much behind the plane as in front of it.
        share = 1 if self._mounting.half_space is None else 0.5
        return PairResistance(
            self._between_ports(kernel, real_part=True),
            kernel,
            self._mounting.centres,
            self._source.self_resistance,
            lambda units: self._phase_sum(
                units, self._source.far_factor(units) * math.sqrt(share / self.medium.impedance)
            ),
            lambda: SphereRule(Extent.of(outline_offsets(self)), self._wavenumber),
        )

    def impedance(self) -> LinearMap:
        return self._between_ports(self._source.impedance_kernel)

    def _phase_sum(self, units: Floats, factor: complex | Complexes) -> LinearMap:
        mounting = self._mounting
        sums = PhaseSum(mounting.centres, mounting.local_origin, self._wavenumber, units, factor)
        return WithImages(sums) if self._has_images else sums

    def _between_ports(self, kernel: PairKernel, *, real_part: bool = False) -> LinearMap:
        centres = self._mounting.centres
        pairs = Pairs(kernel, centres[: len(self.positions)], centres, real_part=real_part)
        return SymmetricWithImages(pairs) if self._has_images else pairs
