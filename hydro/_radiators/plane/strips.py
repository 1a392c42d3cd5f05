"""Endless strips in a rigid plane, per metre of length, (6.37)."""

from functools import partial

import numpy as np
from scipy.special import hankel2e, j0, y0

from ..._basics.distinct import pair_labels
from ..._basics.geometry import box_centre
from ..._basics.medium import Medium
from ..._basics.quadrature import gauss_panels
from ..._basics.special import sinc
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..._operators.coupling.distinct_pairs import DistinctPairs
from ..._operators.far_field_power import Deferred
from ..._operators.linear_map import LinearMap
from ..._operators.patterns.groups import Group, group_sum
from ..._operators.structure.point_set import PointSet
from ..half_space import HalfSpace
from ..layout import Layout
from ..mounting import ArrayRadiator, Mounting, absorbing
from ..overlap import allowed_overlap, refuse_overlap, rounding_of
from ..segments import segment_means


def mount_strips(layout: Layout, half_space: HalfSpace) -> Mounting:
    axis = layout.common_axis()
    x, halves = (layout.positions - layout.positions[0]) @ axis, layout.half_sizes[:, 0]
    slack = allowed_overlap(halves) + rounding_of(layout.positions)
    refuse_overlap(
        layout,
        layout.reach,
        lambda m, n: np.abs(x[m] - x[n]) < halves[m] + halves[n] - np.minimum(slack[m], slack[n]),
        x[:, None],
    )
    section = layout.positions[0] + np.outer(x, axis)  # offsets along the strips mean nothing
    return Mounting(layout, partial(StripRadiator, half_space, axis), section, box_centre(section))


def strip_impedances(k: float, offsets: Floats, first: Floats, second: Floats) -> Complexes:
    """Give z/ρc per metre between strips of these half widths."""
    means = segment_means(partial(_line_source, k), k, offsets, 0 * offsets, first, second)
    return 4 * first * second * means


def _line_source(k: float, distances: Floats) -> Complexes:
    return k / 2 * (j0(k * distances) - 1j * y0(k * distances))


def _absorbed_line_source(k: float, path_k: complex, distances: Floats) -> Complexes:
    if path_k == k:
        return _line_source(k, distances)
    return k / 2 * hankel2e(0, path_k * distances) * np.exp(-1j * path_k * distances)


class StripRadiator(ArrayRadiator):
    def __init__(
        self,
        half_space: HalfSpace,
        axis: Floats,
        mounting: Mounting,
        frequency: float,
        medium: Medium,
    ) -> None:
        super().__init__(mounting, frequency, medium)
        self._require_size("k times the array's width", mounting.size, 1e6)
        self._half_space, self._axis = half_space, axis
        self.baffle_normal = half_space.normal
        self.endless_axis = np.cross(half_space.normal, axis)
        self._x, self._halves = (self.positions - self.origin) @ axis, self._layout.half_sizes[:, 0]

    def _far_field(self, units: Floats) -> LinearMap:
        def factor(half: float, u: Floats) -> Complexes:
            strength = self._rho_c * half * np.sqrt(2j * self._k / np.pi)
            return self._half_space.cut_off(u, strength * sinc(self._k * half * (u @ self._axis)))

        groups = [
            Group(ports, point_set, partial(factor, self._halves[ports[0]]))
            for ports, point_set in self._mounting.by_kind
        ]
        section = np.arctan2(units @ self._axis, units @ self._half_space.normal)
        return group_sum(groups, len(self._x), self._k, self._directions(section))

    @absorbing
    def _near_field(self, points: Floats) -> LinearMap:
        self._half_space.require_in_front(points)
        x, heights = (points - self.origin) @ self._axis, self._half_space.heights(points)
        path_k = self._path_k
        source = partial(_absorbed_line_source, self._k, path_k)

        def entries(rows: Indices) -> Complexes:
            along, aside, halves = (
                part.ravel()
                for part in np.broadcast_arrays(
                    x[rows, None] - self._x, heights[rows, None], self._halves
                )
            )
            means = segment_means(source, abs(path_k), along, aside, halves)
            return (2 * self._rho_c * halves * means).reshape(len(rows), -1)

        return RowBlocks((len(points), len(self._x)), entries)

    def _resistance(self) -> LinearMap:
        def power(weights: Complexes) -> Floats:
            count = int(self._k * self.size * np.pi / 40) + 3
            angles, steps = gauss_panels(np.linspace(-np.pi / 2, np.pi / 2, count), 32)
            fields = self._far_field(self._directions(angles)).apply(weights)
            return (np.abs(fields) ** 2 * steps).sum(axis=1) / self._rho_c

        return Deferred(len(self._x), lambda: self._between(real_part=True), power, "quadrature")

    def _impedance(self) -> LinearMap:
        return self._between(real_part=False)

    def _between(self, *, real_part: bool) -> LinearMap:
        x, halves = self._x, self._halves

        def between(offsets: Floats, first: Floats, second: Floats) -> Complexes:
            values = self._rho_c * strip_impedances(self._k, offsets, first, second)
            return values.real + 0j if real_part else values

        def at_offsets(offsets: Floats) -> Complexes:
            return between(offsets[:, 0], *np.full((2, len(offsets)), halves[0]))

        section = self._mounting.kept(
            "section", lambda: PointSet(np.outer(x, [1, 0, 0]), np.zeros(3))
        )
        return DistinctPairs(
            self._symmetries(at_offsets if len(self._layout.kinds) == 1 else None, section),
            lambda: [pair_labels(x, self.size), self._layout.kind_pairs()],
            lambda m, n: between(x[m] - x[n], halves[m], halves[n]),
            self._layout.kind_of,
        )

    def _directions(self, angles: Floats) -> Floats:
        return np.outer(np.sin(angles), self._axis) + np.outer(
            np.cos(angles), self._half_space.normal
        )
