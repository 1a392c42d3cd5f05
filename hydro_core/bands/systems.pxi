# Products and solves with a band's matrices, split by the array's mirror symmetries.
#
# G = 1, 2, 4 or 8 combinations of commuting mirrors map the array onto itself. Sums and differences
# over each element's G images split a matrix into G blocks, one for each choice of even and odd.

import numpy as np

cimport numpy as cnp
from libc.math cimport INFINITY, sqrt
from libc.stdlib cimport free
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport ddot, zgemm
from scipy.linalg.cython_lapack cimport zgecon, zgetrf, zgetrs

from ._arrays cimport aligned, doubles, packed
from ._threads cimport run_blas_blocks

from ._blas_threads import single_threaded_blas

ctypedef double complex Complex

# The squares of smaller forces may underflow, so that their residual cannot be trusted.
cdef double LEAST_SQUARE = 1e-250

cdef struct SystemJob:
    Band band
    const int* labels  # (G, n, n): from the first image of orbit a to image g of orbit b
    const int* orbits  # (G, n): the port that is each image
    const double* shares  # (n,): 1 over the number of times that an orbit names each of its ports
    const Complex* diagonals  # (F, N)
    const Complex* given
    Complex* out
    double* residuals  # NULL for a product
    double* inverse_norms  # measured where they come as other than 0
    int n_images, n_orbits, n_ports, n_beams


cdef void add_and_subtract(
    Complex* parts, int n_images, Py_ssize_t count, Py_ssize_t stride
) noexcept nogil:
    """The Walsh-Hadamard transform over `n_images` runs of `count` values, `stride` apart."""
    cdef int bit = 1, image
    cdef Py_ssize_t i
    cdef double* even
    cdef double* odd
    while bit < n_images:
        for image in range(n_images):
            if not image & bit:
                even = <double*> (parts + image * stride)
                odd = <double*> (parts + (image + bit) * stride)
                for i in range(2 * count):
                    even[i], odd[i] = even[i] + odd[i], even[i] - odd[i]
        bit *= 2


cdef void fill_blocks(
    const SystemJob* job, Py_ssize_t f, const double* values, Complex* blocks
) noexcept nogil:
    """Write the G blocks in LAPACK's order."""
    cdef Py_ssize_t n = job.n_orbits, image, a, b
    cdef const int* labels
    cdef double* column
    for b in range(n):
        for image in range(job.n_images):
            # Mirrors are their own inverses, so the labels of each image are symmetric.
            labels = job.labels + (image * n + b) * n
            column = <double*> (blocks + (image * n + b) * n)
            for a in range(n):
                column[2 * a] = values[labels[a]] * job.shares[b]
                column[2 * a + 1] = values[job.band.n_lanes + labels[a]] * job.shares[b]
        add_and_subtract(blocks + b * n, job.n_images, n, n * n)
        for image in range(job.n_images):
            blocks[(image * n + b) * n + b] += job.diagonals[f * job.n_ports + job.orbits[b]]


cdef void fold(const SystemJob* job, const Complex* rows, Complex* parts) noexcept nogil:
    """Turn rows (B, N) into their even and odd parts, (G, B, n)."""
    cdef Py_ssize_t n = job.n_orbits, image, beam, a
    cdef double share = 1.0 / job.n_images
    cdef double* out
    cdef const double* value
    for beam in range(job.n_beams):
        for image in range(job.n_images):
            out = <double*> (parts + (image * job.n_beams + beam) * n)
            for a in range(n):
                value = <const double*> (rows + beam * job.n_ports + job.orbits[image * n + a])
                out[2 * a], out[2 * a + 1] = value[0] * share, value[1] * share
        add_and_subtract(parts + beam * n, job.n_images, n, n * job.n_beams)


