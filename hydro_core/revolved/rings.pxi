# The Helmholtz kernel between one ring about the axis and a row of others, mode by mode.
#
# With G = exp(-jkR) / 4πR and H = -(1 + jkR) G / R², the spectra g, h and e are the integrals of
# G, H and H (1 - cos ψ), times cos mψ, round the ring. Rings share their rules in ψ, so all modes
# come from one real product with a table of weighted cosines.

from libc.math cimport M_PI, atanh, cbrt, ceil
from libc.stdlib cimport free, malloc
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm

from ._simd cimport Tiles, active_tiles, whole_strips
from ._threads cimport run_blas_blocks

from ._blas_threads import single_threaded_blas

cdef extern from *:
    ctypedef double* Lane "double* __restrict"

cdef enum:
    ROW = 24  # rings to a row
    GAUSS = 160  # nodes in the longest rule along a panel

MAX_NODES = GAUSS

cdef struct Setting:
    const Tiles* tiles
    const Curve* curves
    const Py_ssize_t* starts  # of each panel's functions, and their total
    const double* gauss
    const double* haversines
    const double* cosines
    const Py_ssize_t* rule_starts
    Py_ssize_t n_panels, longest_rule
    int first, count, n_midpoint, n_rules
    double k, widest_gap, digits
    bint out_of_memory

cdef struct Row:
    int count
    double r[ROW]
    Pair gaps[ROW]  # from the single ring
    Pair slopes[ROW]
    double values[ROW * FUNCTIONS]  # of the basis, times the rule's weights
    double derivatives[ROW * FUNCTIONS]

cdef struct Reach:
    double orders  # beyond which the spectra vanish
    double gap  # the imaginary azimuth of the nearest singularity


cdef class Kernels:
    """Panels, a wavenumber and a run of modes, with the rules that integrate them.

    Parameters
    ----------
    curves : array_like
        Shape (K, 7): start, slope and bend as (r, z), then the turn. The water is on the left.
    degrees : array_like
        Of each panel's polynomials, shape (K,).
    wavenumber : float
    first : int
        The first mode.
    gauss : array_like
        Shape (MAX_NODES + 1, 2, MAX_NODES): nodes and weights of each rule on (0, 1).
    haversines : sequence of ndarray
        sin²(ψ/2) at the nodes of each rule in azimuth.
    cosines : array_like
        For all those nodes, the weight times cos mψ / 4π, from the mode before the first to the
        one after the last.
    n_midpoint : int
        How many of the rules are midpoint rules, in rising length. The others serve close rings.
    widest_gap : float
        The least gap that the first of the others resolves. Each next one goes 16 times closer.
    digits : float
        How many are wanted.
    """

    cdef Setting setting
    cdef object arrays

    def __cinit__(
        self, curves, degrees, double wavenumber, int first, gauss, haversines, cosines,
        int n_midpoint, double widest_gap, double digits,
    ):
        lines = table(curves, cnp.NPY_FLOAT64, 7, "curves")
        orders = one_each(degrees, cnp.NPY_INTP, len(lines), "degrees")
        rules, waves = packed(gauss, cnp.NPY_FLOAT64), packed(cosines, cnp.NPY_FLOAT64)
        nodes = packed(np.concatenate(haversines), cnp.NPY_FLOAT64)
        if not len(lines) or orders.min() < 1 or orders.max() >= FUNCTIONS:
            raise ValueError(f"there must be panels, with degrees from 1 to {MAX_DEGREE}")
        if np.shape(rules) != (GAUSS + 1, 2, GAUSS):
            raise ValueError(f"gauss must have shape {(GAUSS + 1, 2, GAUSS)}")
        if np.ndim(waves) != 2 or len(waves) != len(nodes) or np.shape(waves)[1] < 3:
            raise ValueError(f"cosines must have {len(nodes)} rows, and 3 columns or more")
        if first < 0 or not 0 <= n_midpoint < len(haversines):
            raise ValueError("first may not be negative, and some rule must serve close rings")
        starts = np.append(0, np.cumsum(orders + 1)).astype(np.intp)
        sizes = [len(rule) for rule in haversines]
        rule_starts = np.append(0, np.cumsum(sizes)).astype(np.intp)
        self.arrays = lines, starts, rules, nodes, waves, rule_starts
        self.setting = Setting(
            active_tiles(), <Curve*> doubles(lines), indices(starts), doubles(rules),
            doubles(nodes), doubles(waves), indices(rule_starts), len(lines), max(sizes), first,
            np.shape(waves)[1] - 2, n_midpoint, len(sizes), wavenumber, widest_gap, digits, False,
        )

    cdef int run(self, void (*function)(void*, Py_ssize_t) noexcept nogil, void* job,
                 Py_ssize_t n_blocks, double work) except -1:
        with single_threaded_blas():
            run_blas_blocks(function, job, n_blocks, work)
        if self.setting.out_of_memory:
            raise MemoryError("no memory is left for the kernels of a body of revolution")
        return 0


cdef inline int size_of(const Setting* setting, Py_ssize_t panel) noexcept nogil:
    return setting.starts[panel + 1] - setting.starts[panel]


cdef inline const double* gauss_nodes(const Setting* setting, int count) noexcept nogil:
    """The weights follow, GAUSS further on."""
    return setting.gauss + 2 * GAUSS * count


cdef inline double* work_space(Setting* setting, Py_ssize_t n_doubles) noexcept nogil:
    cdef double* space = <double*> malloc(n_doubles * sizeof(double))
    if space == NULL:
        setting.out_of_memory = True
    return space


