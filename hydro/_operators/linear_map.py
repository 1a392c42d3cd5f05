"""What analyses may ask of an operator, and the plain way to answer each question."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy.sparse.linalg import LinearOperator

from .._basics.accuracy import warn_accuracy
from .._basics.checks import finite
from .._basics.memory import require_memory
from .._basics.reprs import summary
from .._basics.types import Complexes, Floats
from .choice import AUTO, Request, only_method, require_among

if TYPE_CHECKING:
    from .patterns.phase_sum import PhaseSum

_CANCELLED = 1e-7

Product: TypeAlias = Callable[[Complexes], Complexes]


class Operator(Protocol):
    """A NumPy matrix, a SciPy `LinearOperator`, or anything else with `.shape` and `@`."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __matmul__(self, weights: Any, /) -> Any: ...


class LinearMap(LinearOperator[np.complex128] if TYPE_CHECKING else LinearOperator, ABC):  # type: ignore[misc]
    """An (M, N) operator. A subclass sets `shape`, gives `apply`, and overrides what it can.

    Methods take checked weights (B, N), a beam to a row, and return arrays that the caller owns.
    """

    shape: tuple[int, int]
    # NumPy's functions take it as its matrix, which SciPy's own operators forbid.
    __array_ufunc__ = np.ndarray.__array_ufunc__

    @abstractmethod
    def apply(self, weights: Complexes) -> Complexes:
        """Give the outputs of each beam, shape (B, M), in C order."""

    def apply_within(self, weights: Complexes, tolerance: float) -> Complexes:
        """Give `apply`, with an error up to this share of each beam's largest output."""
        return self.apply(weights)

    def apply_transposed(self, values: Complexes) -> Complexes:
        """Give values (B, M) times the matrix, shape (B, N). It may form the matrix."""
        return values @ self.matrix()

    def radiate(self, weights: Complexes, request: Request) -> Complexes:
        """Give `apply` for a far field, by the method and to the tolerance asked for."""
        only_method("pattern", "direct", request)
        return self.apply(weights)

    def pressures(self, weights: Complexes, request: Request) -> Complexes:
        """Give `apply` for a near field, by the method and to the tolerance asked for."""
        require_among(["direct"], request.method)
        return self.apply_within(weights, request.tolerance)

    def seconds(self, tolerance: float) -> float | None:
        """Estimate the most time that `apply_within` takes for one beam, if that is known."""
        return None

    def apply_paired(self, weights: Complexes) -> Complexes:
        """Give each beam's own M / B consecutive outputs, shape (B, M / B)."""
        n_beams = len(weights)
        return np.array(
            [self.apply(row[None]).reshape(n_beams, -1)[i].copy() for i, row in enumerate(weights)]
        )

    def apply_squared(self, powers: Floats) -> Floats:
        """Give Σ powers[b, n] |A[m, n]|², shape (B, M). It may form the matrix."""
        matrix = self.matrix()
        return powers @ (matrix.real**2 + matrix.imag**2).T

    def quadratic_form(self, weights: Complexes, request: Request) -> Floats:
        """Give the real part of conj(w) · A w for each beam."""
        only_method("power", "pairs", request)
        # One more row measures a diagonal entry, the size against which the sum may cancel.
        port = int(np.abs(weights[0]).argmax())
        products = self.apply(np.vstack([weights, np.eye(1, self.shape[1], port)]))
        form = np.vecdot(weights, products[:-1]).real
        if np.any(form < _CANCELLED * products[-1, port].real * np.vecdot(weights, weights).real):
            warn_accuracy(
                "the weights are so superdirective that the radiated power has lost its digits "
                "in the sum over pairs"
            )
        return np.maximum(form, 0)

    def point_sources(self, positions: Floats) -> "PhaseSum | None":
        """Give this far field as a plain sum over free points, if it is one at these positions."""
        return None

    def steered_sizes(self, positions: Floats, shading: Complexes) -> Floats | None:
        """Give |far field| of a shading (N,) steered to each of the operator's own directions.

        This and `steered_form` spare making the weights, or give None. `positions` are those by
        which the beam is steered, and a wrapper may have changed them.
        """
        return None

    def steered_form(
        self, positions: Floats, shading: Complexes, toward: Floats, request: Request
    ) -> Floats | None:
        """Give the quadratic form of a shading steered to each direction (B, 3)."""
        return None

    def matrix(self) -> Complexes:
        self._require_room(copies=2 + self.shape[1] / max(self.shape[0], 1))
        return self.apply(np.eye(self.shape[1], dtype=complex)).T.copy()

    def _require_room(self, copies: float = 1) -> None:
        n_rows, n_columns = self.shape
        require_memory(
            16.0 * n_rows * n_columns * copies,
            f"a complex matrix of {n_rows} x {n_columns}",
            "use fewer elements",
        )

    def _matmat(self, columns: NDArray[Any]) -> Complexes:
        return self.apply(np.ascontiguousarray(columns.T, dtype=complex)).T

    def _rmatmat(self, columns: NDArray[Any]) -> Complexes:
        rows = np.ascontiguousarray(columns.T, dtype=complex).conj()
        return self.apply_transposed(rows).conj().T

    def _rmatvec(self, column: NDArray[Any]) -> Complexes:
        return self._rmatmat(column.reshape(-1, 1))

    def __matmul__(self, weights: Any) -> Any:
        if isinstance(weights, LinearOperator):
            return self.dot(weights)
        columns = finite(weights, "weights", complex)
        if columns.ndim not in (1, 2) or len(columns) != self.shape[1]:
            n = self.shape[1]
            raise ValueError(f"weights must have shape ({n},) or ({n}, B), got {columns.shape}")
        outputs = self.apply(np.atleast_2d(columns.T)).T
        return outputs if columns.ndim == 2 else outputs[:, 0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.matrix(), dtype=dtype)

    def __repr__(self) -> str:
        return summary(self, {"shape": self.shape})


