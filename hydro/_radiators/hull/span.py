"""A costly linear function of the ports' weights, computed only for what is new in them."""

from collections.abc import Callable

import numpy as np

from ..._basics.types import Complexes, Floats

# A beam with less than this share outside the span lies in it.
_KNOWN = 1e-9
_MOST_COMPARED = 256


class Span:
    """Keeps the function's values for an orthonormal basis of the weights that it has met."""

    def __init__(self, sizes: Floats) -> None:
        """`sizes` (P,) bring the ports' weights to one scale."""
        self._sizes = sizes
        self._known = np.empty((0, len(sizes)), dtype=complex), np.empty((0, 0), dtype=complex)

    def __len__(self) -> int:
        return len(self._known[0])

    @property
    def n_bytes(self) -> int:
        return sum(part.nbytes for part in self._known)

    def count_new(self, weights: Complexes) -> int:
        """Count the values that these weights (B, P) would add; for very many, bound them."""
        most = min(len(weights), len(self._sizes) - len(self))
        return most if most > _MOST_COMPARED else len(self._new(self._known[0], weights))

    def factors(
        self, weights: Complexes, function: Callable[[Complexes], Complexes]
    ) -> tuple[Complexes, Complexes]:
        """Give two matrices, (B, K) and (K, *), whose product is the function of the weights."""
        basis, values = self._known
        if len(new := self._new(basis, weights)) or not len(basis):
            new = new if len(new) else np.eye(1, len(self._sizes), dtype=complex)
            added = function(new / self._sizes)
            values = np.vstack([values, added]) if len(basis) else added
            self._known = (basis := np.vstack([basis, new])), values
        return (weights * self._sizes) @ basis.conj().T, values

    def _new(self, basis: Complexes, weights: Complexes) -> Complexes:
        rest = weights * self._sizes
        rest = rest[rest.any(axis=1)]
        if len(basis) == len(self._sizes) or not len(rest):
            return basis[:0]
        rest /= np.abs(rest).max(axis=1, keepdims=True)
        rest -= rest @ basis.conj().T @ basis
        _, lengths, directions = np.linalg.svd(rest, full_matrices=False)
        # A short rest is still skew by the rounding of the whole beam.
        new = directions[lengths > _KNOWN]
        return np.asarray(np.linalg.qr((new - new @ basis.conj().T @ basis).T)[0].T)
