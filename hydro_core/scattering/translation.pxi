# Translation in any direction: a turn, a coaxial translation, and the turn back.
#
# For order L the three steps cost L³ where their product has L⁴ entries. So low orders form the
# product, for one large multiplication, and high ones are applied step by step and never stored.

from scipy.linalg.cython_blas cimport dgemm

from ._threads cimport run_blas_blocks

from ._blas_threads import single_threaded_blas

cdef struct Pair:
    Py_ssize_t target, source, target_order, source_order
    Py_ssize_t target_done, source_done  # orders whose entries are left out

cdef struct TranslationJob:
    SiteTable targets, sources
    bint regular, short_of_memory
    double* outputs
    # For `translate` alone.
    const double* inputs
    const Pair* pairs
    const Py_ssize_t* first_pairs
    int n_beams

cdef struct Translation:
    Rotation turn
    Coaxial axis
    double* spare


cdef TranslationJob translation_job(Sites targets, Sites sources, bint regular, outputs):
    return TranslationJob(
        targets.table, sources.table, regular, False, doubles(outputs), NULL, NULL, NULL, 0
    )


cdef double* allocate(
    TranslationJob* job, Translation* work, int targets, int sources, Py_ssize_t spare
) noexcept nogil:
    """Make room for orders up to these, which the caller frees."""
    cdef Py_ssize_t turn = rotation_room(max(targets, sources))
    cdef Py_ssize_t axis = coaxial_room(targets, sources)
    cdef double* room = <double*> calloc(turn + axis + spare, sizeof(double))
    if room == NULL:
        job.short_of_memory = True
    else:
        place_rotation(&work.turn, room, max(targets, sources))
        place_coaxial(&work.axis, room + turn, targets, sources)
        work.spare = room + turn + axis
    return room


cdef bint prepare(const TranslationJob* job, Translation* work, const Pair* pair) noexcept nogil:
    """Say whether there is anything to translate: a site does not hear its own outgoing waves."""
    cdef double[3] unit
    cdef double distance = offset(
        job.targets.centres + 3 * pair.target, job.sources.centres + 3 * pair.source, unit
    )
    if min(pair.target_order, pair.source_order) < 0 or not (distance or job.regular):
        return False
    scale_coaxial(
        &work.axis, distance, pair.target_order, pair.source_order,
        job.targets.steps + pair.target * job.targets.width,
        job.sources.steps + pair.source * job.sources.width, job.regular,
    )
    fill_coaxial(&work.axis)
    find_rotation(&work.turn, unit, max(pair.target_order, pair.source_order), work.axis.low)
    return True


cdef void add_azimuthal_order(
    const Translation* work, int m, double* block, Py_ssize_t stride
) noexcept nogil:
    cdef const Coaxial* axis = &work.axis
    cdef int least = m if m > 0 else -m, v, n, i, wave
    cdef int end = 2 * (axis.source_order + 1) * (axis.source_order + 1)
    cdef double* turned = work.spare
    cdef double* row
    cdef const double* shares
    cdef double[2] entry
    cdef double share
    for v in range(least, axis.target_order + 1):
        for n in range(least, axis.source_order + 1):
            coaxial_entry(axis, least, v, n, entry)
            shares, row = turned_row(&work.turn, n, m), turned + 2 * n * n
            for i in range(2 * n + 1):
                row[2 * i], row[2 * i + 1] = entry[0] * shares[i], entry[1] * shares[i]
        shares = turned_row(&work.turn, v, m)
        for wave in range(2 * v + 1):
            row, share = block + (v * v + wave) * stride, shares[wave]
            for i in range(2 * least * least, end):
                row[i] += share * turned[i]


cdef void matrix_block(void* shared, Py_ssize_t target) noexcept nogil:
    cdef TranslationJob* job = <TranslationJob*> shared
    cdef Translation work
    cdef Pair pair = Pair(target, 0, job.targets.orders[target], 0, -1, -1)
    cdef int highest = job.sources.highest, m
    cdef double* room = allocate(
        job, &work, max(pair.target_order, 0), highest, 2 * (highest + 1) * (highest + 1)
    )
    cdef Py_ssize_t stride = 2 * job.sources.n_waves, source
    cdef double* block
    for source in range(job.sources.count if room != NULL else 0):
        pair.source, pair.source_order = source, job.sources.orders[source]
        if prepare(job, &work, &pair):
            block = job.outputs + job.targets.starts[target] * stride
            block += 2 * job.sources.starts[source]
            add_azimuthal_order(&work, 0, block, stride)
            for m in range(1, work.axis.low + 1):
                add_azimuthal_order(&work, m, block, stride)
                add_azimuthal_order(&work, -m, block, stride)
    free(room)


