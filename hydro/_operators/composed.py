"""Operators that first turn their ports' weights into those of another operator's ports."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._basics.caching import cached_property
from .._basics.stacks import chunks, rescaled
from .._basics.types import Complexes, Floats, Indices
from .choice import AUTO, FINEST, Request, methods_used, only_method
from .linear_map import FieldMap, LinearMap, NearMap

_CANCELLING = 0.2

_MOST_AMPLITUDES = 2**22


class Feed(LinearMap):
    """Gives port n the weight of channel `channels[n]`, times `gains[n]`."""

    def __init__(self, gains: Complexes, channels: Indices | None = None) -> None:
        """Without `channels`, each port is its own."""
        self.gains, self.channels = gains, channels
        self.shape = (len(gains), len(gains) if channels is None else int(channels.max()) + 1)

    def apply(self, weights: Complexes) -> Complexes:
        return (weights if self.channels is None else weights.take(self.channels, 1)) * self.gains

    def apply_transposed(self, values: Complexes) -> Complexes:
        return self.totals(values * self.gains)

    def totals(self, values: Complexes) -> Complexes:
        """Add up values (B, N) over each channel's ports."""
        if self.channels is None:
            return values
        order, starts = self._runs
        return np.add.reduceat(values.take(order, axis=1), starts, axis=1)

    @cached_property
    def _runs(self) -> tuple[Indices, Indices]:
        assert self.channels is not None
        sizes = np.bincount(self.channels)
        return np.argsort(self.channels, kind="stable"), np.cumsum(sizes) - sizes


class Composed(FieldMap, NearMap):
    """A field operator times a `mapping`, which gives the weights of its ports or modes."""

    def __init__(self, inner: LinearMap, mapping: LinearMap) -> None:
        self.inner, self.mapping = inner, mapping
        self.shape = (inner.shape[0], mapping.shape[1])

    def apply(self, weights: Complexes) -> Complexes:
        return self.inner.apply(self.mapping.apply(weights))

    def pressures(self, weights: Complexes, request: Request) -> Complexes:
        return self.inner.pressures(self.mapping.apply(weights), request)

    def seconds(self, tolerance: float) -> float | None:
        return self.inner.seconds(tolerance)

    def radiate(self, weights: Complexes, request: Request) -> Complexes:
        return self.inner.radiate(self.mapping.apply(weights), request)

    def apply_paired(self, weights: Complexes) -> Complexes:
        return self.inner.apply_paired(self.mapping.apply(weights))

    def apply_transposed(self, values: Complexes) -> Complexes:
        return self.mapping.apply_transposed(self.inner.apply_transposed(values))

    def matrix(self) -> Complexes:
        self._require_room(copies=2)
        n_inner, n_ports = self.mapping.shape
        if n_inner > 8 * n_ports and self.shape[0] * n_inner > 2**22:  # a few wide channels
            return super().matrix()
        return np.ascontiguousarray(self.mapping.apply_transposed(self.inner.matrix()))


