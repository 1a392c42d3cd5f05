"""Runs the numbered blocks of a job on threads that live for one call.

No pool is kept, so a forked child has none to wait for and callers share nothing. A job's
blocks depend on its size alone and each writes its own outputs, so the thread count cannot
change a bit of the result.
"""

import math
import os
import warnings

from cpython.exc cimport PyErr_CheckSignals
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

cdef extern from "<pthread.h>" nogil:
    ctypedef struct pthread_t:
        pass
    int pthread_create(pthread_t*, const void*, void* (*)(void*) noexcept nogil, void*)
    int pthread_join(pthread_t, void**)

cdef extern from * nogil:
    int RELAXED "__ATOMIC_RELAXED"
    Py_ssize_t fetch_add "__atomic_fetch_add"(Py_ssize_t*, Py_ssize_t, int)

cdef enum:
    MAX_THREADS = 256

# In sines and cosines: about 0.2 ms, several times the cost of starting a thread.
cdef double WORK_PER_THREAD = 4e5
# Taking the GIL back can mean waiting for another Python thread, so do it seldom.
cdef double SECONDS_BETWEEN_SIGNAL_CHECKS = 0.05

cdef struct Queue:
    BlockFunction function
    void* job
    Py_ssize_t n_blocks
    Py_ssize_t next_block

cdef int n_threads = 1


cdef inline bint run_next(Queue* queue) noexcept nogil:
    cdef Py_ssize_t block = fetch_add(&queue.next_block, 1, RELAXED)
    if block >= queue.n_blocks:
        return False
    queue.function(queue.job, block)
    return True


cdef void* drain(void* queue) noexcept nogil:
    while run_next(<Queue*> queue):
        pass
    return NULL


cdef inline double now() noexcept nogil:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


cdef int drain_checking_signals(Queue* queue) except -1 nogil:
    cdef double checked = now()
    while run_next(queue):
        if now() - checked > SECONDS_BETWEEN_SIGNAL_CHECKS:
            with gil:
                PyErr_CheckSignals()
            checked = now()
    return 0


cdef int run_blocks(BlockFunction function, void* job, Py_ssize_t n_blocks, double work) except -1:
    """Call function(job, block) for each block; `work` is the job's cost in sines and cosines."""
    cdef Queue queue = Queue(function, job, n_blocks, 0)
    cdef pthread_t[MAX_THREADS] helpers
    cdef int n_helpers = 0, i
    cdef int wanted = <int> min(<double> n_threads, <double> n_blocks, work / WORK_PER_THREAD)
    PyErr_CheckSignals()
    with nogil:
        if work < WORK_PER_THREAD:
            drain(&queue)
            return 0
        # A thread that fails to start only leaves more blocks to the others.
        while n_helpers + 1 < wanted and not pthread_create(
            &helpers[n_helpers], NULL, drain, &queue
        ):
            n_helpers += 1
        try:
            drain_checking_signals(&queue)
        finally:
            fetch_add(&queue.next_block, n_blocks, RELAXED)  # leaves nothing to start
            for i in range(n_helpers):
                pthread_join(helpers[i], NULL)
    return 0


def count():
    """Give the most threads that one call uses."""
    return n_threads


def set_count(threads):
    """Set that number, also above the number of cores."""
    global n_threads
    n_threads = max(1, min(threads, MAX_THREADS))


cdef usable_cores():
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:
        with open("/sys/fs/cgroup/cpu.max") as file:
            quota, period = file.read().split()
        return min(cores, math.ceil(int(quota) / int(period)))
    except (OSError, ValueError):  # no container, or no quota
        return cores or 1


cdef requested_threads():
    text = os.environ.get("HYDRO_NUM_THREADS", "").strip()
    if text.isdecimal() and int(text) > 0:
        return int(text)
    if text:
        warnings.warn(
            f"HYDRO_NUM_THREADS={text!r} is ignored: use a whole number from 1", RuntimeWarning
        )
    return MAX_THREADS


set_count(min(usable_cores(), requested_threads()))
