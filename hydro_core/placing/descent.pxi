# Limited-memory BFGS within constraints. An iteration of a small array takes microseconds, which
# SciPy's would multiply by ten, and its BLAS calls would let the thread count change the bits.

from libc.math cimport INFINITY, fabs

cdef enum:
    MEMORY = 12  # pairs of a step and its change of gradient
    TRIALS = 12  # in one line search
    PATIENCE = 8  # iterations over which the gain is judged


cdef inline double dot(const double* a, const double* b, Py_ssize_t size) noexcept nogil:
    cdef double[8] sums = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef Py_ssize_t i, lane
    for i in range(size // 8):
        for lane in range(8):
            sums[lane] += a[8 * i + lane] * b[8 * i + lane]
    for i in range(size - size % 8, size):
        sums[0] += a[i] * b[i]
    return ((sums[0] + sums[1]) + (sums[2] + sums[3])) + ((sums[4] + sums[5]) + (sums[6] + sums[7]))


cdef inline void add_scaled(double* a, double scale, const double* b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        a[i] += scale * b[i]


cdef class Descent:
    """A function of `size` variables. Subclasses give its value, and any constraints."""

    cdef Py_ssize_t size
    cdef Sums* sums
    cdef double* gradient
    cdef double* trial
    cdef double* trial_gradient
    cdef double* direction
    cdef double* steps
    cdef double* changes
    cdef double[MEMORY] curvatures
    cdef double scale
    cdef int n_pairs

    cdef double value(self, const double* x, double* gradient) except? -1 nogil:
        return 0

    cdef void hold(self, const double* x, const double* gradient) noexcept nogil:
        """Note which constraints stop the way down from x."""

    cdef void restrict(self, double* vector) noexcept nogil:
        """Take from a vector what those constraints forbid."""

    cdef void precondition(self, double* vector) noexcept nogil:
        """Multiply by a guess at the inverse Hessian, of any scale."""

    cdef void confine(self, double* x) noexcept nogil:
        """Bring a trial back within the constraints."""

    cdef void choose_direction(self) noexcept nogil:
        cdef double[MEMORY] shares
        cdef double* direction = self.direction
        cdef Py_ssize_t n = self.size, i, k, oldest = max(0, self.n_pairs - MEMORY)
        for i in range(n):
            direction[i] = -self.gradient[i]
        self.restrict(direction)
        for i in range(self.n_pairs - 1, oldest - 1, -1):
            k = i % MEMORY
            shares[k] = dot(self.steps + k * n, direction, n) / self.curvatures[k]
            add_scaled(direction, -shares[k], self.changes + k * n, n)
        self.precondition(direction)
        for i in range(n):
            direction[i] *= self.scale
        for i in range(oldest, self.n_pairs):
            k = i % MEMORY
            shares[k] -= dot(self.changes + k * n, direction, n) / self.curvatures[k]
            add_scaled(direction, shares[k], self.steps + k * n, n)
        self.restrict(direction)

    cdef double search(self, const double* x, double start, double stride) except? -1 nogil:
        """Leave a lower point in `trial` and give its value, or give infinity."""
        cdef Py_ssize_t n = self.size, i
        cdef double slope = dot(self.gradient, self.direction, n), largest = 0, value
        if not slope < 0:
            return INFINITY
        for i in range(n):
            largest = max(largest, fabs(self.direction[i]))
        cdef double longest = stride / largest
        cdef double step = min(1, longest) if self.n_pairs else longest / 16
        for i in range(TRIALS):
            memcpy(self.trial, x, n * sizeof(double))
            add_scaled(self.trial, step, self.direction, n)
            self.confine(self.trial)
            value = self.value(self.trial, self.trial_gradient)
            if not value < start + 1e-4 * step * slope:
                # Go back to the least of the parabola through what is known.
                step *= max(0.1, min(0.5, step * slope / (2 * (step * slope + start - value))))
                longest = step
            elif (
                4 * step < longest and i < TRIALS - 1
                and dot(self.trial_gradient, self.direction, n) < 0.9 * slope
            ):
                step *= 4
            else:
                return value
        return INFINITY

    cdef void accept(self, double* x) noexcept nogil:
        """Move to the trial, and remember the step if the function curves upwards along it."""
        cdef Py_ssize_t n = self.size, k = self.n_pairs % MEMORY, i
        cdef double* step = self.direction
        cdef double* change = self.gradient
        for i in range(n):
            step[i], change[i] = self.trial[i] - x[i], self.trial_gradient[i] - change[i]
        self.restrict(change)
        cdef double curvature = dot(step, change, n)
        if curvature > 1e-200:
            memcpy(self.steps + k * n, step, n * sizeof(double))
            memcpy(self.changes + k * n, change, n * sizeof(double))
            self.precondition(change)
            self.scale = curvature / dot(change, self.changes + k * n, n)
            self.curvatures[k] = curvature
            self.n_pairs += 1
        memcpy(x, self.trial, n * sizeof(double))
        memcpy(self.gradient, self.trial_gradient, n * sizeof(double))

    cdef double minimise(
        self, double* x, int iterations, double stride, double tolerance, report
    ) except? -1:
        """Move x downhill, no variable by more than `stride` at a time, and give the last value.

        It stops early once some iterations together gain less than `tolerance`. Where those are
        slow, each calls `report`, if there is one, with the share that is done.
        """
        cdef Py_ssize_t n = self.size
        space = np.empty((4 + 2 * MEMORY) * n)
        self.gradient = doubles(space)
        self.trial, self.trial_gradient = self.gradient + n, self.gradient + 2 * n
        self.direction, self.steps = self.gradient + 3 * n, self.gradient + 4 * n
        self.changes = self.steps + MEMORY * n
        self.n_pairs, self.scale = 0, 1
        cdef bint reports = report is not None and self.sums and self.sums.work >= LARGE_WORK
        cdef double value, lower, earlier
        cdef int iteration
        with nogil:
            earlier = value = self.value(x, self.gradient)
            for iteration in range(1, iterations + 1):
                self.hold(x, self.gradient)
                self.choose_direction()
                lower = self.search(x, value, stride)
                if lower < value:
                    value = lower
                    self.accept(x)
                elif self.n_pairs:
                    self.n_pairs = 0
                else:
                    break
                if iteration % PATIENCE == 0:
                    if earlier - value < tolerance:
                        break
                    earlier = value
                if reports:
                    with gil:
                        report(iteration / <double> iterations)
        return value

    cdef int take(self, Samples samples, int order, int count, int rank) except -1:
        if samples.job.count != count or samples.job.rank != rank:
            raise ValueError(f"the samples are not for positions of shape ({count}, {rank})")
        self.sums = &samples.job
        self.sums.order = checked_order(order)
        return 0
