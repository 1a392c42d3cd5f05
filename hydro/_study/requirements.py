"""A bound on one of a study's figures, and the points at which it must hold."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._basics.checks import finite, finite_number
from .._basics.immutable import Value
from .._basics.types import Flags, Floats
from .labels import AXES, LABELS, checked_figure

Choice: TypeAlias = tuple[float, ...] | slice | None
_ALIKE = 1e-6  # `hydro run` prints seven digits of a frequency, and those must name it
_MOST_LISTED = 8


class Requirement(Value):
    """A bound that a figure of a `Study` must keep at each of some of its points.

    Parameters
    ----------
    figure : str
        A figure's name, as in "peak_sidelobe_db". With "damaged_" or "built_" before it, the bound
        is on the array with its dead channels, or as built.
    at_least, at_most : float, optional
        The bounds, in the figure's unit. Give one or both. A value on a bound meets it.
    frequencies, azimuths, elevations : array_like or slice, optional
        Where it holds, in Hz and degrees; by default at all of the study's. One value or a list
        must be among the study's own. `slice(low, high)` takes those of the study from `low` to
        `high` inclusive, and either may be None.
    name : str, optional
        What the specification calls it.

    Raises
    ------
    ValueError
        If there is no such figure, or no bound, or no value could meet both bounds.

    Examples
    --------
    >>> print(Requirement("damaged_directivity_index", at_least=20, frequencies=slice(2e3, 4e3)))
    Directivity index, damaged, at least 20 dB, from 2000 to 4000 Hz
    """

    _fields = ("figure", "at_least", "at_most", *AXES.values(), "name")
    figure: str
    at_least: float | None
    at_most: float | None
    frequencies: Choice
    azimuths: Choice
    elevations: Choice
    name: str

    def __init__(
        self,
        figure: str,
        *,
        at_least: float | None = None,
        at_most: float | None = None,
        frequencies: ArrayLike | slice | None = None,
        azimuths: ArrayLike | slice | None = None,
        elevations: ArrayLike | slice | None = None,
        name: str = "",
    ) -> None:
        self._set(
            figure=checked_figure(figure, "figure"),
            at_least=None if at_least is None else finite_number(at_least, "at_least"),
            at_most=None if at_most is None else finite_number(at_most, "at_most"),
            frequencies=_checked_choice(frequencies, "frequencies"),
            azimuths=_checked_choice(azimuths, "azimuths"),
            elevations=_checked_choice(elevations, "elevations"),
            name=name,
        )
        if not isinstance(name, str):
            raise ValueError(f"name must be text, got {name!r:.60}")
        if at_least is None and at_most is None:
            raise ValueError(f"{figure} has no bound: give at_least, at_most or both")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError(
                f"no value is at least {self.at_least:g} and at most {self.at_most:g}: swap them"
            )

    def _chosen(self, axes: Sequence[Floats]) -> Flags:
        """Mark its points among those of a study's three axes."""
        frequency, azimuth, elevation = (
            _picked(getattr(self, name), axis, name)
            for name, axis in zip(AXES.values(), axes, strict=True)
        )
        return frequency[:, None, None] & azimuth[:, None] & elevation

    def __str__(self) -> str:
        label = LABELS[self.figure]
        bounds = f"{_between(self.at_least, self.at_most, 'at least', 'at most')} {label.units}"
        parts = [label.text + ("," if "," in label.text else "") + f" {bounds}"]
        for axis, name in AXES.items():
            if (choice := getattr(self, name)) is not None:
                parts.append(_in_words(choice, axis))
        return ", ".join(parts)


def _checked_choice(choice: ArrayLike | slice | None, name: str) -> Choice:
    if choice is None or (isinstance(choice, slice) and choice == slice(None)):
        return None
    if not isinstance(choice, slice):
        values = np.atleast_1d(finite(choice, name))
        if values.ndim > 1 or not values.size:
            raise ValueError(f"{name} must be one value, a flat list or a range, and not empty")
        return tuple(values.tolist())
    if choice.step is not None:
        raise ValueError(f"{name} is a range of the study's own points, so it takes no step")
    low, high = (
        None if end is None else finite_number(end, name) for end in (choice.start, choice.stop)
    )
    if low is not None and high is not None and low > high:
        raise ValueError(f"{name} runs from {low:g} down to {high:g}: give the lower end first")
    return slice(low, high)


def _picked(choice: Choice, axis: Floats, name: str) -> Flags:
    if choice is None:
        return np.ones(len(axis), dtype=bool)
    slack = _ALIKE * np.abs(axis) + 1e-12
    if isinstance(choice, slice):
        low = -math.inf if choice.start is None else choice.start
        high = math.inf if choice.stop is None else choice.stop
        picked = (axis >= low - slack) & (axis <= high + slack)
        if not picked.any():
            raise ValueError(
                f"none of the study's {name} is {_between(choice.start, choice.stop)}: it has "
                f"{_listed(axis)}"
            )
        return picked
    picked = np.zeros(len(axis), dtype=bool)
    for value in choice:
        nearest = np.abs(axis - value).argmin()
        if abs(axis[nearest] - value) > slack[nearest]:
            raise ValueError(
                f"{value:.7g} is not among the study's {name}, of which the nearest is "
                f"{axis[nearest]:.7g}: add it to them, or choose by a range"
            )
        picked[nearest] = True
    return picked


def _between(
    low: float | None, high: float | None, over: str = "from", under: str = "up to"
) -> str:
    if low is None or high is None:
        return f"{under} {high:z.7g}" if low is None else f"{over} {low:z.7g}"
    return f"from {low:z.7g} to {high:z.7g}"


def _listed(values: Sequence[float] | Floats) -> str:
    if len(values) > _MOST_LISTED:
        return f"{len(values)} values {_between(min(values), max(values))}"
    *others, last = (f"{value:z.7g}" for value in values)
    return f"{', '.join(others)} and {last}" if others else last


def _in_words(choice: tuple[float, ...] | slice, axis: str) -> str:
    if isinstance(choice, slice):
        values, at = _between(choice.start, choice.stop), ""
    else:
        values, at = _listed(choice), "at "
    return f"{at}{values} Hz" if axis == "frequency" else f"{at}{axis} {values} deg"
