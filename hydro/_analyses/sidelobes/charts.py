"""Grids on the sphere that follow a radiator's shape, its baffle and its edges."""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from hydro_core._tops import BOUNDED, PERIODIC, POLAR, SphereGrid

from ..._basics.caching import cached_property
from ..._basics.geometry import Extent, axes_about, box_centre, principal_axes
from ..._basics.memory import require_memory
from ..._basics.sphere_rules import highest_order
from ..._basics.types import Complexes, Floats
from ..._operators.choice import TOLERANCE, unrecorded
from ..._radiators.protocol import Radiator, far_field_map, outline_offsets, pole_of, wavenumber_of
from ..cuts import angles_between, polar_crossings
from ..receiver import ReceiveResponse
from .sampled import Chart

MAX_NODES = 4e7
# Fourth differences over tiny steps leave only a field's noise.
NOISE_FILTER, NOISE_PROBES = np.array([1.0, -4.0, 6.0, -4.0, 1.0]), 16
_BYTES_TO_A_NODE = 24, 64  # interpolated, and sampled
_BETWEEN_POLAR_EDGES = 6
_MOST_EDGES = 200
_INTERPOLATED = 3e-8  # a tolerance that is well under the interpolant's own error
_WORTH_HALVING = 100  # elements
_WORTH_RESAMPLING, _RESAMPLED_DIGITS = 400, 7  # elements; the digits that the series keeps
_ROUND_RINGS = 8  # the most spare orders in azimuth, where the detail lies in rings
_LIFT = 1e-11  # keeps a baffle's rim in the water
# Exactly on the edge between two opposite elements' half spaces both are heard, so nodes are
# nudged off it.
_NUDGE, _BESIDE = np.array([6.1e-11, -4.3e-11, 7.9e-11]), 1e-9
SPREAD_PROBES = 48
# Points spread evenly over the unit square, in irrational steps so that they miss a grid's nodes.
_SPREAD = np.arange(1, SPREAD_PROBES + 1)[:, None] * [0.7548776662466927, 0.5698402909980532] % 1

_Axis = tuple[int, int, Floats]  # its ends, cells and angles, as a `SphereGrid` takes them


class _Range(NamedTuple):
    """One axis of a grid. With `low` equal to `high` its angle is fixed."""

    ends: int
    low: float
    high: float
    edges: Floats = np.empty(0)

    def axis(self, bandwidth: float, *, even: bool) -> _Axis:
        """Give four cells to a lobe, if the field's phases turn so much per radian.

        Unless they must be `even`, there are several between any two edges too.
        """
        span, angles = self.high - self.low, np.array([self.low, self.high])
        count = 4 * bandwidth * span / np.pi
        inner = self.edges[(self.edges > self.low) & (self.edges < self.high)] - self.low
        if len(inner) and not even and count < MAX_NODES:
            angles = self.low + angles_between(inner, span, math.ceil(count), _BETWEEN_POLAR_EDGES)
            count = len(angles) - 1
        stretch = np.pi / 2 if self.ends == BOUNDED else 1
        return self.ends, 4 * math.ceil(stretch * count / 4), angles


