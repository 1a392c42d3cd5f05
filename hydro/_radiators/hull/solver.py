"""Solving with a boundary-element matrix, by iteration while that is quicker than factors."""

import numpy as np
from numpy.typing import NDArray

from hydro_core import DenseLU, gmres

from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats
from ..._operators.choice import record

Singles = NDArray[np.complex64]

_TOLERANCE = 1e-5
_RESTART, _SIDES = 60, 32
_USUAL_STEPS = 25
# Single precision leaves three digits at this condition number.
_WORST_CONDITION = 1e5


def bytes_to_solve(n_faces: float, n_ports: int) -> float:
    n_vertices = n_faces / 2 + 2
    krylov = 32 * _RESTART * min(n_ports, _SIDES)
    return 8 * n_vertices**2 + (krylov + 112 * n_ports) * n_vertices + 64 * n_ports**2


class Solver:
    """Takes over a matrix that has a column for each equation, and factors it at most once."""

    def __init__(self, matrix: Singles, weights: Floats | None = None) -> None:
        """`weights` bring the equations to one size. One of 0 holds its own unknown at 0."""
        self._matrix, self._weights = matrix, np.float32(1)
        if weights is not None:
            self._weights, idle = weights.astype(np.float32), np.flatnonzero(weights == 0)  # type: ignore[assignment]
            matrix *= self._weights
            matrix[idle] = 0
            matrix[idle, idle] = 1
        self._scales = (1 / np.sqrt(np.abs(matrix.diagonal()))).astype(np.float32)
        self._phases = 1 / (matrix.diagonal() * self._scales**2)
        self._factors: DenseLU | None = None

    def solve(self, sides: Complexes | Singles) -> Complexes:
        """Give the x with x @ matrix = sides."""
        return self._solve(sides * self._weights, adjoint=False)

    def solve_adjoint(self, sides: Complexes | Singles) -> Complexes:
        """Give the x with x @ matrix.T = sides."""
        return self._solve(sides, adjoint=True) * self._weights

    def _solve(self, sides: Complexes | Singles, *, adjoint: bool) -> Complexes:
        if self._factors is None and (found := self._iterated(sides, adjoint)) is not None:
            return found
        record("solve", "dense", f"boundary elements, {len(self._matrix)} unknowns")
        self._factors = self._factors or self._factored()
        scaled = self._factors.solve(sides * self._scales, transposed=not adjoint)
        return np.asarray(scaled * self._scales, dtype=complex)

    def _iterated(self, sides: Complexes | Singles, adjoint: bool) -> Complexes | None:
        matrix, scales = self._matrix.T if adjoint else self._matrix, self._scales
        count, n_sides = len(matrix), len(sides)

        def product(rows: Complexes) -> Singles:
            singles = rows.astype(np.complex64) * scales
            # For a few rows, packing the matrix for a matrix product costs more than the product.
            products = (
                singles @ matrix if len(rows) > 2 else np.array([x @ matrix for x in singles])
            )
            return np.asarray(products * scales, dtype=np.complex64)

        # Both in nanoseconds for each entry of the matrix.
        step = min(0.5 * n_sides, -(-n_sides // _SIDES) + 0.13 * n_sides)
        budget, found = (0.04 * count + 0.13 * n_sides) / step, []
        if budget <= _USUAL_STEPS:
            return None
        for rows in chunks(n_sides, _SIDES):
            x, errors, steps = gmres(
                product,
                lambda r: r * self._phases,
                sides[rows] * scales,
                _TOLERANCE,
                _RESTART,
                budget,
            )
            if not errors.max() <= _TOLERANCE:
                return None
            found.append(x * scales)
        record("solve", "iterative", f"boundary elements, {count} unknowns, {steps} steps")
        return np.concatenate(found)

    def _factored(self) -> DenseLU:
        self._matrix *= self._scales
        self._matrix *= self._scales[:, None]
        factors = DenseLU(self._matrix, single=True)
        if not factors.inverse_norm() < _WORST_CONDITION:
            raise ValueError(
                "the boundary-element solve does not converge, since its matrix is nearly "
                "singular: look for parts of the mesh that cross, touch or have next to no "
                "thickness"
            )
        return factors
