"""Quadrature on a triangle: rows of three barycentric coordinates and a weight."""

from functools import cache
from itertools import permutations

import numpy as np

from ..._basics.types import Floats

# The nodes of the rule of degree 2, each of weight 1/3.
THREE_NODES = 1 / 6 + np.eye(3) / 2

# Dunavant's twelve points, of degree 6.
_ORBITS = (
    (0.249286745170910, 0.249286745170910, 0.501426509658180, 0.116786275726379),
    (0.063089014491502, 0.063089014491502, 0.873821971016996, 0.050844906370207),
    (0.053145049844817, 0.310352451033784, 0.636502499121399, 0.082851075618374),
)


@cache
def quarters(times: int) -> Floats:
    """Give the barycentric corners (4^times, 3, 3) of a triangle quartered so many times."""
    if not times:
        return np.eye(3)[None]
    corners, middles = np.eye(3), (1 - np.eye(3)) / 2
    once = np.array([*((corners + corner) / 2 for corner in corners), middles])
    return (once[:, None] @ quarters(times - 1)).reshape(-1, 3, 3)


@cache
def close_rules() -> tuple[Floats, ...]:
    """Give the twelve points on a triangle, and on its quarters, sixteenths and sixty-fourths."""
    rule = np.array(
        [(*node, weight) for *orbit, weight in _ORBITS for node in sorted(set(permutations(orbit)))]
    )
    return tuple(
        np.column_stack(
            [(rule[:, :3] @ quarters(n)).reshape(-1, 3), np.tile(rule[:, 3], 4**n) / 4**n]
        )
        for n in range(4)
    )
