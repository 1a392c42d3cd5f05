# Points on a grid, and the two steps between them and its cells.

import numpy as np

cimport numpy as cnp

from ._arrays cimport doubles, table
from ._simd cimport GridTiles, Window

cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void*)

cdef enum:
    GATHERED = 2048  # points to a block
    AHEAD = 8  # points by which the fetching of their strengths runs ahead

cdef struct Site:
    double[3] place  # within its cell, from -1 to 1
    Py_ssize_t row, cell  # of the window's corner
    Py_ssize_t index

SITE = np.dtype([("place", float, 3), ("row", np.intp), ("cell", np.intp), ("index", np.intp)])

cdef struct SiteJob:
    const GridTiles* tiles
    const Window* window
    char* cells
    Py_ssize_t cell_bytes
    const Site* sites
    const double* normals
    const Py_ssize_t* starts
    Py_ssize_t count, parity
    double* values
    double* derivatives
    double gain


cdef class Sites:
    """Points (N, 3) in the cells of a grid, sorted into slabs across its first axis.

    Coordinates are in steps, from 0 up to shape - width + 1, and count for nothing along an axis of
    one cell. Normals (N, 3) are multiplied by the steps in a unit of length.
    """

    cdef cnp.ndarray sites, normals, starts
    cdef tuple shape
    cdef int width

    def __cinit__(self, shape, int width, coordinates, normals=None):
        self.shape, self.width = tuple(shape), width
        steps = table(coordinates, cnp.NPY_FLOAT64, 3, "coordinates") * (np.array(shape) > 1)
        corners = np.floor(steps)
        last = [count - width if count > 1 else 0 for count in shape]
        if not 2 <= width <= shape[2] or not np.all((corners >= 0) & (corners <= last)):
            raise ValueError("coordinates must lie on the grid")
        first, second, third = corners.astype(np.intp).T
        # A window ends within the next slab, so every second slab can be spread at the same time.
        slabs, depths = np.divmod(first, width)
        keys = ((slabs * shape[1] + second) * shape[2] + third) * width + depths
        order = np.argsort(keys, kind="stable")
        self.starts = np.concatenate([[0], np.bincount(slabs).cumsum()])
        axes = [0, 1, 2] if shape[1] > 1 else [1, 0, 2]  # a window has its axes of one cell first
        self.sites = np.empty(len(order), dtype=SITE)
        self.sites["place"] = (2 * (steps - corners) - 1).take(order, 0)[:, axes]
        self.sites["row"], self.sites["cell"] = (first * shape[1] + second)[order], third[order]
        self.sites["index"] = order
        if normals is not None:
            if len(normals) != len(order):
                raise ValueError(f"got {len(normals)} normals for {len(order)} points")
            units = table(normals, cnp.NPY_FLOAT64, 3, "normals")
            self.normals = 2 * units.take(order, 0).take(axes, 1)

    cdef int load(self, SiteJob* job, bint with_normals) except -1:
        if with_normals and self.normals is None:
            raise ValueError("dipoles and derivatives need normals")
        job.sites, job.count = <Site*> self.sites.data, len(self.sites)
        job.normals = doubles(self.normals) if with_normals else NULL
        job.starts = <Py_ssize_t*> self.starts.data
        return 0


cdef inline char* corner_of(const SiteJob* job, const Site* site) noexcept nogil:
    return job.cells + (site.row * job.window.strides[1] + site.cell) * job.cell_bytes


cdef void spread_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef SiteJob* job = <SiteJob*> shared
    cdef Py_ssize_t slab = 2 * block + job.parity, i, part
    cdef const Site* site
    cdef double[4] strengths
    for i in range(job.starts[slab], job.starts[slab + 1]):
        site = job.sites + i
        prefetch(job.values + 2 * job.sites[min(i + AHEAD, job.count - 1)].index)
        for part in range(2):
            strengths[part] = job.gain * job.values[2 * site.index + part]
            if job.normals:
                strengths[2 + part] = job.gain * job.derivatives[2 * site.index + part]
        job.tiles.spread(
            job.window, site.place, job.normals + 3 * i if job.normals else NULL, strengths,
            corner_of(job, site),
        )


cdef void gather_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef SiteJob* job = <SiteJob*> shared
    cdef Py_ssize_t i, part
    cdef const Site* site
    cdef double[4] fields
    for i in range(block * GATHERED, min((block + 1) * GATHERED, job.count)):
        site = job.sites + i
        job.tiles.gather(
            job.window, site.place, job.normals + 3 * i if job.normals else NULL,
            corner_of(job, site), fields,
        )
        for part in range(2):
            job.values[2 * site.index + part] = job.gain * fields[part]
            if job.normals:
                job.derivatives[2 * site.index + part] = job.gain * fields[2 + part]
