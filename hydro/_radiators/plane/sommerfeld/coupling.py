"""A coupling between ports before a plane whose entries come from a table."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...._basics.caching import cached_property
from ...._basics.types import Complexes, Floats, Indices
from ...._operators import costs
from ...._operators.blocks import RowBlocks
from ...._operators.coupling.base import Coupling, Symmetries
from .table import Table

# A pair takes the longer time if the sources' heights differ.
LEVEL_SECONDS, UNEVEN_SECONDS = 1e-8, 1e-7


class TableCoupling(Coupling):
    """`scale` times the table, or its real part, plus any `rest`, which has the same symmetries."""

    def __init__(
        self,
        table: Table,
        places: Floats,
        scale: float,
        symmetries: Symmetries,
        along: Floats,
        rest: Coupling | None = None,
        *,
        real_part: bool,
    ) -> None:
        """`places` are the ports as the table takes them. `along` (3, 2) takes offsets there."""
        self._table, self._places, self._scale = table, places, scale
        self._along, self._rest, self._real_part = along, rest, real_part
        self.shape = (len(places), len(places))
        self.entry_seconds = UNEVEN_SECONDS if np.ptp(places[:, 2]) else LEVEL_SECONDS
        self._symmetries = symmetries

    @property
    def symmetries(self) -> Symmetries:  # type: ignore[override]
        return replace(self._symmetries, at_offsets=self._at_offsets)

    def _total(self, values: Complexes, ask: Any) -> Complexes:
        """Scale the table's values, and add what `ask` gets from the rest."""
        values *= self._scale
        if self._real_part:
            values.imag = 0
        if self._rest is not None:
            values += ask(self._rest)
        return values

    def _at_offsets(self, offsets: Floats) -> Complexes:
        distances = np.linalg.norm(offsets @ self._along, axis=1)
        values = self._table.at(distances, 2 * self._places[0, 2])
        return self._total(values, lambda rest: rest.symmetries.at_offsets(offsets))

    def entries(self, first: Indices, second: Indices) -> Complexes:
        one, other = self._places[first], self._places[second]
        values = self._table.at(np.hypot(*(one - other)[:, :2].T), one[:, 2] + other[:, 2])
        return self._total(values, lambda rest: rest.entries(first, second))

    def block(self, rows: Indices, columns: Indices) -> Complexes:
        values = self._table.matrix(self._places[rows], self._places[columns])
        return self._total(values, lambda rest: rest.block(rows, columns))

    @cached_property
    def _pairs(self) -> RowBlocks:
        return self._table.between(self._places, self._places)

    def matrix(self) -> Complexes:
        self._require_room(copies=1 if self._rest is None else 4)
        return self._total(self._pairs.matrix(), lambda rest: rest.matrix())

    def plain_product(self, weights: Complexes) -> Complexes:
        if self._real_part:
            every = partial(self.block, columns=np.arange(self.shape[1]))
            return RowBlocks(self._pairs.shape, every).apply(weights)
        return self._total(self._pairs.apply(weights), lambda rest: rest.plain_product(weights))

    def plain_seconds(self, n_beams: int) -> float:
        rest = 0 if self._rest is None else self._rest.plain_seconds(n_beams)
        return rest + self.shape[0] ** 2 * (self.entry_seconds + costs.blas(4 * n_beams))
