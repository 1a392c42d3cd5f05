"""A radiator beside a plane that reflects each angle differently."""

import copy
from functools import partial

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.checks import coordinates, unit_vectors
from ..._basics.geometry import diameter
from ..._basics.types import Complexes, Floats
from ..._operators.composed import RowSum
from ..._operators.coupling.kernel_pairs import KernelCoupling
from ..._operators.linear_map import LinearMap, Operator
from ..near.paths import Paths, attenuated
from ..plane.sommerfeld.reflection import Reflection
from ..protocol import Radiator, near_field_map, port_map
from ..surfaces.surface import require_radiating
from .equivalent_sources import EquivalentSources
from .mirror import Mirror
from .mirrored import Mirrored
from .point_echoes import PointEchoes


def beside_mirror(inner: Radiator, mirror: Mirror) -> Mirrored:
    return (Mirrored if mirror.impedance is None else Echoed)(inner, mirror)


class Echoed(Mirrored):
    """Far away the echo is the image times R(θ). Nearer by it is Sommerfeld's integral.

    That is taken for point sources: the antenna's own, or some that have its far field.
    """

    def __init__(self, inner: Radiator, mirror: Mirror) -> None:
        assert mirror.impedance is not None
        self._reflection = Reflection(mirror.impedance, inner.frequency, inner.medium)
        super().__init__(inner, mirror)
        self.absorbs = inner.absorbs or not self._faces_away
        if self._reflection.local is not None and not self._reflection.local.pressure:
            heights = self._half_space.heights(np.asarray(inner.landmarks, dtype=float))
            if (heights.max() if inner.continuous else heights.min()) <= 0:
                what = "the antenna" if inner.continuous else f"element {heights.argmin()}"
                require_radiating(self._reflection.local, what, self.frequency)

    def _reflection_edges(self) -> Floats:
        return np.empty(0) if self._faces_away else self._reflection.polar_edges

    @property
    def _sign(self) -> float:
        """The integral adds 1 + R to the image in a soft plane."""
        return -1

    def _reflections(self, cosines: Floats) -> Complexes:
        return self._reflection.pressures(cosines) - 1

    @cached_property
    def _points(self) -> PointEchoes | None:
        images = self._point_images
        return None if images is None else PointEchoes(images, self._reflection)

    @cached_property
    def _equivalent(self) -> EquivalentSources:
        return EquivalentSources(self.inner, self._half_space, self._reflection)

    @cached_property
    def _echo_paths(self) -> Paths:
        """The echo comes from the ports' images. Unless they are points, any may be large."""
        guide = self._half_space if self._reflection.may_guide else None
        detour = self.inner.size / 2 if self._points is None else 0
        return Paths(self._mirror.images_of(self.positions), detour=detour, guide=guide)

    def far_field(self, directions: Floats) -> LinearMap:
        units = unit_vectors(directions, "directions").reshape(-1, 3)
        if self._points is not None and self._points.sources.level:
            return self._points.level_far_field(units)
        return self._with_far_echo(units)

    def near_field(self, points: Floats) -> LinearMap:
        if self._faces_away:
            return super().near_field(points)
        places = coordinates(points, "points").reshape(-1, 3)
        self._half_space.require_in_front(places)
        offsets, heights = places - self.origin, np.maximum(self._half_space.heights(places), 0)
        absorbed = partial(attenuated, points=places, paths=self._echo_paths, radiator=self)
        if self._points is None:
            known = near_field_map(self.inner, places)
            echo = absorbed(self._equivalent.echo(offsets, heights))
        else:
            if self.continuous:
                self._points.warn_if_nodes_show(heights, diameter(np.asarray(self.landmarks)))
            known = super().near_field(places)
            echo = self._points.near_field(offsets, heights, absorbed)
        return RowSum([(np.ones(len(places)), part) for part in (known, echo)])

    @cached_property
    def _resistance(self) -> Operator:
        if self._faces_away:
            return self.inner.resistance()
        integral = copy.copy(self)._far_field_integral()
        return integral if self._points is None else self._points.resistance(integral)

    def port_resistance(self) -> Operator:
        if self._faces_away:
            return self.inner.port_resistance()
        if self._points is None or self.continuous:
            return Radiator.port_resistance(self)
        return self._points.port_resistance()

    @cached_property
    def _impedance(self) -> Operator:
        own = port_map(self.inner, self.inner.impedance())
        if self._faces_away:
            return own
        if self._points is not None and isinstance(own, KernelCoupling):
            self._images.crowding.warn_of_impedance(self._k * self.inner.scattering_radius)
            return self._points.impedance(own.kernel)
        return own.matrix() + self._equivalent.impedance()

    def image_impedance(self, normal: Floats, point: Floats) -> Operator:
        soft = super().image_impedance(normal, point)  # it refuses all but spheres in a corner
        assert self._points is not None
        echo = self._points.of_images(normal, point - self.origin)
        return port_map(self, soft).matrix() + echo
