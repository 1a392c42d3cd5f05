"""A curve, surface or volume as a map from one, two or three coordinates."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._basics.types import Floats
from ..outlines import quads

_SKIN_STEPS = {1: 361, 2: 37, 3: 19}


@dataclass(frozen=True, eq=False)
class Patch:
    """Both maps take one array for each coordinate, and broadcast."""

    xyz: Callable[..., tuple[Any, Any, Any]]
    measure: Callable[..., Any]  # length, area or volume for a unit step of every coordinate
    edges: tuple[Floats, ...]  # of each coordinate: its ends, and its corners and jumps between
    skew: float = 1  # 1 over the sine of the least angle between coordinate lines

    @property
    def dimension(self) -> int:
        return len(self.edges)

    def place(self, coordinates: Sequence[Any]) -> Floats:
        return np.stack(np.broadcast_arrays(*self.xyz(*coordinates), *coordinates)[:3], axis=-1)

    def density(self, coordinates: Sequence[Any]) -> Floats:
        return np.broadcast_arrays(self.measure(*coordinates), *coordinates)[0]

    def spread(self, shares: Iterable[Any]) -> list[Floats]:
        """Turn shares of each coordinate's range, from 0 to 1, into coordinates."""
        return [
            edges[0] + (edges[-1] - edges[0]) * np.asarray(share)
            for edges, share in zip(self.edges, shares, strict=True)
        ]

    def skin(self) -> Iterator[Floats]:
        """Yield its line or its surface as polygons."""
        shares = [np.linspace(0, 1, _SKIN_STEPS[self.dimension])] * self.dimension
        grid = self.place(grid_of(list(map(np.union1d, self.spread(shares), self.edges))))
        if self.dimension == 1:
            yield np.stack([grid[:-1], grid[1:]], axis=1)
        elif self.dimension == 2:
            yield quads(grid)
        else:
            sides = itertools.product(range(3), (0, -1))
            yield np.concatenate([quads(np.moveaxis(grid, axis, 0)[end]) for axis, end in sides])

    def raised(self, height: float) -> "Patch":
        return replace(self, xyz=partial(_raised, self.xyz, height))

    def extruded(self, edges: Floats) -> "Patch":
        """Sweep the patch along z, which becomes its last coordinate."""
        xyz, measure = partial(_extruded, self.xyz), partial(_but_last, self.measure)
        return Patch(xyz, measure, (*self.edges, edges), self.skew)


def _raised(xyz: Callable[..., Any], height: Any, *coordinates: Any) -> tuple[Any, Any, Any]:
    x, y, z = xyz(*coordinates)
    return x, y, z + height


def _extruded(xyz: Callable[..., Any], *coordinates: Any) -> tuple[Any, Any, Any]:
    return _raised(xyz, coordinates[-1], *coordinates[:-1])


def _but_last(measure: Callable[..., Any], *coordinates: Any) -> Any:
    return measure(*coordinates[:-1])


def grid_of(axes: Sequence[Floats]) -> list[Floats]:
    return list(np.meshgrid(*axes, indexing="ij", sparse=True))
