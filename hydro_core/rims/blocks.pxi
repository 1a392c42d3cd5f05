# One block of the work: some tiles of lanes, against some rows. Either the points take the lanes
# and the sources the rows, or the other way round.

from cython cimport floating
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from ._arrays cimport aligned


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void*)

cdef enum Task:
    ENTRIES  # every pair's value
    OVER_ROWS  # a weighted sum for each lane
    OVER_LANES  # a weighted sum for each row
    BOTH_WAYS  # the first sums, times strengths, as the weights of the second

cdef struct Job:
    Task task
    const Precision* tiles
    const TilePlan* plan
    bint single, sources_in_lanes, out_of_memory
    const double* lane_records
    const double* row_records
    const char* shapes
    const Py_ssize_t* order
    const Py_ssize_t* starts
    Py_ssize_t lane_width, row_width, n_lanes, n_tiles, n_rows, n_beams
    Py_ssize_t tile_bytes, scratch_bytes, stack_rows
    # A segment is a block's share of what is summed. Those that run together have their own `out`.
    Py_ssize_t block_tiles, block_rows, blocks_in_segment, first_segment, segment_stride
    const double* weights
    const double* strengths
    double* out

cdef struct Tile:
    const Py_ssize_t* members
    Py_ssize_t count
    double* lanes
    double* sums
    char* stack
    char* scratch


cdef void gather_records(const Job* job, const Tile* tile) noexcept nogil:
    """Idle lanes repeat the last member."""
    cdef Py_ssize_t lane, i
    cdef const double* record
    for lane in range(PAIRS):
        record = job.lane_records + job.lane_width * tile.members[min(lane, tile.count - 1)]
        for i in range(job.lane_width):
            tile.lanes[i * PAIRS + lane] = record[i]


cdef void gather_weights(const Job* job, const Tile* tile) noexcept nogil:
    cdef Py_ssize_t beam, lane
    cdef const double* weights = job.weights
    cdef double* sums = tile.sums
    for beam in range(job.plan.n_waves * job.n_beams):
        for lane in range(tile.count):
            sums[lane] = weights[2 * tile.members[lane]]
            sums[PAIRS + lane] = weights[2 * tile.members[lane] + 1]
        weights += 2 * job.n_lanes
        sums += 2 * PAIRS


cdef void scatter_sums(const Job* job, const Tile* tile, double* out) noexcept nogil:
    cdef Py_ssize_t beam, lane
    cdef const double* sums = tile.sums
    for beam in range(job.plan.n_waves * job.n_beams):
        for lane in range(tile.count):
            # The next row is too far off for the processor to foresee.
            prefetch(out + 2 * (job.n_lanes + tile.members[lane]))
            out[2 * tile.members[lane]] += sums[lane]
            out[2 * tile.members[lane] + 1] += sums[PAIRS + lane]
        out += 2 * job.n_lanes
        sums += 2 * PAIRS


