"""Operators whose entries are computed some rows at a time."""

from collections.abc import Callable, Sequence

import numpy as np

from .._basics.distinct import distinct_together
from .._basics.memory import require_memory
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
        self.shape, self._entries = shape, entries
        rows = np.arange(shape[0]) if order is None else order
        step = max(1, _BLOCK // shape[1])
        self._blocks = [rows[start : start + step] for start in range(0, shape[0], step)]

    def apply(self, weights: Complexes) -> Complexes:
        outputs = np.empty((len(weights), self.shape[0]), dtype=complex)
        for rows in self._blocks:
            outputs[:, rows] = weights @ self._entries(rows).T
        return outputs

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


class DistinctPairs(RowBlocks):
    """A symmetric matrix that computes each distinct pair geometry once."""

    def __init__(
        self,
        count: int,
        labelings: Callable[[], Sequence[Indices]],
        entries: Callable[[Indices, Indices], Complexes],
    ) -> None:
        """Pairs are alike if they agree in all `labelings`, each (N, N); `entries` takes pairs."""
        require_memory(
            100.0 * count**2, f"the table of {count} x {count} element pairs", "use fewer elements"
        )
        picks, self._labels = distinct_together(labelings())
        first, second = np.divmod(picks, count)
        # A pair and its reverse share one value, which keeps the matrix symmetric to the bit.
        twins = self._labels.take(second * count + first)
        copies = np.flatnonzero(twins < np.arange(len(picks)))
        copies = copies[twins[twins[copies]] == copies]
        self._values = np.empty(len(picks), dtype=complex)
        own = np.delete(np.arange(len(picks)), copies)
        self._values[own] = entries(first[own], second[own])
        self._values[copies] = self._values[twins[copies]]
        values, labels = self._values, self._labels  # a cycle through self would keep them alive
        super().__init__((count, count), lambda rows: values[labels[rows]])

    def matrix(self) -> Complexes:
        self._require_room()
        return self._values.take(self._labels)
