"""Linings carried from given faces to a skin whose faces pay no heed to their seams."""

import math
from dataclasses import replace

import numpy as np

from hydro_core._distances import TriangleTree

from ...._basics.types import Floats, Indices
from ..linings import Linings
from ..refinement import refined
from ..surface import Surface, require_room_for_faces
from .samples import samples_of

# The side of the faces along a seam, as a share of the root of the area.
_AT_SEAMS = 1 / 100


def painted(skin: Surface, given: Surface, linings: Linings) -> tuple[Surface, Linings]:
    """Give each face the lining of the nearest given one, after splitting those across a seam."""
    if given.linings is None:
        return skin, linings
    origin, side = skin.vertices[0], _AT_SEAMS * math.sqrt(skin.areas.sum())
    order = np.lexsort([given.linings, *np.sort(given.faces).T])
    tree = TriangleTree((given.vertices - origin)[np.sort(given.faces)[order]])

    def linings_at(points: Floats) -> Indices:
        return given.lining_numbers[order[tree.nearest(points - origin)[0]]]

    samples = samples_of(skin, side / 2)
    places = samples.places[samples.areas > 0]
    wanted = linings_at(places)

    def limits(mesh: Surface) -> Floats:
        faces = TriangleTree(mesh.corners - origin).nearest(places - origin)[0]
        sides = np.full(len(mesh.faces), np.inf)
        sides[faces[linings_at(mesh.centres)[faces] != wanted]] = side
        return sides

    skin = refined(skin, limits, require_room_for_faces)
    if (numbers := linings_at(skin.centres)).any():
        return replace(skin, linings=numbers), linings
    return skin, Linings(pistons=linings.pistons)  # only inner parts were lined
