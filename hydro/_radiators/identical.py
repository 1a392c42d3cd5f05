"""Identical elements that do not shadow one another, so that the product theorem (2.57) holds."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np
from scipy.special import spherical_jn

from hydro_core import PairKernel

from .._basics.geometry import box_centre
from .._basics.medium import Medium
from .._basics.quadrature import gauss_panels
from .._basics.types import Complexes, Floats, Indices
from .._operators.blocks import RowBlocks
from .._operators.coupling.kernel_pairs import KernelCoupling
from .._operators.linear_map import LinearMap
from .._operators.patterns.images import WithImages
from .._operators.patterns.phase_sum import PhaseSum
from .._operators.structure.point_set import PointSet
from .elements import PulsatingSphere
from .half_space import HalfSpace
from .identical_band import identical_band
from .layout import Layout
from .mounting import ArrayRadiator, Mounting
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

    def near_field(self, points: Floats, centres: Floats) -> LinearMap: ...


def mount_identical(
    layout: Layout,
    source: Callable[[float, float], Source],
    half_space: HalfSpace | None = None,
    image_sign: float = 0,
) -> Mounting:
    """`source` takes k and ρc. Elements that stand off a plane have images of `image_sign`."""
    # `centres` plus `shift` are the sources. Without images they stay unrounded; images are
    # formed near the origin, where reflecting them rounds least.
    centres, shift = layout.positions, np.zeros(3)
    if half_space is not None and image_sign:
        shift = box_centre(centres)
        centres = np.concatenate([centres - shift, half_space.images(centres, shift)])
    build = partial(IdenticalRadiator, source, centres, shift, half_space, image_sign)
    mounting = Mounting(layout, build, centres + shift if image_sign else None)
    if not image_sign:
        mounting.own_band = partial(identical_band, source, half_space)
    return mounting


class IdenticalRadiator(ArrayRadiator):
    def __init__(
        self,
        source: Callable[[float, float], Source],
        centres: Floats,
        shift: Floats,
        half_space: HalfSpace | None,
        image_sign: float,
        mounting: Mounting,
        frequency: float,
        medium: Medium,
    ) -> None:
        super().__init__(mounting, frequency, medium)
        self._source, self._centres, self._shift = source(self._k, self._rho_c), centres, shift
        self._half_space, self._image_sign = half_space, image_sign
        self._ports = self._sources = mounting.point_set
        if image_sign:
            self._ports, self._sources = mounting.kept(
                "clouds", lambda: self._point_sets(self.origin - shift)
            )
        self.baffle_normal = None if half_space is None else half_space.normal
        self._crowding = None
        if self._layout.all_are(PulsatingSphere):
            radius = self._layout.reach
            self._crowding = mounting.kept("crowding", lambda: Crowding.of(centres, radius))
            self.accuracy = self._crowding.accuracy(self._k * radius)
            self._crowding.warn_of_fields(self._k * radius)

    def _point_sets(self, origin: Floats) -> tuple[PointSet, PointSet]:
        return PointSet(self._centres[: len(self.positions)], origin), PointSet(
            self._centres, origin
        )

    def _far_field(self, units: Floats) -> LinearMap:
        factor = self._source.far_factor(units)
        if self._half_space is not None:
            factor = self._half_space.cut_off(units, factor)
        return self._phase_sum(units, factor)

    def _near_field(self, points: Floats) -> LinearMap:
        if self._half_space is not None:
            self._half_space.require_in_front(points)
        return self._folded(self._source.near_field(points - self._shift, self._centres))

    def _resistance(self) -> LinearMap:
        kernel = self._source.kernel(real_part=True)
        # Sources and images radiate as much behind the plane as in front of it.
        scale = math.sqrt((1 if self._half_space is None else 0.5) / self._rho_c)
        pairs = self._between_ports(kernel, real_part=True)
        return PairResistance(
            self._dipoles() or pairs,
            pairs,
            kernel,
            Sources(self._sources, self._image_sign, self._k, self._source.face),
            self._source.self_resistance,
            lambda units: self._phase_sum(units, self._source.far_factor(units) * scale),
        )

    def _dipoles(self) -> LinearMap | None:
        """Give the resistance just under a soft plane, where source and image nearly cancel.

        The difference of the two sincs is the integral of their slope in (kd)², which is smooth.
        """
        if self._half_space is None or self._image_sign >= 0:
            return None
        heights, kr = self._k * self._half_space.heights(self.positions), self._k * self._centres
        if heights.max() > 0.1:
            return None
        nodes, weights = gauss_panels(np.array([0.0, 1.0]), 3)

        def entries(rows: Indices) -> Complexes:
            squares = ((kr[rows, None] - kr[: len(heights)]) ** 2).sum(axis=2)
            spans = 4 * heights[rows, None] * heights
            x = np.sqrt(squares[..., None] + spans[..., None] * nodes)
            return self._source.self_resistance * spans * (spherical_jn(1, x) / (2 * x) @ weights)

        return RowBlocks((len(heights), len(heights)), entries)

    def _impedance(self) -> LinearMap:
        if self._crowding is not None:
            self._crowding.warn_of_impedance(self._k * self._layout.reach)
        return self._between_ports(self._source.kernel(real_part=False))

    def _folded(self, operator: LinearMap) -> LinearMap:
        return WithImages(operator, self._image_sign) if self._image_sign else operator

    def _phase_sum(self, units: Floats, factor: complex | Complexes) -> LinearMap:
        return self._folded(PhaseSum(self._sources, self._k, units, factor))

    def _between_ports(self, kernel: PairKernel, *, real_part: bool = False) -> KernelCoupling:
        images = self._centres[len(self.positions) :]
        rings = partial(self._mounting.rings, axis=self.baffle_normal)
        return KernelCoupling(
            kernel, self._ports, images, self._image_sign, self._rate, rings, real_part=real_part
        )
