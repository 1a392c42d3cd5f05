"""Holds SciPy's OpenBLAS to one thread while our own threads call it.

Its threads would compete with ours, and their number changes the bits of an LU factorisation.
Another BLAS is left as it is.
"""

import ctypes
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from scipy.linalg import cython_lapack


class _OpenBlas:
    """Counts the holders, so that the last to leave restores the setting the first one found."""

    def __init__(self) -> None:
        # A lookup in SciPy's module also searches the libraries that it links to.
        library = ctypes.CDLL(cython_lapack.__file__)
        self._controls = [
            (library[f"{prefix}_get_num_threads"], library[f"{prefix}_set_num_threads"])
            for prefix in ("scipy_openblas", "openblas")
            if hasattr(library, f"{prefix}_set_num_threads")
        ]
        self._saved: list[int] = []
        self._forget_holders()
        os.register_at_fork(after_in_child=self._forget_holders)

    def _forget_holders(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0

    @contextmanager
    def single_threaded(self) -> Iterator[None]:
        with self._lock:
            self._holders += 1
            if self._holders == 1:
                self._saved = [get_threads() for get_threads, _ in self._controls]
                self._set([1] * len(self._controls))
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if self._holders == 0:
                    self._set(self._saved)

    def _set(self, counts: list[int]) -> None:
        for (_, set_threads), count in zip(self._controls, counts, strict=True):
            set_threads(count)


single_threaded_blas = _OpenBlas().single_threaded
