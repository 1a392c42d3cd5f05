"""The solid angle of the ideal beam that hears as much reverberation as a real one."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..._basics.geometry import Extent, axes_about, box_centre, principal_axes
from ..._basics.progress import steps
from ..._basics.quadrature import converged, gauss_panels
from ..._basics.sky import MOST_EDGES, DirectionRule, SkyRule
from ..._basics.sphere_rules import SPARE_ORDERS, RingRule, highest_order
from ..._basics.stacks import chunks
from ..._basics.types import Figure, Floats, Indices, figure
from ..._operators.choice import Request
from ..._operators.far_field_power import FEW_DIRECTIONS
from ..._radiators.protocol import Radiator, accuracy_of, pole_of, wavenumber_of
from ..beam import Beam
from ..lobes.doubts import check_scale
from .pairs import Side, paired_groups

_TOLERANCE, _DIGITS = 1e-8, 8
# With more planes than this, the rule does not follow all their edges and corners.
_FEW_PLANES, _ROUGH_TOLERANCE = 4, 1e-3
_MOST_VALUES = 2**22
# Rings go about an antenna's length if that makes them this many times shorter.
_SLENDER = 4


def equivalent_beam_angle(transmit: Beam, receive: Beam | None = None) -> Figure:
    """Give ψ = ∫ |F_tx F_rx|² dΩ over the sphere, with each `pattern` 1 at its own `toward`.

    Echosounders quote 10 lg ψ. Every lobe counts, so the mirror lobe of a flat array without a
    baffle doubles ψ. The integral is refined to 1e-8, or to what the model's accuracy warrants;
    or to 1e-3 (0.004 dB) if elements face many ways, each with an edge of its own.

    Parameters
    ----------
    transmit : Beam
        The beam that sends, or a stack of them.
    receive : Beam, optional
        The beam that listens, of any antenna; by default the same. The shapes broadcast.

    Returns
    -------
    float or ndarray
        The two-way equivalent beam angle in sr, of the beams' shape.

    Raises
    ------
    ValueError
        If a beam has a null at its `toward`, or its antenna is endless.

    Warns
    -----
    AccuracyWarning
        If a beam is focused, or the integral does not converge.

    Examples
    --------
    >>> import hydro
    >>> disc = hydro.Array([[0, 0, 0]], hydro.CircularPiston(0.05), hydro.RigidPlane())
    >>> print(f"{equivalent_beam_angle(hydro.steer(disc, 120e3, [0, 0, 1])):.5f} sr")
    0.00916 sr
    """
    receive = transmit if receive is None else receive
    shape, groups = paired_groups(transmit=transmit, receive=receive)
    for beam in dict.fromkeys((transmit, receive)):
        if beam._sweep.first.endless_axis is not None:
            raise ValueError("an endless antenna's beam has no solid angle: use RectangularPiston")
        check_scale(beam)
    angles = np.empty(math.prod(shape))
    for rows, out, back in steps(groups, "frequencies"):
        angles[rows] = _angles(out, back)
    return figure(angles.reshape(shape))


def _angles(out: Side, back: Side) -> Floats:
    scales = (out.levels("transmit") * back.levels("receive")) ** 2
    radiators = out.part.radiator, back.part.radiator
    rule = _product_rule(radiators)

    def integrate(refinement: float) -> Floats:
        total = np.zeros(len(scales))
        for units, solid_angles in rule(refinement).blocks(FEW_DIRECTIONS):
            for own in chunks(len(total), _MOST_VALUES // len(units)):
                sent = _powers(out, own, units)
                heard = sent if back.part is out.part else _powers(back, own, units)
                total[own] += (sent * heard) @ solid_angles
        return total / scales

    smooth = all(len(one.edge_normals) <= _FEW_PLANES for one in radiators)
    least = _TOLERANCE if smooth else _ROUGH_TOLERANCE
    tolerance = max(least, *(1e-2 * accuracy_of(one).field for one in radiators))
    return converged(integrate, np.abs, tolerance, "the equivalent beam angle")


def _powers(side: Side, own: slice, units: Floats) -> Floats:
    """Give |field|², (B, M). A beam that serves several pairs is summed once."""
    distinct, places = np.unique(side.indices[own], return_inverse=True)
    request = Request(levels=lambda: side.part.levels()[distinct])
    fields = side.far_field(units).radiate(side.part.unit_weights[distinct], request)
    return np.asarray(fields.real**2 + fields.imag**2)[places]


def _product_rule(radiators: Sequence[Radiator]) -> Callable[[float], DirectionRule]:
    """Give rules, by refinement, for the product of these intensities, with the edges of each."""
    outlines = [np.asarray(one.outline, dtype=float) for one in radiators]
    # In radians of phase. An intensity does not depend on where its antenna stands.
    outlines = [
        wavenumber_of(one) * (points - box_centre(points))
        for one, points in zip(radiators, outlines, strict=True)
    ]

    def extent_about(axis: Floats) -> Extent:
        each = [Extent.of(points, axes_about(axis)) for points in outlines]
        return Extent(each[0].axes, sum(one.radius for one in each), sum(one.girth for one in each))

    leader = max(radiators, key=lambda one: (len(one.polar_edges), one.baffle_normal is not None))
    extent, lengthwise = map(
        extent_about, (pole_of(leader), principal_axes(np.vstack(outlines))[0])
    )
    if not len(leader.polar_edges) and _SLENDER * (lengthwise.girth + 10) < extent.girth:
        extent = lengthwise
    axes, cosines = _cones(radiators)
    heights = axes @ extent.axes[0]
    level = np.linalg.norm(np.cross(axes, extent.axes[0]), axis=1) < 1e-12
    edges = np.unique(np.arccos(cosines[level] * np.sign(heights[level])))
    if level.all():
        return lambda refinement: _Belts(extent, refinement, edges)
    # The rule follows only so many tilted cones, and planes matter most.
    planes = cosines == 0
    kept = planes | ~level if (~level).sum() <= MOST_EDGES else planes
    edges = edges[edges != np.pi / 2]
    if planes.sum() <= 2 * _FEW_PLANES:
        edges = np.union1d(edges, _corners(axes[planes & ~level], extent.axes[0]))
    return lambda refinement: SkyRule(extent, 1, (axes[kept], cosines[kept]), refinement, edges)


def _corners(normals: Floats, pole: Floats) -> Floats:
    """Give the polar angles at which two planes cross, where the power round a ring bends."""
    lines = np.cross(normals[:, None], normals).reshape(-1, 3)
    lines = lines[np.linalg.norm(lines, axis=1) > 1e-10]
    return np.arctan2(np.linalg.norm(np.cross(lines, pole), axis=1), lines @ pole)


def _cones(radiators: Sequence[Radiator]) -> tuple[Floats, Floats]:
    """Give the axes (E, 3) and cosines (E,) of the distinct cones on which a pattern has edges."""
    rows = [np.empty((0, 4))]
    for one in radiators:
        normals, cosines = np.reshape(one.edge_normals, (-1, 3)), np.cos(one.polar_edges)
        rows.append(np.column_stack([normals, np.zeros(len(normals))]))
        rows.append(np.column_stack([np.tile(pole_of(one), (len(cosines), 1)), cosines]))
    cones = np.unique(np.vstack(rows), axis=0)
    return cones[:, :3], cones[:, 3]


class _Belts(RingRule):
    """One Gauss rule between each two polar edges, or the equator, for an extent in radians.

    The product is referred to its own main lobe, so it needs far fewer digits than a power does.
    """

    def __init__(self, extent: Extent, refinement: float, edges: Floats) -> None:
        self._extent, self._refinement = extent, refinement
        self._edges = np.union1d(edges, [0, np.pi / 2, np.pi])
        self.size = int(self._orders(2 * extent.radius)) * int(self._orders(2 * extent.girth))

    def _orders(self, phases: Floats | float) -> Indices:
        orders = highest_order(phases, _DIGITS, SPARE_ORDERS)
        return np.ceil(self._refinement * orders).astype(np.intp)

    def _rings(self) -> tuple[Floats, Floats, Indices]:
        counts = self._orders(self._extent.radius * np.diff(self._edges)) // 2 + 1
        belts = (gauss_panels(self._edges[i : i + 2], n) for i, n in enumerate(counts.tolist()))
        polar, weights = map(np.concatenate, zip(*belts, strict=True))
        sines = np.sin(polar)
        return polar, weights * sines, self._orders(2 * self._extent.girth * sines)
