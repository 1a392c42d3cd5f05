# Euclid's algorithm in space: the coarsest lattice through zero that holds some points.

import numpy as np

from libc.math cimport INFINITY, fabs, rint, sqrt

cdef enum:
    MAX_ROUNDS = 16

cdef struct Basis:
    double[3][3] vectors
    double[3][3] dual
    int rank


cdef inline double dot(const double* a, const double* b) noexcept:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline void subtract(double* a, double times, const double* b) noexcept:
    a[0], a[1], a[2] = a[0] - times * b[0], a[1] - times * b[1], a[2] - times * b[2]


cdef void shorten(Basis* basis) noexcept:
    """Take whole multiples of each vector from the others, while that makes them shorter."""
    cdef int i, j
    cdef double ratio
    cdef bint changed
    for _ in range(MAX_ROUNDS):
        changed = False
        for i in range(basis.rank):
            for j in range(basis.rank):
                ratio = dot(basis.vectors[i], basis.vectors[j])
                ratio /= dot(basis.vectors[j], basis.vectors[j])
                if i != j and 0.51 < fabs(ratio) < INFINITY:
                    subtract(basis.vectors[i], rint(ratio), basis.vectors[j])
                    changed = True
        if not changed:
            return


cdef void find_dual(Basis* basis) noexcept:
    """Gauss-Jordan elimination, until dual[i] . vectors[j] is 1 for i = j and else 0."""
    cdef int i, j
    cdef double pivot
    basis.dual = basis.vectors
    for i in range(basis.rank):
        pivot = dot(basis.dual[i], basis.vectors[i])
        for j in range(3):
            basis.dual[i][j] /= pivot
        for j in range(basis.rank):
            if j != i:
                subtract(basis.dual[j], dot(basis.dual[j], basis.vectors[i]), basis.dual[i])


cdef void take_in(Basis* basis, double* misfit, double slack) noexcept:
    """Let a vector that the lattice lacks add an axis, or at least halve the cell."""
    cdef double[3] rest = [misfit[0], misfit[1], misfit[2]]
    cdef double share, largest = -1
    cdef int i, slot = 0
    for i in range(basis.rank):
        share = dot(basis.dual[i], misfit)
        subtract(rest, share, basis.vectors[i])
        if fabs(share) > largest:
            largest, slot = fabs(share), i
    if basis.rank < 3 and 4 * dot(rest, rest) > slack * slack:
        slot = basis.rank
        basis.rank += 1
    for i in range(3):
        basis.vectors[slot][i] = misfit[i]
    shorten(basis)


cdef Basis read_basis(vectors) except *:
    cdef Basis basis
    cdef const double[:, :] rows = np.asarray(vectors, dtype=float)
    cdef int i, axis
    if rows.shape[0] > 3 or rows.shape[1] != 3:
        raise ValueError(f"a basis has at most three rows of three, got {np.shape(vectors)}")
    basis.rank = rows.shape[0]
    for i in range(3):
        for axis in range(3):
            basis.vectors[i][axis] = rows[i, axis] if i < basis.rank else 0
    return basis


def shortened(vectors):
    """Return a short basis of the lattice of up to three vectors (R, 3)."""
    cdef Basis basis = read_basis(vectors)
    shorten(&basis)
    return np.array(basis.vectors)[: basis.rank]


def fit_lattice(const double[:, :] points, guess, double share, double rounding, double most_cells):
    """Refine a basis (R, 3), which may be empty, by the nearest misfit until it holds every point.

    A point of (3, N) fits within `rounding` plus `share` of the shortest vector. Returns the basis,
    the indices (R, N) and the residuals (3, N); or None once the indices span `most_cells`.
    """
    if points.shape[0] != 3:
        raise ValueError(f"points must have three rows, got {points.shape[0]}")
    cdef Basis basis = read_basis(guess)
    cdef Py_ssize_t count = points.shape[1], n
    index_rows, residual_rows = np.empty((3, count)), np.empty((3, count))
    cdef double[:, ::1] indices = index_rows, residuals = residual_rows
    cdef double[3] point, rest, lows, highs, misfit = [0, 0, 0]
    cdef double slack, nearest, index, cells
    cdef int i
    for _ in range(MAX_ROUNDS):
        find_dual(&basis)
        slack, nearest, cells = INFINITY if basis.rank else 0, INFINITY, 1
        for i in range(basis.rank):
            slack = min(slack, sqrt(dot(basis.vectors[i], basis.vectors[i])))
            lows[i] = highs[i] = 0
        slack = share * slack + rounding
        for n in range(count):
            for i in range(3):
                rest[i] = point[i] = points[i, n]
            for i in range(basis.rank):
                indices[i, n] = index = rint(dot(basis.dual[i], point))
                lows[i], highs[i] = min(lows[i], index), max(highs[i], index)
                subtract(rest, index, basis.vectors[i])
            for i in range(3):
                residuals[i, n] = rest[i]
            if not dot(rest, rest) <= slack * slack and dot(point, point) < nearest:
                nearest, misfit = dot(point, point), rest
        if nearest == INFINITY:
            return np.array(basis.vectors)[: basis.rank], index_rows[: basis.rank], residual_rows
        for i in range(basis.rank):
            cells *= highs[i] - lows[i] + 1
        if not cells <= most_cells:
            break
        take_in(&basis, misfit, slack)
    return None
