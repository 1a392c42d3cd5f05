"""Operators whose entries are computed some rows at a time."""

from collections.abc import Callable, Iterator

import numpy as np

from .._basics.progress import steps
from .._basics.stacks import chunks
from .._basics.types import Complexes, Indices
from .linear_map import LinearMap

_BLOCK = 2**18


class RowBlocks(LinearMap):
    """`entries` gives the rows of the matrix at the indices passed to it."""

    def __init__(
        self,
        shape: tuple[int, int],
        entries: Callable[[Indices], Complexes],
        order: Indices | None = None,
    ) -> None:
        """`order` puts rows that share work next to each other."""
        self.shape, self._entries, self._order = shape, entries, order

    @property
    def _blocks(self) -> Iterator[Indices]:
        rows = np.arange(self.shape[0]) if self._order is None else self._order
        parts = list(chunks(len(rows), _BLOCK // self.shape[1]))
        return (rows[part] for part in steps(parts, "summing over the elements"))

    def apply(self, weights: Complexes) -> Complexes:
        outputs = np.empty((len(weights), self.shape[0]), dtype=complex)
        for rows in self._blocks:
            outputs[:, rows] = weights @ self._entries(rows).T
        return outputs

    def apply_transposed(self, values: Complexes) -> Complexes:
        parts = (values[:, rows] @ self._entries(rows) for rows in self._blocks)
        return sum(parts, np.zeros((len(values), self.shape[1]), dtype=complex))

    def apply_paired(self, weights: Complexes) -> Complexes:
        outputs, each = np.empty(self.shape[0], dtype=complex), self.shape[0] // len(weights)
        for rows in self._blocks:
            outputs[rows] = (self._entries(rows) * weights[rows // each]).sum(axis=1)
        return outputs.reshape(len(weights), each)

    def matrix(self) -> Complexes:
        self._require_room()
        matrix = np.empty(self.shape, dtype=complex)
        for rows in self._blocks:
            matrix[rows] = self._entries(rows)
        return matrix
