"""Outgoing waves about several centres, as the columns of fields and translations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydro_core import phase_matrix
from hydro_core._scattering import Sites, outgoing_waves, real_harmonics, translation_matrix

from ..._basics.caching import cached_property
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..layout import members

# Amplitudes that are worked on at a time.
BLOCK = 2**20
_POWERS_OF_J = np.array([1, 1j, -1, -1j])
# With more beams than this, a far field is quicker by its entries.
_FEW_BEAMS = 8


def count_waves(orders: Indices) -> int:
    return int(((orders + 1) ** 2).sum())


def mirrored(points: Floats, level: float) -> Floats:
    """Give the images in the plane z = level."""
    return points * [1, 1, -1] + [0, 0, 2 * level]


@dataclass(frozen=True, eq=False)
class Multipoles:
    """The waves of `hydro_core._scattering`, with images of this `sign` in z = `level` unless 0."""

    centres: Floats  # in radians, as is the level
    orders: Indices
    steps: Floats
    sign: float = 0
    level: float = 0

    @classmethod
    def monopoles(cls, centres: Floats, sign: float = 0, level: float = 0) -> Multipoles:
        count = len(centres)
        return cls(centres, np.zeros(count, dtype=np.intp), np.ones((count, 1)), sign, level)

    def __len__(self) -> int:
        return int(self.starts[-1])

    @cached_property
    def starts(self) -> Indices:
        return np.append(0, np.cumsum((self.orders + 1) ** 2))

    @cached_property
    def owners(self) -> Indices:
        return np.repeat(np.arange(len(self.orders)), np.diff(self.starts))

    @cached_property
    def harmonics(self) -> Indices:
        """Each wave's index n² + n + m."""
        return np.arange(len(self)) - self.starts[self.owners]

    @cached_property
    def degrees(self) -> Indices:
        return np.sqrt(self.harmonics).astype(np.intp)

    @cached_property
    def image_signs(self) -> Floats:
        """Each wave's image is the same wave times this: the plane's sign, and (-1)^(n+m)."""
        return np.where((self.harmonics - self.degrees**2) % 2, -self.sign, self.sign)

    @cached_property
    def sites(self) -> Sites:
        return Sites(self.centres, self.orders, self.steps)

    @cached_property
    def images(self) -> Sites:
        return Sites(mirrored(self.centres, self.level), self.orders, self.steps)

    def spread(self, table: NDArray[Any]) -> NDArray[Any]:
        """Give each wave its entry of a table (centre, degree)."""
        return table[self.owners, self.degrees]

    def cut(self, orders: Indices) -> tuple[Multipoles, Indices]:
        """Give the waves up to lower orders, and where they stand among these."""
        return replace(self, orders=orders), np.flatnonzero(self.degrees <= orders[self.owners])

    def part(self, centres: slice) -> Multipoles:
        return Multipoles(
            self.centres[centres], self.orders[centres], self.steps[centres], self.sign, self.level
        )

    def translated_from(self, sources: Multipoles, *, regular: bool = False) -> Complexes:
        """Give the matrix of what these centres hear from the sources and from their images."""
        matrix = translation_matrix(self.sites, sources.sites, regular)
        if self.sign:
            matrix += translation_matrix(self.sites, sources.images, regular) * sources.image_signs
        return matrix

    def at(self, points: Floats) -> Complexes:
        """Give the waves with their images at points (M, 3), in radians."""
        values = outgoing_waves(points, self.sites)
        if self.sign:
            values += self.sign * outgoing_waves(mirrored(points, self.level), self.sites)
        return values

    def far_off(self, units: Floats) -> Complexes:
        """Give kr exp(+jkr) times the waves, (M, waves), unscaled and without their images."""
        values = phase_matrix(self.centres, units, 1.0)[:, self.owners]
        values *= real_harmonics(units, int(self.orders.max()))[:, self.harmonics]
        values *= self.far_phases
        return values

    @cached_property
    def far_phases(self) -> Complexes:
        return _POWERS_OF_J[(self.degrees + 1) % 4]

    @cached_property
    def by_order(self) -> list[tuple[int, Indices, Indices]]:
        """Give each order that occurs, its centres (C,) and their waves (C, (order + 1)²)."""
        groups = enumerate(members(self.orders + 1))
        return [
            (count - 1, centres, self.starts[centres, None] + np.arange(count**2))
            for count, centres in groups
            if count and len(centres)
        ]


class FarWaves(RowBlocks):
    """`Multipoles.far_off` as an operator."""

    def __init__(self, multipoles: Multipoles, units: Floats) -> None:
        super().__init__(
            (len(units), len(multipoles)), lambda rows: multipoles.far_off(units[rows])
        )
        self._multipoles, self._units = multipoles, units

    def apply(self, weights: Complexes) -> Complexes:
        """An entry is a phase times a harmonic, so sum over the more numerous of those first."""
        if len(weights) > _FEW_BEAMS:
            return super().apply(weights)
        multipoles, fields = self._multipoles, np.zeros((len(weights), self.shape[0]), complex)
        weights = weights * multipoles.far_phases
        for order, centres, waves in multipoles.by_order:
            amplitudes = weights[:, waves]
            for rows in chunks(self.shape[0], BLOCK // 8 // max(waves.shape)):
                phases = phase_matrix(multipoles.centres[centres], self._units[rows], 1.0)
                harmonics = real_harmonics(self._units[rows], order)
                if waves.shape[0] > waves.shape[1]:
                    fields[:, rows] += np.vecdot(harmonics, phases @ amplitudes)
                else:
                    parts = amplitudes.transpose(0, 2, 1).copy().view(float)
                    fields[:, rows] += ((harmonics @ parts).view(complex) * phases).sum(axis=2)
        return fields
