"""Points that stand for a surface while its mesh is changed."""

from typing import NamedTuple

import numpy as np

from ...._basics.types import Flags, Floats, Indices
from ..surface import Surface

# Sides get a row of samples each time that the surface has bent by so many radians.
_BEND = 0.3
# The steps of Roberts's sequence, which covers a square evenly however many are taken.
_STEPS = np.array([0.7548776662466927, 0.5698402909980532])


class Samples(NamedTuple):
    places: Floats
    faces: Indices
    areas: Floats  # that they stand for; 0 for those that only guard a vertex or an edge
    on_seams: Flags


def joined(*parts: Samples) -> Samples:
    return Samples(*map(np.concatenate, zip(*parts, strict=True)))


def samples_of(surface: Surface, spacing: float) -> Samples:
    """Give the vertices, and points about `spacing` apart on the bent edges and on the faces."""
    return joined(_at_vertices(surface), _on_edges(surface, spacing), _on_faces(surface, spacing))


def _at_vertices(surface: Surface) -> Samples:
    sides = np.full(len(surface.vertices), -1)
    for chosen in (np.arange(surface.faces.size), np.flatnonzero(surface.seams)):
        sides[surface.starts[chosen]] = chosen
    sides = sides[sides >= 0]
    places = surface.vertices[surface.starts[sides]]
    return Samples(places, sides // 3, np.zeros(len(sides)), surface.seams[sides])


def _on_edges(surface: Surface, spacing: float) -> Samples:
    """Short ones have their vertices, and of many long ones side by side a few speak for all."""
    sides = np.flatnonzero((surface.starts < surface.ends) & (surface.lengths > spacing / 2))
    shares = np.where(surface.seams[sides], 2, np.minimum(surface.bends[sides] / _BEND, 1))
    sides = sides[_drawn(shares * surface.lengths[sides] / spacing)]
    steps = _spread(len(sides))[:, :1] * surface.sides.reshape(-1, 3)[sides]
    places = surface.vertices[surface.starts[sides]] + steps
    return Samples(places, sides // 3, np.zeros(len(sides)), surface.seams[sides])


def _on_faces(surface: Surface, spacing: float) -> Samples:
    """A part that is thinner than the spacing gets them by its curvature."""
    bends = np.minimum(surface.bends, 1)
    rates = bends * surface.lengths / (2 * spacing) + bends**2 / 2
    expected = surface.areas / spacing**2 + rates.reshape(-1, 3).sum(axis=1)
    faces = _drawn(expected)
    weights = _spread(len(faces))
    weights = np.where(weights.sum(axis=1, keepdims=True) > 1, 1 - weights, weights)
    places = surface.corners[faces, 0] + weights[:, :1] * surface.sides[faces, 2]
    places -= weights[:, 1:] * surface.sides[faces, 1]
    return Samples(places, faces, (surface.areas / expected)[faces], np.zeros(len(faces), bool))


def _drawn(expected: Floats) -> Indices:
    """List each thing as often as expected, carrying the fractions on to the next."""
    counts = np.diff(np.round(np.cumsum(expected)), prepend=0.0).astype(np.intp)
    return np.repeat(np.arange(len(expected)), counts)


def _spread(count: int) -> Floats:
    return (0.5 + np.outer(np.arange(count), _STEPS)) % 1
