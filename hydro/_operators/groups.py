"""The far field of elements that fall into groups, each with one pattern."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._basics.types import Complexes, Floats, Indices
from .direct import PhaseSum
from .linear_map import LinearMap


class Group(NamedTuple):
    ports: Indices
    centres: Floats
    factor: Callable[[Floats], Complexes]  # the far field of one member, from its own centre


class GroupSum(LinearMap):
    def __init__(
        self,
        groups: Sequence[Group],
        n_ports: int,
        origin: Floats,
        wavenumber: float,
        directions: Floats,
    ) -> None:
        self._groups, self._waves = groups, (origin, wavenumber, directions)
        self.shape = (len(directions), n_ports)

    def _parts(self) -> Iterator[tuple[Indices, PhaseSum]]:
        for ports, centres, factor in self._groups:
            yield ports, PhaseSum(centres, *self._waves, factor(self._waves[2]))

    def apply(self, weights: Complexes) -> Complexes:
        return np.asarray(sum(part.apply(weights[:, ports]) for ports, part in self._parts()))

    def apply_paired(self, weights: Complexes) -> Complexes:
        return np.asarray(sum(part.apply_paired(weights[:, at]) for at, part in self._parts()))

    def matrix(self) -> Complexes:
        self._require_room(copies=3)
        matrix = np.zeros(self.shape, dtype=complex)
        for ports, part in self._parts():
            matrix[:, ports] += part.matrix()
        return matrix
