"""One batch of points, computed wherever the executor puts it."""

import reprlib
import traceback
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .job import Columns, checked_name
from .process import one_thread, recorded_warnings


@dataclass(frozen=True)
class Outcome:
    """Plain data, since an exception need not survive the way back from a worker."""

    values: Columns = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    error: str = ""
    lost: bool = False
    """Whether the error is the executor's, so that these points may not be its cause."""


def release() -> str:
    return import_module("hydro").__version__


@dataclass(frozen=True)
class Task:
    compute: Callable[[Columns], Mapping[str, ArrayLike]]
    beside_others: bool
    release: str = field(default_factory=release)

    def __call__(self, points: Columns) -> Outcome:
        if self.release != release():
            return Outcome(
                error=f"a worker has hydro {release()}: install {self.release} there, as here"
            )
        try:
            with (
                one_thread() if self.beside_others else nullcontext(),
                recorded_warnings() as heard,
            ):
                values = _columns(self.compute(points), points)
        except Exception as error:
            return Outcome(error=explained(error) + _origin(error))
        return Outcome(values, tuple(dict.fromkeys(map(_storable, heard))))


def explained(error: BaseException) -> str:
    plain = isinstance(error, ValueError) and str(error)
    return _storable(plain or f"{type(error).__name__}: {error}".removesuffix(": "))


def _origin(error: BaseException) -> str:
    """Name the user's innermost line, which is all of a traceback that a sweep keeps."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        name, file = frame.f_globals.get("__name__", ""), frame.f_code.co_filename
        if not name.startswith(("hydro.", "hydro_core.")) and "-packages" not in file:
            return " " + _storable(f"({file}, line {line})")
    return ""


def _storable(text: str) -> str:
    """netCDF holds neither a NUL nor a lone surrogate."""
    return " ".join(text.replace("\0", " ").split()).encode(errors="replace").decode()[:1000]


def _columns(returned: Mapping[str, Any], points: Columns) -> Columns:
    columns = {}
    for name, value in returned.items():
        if checked_name(name, "a result") in points:
            raise ValueError(f'a result is named "{name}", as an axis is: rename it')
        column = np.asarray(value)
        if column.dtype.kind not in "biufc":
            raise ValueError(f"the result {name} must be numbers, got {reprlib.repr(value[0])}")
        columns[name] = column.astype(complex if column.dtype.kind == "c" else float)
    return columns
