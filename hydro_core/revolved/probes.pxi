# The double and single layers of each panel's functions, on a ring of points or of directions.

from libc.math cimport acosh

cdef enum:
    PROBES = 4  # to a block
    DEEPEST = 40  # halvings of a panel

cdef struct ProbeJob:
    Setting* setting
    const Pair* probes
    bint distant
    const double* densities  # (function, layer, column, part, mode), or NULL to keep the moments
    const Py_ssize_t* n_layers  # 1 on a panel without a single layer
    double* out
    Py_ssize_t n_probes, n_columns

cdef struct Piece:
    Py_ssize_t panel
    Pair probe
    int count  # of modes; -1 until the first row has been summed
    double* moments  # (function, layer, part, mode)
    double* kernels
    double* spectra


cdef void add_row(const ProbeJob* job, Piece* piece, const Row* row, int count) noexcept nogil:
    if count:
        add_moments(
            size_of(job.setting, piece.panel), 2 * count * job.n_layers[piece.panel], row.count,
            row.values, piece.kernels, 4 * count, piece.count >= 0, piece.moments, 4 * count,
        )
    piece.count = count


cdef void lay_row(
    const ProbeJob* job, const Piece* piece, Pair origin, double low, double high, Row* row
) noexcept nogil:
    cdef const Curve* curve = job.setting.curves + piece.panel
    cdef const double* nodes = gauss_nodes(job.setting, row.count)
    cdef int degree = size_of(job.setting, piece.panel) - 1, i
    cdef double u
    cdef Pair place
    for i in range(row.count):
        u = low + (high - low) * nodes[i]
        place = place_at(curve, u)
        set_ring(
            row, i, curve, degree, u, (high - low) * nodes[GAUSS + i] * place.r,
            difference(place, origin), place.r,
        )


cdef void add_near(
    const ProbeJob* job, Piece* piece, double low, double high, int depth
) noexcept nogil:
    """Halve a stretch of a panel until one row resolves it, as seen from the probe."""
    cdef const Setting* setting = job.setting
    cdef const Curve* curve = setting.curves + piece.panel
    cdef Pair a = place_at(curve, low), b = place_at(curve, high), x = piece.probe, slope, gap
    cdef double length = distance(a, b), middle = (low + high) / 2
    cdef double sag = distance(place_at(curve, middle), Pair((a.r + b.r) / 2, (a.z + b.z) / 2))
    cdef double clearance = acosh(max((distance(x, a) + distance(x, b)) / length, 1))
    clearance = max(clearance - 2.2 * sag / length, 1e-9)
    cdef double needed = (
        (size_of(setting, piece.panel) * sqrt(high - low) + setting.k * length / 2) / 2
        + 2 + 1.15 * setting.digits / min(clearance, 3)
    )
    if needed > ROW and depth < DEEPEST:
        add_near(job, piece, low, middle, depth + 1)
        add_near(job, piece, middle, high, depth + 1)
        return
    cdef Row row
    row.count = <int> min(ceil(needed), ROW)
    lay_row(job, piece, x, low, high, &row)
    cdef Reach reach = reach_of(setting, x.r, &row, 0)
    cdef int count = setting.count if depth else modes_within(setting, reach.orders), i, part, m
    cdef Py_ssize_t layer = 2 * row.count * (count + 2)
    cdef double across, outward, speed
    cdef double* g
    cdef double* to
    if count:
        fill_spectra(setting, x.r, &row, reach, count, piece.spectra)
    for i in range(row.count):
        slope, gap = row.slopes[i], row.gaps[i]
        across, outward = gap.z * slope.r - gap.r * slope.z, -slope.z * x.r
        speed = sqrt(dot(slope, slope))
        for part in range(2):
            g = piece.spectra + (part * row.count + i) * (count + 2) + 1
            to = piece.kernels + (4 * i + part) * count
            for m in range(count):
                to[m] = across * g[layer + m] + outward * g[2 * layer + m]
            for m in range(count * (job.n_layers[piece.panel] - 1)):
                to[2 * count + m] = speed * g[m]
    add_row(job, piece, &row, count)