# SciPy's constructor sets the same fields for every operator but the shape, and costs a small job
# more than its sums, so it runs once, on the class.
LinearOperator.__init__(LinearMap, np.complex128, (0, 0))  # type: ignore[call-arg]


class FieldMap(LinearMap):
    """A far field that has more than one method."""

    @abstractmethod
    def radiate(self, weights: Complexes, request: Request) -> Complexes: ...

    def apply(self, weights: Complexes) -> Complexes:
        return self.radiate(weights, AUTO)


class NearMap(LinearMap):
    """A near field that has more than one method."""

    @abstractmethod
    def pressures(self, weights: Complexes, request: Request) -> Complexes: ...

    def apply_within(self, weights: Complexes, tolerance: float) -> Complexes:
        return self.pressures(weights, Request(tolerance=tolerance))


class _Foreign(LinearMap):
    """An operator from a user's radiator, whose output is checked as input is."""

    _NAME = "the output of the radiator's operator"

    def __init__(self, operator: Operator) -> None:
        self._operator = operator
        n_rows, n_columns = operator.shape
        self.shape = (n_rows, n_columns)

    def apply(self, weights: Complexes) -> Complexes:
        return finite(self._operator @ weights.T, self._NAME, complex).T.copy()

    def apply_transposed(self, values: Complexes) -> Complexes:
        if isinstance(self._operator, LinearOperator):
            with suppress(NotImplementedError, TypeError):  # it has no adjoint
                return finite(self._operator.T @ values.T, self._NAME, complex).T.copy()
        return super().apply_transposed(values)


class Matrix(_Foreign):
    _operator: NDArray[Any]

    def apply_paired(self, weights: Complexes) -> Complexes:
        rows = self.matrix().reshape(len(weights), -1, self.shape[1])
        return (rows @ weights[..., None])[..., 0]

    def matrix(self) -> Complexes:
        self._require_room()
        return np.array(finite(self._operator, self._NAME, complex), order="C")


def linear_map(operator: Operator, n_rows: int, n_ports: int) -> LinearMap:
    """Give any operator that a radiator returns the methods of a `LinearMap`."""
    if operator.shape != (n_rows, n_ports):
        raise ValueError(
            f"the radiator returned an operator of shape {operator.shape} "
            f"where {(n_rows, n_ports)} was due"
        )
    if isinstance(operator, LinearMap):
        return operator
    return Matrix(operator) if isinstance(operator, np.ndarray) else _Foreign(operator)
