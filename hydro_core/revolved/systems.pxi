# Joins the panels' functions into continuous ones, and solves one dense system for each mode.

from scipy.linalg.cython_lapack cimport zgetrf, zgetrs

from ._linalg import DenseLU

# A larger system is factored in blocks, so that threads share it and Ctrl-C can stop it.
cdef int LARGEST_WHOLE = 1200

cdef struct SystemJob:
    const double complex* matrices
    const Py_ssize_t* unknowns
    const double complex* sides
    double complex* solutions
    Py_ssize_t n, n_sides
    bint out_of_memory


cdef int count_unknowns(const SystemJob* job, Py_ssize_t mode) noexcept nogil:
    cdef Py_ssize_t i, size = 0
    for i in range(job.n):
        size = max(size, job.unknowns[mode * job.n + i] + 1)
    return size


cdef void join(
    const SystemJob* job, Py_ssize_t mode, Py_ssize_t size, double complex* matrix,
    double complex* sides, double* scales,
) noexcept nogil:
    """Write the system of the continuous functions, scaled to a unit diagonal."""
    cdef const Py_ssize_t* unknowns = job.unknowns + mode * job.n
    cdef const double complex* source
    cdef double complex* line
    cdef double* parts
    cdef Py_ssize_t i, j
    memset(matrix, 0, size * size * sizeof(double complex))
    memset(sides, 0, size * job.n_sides * sizeof(double complex))
    for i in range(job.n):
        if unknowns[i] < 0:
            continue
        source, line = job.matrices + (mode * job.n + i) * job.n, matrix + unknowns[i] * size
        for j in range(job.n):
            if unknowns[j] >= 0:
                line[unknowns[j]] += source[j]
        for j in range(job.n_sides):
            sides[j * size + unknowns[i]] += job.sides[(mode * job.n + i) * job.n_sides + j]
    for i in range(size):
        scales[i] = 1 / sqrt(abs(matrix[i * size + i]))
    for i in range(size):
        parts = <double*> (matrix + i * size)
        for j in range(size):
            parts[2 * j] *= scales[i] * scales[j]
            parts[2 * j + 1] *= scales[i] * scales[j]
        for j in range(job.n_sides):
            sides[j * size + i] *= scales[i]


cdef void part_again(
    SystemJob* job, Py_ssize_t mode, Py_ssize_t size, const double complex* sides,
    const double* scales,
) noexcept nogil:
    cdef Py_ssize_t i, j, unknown
    for i in range(job.n):
        unknown = job.unknowns[mode * job.n + i]
        for j in range(job.n_sides if unknown >= 0 else 0):
            job.solutions[(mode * job.n + i) * job.n_sides + j] = (
                sides[j * size + unknown] * scales[unknown]
            )


cdef void solve_mode(void* shared, Py_ssize_t mode) noexcept nogil:
    cdef SystemJob* job = <SystemJob*> shared
    cdef int size = count_unknowns(job, mode), n_sides = job.n_sides, info
    if size == 0:
        return
    cdef double complex* matrix = <double complex*> malloc(
        size * (size + job.n_sides + 1) * sizeof(double complex)
    )
    if matrix == NULL:
        job.out_of_memory = True
        return
    cdef double complex* sides = matrix + size * size
    cdef double* scales = <double*> (sides + size * job.n_sides)
    cdef int* pivots = <int*> (scales + size)
    join(job, mode, size, matrix, sides, scales)
    # LAPACK reads our rows as columns.
    zgetrf(&size, &size, matrix, &size, pivots, &info)
    zgetrs("T", &size, &n_sides, matrix, &size, pivots, sides, &size, &info)
    part_again(job, mode, size, sides, scales)
    free(matrix)


cdef int solve_in_blocks(SystemJob* job, Py_ssize_t mode) except -1:
    cdef int size = count_unknowns(job, mode)
    matrix, scales = np.empty((size, size), dtype=np.complex128), np.empty(size)
    sides = np.empty((job.n_sides, size), dtype=np.complex128)
    join(
        job, mode, size, <double complex*> doubles(matrix), <double complex*> doubles(sides),
        doubles(scales),
    )
    sides = packed(DenseLU(matrix).solve(sides), cnp.NPY_COMPLEX128)
    part_again(job, mode, size, <double complex*> doubles(sides), doubles(scales))
    return 0


def solve_modes(matrices, unknowns, sides):
    """Solve matrices (M, N, N) for sides (M, N, C), among continuous functions.

    Functions with the same number in `unknowns` (M, N) are parts of one, and those with -1 are
    left out. The result (M, N, C) has a coefficient for each part.
    """
    cdef cnp.ndarray blocks = packed(matrices, cnp.NPY_COMPLEX128)
    cdef cnp.ndarray numbers = packed(unknowns, cnp.NPY_INTP)
    cdef cnp.ndarray given = packed(sides, cnp.NPY_COMPLEX128)
    shape = np.shape(numbers)
    if len(shape) != 2 or given.ndim != 3 or np.shape(given)[:2] != shape:
        raise ValueError(f"unknowns {shape} and sides {np.shape(given)} must be (M, N), (M, N, C)")
    if np.shape(blocks) != (*shape, shape[1]) or numbers.max(initial=-1) >= shape[1]:
        raise ValueError(f"matrices must have shape {(*shape, shape[1])}, and unknowns be under N")
    solutions = np.zeros_like(given)
    cdef SystemJob job = SystemJob(
        <double complex*> doubles(blocks), indices(numbers), <double complex*> doubles(given),
        <double complex*> doubles(solutions), shape[1], given.shape[2], False,
    )
    if job.n > LARGEST_WHOLE:
        for mode in range(shape[0]):
            solve_in_blocks(&job, mode)
        return solutions
    with single_threaded_blas():
        run_blas_blocks(solve_mode, &job, shape[0], shape[0] * (job.n / 3.0) ** 3)
    if job.out_of_memory:
        raise MemoryError("no memory is left for the systems of a body of revolution")
    return solutions
