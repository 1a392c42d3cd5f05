"""Settings of the whole process that a task needs, while other tasks may run in its threads."""

import functools
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from hydro_core import _threads

from .._basics.accuracy import AccuracyWarning
from .._basics.extras import require_extra

_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)


class _Shared:
    """A context that the first thread to come enters, and the last to go leaves."""

    def __init__(self, context: Callable[[], AbstractContextManager[None]]) -> None:
        self._context, self._entered = context, ExitStack()
        self._lock, self._holders = threading.Lock(), 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                self._entered.enter_context(self._context())
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._entered.close()


@functools.cache
def _thread_pools() -> Any:
    return require_extra("threadpoolctl", "sweep", "A sweep on an executor").ThreadpoolController()


@_Shared
@contextmanager
def _one_kernel_thread() -> Iterator[None]:
    before = _threads.count()
    _threads.set_count(1)
    try:
        yield
    finally:
        _threads.set_count(before)


@contextmanager
def one_thread() -> Iterator[None]:
    """An executor has a task for each core, so the kernels and BLAS must add no threads.

    A BLAS limit can be lifted only by the thread that set it, so it cannot be `_Shared`. One that
    is at 1 already is left to whoever put it there.
    """
    pools = _thread_pools()
    wide = [pool["filepath"] for pool in pools.info() if pool["num_threads"] != 1]
    with _one_kernel_thread(), pools.select(filepath=wide).limit(limits=1):
        yield


@_Shared
@contextmanager
def routed_warnings() -> Iterator[None]:
    """Python's own recorder serves one thread only, so one hook sorts them for all."""
    with warnings.catch_warnings():
        show = warnings.showwarning

        def route(message: Warning | str, category: type[Warning], *more: Any) -> None:
            if (heard := _heard.get()) is not None and issubclass(category, AccuracyWarning):
                heard.append(str(message))
            else:
                show(message, category, *more)

        warnings.showwarning = route  # type: ignore[assignment]
        warnings.simplefilter("always", AccuracyWarning)
        yield


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Collect this thread's accuracy warnings."""
    heard: list[str] = []
    token = _heard.set(heard)
    try:
        with routed_warnings():
            yield heard
    finally:
        _heard.reset(token)
