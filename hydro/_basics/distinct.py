"""Finds what is repeated, so that it is computed once."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .types import Floats, Indices

# Values this close, as a share of their scale, differ only by rounding.
_ROUNDING = 2.0**-47


def distinct(values: NDArray[Any], scale: float) -> tuple[Indices, Indices]:
    """Give the flat index of one of each distinct value, and for every value which one it is."""
    flat = values.ravel()
    order = np.argsort(flat)
    fresh = np.ones(flat.size, dtype=bool)
    fresh[1:] = np.diff(flat[order]) > _ROUNDING * scale
    labels = np.empty(flat.size, dtype=np.intp)
    labels[order] = np.cumsum(fresh) - 1
    return order[fresh], labels.reshape(values.shape)


def distinct_together(labelings: Sequence[Indices]) -> tuple[Indices, Indices]:
    """The same for combinations of labels that count from 0."""
    labels, count = labelings[0], int(labelings[0].max()) + 1
    for more in labelings[1:]:
        if (size := int(more.max()) + 1) > 1:
            if count * size > 2**62:
                picks, labels = distinct(labels, 0)
                count = len(picks)
            labels, count = labels * size + more, count * size
    if count > labels.size:
        return distinct(labels, 0)
    where = np.full(count, -1)  # few enough to tick off without sorting
    where[labels.ravel()] = np.arange(labels.size)
    used = where >= 0
    return where[used], labels if used.all() else (np.cumsum(used) - 1)[labels]


def distinct_rows(*columns: tuple[NDArray[Any], float]) -> tuple[Indices, Indices]:
    """The same for the rows of a table, given as pairs of a column and its scale."""
    return distinct_together([distinct(*column)[1] for column in columns])


def pair_labels(
    values: Floats, scale: float, between: Callable[[Floats, Floats], Floats] = np.subtract
) -> Indices:
    """Label `between` of every pair of values, (N, N); a regular array has few to sort."""
    picks, labels = distinct(values, scale)
    table = distinct(between(values[picks, None], values[picks]), scale)[1]
    return table[labels][:, labels]