class Atlas:
    """The charts of one radiator, whose elements may each have moved by up to `wander` metres.

    Their pole is its long axis, so that the cones of a line run along rows. `normal` is that of a
    baffle behind which all is silent, and only the water's half is then covered.
    """

    def __init__(self, radiator: Radiator, wander: float = 0) -> None:
        self._radiator, self._k, self._wander = radiator, wavenumber_of(radiator), wander
        self._outline = outline_offsets(radiator)
        self._places = np.asarray(radiator.positions, dtype=float) - radiator.origin
        # Phases from a far origin would turn much faster than the field does.
        self.centre: Floats | None = box_centre(self._outline)
        if self._k * (_radius(self._outline) - _radius(self._outline - self.centre)) > 2:
            self._outline, self._places = self._outline - self.centre, self._places - self.centre
        else:
            self.centre = None
        self.normal = self._silent_baffle()
        self.ringed = len(radiator.polar_edges) > 0
        self.axes, self._polar, self._azimuth = self._layout()
        self.axial = not wander and self._is_axial()
        if self.axial:
            self._azimuth = _Range(PERIODIC, 0, 0)

    def typical_field(self, units: Floats) -> Complexes:
        """Give the field of weights that have no symmetry of their own, nor any main lobe."""
        numbers = np.arange(len(self._places), dtype=float)
        weights = np.exp(2j * np.pi * (numbers**2 * _SPREAD[0, 0] % 1))
        with unrecorded():
            fields = far_field_map(self._radiator, units.reshape(-1, 3)).apply(weights[None])
        return fields.reshape(units.shape[:-1])

    def _typical_sizes(self, units: Floats) -> Floats:
        return np.abs(self.typical_field(units))

    def _silent_baffle(self) -> Floats | None:
        if self._radiator.baffle_normal is None:
            return None
        normal, axis = np.asarray(self._radiator.baffle_normal, float), self._radiator.endless_axis
        units = _spread_over(axes_about(-normal), np.pi / 2, -np.pi, np.pi)
        if axis is not None:
            units = _spread_over(np.array([axis, -normal, np.cross(normal, axis)]), 0, -1.57, 1.57)
        return None if self._typical_sizes(units).any() else normal

    def _layout(self) -> tuple[Floats, _Range, _Range]:
        radiator, normal = self._radiator, self.normal
        around = _Range(PERIODIC, -np.pi, np.pi)
        in_front = around if normal is None else _Range(BOUNDED, -np.pi / 2, np.pi / 2)
        if radiator.endless_axis is not None:
            axis = np.asarray(radiator.endless_axis, dtype=float)
            axes = axes_about(axis) if normal is None else _axes_with(axis, normal)
            edges = (polar_crossings(radiator, axes[1:]) + np.pi) % (2 * np.pi) - np.pi
            return axes, _Range(PERIODIC, np.pi / 2, np.pi / 2), in_front._replace(edges=edges)
        if self.ringed:
            pole, edges = pole_of(radiator), np.asarray(radiator.polar_edges, dtype=float)
            facing = 0 if normal is None else int(np.trunc(pole @ normal * (1 + 1e-14)))
            low, high = np.pi / 2 * (facing < 0), np.pi - np.pi / 2 * (facing > 0)
            return axes_about(pole), _Range(BOUNDED, low, high, edges), around
        if normal is None:
            return principal_axes(self._outline), _Range(POLAR, 0, np.pi), around
        about = axes_about(normal)
        flat = self._outline @ about[1:].T
        lengthwise = np.linalg.eigh(flat.T @ flat).eigenvectors[:, 1] @ about[1:]
        lying = _axes_with(lengthwise, normal)
        # Rings about the normal take 2/π of the nodes, if the antenna is as wide either way.
        if 2 / np.pi * (self._girth(about) + 4) < self._girth(lying) + 4:
            return about, _Range(BOUNDED, 0, np.pi / 2), around
        return lying, _Range(BOUNDED, 0, np.pi), in_front

    def _girth(self, axes: Floats) -> float:
        return self._k * _radius(self._outline @ axes[1:].T)

    def _is_axial(self) -> bool:
        """Say whether the elements lie on the pole's axis, and send alike all round it."""
        beside = (self._places - self._places[0]) @ self.axes[1:].T
        if self._radiator.endless_axis is not None or self._k * _radius(beside) > 1e-6:
            return False
        low, high = self._azimuth.low, self._azimuth.high
        sizes = self._typical_sizes(
            np.array([_spread_over(self.axes, np.pi, *span) for span in ((low, high), (0, 0))])
        )
        return bool(np.abs(sizes[0] - sizes[1]).max() <= 1e-7 * sizes.max())

    @cached_property
    def _loose_reach(self) -> tuple[float, float]:
        """k times the distance of what radiates from the centre, and from the pole's axis."""
        return self._k * _radius(self._outline), self._girth(self.axes)

    @cached_property
    def _tight_reach(self) -> tuple[float, float]:
        """`_loose_reach` without the empty corners, if the outline is a box round the elements."""
        axes = principal_axes(self._places)
        outer, inner = axes @ self._outline.T, axes @ self._places.T
        sides = outer.max(axis=1) - inner.max(axis=1), inner.min(axis=1) - outer.min(axis=1)
        margin, (radius, girth) = max(np.max(sides), 0), self._loose_reach
        return (
            min(radius, self._k * (_radius(self._places) + margin)),
            min(girth, self._k * (_radius(self._places @ self.axes[1:].T) + margin)),
        )

    def chart(self, spare: int, *, tight: bool, interpolated: bool) -> Chart:
        """Lay a grid for `spare` more orders than the antenna's size implies.

        An `interpolated` one is sampled on every other node, and its extras are probes of the
        interpolant, the spread ones first. The extras of any other lie along the field's jumps,
        and then in runs for the `NOISE_FILTER`.
        """
        reaches = self._tight_reach if tight else self._loose_reach
        radius, girth = sizes = [reach + self._k * self._wander for reach in reaches]
        radius += radius ** (1 / 3) + spare
        girth += girth ** (1 / 3) + (min(spare, _ROUND_RINGS) if self._polar.edges.size else spare)
        polar = self._polar.axis(radius, even=interpolated)
        azimuth = self._azimuth.axis(girth, even=interpolated)
        self._require_size((polar[1] + 1.0) * (azimuth[1] + 1.0), interpolated)
        lift = _NUDGE * (len(self._edge_circles) > 0)
        if self.normal is not None:
            lift += (_LIFT - lift @ self.normal) * self.normal
        whole = polar[0] == POLAR and azimuth[1] > 0
        sampled, finer = (polar, azimuth), None
        if whole and interpolated and len(self._places) >= _WORTH_RESAMPLING:
            # The interpolant needs twice the samples that fix the field's Fourier series.
            orders = [math.ceil(highest_order(size, _RESAMPLED_DIGITS)) + spare for size in sizes]
            fewest = _quick_axis(polar, 2 * orders[0]), _quick_axis(azimuth, 4 * orders[1])
            if fewest[0][1] < polar[1] and fewest[1][1] < azimuth[1]:
                polar, azimuth = _quick_axis(polar, polar[1]), _quick_axis(azimuth, azimuth[1])
                sampled, finer = fewest, (polar[1] // 2 + 1, azimuth[1] // 2)
        grid = SphereGrid(self.axes, polar, azimuth, lift)
        nodes = SphereGrid(self.axes, *sampled, lift).nodes(1 + interpolated)
        places = _SPREAD * [polar[1], azimuth[1]]
        if interpolated:
            extras = [grid.directions(places), self._probes_on_edges(), self._probes_on_rings()]
        else:
            runs = places[:NOISE_PROBES, None] + 5e-4 * np.arange(len(NOISE_FILTER))[:, None]
            extras = [self._along_jumps(radius), grid.directions(runs.reshape(-1, 2))]
        copies = None
        if whole and self._is_flat():
            # Two opposite quarters are kept, so that every node still has its opposite.
            columns, half = np.arange(nodes.shape[1]), nodes.shape[1] // 2
            twins = np.where(2 * (columns % half) <= half, columns, -columns % (2 * half))
            kept, copies = np.unique(twins, return_inverse=True)
            nodes = nodes.take(kept, axis=1)
        units = np.vstack([nodes.reshape(-1, 3), *extras])
        tolerance = _INTERPOLATED if interpolated else TOLERANCE
        return Chart(grid, nodes.shape[:2], whole, units, copies, finer, tolerance)

    def _is_flat(self) -> bool:
        """Say whether many free points lie in the plane of the first two axes."""
        return (
            len(self._places) >= _WORTH_HALVING
            and not self._wander
            and self._k * np.abs(self._places @ self.axes[2]).max() < 1e-12
            and ReceiveResponse(self._radiator).free_points is not None
        )

    def _require_size(self, n_nodes: float, interpolated: bool) -> None:
        if n_nodes > MAX_NODES:
            raise ValueError(
                f"the beam's antenna is about {self._loose_reach[0] / np.pi:.3g} wavelengths "
                f"across, and its sphere would be searched in {n_nodes:.1e} directions, past the "
                f"limit of {MAX_NODES:.0e}: check the units of positions and frequency, or take "
                "cuts with lobes"
            )
        n_bytes = n_nodes * _BYTES_TO_A_NODE[not interpolated]
        require_memory(n_bytes, "the search of the sphere", "take cuts with lobes")

    @cached_property
    def _edge_circles(self) -> Floats:
        """The axes (E, 3, 3) about the normals of edges that cross the grid."""
        normals = np.reshape(self._radiator.edge_normals, (-1, 3))[:_MOST_EDGES]
        if self.normal is not None:
            normals = normals[np.abs(normals @ self.normal) < 1 - 1e-14]
        if (axis := self._radiator.endless_axis) is not None:
            crossing = normals[np.abs(normals @ axis) < 1e-9]
            return np.reshape([_axes_with(one, axis) for one in crossing], (-1, 3, 3))
        return np.reshape([axes_about(one) for one in normals], (-1, 3, 3))

    def _beside_edges(self, circles: Floats, angles: Floats) -> Floats:
        """Give the directions (E, A, 2, 3) just on either side of edges."""
        if self._radiator.endless_axis is not None:  # its circle crosses an edge only twice
            angles = np.pi / 2 * np.sign(np.sin(angles) + 1e-9)
        on = np.column_stack([np.cos(angles), np.sin(angles)]) @ circles[:, 1:]
        return on[:, :, None] + np.array([[_BESIDE], [-_BESIDE]]) * circles[:, None, :1]

    def _probes_on_edges(self) -> Floats:
        if not len(self._edge_circles):
            return np.empty((0, 3))
        units = self._beside_edges(self._edge_circles[:8], 2 * np.pi * _SPREAD[:4, 0])
        return self._in_water(units.reshape(-1, 2, 3))

    def _probes_on_rings(self) -> Floats:
        """Polar edges crowd about narrow features, which probes at random would miss."""
        low, high, edges = self._polar[1:]
        if not edges.size:
            return np.empty((0, 3))
        ends = np.clip(np.union1d(edges, [low, high]), low, high)
        polar = (ends[:-1] + np.diff(ends) * _SPREAD[:8, :1]).ravel()
        return _directions(self.axes, polar, 2.4 * np.arange(len(polar), dtype=np.float64))

    def _along_jumps(self, bandwidth: float) -> Floats:
        if not len(circles := self._edge_circles):
            return np.empty((0, 3))
        sizes = self._typical_sizes(self._beside_edges(circles, 2 * np.pi * _SPREAD[:8, 0]))
        jumps = np.ptp(sizes, axis=2).max(axis=1) > 1e-4 * sizes.max()
        count = 4 if self._radiator.endless_axis is not None else math.ceil(8 * bandwidth)
        angles = 2 * np.pi / count * np.arange(-1, count + 1, dtype=np.float64)
        return self._in_water(self._beside_edges(circles[jumps], angles).reshape(-1, 2, 3))

    def _in_water(self, pairs: Floats) -> Floats:
        kept = pairs if self.normal is None else pairs[pairs[:, 0] @ self.normal > 2 * _BESIDE]
        return kept.reshape(-1, 3)


def _quick_axis(axis: _Axis, n_cells: int) -> _Axis:
    """Give the axis at least so many cells, in a number that suits the FFT."""
    return axis[0], 4 * next_fast_len(math.ceil(n_cells / 4)), axis[2]


def _radius(points: Floats) -> float:
    return math.sqrt(np.einsum("ij,ij->i", points, points).max())


def _axes_with(pole: Floats, second: Floats) -> Floats:
    return np.array([pole, second, np.cross(pole, second)])


def _spread_over(axes: Floats, most_polar: float, low: float, high: float) -> Floats:
    """Give directions out to a polar angle, or on the equator for 0, between two azimuths."""
    polar = most_polar * _SPREAD[:, 0] if most_polar else np.full(len(_SPREAD), np.pi / 2)
    return _directions(axes, polar, low + (high - low) * _SPREAD[:, 1])


def _directions(axes: Floats, polar: Floats, azimuth: Floats) -> Floats:
    return Extent(axes, 0, 0).directions(polar, azimuth)
