# The p-norm of a pattern over many samples, and its gradient by the adjoint sum.
#
# F(s) is the sum of exp(2 pi j s . r) over the elements. Samples come in pairs, a middle plus and
# minus an offset, so both sums are matrix products of the middles' phasors and the offsets'. A
# middle's pairs are a line, and the part of a line within one strip of offsets is a cell.

import numpy as np

from libc.math cimport M_PI, exp, log
from libc.string cimport memcpy, memset

from ._arrays cimport aligned, doubles, packed, table
from ._simd cimport STRIP, Tiles, active_tiles, blocks_of, whole_strips
from ._threads cimport BlockFunction, run_blocks

cdef enum:
    CELLS = 128  # to a block, all in one strip
    ROWS = 64  # elements whose phasors fill 32 kB of L1 cache
    BRIDGE = 3  # idle pairs that cost less than starting a new run
    RUNS = STRIP // (BRIDGE + 2) + 1  # the most in a cell

# A sample whose term is under exp(-NEGLIGIBLE) of the largest is left out of the norm.
cdef double NEGLIGIBLE = 16
# In sines and cosines. Less work than this is not worth threads, or taking the GIL back.
cdef double LARGE_WORK = 4e5

cdef struct Run:
    int line, first, last

cdef struct Block:
    int strip, first_cell, last_cell

cdef struct Sums:
    const Tiles* tiles
    int count, rank, order
    Py_ssize_t n_lanes, n_lines, n_offsets, n_blocks
    double work, peak
    const double* middles  # rows of 2 s, since the tiles' phases are in half turns
    const double* offsets
    const double* offset_lanes
    const Run* cells
    const Block* blocks
    double* rows  # the elements
    double* lanes
    double* line_phasors  # (strips of elements, 2, lines, STRIP)
    double* line_weights  # the same as (lines, elements, 2)
    double* fields  # (cells, 4, STRIP): real and imaginary parts at middle + offset, then minus
    double* weights  # (cells, STRIP, rank, 4), of which each block uses the start
    Run* runs
    double* results  # for each block, its peak and then its share of the norm
    double* slopes  # (blocks, rank, elements)


cdef void turn_lines(void* shared, Py_ssize_t strip) noexcept nogil:
    cdef Sums* job = <Sums*> shared
    cdef double* cosines = job.line_phasors + 2 * strip * job.n_lines * STRIP
    cdef double* sines = cosines + job.n_lines * STRIP
    cdef Py_ssize_t line
    job.tiles.phasors(
        job.lanes + strip * STRIP, job.n_lanes, STRIP, job.middles, job.n_lines, cosines, sines
    )
    for line in range(job.n_lines):
        job.tiles.interleave(
            cosines + line * STRIP, sines + line * STRIP, STRIP,
            job.line_weights + 2 * (line * job.n_lanes + strip * STRIP),
        )


cdef inline double power_at(const double* field) noexcept nogil:
    return field[0] * field[0] + field[STRIP] * field[STRIP]


cdef void sum_fields(void* shared, Py_ssize_t number) noexcept nogil:
    cdef Sums* job = <Sums*> shared
    cdef Block block = job.blocks[number]
    cdef double[2 * ROWS * STRIP + 8] buffer
    cdef double* cosines = aligned(buffer)
    cdef double* sines = cosines + ROWS * STRIP
    cdef double* field
    cdef double a, b, c, d, upper = 0, lower = 0
    cdef Py_ssize_t tile, cell, n_rows, i

    memset(
        job.fields + block.first_cell * <Py_ssize_t> (4 * STRIP), 0,
        (block.last_cell - block.first_cell) * 4 * STRIP * sizeof(double),
    )
    for tile in range(blocks_of(job.count, ROWS)):
        n_rows = min(ROWS, job.count - tile * ROWS)
        job.tiles.phasors(
            job.offset_lanes + block.strip * STRIP, job.n_offsets, STRIP,
            job.rows + 3 * tile * ROWS, n_rows, cosines, sines,
        )
        for cell in range(block.first_cell, block.last_cell):
            job.tiles.add_rows(
                cosines, sines, n_rows,
                job.line_weights + 2 * (job.cells[cell].line * job.n_lanes + tile * ROWS),
                job.fields + cell * 4 * STRIP,
            )
    for cell in range(block.first_cell, block.last_cell):
        field = job.fields + cell * 4 * STRIP
        for i in range(STRIP):
            a, b, c, d = field[i], field[STRIP + i], field[2 * STRIP + i], field[3 * STRIP + i]
            field[i], field[STRIP + i] = a - d, b + c
            field[2 * STRIP + i], field[3 * STRIP + i] = a + d, b - c
        for i in range(job.cells[cell].first, job.cells[cell].last):
            upper = max(upper, power_at(field + i))
            lower = max(lower, power_at(field + 2 * STRIP + i))
    job.results[number] = max(upper, lower)


