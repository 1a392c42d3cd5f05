"""What a sweep computes, and at which points."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._basics.checks import finite
from .._basics.types import Flags, Indices

Columns = dict[str, NDArray[Any]]
"""Named arrays with one row for each point."""

_MOST_POINTS = 10**7
_MOST_IN_A_BATCH = 32
_RESERVED = ("done", "error", "warning")


@dataclass(frozen=True)
class Job:
    """Points are numbered in C order over `axes`."""

    compute: Callable[[Columns], Mapping[str, ArrayLike]]
    """From the coordinates of some points to their results, a row for each."""
    axes: Columns
    identity: object
    """Everything beside the axes that the numbers depend on."""
    inputs: Mapping[str, object]
    """What a reader of the results should know of that."""
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """The attributes, such as units, of axes and results."""
    batched: bool = False
    """Whether points with the same first coordinate share their set-up."""
    expected: tuple[str, ...] = ()
    """Results that a saved point gains if it lacks them. With any, `compute` takes `names` too,
    and `labels` has every result."""

    def __post_init__(self) -> None:
        if self.size > _MOST_POINTS:
            raise ValueError(
                f"{' x '.join(map(str, self.shape))} points are past the limit of "
                f"{_MOST_POINTS:,}: take coarser steps, or split the sweep"
            )

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def points(self, rows: Indices) -> Columns:
        indices = np.unravel_index(rows, self.shape)
        return {name: axis[i] for (name, axis), i in zip(self.axes.items(), indices, strict=True)}

    def only(self, names: tuple[str, ...]) -> "Job":
        compute: Callable[..., Mapping[str, ArrayLike]] = self.compute
        return replace(self, compute=partial(compute, names=names))

    def place(self, row: int) -> str:
        point = self.points(np.array([row]))
        return ", ".join(f"{name} = {value.item()!r}" for name, value in point.items())

    def batches(self, wanted: Flags) -> Iterator[Indices]:
        """The executor has no say in these, so it cannot change a choice of method."""
        alike = self.size // self.shape[0] if self.batched else 1
        for first in range(0, self.size, alike):
            for start in range(first, first + alike, _MOST_IN_A_BATCH):
                stop = min(start + _MOST_IN_A_BATCH, first + alike)
                if (rows := start + np.flatnonzero(wanted[start:stop])).size:
                    yield rows


def checked_name(name: object, what: str) -> str:
    if not isinstance(name, str) or not name.isidentifier() or name.startswith("_"):
        raise ValueError(f"{what} is named {name!r:.40}: use letters, digits and inner underscores")
    if name in _RESERVED:
        raise ValueError(f'{what} is named "{name}", which the sweep itself records: rename it')
    return name


def checked_axis(values: ArrayLike, name: str) -> NDArray[Any]:
    """Give a copy, as a list of distinct real numbers or of distinct words."""
    listed = values if isinstance(values, list | tuple) else ()
    if len({isinstance(value, str) for value in listed}) > 1:
        raise ValueError(f"{name} mixes text with numbers: give one kind")
    try:
        axis = np.array(values, ndmin=1)
    except ValueError:
        axis = np.empty(0)
    if axis.dtype.kind not in "biuU":
        axis = finite(axis, name)
    if axis.ndim > 1 or not axis.size:
        raise ValueError(f"{name} must be one value or a flat list of them, and not empty")
    distinct, counts = np.unique(axis, return_counts=True)
    if counts.max() > 1:
        raise ValueError(f"{name} lists {distinct[counts.argmax()].item()!r} more than once")
    return axis
