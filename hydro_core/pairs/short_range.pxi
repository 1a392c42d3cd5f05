# What a grid leaves out of a `PairKernel`: a real function that is zero beyond some reach.
#
# Each leaf of GROUP targets has a dense block against all the sources near it. The zeros in a
# block cost less than an index for each entry would.

import numpy as np

cimport numpy as cnp
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from ._arrays cimport aligned, doubles, packed, table
from ._simd cimport GROUP, STRIP, GridTiles, Split, Tiles, active_tiles, blocks_of, whole_strips
from ._threads cimport BlockFunction, run_blocks

# Lists are padded with one more source, this far off and with no weight.
cdef double FAR_OFF = 1e100

cdef struct ShortJob:
    const Tiles* tiles
    const GridTiles* grid
    const Kernel* kernel
    Split split
    const Tree* target_tree
    const Tree* source_tree
    double reach  # in m
    const double* targets  # rows in the trees' order, in half wavelengths
    const double* sources
    Py_ssize_t* coincidences  # for each leaf
    const Py_ssize_t* starts  # of each leaf's list, if the blocks are kept
    int* lists
    char* values
    Py_ssize_t item_size
    const double* weights  # in the tree's order
    double* out
    Py_ssize_t n_beams
    double[2] strength
    bint failed


cdef Py_ssize_t list_sources(const ShortJob* job, Py_ssize_t leaf, int* found) noexcept nogil:
    cdef Py_ssize_t i, count = near_box(
        job.source_tree, leaf_box(job.target_tree, leaf), job.reach, found
    )
    for i in range(count, whole_strips(count)):
        found[i] = job.source_tree.count
    return whole_strips(count)


cdef Py_ssize_t fill_chunk(
    const ShortJob* job, Py_ssize_t leaf, const int* found, int n_lanes, char* values
) noexcept nogil:
    """Write a leaf's rows for at most CHUNK sources, and count those that lie on a target."""
    cdef double[5 * CHUNK + 8] buffer
    cdef double* lanes = aligned(buffer)
    cdef double* row = lanes + 3 * CHUNK
    cdef const double* point
    cdef Py_ssize_t target, coincidences = 0
    cdef int i, axis
    for i in range(n_lanes):
        for axis in range(3):
            lanes[axis * CHUNK + i] = job.sources[3 * <Py_ssize_t> found[i] + axis]
    for target in range(leaf * GROUP, (leaf + 1) * GROUP):
        if target < job.target_tree.count:
            point = job.targets + 3 * target
            coincidences += fill_row(
                job.kernel, job.tiles, point, lanes, CHUNK, n_lanes, row, row + CHUNK
            )
            job.grid.short_row(point, lanes, CHUNK, n_lanes, &job.split, row, row + CHUNK, values)
        else:
            memset(values, 0, n_lanes * job.item_size)
        values += n_lanes * job.item_size
    return coincidences


cdef void add_chunk(
    const ShortJob* job, Py_ssize_t leaf, const int* found, int n_lanes, const char* values
) noexcept nogil:
    cdef double[2 * CHUNK + 8] buffer
    cdef double* real = aligned(buffer)
    cdef double[2 * GROUP] sums
    cdef const double* weights
    cdef const Record* targets = job.target_tree.records + leaf * GROUP
    cdef double* out
    cdef Py_ssize_t beam, i, at
    for beam in range(job.n_beams):
        weights = job.weights + 2 * beam * (job.source_tree.count + 1)
        for i in range(n_lanes):
            at = found[i]
            real[i], real[CHUNK + i] = weights[2 * at], weights[2 * at + 1]
        job.grid.short_sums(values, n_lanes, real, real + CHUNK, sums)
        for i in range(min(GROUP, job.target_tree.count - leaf * GROUP)):
            out = job.out + 2 * (beam * job.target_tree.count + targets[i].index)
            out[0] += job.strength[0] * sums[2 * i] - job.strength[1] * sums[2 * i + 1]
            out[1] += job.strength[0] * sums[2 * i + 1] + job.strength[1] * sums[2 * i]


cdef void fresh_block(void* shared, Py_ssize_t block) noexcept nogil:
    """Compute some leaves' blocks, and either keep them or multiply by them."""
    cdef ShortJob* job = <ShortJob*> shared
    cdef double[GROUP * CHUNK + 8] buffer
    cdef char* values = <char*> aligned(buffer)
    cdef int* found = <int*> malloc((job.source_tree.count + STRIP) * sizeof(int))
    cdef Py_ssize_t leaf, count, chunk, start, i
    cdef int n_lanes
    if not found:
        job.failed = True
        return
    for leaf in range(block * LEAVES, min((block + 1) * LEAVES, job.target_tree.n_leaves)):
        count, job.coincidences[leaf] = list_sources(job, leaf, found), 0
        if job.starts and count != job.starts[leaf + 1] - job.starts[leaf]:
            job.failed = True
            break
        for chunk in range(blocks_of(count, CHUNK)):
            start = chunk * CHUNK
            n_lanes = min(CHUNK, count - start)
            if job.starts:
                values = job.values + (job.starts[leaf] + start) * GROUP * job.item_size
                for i in range(start, start + n_lanes):
                    job.lists[job.starts[leaf] + i] = found[i]
            job.coincidences[leaf] += fill_chunk(job, leaf, found + start, n_lanes, values)
            if not job.starts:
                add_chunk(job, leaf, found + start, n_lanes, values)
    free(found)