cdef void fill_bessels(const double* x, int n, int top, double* values) noexcept nogil:
    """Write (order, ring): J_m(x) for m up to `top`, by which it has vanished, from its ratios."""
    cdef double[ROW] sums
    cdef double* line
    cdef int m, i
    memset(values + (top + 1) * ROW, 0, ROW * sizeof(double))
    for m in range(top, 0, -1):
        line = values + m * ROW
        for i in range(n):
            line[i] = x[i] / (2 * m - x[i] * line[ROW + i] + 1e-100)
    for i in range(n):
        values[i] = sums[i] = 1
    for m in range(1, top + 1):
        line = values + m * ROW
        for i in range(n):
            line[i] *= line[i - ROW]
            sums[i] += (2 - 2 * (m & 1)) * line[i]
    for i in range(n):
        sums[i] = 1 / sums[i]
    for m in range(top + 1):
        line = values + m * ROW
        for i in range(n):
            line[i] *= sums[i]


cdef inline double bessel_orders(double x) noexcept nogil:
    return x + 8 * cbrt(x) + 8


cdef void add_distant(const ProbeJob* job, Piece* piece) noexcept nogil:
    """Take the modes of a plane wave, less their factor j^m, in the place of the kernel's."""
    cdef const Setting* setting = job.setting
    cdef const Curve* curve = setting.curves + piece.panel
    cdef double across = setting.k * piece.probe.r, along = setting.k * piece.probe.z, widest = 0
    cdef double length = distance(curve.start, place_at(curve, 1))
    cdef double[ROW] x
    cdef Row row
    cdef int i, m, order
    row.count = <int> min(size_of(setting, piece.panel) / 2.0 + setting.k * length / 4 + 7, ROW)
    lay_row(job, piece, Pair(0, 0), 0, 1, &row)
    for i in range(row.count):
        x[i] = across * row.r[i]
        widest = max(widest, x[i])
    cdef int top = <int> bessel_orders(widest), count = modes_within(setting, top)
    cdef double c, s, speed, value, radial, axial
    cdef double* bessels = piece.spectra + ROW
    cdef double* own
    cdef double* to
    fill_bessels(x, row.count, top, bessels)
    for i in range(row.count):
        bessels[i - ROW] = -bessels[ROW + i]
        c, s = cos(along * row.gaps[i].z), sin(along * row.gaps[i].z)
        speed, to = sqrt(dot(row.slopes[i], row.slopes[i])), piece.kernels + 4 * i * count
        for m in range(count):
            order = setting.first + m
            own = bessels + order * ROW + i
            radial = -row.slopes[i].z * across * (own[-ROW] - own[ROW]) / 2
            axial, value = row.slopes[i].r * along * own[0], speed * own[0]
            to[m], to[count + m] = c * radial - s * axial, s * radial + c * axial
            to[2 * count + m], to[3 * count + m] = c * value, s * value
    add_row(job, piece, &row, count)


cdef inline void add_products(
    int count, Lane a_re, Lane a_im, Lane b_re, Lane b_im, Lane re, Lane im
) noexcept nogil:
    cdef int m
    for m in range(count):
        re[m] += a_re[m] * b_re[m] - a_im[m] * b_im[m]
        im[m] += a_re[m] * b_im[m] + a_im[m] * b_re[m]


cdef void deliver(const ProbeJob* job, const Piece* piece, Py_ssize_t probe) noexcept nogil:
    cdef const Setting* setting = job.setting
    cdef Py_ssize_t n_modes = setting.count, n = setting.starts[setting.n_panels], line, column
    cdef int count = piece.count, i, layer, m
    cdef double* moment
    cdef double* density
    cdef double* to
    for i in range(size_of(setting, piece.panel) if count else 0):
        for layer in range(job.n_layers[piece.panel]):
            moment = piece.moments + (2 * i + layer) * 2 * count
            line = 2 * (setting.starts[piece.panel] + i) + layer
            if job.densities == NULL:
                to = job.out + (2 * n * probe + line) * 2 * n_modes
                for m in range(count):
                    to[2 * m], to[2 * m + 1] = moment[m], moment[count + m]
                continue
            for column in range(job.n_columns):
                density = <double*> job.densities + (line * job.n_columns + column) * 2 * n_modes
                to = job.out + (probe * job.n_columns + column) * 2 * n_modes
                add_products(
                    count, moment, moment + count, density, density + n_modes, to, to + n_modes
                )


