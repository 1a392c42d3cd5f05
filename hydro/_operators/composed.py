"""Operators that first turn the ports' weights into those of another operator."""

import numpy as np

from .._basics.types import Complexes, Floats
from .choice import Request, only_method
from .linear_map import FieldMap, LinearMap


class ScaledField(FieldMap):
    """A times diag(scales)."""

    def __init__(self, inner: LinearMap, scales: Floats) -> None:
        self._inner, self._scales, self.shape = inner, scales, inner.shape

    def radiate(self, weights: Complexes, request: Request) -> Complexes:
        return self._inner.radiate(weights * self._scales, request)

    def apply_paired(self, weights: Complexes) -> Complexes:
        return self._inner.apply_paired(weights * self._scales)

    def matrix(self) -> Complexes:
        return self._inner.matrix() * self._scales


class ScaledPower(LinearMap):
    """A between two of diag(scales)."""

    def __init__(self, inner: LinearMap, scales: Floats) -> None:
        self._inner, self._scales, self.shape = inner, scales, inner.shape

    def apply(self, weights: Complexes) -> Complexes:
        return self._inner.apply(weights * self._scales) * self._scales

    def quadratic_form(self, weights: Complexes, request: Request) -> Floats:
        return self._inner.quadratic_form(weights * self._scales, request)

    def matrix(self) -> Complexes:
        return self._inner.matrix() * np.outer(self._scales, self._scales)


class Chained(LinearMap):
    """An operator on modes, times the matrix (modes, N) that gives their amplitudes."""

    def __init__(self, inner: LinearMap, amplitudes: Complexes) -> None:
        self._inner, self._amplitudes = inner, amplitudes
        self.shape = (inner.shape[0], amplitudes.shape[1])

    def apply(self, weights: Complexes) -> Complexes:
        return self._inner.apply(weights @ self._amplitudes.T)

    def apply_paired(self, weights: Complexes) -> Complexes:
        return self._inner.apply_paired(weights @ self._amplitudes.T)

    def matrix(self) -> Complexes:
        self._require_room()
        return self._inner.matrix() @ self._amplitudes


class SumOfSquares(LinearMap):
    """Aᴴ A, for a matrix (modes, N) whose modes radiate independently."""

    def __init__(self, roots: Complexes) -> None:
        self._roots, self.shape = roots, (roots.shape[1],) * 2

    def apply(self, weights: Complexes) -> Complexes:
        return weights @ self._roots.T @ self._roots.conj()

    def quadratic_form(self, weights: Complexes, request: Request) -> Floats:
        only_method("power", "modes", request)
        return (np.abs(weights @ self._roots.T) ** 2).sum(axis=1)
