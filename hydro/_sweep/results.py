"""What a sweep has found so far."""

from collections.abc import Iterator, Mapping
from functools import reduce

import numpy as np

from .._basics.accuracy import warn_accuracy
from .._basics.memory import require_memory
from .._basics.types import Flags, Indices
from .job import Columns, Job
from .task import Outcome

_MOST_REPEATED = 10


class Results:
    """Flat arrays over the job's points. One that is not `done` and has no error was not tried."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.values: Columns = {}
        self.known: dict[str, Flags] = {}
        """Where each result was computed. A point that is done may still lack one."""
        self.done = np.zeros(job.size, dtype=bool)
        self.errors = np.full(job.size, "", dtype=object)
        self.warnings = np.full(job.size, "", dtype=object)

    def record(self, rows: Indices, outcome: Outcome) -> None:
        error = outcome.error or self._misfit(outcome.values)
        self.errors[rows] = error
        if error:
            return
        for name, column in outcome.values.items():
            self._make_room(name, column.shape[1:], column.dtype)
            self.values[name][rows] = column
            self.known[name][rows] = True
        for row in rows if outcome.warnings else ():
            said = (*self.warnings[row].splitlines(), *outcome.warnings)
            self.warnings[row] = "\n".join(dict.fromkeys(said))
        self.done[rows] = True  # last, so that an interruption leaves no half-written point

    def has(self, name: str) -> Flags:
        return self.known[name] if name in self.known else np.zeros_like(self.done)

    def gaps(self, wanted: Mapping[str, Flags]) -> Iterator[tuple[tuple[str, ...], Flags]]:
        """Group the points by which results they lack, of those that are wanted there."""
        lacking = {name: rows & ~self.has(name) for name, rows in wanted.items()}
        lacking = {name: rows for name, rows in lacking.items() if rows.any()}
        left = reduce(np.logical_or, lacking.values(), np.zeros_like(self.done))
        while left.any():
            first = left.argmax()
            alike = reduce(np.logical_and, (rows == rows[first] for rows in lacking.values()))
            yield tuple(name for name, rows in lacking.items() if rows[first]), alike
            left &= ~alike

    def _misfit(self, values: Columns) -> str:
        for name, column in values.items():
            if name in self.values and self.values[name].shape[1:] != column.shape[1:]:
                return (
                    f"{name} has shape {column.shape[1:]} here and {self.values[name].shape[1:]} "
                    "at other points: return one shape"
                )
        return ""

    def _make_room(self, name: str, shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> None:
        if name not in self.values:
            size = float(np.prod(shape, dtype=float)) * self.job.size
            # The file is put together in memory, beside the results.
            require_memory(3 * dtype.itemsize * size, f"the result {name}", "sweep fewer points")
            self.values[name] = np.full((self.job.size, *shape), np.nan, dtype)
            self.known[name] = np.zeros_like(self.done)
            if self.job.expected:  # a result that comes late takes its usual place
                self.values = {k: self.values[k] for k in self.job.labels if k in self.values}
        elif dtype.kind == "c":
            self.values[name] = self.values[name].astype(dtype, copy=False)

    def failure(self) -> str:
        """Say how many points failed and why the first did; nothing if none has."""
        rows = np.flatnonzero(self.errors != "")
        if not rows.size:
            return ""
        first = f"at {self.job.place(rows[0])}: {self.errors[rows[0]]}"
        if self.job.size == 1:
            return first
        return f"{rows.size} of {self.job.size} points failed, the first {first}"

    def repeat_warnings(self) -> None:
        """Warn the caller of what was said on a worker, or in the run that this one resumes."""
        firsts: dict[str, int] = {}
        for row in np.flatnonzero(self.warnings != ""):
            for message in self.warnings[row].split("\n"):
                firsts.setdefault(message, int(row))
        for message in list(firsts)[:_MOST_REPEATED]:
            warn_accuracy(message)
        if len(firsts) > _MOST_REPEATED:
            more = len(firsts) - _MOST_REPEATED
            warn_accuracy(f'{more} more warnings are in the results, under "warning"')
