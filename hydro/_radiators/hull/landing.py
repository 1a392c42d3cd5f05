"""Where elements that were placed on a given mesh come to lie on the one that is solved."""

import math
from typing import NamedTuple

import numpy as np

from hydro_core._distances import TriangleTree

from ..._basics.accuracy import warn_accuracy
from ..._basics.types import Flags, Floats, Indices
from ..layout import Layout, refuse_first
from .cad.repairs import Repairs
from .cad.soup import Soup
from .model import surface_slacks
from .nearest import feet_of, inside
from .surface import Surface, lengths_of

# Of the root of the hull's area. A given face that lies deeper is an inner part, not a recess.
_DEEPEST = 1 / 14
# Of the same. A piston cannot stand off, so it may have been meant for a curve this far away.
_PISTON_SLACK = 1 / 200


class Original(NamedTuple):
    """The triangles that a hull had before it was wrapped or remeshed."""

    vertices: Floats
    faces: Indices
    slack: float  # places this near lie on them, in m

    @classmethod
    def of_soup(cls, soup: Soup, skin: Surface) -> "Original":
        """A soup does not tell what curve it stands for, but most of its skin does."""
        return cls(soup.vertices, soup.triangles, float(np.median(surface_slacks(skin))))

    @classmethod
    def of_remeshed(cls, surface: Surface) -> "Original | None":
        if (given := surface.given) is surface:
            return None
        return cls(given.vertices, given.faces, float(surface_slacks(given).max()))

    def distances(self, points: Floats) -> Floats:
        origin = self.vertices[0]
        tree = TriangleTree((self.vertices - origin)[self.faces])
        return lengths_of(tree.nearest(points - origin)[1] - (points - origin))


def landed(
    surface: Surface, layout: Layout, original: Original | None, repairs: Repairs
) -> tuple[Floats, Flags]:
    """Give the point of the surface under each element, and whether the element stands off it."""
    positions, feet = layout.positions, feet_of(surface, layout.positions).points
    slack = surface_slacks(surface).max() if original is None else original.slack
    if repairs.wrap is not None and layout.normals is not None:
        feet = _on_facing_sides(surface, positions, layout.normals, feet)
    gaps = lengths_of(positions - feet)
    off, within = gaps > slack, np.zeros(len(gaps), dtype=bool)
    if off.any():
        within[off] = inside(surface, positions[off])
        if original is not None:
            scale, wrap = math.sqrt(surface.areas.sum()), repairs.wrap or 0.0
            given, strays = original.distances(np.vstack([positions, feet])).reshape(2, -1)
            lay_on = (given <= slack) & (gaps <= max(wrap, repairs.moved, _DEEPEST * scale) + slack)
            loose = max(slack, _PISTON_SLACK * scale) if layout.reach and wrap else slack
            # A point that the surface has moved over has no water left to stand in.
            near = (within | bool(layout.reach)) & (gaps <= loose + strays)
            off &= ~(lay_on | near)
    allowed = "pistons must be" if layout.reach else "points must be in the water, or"
    refuse_first(
        off if layout.reach else off & within,
        np.where(within, -gaps, gaps),
        "positions: element {}",
        ("inside the hull", "outside the hull"),
        f"{allowed} within {slack:.2g} m of its {'outer ' if repairs.wrap else ''}surface, and the "
        f"hull is {np.ptp(surface.vertices, axis=0).max():.4g} m long; check the units of both",
    )
    if repairs.wrap is not None:
        _warn_of_recesses(gaps * (within & ~off), max(repairs.wrap / 2, repairs.moved) + slack)
    return feet, off


def _on_facing_sides(skin: Surface, positions: Floats, normals: Floats, feet: Floats) -> Floats:
    """A sheet lies midway in its skin, so an element on it takes the side that it faces."""
    depths = lengths_of(positions - feet)[:, None]
    behind = np.vecdot(feet - positions, normals)[:, None] < -0.9 * depths
    ahead = feet_of(skin, positions + 2 * depths * normals)
    facing = np.vecdot(skin.normals[ahead.faces], normals)[:, None] > 0.9
    apart = lengths_of(ahead.points - feet)[:, None]
    return np.where(behind & facing & (depths < apart) & (apart < 5 * depths), ahead.points, feet)


def _warn_of_recesses(depths: Floats, usual: float) -> None:
    if depths.max() > usual:
        warn_accuracy(
            f"element {depths.argmax()} is carried {depths.max():.2g} m out to the wrapped skin "
            f"({(depths > usual).sum()} in all), since it lay in a sealed recess or on an inner "
            "part: to keep a recess open, give a wrap of under half its width"
        )
