"""Panels along the meridian, and the polynomials on them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hydro_core._revolved import MAX_DEGREE, Kernels, basis_values

from ..._basics.caching import cached_property
from ..._basics.quadrature import gauss_rule
from ..._basics.types import Complexes, Flags, Floats, Indices
from .curves import Curves
from .rules import chained, kernels_for

N_NODES = MAX_DEGREE + 8


@dataclass(frozen=True, eq=False)
class Mesh:
    """Each panel has its own functions: a hat at each end, then bubbles up to its degree.

    A function's coefficient stands for `pressures` times it in p, and `slopes` times it in ∂p/∂n.
    """

    curves: Curves
    degrees: Indices
    at_source: Flags  # where even the highest polynomials are large
    stations: Floats  # (K, 2)
    joints: Indices  # (K, 2)
    admittances: Complexes  # ρc over the surface's impedance, infinite where it is soft
    pressures: Complexes
    slopes: Complexes
    poles: Indices  # the joints on the axis

    @classmethod
    def of(
        cls,
        curves: Curves,
        degrees: Indices,
        at_source: Flags,
        stations: Floats,
        admittances: Complexes,
        closed: bool,
        k: float,
    ) -> Mesh:
        """On a soft panel the unknown is ∂p/∂n, and p is zero up to and including its ends."""
        count, soft = len(degrees), np.isinf(admittances)
        joints = chained(count, closed)
        starts, owners = np.cumsum(degrees + 1) - degrees - 1, np.arange(count).repeat(degrees + 1)
        pressures = (~soft[owners]).astype(complex)
        pressures[(starts[:, None] + [0, 1])[np.isin(joints, joints[soft])]] = 0
        lined = 1j * k * np.where(soft, 0, admittances)[owners] * pressures
        slopes = np.where(soft[owners], k + 1 / curves.start.real.max(), lined)
        poles = np.array([] if closed else [0, count], dtype=np.intp)
        return cls(
            curves, degrees, at_source, stations, joints, admittances, pressures, slopes, poles
        )

    def only(self, kept: Flags) -> Mesh:
        """Give a window of the meridian, at whose ends the solution is zero."""
        if kept.all():
            return self
        rows = kept[self.owners]
        return Mesh(
            self.curves.only(kept),
            self.degrees[kept],
            self.at_source[kept],
            self.stations[kept],
            self.joints[kept],
            self.admittances[kept],
            self.pressures[rows],
            self.slopes[rows],
            self.poles,
        )

    @cached_property
    def starts(self) -> Indices:
        return np.append(0, np.cumsum(self.degrees + 1))

    @cached_property
    def owners(self) -> Indices:
        return np.arange(len(self.degrees)).repeat(self.degrees + 1)

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    @cached_property
    def lengths(self) -> Floats:
        return np.abs(self.curves.slopes(0.5))

    def kernels(self, k: float, modes: range) -> Kernels:
        return kernels_for(self.curves, self.degrees, k, modes)

    def unknowns(self, mode: int) -> Indices:
        """Number the continuous functions, with -1 for the parts of those that must be zero."""
        shared = np.bincount(self.joints.ravel())[self.joints] == 2
        free = shared | (np.isin(self.joints, self.poles) & (mode == 0))
        labels = np.arange(self.size) + self.joints.max() + 1
        labels[self.starts[:-1, None] + [0, 1]] = np.where(free, self.joints, -1)
        return np.unique(np.append(-1, labels), return_inverse=True)[1][1:] - 1

    def panels_at(self, stations: Any) -> Indices:
        return np.maximum(np.searchsorted(self.stations[:, 0], stations, side="right") - 1, 0)

    def moments(self, stations: Floats, values: Any) -> Any:
        """Sum values (T, V) at these stations against each function, shape (N, V)."""
        panels = self.panels_at(stations)
        lows, highs = self.stations[panels].T
        basis = basis_values(np.clip((stations - lows) / (highs - lows), 0, 1))
        sums = np.zeros((self.size, values.shape[1]), dtype=values.dtype)
        for panel in np.unique(panels):
            own, (start, end) = panels == panel, self.starts[panel : panel + 2]
            sums[start:end] = basis[own, : end - start].T @ values[own]
        return sums

    @cached_property
    def nodes(self) -> tuple[Floats, Floats]:
        """The stations (K, n) of a Gauss rule on each panel, and their weights r ds."""
        u, weights = gauss_rule(N_NODES)
        areas = self.curves.places(u[:, None]).real * np.abs(self.curves.slopes(u[:, None]))
        return self.stations @ np.array([1 - u, u]), areas.T * weights

    @cached_property
    def _mass_blocks(self) -> tuple[Floats, Flags]:
        """Each panel's block, filled up with the identity; and which entries are its own."""
        basis = basis_values(gauss_rule(N_NODES)[0])
        blocks = basis.T @ (self.nodes[1][:, :, None] * basis)
        used = np.arange(MAX_DEGREE + 1) <= self.degrees[:, None]
        own = used[:, :, None] & used[:, None]
        return np.where(own, blocks, np.eye(MAX_DEGREE + 1)), own

    def _block_diagonal(self, blocks: Any) -> csr_array:
        panels, rows, columns = np.nonzero(own := self._mass_blocks[1])
        return csr_array((blocks[own], (self.starts[panels] + rows, self.starts[panels] + columns)))

    @cached_property
    def mass(self) -> csr_array:
        """The integrals of two functions' products, with r ds."""
        return self._block_diagonal(self._mass_blocks[0])

    @cached_property
    def inverse_mass(self) -> csr_array:
        return self._block_diagonal(np.linalg.inv(self._mass_blocks[0]))


def times(matrix: Any, stack: Complexes) -> Complexes:
    """Multiply each mode of a stack (M, N, C) by one matrix."""
    product = matrix @ stack.transpose(1, 0, 2).reshape(stack.shape[1], -1)
    return product.reshape(-1, len(stack), stack.shape[2]).transpose(1, 0, 2)