def translation_matrix(Sites targets not None, Sites sources not None, bint regular=False):
    """Return the share of each target's j_n Y_nm in each source's wave, both in their scales.

    With `regular` the sources' waves are j_n Y_nm too, which gives the real part.
    """
    matrix = np.zeros((targets.table.n_waves, sources.table.n_waves), dtype=np.complex128)
    cdef TranslationJob job = translation_job(targets, sources, regular, matrix)
    run_blocks(matrix_block, &job, job.targets.count, 10.0 * matrix.size)
    if job.short_of_memory:
        raise MemoryError("no room for a translation's tables")
    return matrix


cdef inline void multiply(
    char* sense, int length, int n_out, int n_in, const double* inputs, int in_stride,
    const double* matrix, int matrix_stride, double kept, double* outputs, int out_stride,
) noexcept nogil:
    """Combine rows of this length by a matrix (out, in), or with the sense "T" (in, out)."""
    cdef double one = 1
    dgemm(
        "N", sense, &length, &n_out, &n_in, &one, <double*> inputs, &in_stride, <double*> matrix,
        &matrix_stride, &kept, outputs, &out_stride,
    )


cdef void translate_pair(TranslationJob* job, Translation* work, const Pair* pair) noexcept nogil:
    """A wave's row holds its real parts for all beams and then its imaginary ones."""
    cdef int beams = job.n_beams, row = 2 * beams, low = work.axis.low, n, v, m, side, wide
    cdef int n_in = pair.source_order + 1, n_out = pair.target_order + 1
    # The turned amplitudes have the axes (m + low, degree, row).
    cdef double* sent = work.spare
    cdef double* heard = sent + <Py_ssize_t> (2 * low + 1) * n_in * row
    cdef double* matrix = heard + <Py_ssize_t> (2 * low + 1) * n_out * row
    cdef const double* inputs = job.inputs + job.sources.starts[pair.source] * row
    cdef double* outputs = job.outputs + job.targets.starts[pair.target] * row
    cdef double* cell
    for n in range(n_in):
        m = min(n, low)
        multiply(
            "N", row, 2 * m + 1, 2 * n + 1, inputs + <Py_ssize_t> n * n * row, row,
            turned_row(&work.turn, n, -m), 2 * n + 1, 0,
            sent + <Py_ssize_t> ((low - m) * n_in + n) * row, n_in * row,
        )
    for m in range(low + 1):
        wide = 2 * (n_in - m)
        for v in range(m, n_out):
            for n in range(m, n_in):
                cell = matrix + 2 * (v - m) * wide + 2 * (n - m)
                coaxial_entry(&work.axis, m, v, n, cell)
                if v <= pair.target_done and n <= pair.source_done:
                    cell[0] = cell[1] = 0
                cell[wide], cell[wide + 1], cell[1] = cell[1], cell[0], -cell[1]
        for n in range(2 if m else 1):
            side = low - m if n else low + m
            multiply(
                "N", beams, 2 * (n_out - m), wide, sent + <Py_ssize_t> (side * n_in + m) * row,
                beams, matrix, wide, 0, heard + <Py_ssize_t> (side * n_out + m) * row, beams,
            )
    for v in range(n_out):
        m = min(v, low)
        multiply(
            "T", row, 2 * v + 1, 2 * m + 1, heard + <Py_ssize_t> ((low - m) * n_out + v) * row,
            n_out * row, turned_row(&work.turn, v, -m), 2 * v + 1, 1,
            outputs + <Py_ssize_t> v * v * row, row,
        )


cdef void translate_block(void* shared, Py_ssize_t target) noexcept nogil:
    cdef TranslationJob* job = <TranslationJob*> shared
    cdef Py_ssize_t first = job.first_pairs[target], end = job.first_pairs[target + 1], i
    cdef Py_ssize_t targets = 0, sources = 0
    cdef Translation work
    for i in range(first, end):
        targets = max(targets, job.pairs[i].target_order)
        sources = max(sources, job.pairs[i].source_order)
    cdef Py_ssize_t rows = (2 * min(targets, sources) + 1) * (targets + sources + 2)
    cdef double* room = allocate(
        job, &work, targets, sources, 2 * rows * job.n_beams + 4 * (targets + 1) * (sources + 1)
    )
    for i in range(first, end if room != NULL else first):
        if prepare(job, &work, job.pairs + i):
            translate_pair(job, &work, job.pairs + i)
    free(room)