cdef void probe_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef ProbeJob* job = <ProbeJob*> shared
    cdef Setting* setting = job.setting
    cdef Py_ssize_t first = block * PROBES, size = spectra_size(setting), probe, panel
    cdef double widest = 0
    cdef const Curve* curve
    cdef Piece piece
    if job.distant:
        for panel in range(setting.n_panels):
            curve = setting.curves + panel
            widest = max(
                widest, fabs(curve.start.r) + fabs(curve.slope.r) + fabs(curve.bend.r) / 2
            )
        size = ROW * (<Py_ssize_t> bessel_orders(setting.k * widest) + 5)
    piece.moments = work_space(setting, 4 * setting.count * (FUNCTIONS + ROW) + size)
    if piece.moments == NULL:
        return
    piece.kernels = piece.moments + 4 * setting.count * FUNCTIONS
    piece.spectra = piece.kernels + 4 * setting.count * ROW
    for panel in range(setting.n_panels):
        for probe in range(first, min(first + PROBES, job.n_probes)):
            piece.panel, piece.probe, piece.count = panel, job.probes[probe], -1
            if job.distant:
                add_distant(job, &piece)
            else:
                add_near(job, &piece, 0, 1, 0)
            deliver(job, &piece, probe)
    free(piece.moments)


cdef int run_probes(
    Kernels kernels, probes, bint distant, densities, n_layers, cnp.ndarray out
) except -1:
    cdef cnp.ndarray rings = table(probes, cnp.NPY_FLOAT64, 2, "probes")
    if distant and not np.all(np.abs(rings) <= 1):
        raise ValueError("distant probes must be sines and cosines")
    if not np.isfinite(rings).all() or (rings[:, 0] < 0).any():
        raise ValueError("probes must be finite, with no negative radius")
    cdef ProbeJob job = ProbeJob(
        &kernels.setting, <Pair*> doubles(rings), distant, NULL, indices(n_layers), doubles(out),
        len(rings), out.shape[1],
    )
    if densities is not None:
        job.densities = doubles(densities)
    return kernels.run(
        probe_block, &job, blocks_of(job.n_probes, PROBES),
        200.0 * job.n_probes * job.setting.n_panels * (job.setting.count + 10),
    )


def probe_moments(Kernels kernels not None, probes, bint distant):
    """Return the double and the single layer of each function at rings (T, 2), as (2, M, N, T).

    Probes are (r, z). If `distant` they are (sin θ, cos θ), and the kernel's modes give way to
    J_m(kr sin θ) exp(jkz cos θ).
    """
    cdef Setting* setting = &kernels.setting
    shape = (len(probes), setting.starts[setting.n_panels], 2, setting.count)
    moments = np.zeros(shape, dtype=np.complex128)
    run_probes(kernels, probes, distant, None, np.full(setting.n_panels, 2, np.intp), moments)
    return moments.transpose(2, 3, 1, 0)


def probe_fields(Kernels kernels not None, probes, bint distant, pressures, slopes):
    """Return the double layer of `pressures` less the single layer of `slopes`, shape (M, C, T).

    Both have shape (M, N, C), and the probes are as for `probe_moments`.
    """
    cdef Setting* setting = &kernels.setting
    layers = np.stack([pressures, np.negative(slopes)]).astype(np.complex128, copy=False)
    if layers.ndim != 4 or layers.shape[1:3] != (setting.count, setting.starts[setting.n_panels]):
        raise ValueError(f"the densities must have shape (M, N, C), got {np.shape(pressures)}")
    densities = np.stack([layers.real, layers.imag]).transpose(3, 1, 4, 0, 2).copy()
    starts = kernels.arrays[1][: setting.n_panels]
    n_layers = 1 + np.logical_or.reduceat(layers[1].any(axis=(0, 2)), starts).astype(np.intp)
    fields = np.zeros((len(probes), layers.shape[3], 2, setting.count))
    run_probes(kernels, probes, distant, densities, n_layers, fields)
    return (fields[:, :, 0] + 1j * fields[:, :, 1]).transpose(2, 1, 0)
