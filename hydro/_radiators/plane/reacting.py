"""Elements in and before a locally reacting plane: the far field of (2.16)-(2.20)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._basics.medium import Medium
from ..._basics.quadrature import graded
from ..._basics.types import Complexes, Floats
from ..._operators.far_field_power import FarFieldResistance
from ..._operators.linear_map import LinearMap
from ..._operators.patterns.groups import Group, group_sum
from ..._operators.structure.point_set import PointSet
from ..half_space import HalfSpace
from ..layout import Layout
from ..monopole import Monopole
from ..mounting import ArrayRadiator, Mounting
from ..protocol import sphere_rule
from .faces import FlatPiston
from .flat_pistons import FlatLayout


def mount_on_reacting_plane(layout: Layout, half_space: HalfSpace, impedance: complex) -> Mounting:
    flat = FlatLayout.checked(layout) if layout.all_are(FlatPiston) else None

    def groups(mounting: Mounting, k: float, rho_c: float) -> list[Group]:
        if flat is not None:
            return flat.groups(mounting, k, rho_c / 2)  # without its image, a piston gives half
        factor = Monopole(k, rho_c, layout.reach).far_factor
        ports = np.arange(len(layout.positions))
        return [Group(ports, mounting.point_set, lambda units: np.full(len(units), factor(units)))]

    sources = np.concatenate([layout.positions, half_space.images(layout.positions, np.zeros(3))])
    return Mounting(layout, partial(ReactingRadiator, groups, half_space, impedance), sources)


class ReactingRadiator(ArrayRadiator):
    """Each element in free water, plus its image times (z cos θ - ρc)/(z cos θ + ρc)."""

    def __init__(
        self,
        free_groups: Callable[[Mounting, float, float], list[Group]],
        half_space: HalfSpace,
        impedance: complex,
        mounting: Mounting,
        frequency: float,
        medium: Medium,
    ) -> None:
        super().__init__(mounting, frequency, medium)
        self._half_space, self.baffle_normal = half_space, half_space.normal
        self._ratio = impedance / self._rho_c
        self._groups: list[Group] = []
        groups = free_groups(mounting, self._k, self._rho_c)
        images = mounting.kept("images", lambda: [self._image(group.centres) for group in groups])
        for (ports, centres, factor), image in zip(groups, images, strict=True):
            self._groups += [
                Group(ports, centres, partial(self._direct, factor)),
                Group(ports, image, partial(self._reflected, factor)),
            ]

    def _image(self, centres: PointSet) -> PointSet:
        return PointSet(self._half_space.images(centres.points, self.origin), np.zeros(3))

    def _direct(self, factor: Callable[[Floats], Complexes], units: Floats) -> Complexes:
        return self._half_space.cut_off(units, factor(units))

    def _reflected(self, factor: Callable[[Floats], Complexes], units: Floats) -> Complexes:
        load = self._ratio * np.maximum(units @ self._half_space.normal, 0)
        return self._direct(factor, units) * (load - 1) / (load + 1)

    def _far_field(self, units: Floats) -> LinearMap:
        return group_sum(self._groups, len(self.positions), self._k, units)

    def _resistance(self) -> LinearMap:
        # A hard plane turns soft within ρc/|z| of the horizon, and a soft one is smooth.
        levels = int(np.clip(np.log2(abs(self._ratio) + 1) / 2 + 2, 2, 20))
        rule = partial(sphere_rule, self, edges=graded(np.pi / 2, -1, levels))
        return FarFieldResistance(self._far_field, len(self.positions), rule, self._rho_c, 1e-10)

    def _near_field(self, points: Floats) -> LinearMap:
        raise _far_field_only("near field")

    def _impedance(self) -> LinearMap:
        raise _far_field_only("impedance matrix")


def _far_field_only(what: str) -> ValueError:
    return ValueError(
        f"an ImpedancePlane gives only the far field, and no {what}: "
        "use RigidPlane, or for points and spheres also SoftPlane"
    )
