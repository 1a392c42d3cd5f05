# The matrices that turn each degree's amplitudes into axes whose z is a given direction.
#
# Wigner's d of degree n is that of degree n - 1 coupled with that of degree 1. The coupling is an
# isometry, so rounding errors do not grow.

cdef struct Rotation:
    double* matrices  # (2n + 1, 2n + 1) for each degree, the turned waves in the rows
    double* now  # d as (turned m + 1, m + order + 1), with finite values round it
    double* before
    double* couplings  # (3, 2 order + 1)
    double* turns  # cos mφ and sin mφ


cdef inline Py_ssize_t degree_start(Py_ssize_t n) noexcept nogil:
    return n * (2 * n - 1) * (2 * n + 1) // 3


cdef inline Py_ssize_t rotation_room(int order) noexcept nogil:
    return degree_start(order + 1) + (2 * order + 10) * (2 * order + 3)


cdef void place_rotation(Rotation* turn, double* room, int order) noexcept nogil:
    """Share out room, which holds zeros, for degrees up to this."""
    cdef Py_ssize_t width = 2 * order + 3
    turn.matrices, turn.now = room, room + degree_start(order + 1)
    turn.before = turn.now + (order + 3) * width
    turn.couplings = turn.before + (order + 3) * width
    turn.turns = turn.couplings + 3 * width


cdef inline const double* turned_row(const Rotation* turn, int n, int m) noexcept nogil:
    return turn.matrices + degree_start(n) + (n + m) * (2 * n + 1)


cdef void find_rotation(Rotation* turn, const double* unit, int order, int widest) noexcept nogil:
    """Find the rows with |m| <= widest."""
    cdef double sine = sqrt(unit[0] * unit[0] + unit[1] * unit[1])
    cdef double x = unit[0] / sine if sine else 1, y = unit[1] / sine if sine else 0
    cdef int width = 2 * order + 3, n, m
    cdef double* turns = turn.turns
    turns[0], turns[1] = 1, 0
    for m in range(order):
        turns[2 * m + 2] = x * turns[2 * m] - y * turns[2 * m + 1]
        turns[2 * m + 3] = x * turns[2 * m + 1] + y * turns[2 * m]
    turn.matrices[0] = turn.now[width + order + 1] = 1
    for n in range(1, order + 1):
        raise_wigner(turn, n, order, min(n, widest + order - n), unit[2], sine)
        write_rotation(turn, n, order, min(n, widest))


cdef void raise_wigner(
    Rotation* turn, int n, int order, int widest, double cosine, double sine
) noexcept nogil:
    cdef int width = 2 * order + 3, row, m
    cdef double same = (1 + cosine) / 2, opposite = (1 - cosine) / 2, side = sine * INVERSE_ROOTS[2]
    cdef double norm = INVERSE_ROOTS[2 * n] * INVERSE_ROOTS[2 * n - 1]
    cdef double u, e, d, lower, equal, higher
    cdef double* up = turn.couplings + order
    cdef double* level = up + width
    cdef double* down = level + width
    for m in range(-n, n + 1):
        up[m] = down[-m] = norm * PAIRED_ROOTS[n + m]
        level[m] = norm * ROOTS[2] * ROOTS[n + m] * ROOTS[n - m]
    turn.now, turn.before = turn.before, turn.now
    cdef double* new = turn.now + width + order + 1
    cdef const double* old = turn.before + width + order + 1
    cdef const double* under
    cdef const double* over
    for row in range(widest + 1):
        under, over, u, e, d = old - width, old + width, up[row], level[row], down[row]
        for m in range(-n, n + 1):
            lower = same * u * under[m - 1] + side * e * old[m - 1] + opposite * d * over[m - 1]
            equal = cosine * e * old[m] + side * (d * over[m] - u * under[m])
            higher = opposite * u * under[m + 1] - side * e * old[m + 1] + same * d * over[m + 1]
            new[m] = up[m] * lower + level[m] * equal + down[m] * higher
        new += width
        old += width
    new = turn.now + order + 1
    for m in range(-n, n + 1):
        new[m] = new[2 * width - m] if m & 1 else -new[2 * width - m]


cdef void write_rotation(Rotation* turn, int n, int order, int widest) noexcept nogil:
    """Go over to real harmonics, and add the turn about z."""
    cdef const double* d
    cdef double* cosines
    cdef double* sines
    cdef double share, mirrored, even, odd, x, y
    cdef int row, m
    for row in range(widest + 1):
        d = turn.now + (row + 1) * (2 * order + 3) + order + 1
        cosines = <double*> turned_row(turn, n, row) + n
        sines = <double*> turned_row(turn, n, -row) + n
        share = 1 if row else INVERSE_ROOTS[2]
        # For row 0 these are one row, and the cosines come last.
        sines[0] = 0
        cosines[0] = share * ROOTS[2] * d[0]
        for m in range(1, n + 1):
            mirrored, x, y = -d[-m] if m & 1 else d[-m], turn.turns[2 * m], turn.turns[2 * m + 1]
            even, odd = share * (d[m] + mirrored), d[m] - mirrored
            sines[m], sines[-m] = -odd * y, odd * x
            cosines[m], cosines[-m] = even * x, even * y
