"""A sonar's signal excess against range."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._analyses.sonar.budget import Budget
from .._basics.checks import entry, positive
from .._basics.types import Floats
from .canvas import GREY, Axes, axes_for, finish, legend, plain

_POINTS = 2000
_MOST_NAMED = 12
_DEEPEST_DB = -60.0


def signal_excess(
    budget: Budget,
    ranges: ArrayLike | None = None,
    *,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a budget's signal excess against range, shaded where the target is detected.

    Parameters
    ----------
    budget : Budget
        From `hydro.sonar.passive` or `hydro.sonar.active`. Each member of a stack gets a line.
    ranges : array_like, optional
        In m. By default they run from well inside the first loss of the target to three times the
        detection range, within the budget's limits.
    label : str, optional
        A name for these lines in the legend.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    ValueError
        If `budget` is no `Budget`, or a range is not positive or lies outside a table.
    """
    if not isinstance(budget, Budget):
        raise ValueError(
            f"budget must come from sonar.passive or sonar.active, got {type(budget).__name__}"
        )
    metres = _ranges(budget) if ranges is None else np.unique(positive(ranges, "ranges"))
    if len(metres) < 2:
        raise ValueError("ranges must hold at least two different ranges in m")
    rows = np.reshape(budget.signal_excess_db(metres), (-1, len(metres)))
    axes = axes_for(ax, "rectilinear")
    for values, name in zip(rows, _names(budget, label), strict=True):
        (line,) = axes.plot(metres, values, label=name and plain(name))
        axes.fill_between(metres, values.clip(0), color=line.get_color(), alpha=0.15, linewidth=0)
    axes.axhline(0, color=GREY, linewidth=1)
    axes.set_xscale("log")
    if axes.get_ylim()[0] < _DEEPEST_DB < rows.max() + _DEEPEST_DB / 2:
        axes.set_ylim(bottom=_DEEPEST_DB, auto=None)
    finish(axes, "Range, m", "Signal excess, dB")
    legend(axes)
    return axes


def _ranges(budget: Budget) -> Floats:
    """Each interval has its own points, so that the narrowest zone shows."""
    near, far = budget.range_limits
    found = budget.intervals.reshape(-1, 2)
    if len(found := found[~np.isnan(found[:, 0])]):
        near, far = max(near, found[:, 1].min() / 30), min(far, 3 * found.max())
    within = np.linspace(found[:_POINTS, 0], found[:_POINTS, 1], 5).ravel()
    return np.union1d(np.geomspace(near, far, _POINTS), within).clip(near, far)


def _names(budget: Budget, label: str | None) -> list[str | None]:
    count, hertz = math.prod(budget.shape), np.ravel(budget.frequency)
    if count == 1 or count > _MOST_NAMED:
        return [label, *[None] * (count - 1)]
    names = [f"{one:g} Hz" for one in hertz]
    if len(set(names)) < count:
        names = [entry("beam", budget.shape, index) for index in range(count)]
    return [name if label is None else f"{label}, {name}" for name in names]
