# Spread, convolve, gather. Only the first axis is padded in memory: each plane across it is
# padded, transformed, filtered and cropped again while it is in cache.

import numpy as np

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport log2
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from ._arrays cimport aligned, doubles, packed
from ._simd cimport LINE_BYTES, MOST_TAPS, TAP_MARGIN, GridTiles, Window, active_tiles, blocks_of
from ._threads cimport run_blocks

cdef enum:
    BUNDLES = 8  # to a block; a bundle is as many lines as a transform takes at once

cdef struct GridJob:
    const GridTiles* tiles
    Axis[3] axes
    char* cells  # (period, count, pitch), by the first two axes
    const char* spectrum  # for each order on the first axis: (bundles of rows, orders, entry)
    Py_ssize_t cell_bytes, n_lines, pitch
    Py_ssize_t row_bundles, column_bundles
    bint backward, failed


cdef void transform_columns(
    const GridJob* job, const Axis* axis, char* cells, char* spectra, Py_ssize_t along,
    bint backward, char* lines,
) noexcept nogil:
    if backward:
        job.tiles.load_lines(spectra, along, 1, axis.period, lines)
        store_backward(job.tiles, axis, cells, along, 1, lines)
    else:
        load_forward(job.tiles, axis, cells, along, 1, lines)
        job.tiles.store_lines(spectra, along, 1, axis.period, lines)


