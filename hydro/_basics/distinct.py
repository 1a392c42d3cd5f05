"""Finds what is repeated, so that it is computed once."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydro_core import label_keys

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
    """The same for combinations of whole numbers from 0, in arrays that broadcast."""
    keys = labelings[0]
    for more in labelings[1:]:
        if (size := int(more.max()) + 1) > 1:
            if int(keys.max()) * size > 2**62:
                keys = label_keys(keys)[1]
            keys = keys * size + more
    return label_keys(keys)


def steps_of(values: Floats, scale: float) -> Indices:
    """Count values in steps of their rounding; a few equal ones may land a step apart."""
    return (values * (0.25 / (_ROUNDING * scale)) + 0.5).astype(np.intp)


def distinct_rows(*columns: tuple[NDArray[Any], float]) -> tuple[Indices, Indices]:
    """The same for the rows of a table, given as pairs of a column and its scale."""
    return distinct_together([distinct(*column)[1] for column in columns])


def pair_labels(
    values: Floats, scale: float, between: Callable[[Floats, Floats], Floats] = np.subtract
) -> Indices:
    """Label `between` of every pair of values, (N, N); a regular array has few to sort."""
    picks, labels = distinct(values, scale)
    table = distinct(between(values[picks, None], values[picks]), scale)[1]
    return table.take(labels, axis=1).take(labels, axis=0)