cdef void scale_sums(const Job* job, const Tile* tile) noexcept nogil:
    """Multiply the sums by the members' strengths, and clear the idle lanes."""
    cdef Py_ssize_t beam, lane
    cdef const double* strength
    cdef double* sums = tile.sums
    for beam in range(job.plan.n_waves * job.n_beams):
        for lane in range(tile.count):
            strength = job.strengths + 2 * (beam // job.n_beams * job.n_lanes + tile.members[lane])
            sums[lane], sums[PAIRS + lane] = (
                sums[lane] * strength[0] - sums[PAIRS + lane] * strength[1],
                sums[lane] * strength[1] + sums[PAIRS + lane] * strength[0],
            )
        for lane in range(tile.count, PAIRS):
            sums[lane] = sums[PAIRS + lane] = 0
        sums += 2 * PAIRS


cdef void scatter_entries(
    const Job* job, const Tile* tile, const floating* stack, Py_ssize_t first, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t f, lane, row, n_waves = job.plan.n_waves
    cdef const floating* value
    cdef double* out
    # The inner loop runs along the result's last axis, which is that of the sources.
    for f in range(n_waves if job.sources_in_lanes else 0):
        for row in range(count):
            value = stack + 2 * PAIRS * (f + row * n_waves)
            out = job.out + 2 * (f * job.n_rows + first + row) * job.n_lanes
            for lane in range(tile.count):
                out[2 * tile.members[lane]] = value[lane]
                out[2 * tile.members[lane] + 1] = value[PAIRS + lane]
    for f in range(0 if job.sources_in_lanes else n_waves):
        for lane in range(tile.count):
            value = stack + 2 * PAIRS * f + lane
            out = job.out + 2 * ((f * job.n_lanes + tile.members[lane]) * job.n_rows + first)
            for row in range(count):
                out[0], out[1] = value[0], value[PAIRS]
                value += 2 * PAIRS * n_waves
                out += 2


cdef void evaluate_rows(
    const Job* job, const Tile* tile, Py_ssize_t first, Py_ssize_t count, char* stack
) noexcept nogil:
    cdef TilePairs pairs = TilePairs(tile.lanes, tile.lanes, job.sources_in_lanes, POINT)
    cdef Py_ssize_t row
    for row in range(first, first + count):
        if job.sources_in_lanes:
            pairs.points = job.row_records + row * job.row_width
            pairs.shape = job.shapes[tile.members[0]]
        else:
            pairs.sources = job.row_records + row * job.row_width
            pairs.shape = job.shapes[row]
        job.tiles.evaluate(job.plan, &pairs, stack + (row - first) * job.tile_bytes, tile.scratch)


cdef void run_tile(
    const Job* job, const Tile* tile, Py_ssize_t first_row, Py_ssize_t end_row, double* out
) noexcept nogil:
    cdef Py_ssize_t row = first_row, count
    cdef int n_waves = job.plan.n_waves
    cdef char* stack = tile.stack
    gather_records(job, tile)
    memset(tile.sums, 0, n_waves * job.n_beams * 2 * PAIRS * sizeof(double))
    if job.task == OVER_LANES:
        gather_weights(job, tile)
    while row < end_row:
        count = min(job.stack_rows, end_row - row)
        if job.task == BOTH_WAYS:
            stack = tile.stack + row * job.tile_bytes
        evaluate_rows(job, tile, row, count, stack)
        if job.task == ENTRIES and job.single:
            scatter_entries(job, tile, <const float*> stack, row, count)
        elif job.task == ENTRIES:
            scatter_entries(job, tile, <const double*> stack, row, count)
        elif job.task == OVER_LANES:
            job.tiles.add_lanes(
                stack, count, n_waves, job.n_beams, tile.sums, out + 2 * row, job.n_rows
            )
        else:
            job.tiles.add_tiles(
                stack, count, n_waves, job.n_beams, job.weights + 2 * row, job.n_rows, tile.sums
            )
        row += count
    if job.task == OVER_ROWS:
        scatter_sums(job, tile, out)
    elif job.task == BOTH_WAYS:
        scale_sums(job, tile)
        row = 0
        while row < end_row:
            job.tiles.add_lanes(
                tile.stack + row * job.tile_bytes, min(job.stack_rows, end_row - row), n_waves,
                job.n_beams, tile.sums, out + 2 * row, job.n_rows,
            )
            row += job.stack_rows


cdef void run_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef Job* job = <Job*> shared
    cdef Py_ssize_t slot = block // job.blocks_in_segment, index
    cdef Py_ssize_t of_tiles = block % job.blocks_in_segment, of_rows = job.first_segment + slot
    if job.task == OVER_LANES or job.task == BOTH_WAYS:
        of_tiles, of_rows = of_rows, of_tiles
    cdef Py_ssize_t n_sums = job.plan.n_waves * job.n_beams * 2 * PAIRS
    cdef Py_ssize_t n_stacked = job.n_rows if job.task == BOTH_WAYS else job.stack_rows
    cdef double* memory = <double*> malloc(
        (8 + PISTON_NUMBERS * PAIRS + n_sums) * sizeof(double)
        + job.scratch_bytes + n_stacked * job.tile_bytes
    )
    if memory == NULL:
        job.out_of_memory = True
        return
    cdef Tile tile
    tile.lanes = aligned(memory)
    tile.sums = tile.lanes + PISTON_NUMBERS * PAIRS
    tile.scratch = <char*> (tile.sums + n_sums)
    tile.stack = tile.scratch + job.scratch_bytes
    for index in range(
        of_tiles * job.block_tiles, min((of_tiles + 1) * job.block_tiles, job.n_tiles)
    ):
        tile.members = job.order + job.starts[index]
        tile.count = job.starts[index + 1] - job.starts[index]
        run_tile(
            job, &tile, of_rows * job.block_rows, min((of_rows + 1) * job.block_rows, job.n_rows),
            job.out + slot * job.segment_stride,
        )
    free(memory)
