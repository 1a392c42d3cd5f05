"""Where a mesh is faulty."""

from __future__ import annotations

import os
from itertools import cycle
from typing import Any

import numpy as np

from .._basics.geometry import box_centre, spread_sample
from .._basics.types import Floats, LengthUnit
from .._io.mesh_file import read_hull
from .._radiators.hull.cad.defects import MeshError
from .canvas import BLUE, ORANGE, PALE, RED, Axes, axes_for, lighting, matplotlib, to_scale

_COLOURS = (RED, BLUE, ORANGE, "#2e8b6b", "#7a5aa6", "black")
_MOST_FACES, _MOST_PLACES = 60_000, 20_000


def defects(
    mesh: MeshError | str | os.PathLike[str],
    *,
    units: LengthUnit | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a mesh that was refused, with each kind of defect in a colour of its own.

    The mesh is clear, so that defects on its far side and within it show too. Past 60,000 faces
    only the largest are drawn, and past 20,000 defects of a kind only a sample.

    Parameters
    ----------
    mesh : MeshError, str or path-like
        The refusal that `Hull`, `Body` or their readers raised, or the file itself.
    units : {"m", "cm", "mm", "in", "ft"}, optional
        A file's unit of length, as for `read_hull`.
    ax : matplotlib.axes.Axes, optional
        "3d" axes to draw on; by default those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    ValueError
        If the file cannot be read, or has no defect that hydro does not mend.
    """
    refusal = mesh if isinstance(mesh, MeshError) else _refusal_of(mesh, units)
    axes, corners = axes_for(ax, "3d"), refusal.triangles.reshape(-1, 3)
    sides = np.ptp(corners, axis=0)
    to_scale(axes, box_centre(corners), 0.54 * np.maximum(sides, (sides.max() or 1) / 4))
    faces = _largest(refusal.triangles)
    shades = np.array(matplotlib("matplotlib.colors").to_rgb(PALE)) * lighting(faces)
    collection = matplotlib("mpl_toolkits.mplot3d.art3d").Poly3DCollection
    axes.add_collection(
        collection(faces, facecolors=shades, alpha=0.35, linewidths=0, rasterized=True),
        autolim=False,
    )
    # The rarest kinds come last, so that no crowd of others hides them.
    kinds = sorted(refusal.defects.items(), key=lambda kind: -len(kind[1]))
    for (name, places), colour in zip(kinds, cycle(_COLOURS)):
        shown = places[spread_sample(len(places), _MOST_PLACES)]
        _mark(axes, shown, colour, f"{name}: {len(places):,}")
    axes.legend(fontsize="small", loc="upper left", frameon=False)
    return axes


def _refusal_of(path: Any, units: LengthUnit | None) -> MeshError:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(
            f"mesh must be the MeshError of a refused mesh, or its file; got {type(path).__name__}"
        )
    try:
        read_hull(path, units=units)
    except MeshError as error:
        return error
    raise ValueError(f"{os.fspath(path)} has no defect that hydro does not mend: nothing to draw")


def _largest(triangles: Floats) -> Floats:
    sides = triangles[:, 1:] - triangles[:, :1]
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    return triangles[np.argsort(areas, kind="stable")[-_MOST_FACES:]]


def _mark(axes: Any, places: Floats, colour: str, label: str) -> None:
    """Outline each place, and give it a dot, since most are too small to see."""
    gaps = np.full_like(places[:, :1], np.nan)
    outlines = np.concatenate([places, places[:, :1], gaps], axis=1).reshape(-1, 3)
    axes.plot(*outlines.T, color=colour, linewidth=0.8, rasterized=True)
    size = float(np.clip(20 / np.sqrt(len(places)), 1.5, 7))
    axes.plot(
        *places.mean(axis=1).T, "o", color=colour, markersize=size, label=label, rasterized=True
    )
