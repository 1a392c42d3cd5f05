# A band-limited field between its samples, which lie on every other node of a grid.

from libc.math cimport fabs
from libc.string cimport memcpy

cdef enum:
    TAPS = 20
    MARGIN = TAPS // 2 + 2  # samples past each end
    PHASES = 1536  # rows of the kernel's table between two samples
    RUN = 16  # numbers to a turn of the innermost loops

# The error for a field at the edge of the band, as a share of its largest sample.
cdef double KERNEL_ERROR = 2e-7


cdef object kernel_table():
    """A sinc in a window whose transition spans the upper half of the samples' band."""
    offsets = np.arange(PHASES + 2)[:, None] / PHASES - np.arange(1 - TAPS // 2, 1 + TAPS // 2)
    heights = np.sqrt(np.maximum(1 - (2 * offsets / TAPS) ** 2, 0))
    return np.sinc(offsets) * np.exp(np.pi * TAPS / 4 * (heights - 1))


cdef object kernel_rows = kernel_table()
cdef const double* KERNEL = doubles(kernel_rows)

cdef struct Interpolant:
    const Grid* grid
    Py_ssize_t[2] margins, shape  # the shape includes the margins
    double* samples
    double* between  # room for two rows


cdef Py_ssize_t shape_interpolant(Interpolant* field, const Grid* grid) noexcept nogil:
    """Give the number of doubles that its `samples` and `between` take together."""
    cdef int axis
    field.grid = grid
    for axis in range(2):
        field.margins[axis] = MARGIN if grid.along[axis].n_cells else 0
        field.shape[axis] = nodes_on(&grid.along[axis], 2) + 2 * field.margins[axis]
    return 2 * (field.shape[0] + 2) * field.shape[1] + 4 * RUN


cdef void load_samples(Interpolant* field, const double* samples) noexcept nogil:
    """Copy complex samples, and continue them past the ends."""
    cdef Py_ssize_t n_columns = field.shape[1] - 2 * field.margins[1], row, column, source, count
    cdef double[2] place
    for row in range(field.shape[0]):
        column = 0
        while column < field.shape[1]:
            place[0], place[1] = 2 * (row - field.margins[0]), 2 * (column - field.margins[1])
            fold(field.grid, place)
            source, count = <Py_ssize_t> place[1] // 2, 1
            if field.grid.along[1].ends == WRAPS or column == field.margins[1]:
                count = min(n_columns - source, field.shape[1] - column)
            source += <Py_ssize_t> place[0] // 2 * n_columns
            memcpy(
                field.samples + 2 * (row * field.shape[1] + column), samples + 2 * source,
                2 * count * sizeof(double),
            )
            column += count


cdef inline void halfway(
    const double* values, Py_ssize_t stride, Py_ssize_t count, double* out
) noexcept nogil:
    """Interpolate halfway to the values `stride` further on, in whole runs."""
    cdef const double* taps = KERNEL + PHASES // 2 * TAPS + TAPS // 2
    cdef double[RUN] sums
    cdef Py_ssize_t run, start, tap, i
    for run in range((count + RUN - 1) // RUN):
        start = run * RUN
        for i in range(RUN):
            sums[i] = 0
        for tap in range(TAPS // 2):
            for i in range(RUN):
                sums[i] += taps[tap] * (
                    values[start + i - tap * stride] + values[start + i + (tap + 1) * stride]
                )
        memcpy(out + start, sums, RUN * sizeof(double))


cdef inline double power_of(const double* value) noexcept nogil:
    return value[0] * value[0] + value[1] * value[1]


cdef void fill_nodes(const Interpolant* field, double* powers) noexcept nogil:
    """Write |F|² at every node."""
    cdef Py_ssize_t width = 2 * field.shape[1], n_columns = field.grid.along[1].n_nodes, row, i
    cdef double* middles = field.between + width + RUN
    cdef const double* line
    for row in range(field.grid.along[0].n_nodes):
        line = field.samples + (row // 2 + field.margins[0]) * width
        if row % 2:
            halfway(line, width, width, field.between)
            line = field.between
        line += 2 * field.margins[1]
        halfway(line, 2, n_columns // 2 * 2, middles)
        for i in range(n_columns // 2):
            powers[2 * i], powers[2 * i + 1] = power_of(line + 2 * i), power_of(middles + 2 * i)
        if n_columns % 2:
            powers[n_columns - 1] = power_of(line + n_columns - 1)
        powers += n_columns


cdef inline Py_ssize_t kernel_at(double place, double* taps) noexcept nogil:
    """Write the taps for a place, and give the index of the first one's sample among the padded."""
    cdef double whole = floor(place / 2), phase = (place / 2 - whole) * PHASES
    cdef const double* row = KERNEL + <Py_ssize_t> phase * TAPS
    cdef int tap
    phase -= <Py_ssize_t> phase
    for tap in range(TAPS):
        taps[tap] = row[tap] + phase * (row[TAPS + tap] - row[tap])
    return <Py_ssize_t> whole + MARGIN + 1 - TAPS // 2


cdef inline void weigh(const double* taps, const double* values, double* out) noexcept nogil:
    cdef double real = 0, imag = 0
    cdef int tap
    for tap in range(TAPS):
        real += taps[tap] * values[2 * tap]
        imag += taps[tap] * values[2 * tap + 1]
    out[0], out[1] = real, imag


cdef void interpolate(
    const Interpolant* field, double x, double y, double step, int reach, double* out
) noexcept nogil:
    """Write the complex field at the places (x, y + i step), for i from -reach to reach."""
    cdef double[2] place = [x, y]
    cdef double[TAPS] taps
    cdef double[2 * (TAPS + 1)] strip
    cdef const Axis* azimuth = &field.grid.along[1]
    cdef const double* line
    cdef Py_ssize_t first, i, tap, width = 2 * field.shape[1]
    if reach and not (field.margins[1] and fabs(step) * reach < 0.9):
        for i in range(2 * reach + 1):
            interpolate(field, x, y + (i - reach) * step, 0, 0, out + 2 * i)
        return
    fold(field.grid, place)
    if not field.margins[1]:
        weigh(taps, field.samples + 2 * kernel_at(place[0], taps), out)
        return
    if azimuth.ends == REFLECTS and <Py_ssize_t> floor(y / azimuth.n_cells) % 2 and y != place[1]:
        step = -step
    first = <Py_ssize_t> floor((place[1] - 0.95) / 2) + MARGIN + 1 - TAPS // 2
    line = field.samples + 2 * first
    if field.margins[0]:
        line += kernel_at(place[0], taps) * width
        for i in range(2 * (TAPS + 1)):
            strip[i] = 0
        for tap in range(0, TAPS, 4):
            for i in range(2 * (TAPS + 1)):
                strip[i] += (
                    taps[tap] * line[i] + taps[tap + 1] * line[width + i]
                    + taps[tap + 2] * line[2 * width + i] + taps[tap + 3] * line[3 * width + i]
                )
            line += 4 * width
        line = strip
    for i in range(2 * reach + 1):
        tap = kernel_at(place[1] + (i - reach) * step, taps) - first
        weigh(taps, line + 2 * tap, out + 2 * i)
