"""How an array's elements meet their surroundings. A new baffle subclasses `Baffle`."""

from abc import ABC, abstractmethod
from typing import Protocol, Self

import numpy as np

from .._basics.accuracy import EPSILON
from .._basics.medium import Medium
from .._basics.types import Floats
from .elements import Element
from .protocol import Radiator


class Mounting(Protocol):
    """Elements that have been checked and put in place: all the set-up that frequencies share."""

    positions: Floats
    normals: Floats | None

    def radiator(self, frequency: float, medium: Medium) -> Radiator: ...


class Baffle(ABC):
    """A surface that carries elements. Users meet its fields; these methods are for `Array`."""

    @abstractmethod
    def _mount(self, element: Element, positions: Floats, normals: Floats | None) -> Mounting:
        """Put the elements on the surface, or say which one does not belong there."""

    @abstractmethod
    def _transformed(self, rotation: Floats, pivot: Floats, offset: Floats) -> Self:
        """Give the surface whose points are rotation @ (x - pivot) + pivot + offset."""

    def _coincides_with(self, other: "Baffle | None") -> bool:
        return self == other


def rounding_of(positions: Floats) -> float:
    """Give the length, in m, that a few operations on these coordinates may lose."""
    return 8 * EPSILON * float(np.abs(positions).max())


def first_closer_than(
    limit: float, points: Floats, positions: Floats, *, skip_self: bool = False
) -> tuple[int, int, float] | None:
    """Find the first point within `limit` of a position: both indices, and their distance."""
    from scipy.spatial import KDTree  # a third of a second that arrays of points never need

    tree = KDTree(positions, balanced_tree=False, compact_nodes=False)
    # Small batches end the search early where many points coincide and the tree is no help.
    for start in range(0, len(points), 1024):
        distances, nearest = map(
            np.asarray,
            tree.query(points[start : start + 1024], k=2, distance_upper_bound=2 * limit + 1e-30),
        )
        own = skip_self & (nearest[:, 0] == start + np.arange(len(nearest)))
        close = np.flatnonzero(np.where(own, distances[:, 1], distances[:, 0]) <= limit)
        if close.size:
            row, column = int(close[0]), int(own[close[0]])
            return start + row, int(nearest[row, column]), float(distances[row, column])
    return None


def refuse_overlap(element: Element, positions: Floats) -> None:
    """Let round elements touch, to a part in 1e9, but no more."""
    contact = 2 * element._reach
    if contact == 0:
        return
    limit = max(contact * (1 - 1e-9) - rounding_of(positions), contact / 2)
    if found := first_closer_than(limit, positions, positions, skip_self=True):
        first, second, distance = found
        raise ValueError(
            f"positions: elements {first} and {second} overlap; their centres are "
            f"{distance:.10g} m apart and {element} needs {contact:.10g} m. "
            "Move them apart or use a smaller radius"
        )
