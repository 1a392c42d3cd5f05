# Galerkin matrices of Burton and Miller's equation. Each pair of panels is visited once, for all
# modes. The functions are those of each panel alone; `solve_modes` joins their hats.

cdef enum:
    APART = 0
    IMAGE = 1  # the inner panel is mirrored
    ADJACENT = 2  # the triangle in which the inner place is the nearer to the joint
    SAME = 3  # the triangle in which the inner place is the nearer to the given end

cdef enum:
    OUTER = 18  # rows that are summed at a time

# Each node pair's kernels: those that meet the inner function's value, then its derivative.
cdef enum:
    BY_INNER_NORMAL = 0
    BY_OUTER_NORMAL = 1
    HYPERSINGULAR = 2
    SINGLE = 3
    N_LAYERS = 4
    OUTER_CURL = 4
    INNER_CURL = 5
    BOTH_CURLS = 6
    N_KERNELS = 7

ctypedef struct Part:
    Py_ssize_t kind, outer, inner, n_outer, n_inner, outer_end, inner_end

cdef struct MatrixJob:
    Setting* setting
    const Part* parts
    const Py_ssize_t* firsts  # of each block's parts
    const double complex* pressures
    const double complex* slopes
    const Py_ssize_t* load_starts  # or -1
    const Py_ssize_t* needs_single
    const double* orders
    double complex* matrices
    double complex* singles
    double complex* adjoints
    double complex coupling
    double mirror_height, mirror_sign
    Py_ssize_t n_loads

cdef struct Outer:
    double inset  # from the end that the rule starts at
    double u, weight
    Pair place, slope


cdef Outer outer_node(const MatrixJob* job, const Part* part, int i) noexcept nogil:
    cdef const double* nodes = gauss_nodes(job.setting, part.n_outer)
    cdef const Curve* curve = job.setting.curves + part.outer
    cdef Outer x
    x.inset, x.weight = nodes[i], nodes[GAUSS + i]
    if part.kind >= ADJACENT:
        x.inset, x.weight = x.inset * x.inset, 2 * x.inset * x.weight
    x.u = 1 - x.inset if part.outer_end else x.inset
    x.place, x.slope = place_at(curve, x.u), slope_at(curve, x.u)
    return x


cdef void fill_row(
    const MatrixJob* job, const Part* part, const Curve* curve, const Outer* x, int first, Row* row
) noexcept nogil:
    cdef const double* nodes = gauss_nodes(job.setting, part.n_inner) + first
    cdef int degree = size_of(job.setting, part.inner) - 1, i
    cdef double inwards = 1 - 2 * part.inner_end, v, u, weight, step
    cdef Pair gap, from_joint
    if part.kind == ADJACENT:
        from_joint = chord(
            job.setting.curves + part.outer, part.outer_end, x.inset * (1 - 2 * part.outer_end)
        )
    for i in range(row.count):
        v, weight = nodes[i], nodes[GAUSS + i]
        if part.kind == SAME:
            step, weight = -inwards * x.inset * (v * v) * (v * v), 4 * x.inset * v * v * v * weight
            u, gap = x.u + step, chord(curve, x.u, step)
        elif part.kind == ADJACENT:
            step, weight = inwards * x.inset * v, x.inset * weight
            u = part.inner_end + step
            gap = difference(chord(curve, part.inner_end, step), from_joint)
        else:
            u, gap = v, difference(place_at(curve, v), x.place)
        set_ring(row, i, curve, degree, u, weight, gap, fabs(x.place.r + gap.r))


cdef inline void move_row(Row* row, const Pair* places, Pair origin) noexcept nogil:
    cdef int i
    for i in range(row.count):
        row.gaps[i] = difference(places[i], origin)


cdef inline void combine(
    int count, const double* orders, const double* c, Lane g, Lane h, Lane e, Lane by_inner,
    Lane by_outer, Lane hypersingular, Lane single, Lane outer_curl, Lane inner_curl, Lane curls,
) noexcept nogil:
    cdef double c0 = c[0], c1 = c[1], c2 = c[2], c3 = c[3], c4 = c[4], c5 = c[5], c6 = c[6]
    cdef double c7 = c[7], c8 = c[8], c9 = c[9], c10 = c[10], c11 = c[11], mean, twist, square
    cdef int m
    for m in range(count):
        mean, twist = (g[m] + g[m + 2]) / 2, orders[m] * (g[m] - g[m + 2]) / 2
        square = orders[m] * orders[m]
        by_inner[m] = c0 * h[m + 1] + c1 * e[m + 1]
        by_outer[m] = c2 * h[m + 1] + c3 * e[m + 1]
        hypersingular[m] = (square * c4 - c5) * mean + (square * c6 - c7) * g[m + 1]
        single[m] = c8 * g[m + 1]
        outer_curl[m], inner_curl[m], curls[m] = c9 * twist, c10 * twist, c11 * mean