def translate(
    Sites targets not None, Sites sources not None, pairs, amplitudes, bint regular=False
):
    """Multiply amplitudes (B, sources' waves) by some blocks of `translation_matrix`.

    A row of `pairs` holds a target, a source, the orders of each to which their block extends, and
    those of its corner that is left out. The rows are sorted by target.
    """
    cdef cnp.ndarray listed = table(pairs, cnp.NPY_INTP, 6, "pairs")
    given = table(amplitudes, cnp.NPY_COMPLEX128, sources.table.n_waves, "amplitudes")
    for column, sites in enumerate((targets, sources)):
        orders, indices = (<Sites> sites).arrays[1], listed[:, column]
        if np.any(indices < 0) or np.any(listed[:, column + 2] > orders[indices]):
            raise ValueError("pairs must name sites, and orders that those have")
    if np.any(np.diff(listed[:, 0]) < 0) or not 0 < len(given) <= 2**19:
        raise ValueError("pairs must be sorted by target, and the beams be from 1 to 2**19")
    cdef cnp.ndarray firsts = np.searchsorted(listed[:, 0], np.arange(targets.table.count + 1))
    inputs = np.empty((sources.table.n_waves, 2, len(given)))
    inputs[:, 0], inputs[:, 1] = given.real.T, given.imag.T
    outputs = np.zeros((targets.table.n_waves, 2, len(given)))
    cdef TranslationJob job = translation_job(targets, sources, regular, outputs)
    job.inputs, job.n_beams = doubles(inputs), len(given)
    job.pairs, job.first_pairs = <Pair*> listed.data, <Py_ssize_t*> firsts.data
    work = float(((listed[:, 2] + 2) ** 3).sum()) * (10 + len(given))
    with single_threaded_blas():
        run_blas_blocks(translate_block, &job, job.targets.count, work)
    if job.short_of_memory:
        raise MemoryError("no room for a translation's tables")
    heard = np.empty((len(given), targets.table.n_waves), dtype=np.complex128)
    heard.real, heard.imag = outputs[:, 0].T, outputs[:, 1].T
    return heard


cdef struct NeedJob:
    TranslationJob translation
    const double* first
    const double* second
    short* orders


cdef void need_block(void* shared, Py_ssize_t target) noexcept nogil:
    cdef NeedJob* job = <NeedJob*> shared
    cdef const SiteTable* targets = &job.translation.targets
    cdef const SiteTable* sources = &job.translation.sources
    cdef int order = targets.orders[target], v, n, count
    cdef Py_ssize_t width = targets.width, source, own = target * width, other
    cdef double* room = <double*> calloc(coaxial_room(order, sources.highest), sizeof(double))
    if room == NULL:
        job.translation.short_of_memory = True
        return
    cdef Coaxial axis
    cdef double[3] unit
    cdef double distance, size
    place_coaxial(&axis, room, order, sources.highest)
    for source in range(sources.count):
        distance = offset(targets.centres + 3 * target, sources.centres + 3 * source, unit)
        if distance == 0:
            continue
        other, count = source * width, sources.orders[source] + 1
        scale_coaxial(
            &axis, distance, order, count - 1, targets.steps + own, sources.steps + other, False
        )
        for v in range(order, -1, -1):
            size = 0
            for n in range(count):
                size += axis.scales[v * count + n] * ROOTS[2 * n + 1] * (
                    job.first[own + v] * job.second[other + n]
                    + job.second[own + v] * job.first[other + n]
                )
            if size * ROOTS[2 * v + 1] > 1:
                job.orders[target * sources.count + source] = v
                break
    free(room)


def needed_orders(Sites targets not None, Sites sources not None, first, second):
    """Return the highest degree of each target that matters between it and each source, or -1.

    The sources are the targets or their images. A degree matters if its entries, weighted by
    `first` at one end and `second` at the other, may add up to 1. Both are shaped like the steps.
    """
    cdef const SiteTable* own = &targets.table
    cdef cnp.ndarray one = table(first, cnp.NPY_FLOAT64, own.width, "first")
    cdef cnp.ndarray other = table(second, cnp.NPY_FLOAT64, sources.table.width, "second")
    if not len(one) == len(other) == own.count == sources.table.count or one.size != other.size:
        raise ValueError("the sites and their weights must be alike in shape")
    if min(targets.arrays[1].min(initial=0), sources.arrays[1].min(initial=0)) < 0:
        raise ValueError("every site must have waves")
    cdef cnp.ndarray orders = np.full((own.count, own.count), -1, dtype=np.int16)
    cdef NeedJob job = NeedJob(
        translation_job(targets, sources, False, orders), doubles(one), doubles(other),
        <short*> orders.data,
    )
    run_blocks(need_block, &job, own.count, 40.0 * orders.size + 2.0 * own.n_waves * own.count)
    if job.translation.short_of_memory:
        raise MemoryError("no room for a translation's tables")
    return orders
