"""The far field of elements that fall into groups, each with one pattern."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._basics.types import Complexes, Floats, Indices
from ..choice import Request
from ..linear_map import FieldMap
from ..structure.point_set import PointSet
from .phase_sum import PhaseSum


class Group(NamedTuple):
    ports: Indices  # in rising order
    centres: PointSet
    factor: Callable[[Floats], Complexes]  # the far field of one member, from its own centre


def group_sum(
    groups: Sequence[Group], n_ports: int, wavenumber: float, directions: Floats
) -> FieldMap:
    if len(groups) == 1:
        return PhaseSum(groups[0].centres, wavenumber, directions, groups[0].factor(directions))
    return _GroupSum(groups, n_ports, wavenumber, directions)


class _GroupSum(FieldMap):
    def __init__(
        self, groups: Sequence[Group], n_ports: int, wavenumber: float, directions: Floats
    ) -> None:
        self._groups, self._wavenumber, self._directions = groups, wavenumber, directions
        self.shape = (len(directions), n_ports)

    def _parts(self) -> Iterator[tuple[Indices, FieldMap]]:
        for group in self._groups:
            yield group.ports, group_sum([group], 0, self._wavenumber, self._directions)

    def radiate(self, weights: Complexes, request: Request) -> Complexes:
        return np.asarray(sum(part.radiate(weights[:, at], request) for at, part in self._parts()))

    def apply_paired(self, weights: Complexes) -> Complexes:
        return np.asarray(sum(part.apply_paired(weights[:, at]) for at, part in self._parts()))

    def apply_transposed(self, values: Complexes) -> Complexes:
        totals = np.zeros((len(values), self.shape[1]), dtype=complex)
        for ports, part in self._parts():
            totals[:, ports] += part.apply_transposed(values)
        return totals

    def apply_squared(self, powers: Floats) -> Floats:
        if sum(len(group.ports) for group in self._groups) > self.shape[1]:  # images interfere
            return super().apply_squared(powers)
        return np.asarray(sum(part.apply_squared(powers[:, at]) for at, part in self._parts()))

    def matrix(self) -> Complexes:
        self._require_room(copies=3)
        matrix = np.zeros(self.shape, dtype=complex)
        for ports, part in self._parts():
            matrix[:, ports] += part.matrix()
        return matrix