cdef void fill_kernels(
    const MatrixJob* job, const Outer* x, const Row* row, int count, double* spectra, double* out
) noexcept nogil:
    """Write (ring, kernel, part, mode), with the measure r ds r' ds' per unit of both places."""
    cdef Pair a = x.slope, b, gap
    cdef double r = x.place.r, speed = sqrt(dot(a, a)), k = job.setting.k, both, other
    cdef Py_ssize_t layer = 2 * row.count * (count + 2), size = 2 * count
    cdef double[12] c
    cdef double* g
    cdef double* to
    cdef int i, part
    for i in range(row.count):
        b, gap, both = row.slopes[i], row.gaps[i], r * row.r[i]
        other = sqrt(dot(b, b))
        c[0], c[1] = both * speed * (gap.z * b.r - gap.r * b.z), -both * speed * b.z * r
        c[2], c[3] = both * other * (gap.r * a.z - gap.z * a.r), -both * other * a.z * row.r[i]
        c[4], c[6] = a.r * b.r, a.z * b.z
        c[5], c[7] = k * k * both * c[6], k * k * both * c[4]
        c[8], c[9], c[10], c[11] = both * speed * other, r * b.r, row.r[i] * a.r, both
        for part in range(2):
            g = spectra + (part * row.count + i) * (count + 2)
            to = out + i * N_KERNELS * size + part * count
            combine(
                count, job.orders, c, g, g + layer, g + 2 * layer, to, to + size, to + 2 * size,
                to + 3 * size, to + 4 * size, to + 5 * size, to + 6 * size,
            )