cdef void unfold(const SystemJob* job, Complex* parts, Complex* rows) noexcept nogil:
    cdef Py_ssize_t n = job.n_orbits, image, beam, a
    cdef const Complex* part
    for beam in range(job.n_beams):
        add_and_subtract(parts + beam * n, job.n_images, n, n * job.n_beams)
        for image in range(job.n_images):
            part = parts + (image * job.n_beams + beam) * n
            for a in range(n):
                rows[beam * job.n_ports + job.orbits[image * n + a]] = part[a]


cdef bint is_zero(const Complex* values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        if values[i] != 0:
            return False
    return True


cdef void add_squares(const SystemJob* job, Complex* rows, double* sums) noexcept nogil:
    cdef int count = 2 * job.n_orbits, one = 1
    cdef Py_ssize_t beam
    cdef double* row
    for beam in range(job.n_beams):
        row = <double*> rows + beam * count
        sums[beam] += ddot(&count, row, &one, row, &one)


cdef void multiply(
    const SystemJob* job, Complex* block, Complex* rows, Complex kept, Complex* out
) noexcept nogil:
    """out = block @ rows + kept * out."""
    cdef int n = job.n_orbits, n_beams = job.n_beams
    cdef Complex one = 1
    zgemm("N", "N", &n, &n_beams, &n, &one, block, &n, rows, &n, &kept, out, &n)


cdef double solve_parts(
    const SystemJob* job, Py_ssize_t f, Complex* blocks, Complex* parts, Complex* work
) noexcept nogil:
    """Replace the parts by their solutions, and return a bound on the worst relative residual."""
    cdef int n = job.n_orbits, n_beams = job.n_beams, info
    cdef Py_ssize_t size = <Py_ssize_t> n * n_beams, image, beam
    cdef Complex* factors = work + size
    cdef Complex* spare = factors + n * n
    cdef int* pivots = <int*> (spare + 3 * n)
    cdef double* squares = <double*> (spare + 4 * n)
    cdef double* misses = squares + n_beams
    cdef double unit = 1, reciprocal, worst = 0
    cdef bint measure = job.inverse_norms[f] != 0
    cdef Complex* sides
    job.inverse_norms[f] = 0
    for beam in range(2 * n_beams):
        squares[beam] = 0
    for image in range(job.n_images):
        sides = parts + image * size
        # Steering in a plane of symmetry excites only half of the blocks.
        if not measure and is_zero(sides, size):
            continue
        memcpy(factors, blocks + image * n * n, n * n * sizeof(Complex))
        zgetrf(&n, &n, factors, &n, pivots, &info)
        if info:
            return INFINITY
        if measure:
            zgecon(
                "1", &n, factors, &n, &unit, &reciprocal, spare, <double*> (spare + 2 * n), &info
            )
            job.inverse_norms[f] = max(job.inverse_norms[f], 1 / reciprocal)
        memcpy(work, sides, size * sizeof(Complex))
        add_squares(job, work, squares)
        zgetrs("N", &n, &n_beams, factors, &n, pivots, sides, &n, &info)
        multiply(job, blocks + image * n * n, sides, -1, work)
        add_squares(job, work, misses)
    for beam in range(n_beams):
        if LEAST_SQUARE < squares[beam] < INFINITY and misses[beam] < INFINITY:
            worst = max(worst, misses[beam] / squares[beam])
        elif not is_zero(job.given + (f * n_beams + beam) * job.n_ports, job.n_ports):
            return INFINITY
    # An element on a mirror is in these sums up to G times as often as the others.
    return sqrt(job.n_images * worst)


cdef void system_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef SystemJob* job = <SystemJob*> shared
    cdef Band* band = &job.band
    cdef Py_ssize_t n = job.n_orbits, size = n * job.n_beams, f, image
    cdef void* memory = scratch_of(
        band, 3 * band.n_lanes + 2 * ((job.n_images + 1) * (n * n + size) + 4 * n + job.n_beams)
    )
    if memory == NULL:
        return
    cdef double* values = aligned(<double*> memory)
    cdef Complex* blocks = <Complex*> (values + 3 * band.n_lanes)
    cdef Complex* parts = blocks + job.n_images * n * n
    cdef Complex* work = parts + job.n_images * size
    for f in range(block * band.run, min((block + 1) * band.run, band.n_frequencies)):
        fill_values(band, f, values)
        fill_blocks(job, f, values, blocks)
        fold(job, job.given + f * job.n_beams * job.n_ports, parts)
        if job.residuals != NULL:
            job.residuals[f] = solve_parts(job, f, blocks, parts, work)
        else:
            for image in range(job.n_images):
                if not is_zero(parts + image * size, size):
                    memcpy(work, parts + image * size, size * sizeof(Complex))
                    multiply(job, blocks + image * n * n, work, 0, parts + image * size)
        unfold(job, parts, job.out + f * job.n_beams * job.n_ports)
    free(memory)


cdef run_systems(
    BandKernel kernel, labels, orbits, diagonals, rows, double* residuals, double* inverse_norms
):
    cdef cnp.ndarray pairs = kernel.checked_labels(labels, 3)
    cdef cnp.ndarray images = packed(orbits, cnp.NPY_INT)
    if np.shape(images) != np.shape(pairs)[:2] or len(images) not in (1, 2, 4, 8):
        raise ValueError("orbits must have 1, 2, 4 or 8 rows, and match the labels")
    repeats = np.bincount(images.ravel())
    if not repeats.all():
        raise ValueError("orbits must name every port")
    cdef cnp.ndarray given = kernel.checked_rows(rows, len(repeats))
    cdef cnp.ndarray own = packed(
        np.broadcast_to(diagonals, (len(given), len(repeats))), cnp.NPY_COMPLEX128
    )
    cdef cnp.ndarray shares = 1 / repeats[images[0]]
    cdef cnp.ndarray out = np.empty_like(given)
    if not 0 < given.shape[1] < 2**24:
        raise ValueError(f"each frequency takes from 1 to {2**24 - 1} rows, got {given.shape[1]}")
    cdef SystemJob job = SystemJob(
        kernel.band, <int*> pairs.data, <int*> images.data, doubles(shares), <Complex*> own.data,
        <Complex*> given.data, <Complex*> out.data, residuals, inverse_norms, images.shape[0],
        images.shape[1], given.shape[2], given.shape[1],
    )
    cdef double work = pairs.size * (4 + job.n_orbits / 12.0 + job.n_beams / 2.0)
    cdef Py_ssize_t n_blocks = plan_blocks(&job.band, work / 20)
    with single_threaded_blas():
        run_blas_blocks(system_block, &job, n_blocks, work * len(given))
    if job.band.out_of_memory:
        raise MemoryError("no memory is left for the matrix of one frequency")
    return out


def band_products(BandKernel kernel not None, labels, orbits, diagonals, weights):
    """Return (K[f] + diag diagonals[f]) @ weights[f, b], shape (F, B, N).

    `orbits` (G, n) lists the images of n elements; bit i of the row says whether mirror i has
    acted. labels[g, a, b] names the pair of orbits[0, a] and orbits[g, b]. The diagonals (F, N)
    are the same for all the images of an element.
    """
    return run_systems(kernel, labels, orbits, diagonals, weights, NULL, NULL)


def band_solves(BandKernel kernel not None, labels, orbits, diagonals, sides, measured):
    """Undo `band_products` by LU with pivoting.

    Return the solutions (F, B, N), a bound (F,) on the 2-norm of any residual over that of its
    side, and an estimate (F,) of the inverse's 1-norm where `measured` (F,) is set, or else 0.
    """
    cdef cnp.ndarray residuals = np.empty(kernel.band.n_frequencies)
    cdef cnp.ndarray norms = np.broadcast_to(measured, len(residuals)).astype(np.float64)
    solutions = run_systems(
        kernel, labels, orbits, diagonals, sides, doubles(residuals), doubles(norms)
    )
    return solutions, residuals, norms
