"""How each port moves the surface, and how fine the mesh must be around it."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..._basics.types import Floats, Indices
from .nearest import feet_of, near_pairs
from .rims import lost_shares
from .surface import SHARP, Surface, lengths_of

# The integrals of the products of a face's three basis functions, over its area.
BASIS_PRODUCTS = (1 + np.eye(3)) / 12
# So many of its radii from a port, a face is within the limit that the port sets.
SEARCH_RADII = 2


class Shares(NamedTuple):
    """The normal velocity of each port on each face that it moves, linear between the corners."""

    faces: Indices
    ports: Indices
    values: Floats

    @classmethod
    def of_moments(
        cls, surface: Surface, faces: Indices, ports: Indices, moments: Floats
    ) -> "Shares":
        """Give the velocities that have these integrals against the basis functions."""
        order = np.argsort(faces, kind="stable")
        values = moments @ np.linalg.inv(BASIS_PRODUCTS) / surface.areas[faces, None]
        return cls(faces[order], ports[order], values[order])


class Ports(ABC):
    areas: Floats  # volume velocities for unit weight
    have_impedance = True
    lost_shares: Floats = np.zeros(1)  # of their areas, to rims that are coarse polygons

    @abstractmethod
    def limits(self, surface: Surface, edge: float, fineness: float) -> Floats:
        """Give each face's greatest rms side, which is `edge` away from all ports."""

    @abstractmethod
    def shares(self, surface: Surface) -> Shares: ...

    def unresolved(self, surface: Surface, shares: Shares) -> Floats | float:
        """Give what the shares lack of the true velocities' ∫ v_s S v_t dS, in m³."""
        return 0.0


def graded(surface: Surface, edge: float, faces: Indices, finest: Floats, gaps: Floats) -> Floats:
    """Let limits grow from `finest` with the gap between a port and a face's centre."""
    limits = np.full(len(surface.faces), edge)
    np.minimum.at(limits, faces, finest + 2 * np.maximum(gaps - surface.radii[faces], 0))
    return limits


def _around(
    surface: Surface, edge: float, centres: Floats, radii: Floats, finest: Floats
) -> Floats:
    owners, faces = near_pairs(surface, centres, radii, SEARCH_RADII)
    gaps = lengths_of(surface.centres[faces] - centres[owners]) - radii[owners]
    return graded(surface, edge, faces, finest[owners], gaps)


class FaceGroups(Ports):
    """Each port is the faces that carry its number as their label."""

    # However many ports there are, about so many faces are enough for them all.
    _MOST_FACES = 2000

    def __init__(self, surface: Surface) -> None:
        moving = surface.labels >= 0
        labels, areas = surface.labels[moving], surface.areas[moving]
        self.areas = np.bincount(labels, areas).astype(float)
        self.lost_shares = lost_shares(surface)
        moments = [np.bincount(labels, areas * x) for x in surface.centres[moving].T]
        self.centres = np.column_stack(moments) / self.areas[:, None]
        self._radii = np.zeros(len(self.areas))
        reaches = lengths_of(surface.corners[moving] - self.centres[labels, None]).max(axis=1)
        np.maximum.at(self._radii, labels, reaches)
        own = np.repeat(surface.labels, 3)
        rim = (own >= 0) & (own != own[surface.twins])
        perimeters = np.bincount(own[rim], surface.lengths[rim], len(self.areas))
        self._widths = 2 * self.areas / np.maximum(perimeters, self.areas / self._radii)

    def limits(self, surface: Surface, edge: float, fineness: float) -> Floats:
        floor = np.sqrt(8 * self.areas.sum() / self._MOST_FACES)
        finest = np.maximum(self._radii / 2, floor) / fineness
        small = finest < min(edge, surface.longest.max())
        limits = self._along_edges(surface, edge, fineness, floor)
        if not small.any():
            return limits
        centres, radii = self.centres[small], self._radii[small]
        return np.minimum(limits, _around(surface, edge, centres, radii, finest[small]))

    def _along_edges(self, surface: Surface, edge: float, fineness: float, floor: float) -> Floats:
        """Beside a sharp edge, the field of a narrow port changes over its width."""
        sides = np.flatnonzero((np.repeat(surface.labels, 3) >= 0) & (surface.bends >= SHARP))
        widths = self._widths[surface.labels[sides // 3]]
        narrow = widths < edge * fineness
        sides, widths = sides[narrow], widths[narrow]
        if not len(sides):
            return np.full(len(surface.faces), edge)
        floor = max(floor, 40 * surface.lengths[sides].sum() / self._MOST_FACES)
        middles = surface.vertices[[surface.starts[sides], surface.ends[sides]]].mean(axis=0)
        finest = np.maximum(widths, floor) / fineness
        return _around(surface, edge, middles, surface.lengths[sides] / 2, finest)

    def shares(self, surface: Surface) -> Shares:
        faces = np.flatnonzero(surface.labels >= 0)
        return Shares(faces, surface.labels[faces], np.ones((len(faces), 3)))


class Points(Ports):
    """Points of unit volume velocity. Each hears the plane that best fits its face's pressure."""

    have_impedance = False

    def __init__(self, positions: Floats) -> None:
        self._positions, self.areas = positions, np.ones(len(positions))

    def limits(self, surface: Surface, edge: float, fineness: float) -> Floats:
        none = np.zeros(len(self.areas))
        return _around(surface, edge, self._positions, none, none + edge / 2)

    def shares(self, surface: Surface) -> Shares:
        feet = feet_of(surface, self._positions)
        return Shares.of_moments(surface, feet.faces, np.arange(len(self.areas)), feet.weights)
