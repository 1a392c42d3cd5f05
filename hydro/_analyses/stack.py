"""Stacks: arguments whose leading axes broadcast, worked through one frequency at a time."""

import copy
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._basics.checks import numbers, positive
from .._basics.memory import require_memory
from .._basics.stacks import broadcast_leading
from .._basics.types import Floats, Indices
from .._radiators.protocol import Antenna, Band, Radiator, Shading, Swept, adopted, require_antenna

# The arguments of `Radiator.fitted`.
Fit: TypeAlias = tuple[Shading | None, Floats | None, float]


class FrequencyStack:
    """An antenna and checked frequencies of any shape."""

    def __init__(self, antenna: Antenna, frequency: ArrayLike, fit: Fit | None = None) -> None:
        require_antenna(antenna)
        self.antenna, self.frequency = antenna, positive(frequency, "frequency").copy()
        if self.frequency.size == 0:
            raise ValueError("frequency is empty: give at least one")
        self.fit = fit
        self.first = self._at(float(self.frequency.flat[0]))

    def _at(self, frequency: float) -> Radiator:
        radiator = adopted(self.antenna.at(frequency))
        return radiator if self.fit is None else adopted(radiator.fitted(*self.fit))

    def fitted_to(
        self, weights: Any, name: str, slowness: float = 1, toward: Floats | None = None
    ) -> "FrequencyStack":
        """Give the stack whose radiators have ports that suit these weights and this steering."""
        if self.first.continuous and not callable(weights):
            shape = numbers(weights, name, complex).shape
            if shape[-1:] not in ((), (1,)):
                raise ValueError(
                    f"{name} has shape {shape}, but an aperture has no elements and takes no "
                    "vector: give one number, or a function of positions (M, 3)"
                )
        fit = Shading(weights, name) if callable(weights) else None, toward, slowness
        if (first := adopted(self.first.fitted(*fit))) is self.first:
            return self
        fitted = copy.copy(self)
        fitted.fit, fitted.first = fit, first
        return fitted

    def stack_shape(self, **leading: tuple[int, ...]) -> tuple[int, ...]:
        """Broadcast the frequencies against the leading axes of the other arguments."""
        shapes = {"frequency": self.frequency.shape} | leading
        if not any(shapes.values()):
            return ()
        shape = broadcast_leading(**shapes)
        count = math.prod(shape)
        require_memory(
            (48.0 * len(self.first.positions) + 64) * count,
            f"a stack of {count} sets of weights",
            "work through it in parts",
        )
        return shape

    def each(self, compute: Callable[[Radiator], NDArray[Any]]) -> NDArray[Any]:
        """Stack one result for each frequency."""
        shape, stack = self.frequency.shape, None
        for radiator, rows in self.groups(shape, same_ports=True):
            result = compute(radiator)
            if self.frequency.size == 1:
                return result.reshape(shape + result.shape)
            if stack is None:
                stack = np.empty((self.frequency.size, *result.shape), dtype=result.dtype)
            stack[rows] = result
        assert stack is not None
        return stack.reshape(shape + stack.shape[1:])

    def groups(
        self, shape: tuple[int, ...], *, same_ports: bool = False
    ) -> Iterator[tuple[Radiator, Indices]]:
        """Yield the radiator at each distinct frequency, with its flat indices in the stack."""
        if self.frequency.size == 1:
            yield self.first, np.arange(math.prod(shape))
            return
        flat = np.broadcast_to(self.frequency, shape).ravel()
        order = np.argsort(flat, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(flat[order])) + 1)
        band = Band(float(flat.min()), float(flat.max()), len(groups), {})
        for rows in groups:
            frequency = float(flat[rows[0]])
            radiator = self.first if rows[0] == 0 else self._at(frequency)
            if same_ports and len(radiator.positions) != len(self.first.positions):
                raise ValueError("this antenna's ports change with frequency: ask one at a time")
            if isinstance(radiator, Swept):
                radiator.join(band)
            yield radiator, rows


def take_rows(values: NDArray[Any], shape: tuple[int, ...], rows: Indices) -> NDArray[Any]:
    """Copy rows of `values` (..., K) as if it were broadcast to the stack and flattened."""
    if values.ndim == 1:
        return values[None].repeat(len(rows), axis=0)
    return np.broadcast_to(values, (*shape, values.shape[-1]))[np.unravel_index(rows, shape)]