cdef void kept_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef ShortJob* job = <ShortJob*> shared
    cdef Py_ssize_t leaf, start
    for leaf in range(block * LEAVES, min((block + 1) * LEAVES, job.target_tree.n_leaves)):
        start = job.starts[leaf]
        while start < job.starts[leaf + 1]:
            add_chunk(
                job, leaf, job.lists + start, min(CHUNK, job.starts[leaf + 1] - start),
                job.values + start * GROUP * job.item_size,
            )
            start += CHUNK


cdef class ShortRange:
    """strength Re(K / strength - series) for the pairs of points within `reach`.

    The series is in Chebyshev polynomials of 2 (d / reach)² - 1. The trees are those of the
    targets (M, 3) and the sources (N, 3), in any common axes, with leaves of the default size.
    Entries are computed in each product, unless `keep` is called.
    """

    cdef ShortJob job
    cdef PointTree source_tree
    cdef cnp.ndarray counted
    cdef list owned

    def __cinit__(
        self, PairKernel kernel not None, targets, sources, PointTree target_tree not None,
        PointTree source_tree not None, double complex strength, series, double reach,
    ):
        rows = table(targets, cnp.NPY_FLOAT64, 3, "targets")
        columns = table(sources, cnp.NPY_FLOAT64, 3, "sources")
        terms = packed(series, cnp.NPY_COMPLEX128)
        if (len(rows), len(columns), GROUP) != (
            target_tree.tree.count, source_tree.tree.count, target_tree.tree.leaf_size
        ) or not terms.size:
            raise ValueError("the trees must be those of the points, and the series have terms")
        # These round as in `Pairs`, so that close pairs get the entries of the direct sum.
        origin, scale = columns[0], kernel.kernel.scale
        rows = (rows.take(target_tree.order, 0) - origin) * scale
        columns = (columns.take(source_tree.order, 0) - origin) * scale
        columns = np.concatenate([columns, np.full((1, 3), FAR_OFF)])
        self.source_tree = source_tree
        self.counted = np.zeros(target_tree.tree.n_leaves, dtype=np.intp)
        self.owned = [kernel, target_tree, rows, columns, terms]
        cdef double complex gain = 1 / strength
        self.job.kernel, self.job.reach, self.job.item_size = &kernel.kernel, reach, sizeof(double)
        self.job.split.reach, self.job.split.gain = reach * scale, [gain.real, gain.imag]
        self.job.split.series, self.job.split.n_terms = doubles(terms), terms.size
        self.job.target_tree, self.job.source_tree = &target_tree.tree, &source_tree.tree
        self.job.targets, self.job.sources = doubles(rows), doubles(columns)
        self.job.coincidences = <Py_ssize_t*> self.counted.data
        self.job.strength = [strength.real, strength.imag]

    @property
    def coincidences(self):
        """How many pairs were at no distance, once the entries have been computed."""
        return int(self.counted.sum())

    def keep(self, counts, bint single):
        """Store the entries, given the sources' `count_near` for the targets."""
        cdef ShortJob job = self.job
        lengths = -(-packed(counts, cnp.NPY_INTP) // STRIP) * STRIP
        if lengths.shape != (job.target_tree.n_leaves,) or lengths.min() < 0:
            raise ValueError("counts must come from count_near")
        cdef cnp.ndarray starts = np.concatenate([[0], lengths.cumsum()])
        cdef cnp.ndarray lists = np.empty(lengths.sum(), dtype=np.intc)
        job.item_size = sizeof(float) if single else sizeof(double)
        cdef cnp.ndarray values = np.empty(lists.size * GROUP * job.item_size // 8 + 8)
        job.starts, job.lists = <Py_ssize_t*> starts.data, <int*> lists.data
        job.values = <char*> aligned(doubles(values))
        self.run(&job, fresh_block, 4.0 * GROUP * lists.size)
        self.owned += [starts, lists, values]
        self.job = job

    def add_product(self, weights, out):
        """Add the product with weights (B, N) to `out`, which is complex, (B, M) and in C order."""
        cdef ShortJob job = self.job
        beams = table(weights, cnp.NPY_COMPLEX128, job.source_tree.count, "weights")
        if table(out, cnp.NPY_COMPLEX128, job.target_tree.count, "out") is not out or (
            len(out) != len(beams) or not out.flags.writeable
        ):
            raise ValueError("out must be complex, in C order, and have a row for each beam")
        ordered = np.zeros((len(beams), job.source_tree.count + 1), dtype=np.complex128)
        for beam, row in zip(beams, ordered):
            beam.take(self.source_tree.order, out=row[: len(beam)], mode="clip")
        job.weights, job.out, job.n_beams = doubles(ordered), doubles(out), len(beams)
        if job.starts:
            self.run(&job, kept_block, 4.0 * job.starts[job.target_tree.n_leaves] * job.n_beams)
        else:
            self.run(&job, fresh_block, 500.0 * job.target_tree.count)

    cdef int run(self, ShortJob* job, BlockFunction function, double work) except -1:
        job.tiles, job.failed = active_tiles(), False
        job.grid = job.tiles.grid[job.item_size == sizeof(float)]
        run_blocks(function, job, blocks_of(job.target_tree.n_leaves, LEAVES), work)
        if job.failed:
            raise MemoryError("no room to list the near sources, or they differ from their count")
        return 0