class Expanded(Composed):
    """A field of many waves, whose amplitudes are held for a few beams or outputs at a time."""

    def _parts(self, count: int) -> list[slice]:
        return list(chunks(count, _MOST_AMPLITUDES // self.mapping.shape[0]))

    def apply(self, weights: Complexes) -> Complexes:
        return self.radiate(weights, AUTO)

    def radiate(self, weights: Complexes, request: Request) -> Complexes:
        parts = self._parts(len(weights))
        return np.vstack([Composed.radiate(self, weights[part], request) for part in parts])

    def pressures(self, weights: Complexes, request: Request) -> Complexes:
        parts = self._parts(len(weights))
        return np.vstack([Composed.pressures(self, weights[part], request) for part in parts])

    def apply_transposed(self, values: Complexes) -> Complexes:
        parts = self._parts(len(values))
        return np.vstack([Composed.apply_transposed(self, values[part]) for part in parts])

    def matrix(self) -> Complexes:
        """Solve for each port, or by reciprocity for each output if those are fewer."""
        self._require_room(copies=3)
        n_rows, n_ports = self.shape
        if 0 < n_rows < n_ports:
            return self.apply_transposed(np.eye(n_rows, dtype=complex))
        return self.apply(np.eye(n_ports, dtype=complex)).T.copy()


class Congruent(LinearMap):
    """scale · Mᴴ A M: a resistance or an impedance A, seen through a mapping M."""

    def __init__(self, inner: LinearMap, mapping: LinearMap, scale: float = 1) -> None:
        self.inner, self.mapping, self._scale = inner, mapping, scale
        self.shape = (mapping.shape[1],) * 2

    def _back(self, values: Complexes) -> Complexes:
        return self._scale * self.mapping.apply_transposed(values.conj()).conj()

    def apply(self, weights: Complexes) -> Complexes:
        return self._back(self.inner.apply(self.mapping.apply(weights)))

    def apply_transposed(self, values: Complexes) -> Complexes:
        inner = self.inner.apply_transposed(self.mapping.apply(values.conj()).conj())
        return self._scale * self.mapping.apply_transposed(inner)

    def quadratic_form(self, weights: Complexes, request: Request) -> Floats:
        inner, scales = rescaled(self.mapping.apply(weights))
        return self.inner.quadratic_form(inner, request) * (self._scale * scales**2)

    def matrix(self) -> Complexes:
        n_inner, n_ports = self.mapping.shape
        if n_inner > 8 * n_ports:
            return _symmetrised(super().matrix())
        inner = self.inner.matrix()
        matrix = self._back(self.mapping.apply_transposed(inner).T).T.copy()
        return _symmetrised(matrix)


class Sum(LinearMap):
    """The sum of some operators between the ports, each with a real factor."""

    def __init__(self, terms: Sequence[tuple[float, LinearMap]]) -> None:
        self._terms, self.shape = terms, terms[0][1].shape

    def _total(self, of: Callable[[LinearMap], NDArray[Any]]) -> NDArray[Any]:
        return np.asarray(sum(factor * of(part) for factor, part in self._terms))

    def apply(self, weights: Complexes) -> Complexes:
        return self._total(lambda part: part.apply(weights))

    def apply_transposed(self, values: Complexes) -> Complexes:
        return self._total(lambda part: part.apply_transposed(values))

    def quadratic_form(self, weights: Complexes, request: Request) -> Floats:
        return self._total(lambda part: part.quadratic_form(weights, request))

    def matrix(self) -> Complexes:
        return self._total(lambda part: part.matrix())


class RowSum(FieldMap, NearMap):
    """The sum of some operators, each with a factor (M,) for its rows."""

    def __init__(self, terms: Sequence[tuple[Complexes, LinearMap]]) -> None:
        self._terms, self.shape = terms, terms[0][1].shape

    def apply(self, weights: Complexes) -> Complexes:
        return np.asarray(sum(factor * part.apply(weights) for factor, part in self._terms))

    def pressures(self, weights: Complexes, request: Request) -> Complexes:
        """Terms that cancel, as beside a soft plane, each need more digits than their sum."""

        def terms(share: float) -> list[Complexes]:
            own = request._replace(tolerance=share)
            return [factor * part.pressures(weights, own) for factor, part in self._terms]

        with methods_used() as used:
            parts = terms(request.tolerance)
        total = np.asarray(sum(parts))
        if not used or not total.size:
            return total
        sizes = np.maximum(sum(np.abs(part).max(axis=1) for part in parts), np.finfo(float).tiny)
        left = (np.abs(total).max(axis=1) / sizes)[weights.any(axis=1)].min(initial=1)
        if left > _CANCELLING:
            return total
        return np.asarray(sum(terms(max(request.tolerance * left, FINEST))))

    def seconds(self, tolerance: float) -> float | None:
        each = [part.seconds(tolerance) for _, part in self._terms]
        return None if None in each else sum(filter(None, each))

    def radiate(self, weights: Complexes, request: Request) -> Complexes:
        parts = (factor * part.radiate(weights, request) for factor, part in self._terms)
        return np.asarray(sum(parts))

    def apply_paired(self, weights: Complexes) -> Complexes:
        each = (len(weights), -1)
        parts = (factor.reshape(each) * part.apply_paired(weights) for factor, part in self._terms)
        return np.asarray(sum(parts))

    def apply_transposed(self, values: Complexes) -> Complexes:
        parts = (part.apply_transposed(values * factor) for factor, part in self._terms)
        return np.asarray(sum(parts))

    def matrix(self) -> Complexes:
        self._require_room(copies=3)
        return np.asarray(sum(factor[:, None] * part.matrix() for factor, part in self._terms))


class SumOfSquares(LinearMap):
    """Aᴴ A, for a matrix (modes, N) whose modes radiate independently."""

    def __init__(self, roots: Complexes) -> None:
        self._roots, self.shape = roots, (roots.shape[1],) * 2

    def apply(self, weights: Complexes) -> Complexes:
        return weights @ self._roots.T @ self._roots.conj()

    def quadratic_form(self, weights: Complexes, request: Request) -> Floats:
        only_method("power", "modes", request)
        return (np.abs(weights @ self._roots.T) ** 2).sum(axis=1)


def _symmetrised(matrix: Complexes) -> Complexes:
    """Restore to the bit a symmetry that only the order of the sums has broken."""
    nearly = np.abs(matrix - matrix.T).max() <= 1e-13 * np.abs(matrix).max()
    return (matrix + matrix.T) / 2 if nearly else matrix
