"""A job from start to end: resumed, computed, saved and reported."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from typing import TYPE_CHECKING

from .._basics.extras import require_extra
from .checkpoint import Checkpoint
from .dataset import labelled, require_xarray
from .dispatch import Workers, outcomes, require_executor
from .job import Job
from .process import one_thread, routed_warnings
from .results import Results

if TYPE_CHECKING:
    from xarray import Dataset

_QUIET_SECONDS = 1.0


def computed(
    job: Job,
    path: str | os.PathLike[str] | None,
    executor: Workers,
    overwrite: bool,
    progress: bool,
) -> Results:
    """Without a path, an executor or a bar this needs no optional package."""
    require_executor(executor)
    file = None if path is None else Checkpoint(job, path, overwrite)
    results = file.results if file else Results(job)
    try:
        with (
            # Held throughout for tasks in this process's threads, which then need not take turns.
            nullcontext() if executor is None else one_thread(),
            routed_warnings(),
            _bar(results, progress) as advance,
            closing(outcomes(job, job.batches(~results.done), executor)) as arriving,
        ):
            for rows, outcome in arriving:
                results.record(rows, outcome)
                advance(len(rows))
                if file:
                    file.note_progress()
    finally:
        if file:
            file.save()
    if not results.done.any():
        raise ValueError(results.failure())
    results.repeat_warnings()
    return results


def swept(
    job: Job,
    path: str | os.PathLike[str] | None,
    executor: Workers,
    overwrite: bool,
    progress: bool,
) -> "Dataset":
    require_xarray(files=False)
    results = computed(job, path, executor, overwrite, progress)
    if failure := results.failure():
        warnings.warn(failure, RuntimeWarning, stacklevel=3)
    return labelled(results)


@contextmanager
def _bar(results: Results, wanted: bool) -> Iterator[Callable[[int], object]]:
    if not (wanted and sys.stderr and sys.stderr.isatty()):
        yield lambda count: None
        return
    with require_extra("tqdm", "sweep", "A progress bar").tqdm(
        total=results.job.size,
        initial=int(results.done.sum()),
        unit=" points",
        delay=_QUIET_SECONDS,
        leave=False,
    ) as bar:
        yield bar.update
