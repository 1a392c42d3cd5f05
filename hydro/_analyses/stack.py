"""Stacks: arguments whose leading axes broadcast, worked through one frequency at a time."""

import copy
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._basics.checks import positive
from .._basics.memory import require_memory
from .._basics.stacks import broadcast_leading
from .._basics.types import Complexes, Floats, Indices
from .._radiators.protocol import Antenna, Band, Continuous, Radiator, Swept


class FrequencyStack:
    """An antenna and checked frequencies of any shape."""

    def __init__(self, antenna: Antenna, frequency: ArrayLike) -> None:
        if not callable(getattr(antenna, "at", None)) or isinstance(antenna, type):
            raise ValueError(
                f"antenna must be an Array or have a method at(frequency), got "
                f"{type(antenna).__name__}; wrap positions as Array(positions)"
            )
        self.antenna, self.frequency = antenna, positive(frequency, "frequency").copy()
        if self.frequency.size == 0:
            raise ValueError("frequency is empty: give at least one")
        self.source, self.first = antenna, antenna.at(float(self.frequency.flat[0]))

    def fitted_to(self, weights: object, name: str, slowness: float = 1) -> "FrequencyStack":
        """Give the sweep whose radiators, from its `source`, have ports that suit these weights."""
        if not isinstance(self.antenna, Continuous):
            return self
        fitted = copy.copy(self)
        fitted.source = self.antenna._fitted(weights, name, slowness)
        if fitted.source is not self.antenna:
            fitted.first = fitted.source.at(self.first.frequency)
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
            radiator = self.first if rows[0] == 0 else self.source.at(frequency)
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


def rescaled(weights: Complexes) -> tuple[Complexes, Floats]:
    """Divide each row by a power of two, which is exact, so that its squares stay in range."""
    parts = weights.view(float)
    exponents = np.frexp(np.abs(parts).max(axis=1))[1] - 1
    scales = np.ldexp(1.0, exponents)
    return (parts / scales[:, None]).view(complex), scales
