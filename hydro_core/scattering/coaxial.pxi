# Translation along z, which keeps each azimuthal order m to itself.
#
# Entry (v, n) is the share of j_v Y_vm about the target in the wave (n, m) of the source. It is
# about as large as h_(v+n) at their distance, so the recurrence runs on its ratio to that. It
# gives v >= n, and the other entries follow by symmetry.
#
# Degree n + 1 comes from the whole gradient of degree n, which lets no error grow. The usual
# recurrence, by the derivative along z alone, has lost every digit at degree 200.

cdef struct Coaxial:
    double* ratios  # for each n, the axes (m, v - n, 2) with m <= n and v + n <= total
    double* rises  # |h_l / h_(l-1)|
    double* falls  # |h_(l-2) / h_l|
    double* scales  # (target's degree, source's degree)
    int target_order, source_order, low, total


cdef inline Py_ssize_t ratios_before(Py_ssize_t n, Py_ssize_t total) noexcept nogil:
    return (total + 1) * n * (n + 1) - 4 * ((n - 1) * n * (n + 1) // 3)


cdef inline double* ratio_row(const Coaxial* axis, int n, int m) noexcept nogil:
    """Give the place from which v counts."""
    return axis.ratios + ratios_before(n, axis.total) + 2 * (m * (axis.total + 1 - 2 * n) - n)


cdef inline Py_ssize_t coaxial_room(int targets, int sources) noexcept nogil:
    cdef int total = targets + sources
    return (targets + 3) * (total + 1) + ratios_before(min(targets, sources) + 1, total)


cdef void place_coaxial(Coaxial* axis, double* room, int targets, int sources) noexcept nogil:
    """Share out room for orders up to these."""
    cdef Py_ssize_t length = targets + sources + 1
    axis.rises, axis.falls, axis.scales = room, room + length, room + 2 * length
    axis.ratios = axis.scales + (targets + 1) * length


cdef void scale_coaxial(
    Coaxial* axis, double distance, int target_order, int source_order, const double* target_steps,
    const double* source_steps, bint regular,
) noexcept nogil:
    """Find the radial functions, and the scale of each entry."""
    cdef int total = target_order + source_order, v, n
    cdef double first = source_steps[0]
    cdef double* row
    axis.target_order, axis.source_order, axis.total = target_order, source_order, total
    axis.low = min(target_order, source_order)
    if regular:
        for v in range(total + 1):
            axis.rises[v] = 1
        bessels(distance, total, axis.rises, axis.falls)
        for v in range(total + 1):
            axis.ratios[2 * v], axis.ratios[2 * v + 1] = axis.falls[v], 0
    else:
        hankels(distance, total, axis.rises, axis.ratios)
    for v in range(target_order + 1):
        first *= axis.rises[v] * target_steps[v]
        row = axis.scales + v * (source_order + 1)
        row[0] = first
        for n in range(1, source_order + 1):
            row[n] = row[n - 1] * (axis.rises[v + n] * source_steps[n])


cdef void fill_coaxial(Coaxial* axis) noexcept nogil:
    cdef double* row = axis.ratios
    cdef double share
    cdef int v, n, m
    for v in range(axis.total + 1):
        share = -ROOTS[2 * v + 1] if v & 1 else ROOTS[2 * v + 1]
        row[2 * v], row[2 * v + 1] = share * row[2 * v], share * row[2 * v + 1]
        axis.falls[v] = 1 / (axis.rises[v] * axis.rises[v - 1]) if v else 0
    for n in range(axis.low):
        for m in range(n + 2):
            raise_degree(axis, n, m)


cdef inline void raise_degree(Coaxial* axis, int n, int m) noexcept nogil:
    """Find the ratios of (n + 1, m) from those of n with m - 1, m and m + 1."""
    cdef double* row = ratio_row(axis, n + 1, m)
    # A row that does not exist has no share.
    cdef const double* same = ratio_row(axis, n, min(m, n))
    cdef const double* under = ratio_row(axis, n, max(m - 1, 0))
    cdef const double* over = ratio_row(axis, n, min(m + 1, n))
    cdef double norm = NORMS[n] * (2 * n + 3) / (n + 1)
    cdef double a = norm * ROOTS[n + 1 + m] * ROOTS[n + 1 - m]
    cdef double b = norm / 2 * PAIRED_ROOTS[n + m + 1] if m else 0
    cdef double c = (norm / 2 if m else norm) * PAIRED_ROOTS[n + 1 - m]
    cdef double lower, higher, fall
    cdef int v, i
    for v in range(n + 1, axis.total - n):
        fall = axis.falls[v + n + 1] * NORMS[v - 1]
        for i in range(2 * v, 2 * v + 2):
            lower = (
                a * ROOTS[v + m] * ROOTS[v - m] * same[i - 2]
                + b * PAIRED_ROOTS[v + m] * under[i - 2] + c * PAIRED_ROOTS[v - m] * over[i - 2]
            )
            higher = (
                b * PAIRED_ROOTS[v - m + 2] * under[i + 2]
                + c * PAIRED_ROOTS[v + m + 2] * over[i + 2]
                - a * ROOTS[v + 1 + m] * ROOTS[v + 1 - m] * same[i + 2]
            )
            row[i] = fall * lower + NORMS[v] * higher


cdef inline void coaxial_entry(
    const Coaxial* axis, int m, int v, int n, double* parts
) noexcept nogil:
    cdef const double* ratio = ratio_row(axis, min(v, n), m) + 2 * max(v, n)
    cdef double scale = axis.scales[v * (axis.source_order + 1) + n]
    if v < n and (v + n) & 1:
        scale = -scale
    parts[0], parts[1] = scale * ratio[0], scale * ratio[1]


def coaxial_matrices(double distance, steps):
    """Yield, for m = 0, 1, ..., the translation to a like site that is `distance` along +z.

    `steps` (L + 1,) scale the waves of both, as for `Sites`. A matrix holds degrees m to L.
    """
    cdef cnp.ndarray ratios = np.array(steps, dtype=float).ravel(), matrix
    cdef int order = len(ratios) - 1, m, v, n
    if not 0 <= order <= HIGHEST:
        raise ValueError(f"steps must hold from 1 to {HIGHEST + 1} degrees")
    cdef Coaxial axis
    cdef double* entry
    room = np.zeros(coaxial_room(order, order))
    place_coaxial(&axis, doubles(room), order, order)
    scale_coaxial(&axis, distance, order, order, doubles(ratios), doubles(ratios), False)
    fill_coaxial(&axis)
    for m in range(order + 1):
        matrix = np.empty((order + 1 - m, order + 1 - m), dtype=np.complex128)
        entry = doubles(matrix)
        for v in range(m, order + 1):
            for n in range(m, order + 1):
                coaxial_entry(&axis, m, v, n, entry)
                entry += 2
        yield matrix
