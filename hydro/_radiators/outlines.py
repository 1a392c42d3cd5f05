"""Elements and surfaces as polygons, (F, corners, 3), and the water that elements leave."""

import numpy as np

from .._basics.accuracy import warn_accuracy
from .._basics.geometry import axes_about, clear_of, default_width_axes, direction
from .._basics.types import Flags, Floats, Indices
from .elements import LineElement, PulsatingSphere, RectangularPiston, Strip
from .layout import Layout

_CIRCLE = direction(np.arange(24) * 15)
_SQUARE = _CIRCLE / np.abs(_CIRCLE).max(axis=1, keepdims=True)
# One line round three great circles, which meet on the axes. It looks round along each of them.
_BALL = np.vstack(
    [_CIRCLE, _CIRCLE[:, [0, 2, 1]], _CIRCLE[:6], _CIRCLE[:, [2, 0, 1]], _CIRCLE[6:0:-1]]
)
_TUBE = np.vstack([_SQUARE, _SQUARE[:, [0, 2, 1]]])


def element_outlines(layout: Layout) -> Floats:
    """Give one polygon for each element. That of a face lies in its tangent plane."""
    centres = layout.positions[:, None]
    if not layout.reach:
        return centres
    if layout.all_are(PulsatingSphere):
        return centres + layout.reach * _BALL
    halves = layout.half_sizes[:, None, [0, 1, 1]]
    if layout.all_are(LineElement):
        return centres + (_TUBE * halves) @ axes_about(layout.common_axis())
    assert layout.normals is not None
    widths = default_width_axes(layout.normals) if layout.width_axes is None else layout.width_axes
    frames = np.stack([widths, np.cross(layout.normals, widths), layout.normals], axis=1)
    if layout.all_are(Strip):
        return centres + (_CIRCLE[::12] * halves) @ frames
    square = np.array([isinstance(kind, RectangularPiston) for kind in layout.kinds])
    return (
        centres + (np.where(square[layout.kind_of, None, None], _SQUARE, _CIRCLE) * halves) @ frames
    )


def clear_of_elements(layout: Layout, points: Floats, margin: float) -> Flags:
    if layout.all_are(LineElement):
        # In these coordinates each tube and its margin fill a cube.
        scale = axes_about(layout.common_axis()).T / (
            layout.half_sizes.max(axis=0)[[0, 1, 1]] + margin
        )
        return clear_of(layout.positions, points, 1, scale, np.inf)
    return clear_of(
        layout.positions, points, margin + layout.reach * layout.all_are(PulsatingSphere)
    )


def quads(grid: Floats) -> Floats:
    corners = [grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]]
    return np.stack(corners, axis=2).reshape(-1, 4, 3)


def revolved(radii: Floats, heights: Floats) -> Floats:
    """Turn a meridian, two arrays (K,), about z."""
    around = direction(np.linspace(0, 360, 49))
    return quads(radii[:, None, None] * around + heights[:, None, None] * [0, 0, 1])


def corners_of(outlines: list[tuple[Floats, Indices]]) -> Floats:
    return np.concatenate([polygons.reshape(-1, 3) for polygons, _ in outlines])


def polygon_areas(polygons: Floats) -> Floats:
    """Give the areas (F,) of flat polygons; that of a point or a line is 0."""
    spokes = polygons - polygons[:, :1]
    return np.asarray(np.linalg.norm(np.cross(spokes[:, :-1], spokes[:, 1:]).sum(1), axis=1) / 2)


def warn_of_uneven_faces(kept: float, port: int) -> None:
    """`kept` is the share of a port's ∫ |v|² dS that its polygons' mean velocities have."""
    if kept < 0.98:
        warn_accuracy(
            f"the velocity of port {port} changes too fast for its polygons, whose means lose "
            f"{1 - kept:.0%} of its mean square: flow noise is off by as much or more"
        )