cdef inline double raised(double share, int order) noexcept nogil:
    """Give share^(order / 2 - 1), for an order that is a power of two."""
    cdef double product = 1
    while order > 2:
        product *= share
        share *= share
        order >>= 1
    return product


cdef Py_ssize_t weigh_samples(Sums* job, Py_ssize_t number, double* weights) noexcept nogil:
    """List a block's runs of pairs that count, with |F|^(p - 2) conj(F) s as `add_lines` takes it.

    Returns the number of runs. At a high order they hold only the tops of the lobes.
    """
    cdef Block block = job.blocks[number]
    cdef Run* runs = job.runs + block.first_cell * RUNS
    cdef double scale = 1 / job.peak, least = exp(-2 * NEGLIGIBLE / job.order), total = 0
    cdef double upper, lower, up, down, middle, offset, plus, minus
    cdef const double* field
    cdef Py_ssize_t apart = (block.last_cell - block.first_cell) * 4 * STRIP
    cdef Py_ssize_t n_runs = 0, cell, axis
    cdef int i, line, idle, end
    cdef double* own
    for cell in range(block.first_cell, block.last_cell):
        line, end = job.cells[cell].line, -STRIP
        for i in range(job.cells[cell].first, job.cells[cell].last):
            field = job.fields + cell * 4 * STRIP + i
            upper, lower = scale * power_at(field), scale * power_at(field + 2 * STRIP)
            if max(upper, lower) < least:
                continue
            idle = i - end
            if idle > BRIDGE:
                runs[n_runs].line, runs[n_runs].first = line, i
                n_runs += 1
            elif idle:
                for axis in range(job.rank):
                    memset(weights + axis * apart, 0, 4 * idle * sizeof(double))
                weights += 4 * idle
            end = runs[n_runs - 1].last = i + 1
            # The floor keeps the lesser of a pair from going subnormal, which is slow.
            up, down = raised(max(upper, least), job.order), raised(max(lower, least), job.order)
            total += up * upper + down * lower
            for axis in range(job.rank):
                middle = job.middles[3 * line + axis]
                offset = job.offsets[3 * (block.strip * STRIP + i) + axis]
                plus, minus = up * (middle + offset), down * (middle - offset)
                own = weights + axis * apart
                own[0] = plus * field[0] + minus * field[2 * STRIP]
                own[1] = -plus * field[STRIP] - minus * field[3 * STRIP]
                own[2] = plus * field[0] - minus * field[2 * STRIP]
                own[3] = -plus * field[STRIP] + minus * field[3 * STRIP]
            weights += 4
    job.results[number] = total
    return n_runs


