"""How much area a port loses where its rim is a polygon that stands for a curve."""

import numpy as np

from ..._basics.types import Floats, Indices
from .surface import Surface

# A rim that turns by more, as a square's does, has a corner there. A pentagon's turns by less.
_CORNER = np.radians(75)


def lost_shares(surface: Surface) -> Floats:
    """Give the share of each rounded port's area that lies outside its faces; a gain is negative.

    A side of the rim is the chord of an arc if the rim turns the same way at both its ends. A
    straight side with a vertex on it does not, and one far longer than the next counts for little.
    """
    labels = surface.labels
    own, other = np.repeat(labels, 3), labels[surface.twins // 3]
    rim = np.flatnonzero((own >= 0) & (own != other))
    ends = np.array([surface.starts[rim], surface.ends[rim]])
    # The outline of ports that touch, such as a disc's quadrants, runs on from one to the next.
    turns = np.where(
        other[rim] < 0,
        _turns(surface, np.minimum(labels, 0), ends, np.zeros_like(rim)),
        _turns(surface, labels, ends, own[rim]),
    )
    turns[(other[rim] >= 0) & (np.bincount(ends.ravel())[ends] > 4)] = 0  # three ports meet
    bends = np.abs(turns).min(axis=0) * np.sign(turns).sum(axis=0) / 2
    shortest = np.full(len(surface.vertices), np.inf)
    np.minimum.at(shortest, ends.ravel(), np.tile(surface.lengths[rim], 2))
    chords = np.minimum(surface.lengths[rim], 2 * shortest[ends].min(axis=0))
    segments = chords**2 * bends / 12 * (1 + bends**2 / 30)
    areas = np.bincount(labels[labels >= 0], surface.areas[labels >= 0])
    lost = np.bincount(own[rim], segments, len(areas))
    return lost / (areas + np.maximum(lost, 0))


def _turns(surface: Surface, regions: Indices, vertices: Indices, wanted: Indices) -> Floats:
    """Give the angle by which each wanted region's rim turns at a vertex, or 0 at a corner."""
    sides, count = surface.sides, len(surface.vertices)
    cosines = -np.vecdot(sides[:, [1, 2, 0]], sides[:, [2, 0, 1]])
    angles = np.arctan2(2 * surface.areas[:, None], cosines)
    keys, places = np.unique(
        (regions[:, None] * count + surface.faces).ravel(), return_inverse=True
    )
    inside = np.bincount(places, angles.ravel())
    turns = np.pi - inside[np.searchsorted(keys, wanted * count + vertices)]
    return np.where(np.abs(turns) < _CORNER, turns, 0)
