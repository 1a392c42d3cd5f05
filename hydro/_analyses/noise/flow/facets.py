"""Lays the outline of a face flat, with x downstream and y across."""

import math
from typing import NamedTuple

import numpy as np

from ...._basics.geometry import axes_about
from ...._basics.types import Floats
from .shapes import Polygon, Shape, rectangle, shape_of

# As shares of a face's size.
_FLAT, _ON_CIRCLE, _MOST_BENT = 1e-5, 1e-5, 0.15
# A ring is cut into sectors, and each pair is joined the shorter way round. With an odd number no
# two are opposite, where the two ways would be equally short.
_SECTORS = 9


class Facet(NamedTuple):
    """A face, or a part of one. A point or a line has no normal, which is then zero."""

    centre: Floats
    along: Floats
    across: Floats
    normal: Floats
    shape: Shape


def tangent(direction: Floats, normal: Floats) -> Floats:
    """Give the way that the water runs over a face; any will do where it strikes head-on."""
    along = direction - (direction @ normal) * normal
    return along / size if (size := np.linalg.norm(along)) > 1e-9 else axes_about(normal)[1]


def facets_of(corners: Floats, direction: Floats) -> list[Facet]:
    """Take one outline (K, 3), about the mean of its corners."""
    centre = np.zeros(3)
    if not corners.any():
        return [Facet(centre, direction, centre, centre, rectangle(0, 0))]
    sizes, axes = np.linalg.svd(np.vstack([corners, centre, centre]), full_matrices=False)[1:]
    if sizes[1] <= 1e-9 * sizes[0]:
        across = tangent(axes[0], direction)
        shape = shape_of(corners @ direction, corners @ across)
        return [Facet(centre, direction, across, centre, shape)]
    winding = np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0)
    normal = axes[2] if axes[2] @ winding >= 0 else -axes[2]
    along = tangent(direction, normal)
    across = np.cross(normal, along)
    if sizes[2] > _FLAT * sizes[0]:
        found = _on_cylinder(corners, direction, direction) or _tube(corners, direction)
        if found := found or _on_cylinder(corners, across, direction):
            return found
    if sizes[2] > _MOST_BENT * sizes[1] and sizes[2] > _FLAT * sizes[0]:
        raise ValueError(
            "Flow needs faces that lie in a wall, or tubes and rings along the flow, and an "
            "element here is a sphere or curves too far round the flow: use points or pistons"
        )
    return [Facet(centre, along, across, normal, shape_of(corners @ along, corners @ across))]


def _on_cylinder(corners: Floats, axis: Floats, direction: Floats) -> list[Facet]:
    """Unroll a face that lies on a cylinder about `axis`, which is along the flow or across it."""
    frame = axes_about(axis)[1:]
    places, heights = corners @ frame.T, corners @ axis
    terms = np.column_stack([2 * places, np.ones(len(places))])
    hub = np.linalg.lstsq(terms, (places**2).sum(axis=1))[0][:2]
    spokes = (places - hub) @ np.array([1, 1j])
    radius = float(np.abs(spokes).mean())
    if np.ptp(np.abs(spokes)) > _ON_CIRCLE * np.abs(places).max():
        return []
    angles = np.unwrap(np.angle(spokes))
    middle, span = angles.mean(), float(np.ptp(angles))
    arcs, is_along = radius * (angles - middle), axis is direction

    def facet(angle: float, shape: Shape) -> Facet:
        normal = np.array([math.cos(angle), math.sin(angle)]) @ frame
        along = tangent(direction, normal)
        return Facet(hub @ frame + radius * normal, along, np.cross(normal, along), normal, shape)

    whole = facet(middle, rectangle(0, 0))
    flat = np.outer(heights, axis) + np.outer(arcs, np.cross(axis, whole.normal))
    shape = shape_of(flat @ whole.along, flat @ whole.across)
    if not is_along:
        return [whole._replace(shape=shape)] if span < np.pi / 2 else []
    if not (isinstance(shape, Polygon) and shape.fills_its_box):
        return [whole._replace(shape=shape)]
    count = math.ceil(_SECTORS * span / (2 * np.pi) - 1e-6)
    sector = rectangle(np.ptp(shape.x), np.ptp(shape.y) / count)
    return [facet(angles.min() + (i + 0.5) * span / count, sector) for i in range(count)]


def _tube(corners: Floats, direction: Floats) -> list[Facet]:
    """A tube along the flow is drawn as two crossed rectangles, whose corners lie on its ends."""
    frame = axes_about(direction)
    heights, radii = np.abs(corners @ direction), np.linalg.norm(corners @ frame[1:].T, axis=1)
    half, radius = heights.max(), radii.max()
    on_end, on_side = heights > (1 - _FLAT) * half, radii > (1 - _FLAT) * radius
    if not ((on_end | on_side).all() and (on_end & on_side).sum() >= 8):
        return []
    angles = 2 * np.pi * np.arange(_SECTORS) / _SECTORS
    sector = rectangle(2 * half, 2 * np.pi * radius / _SECTORS)
    normals = np.column_stack([np.cos(angles), np.sin(angles)]) @ frame[1:]
    return [Facet(radius * n, direction, np.cross(n, direction), n, sector) for n in normals]
