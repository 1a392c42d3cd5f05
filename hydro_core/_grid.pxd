# The kernel that a grid carries, for code that has to take it off again between close points.

# `terms` is (n_terms, 3): Chebyshev series in 2 (r / extent)² - 1 of the real part G of the kernel,
# of g1 = G' / r, and of g2 = g1' / r.
cdef struct LongSeries:
    const double* terms
    int n_terms
    double extent


cdef inline void long_values(const LongSeries* series, double square, double* out) noexcept nogil:
    """Write G, g1 and g2 at r² = `square`, for r up to the extent."""
    cdef double x = 2 * square / (series.extent * series.extent) - 1
    cdef double[3] last = [0, 0, 0], before = [0, 0, 0]
    cdef int n, i
    for n in range(series.n_terms - 1, 0, -1):
        for i in range(3):
            last[i], before[i] = 2 * x * last[i] + (series.terms[3 * n + i] - before[i]), last[i]
    for i in range(3):
        out[i] = x * last[i] + (series.terms[i] - before[i])