cdef void sum_slopes(void* shared, Py_ssize_t number) noexcept nogil:
    cdef Sums* job = <Sums*> shared
    cdef Block block = job.blocks[number]
    cdef double* weights = job.weights + block.first_cell * <Py_ssize_t> (4 * STRIP * job.rank)
    cdef Py_ssize_t n_runs = weigh_samples(job, number, weights), strip, axis, used, r, i
    cdef Py_ssize_t apart = (block.last_cell - block.first_cell) * 4 * STRIP
    cdef double[(2 * STRIP + 4) * STRIP + 8] buffer
    cdef double* cosines = aligned(buffer)
    cdef double* sines = cosines + STRIP * STRIP
    cdef double* sums = sines + STRIP * STRIP
    cdef double* lines
    cdef double* slopes
    cdef Run run
    for strip in range(job.n_lanes // STRIP):
        if n_runs:
            job.tiles.phasors(
                job.lanes + strip * STRIP, job.n_lanes, STRIP,
                job.offsets + 3 * block.strip * STRIP, STRIP, cosines, sines,
            )
        lines = job.line_phasors + 2 * strip * job.n_lines * STRIP
        for axis in range(job.rank):
            memset(sums, 0, 4 * STRIP * sizeof(double))
            used = axis * apart
            for r in range(n_runs):
                run = job.runs[block.first_cell * RUNS + r]
                job.tiles.add_lines(
                    cosines + run.first * STRIP, sines + run.first * STRIP, run.last - run.first,
                    lines + run.line * STRIP, lines + (job.n_lines + run.line) * STRIP, 1,
                    weights + used, sums,
                )
                used += 4 * (run.last - run.first)
            slopes = job.slopes + (number * job.rank + axis) * job.n_lanes + strip * STRIP
            for i in range(STRIP):
                slopes[i] = sums[STRIP + i] + sums[2 * STRIP + i]


cdef int run_sums(BlockFunction function, Sums* job, Py_ssize_t n, double work) except -1 nogil:
    cdef Py_ssize_t block
    if work < LARGE_WORK:
        for block in range(n):
            function(job, block)
    else:
        with gil:
            run_blocks(function, job, n, work)
    return 0


cdef int find_fields(Sums* job, const double* positions) except -1 nogil:
    cdef Py_ssize_t n, axis
    for n in range(job.count):
        for axis in range(job.rank):
            job.rows[3 * n + axis] = positions[n * job.rank + axis]
            job.lanes[axis * job.n_lanes + n] = positions[n * job.rank + axis]
    run_sums(turn_lines, job, job.n_lanes // STRIP, job.n_lanes * job.n_lines)
    run_sums(sum_fields, job, job.n_blocks, job.work)
    job.peak = 1e-200
    for n in range(job.n_blocks):
        job.peak = max(job.peak, job.results[n])
    return 0


cdef double log_norm(Sums* job, const double* positions, double* gradient) except? -1 nogil:
    """Give ln(sum |F / N|^p) / p, and write its gradient."""
    cdef Py_ssize_t block, axis, n
    cdef double total = 1e-200
    cdef const double* slopes = job.slopes
    find_fields(job, positions)
    run_sums(sum_slopes, job, job.n_blocks, job.work)
    memset(gradient, 0, job.count * job.rank * sizeof(double))
    for block in range(job.n_blocks):
        total += job.results[block]
        for axis in range(job.rank):
            for n in range(job.count):
                gradient[n * job.rank + axis] += slopes[n]
            slopes += job.n_lanes
    cdef double scale = -M_PI / (total * job.peak)
    for n in range(job.count * job.rank):
        gradient[n] *= scale
    return log(job.peak) / 2 + log(total) / job.order - log(job.count)


cdef int checked_order(int order) except -1:
    if order < 2 or order & (order - 1):
        raise ValueError(f"order must be a power of two from 2, got {order}")
    return order


cdef cells_of(spans, Py_ssize_t n_strips):
    """Cut lines into cells, strip by strip, and give those and their blocks."""
    starts = STRIP * np.arange(n_strips)[:, None]
    firsts, lasts = np.maximum(spans[:, 0] - starts, 0), np.minimum(spans[:, 1] - starts, STRIP)
    strips, lines = np.nonzero(lasts > firsts)
    cells = np.stack([lines, firsts[strips, lines], lasts[strips, lines]], axis=1)
    heads = np.flatnonzero((np.arange(len(strips)) - np.searchsorted(strips, strips)) % CELLS == 0)
    blocks = np.stack([strips[heads], heads, np.append(heads[1:], len(strips))], axis=1)
    return cells.astype(np.intc), blocks.astype(np.intc)


cdef class Samples:
    """The pattern of `count` equal points at middles[l] +- offsets[k], for k in range(*spans[l]).

    Samples are differences of sines, and positions are in wavelengths. Both have one column or
    two. It holds its own work space, so it serves one thread at a time.
    """

    cdef Sums job
    cdef list kept
    cdef object middles, offsets

    def __cinit__(self, int count, middles, offsets, spans):
        cdef Sums* job = &self.job
        job.rank = 1 if np.shape(middles)[1:] == (1,) else 2
        self.middles = table(middles, cnp.NPY_FLOAT64, job.rank, "middles")
        self.offsets = table(offsets, cnp.NPY_FLOAT64, job.rank, "offsets")
        ranges = <object> table(spans, cnp.NPY_INTP, 2, "spans")
        if not (
            count > 0 and len(ranges) == len(self.middles) and (ranges[:, 1] > ranges[:, 0]).any()
            and 0 <= ranges.min() and ranges.max() <= len(offsets)
        ):
            raise ValueError("each middle needs a span within the offsets, and not all empty")
        job.tiles, job.count, job.n_lanes = active_tiles(), count, whole_strips(count)
        job.n_lines, job.n_offsets = len(ranges), whole_strips(len(offsets))
        cells, blocks = cells_of(ranges, job.n_offsets // STRIP)
        cdef Py_ssize_t n_cells = len(cells)
        job.n_blocks = len(blocks)
        job.work = STRIP * (n_cells * (count / 6.0 + 8) + job.n_blocks * <double> count)

        middle_rows, offset_rows = np.zeros((job.n_lines, 3)), np.zeros((job.n_offsets, 3))
        middle_rows[:, : job.rank] = 2 * self.middles
        offset_rows[: len(offsets), : job.rank] = 2 * self.offsets
        offset_lanes, runs = offset_rows.T.copy(), np.empty((n_cells * RUNS, 3), dtype=np.intc)
        self.kept = [middle_rows, offset_rows, offset_lanes, cells, blocks, runs]
        job.middles, job.offsets = doubles(middle_rows), doubles(offset_rows)
        job.offset_lanes = doubles(offset_lanes)
        job.cells, job.runs = <Run*> cnp.PyArray_DATA(cells), <Run*> cnp.PyArray_DATA(runs)
        job.blocks = <Block*> cnp.PyArray_DATA(blocks)
        job.rows, job.lanes = self.room(3 * count), self.room(3 * job.n_lanes)
        job.line_phasors = self.room(2 * job.n_lines * job.n_lanes)
        job.line_weights = self.room(2 * job.n_lines * job.n_lanes)
        job.fields = self.room(n_cells * 4 * STRIP)
        job.weights = self.room(n_cells * 4 * STRIP * job.rank)
        job.results = self.room(job.n_blocks)
        job.slopes = self.room(job.n_blocks * job.rank * job.n_lanes)

    cdef double* room(self, Py_ssize_t size) except NULL:
        space = np.zeros(size + 8)
        self.kept.append(space)
        return aligned(doubles(space))

    cdef cnp.ndarray checked(self, positions):
        cdef cnp.ndarray places = table(positions, cnp.NPY_FLOAT64, self.job.rank, "positions")
        if places.shape[0] != self.job.count:
            raise ValueError(f"expected {self.job.count} positions, got {places.shape[0]}")
        return places

    def log_norm(self, positions, int order):
        """Give ln(sum |F / N|^order) / order, and its gradient in the positions."""
        places = self.checked(positions)
        gradient = np.empty_like(places)
        self.job.order = checked_order(order)
        return log_norm(&self.job, doubles(places), doubles(gradient)), gradient

    def highest(self, positions, double share):
        """Give the samples whose power is at least this share of the greatest."""
        cdef Sums* job = &self.job
        places = self.checked(positions)
        find_fields(job, doubles(places))
        cdef Py_ssize_t number, cell, side, i
        cdef Block block
        found = []
        for number in range(job.n_blocks):
            block = job.blocks[number]
            for cell in range(block.first_cell, block.last_cell):
                for i in range(job.cells[cell].first, job.cells[cell].last):
                    for side in range(2):
                        if power_at(job.fields + (4 * cell + 2 * side) * STRIP + i) >= (
                            share * job.peak
                        ):
                            found += job.cells[cell].line, block.strip * STRIP + i, 1 - 2 * side
        lines, offsets, signs = np.array(found, dtype=np.intp).reshape(-1, 3).T
        return self.middles[lines] + signs[:, None] * self.offsets[offsets]
