"""Free points or spheres before any plane: what its 1 + R adds to their images in a soft one."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hydro_core import PairKernel

from ..._basics.accuracy import warn_accuracy
from ..._basics.caching import cached_property
from ..._basics.types import Complexes, Floats
from ..._operators.composed import Composed, Congruent
from ..._operators.coupling.base import Coupling
from ..._operators.linear_map import LinearMap
from ..._operators.patterns.phase_sum import PhaseSum
from ..half_space import HalfSpace
from ..plane.sommerfeld.coupling import TableCoupling
from ..plane.sommerfeld.reflection import Reflection, with_echo
from ..plane.sommerfeld.resistance import EchoResistance, Sources
from ..plane.sommerfeld.table import HeightTables, Table, over_plane, path_table
from .point_images import PointImages

# A point's own resistance is that with a neighbour this many radians away, to the square.
_AS_IF_APART = 1e-5


class PointEchoes:
    def __init__(self, soft: PointImages, reflection: Reflection) -> None:
        self._soft, self._reflection, self._k = soft, reflection, soft.wavenumber
        self._half_space = soft.images.half_space

    @cached_property
    def sources(self) -> Sources:
        images, resistance = self._soft.images, self._soft.free_resistance
        symmetries = self._soft_resistance.symmetries
        return Sources(symmetries, images.levelled, self._half_space.normal, self._k, resistance)

    @cached_property
    def _soft_resistance(self) -> Coupling:
        own = self._soft.free_resistance
        return self._soft.coupling(PairKernel(self._k, own, own), real_part=True)

    @cached_property
    def _table(self) -> Table:
        return path_table(self._reflection.path, lowest=self.sources.places[:, 2].min())

    @cached_property
    def _field_tables(self) -> HeightTables:
        return HeightTables(self._reflection.path, self.sources.places[:, 2].min())

    def _driven(self, field: LinearMap) -> LinearMap:
        return field if self._soft.gains is None else Composed(field, self._soft.gains)

    def _between_ports(self, resistance: LinearMap) -> LinearMap:
        return resistance if self._soft.gains is None else Congruent(resistance, self._soft.gains)

    def level_far_field(self, units: Floats) -> LinearMap:
        """At one height, each source has the same pattern with its echo."""
        cosines = np.maximum(units @ self._half_space.normal, 0)
        phases = self._k * self.sources.heights[0] * cosines
        pattern = self._soft.strength * with_echo(self._reflection.pressures(cosines), phases)
        factor = self._half_space.cut_off(units, pattern)
        return self._driven(PhaseSum(self._soft.images.ports, self._k, units, factor))

    def near_field(
        self, offsets: Floats, heights: Floats, absorbed: Callable[[LinearMap], LinearMap]
    ) -> LinearMap:
        targets = over_plane(offsets, heights, self._half_space.normal, self._k)
        scale = -1j * self._k * self._soft.strength
        lossless = self._field_tables.between(targets, self.sources.places, scale)
        return self._driven(absorbed(lossless))

    def warn_if_nodes_show(self, heights: Floats, size: float) -> None:
        """An aperture's nodes are no closer than its far field needs."""
        if heights.min(initial=math.inf) + self.sources.heights.min() < min(4 / self._k, size / 2):
            warn_accuracy(
                "the points are so near the aperture's image that its echo there is only rough: "
                "use an Array, such as aperture.sampled(pitch) with a fine pitch"
            )

    def resistance(self, integral: LinearMap) -> LinearMap:
        """`integral` is the same from the far field, which alone serves an aperture's nodes."""
        if self._soft.gains is not None:
            return integral
        return EchoResistance(self._reflection, self.sources, integral)

    def impedance(self, kernel: PairKernel) -> Coupling:
        return self._coupling(self._table, self._soft.coupling(kernel), real_part=False)

    def port_resistance(self) -> LinearMap:
        table, heights, path = self._table, self.sources.heights, self._reflection.path
        if not heights.min():
            if self._reflection.is_lossy:
                raise ValueError(
                    f"element {heights.argmin()} is a point that lies on an absorbing surface, and "
                    "has no port resistance, since what the surface takes from a source depends "
                    "on its size: stand it off, or use a piston. resistance() has what it radiates"
                )
            table = path_table(path, closest=_AS_IF_APART / float(path.rates(0.0)))
        return self._between_ports(self._coupling(table, self._soft_resistance, real_part=True))

    def of_images(self, normal: Floats, offset: Floats) -> Complexes:
        """Give the force from the sources' images in a second plane, square to this one."""
        sources = self.sources
        images = HalfSpace(normal, offset).images(self._soft.images.ports.points, np.zeros(3))
        places = over_plane(images, sources.heights, sources.normal, self._k)
        return self._table.between(sources.places, places, sources.free_resistance).matrix()

    def _coupling(self, table: Table, soft: Coupling, *, real_part: bool) -> Coupling:
        sources, symmetries = self.sources, soft.symmetries
        along_surface = float(self._reflection.path.rates(0.0, sources.places[:, 2].min())) - 1
        symmetries = replace(symmetries, rate=symmetries.rate + self._k * along_surface)
        return TableCoupling(
            table,
            *(sources.places, sources.free_resistance, symmetries, sources.along, soft),
            real_part=real_part,
        )
