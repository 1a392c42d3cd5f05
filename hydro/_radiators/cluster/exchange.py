"""What every sphere hears of the others' waves, as a product that needs little memory.

Low degrees carry far, and are translated by one matrix in tiles. High degrees matter only between
neighbours, and are translated pair by pair.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydro_core._scattering import Sites, translate

from ..._basics.types import Complexes, Indices
from .multipoles import Multipoles, count_waves, mirrored

_TILE = 640  # waves
_HIGHEST_DENSE = 5


def _pair_cost(orders: Indices) -> Indices:
    """In entries of a tile."""
    return 8 * (orders + 1) ** 3 + 200


def tiles(multipoles: Multipoles) -> Iterator[tuple[slice, slice, Multipoles, Multipoles]]:
    """Cover the lower triangle: yield the rows, the columns, and the waves of each."""
    starts = multipoles.starts
    edges = np.append(np.unique(starts[:-1] // _TILE, return_index=True)[1], len(starts) - 1)
    groups = [
        (slice(starts[first], starts[end]), multipoles.part(slice(first, end)))
        for first, end in pairwise(edges)
    ]
    for index, (rows, targets) in enumerate(groups):
        for columns, sources in groups[: index + 1]:
            yield rows, columns, targets, sources


class Exchange:
    """`needs[0, i, j]` is the order to which sphere i must hear sphere j, or -1 for not at all.

    `needs[1]` is the same for the images. Tiles are kept up to `room` bytes, and the rest are made
    anew for each product. With `single` they are in single precision.
    """

    def __init__(
        self,
        multipoles: Multipoles,
        needs: NDArray[np.int16],
        room: float,
        *,
        regular: bool = False,
        single: bool = False,
    ) -> None:
        self._all, self._regular, self._room = multipoles, regular, room
        self._type: Any = np.complex64 if single else np.complex128
        own, others = needs.max(axis=(0, 2)).astype(np.intp), needs.transpose(0, 2, 1)
        higher = np.where(np.minimum(needs, others) < 0, -1, np.maximum(needs, others))
        counts = np.bincount(higher[higher >= 0], minlength=_HIGHEST_DENSE + 2)
        by_pairs = np.cumsum((counts * _pair_cost(np.arange(len(counts))))[::-1])[::-1]
        self.cost, cut = min(
            (count_waves(np.minimum(own, cut)) ** 2 + int(by_pairs[cut + 1]), cut)
            for cut in range(-1, _HIGHEST_DENSE + 1)
        )
        dense = np.minimum(own, cut)
        self._dense, self._places = multipoles.cut(dense)
        self._tiles = list(tiles(self._dense))
        self._kept: dict[int, NDArray[Any]] = {}
        i, side, j = np.nonzero((higher > cut).transpose(1, 0, 2))
        self._pairs = np.column_stack(
            [i, side * len(own) + j, needs[side, i, j], needs[side, j, i], dense[i], dense[j]]
        )

    def apply(self, amplitudes: Complexes) -> Complexes:
        heard = self._between_pairs(amplitudes)
        sent = amplitudes.take(self._places, axis=1).astype(self._type, copy=False)
        sums = np.zeros_like(sent)
        for index, (rows, columns, targets, sources) in enumerate(self._tiles):
            if (tile := self._kept.get(index)) is None:
                tile = targets.translated_from(sources, regular=self._regular)
                tile = tile.astype(self._type, copy=False)
                if tile.nbytes <= self._room:
                    self._kept[index], self._room = tile, self._room - tile.nbytes
            sums[:, rows] += sent[:, columns] @ tile.T
            if sources is not targets:
                sums[:, columns] += sent[:, rows] @ tile
        heard[:, self._places] += sums
        return heard

    def _between_pairs(self, amplitudes: Complexes) -> Complexes:
        waves, sources = self._all, self._all.sites
        if not len(self._pairs):
            return np.zeros_like(amplitudes)
        if waves.sign:
            centres = np.vstack([waves.centres, mirrored(waves.centres, waves.level)])
            sources = Sites(centres, np.tile(waves.orders, 2), np.tile(waves.steps, (2, 1)))
            amplitudes = np.hstack([amplitudes, amplitudes * waves.image_signs])
        return translate(waves.sites, sources, self._pairs, amplitudes, self._regular)
