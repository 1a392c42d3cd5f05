"""From a mesh as CAD programs write it to a closed surface, or to the place of its fault."""

import numpy as np

from hydro_core import boundary_fields
from hydro_core._bem import components

from ...._basics.stacks import chunks
from ...._basics.types import Floats, Indices
from ..nearest import near_pairs, over_faces
from ..ports import NO_SHARES
from ..surface import Surface, edge_key, first_members, lengths_of, place
from .repairs import Repairs
from .soup import Soup


def mended(soup: Soup) -> tuple[Surface, Repairs]:
    """Close and orient a mesh. The result does not depend on how it was listed.

    Its labels are the given faces that its triangles come from.
    """
    surface = _sorted(soup.vertices, soup.triangles, soup.owners)
    _refuse_bad_faces(surface)
    _refuse_open_edges(surface)
    surface = _turned_outward(surface)
    _refuse_pinches(surface)
    _refuse_nested(surface)
    return surface, Repairs()


def _sorted(points: Floats, triangles: Indices, owners: Indices) -> Surface:
    """Forget order and sense, and drop the faces that welding has collapsed."""
    triangles = np.sort(triangles, axis=1)
    low, middle, high = triangles.T
    kept = np.flatnonzero((low < middle) & (middle < high))
    if not len(kept):
        raise ValueError("the mesh has no face with three different corners")
    kept = kept[np.lexsort([high[kept], edge_key(low, middle)[kept]])]
    triangles, used = triangles.take(kept, axis=0), np.zeros(len(points), dtype=bool)
    used[triangles] = True
    return Surface(points[used], (np.cumsum(used) - 1)[triangles], owners[kept])


def _refuse_bad_faces(surface: Surface) -> None:
    for wrong, fault in (
        (np.append((surface.faces[1:] == surface.faces[:-1]).all(axis=1), False), "is repeated"),
        (surface.areas < 1e-7 * surface.longest**2, "is degenerate: it has next to no area"),
    ):
        if wrong.any():
            raise ValueError(
                f"the face about {place(surface.centres[wrong.argmax()])} {fault}; "
                "mend the mesh or export it again"
            )


def _refuse_open_edges(surface: Surface) -> None:
    keys, counts = np.unique(surface.edge_keys, return_counts=True)
    for wrong, fault, hint in (
        (counts > 2, "is non-manifold", "remove inner walls, and join or part bodies that touch"),
        (counts == 1, "is open", "close the hole, since a body must be watertight"),
    ):
        if wrong.any():
            side, count = (
                (surface.edge_keys == keys[wrong.argmax()]).argmax(),
                counts[wrong.argmax()],
            )
            start, end = surface.vertices[[surface.starts[side], surface.ends[side]]]
            raise ValueError(
                f"the mesh {fault}: the edge from {place(start)} to {place(end)} has {count} "
                f"face{'s' * int(count > 1)}, not 2 ({wrong.sum()} such edges in all); {hint}"
            )


def _turned_outward(surface: Surface) -> Surface:
    """Link each face, as listed and as reversed, to the sense of each neighbour that agrees."""
    count, own = len(surface.faces), np.arange(surface.faces.size) // 3
    agreeing = surface.twins // 3 + count * (surface.starts == surface.starts[surface.twins])
    senses = components(
        2 * count,
        np.append(own, own + count),
        np.append(agreeing, (agreeing + count) % (2 * count)),
    )
    listed, reversed_ = senses[:count], senses[count:]
    if (one_sided := listed == reversed_).any():
        raise ValueError(
            f"the surface through {place(surface.centres[one_sided.argmax()])} has no inside "
            "and outside: it passes through itself"
        )
    offsets = surface.centres - surface.centres[first_members(surface.shells)][surface.shells]
    cones = np.vecdot(offsets, surface.vector_areas) / 3
    volumes = np.bincount(senses, np.append(cones, -cones))[listed]
    areas = np.bincount(surface.shells, surface.areas)[surface.shells]
    if (flat := np.abs(volumes) < 1e-7 * areas**1.5).any():
        raise ValueError(
            f"the surface through {place(surface.centres[flat.argmax()])} encloses no volume: "
            "give a plate its thickness"
        )
    faces = np.where(volumes[:, None] > 0, surface.faces, surface.faces[:, ::-1])
    return Surface(surface.vertices, faces, surface.labels)


def _refuse_pinches(surface: Surface) -> None:
    """The sides that leave a vertex must follow one another in a single fan."""
    following = surface.twins - surface.twins % 3 + (surface.twins + 1) % 3
    fans = components(len(following), np.arange(len(following)), following)
    counts = np.bincount(surface.starts[first_members(fans)])
    if counts.max() > 1:
        raise ValueError(
            f"the mesh is non-manifold: surfaces touch at the vertex "
            f"{place(surface.vertices[counts.argmax()])}; join or part them"
        )


def _refuse_nested(surface: Surface) -> None:
    if not surface.shells.any():
        return
    probes = np.concatenate([surface.centres, surface.centres / 8 + 7 / 8 * surface.corners[:, 0]])
    owners = np.tile(surface.shells, 2)
    sides = np.flatnonzero(surface.starts < surface.ends)
    edges = surface.vertices[np.column_stack([surface.starts, surface.ends])[sides]]
    lows, highs, edge_owners = edges.min(axis=1), edges.max(axis=1), surface.shells[sides // 3]
    for shell in range(surface.shells.max() + 1):
        used, faces = np.unique(surface.faces[surface.shells == shell], return_inverse=True)
        body = Surface(surface.vertices[used], faces.reshape(-1, 3), np.full(faces.size // 3, -1))
        low, high = body.vertices.min(axis=0), body.vertices.max(axis=0)
        boxed = ((probes >= low) & (probes <= high)).all(axis=1) & (owners != shell)
        passing = ((highs >= low) & (lows <= high)).all(axis=1) & (edge_owners != shell)
        for suspects, faults_of in ((probes[boxed], _inside), (edges[passing], _crossings)):
            for rows in chunks(len(suspects), 1 + 2**21 // len(used)):
                if len(faults := faults_of(body, suspects[rows])):
                    raise ValueError(
                        f"one body lies inside another or cuts into it, at {place(faults[0])}: "
                        "keep only the wetted surface, and unite bodies that overlap"
                    )


def _inside(body: Surface, points: Floats) -> Floats:
    return points[boundary_fields(body.vertices, body.faces, NO_SHARES, 0, 0, points)[2] > 0.25]


def _crossings(body: Surface, edges: Floats) -> Floats:
    """Give where edges (E, 2, 3) pass through the body. Long ones may have no probe inside it."""
    halves = lengths_of(edges[:, 1] - edges[:, 0]) / 2
    rows, faces = near_pairs(body, edges.mean(axis=1), halves, 1)
    heights = np.vecdot(edges[rows] - body.centres[faces, None], body.normals[faces, None])
    through = heights.prod(axis=1) < -((1e-7 * halves[rows]) ** 2)
    ends, faces, heights = edges[rows[through]], faces[through], heights[through]
    shares = heights[:, :1] / (heights[:, :1] - heights[:, 1:])
    hits = ends[:, 0] + shares * (ends[:, 1] - ends[:, 0])
    return np.asarray(hits[over_faces(body, faces, hits)])
