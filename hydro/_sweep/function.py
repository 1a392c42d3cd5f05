"""A sweep of the user's own function."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .dispatch import Workers
from .job import Columns, Job, checked_axis, checked_name
from .running import swept

if TYPE_CHECKING:
    from xarray import Dataset

Function = Callable[..., Mapping[str, ArrayLike]]


def run(
    function: Function,
    axes: Mapping[str, ArrayLike],
    path: str | os.PathLike[str] | None = None,
    *,
    inputs: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    executor: Workers = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Dataset:
    """Call a function at every combination of some values. It needs the `sweep` extra.

    A point that raises has NaN for its results and the message in `error`. A `RuntimeWarning`
    counts such points.

    Parameters
    ----------
    function : callable
        Takes one value of each axis, and the `inputs`, by name. Returns a dict of numbers, or of
        arrays that have one shape at all points.
    axes : mapping
        The distinct numbers or words of each axis, by name; 10,000,000 combinations at most.
    path : str or path-like, optional
        A netCDF file, saved as the work goes on. If it holds part of this very sweep, only the rest
        is computed. Any other file is refused, unless `overwrite` is set.
    inputs : mapping, optional
        Further arguments, the same at all points. They are recorded with the results.
    units : mapping, optional
        The units of axes and results, by name.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where the points are computed, each on one thread; by default here.
    overwrite : bool, default False
        Whether a file that holds something else may be replaced.
    progress : bool, default False
        Whether to show a bar, if standard error is a terminal.

    Returns
    -------
    xarray.Dataset
        Each of the function's results over the axes.

    Raises
    ------
    ValueError
        If every point fails, `path` holds something else, or a name is both an axis and an input.

    Examples
    --------
    >>> import hydro
    >>> def line(count, pitch):
    ...     beam = hydro.steer(hydro.layouts.line(count, pitch, "y"), 1500.0, [1, 0, 0])
    ...     return {"directivity": hydro.directivity(beam)}
    >>> run(line, {"count": [4, 8]}, inputs={"pitch": 0.5}).directivity.values.round(9).tolist()
    [4.0, 8.0]
    """
    if not callable(function):
        raise ValueError(f"function must be callable, got {function!r:.60}; a Study has run()")
    fixed, units = _named(inputs, "inputs"), _named(units, "units")
    checked = {
        checked_name(name, "an axis"): checked_axis(values, name)
        for name, values in _named(axes, "axes").items()
    }
    if not checked:
        raise ValueError('axes is empty: give one or more, as in {"frequency": [100, 200]}')
    if both := sorted(checked.keys() & fixed.keys()):
        raise ValueError(f"{both[0]} is in both axes and inputs: keep one")
    job = Job(
        partial(_at_one_point, function, fixed),
        checked,
        identity=(function, sorted(fixed.items())),
        inputs={"function": function} | fixed,
        labels={name: {"units": str(text)} for name, text in units.items()},
    )
    return swept(job, path, executor, overwrite, progress)


def _named(values: Mapping[str, Any] | None, name: str) -> dict[str, Any]:
    if values is None:
        return {}
    if not isinstance(values, Mapping) or not all(isinstance(key, str) for key in values):
        raise ValueError(f"{name} must be a dict with names for keys, got {reprlib.repr(values)}")
    return dict(values)


def _at_one_point(function: Function, inputs: dict[str, Any], points: Columns) -> dict[str, Any]:
    found = function(**{name: column.item() for name, column in points.items()}, **inputs)
    if not isinstance(found, Mapping):
        raise ValueError(
            f'function must return a dict, as in {{"gain": 3.0}}; got {reprlib.repr(found)}'
        )
    return {name: [value] for name, value in found.items()}
