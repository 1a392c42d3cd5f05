"""The shapes of stacked arguments and results."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def broadcast_leading(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """Broadcast the leading axes of the named arguments."""
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(
            f"the leading axes do not broadcast: {listed}. For all combinations give each "
            "its own axis, as in frequency[:, None]"
        ) from None
    for name, axes in shapes.items():
        if 0 in axes:
            raise ValueError(f"{name} is empty: give at least one")
    return shape


def padded(rows: list[NDArray[Any]], shape: tuple[int, ...], filler: float | str = np.nan) -> Any:
    """Stack lists of unequal length, one for each member of `shape`."""
    longest = max(map(len, rows))
    table = np.full((len(rows), longest, *rows[0].shape[1:]), filler, dtype=rows[0].dtype)
    for target, row in zip(table, rows, strict=True):
        target[: len(row)] = row
    return table.reshape(shape + table.shape[1:])
