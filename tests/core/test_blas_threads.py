"""How many threads call BLAS, and how each is kept from starting more."""

import ctypes
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info, threadpool_limits

import hydro_core
from hydro_core._blas_threads import SCIPY_BLAS, OpenBlas


class OpenMpBuild:
    """Stands for a build of OpenBLAS with OpenMP, and notes each count that a thread sets."""

    def __init__(self, config):
        self.counts, self.calls = {}, []
        self.openblas_get_config = lambda: config
        self.openblas_get_parallel = lambda: 2
        self.openblas_get_num_threads = lambda: 8
        self.openblas_set_num_threads = self._set
        self.omp_get_max_threads = lambda: self.counts.get(threading.get_native_id(), 8)
        self.omp_set_num_threads = ctypes.CFUNCTYPE(None, ctypes.c_int)(self._set)

    def _set(self, count):
        self.counts[threading.get_native_id()] = count
        self.calls.append(count)


@pytest.fixture(autouse=True)
def _restore(set_threads):
    set_threads(256)
    yield
    SCIPY_BLAS.start_afresh()


def dense(matrix, sides):
    return hydro_core.DenseLU(matrix.copy()).solve(sides)


def single(matrix, sides):
    return hydro_core.SingleLU(matrix).solve(sides)


@pytest.fixture
def system(rng):
    """One panel to factor, and so many sides that the solve alone wants many threads."""
    matrix = rng.normal(size=(200, 200)) + 0j
    return matrix + matrix.T + 100 * np.eye(200), rng.normal(size=(6400, 200)) + 0j


@pytest.mark.parametrize("solve", [dense, single])
@pytest.mark.parametrize(
    ("config", "most"), [(b"OpenBLAS 0.3.28 USE_OPENMP MAX_THREADS=5", 5), (b"SINGLE_THREADED", 1)]
)
def test_blas_gets_the_callers_it_was_built_for_each_held_to_one_thread(
    solve, config, most, system
):
    library = OpenMpBuild(config)
    OpenBlas(library)
    matrix, sides = system
    for _ in range(2):
        library.calls.clear()
        assert_allclose(solve(matrix, sides) @ matrix, sides, atol=1e-4)
        assert library.calls == [1] * (most - 1)  # the caller is one of them


def test_calls_from_several_threads_share_that_room(system):
    library, inner = OpenMpBuild(b"MAX_THREADS=2"), []

    def solve_meanwhile(count):
        inner.append(count)
        if len(inner) == 1:
            dense(*system)

    library.omp_set_num_threads = ctypes.CFUNCTYPE(None, ctypes.c_int)(solve_meanwhile)
    OpenBlas(library)
    dense(*system)
    assert inner == [1]


def test_each_caller_of_an_openmp_build_holds_and_restores_its_own_count():
    library = OpenMpBuild(b"MAX_THREADS=64")
    blas = OpenBlas(library)

    def counts():
        with blas.single_threaded():
            held = library.omp_get_max_threads()
        return held, library.omp_get_max_threads()

    with blas.single_threaded(), ThreadPoolExecutor(1) as pool:
        assert pool.submit(counts).result() == (1, 8)
    assert library.omp_get_max_threads() == 8


def test_scipys_own_build_is_held_and_restored():
    def counts():
        return [
            one["num_threads"] for one in threadpool_info() if one["internal_api"] == "openblas"
        ]

    with threadpool_limits(2, "blas"):
        before = counts()
        with SCIPY_BLAS.single_threaded():
            assert 1 in counts() or not before
        assert counts() == before


def test_another_blas_is_left_alone():
    with OpenBlas(SimpleNamespace()).single_threaded():
        assert_allclose(hydro_core.DenseLU(np.eye(2)).solve([[1, 2]]), [[1, 2]])
