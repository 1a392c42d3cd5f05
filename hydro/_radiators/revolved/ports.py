"""Ports as turned copies of a few sources, which share their solutions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..layout import members
from .sources import Source

_BLOCK = 2**21


def neumann_factors(modes: range) -> Floats:
    return np.where(np.equal(modes, 0), 1.0, 2.0)


def waves(modes: range, azimuths: Floats) -> Floats:
    """Give cos mφ and sin mφ, shape (M, 2, K)."""
    turns = np.tile(np.exp(1j * modes.step * azimuths), (len(modes), 1))
    turns[:1] = np.exp(1j * modes.start * azimuths)
    np.cumprod(turns, axis=0, out=turns)
    return np.stack([turns.real, turns.imag], axis=1)


class Ports:
    """Port n is `sources[source_of[n]]`, turned about the axis by `azimuths[n]`.

    A column whose modes are F_m gives its port the field Σ ν_m F_m cos m(φ - φ_n), or with the sine
    if it is a skew source's second; ν_0 = 1, and else 2.
    """

    def __init__(self, sources: Sequence[Source], source_of: Indices, azimuths: Floats) -> None:
        self.sources, self.source_of, self.azimuths = list(sources), source_of, azimuths
        self.count = len(source_of)
        widths = np.array([1 + source.skew for source in sources])
        self.column_starts = np.append(0, np.cumsum(widths))
        self.owners = np.arange(len(sources)).repeat(widths)  # of the columns
        self.n_columns = len(self.owners)

    @cached_property
    def members(self) -> list[Indices]:
        return members(self.source_of)

    def each(self, values: Sequence[object]) -> np.ndarray:
        """Give each port its source's value."""
        return np.array(values)[self.source_of]

    def _columns(self, modes: range) -> Iterator[tuple[int, Indices, Floats]]:
        """Yield each column, its ports, and their factors (M, 2, ports) of cos mφ and sin mφ."""
        every = waves(modes, self.azimuths)
        for source, ports, column in zip(
            self.sources, self.members, self.column_starts, strict=False
        ):
            yield column, ports, (own := every[..., ports])
            if source.skew:
                yield column + 1, ports, own[:, ::-1] * [[-1], [1]]

    def amplitudes(self, weights: Complexes, modes: range) -> Complexes:
        """Give each column's share (M, C, 2B) in each beam's cosine term, then its sine term."""
        shares = np.empty((len(modes), self.n_columns, len(weights), 2), dtype=complex)
        for column, ports, own in self._columns(modes):
            product = weights[:, ports] @ own.reshape(-1, len(ports)).T
            shares[:, column] = product.reshape(len(weights), -1, 2).transpose(1, 0, 2)
        shares *= neumann_factors(modes)[:, None, None, None]
        return shares.reshape(len(modes), self.n_columns, -1)

    def spread(self, values: Complexes, modes: range, azimuths: Floats) -> Complexes:
        """Sum the columns' modes (M, C, K) at these azimuths (K,) for each port, shape (K, N)."""
        fields = np.zeros((len(azimuths), self.count), dtype=complex)
        there = waves(modes, azimuths) * neumann_factors(modes)[:, None, None]
        for column, ports, own in self._columns(modes):
            terms = (values[:, column, None] * there).reshape(-1, len(azimuths))
            fields[:, ports] += terms.T @ own.reshape(-1, len(ports))
        return fields

    def products(self, left: Complexes, right: Complexes, modes: range) -> Complexes:
        """Give ∮ conj(left) · right dφ between the ports, (N, N), for columns (M, K, C) of each."""
        sums = np.zeros((self.count, self.count), dtype=complex)
        for part in chunks(len(modes), _BLOCK // (self.n_columns * self.count)):
            columns = list(self._columns(some := modes[part]))
            inner = left[part].conj().transpose(0, 2, 1) @ right[part]
            inner *= 2 * np.pi * neumann_factors(some)[:, None, None]
            terms = np.zeros((self.n_columns, len(some), 2, self.count), dtype=complex)
            for column, ports, own in columns:
                terms[..., ports] += inner[:, :, column].T[..., None, None] * own
            for column, ports, own in columns:
                sums[ports] += own.reshape(-1, len(ports)).T @ terms[column].reshape(-1, self.count)
        return sums
