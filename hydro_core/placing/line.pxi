# A line's variables are its gaps. Each has bounds, and they add up to its length.

cimport cython


@cython.final
@cython.initializedcheck(False)
cdef class LineDescent(Descent):
    """Lowers the side lobes of a line whose gaps lie from `least` to `most`, in wavelengths.

    With no `smoothing` the first steps move elements one by one, and with much they change gaps.
    """

    cdef double length, smoothing
    cdef bint symmetric
    cdef const double[::1] least, most
    cdef double[::1] positions, slopes, free
    cdef double n_free

    def __cinit__(self, least, most, double length, bint symmetric, double smoothing):
        self.least, self.most = packed(least, cnp.NPY_FLOAT64), packed(most, cnp.NPY_FLOAT64)
        self.size, self.length, self.symmetric = len(self.least), length, symmetric
        if not 0 < self.size == len(self.most):
            raise ValueError("each gap needs both bounds, and a line needs a gap")
        self.positions, self.slopes = np.zeros((2, self.size + 1))
        self.free, self.smoothing = np.ones(self.size), smoothing

    cdef void mirror(self, double* vector) noexcept nogil:
        cdef Py_ssize_t i, last = self.size - 1
        for i in range(self.size // 2 if self.symmetric else 0):
            vector[i] = vector[last - i] = (vector[i] + vector[last - i]) / 2

    cdef double value(self, const double* gaps, double* gradient) except? -1 nogil:
        cdef Py_ssize_t i
        cdef double running = -self.length / 2
        self.positions[0] = running
        for i in range(self.size):
            running += gaps[i]
            self.positions[i + 1] = running
        cdef double value = log_norm(self.sums, &self.positions[0], &self.slopes[0])
        # A shift changes no level, so what lies after a gap pulls as hard as what lies before it.
        running = 0
        for i in range(self.size):
            running -= self.slopes[i]
            gradient[i] = running
        self.mirror(gradient)
        return value

    cdef void hold(self, const double* gaps, const double* gradient) noexcept nogil:
        # A gap on a bound is freed if it would leave it in exchange with the gaps that are on none.
        cdef Py_ssize_t i
        cdef double price = 0, n_loose = 0, mean = 0
        for i in range(self.size):
            self.free[i] = (self.least[i] < gaps[i]) & (gaps[i] < self.most[i])
            price += self.free[i] * gradient[i]
            n_loose += self.free[i]
            mean += gradient[i]
        price = price / n_loose if n_loose else mean / self.size
        self.n_free = 0
        for i in range(self.size):
            self.free[i] = (
                ((self.least[i] < gaps[i]) | (gradient[i] < price))
                & ((gaps[i] < self.most[i]) | (gradient[i] > price))
            )
            self.n_free += self.free[i]

    cdef void restrict(self, double* vector) noexcept nogil:
        cdef double mean = dot(vector, &self.free[0], self.size) / max(self.n_free, 1)
        cdef Py_ssize_t i
        for i in range(self.size):
            vector[i] = (vector[i] - mean) * self.free[i]

    cdef void precondition(self, double* vector) noexcept nogil:
        # Far side lobes answer to single elements, and near ones to the run of the gaps. So mix a
        # step in the gaps with one in the positions, where elements held together move as one.
        cdef Py_ssize_t i, before = -1
        cdef double last = 0, own, move
        self.restrict(vector)
        for i in range(self.size):
            if self.free[i]:
                own = vector[i]
                vector[i] *= self.smoothing
                if before >= 0:
                    move = (own - last) / (i - before)
                    vector[i] += move
                    vector[before] -= move
                before, last = i, own

    cdef void confine(self, double* gaps) noexcept nogil:
        # Clip, and share out the length that this adds among the free gaps that can take it.
        cdef Py_ssize_t i, _
        cdef double excess, n_able
        self.mirror(gaps)
        for _ in range(self.size + 1):
            excess, n_able = -self.length, 0
            for i in range(self.size):
                gaps[i] = min(max(gaps[i], self.least[i]), self.most[i])
                excess += gaps[i]
            if fabs(excess) < 1e-13 * self.length:
                return
            for i in range(self.size):
                n_able += self.can_take(gaps, i, excess)
            for i in range(self.size if n_able else 0):
                gaps[i] -= self.can_take(gaps, i, excess) * (excess / n_able)

    cdef inline double can_take(
        self, const double* gaps, Py_ssize_t i, double excess
    ) noexcept nogil:
        return self.free[i] * (gaps[i] > self.least[i] if excess > 0 else gaps[i] < self.most[i])

    def descend(
        self, start, Samples samples not None, int order, int iterations, double stride,
        double tolerance, report=None,
    ):
        """Give the lowered `log_norm` and its gaps. The start need not keep the constraints."""
        gaps = np.array(start, dtype=np.float64)
        if gaps.shape != (self.size,):
            raise ValueError(f"expected {self.size} gaps, got shape {gaps.shape}")
        self.take(samples, order, self.size + 1, 1)
        self.free[:] = 1
        self.confine(doubles(gaps))
        return self.minimise(doubles(gaps), iterations, stride, tolerance, report), gaps
