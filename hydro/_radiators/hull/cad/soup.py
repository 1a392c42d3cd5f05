"""Faces as they were given, welded and cut into triangles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hydro_core import build_info
from hydro_core._bem import components

from ...._basics.checks import coordinates
from ...._basics.types import Floats, Indices
from ..polygons import triangulated
from ..surface import first_members, require_room_for_faces

MOST_FACES = 2_000_000
# Vertices this share of the mesh's size apart are one; text files round to about that.
_WELD = 2e-6
_MANY_VERTICES = 2**14  # from so many on, threads save time


class Soup(NamedTuple):
    """Triangles that need not close, agree in sense, or keep clear of one another."""

    vertices: Floats
    triangles: Indices
    owners: Indices  # the given face that each triangle comes from
    n_faces: int  # how many were given


def polygon_blocks(faces: ArrayLike) -> list[tuple[Indices, Indices]]:
    """Give the rows and the corners of the faces that have each number of corners."""
    try:
        tables = [(np.arange(len(faces)), np.asarray(faces))]  # type: ignore[arg-type]
    except TypeError:
        raise ValueError(f"faces must be rows of vertex indices, got {faces!r}") from None
    except ValueError:
        listed: Sequence[Sequence[int]] = faces  # type: ignore[assignment]
        counts = np.array([np.size(face) for face in listed])
        groups = [np.flatnonzero(counts == count) for count in np.unique(counts)]
        tables = [(rows, np.array([listed[row] for row in rows.tolist()])) for rows in groups]
    for _, table in tables:
        whole = table.dtype.kind in "iu" or (table.dtype.kind == "f" and np.all(table % 1 == 0))
        if table.ndim != 2 or table.shape[1] < 3 or not table.size or not whole:
            raise ValueError(
                "faces must be rows of three or more whole numbers, the indices of vertices; "
                f"got {table.dtype} of shape {table.shape}"
            )
    return [(rows, table.astype(np.intp)) for rows, table in tables]


def soup_of(vertices: ArrayLike, faces: ArrayLike) -> Soup:
    points, blocks = coordinates(vertices, "vertices"), polygon_blocks(faces)
    if points.ndim != 2:
        raise ValueError(f"vertices must have shape (V, 3), got {points.shape}")
    if (count := sum(len(table) * (table.shape[1] - 2) for _, table in blocks)) > MOST_FACES:
        raise ValueError(
            f"the mesh has {count:,} triangles, past the limit of {MOST_FACES:,}: export it coarser"
        )
    require_room_for_faces(count)
    used = np.zeros(len(points), dtype=bool)
    for rows, table in blocks:
        if (wrong := (table < 0) | (table >= len(points))).any():
            raise ValueError(
                f"faces: face {rows[wrong.any(axis=1).argmax()]} names vertex {table[wrong][0]}, "
                f"but the {len(points)} vertices count from 0"
            )
        used[table] = True
    renumbered, points = np.zeros(len(points), dtype=np.intp), points[used]
    points, renumbered[used] = welded(points, weld_reach(points))
    pieces = [triangulated(points, renumbered[table]).reshape(-1, 3) for _, table in blocks]
    owners = np.concatenate([np.repeat(rows, table.shape[1] - 2) for rows, table in blocks])
    return Soup(points, np.concatenate(pieces), owners, sum(len(rows) for rows, _ in blocks))


def weld_reach(points: Floats) -> float:
    """Give the distance in m within which places in a mesh differ only by rounding."""
    return _WELD * float(np.ptp(points, axis=0).max())


def welded(points: Floats, reach: float) -> tuple[Floats, Indices]:
    """Give the distinct points in sorted order, and the new number of each old one."""
    from scipy.spatial import cKDTree

    rows = np.lexsort(points.T[::-1])
    fresh = np.append(True, (points[rows[1:]] != points[rows[:-1]]).any(axis=1))
    distinct = points[rows[fresh]] + 0.0
    # A few neighbours each link a whole cluster, and a crowd cannot cost its square.
    workers = int(build_info()["threads"]) if len(distinct) > _MANY_VERTICES else 1
    found = cKDTree(distinct).query(distinct, 8, distance_upper_bound=reach, workers=workers)
    others = np.asarray(found[1])
    near = others < len(distinct)
    groups = components(len(distinct), near.nonzero()[0], others[near])
    renumbered = np.zeros(len(points), dtype=np.intp)
    renumbered[rows] = groups[np.cumsum(fresh) - 1]
    return distinct[first_members(groups)], renumbered
