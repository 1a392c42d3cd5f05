"""Ready-made hulls, centred on the origin. Sizes are in m."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Literal

import numpy as np

from .._basics.checks import number_within, one_of, positive_number, whole_number
from .._basics.types import Flags, Floats, Indices
from .._radiators.hull.baffle import Hull
from .._radiators.hull.linings import FaceSurfaces
from .._radiators.hull.refinement import EDGES_PER_WAVELENGTH
from .._radiators.hull.surface import Surface, require_room_for_faces
from .._radiators.surfaces.surface import PistonFaces

_SEGMENTS = 64
_MOST_SLENDER = 1e3
# With more segments, a convex hull would take seconds to find.
_MOST_WRAPPED = 1000


def sphere(
    radius: float,
    *,
    surface: FaceSurfaces = "rigid",
    pistons: PistonFaces = "rigid",
    segments: int = _SEGMENTS,
    edges_per_wavelength: float = EDGES_PER_WAVELENGTH,
) -> Hull:
    """Mesh a sphere about the origin. Its vertices lie on the true surface.

    Parameters
    ----------
    radius : float
        Radius in m.
    surface : str, complex, callable, Layers, sequence or mapping, default "rigid"
        As for `Hull`: one for all, one for each of the result's `faces`, or a mapping from parts.
        The parts are the halves, "top" and "bottom".
    pistons : {"rigid", "yielding"}, default "rigid"
        The faces of pistons, as for `Hull`.
    segments : int, default 64
        The number of edges round it, from 12 to 1,600.
    edges_per_wavelength : float, default 6
        How finely the mesh is divided at each frequency, as for `Hull`.

    Returns
    -------
    Hull
        A baffle for an `Array`.

    Raises
    ------
    ValueError
        If an argument is out of range.
    """
    height = 2 * positive_number(radius, "radius")
    return spheroid(
        radius,
        height,
        surface=surface,
        pistons=pistons,
        segments=segments,
        edges_per_wavelength=edges_per_wavelength,
    )


def spheroid(
    radius: float,
    height: float,
    *,
    surface: FaceSurfaces = "rigid",
    pistons: PistonFaces = "rigid",
    segments: int = _SEGMENTS,
    edges_per_wavelength: float = EDGES_PER_WAVELENGTH,
) -> Hull:
    """Mesh a spheroid about z, centred on the origin.

    Parameters
    ----------
    radius : float
        The equator's radius in m.
    height : float
        The distance from pole to pole, in m.
    surface : str, complex, callable, Layers, sequence or mapping, default "rigid"
        As for `Hull`: one for all, one for each of the result's `faces`, or a mapping from parts.
        The parts are the halves, "top" and "bottom".
    pistons : {"rigid", "yielding"}, default "rigid"
        The faces of pistons, as for `Hull`.
    segments : int, default 64
        The number of edges round it, from 12 to 1,600.
    edges_per_wavelength : float, default 6
        How finely the mesh is divided at each frequency, as for `Hull`.

    Returns
    -------
    Hull
        A baffle for an `Array`.

    Raises
    ------
    ValueError
        If an argument is out of range, or the sizes differ by more than 1,000 times.
    """
    radius, height = _sizes(radius=radius, height=height)
    dome, scales = _dome(_checked(segments)), [radius, radius, height / 2]
    if segments > _MOST_WRAPPED:
        require_room_for_faces(4 * len(dome) - 2 * segments - 4)
        points, faces = np.concatenate([dome, dome * [1, 1, -1]]) * scales, _stitched(dome)
        faces = np.concatenate([faces, faces + len(dome)])
        hull = Hull(points, faces, edges_per_wavelength=edges_per_wavelength)
    else:
        points = np.concatenate([dome, dome[dome[:, 2] > 0] * [1, 1, -1]])
        hull = _wrapped(points, scales, edges_per_wavelength)
    return _covered(hull, surface, pistons, _halves)


def cylinder(
    radius: float,
    height: float,
    ends: Literal["flat", "round"] = "flat",
    *,
    surface: FaceSurfaces = "rigid",
    pistons: PistonFaces = "rigid",
    segments: int = _SEGMENTS,
    edges_per_wavelength: float = EDGES_PER_WAVELENGTH,
) -> Hull:
    """Mesh a closed cylinder about z, centred on the origin.

    Parameters
    ----------
    radius : float
        Radius in m.
    height : float
        The length of its straight part, in m.
    ends : {"flat", "round"}, default "flat"
        Round ends are hemispheres, added to `height`.
    surface : str, complex, callable, Layers, sequence or mapping, default "rigid"
        As for `Hull`: one for all, one for each of the result's `faces`, or a mapping from parts.
        The parts are "side", and "ends" or "top" and "bottom".
    pistons : {"rigid", "yielding"}, default "rigid"
        The faces of pistons, as for `Hull`.
    segments : int, default 64
        The number of edges round it, from 12 to 1,600.
    edges_per_wavelength : float, default 6
        How finely the mesh is divided at each frequency, as for `Hull`.

    Returns
    -------
    Hull
        A baffle for an `Array`.

    Raises
    ------
    ValueError
        If an argument is out of range, or the sizes differ by more than 1,000 times.
    """
    radius, height = _sizes(radius=radius, height=height)
    one_of(ends, "ends", ("flat", "round"))
    dome = _dome(_checked(segments))
    end = (dome if ends == "round" else dome[dome[:, 2] == 0]) + np.array(
        [0, 0, height / radius / 2]
    )
    hull = _wrapped(np.concatenate([end, end * [1, 1, -1]]), [radius] * 3, edges_per_wavelength)
    return _covered(hull, surface, pistons, _side_and_ends)


def box(
    length: float,
    width: float,
    height: float,
    *,
    surface: FaceSurfaces = "rigid",
    pistons: PistonFaces = "rigid",
    edges_per_wavelength: float = EDGES_PER_WAVELENGTH,
) -> Hull:
    """Mesh a box, centred on the origin.

    Parameters
    ----------
    length, width, height : float
        Its sides along x, y and z, in m.
    surface : str, complex, callable, Layers, sequence or mapping, default "rigid"
        As for `Hull`: one for all, one for each of the result's `faces`, or a mapping from parts.
        The parts are "sides" or "+x", "-x", "+y" and "-y", and "ends" or "top" and "bottom".
    pistons : {"rigid", "yielding"}, default "rigid"
        The faces of pistons, as for `Hull`.
    edges_per_wavelength : float, default 6
        How finely the mesh is divided at each frequency, as for `Hull`.

    Returns
    -------
    Hull
        A baffle for an `Array`.

    Raises
    ------
    ValueError
        If an argument is out of range, or the sides differ by more than 1,000 times.
    """
    corners = np.indices((2, 2, 2)).reshape(3, -1).T.astype(float) - 0.5
    sizes = _sizes(length=length, width=width, height=height)
    return _covered(_wrapped(corners, sizes, edges_per_wavelength), surface, pistons, _walls)


def _halves(mesh: Surface) -> dict[str, Flags]:
    return {"top": mesh.centres[:, 2] > 0, "bottom": mesh.centres[:, 2] < 0}


def _side_and_ends(mesh: Surface) -> dict[str, Flags]:
    heights = mesh.corners[..., 2]
    side = (heights.min(axis=1) < 0) & (heights.max(axis=1) > 0)
    ends = {name: half & ~side for name, half in _halves(mesh).items()}
    return {"side": side, "ends": ~side} | ends


def _walls(mesh: Surface) -> dict[str, Flags]:
    parts = _side_and_ends(mesh)
    walls = {
        f"{sign:+}"[0] + name: sign * mesh.normals[:, axis] > 0.5
        for axis, name in enumerate("xy")
        for sign in (1, -1)
    }
    return {"sides": parts.pop("side")} | walls | parts


def _covered(
    hull: Hull,
    surface: FaceSurfaces,
    pistons: PistonFaces,
    parts_of: Callable[[Surface], dict[str, Flags]],
) -> Hull:
    if isinstance(surface, str) and isinstance(pistons, str) and surface == pistons == "rigid":
        return hull
    groups = np.full(len(hull.faces), "", dtype=object)
    if isinstance(surface, Mapping):
        parts = parts_of(hull._surface)
        for name in surface:
            faces = parts[one_of(name, "surface: a part", parts)]
            if other := max(groups[faces]):
                raise ValueError(
                    f"surface: parts {other!r} and {name!r} share faces; name each once"
                )
            groups[faces] = name
    return Hull(
        hull.vertices,
        hull.faces,
        surface=surface,
        groups=groups,
        pistons=pistons,
        edges_per_wavelength=hull.edges_per_wavelength,
    )


def _dome(segments: int) -> Floats:
    """Give evenly spread points of the upper unit hemisphere, in rings from its rim up."""
    n_rings, rings = round(segments / (2 * np.sqrt(3))), []
    for ring in range(n_rings):
        elevation = np.pi / 2 * ring / n_rings
        count = round(segments * np.cos(elevation))
        turns = np.cos(elevation) * np.exp(2j * np.pi * (np.arange(count) + ring % 2 / 2) / count)
        rings.append(np.column_stack([turns.real, turns.imag, np.full(count, np.sin(elevation))]))
    return np.concatenate([*rings, [[0, 0, 1]]])


def _stitched(dome: Floats) -> Indices:
    """Join each ring of a dome to the next. Their edges take turns, in the order of azimuth."""
    *rings, pole = np.split(np.arange(len(dome)), np.flatnonzero(np.diff(dome[:, 2])) + 1)
    faces = [np.column_stack(np.broadcast_arrays(rings[-1], np.roll(rings[-1], -1), pole))]
    for number, pair in enumerate(pairwise(rings)):
        middles = [
            (np.arange(len(ring)) + (number + upper) % 2 / 2 + 0.5) / len(ring)
            for upper, ring in enumerate(pair)
        ]
        for own, side in ((0, "left"), (1, "right")):
            ring, other = pair[own], pair[1 - own]
            apexes = np.searchsorted(middles[1 - own], middles[own], side)  # type: ignore[call-overload]
            faces.append(np.column_stack([ring, np.roll(ring, -1), other[apexes % len(other)]]))
    return np.concatenate(faces)


def _wrapped(points: Floats, scales: list[float], edges_per_wavelength: float) -> Hull:
    from scipy.spatial import ConvexHull

    require_room_for_faces(2 * len(points) - 4)
    faces = ConvexHull(points).simplices
    return Hull(points * scales, faces, edges_per_wavelength=edges_per_wavelength)


def _checked(segments: int) -> int:
    return int(number_within(whole_number(segments, "segments"), "segments", 12, 1600))


def _sizes(**sizes: float) -> list[float]:
    values = [positive_number(value, name) for name, value in sizes.items()]
    if max(values) > _MOST_SLENDER * min(values):
        raise ValueError(
            f"{' and '.join(sizes)} differ by more than {_MOST_SLENDER:g} times: check their units"
        )
    return values
