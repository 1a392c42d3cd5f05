# Restarted GMRES for several right-hand sides in step, so that they share each product.
#
# It is the flexible kind, which lets the preconditioner be rough: single precision, or another
# iteration. Conjugate orthogonal gradients would save memory, but break down on steered drives.

import numpy as np

cimport numpy as cnp
from libc.limits cimport INT_MAX
from libc.math cimport hypot, log, sqrt
from scipy.linalg.cython_blas cimport zaxpy, zdotc, zdscal

from ._threads cimport run_blas_blocks

from ._blas_threads import single_threaded_blas

# The recurrence aims this far under the tolerance, so that the true residual passes at once.
cdef double MARGIN = 0.7
cdef enum:
    TRIAL = 20  # steps before the rate of convergence is judged

cdef struct GmresJob:
    double complex* basis  # (restart + 1, B, N), orthonormal
    double complex* searches  # (restart, B, N), the basis after the preconditioner
    double complex* triangle  # (B, restart, restart + 1), a column to a row
    double complex* rotations  # (B, restart, 2)
    double complex* projected  # (B, restart + 1), the rotated right-hand side
    double complex* solutions
    const Py_ssize_t* active
    const Py_ssize_t* steps  # that each side has taken in this cycle
    Py_ssize_t n_sides, restart
    int n


cdef inline double complex* numbers(cnp.ndarray array) noexcept:
    return <double complex*> cnp.PyArray_DATA(array)


cdef inline void rotate(const double complex* rotation, double complex* pair) noexcept nogil:
    pair[0], pair[1] = (
        rotation[0].conjugate() * pair[0] + rotation[1] * pair[1],
        rotation[0] * pair[1] - rotation[1] * pair[0],
    )


cdef void extend_basis(void* shared, Py_ssize_t block) noexcept nogil:
    """Orthogonalise one side's new vector by modified Gram-Schmidt, and rotate its column."""
    cdef GmresJob* job = <GmresJob*> shared
    cdef Py_ssize_t side = job.active[block], step = job.steps[side], i
    cdef double complex* fresh = job.basis + ((step + 1) * job.n_sides + side) * job.n
    cdef double complex* column = job.triangle + (side * job.restart + step) * (job.restart + 1)
    cdef double complex* rotations = job.rotations + 2 * side * job.restart
    cdef double complex* old
    cdef double complex share
    cdef int one = 1
    for i in range(step + 1):
        old = job.basis + (i * job.n_sides + side) * job.n
        column[i] = zdotc(&job.n, old, &one, fresh, &one)
        share = -column[i]
        zaxpy(&job.n, &share, old, &one, fresh, &one)
    cdef double norm = sqrt(zdotc(&job.n, fresh, &one, fresh, &one).real)
    cdef double scale = 1 / norm if norm else 0
    zdscal(&job.n, &scale, fresh, &one)
    for i in range(step):
        rotate(rotations + 2 * i, column + i)
    cdef double length = hypot(hypot(column[step].real, column[step].imag), norm)
    rotations[2 * step], rotations[2 * step + 1] = column[step] / length, norm / length
    column[step] = length
    rotate(rotations + 2 * step, job.projected + side * (job.restart + 1) + step)


cdef void add_correction(void* shared, Py_ssize_t side) noexcept nogil:
    cdef GmresJob* job = <GmresJob*> shared
    cdef double complex* shares = job.projected + side * (job.restart + 1)
    cdef double complex* column
    cdef Py_ssize_t step, i
    cdef int one = 1
    for step in range(job.steps[side] - 1, -1, -1):
        column = job.triangle + (side * job.restart + step) * (job.restart + 1)
        shares[step] = shares[step] / column[step].real
        for i in range(step):
            shares[i] = shares[i] - column[i] * shares[step]
        zaxpy(
            &job.n, shares + step, job.searches + (step * job.n_sides + side) * job.n, &one,
            job.solutions + side * job.n, &one,
        )