cdef void filter_rows(
    const GridJob* job, char* plane, Py_ssize_t order, Py_ssize_t bundle, char* lines
) noexcept nogil:
    cdef const Axis* axis = &job.axes[2]
    cdef char* rows = plane + bundle * job.pitch * ENTRY_BYTES
    cdef Py_ssize_t start = (order * job.row_bundles + bundle) * (axis.period // 2 + 1)
    load_forward(job.tiles, axis, rows, 1, job.pitch, lines)
    job.tiles.filter(lines, axis.period, job.spectrum + start * ENTRY_BYTES, axis.orders)
    store_backward(job.tiles, axis, rows, 1, job.pitch, lines)


cdef char* scratch(GridJob* job, Py_ssize_t n_entries, void** to_free) noexcept nogil:
    to_free[0] = malloc((n_entries + 1) * ENTRY_BYTES)
    if not to_free[0]:
        job.failed = True
    return <char*> aligned(<double*> to_free[0])


cdef void clear_block(void* shared, Py_ssize_t plane) noexcept nogil:
    cdef GridJob* job = <GridJob*> shared
    cdef Py_ssize_t n_bytes = job.axes[1].count * job.pitch * job.cell_bytes
    memset(job.cells + plane * n_bytes, 0, n_bytes)


cdef void first_axis_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef GridJob* job = <GridJob*> shared
    cdef Py_ssize_t n_rows = job.axes[1].count, i
    cdef void* memory
    cdef char* lines = scratch(job, job.axes[0].period, &memory)
    cdef char* cells
    if not memory:
        return
    for i in range(block * BUNDLES, min((block + 1) * BUNDLES, n_rows * job.column_bundles)):
        cells = job.cells + i // job.column_bundles * job.pitch * job.cell_bytes
        cells += i % job.column_bundles * ENTRY_BYTES
        transform_columns(job, &job.axes[0], cells, cells, n_rows * job.pitch, job.backward, lines)
    free(memory)


cdef void rows_block(void* shared, Py_ssize_t block) noexcept nogil:
    """A grid without a second axis is one plane, whose columns have been transformed."""
    cdef GridJob* job = <GridJob*> shared
    cdef Py_ssize_t bundle
    cdef void* memory
    cdef char* lines = scratch(job, job.axes[2].period, &memory)
    if not memory:
        return
    for bundle in range(block * BUNDLES, min((block + 1) * BUNDLES, job.row_bundles)):
        filter_rows(job, job.cells, 0, bundle, lines)
    free(memory)


cdef void plane_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef GridJob* job = <GridJob*> shared
    cdef const Axis* axis = &job.axes[1]
    cdef Py_ssize_t longest = max(axis.period, job.axes[2].period), bundle, at
    cdef Py_ssize_t row_bytes = job.pitch * job.cell_bytes
    cdef void* memory
    cdef char* lines = scratch(job, longest + job.row_bundles * job.pitch, &memory)
    if not memory:
        return
    cdef char* cells = job.cells + block * axis.count * row_bytes
    cdef char* padded = lines + longest * ENTRY_BYTES
    memset(
        padded + axis.period * row_bytes, 0,
        (job.row_bundles * job.n_lines - axis.period) * row_bytes,
    )
    for bundle in range(job.column_bundles):
        at = bundle * ENTRY_BYTES
        transform_columns(job, axis, cells + at, padded + at, job.pitch, False, lines)
    for bundle in range(job.row_bundles):
        filter_rows(job, padded, job.axes[0].orders[block], bundle, lines)
    for bundle in range(job.column_bundles):
        at = bundle * ENTRY_BYTES
        transform_columns(job, axis, cells + at, padded + at, job.pitch, True, lines)
    free(memory)


cdef cnp.ndarray aligned_zeros(Py_ssize_t count, dtype):
    cdef cnp.ndarray spacious = np.zeros(count * np.dtype(dtype).itemsize + LINE_BYTES, np.uint8)
    cdef Py_ssize_t skip = <char*> aligned(doubles(spacious)) - spacious.data
    return spacious[skip : len(spacious) - LINE_BYTES + skip].view(dtype)


cdef class Grid:
    """A periodic convolution between `Sites`.

    Parameters
    ----------
    shape, periods : sequence of int
        The cells in use on three axes, and the periods, which have no prime factor above 5. The
        second axis, or the first two, may have 1 for both.
    window : array_like
        Shape (terms, width): each tap as a polynomial in a point's place within its cell, from -1
        to 1, with the constant first.
    spectrum : array_like
        Complex, shape periods // 2 + 1: the DFT of a kernel that is even on each axis.
    single : bool, default False
        Whether to work in single precision.
    """

    cdef GridJob job
    cdef Window window
    cdef tuple shape
    cdef bint single
    cdef double gain
    cdef object dtype
    cdef list owned, spare

    def __cinit__(self, shape, periods, window, spectrum, bint single=False):
        taps, octant = np.asarray(window, dtype=float), np.asarray(spectrum)
        if taps.ndim != 2 or not 2 <= taps.shape[1] <= MOST_TAPS:
            raise ValueError(f"window must have shape (*, 2 to {MOST_TAPS}), got {taps.shape}")
        if len(shape) != 3 or octant.shape != tuple([period // 2 + 1 for period in periods]):
            raise ValueError(f"a spectrum of shape {octant.shape} does not suit periods {periods}")
        if shape[0] == 1 < shape[1]:
            raise ValueError(f"a plane must lie along the first and the last axis, got {shape}")
        self.shape, self.single, self.spare = tuple(shape), single, []
        self.dtype = np.dtype(np.complex64 if single else np.complex128)
        self.owned = [
            plan_axis(&self.job.axes[i], shape[i], periods[i], self.dtype) for i in range(3)
        ]
        self.job.cell_bytes = self.dtype.itemsize
        self.job.n_lines = ENTRY_BYTES // self.job.cell_bytes
        self.job.column_bundles = blocks_of(shape[2], self.job.n_lines)
        # An odd number of bundles keeps a column from filling one set of the cache.
        self.job.pitch = (self.job.column_bundles | 1) * self.job.n_lines
        self.load_window(taps)
        if periods[1] == 1:
            self.load_spectrum(octant.transpose(1, 0, 2), self.owned[0][0])
        else:
            self.load_spectrum(octant, self.owned[1][0])
        self.gain /= np.prod(periods, dtype=float)

    cdef int load_window(self, taps) except -1:
        cdef Py_ssize_t n_rows = len(taps) + 1
        cdef cnp.ndarray terms = aligned_zeros(n_rows * (TAP_MARGIN + MOST_TAPS), self.dtype)
        rows = terms.reshape(n_rows, -1)[: len(taps), TAP_MARGIN:]
        rows[:, : taps.shape[1]] = taps[::-1] * (1 + 1j)
        self.owned.append(terms)
        self.window.terms, self.window.n_terms = terms.data, len(taps)
        self.window.width, self.window.rank = taps.shape[1], 3 - self.shape.count(1)
        self.window.strides = [self.shape[1] * self.job.pitch, self.job.pitch]
        return 0

    cdef int load_spectrum(self, octant, row_orders) except -1:
        """Unfold the axis whose lines lie side by side, and scale to the range of any precision."""
        cdef Py_ssize_t n_lines = self.job.n_lines, n_orders = octant.shape[2]
        self.job.row_bundles = blocks_of(len(row_orders), n_lines)
        rows = np.resize(row_orders, (self.job.row_bundles, n_lines))
        cdef cnp.ndarray table = aligned_zeros(len(octant) * rows.size * n_orders, self.dtype)
        self.owned.append(table)
        self.job.spectrum = table.data
        self.gain = max([np.abs(plane).max() for plane in octant]) or 1
        entries = table.view(table.real.dtype).reshape(len(octant), len(rows), n_orders, 2, n_lines)
        step = 2**16 // (n_lines * n_orders) + 1
        for plane, out in zip(octant, entries):
            for start in range(0, len(rows), step):
                PyErr_CheckSignals()
                part = (plane[rows[start : start + step]] * (1 / self.gain)).transpose(0, 2, 1)
                out[start : start + step, :, 0] = part.real
                out[start : start + step, :, 1] = part.imag
        return 0

    def convolve(
        self, Sites sources not None, Sites targets not None, monopoles, dipoles=None,
        bint derivatives=False,
    ):
        """Give the field at the targets, shape (1, M), of complex strengths (N,) at the sources.

        A dipole's field is the derivative of a monopole's as it moves along its normal. With
        `derivatives`, a second row has the field's derivative along the targets' normals.
        """
        cdef Sites sites
        for sites in (sources, targets):
            if sites.shape != self.shape or sites.width != self.window.width:
                raise ValueError("the sites belong to another grid")
        given = [monopoles] if dipoles is None else [monopoles, dipoles]
        strengths = [packed(one, cnp.NPY_COMPLEX128) for one in given]
        if any([one.shape != (len(sources.sites),) for one in strengths]):
            raise ValueError(f"strengths must have shape ({len(sources.sites)},)")
        cdef double scale = 1
        if self.single:
            scale = max([np.abs(one.view(float)).max(initial=1e-300) for one in strengths])
        fields = np.empty((1 + derivatives, len(targets.sites)), dtype=np.complex128)

        cdef GridJob job = self.job
        # Fresh memory costs as much as a transform, so the cells are kept for the next call.
        cdef cnp.ndarray cells = self.spare.pop() if self.spare else self.new_cells()
        job.tiles, job.cells, job.failed = active_tiles().grid[self.single], cells.data, False
        cdef SiteJob visit
        visit.tiles, visit.window = job.tiles, &self.window
        visit.cells, visit.cell_bytes = job.cells, job.cell_bytes
        cdef double per_site = 20 + float(self.window.width) ** self.window.rank / 8
        run_blocks(clear_block, &job, job.axes[0].count, cells.size / 2)

        sources.load(&visit, dipoles is not None)
        visit.values, visit.gain = doubles(strengths[0]), 1 / scale
        visit.derivatives = doubles(strengths[len(strengths) - 1])
        for visit.parity in range(2):
            run_blocks(
                spread_block, &visit, (len(sources.starts) - visit.parity) // 2,
                per_site * visit.count / 2,
            )
        self.filter(&job)
        targets.load(&visit, derivatives)
        visit.values, visit.gain = doubles(fields), scale * self.gain
        visit.derivatives = visit.values + 2 * visit.count
        run_blocks(gather_block, &visit, blocks_of(visit.count, GATHERED), per_site * visit.count)
        self.spare[:] = [cells]
        return fields

    cdef cnp.ndarray new_cells(self):
        cdef Py_ssize_t n_rows = self.job.axes[0].period * self.job.axes[1].count
        n_rows = blocks_of(n_rows, self.job.n_lines) * self.job.n_lines
        return aligned_zeros(n_rows * self.job.pitch, self.dtype)

    cdef int filter(self, GridJob* job) except -1:
        cdef double size = <double> job.axes[0].period * job.axes[1].period * job.axes[2].period
        cdef double work = size * log2(size) / 10
        cdef Py_ssize_t n_blocks = blocks_of(job.axes[1].count * job.column_bundles, BUNDLES)
        if job.axes[0].period == 1:
            n_blocks = 0
        job.backward = False
        run_blocks(first_axis_block, job, n_blocks, work / 4)
        if job.axes[1].period == 1:
            run_blocks(rows_block, job, blocks_of(job.row_bundles, BUNDLES), work)
        else:
            run_blocks(plane_block, job, job.axes[0].period, work)
        job.backward = True
        run_blocks(first_axis_block, job, n_blocks, work / 4)
        if job.failed:
            raise MemoryError("no room to transform a plane of the grid")
        return 0