cdef inline void add_moments(
    int n_functions, int width, int n_nodes, const double* basis, const double* values,
    int values_stride, bint keep, double* sums, int sums_stride,
) noexcept nogil:
    """Sum rows of `values` against each function; `basis` has FUNCTIONS to a node."""
    cdef double one = 1, kept = 1 if keep else 0
    cdef int stride = FUNCTIONS
    dgemm(
        "N", "T", &width, &n_functions, &n_nodes, &one, <double*> values, &values_stride,
        <double*> basis, &stride, &kept, sums, &sums_stride,
    )


cdef inline void set_ring(
    Row* row, int i, const Curve* curve, int degree, double u, double weight, Pair gap, double r
) noexcept nogil:
    row.r[i], row.gaps[i], row.slopes[i] = r, gap, slope_at(curve, u)
    fill_basis(u, degree, weight, row.values + i * FUNCTIONS, row.derivatives + i * FUNCTIONS)


cdef Reach reach_of(const Setting* setting, double r, const Row* row, double least) noexcept nogil:
    """Bound the spectra of a row. Rings closer than `least` carry too little weight to matter."""
    cdef double ratio = 1, swing = 0, near, far
    cdef int i
    for i in range(row.count):
        near = max(dot(row.gaps[i], row.gaps[i]), least * least)
        near, far = sqrt(near), sqrt(near + 4 * r * row.r[i])
        ratio, swing = min(ratio, near / far), max(swing, (far - near) / 2)
    cdef double gap = 2 * atanh(min(ratio, 1 - 1e-15)), phase = setting.k * swing
    return Reach(phase + setting.digits * (0.8 * cbrt(phase) + 2.3 / gap) + 3, gap)


cdef inline int modes_within(const Setting* setting, double orders) noexcept nogil:
    return <int> max(0, min(ceil(orders) - setting.first, setting.count))


cdef inline Py_ssize_t spectra_size(const Setting* setting) noexcept nogil:
    """The doubles that `fill_spectra` needs."""
    return 6 * ROW * (setting.count + 2) + 9 * whole_strips(ROW * setting.longest_rule)


cdef int rule_for(const Setting* setting, Reach reach, int count) noexcept nogil:
    cdef double needed = (setting.first + count + 1 + reach.orders) / 2, gap = setting.widest_gap
    cdef int rule
    for rule in range(setting.n_midpoint):
        if setting.rule_starts[rule + 1] - setting.rule_starts[rule] >= needed:
            return rule
    rule = setting.n_midpoint
    while gap > reach.gap and rule < setting.n_rules - 1:
        rule, gap = rule + 1, gap / 16
    return rule


cdef inline void fill_waves(
    Py_ssize_t n, double k, Lane ranges, Lane cosines, Lane sines,
    Lane g_re, Lane g_im, Lane h_re, Lane h_im,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double inverse
    for i in range(n):
        inverse = 1 / ranges[i]
        g_re[i] = cosines[i] * inverse
        g_im[i] = -sines[i] * inverse
        h_re[i] = -(g_re[i] + k * sines[i]) * (inverse * inverse)
        h_im[i] = -(g_im[i] + k * cosines[i]) * (inverse * inverse)


cdef void fill_spectra(
    const Setting* setting, double r, const Row* row, Reach reach, int count, double* spectra
) noexcept nogil:
    """Write (g, h, e; real, imaginary; ring; mode), with one more mode at each end of g and h."""
    cdef int rule = rule_for(setting, reach, count), width = count + 2, i, j
    cdef int n_angles = setting.rule_starts[rule + 1] - setting.rule_starts[rule]
    cdef int n = row.count * n_angles, n_lanes = whole_strips(n), stride = setting.count + 2
    cdef bint close = rule >= setting.n_midpoint
    cdef int n_rows = (6 if close else 4) * row.count
    cdef const double* haversines = setting.haversines + setting.rule_starts[rule]
    cdef double* ranges = spectra + 6 * ROW * stride
    cdef double* cosines = ranges + n_lanes
    cdef double* sines = cosines + n_lanes
    cdef double* waves = sines + n_lanes
    cdef double* line
    cdef double* source
    cdef double[3] scale = [setting.k / M_PI, 0, 0]
    cdef double square, spread, one = 1, zero = 0
    for i in range(row.count):
        square, spread = dot(row.gaps[i], row.gaps[i]), 4 * r * row.r[i]
        line = ranges + i * n_angles
        for j in range(n_angles):
            line[j] = sqrt(square + spread * haversines[j])
    memset(ranges + n, 0, (n_lanes - n) * sizeof(double))
    setting.tiles.phasors(ranges, 0, n_lanes, scale, 1, cosines, sines)
    fill_waves(n, setting.k, ranges, cosines, sines, waves, waves + n, waves + 2 * n, waves + 3 * n)
    if close:  # e is then far smaller than h, and would lose its digits as a difference
        for i in range(2 * row.count):
            source, line = waves + 2 * n + i * n_angles, waves + 4 * n + i * n_angles
            for j in range(n_angles):
                line[j] = 2 * haversines[j] * source[j]
    dgemm(
        "N", "N", &width, &n_rows, &n_angles, &one,
        <double*> setting.cosines + setting.rule_starts[rule] * stride, &stride,
        waves, &n_angles, &zero, spectra, &width,
    )
    if not close:
        for i in range(2 * row.count):
            source = spectra + (2 * row.count + i) * width
            line = source + 2 * row.count * width
            for j in range(1, count + 1):
                line[j] = source[j] - (source[j - 1] + source[j + 1]) / 2
