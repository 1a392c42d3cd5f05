"""Making a mesh follow an outline, so that no face lies partly inside it."""

from dataclasses import replace

import numpy as np

from ..._basics.types import Flags, Floats
from .refinement import split
from .surface import Surface

# A vertex within this share of an edge from the outline moves onto it, which leaves no sliver.
_PULL = 0.3
# One that may not move counts as on the outline within this share of its edges' mean length.
_SLACK = 0.02
# Faces that bend by more, in radians, hold their vertices in place.
_CREASE = 0.2


def held_vertices(surface: Surface) -> Flags:
    held = np.zeros(len(surface.vertices), dtype=bool)
    held[surface.starts[surface.seams | (surface.bends > _CREASE)]] = True
    return held


def clipped(
    surface: Surface, inside: Flags, distances: Floats, held: Flags
) -> tuple[Surface, Flags]:
    """Take the labels from those parts of the faces `inside` where `distances` (V,) are positive.

    Also give the vertices that are held from now on, which include those on the cut.
    """
    starts, ends = surface.starts, surface.ends
    sizes = np.bincount(starts, surface.lengths) / np.bincount(starts)
    concerned = np.repeat(inside, 3) | inside[surface.twins // 3]
    distances = np.where(held & (np.abs(distances) < _SLACK * sizes), 0, distances)

    def crossings() -> tuple[Flags, Floats]:
        crossed = concerned & (distances[starts] * distances[ends] < 0)
        spans = np.where(crossed, distances[starts] - distances[ends], 1)
        return crossed, distances[starts] / spans

    crossed, shares = crossings()
    vertices = _pulled(surface, crossed & (shares < _PULL) & ~held[starts], shares)
    distances[(vertices != surface.vertices).any(axis=1)] = 0
    crossed, shares = crossings()
    # The faces inside carry their labels through the split as numbers under -1.
    marked = replace(
        surface, vertices=vertices, labels=np.where(inside, -2 - surface.labels, surface.labels)
    )
    cut = split(marked, crossed, np.clip(shares, _SLACK, 1 - _SLACK))
    added = len(cut.vertices) - len(vertices)
    distances, inside = np.pad(distances, (0, added)), cut.labels < -1
    kept = np.where(distances[cut.faces].sum(axis=1) <= 0, -2 - cut.labels, -1)
    held = np.pad(held, (0, added))
    held[cut.faces[inside]] |= distances[cut.faces[inside]] == 0
    return replace(cut, labels=np.where(inside, kept, cut.labels)), held


def _pulled(surface: Surface, near: Flags, shares: Floats) -> Floats:
    """Move vertices to the nearest of the crossings `near` them, unless that crushes a face."""
    sides = np.flatnonzero(near)
    sides = sides[np.argsort(shares[sides] * surface.lengths[sides], kind="stable")]
    movers, nearest = np.unique(surface.starts[sides], return_index=True)
    sides, vertices = sides[nearest], surface.vertices.copy()
    vertices[movers] += shares[sides, None] * surface.sides.reshape(-1, 3)[sides]
    while True:
        areas = np.vecdot(replace(surface, vertices=vertices).vector_areas, surface.normals)
        if not len(crushed := surface.faces[areas < 0.2 * surface.areas]):
            return vertices
        vertices[crushed] = surface.vertices[crushed]
