# The normalised Kaczmarz step, over a recording.

import numpy as np

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport pow

from ._arrays cimport aligned, doubles, split_complex, table
from ._simd cimport Tiles, active_tiles, blocks_of

cdef extern from * nogil:
    void __builtin_prefetch(const void*)

cdef enum:
    BLOCK = 32  # snapshots gathered at a time, from a recording stored channel by channel
    BLOCKS_BETWEEN_SIGNAL_CHECKS = 4096
    AHEAD = 4096  # bytes

ctypedef const double complex[:, :] Recording


cdef inline void prefetch(const char* start, Py_ssize_t n_bytes) noexcept nogil:
    """Asking for memory beyond the recording's end does no harm."""
    cdef Py_ssize_t line
    for line in range(blocks_of(n_bytes, 64)):
        __builtin_prefetch(start + 64 * line)


cdef void gather(
    Recording snapshots, Py_ssize_t first, Py_ssize_t count, Py_ssize_t n_lanes, double* rows
) noexcept nogil:
    cdef Py_ssize_t t, n, stride = snapshots.strides[1] // 8
    cdef const double* x
    for n in range(snapshots.shape[0]):
        x = <const double*> &snapshots[n, first]
        prefetch(<const char*> (x + count * stride), 16 * count)
        for t in range(count):
            rows[2 * t * n_lanes + n] = x[t * stride]
            rows[(2 * t + 1) * n_lanes + n] = x[t * stride + 1]


cdef bint is_zero(const double* values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        if values[i] != 0:
            return False
    return True


def kaczmarz(
    weights, Recording snapshots, reference, double step, double decay, Py_ssize_t n_before,
    bint unit_norm,
):
    """Adapt weights (N,) to snapshots (N, T): e = reference - w . x, w += p e conj(x) / |x|^2.

    p is step / n^decay at the n-th snapshot, counting `n_before` earlier ones. Returns the new
    weights, the errors (T,), and the first snapshot whose size is out of range or NaN, or -1.
    """
    cdef Py_ssize_t n = snapshots.shape[0], total = snapshots.shape[1], block, t, bad = -1
    cdef Py_ssize_t n_lanes = 8 * blocks_of(n, 8), first, count
    cdef cnp.ndarray start = table([weights], cnp.NPY_COMPLEX128, n, "weights")
    errors = np.empty(total, dtype=np.complex128)
    errors[:] = reference
    buffer = np.zeros(2 * n_lanes * (BLOCK + 1) + 8)
    cdef double* parts = aligned(doubles(buffer))
    cdef double* row
    cdef double* out = doubles(errors)
    cdef const Tiles* tiles = active_tiles()
    cdef double power
    cdef bint contiguous = snapshots.strides[0] == 16
    split_complex(doubles(start), n, parts, n_lanes)
    with nogil:
        for block in range(blocks_of(total, BLOCK) if n else 0):
            first = block * BLOCK
            count = min(BLOCK, total - first)
            if not contiguous:
                gather(snapshots, first, count, n_lanes, parts + 2 * n_lanes)
            for t in range(first, first + count):
                row = parts + 2 * n_lanes * (1 + t - first)
                if contiguous:  # reading each just before its step hides the wait for memory
                    prefetch(<const char*> &snapshots[0, t] + AHEAD, 16 * n)
                    tiles.separate(<const double*> &snapshots[0, t], n, row, row + n_lanes)
                power = tiles.kaczmarz_step(
                    row, n_lanes, step * pow(n_before + t + 1, -decay) if decay else step,
                    unit_norm, parts, out + 2 * t,
                )
                if not 1e-280 < power < 1e280 and bad < 0 and not is_zero(row, 2 * n_lanes):
                    bad = t
            if bad >= 0:
                break
            if block % BLOCKS_BETWEEN_SIGNAL_CHECKS == BLOCKS_BETWEEN_SIGNAL_CHECKS - 1:
                with gil:
                    PyErr_CheckSignals()
    adapted = buffer[parts - doubles(buffer) :]
    return adapted[:n] + 1j * adapted[n_lanes : n_lanes + n], errors, bad
