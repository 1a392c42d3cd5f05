"""Pressures that the user has computed on a plane."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._basics.checks import coordinates, numbers, positive_number
from .._basics.types import Floats
from .canvas import Axes, axes_for, colour_bar, level_colours, plain

_FLAT = 1e-4  # of the map's size
_SMALL = 0.2  # m: under this, ticks in metres are so long that they run together


def pressure_map(
    points: ArrayLike,
    pressures: ArrayLike,
    *,
    label: str = "Pressure",
    range_db: float = 40.0,
    ax: Axes | None = None,
) -> Axes:
    """Draw a map from `hydro.near_field`, `pulses.peak_map` or `pulses.rms_map`, to scale.

    Levels are in dB re the map's highest value, which the colour bar states.

    Parameters
    ----------
    points : array_like
        A grid in one plane, shape (rows, columns, 3), in m. It may be a fan.
    pressures : array_like
        Real or complex, shape (rows, columns), in Pa; NaN is grey.
    label : str, default "Pressure"
        What they are, such as "Peak pressure".
    range_db : float, default 40
        The range of the colours, in dB.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    ValueError
        If the points are no grid in one plane, or the pressures have another shape or are all zero.
    """
    places, sizes = coordinates(points, "points"), np.abs(numbers(pressures, "pressures", complex))
    depth = positive_number(range_db, "range_db")
    if sizes.shape != places.shape[:-1]:
        raise ValueError(
            f"pressures must have shape {places.shape[:-1]}, one for each point; got {sizes.shape}"
        )
    sizes = sizes.squeeze()
    if sizes.ndim != 2:
        raise ValueError(
            f"points must be a grid of shape (rows, columns, 3), got {places.shape}: reshape them"
        )
    if not (top := sizes.max(where=np.isfinite(sizes), initial=0)):
        raise ValueError("pressures are all zero or NaN, so they have no level")
    across, up, names = _in_plane(places.reshape(*sizes.shape, 3))
    axes = axes_for(ax, "rectilinear")
    cells = axes.pcolormesh(
        across,
        up,
        20 * np.log10(np.maximum(sizes / top, 1e-300)),
        cmap=level_colours(),
        vmin=-depth,
        vmax=0,
        shading="gouraud",
        rasterized=True,
    )
    axes.set(xlabel=names[0], ylabel=names[1], aspect="equal")
    if max(np.abs(across).max(), np.abs(up).max()) < _SMALL:
        axes.ticklabel_format(scilimits=(-3, -3), useMathText=True)
    axes.grid(False)
    colour_bar(axes, cells, f"{plain(label)}, dB re {top:.3g} Pa")
    return axes


def _in_plane(grid: Floats) -> tuple[Floats, Floats, list[str]]:
    """Give two of x, y and z if the third is constant, and else lengths from the first point."""
    sides = np.ptp(grid, axis=(0, 1))
    if (sides > _FLAT * sides.max()).sum() == 2:
        first, second = np.delete(range(3), sides.argmin())
        return grid[..., first], grid[..., second], [f"{'xyz'[first]}, m", f"{'xyz'[second]}, m"]
    offsets = grid - grid[0, 0]
    _, spreads, axes = np.linalg.svd(offsets.reshape(-1, 3), full_matrices=False)
    if not spreads[2] <= _FLAT * spreads[0] < spreads[1]:
        raise ValueError("points must span one plane: take a slice of a volume, or plot a line")
    along = offsets[-1, -1] - offsets[-1, 0]
    along /= np.linalg.norm(along) or 1
    square = np.cross(axes[2], along)
    square *= np.copysign(1, offsets[-1].mean(axis=0) @ square)
    return offsets @ along, offsets @ square, ["Along the rows, m", "Across the rows, m"]
