# FFTs of several lines side by side. A convolution needs no natural order between its two
# transforms, so the frequencies stay as the stages leave them, and the kernel is permuted instead.

import numpy as np

cimport numpy as cnp
from libc.string cimport memset

from ._simd cimport LINE_BYTES, GridTiles

cdef enum:
    ENTRY_BYTES = 2 * LINE_BYTES
    MOST_STAGES = 64

cdef struct Axis:
    Py_ssize_t count, period  # of the cells in use, and with their padding
    int n_stages
    int[MOST_STAGES] radices
    const void* twiddles
    const Py_ssize_t* orders  # the modulus of the frequency at each place after the transform


cdef tuple plan_axis(Axis* axis, Py_ssize_t count, Py_ssize_t period, dtype):
    """Fill in an axis, and return its orders and twiddles for the caller to keep."""
    cdef Py_ssize_t rest = period, radix
    if not 0 < count <= period:
        raise ValueError(f"a period of {period} cannot hold {count} cells")
    axis.count, axis.period, axis.n_stages = count, period, 0
    frequencies = np.zeros(1, dtype=np.intp)
    for radix in (5, 3, 4, 2):
        while rest % radix == 0:
            frequencies = np.add.outer(frequencies, np.arange(radix) * (period // rest)).ravel()
            axis.radices[axis.n_stages] = radix
            axis.n_stages, rest = axis.n_stages + 1, rest // radix
    if rest != 1:
        raise ValueError(f"a period must have no prime factor above 5, got {period}")
    cdef cnp.ndarray orders = np.minimum(frequencies, period - frequencies)
    turns = np.arange(period) / float(period)
    cdef cnp.ndarray twiddles = np.exp(-2j * np.pi * (turns - np.rint(turns))).astype(dtype)
    axis.orders, axis.twiddles = <Py_ssize_t*> orders.data, twiddles.data
    return orders, twiddles


cdef void load_forward(
    const GridTiles* tiles, const Axis* axis, const char* cells, Py_ssize_t along,
    Py_ssize_t across, char* lines,
) noexcept nogil:
    """Fetch the cells in use, pad them, and transform."""
    cdef Py_ssize_t span = axis.period
    cdef int stage
    tiles.load_lines(cells, along, across, axis.count, lines)
    memset(lines + axis.count * ENTRY_BYTES, 0, (axis.period - axis.count) * ENTRY_BYTES)
    for stage in range(axis.n_stages):
        tiles.stage(lines, axis.period, span, axis.radices[stage], axis.twiddles, False)
        span //= axis.radices[stage]


cdef void store_backward(
    const GridTiles* tiles, const Axis* axis, char* cells, Py_ssize_t along, Py_ssize_t across,
    char* lines,
) noexcept nogil:
    """The reverse, but for a factor of the period."""
    cdef Py_ssize_t span = 1
    cdef int stage
    for stage in range(axis.n_stages - 1, -1, -1):
        span *= axis.radices[stage]
        tiles.stage(lines, axis.period, span, axis.radices[stage], axis.twiddles, True)
    tiles.store_lines(cells, along, across, axis.count, lines)
