"""The numbers and names by which users know an array's elements."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .types import Flags, Indices

Selection = int | str | Iterable[int | str] | Indices | Flags


def checked_channels(channels: ArrayLike | None, count: int) -> Indices:
    if channels is None:
        return np.arange(count)
    numbers = np.array(channels)
    if numbers.shape != (count,) or numbers.dtype.kind not in "iu":
        raise ValueError(
            f"channels must be {count} whole numbers, one for each element; "
            f"got {numbers.dtype} of shape {numbers.shape}"
        )
    values, counts = np.unique(numbers, return_counts=True)
    if counts.max() > 1:
        repeated = values[counts.argmax()]
        first, second = np.flatnonzero(numbers == repeated)[:2]
        raise ValueError(f"channels: elements {first} and {second} both have number {repeated}")
    return numbers.astype(np.intp)


def checked_names(names: Iterable[str] | None, count: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    listed = tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else ()
    if len(listed) != count or not all(isinstance(name, str) for name in listed):
        raise ValueError(f"names must be {count} strings, one for each element")
    return tuple(map(str, listed))


def selected(selection: Selection, channels: Indices, names: Sequence[str] | None) -> Flags:
    """Flag the elements picked by channel numbers, by names or by a mask."""
    plain = selection.tolist() if isinstance(selection, np.ndarray) else selection
    items = list(plain) if isinstance(plain, Iterable) and not isinstance(plain, str) else [plain]
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != len(channels):
            raise ValueError(f"channels: a mask needs {len(channels)} entries, got {len(items)}")
        return np.array(items)

    rows: dict[object, list[int]] = {number: [row] for row, number in enumerate(channels.tolist())}
    if any(isinstance(item, str) for item in items):
        for row, name in enumerate(names or map(str, channels.tolist())):
            rows.setdefault(name, []).append(row)
    flags = np.zeros(len(channels), dtype=bool)
    for item in items:
        key = item.item() if isinstance(item, np.generic) else item
        found = rows.get(key, []) if type(key) in (int, str) else []
        if not found:
            raise ValueError(
                f"channels: the array has no channel {key!r}; its {len(channels)} numbers lie "
                f"between {channels.min()} and {channels.max()}"
            )
        if len(found) > 1:
            raise ValueError(f"channels: {len(found)} elements are named {key!r}; use a number")
        flags[found] = True
    return flags