cdef bint is_hopeless(list history, double tolerance, double budget):
    """Say whether the steps still needed, at the rate of the later half, are over the budget."""
    cdef Py_ssize_t taken = len(history) - 1
    cdef double now = history[taken]
    if not now < np.inf or taken >= 2 * budget:
        return True
    if taken < min(TRIAL, budget) or now <= tolerance:
        return False
    return log(now / tolerance) * (taken - taken // 2) > budget * log(history[taken // 2] / now)


def gmres(
    product, precondition, right_hand_sides, double tolerance, int restart, double budget,
    reach=None,
):
    """Solve product(x) = f for each row of (B, N); both functions map such rows to rows.

    Returns x, each true residual's 2-norm over that of f, and the number of steps. It stops at
    `tolerance`, at the level of rounding, or once it would need more than `budget` further
    steps, so the caller must look at the residuals. Memory is 32 B N bytes for each step.
    `reach` is called after each step with the share of the digits that has been gained.
    """
    sides = np.asarray(right_hand_sides, dtype=np.complex128)
    if sides.ndim != 2 or not 0 < sides.shape[1] < INT_MAX or restart < 1:
        raise ValueError(f"need sides of shape (B, N) and a positive restart, got {sides.shape}")
    cdef GmresJob job
    job.n_sides, job.n, job.restart = sides.shape[0], sides.shape[1], restart
    basis = np.empty((restart + 1, *sides.shape), dtype=np.complex128)
    searches = np.empty((restart, *sides.shape), dtype=np.complex128)
    triangle = np.empty((job.n_sides, restart, restart + 1), dtype=np.complex128)
    rotations = np.empty((job.n_sides, restart, 2), dtype=np.complex128)
    projected = np.empty((job.n_sides, restart + 1), dtype=np.complex128)
    solutions, steps = np.zeros(sides.shape, dtype=np.complex128), np.empty(len(sides), np.intp)
    job.basis, job.searches, job.triangle = numbers(basis), numbers(searches), numbers(triangle)
    job.rotations, job.projected = numbers(rotations), numbers(projected)
    job.solutions, job.steps = numbers(solutions), <Py_ssize_t*> cnp.PyArray_DATA(steps)

    norms = np.linalg.norm(sides, axis=1)
    errors, unsolved = (norms > 0).astype(float), np.flatnonzero(norms)
    residuals, history, given_up = sides[unsolved], [1.0], False
    while len(unsolved) and not given_up:
        active, steps[:], projected[:] = unsolved, 0, 0
        projected[active, 0] = errors[active] * norms[active]
        basis[0, active] = residuals / projected[active, :1].real
        for step in range(restart):
            searches[step, active] = precondition(basis[step, active])
            basis[step + 1, active] = product(searches[step, active])
            job.active = <Py_ssize_t*> cnp.PyArray_DATA(active)
            with single_threaded_blas():
                run_blas_blocks(
                    extend_basis, &job, len(active), (step + 2.0) * job.n * len(active)
                )
            steps[active] += 1
            estimates = np.abs(projected[active, step + 1]) / norms[active]
            history.append(estimates.max())
            if reach is not None and 0 < tolerance < history[len(history) - 1] < 1:
                reach(log(history[len(history) - 1]) / log(tolerance))
            active = active[estimates > MARGIN * tolerance]
            given_up = is_hopeless(history, tolerance, budget)
            if given_up or not len(active):
                break
        with single_threaded_blas():
            run_blas_blocks(add_correction, &job, job.n_sides, float(steps.sum()) * job.n)

        residuals = sides[unsolved] - product(solutions[unsolved])
        before = errors[unsolved]
        errors[unsolved] = after = np.linalg.norm(residuals, axis=1) / norms[unsolved]
        # A side whose recurrence has converged, but whose residual stays, is at rounding level.
        going = (after > tolerance) & (np.isin(unsolved, active) | (after < before / 2))
        unsolved, residuals = unsolved[going], residuals[going]
    return solutions, errors, len(history) - 1