cdef int modes_of(const MatrixJob* job, const Part* part, const Curve* curve) noexcept nogil:
    """Count the modes by which two panels reach each other, from a few rings of each."""
    if part.kind >= ADJACENT:
        return job.setting.count
    cdef const double* nodes = gauss_nodes(job.setting, part.n_inner)
    cdef Pair[ROW] places
    cdef Pair place
    cdef Row row
    cdef double orders = 0
    cdef int i
    row.count = min(part.n_inner, ROW)
    for i in range(row.count):
        places[i] = place_at(curve, nodes[i * (part.n_inner - 1) // max(row.count - 1, 1)])
        row.r[i] = places[i].r
    for i in range(part.n_outer):
        place = outer_node(job, part, i).place
        move_row(&row, places, place)
        orders = max(orders, reach_of(job.setting, place.r, &row, 0).orders)
    return modes_within(job.setting, orders)


cdef void integrate(
    const MatrixJob* job, const Part* part, const Curve* curve, int count, double* sums
) noexcept nogil:
    """Write (outer function, inner function, layer, part, mode), and then W's curls likewise."""
    cdef const Setting* setting = job.setting
    cdef int n_tests = size_of(setting, part.outer), n_trials = size_of(setting, part.inner)
    cdef int size = 2 * count, wide = N_LAYERS * size, stride = N_KERNELS * size
    cdef int n_chunks = blocks_of(part.n_inner, ROW), i, slot, chunk, first
    cdef int used = size * (SINGLE + (job.needs_single[part.outer] | job.needs_single[part.inner]))
    cdef double* curl_sums = sums + n_tests * n_trials * wide
    cdef double* rows = curl_sums + n_tests * n_trials * size
    cdef double* curl_rows = rows + OUTER * n_trials * wide
    cdef double* kernels = curl_rows + OUTER * n_trials * size
    cdef double* spectra = kernels + ROW * stride
    cdef double* own
    cdef double* curls
    cdef double[OUTER * FUNCTIONS] values, derivatives
    cdef double least = 1e-8 * sqrt(dot(curve.slope, curve.slope)) * (part.kind == SAME)
    cdef Row row
    cdef Outer x
    if used < wide:
        memset(rows, 0, OUTER * n_trials * wide * sizeof(double))
    for i in range(part.n_outer):
        x, slot = outer_node(job, part, i), i % OUTER
        fill_basis(
            x.u, n_tests - 1, x.weight, values + slot * FUNCTIONS, derivatives + slot * FUNCTIONS
        )
        own, curls = rows + slot * n_trials * wide, curl_rows + slot * n_trials * size
        for chunk in range(n_chunks):
            first = chunk * part.n_inner // n_chunks
            row.count = (chunk + 1) * part.n_inner // n_chunks - first
            fill_row(job, part, curve, &x, first, &row)
            fill_spectra(
                setting, x.place.r, &row, reach_of(setting, x.place.r, &row, least), count, spectra
            )
            fill_kernels(job, &x, &row, count, spectra, kernels)
            add_moments(n_trials, used, row.count, row.values, kernels, stride, chunk, own, wide)
            add_moments(
                n_trials, size, row.count, row.derivatives, kernels + INNER_CURL * size, stride,
                True, own + HYPERSINGULAR * size, wide,
            )
            add_moments(
                n_trials, size, row.count, row.values, kernels + OUTER_CURL * size, stride, chunk,
                curls, size,
            )
            add_moments(
                n_trials, size, row.count, row.derivatives, kernels + BOTH_CURLS * size, stride,
                True, curls, size,
            )
        if slot == OUTER - 1 or i == part.n_outer - 1:
            add_moments(
                n_tests, n_trials * wide, slot + 1, values, rows, n_trials * wide, i >= OUTER,
                sums, n_trials * wide,
            )
            add_moments(
                n_tests, n_trials * size, slot + 1, derivatives, curl_rows, n_trials * size,
                i >= OUTER, curl_sums, n_trials * size,
            )


cdef inline double complex entry_of(const double* parts, int count) noexcept nogil:
    cdef double complex value
    value.real, value.imag = parts[0], parts[count]
    return value


cdef void scatter(
    MatrixJob* job, const Part* part, int count, const double* sums, bint swapped
) noexcept nogil:
    """Add a part to the block in which the outer panel tests, or else to its transposed block."""
    cdef const Setting* setting = job.setting
    cdef Py_ssize_t tester = part.inner if swapped else part.outer
    cdef Py_ssize_t source = part.outer if swapped else part.inner
    cdef Py_ssize_t n = setting.starts[setting.n_panels], column = setting.starts[source], line, at
    cdef int n_inner = size_of(setting, part.inner), size = 2 * count, m, i, j
    cdef const double* curl_sums = sums + size_of(setting, part.outer) * n_inner * N_LAYERS * size
    cdef const double* own
    cdef double complex double_layer, adjoint, single, curls, value
    cdef double scale = 1, flip = 1
    if part.kind == IMAGE:  # a mirrored panel has its water on the right
        scale, flip = job.mirror_sign / (2 if part.outer == part.inner else 1), -1
    for i in range(size_of(setting, tester)):
        for m in range(count):
            line = m * n + setting.starts[tester] + i
            for j in range(size_of(setting, source)):
                at = j * n_inner + i if swapped else i * n_inner + j
                own = sums + at * N_LAYERS * size + m
                double_layer = flip * entry_of(own + BY_INNER_NORMAL * size, count)
                adjoint = entry_of(own + BY_OUTER_NORMAL * size, count)
                if swapped:
                    double_layer, adjoint = adjoint, double_layer
                curls = entry_of(own + HYPERSINGULAR * size, count)
                curls += entry_of(curl_sums + at * size + m, count)
                value = (flip * job.coupling * curls - double_layer) * job.pressures[column + j]
                if job.needs_single[source]:
                    single = entry_of(own + SINGLE * size, count)
                    value += (single + job.coupling * adjoint) * job.slopes[column + j]
                    if job.load_starts[source] >= 0:
                        at = line * job.n_loads + job.load_starts[source] + j
                        job.singles[at] += scale * single
                        job.adjoints[at] += scale * adjoint
                job.matrices[line * n + column + j] += scale * value


cdef void assemble_pair(void* shared, Py_ssize_t block) noexcept nogil:
    cdef MatrixJob* job = <MatrixJob*> shared
    cdef Py_ssize_t per_mode = (N_LAYERS + 1) * FUNCTIONS * (FUNCTIONS + OUTER) + N_KERNELS * ROW, i
    cdef double* sums = work_space(
        job.setting, 2 * job.setting.count * per_mode + spectra_size(job.setting)
    )
    cdef const Part* part
    cdef Curve curve
    cdef int count
    if sums == NULL:
        return
    for i in range(job.firsts[block], job.firsts[block + 1]):
        part = job.parts + i
        curve = job.setting.curves[part.inner]
        if part.kind == IMAGE:
            curve.start.z = 2 * job.mirror_height - curve.start.z
            curve.slope.z, curve.bend.z = -curve.slope.z, -curve.bend.z
        count = modes_of(job, part, &curve)
        if count:
            integrate(job, part, &curve, count, sums)
            scatter(job, part, count, sums, False)
            scatter(job, part, count, sums, True)
    free(sums)


cdef void clear_mode(void* shared, Py_ssize_t mode) noexcept nogil:
    """Each pair writes to every mode, so threads would otherwise wait for the same fresh pages."""
    cdef MatrixJob* job = <MatrixJob*> shared
    cdef Py_ssize_t n = job.setting.starts[job.setting.n_panels]
    memset(job.matrices + mode * n * n, 0, n * n * sizeof(double complex))
    memset(job.singles + mode * n * job.n_loads, 0, n * job.n_loads * sizeof(double complex))
    memset(job.adjoints + mode * n * job.n_loads, 0, n * job.n_loads * sizeof(double complex))


def mode_matrices(
    Kernels kernels not None, parts, pressures, slopes, double complex coupling, loaded, mirror,
    double complex[::1] space not None,
):
    """Return (αW - K) P + (S + αK') Q for each mode, (M, N, N), and S and K' on the loaded panels.

    `pressures` and `slopes` (N,) are the diagonals P and Q, and `coupling` is α. `loaded` flags
    the panels (K,) whose functions are the columns of S and K'. `mirror` has the height of a plane
    and the sign of its image. `parts` (T, 7) has rows of a kind (apart, image, adjacent, same), the
    outer and inner panel, their numbers of nodes, and the ends from which their rules start. Each
    part also adds its transpose. The results are views of `space`, which must have room for them.
    """
    cdef Setting* setting = &kernels.setting
    cdef Py_ssize_t n_panels = setting.n_panels, n = setting.starts[n_panels]
    rows = table(parts, cnp.NPY_INTP, 7, "parts")
    if (rows < [0, 0, 0, 1, 1, 0, 0]).any() or (
        rows > [SAME, n_panels - 1, n_panels - 1, GAUSS, GAUSS, 1, 1]
    ).any():
        raise ValueError("parts holds a kind, panel, count or end that is out of range")
    p = one_each(pressures, cnp.NPY_COMPLEX128, n, "pressures")
    q = one_each(slopes, cnp.NPY_COMPLEX128, n, "slopes")
    chosen, starts = one_each(loaded, cnp.NPY_BOOL, n_panels, "loaded"), kernels.arrays[1]
    widths = np.diff(starts) * chosen
    load_starts = np.where(chosen, np.cumsum(widths) - widths, -1).astype(np.intp)
    needs_single = (chosen | (np.add.reduceat(np.abs(q), starts[:n_panels]) > 0)).astype(np.intp)

    # One block holds all parts of a pair, so no two write to one entry. The long ones go first.
    pairs = np.sort(rows[:, 1:3], axis=1)
    keys = (pairs[:, 1] - pairs[:, 0]) * n_panels + pairs[:, 0]
    rows = rows[np.argsort(keys, kind="stable")]
    firsts = np.append(np.unique(np.sort(keys), return_index=True)[1], len(rows)).astype(np.intp)

    orders = setting.first + np.arange(setting.count, dtype=float)
    ends = setting.count * n * (n + widths.sum() * np.arange(3))
    if len(space) < ends[2]:
        raise ValueError(f"space must hold {ends[2]} numbers, got {len(space)}")
    matrices, singles, adjoints = [
        block.reshape(setting.count, n, -1) for block in np.split(np.asarray(space), ends)[:3]
    ]
    cdef MatrixJob job = MatrixJob(
        setting, <Part*> indices(rows), indices(firsts), <double complex*> doubles(p),
        <double complex*> doubles(q), indices(load_starts), indices(needs_single), doubles(orders),
        <double complex*> doubles(matrices), <double complex*> doubles(singles),
        <double complex*> doubles(adjoints), coupling, mirror[0], mirror[1], widths.sum(),
    )
    run_blocks(clear_mode, &job, setting.count, matrices.size)
    kernels.run(assemble_pair, &job, len(firsts) - 1, 1e4 * len(rows) * (setting.count + 10))
    return matrices, singles, adjoints
