"""The shapes of stacked arguments and results."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .memory import require_memory
from .types import Complexes, Floats

# Every member of a stack has at least a direction, a frequency, an index and a result.
_MEMBER_BYTES = 64


def broadcast_in_memory(shapes: dict[str, tuple[int, ...]], bytes_each: float) -> tuple[int, ...]:
    """Broadcast the named shapes, if memory has so many bytes for each member of the result."""
    listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        raise ValueError(
            f"the leading axes do not broadcast: {listed}. For all combinations give each "
            "its own axis, as in frequency[:, None]"
        ) from None
    require_memory(bytes_each * math.prod(shape), f"broadcasting {listed}", "work in parts")
    return shape


def broadcast_leading(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """Broadcast the leading axes of the named arguments, none of which may be empty."""
    shape = broadcast_in_memory(shapes, _MEMBER_BYTES)
    for name, axes in shapes.items():
        if 0 in axes:
            raise ValueError(f"{name} is empty: give at least one")
    return shape


def chunks(count: int, size: int) -> Iterator[slice]:
    """Cover `range(count)` with slices of `size` items, or of one if `size` is smaller."""
    size = max(1, size)
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def padded(rows: list[NDArray[Any]], shape: tuple[int, ...], filler: float | str = np.nan) -> Any:
    """Stack lists of unequal length, one for each member of `shape`."""
    longest = max(map(len, rows))
    n_bytes = len(rows) * longest * math.prod(rows[0].shape[1:]) * rows[0].itemsize
    require_memory(n_bytes, f"a table of {len(rows)} lists of {longest}", "work in parts")
    table = np.full((len(rows), longest, *rows[0].shape[1:]), filler, dtype=rows[0].dtype)
    for target, row in zip(table, rows, strict=True):
        target[: len(row)] = row
    return table.reshape(shape + table.shape[1:])


def rescaled(weights: Complexes) -> tuple[Complexes, Floats]:
    """Divide each row by a power of two, which is exact, so that its squares stay in range."""
    parts = weights.view(float)
    exponents = np.frexp(np.abs(parts).max(axis=-1))[1] - 1
    scales = np.ldexp(1.0, exponents)
    return (parts / scales[..., None]).view(complex), scales
