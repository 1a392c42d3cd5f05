# Convolves lines of weights with rows of one source's field, for rows of evenly spaced points.

from cython cimport floating


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void*)

cdef struct ConvolutionJob:
    const FitSums* sums_of
    const double* table
    const double* weights
    const double* scales
    const Py_ssize_t* table_rows
    const int* columns
    const int* starts
    const Py_ssize_t* line_ends
    const Py_ssize_t* row_ends
    const Py_ssize_t* members
    const Py_ssize_t* lanes
    double* out
    Py_ssize_t n_table_rows, n_columns, width, n_rows, n_lines, n_lanes
    Py_ssize_t n_sets, n_sources, n_points
    bint is_single, out_of_memory


cdef inline void unfold(
    const double* values, const int* columns, Py_ssize_t width, floating* row
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(width):
        row[j], row[width + j] = values[2 * columns[j]], values[2 * columns[j] + 1]


cdef void convolution_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef ConvolutionJob* job = <ConvolutionJob*> shared
    cdef Py_ssize_t n_parts = blocks_of(job.n_sets, MOST_SETS), row = block % job.n_rows
    cdef Py_ssize_t frequency = block // job.n_rows // n_parts
    cdef Py_ssize_t first = block // job.n_rows % n_parts * MOST_SETS
    cdef Py_ssize_t n_sets = min(job.n_sets - first, MOST_SETS), n_sums = 2 * job.n_lanes
    cdef Py_ssize_t width = job.width, line, start, i, j, member
    cdef double* memory = <double*> malloc((n_sums * n_sets + 2 * width + 8) * 8)
    if memory == NULL:
        job.out_of_memory = True
        return
    cdef double* sums = aligned(memory)
    cdef double* unfolded = sums + n_sums * n_sets
    cdef const double* values
    cdef double* out
    cdef double scale
    memset(sums, 0, n_sums * n_sets * 8)
    first += frequency * job.n_sets

    for line in range(job.n_lines):
        i = frequency * job.n_table_rows + job.table_rows[row * job.n_lines + line]
        values, start = job.table + 2 * job.n_columns * i, job.line_ends[line]
        if job.is_single:
            unfold(values, job.columns, width, <float*> unfolded)
        else:
            unfold(values, job.columns, width, unfolded)
        # A band's table is far larger than the caches, and its rows are mostly read in turn.
        if job.n_lines == 1:
            for j in range(0, 2 * job.n_columns, 8):
                prefetch(values + 2 * job.n_columns + j)
        for i in range(n_sets):
            job.sums_of.weigh_rows(
                unfolded, width, job.starts + start,
                job.weights + 2 * ((first + i) * job.n_sources + start),
                job.line_ends[line + 1] - start, job.n_lanes, sums + n_sums * i,
            )

    for i in range(n_sets):
        out, values = job.out + 2 * (first + i) * job.n_points, sums + n_sums * i
        scale = job.scales[first + i]
        for j in range(job.row_ends[row], job.row_ends[row + 1]):
            member = job.members[j]
            out[2 * member] = scale * values[job.lanes[j]]
            out[2 * member + 1] = scale * values[job.n_lanes + job.lanes[j]]
    free(memory)


def convolve_rows(
    values, table_rows, columns, lines, rows, Py_ssize_t n_lanes, weights, out, bint is_single=False
):
    """Write sums over sources that stand in lines, at points that stand in rows, to out (F, B, M).

    `values` is a table (F, *, *). Between row r and line l it is unfolded to
    values[:, table_rows[r, l], columns], and source n adds weights[:, :, n] times that, from
    starts[n] on, to the row's lanes.

    `lines` is (starts, ends): line l has the sources from ends[l] up to ends[l + 1]. `rows` is
    (members, lanes, ends), and lists each row's points and their lanes in the same way. A line's
    sum may be taken in single precision, if the table's values fit that.
    """
    cdef cnp.ndarray numbers = packed(values, cnp.NPY_COMPLEX128)
    cdef cnp.ndarray sets = packed(weights, cnp.NPY_COMPLEX128)
    if numbers.ndim != 3 or sets.ndim != 3 or numbers.shape[0] != sets.shape[0]:
        raise ValueError("values and weights must have three axes, and the same first")
    cdef Py_ssize_t strip = PATCH if is_single else STRIP
    if n_lanes < 1 or n_lanes % strip:
        raise ValueError(f"n_lanes must be a multiple of {strip}")
    cdef cnp.ndarray scales = np.ones((sets.shape[0], sets.shape[1], 1))
    if is_single:
        parts = sets.view(float)
        scales = np.abs(parts).max(axis=2, keepdims=True, initial=1e-300)
        sets = (parts / scales).view(complex)
    cdef ConvolutionJob job
    job.out = output(out, (sets.shape[0], sets.shape[1]))
    job.n_sets, job.n_sources, job.n_points = sets.shape[1], sets.shape[2], out.shape[2]
    job.n_table_rows, job.n_columns, job.n_lanes = numbers.shape[1], numbers.shape[2], n_lanes
    cdef cnp.ndarray picks = indices(table_rows, job.n_table_rows, "table_rows")
    cdef cnp.ndarray folds = indices(columns, job.n_columns, "columns", cnp.NPY_INT)
    job.width, job.n_rows, job.n_lines = len(folds), len(rows[2]) - 1, len(lines[1]) - 1
    cdef cnp.ndarray starts = indices(lines[0], job.width - n_lanes + 1, "starts", cnp.NPY_INT)
    cdef cnp.ndarray line_ends = indices(lines[1], min(len(starts), job.n_sources) + 1, "ends")
    cdef cnp.ndarray members = indices(rows[0], job.n_points, "members")
    cdef cnp.ndarray lanes = indices(rows[1], n_lanes, "lanes")
    cdef cnp.ndarray row_ends = indices(rows[2], min(len(members), len(lanes)) + 1, "ends")
    if (<object> picks).shape != (job.n_rows, job.n_lines):
        raise ValueError(f"table_rows must have shape {(job.n_rows, job.n_lines)}")
    job.is_single, job.sums_of = is_single, fit_tiles().sums[is_single]
    job.table, job.weights, job.scales = doubles(numbers), doubles(sets), doubles(scales)
    job.table_rows, job.columns = <Py_ssize_t*> picks.data, <int*> folds.data
    job.starts, job.line_ends = <int*> starts.data, <Py_ssize_t*> line_ends.data
    job.members, job.lanes = <Py_ssize_t*> members.data, <Py_ssize_t*> lanes.data
    job.row_ends, job.out_of_memory = <Py_ssize_t*> row_ends.data, False
    run_blocks(
        convolution_block, &job, sets.shape[0] * job.n_rows * blocks_of(job.n_sets, MOST_SETS),
        0.2 * (<object> sets).size * job.n_rows * n_lanes,
    )
    if job.out_of_memory:
        raise MemoryError()
