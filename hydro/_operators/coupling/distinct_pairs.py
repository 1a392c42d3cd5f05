"""Couplings whose entries are dear."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.distinct import distinct_together
from ..._basics.memory import require_memory
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Indices
from .. import costs
from ..blocks import RowBlocks
from .base import Coupling, Symmetries

_BYTES_PER_PAIR = 100.0
_BATCH = 2**20


class DistinctPairs(Coupling):
    """A symmetric matrix that computes each distinct pair geometry once."""

    entry_seconds = 1e-6

    def __init__(
        self,
        symmetries: Symmetries,
        labelings: Callable[[], Sequence[Indices]],
        entries: Callable[[Indices, Indices], Complexes],
        kind_of: Indices,
    ) -> None:
        """Pairs are alike if they agree in all `labelings`, each (N, N); `entries` takes pairs."""
        self.symmetries, self._labelings, self._entries = symmetries, labelings, entries
        self._kind_of = kind_of
        self.shape = (len(symmetries.places), len(symmetries.places))

    @property
    def table(self) -> tuple[float, float]:
        return 8 * costs.PASS * self.shape[0] ** 2, _BYTES_PER_PAIR * self.shape[0] ** 2

    @cached_property
    def _values_and_labels(self) -> tuple[Complexes, Indices]:
        count = self.shape[0]
        what = f"the table of {count} x {count} element pairs"
        require_memory(self.table[1], what, "use fewer elements")
        picks, labels = distinct_together(self._labelings())
        first, second = np.divmod(picks, count)
        # A pair and its reverse share one value, which keeps the matrix symmetric to the bit.
        twins = labels.take(second * count + first)
        copies = np.flatnonzero(twins < np.arange(len(picks)))
        copies = copies[twins[twins[copies]] == copies]
        values = np.empty(len(picks), dtype=complex)
        own = np.delete(np.arange(len(picks)), copies)
        values[own] = self._entries(first[own], second[own])
        values[copies] = values[twins[copies]]
        return values, labels

    def entries(self, first: Indices, second: Indices) -> Complexes:
        batches = chunks(len(first), _BATCH)
        return np.concatenate([self._entries(first[batch], second[batch]) for batch in batches])

    def diagonal(self) -> Complexes:
        picks, labels = distinct_together([self._kind_of])
        return self._entries(picks, picks)[labels]

    def block(self, rows: Indices, columns: Indices) -> Complexes:
        values, labels = self._values_and_labels
        return values[labels[np.ix_(rows, columns)]]

    def matrix(self) -> Complexes:
        self._require_room()
        values, labels = self._values_and_labels
        return values.take(labels)

    def plain_product(self, weights: Complexes) -> Complexes:
        values, labels = self._values_and_labels
        return RowBlocks(self.shape, lambda rows: values[labels[rows]]).apply(weights)

    def plain_seconds(self, n_beams: int) -> float:
        return self.shape[0] ** 2 * (2 * costs.PASS + costs.blas(4 * n_beams))
