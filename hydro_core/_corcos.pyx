"""The mean of Corcos's coherence over pairs of faces, each a stack of strips along the flow.

The coherence is exp(-γ|x|) exp(-β|y|), with γ = α + jκ downstream and its conjugate upstream.
"""

import numpy as np

from libc.math cimport cos, exp, expm1, fabs, sin

from ._threads cimport run_blocks

ctypedef double complex Complex

cdef enum:
    PAIRS_IN_A_BLOCK = 8

# Under this |γx| the closed forms would cancel, and six terms of their series are exact.
cdef double SMALL = 0.02
# Strips whose coherence has decayed by this exponent are left out.
cdef double FADED = 20

cdef struct Span:
    double low, high
    Complex at_low, at_high  # exp(-jκx)
    Complex mean  # of exp(-γx) from its low end

cdef struct Strip:
    Span along, across
    double share

cdef struct Rate:
    double decay, turn
    Complex whole, inverse

cdef struct Job:
    const Strip* strips
    const Py_ssize_t* starts
    const Py_ssize_t* shapes
    const double* offsets
    Py_ssize_t n_pairs
    Rate along, across
    Complex* result


cdef inline Complex phasor(double angle) noexcept nogil:
    return cos(angle) - 1j * sin(angle)


cdef inline Complex once(const Rate* rate, double x, Complex phase) noexcept nogil:
    """Integrate the coherence from 0 to x ≥ 0, where `phase` is exp(-jκx)."""
    cdef Complex z = rate.whole * x
    if (rate.decay + rate.turn) * x < SMALL:
        return x * (1 - z * (0.5 - z * (1. / 6 - z * (1. / 24 - z * (1. / 120 - z * (1. / 720))))))
    return (1 - exp(-rate.decay * x) * phase) * rate.inverse


cdef inline Complex twice(const Rate* rate, double x, Complex phase) noexcept nogil:
    """Integrate it twice from 0 to any x."""
    cdef Complex z = rate.whole * fabs(x), value
    if (rate.decay + rate.turn) * fabs(x) < SMALL:
        value = 1. / 24 - z * (1. / 120 - z * (1. / 720 - z * (1. / 5040)))
        value = x * x * (0.5 - z * (1. / 6 - z * value))
    else:
        phase = phase if x > 0 else phase.conjugate()
        value = (exp(-rate.decay * fabs(x)) * phase - 1 + z) * rate.inverse * rate.inverse
    return value if x > 0 else value.conjugate()


cdef inline Complex mean_over(const Rate* rate, const Span* a, const Span* b) noexcept nogil:
    """Average the coherence of x in `a` with x' in `b`. Either may be a point."""
    cdef double low_low = a.low - b.low, low_high = a.low - b.high
    cdef double high_low = a.high - b.low, high_high = a.high - b.high
    cdef Complex back_low = b.at_low.conjugate(), back_high = b.at_high.conjugate()
    if low_high >= 0:
        return exp(-rate.decay * low_high) * a.at_low * back_high * a.mean * b.mean
    if high_low <= 0:
        return exp(rate.decay * high_low) * a.at_high * back_low * (a.mean * b.mean).conjugate()
    if b.low == b.high:
        return mean_over(rate, b, a).conjugate()
    if a.low == a.high:
        return (
            once(rate, low_low, a.at_low * back_low)
            + once(rate, -low_high, a.at_low.conjugate() * b.at_high).conjugate()
        ) * (1 / (b.high - b.low))
    return (
        twice(rate, high_low, a.at_high * back_low)
        - twice(rate, high_high, a.at_high * back_high)
        - twice(rate, low_low, a.at_low * back_low)
        + twice(rate, low_high, a.at_low * back_high)
    ) * (1 / ((a.high - a.low) * (b.high - b.low)))


cdef inline double mean_across(const Rate* rate, const Span* a, const Span* b) noexcept nogil:
    """The same, without complex numbers for strips that lie side by side."""
    cdef double gap = max(a.low - b.high, b.low - a.high)
    if gap >= 0:
        return exp(-rate.decay * gap) * a.mean.real * b.mean.real
    return mean_over(rate, a, b).real


cdef inline Span moved(const Span* span, double step, Complex phase) noexcept nogil:
    return Span(
        span.low + step, span.high + step, span.at_low * phase, span.at_high * phase, span.mean
    )


cdef Complex mean_of_pair(const Job* job, Py_ssize_t pair) noexcept nogil:
    cdef Py_ssize_t first = job.shapes[2 * pair], second = job.shapes[2 * pair + 1]
    cdef Py_ssize_t i, j, start = job.starts[second], end = job.starts[second + 1]
    cdef double x = job.offsets[2 * pair], y = job.offsets[2 * pair + 1]
    cdef double reach = FADED / job.across.decay
    cdef Complex total = 0, row, phase = phasor(job.along.turn * x)
    cdef Span along, across
    for i in range(job.starts[first], job.starts[first + 1]):
        along = moved(&job.strips[i].along, x, phase)
        across = moved(&job.strips[i].across, y, 1)
        while start < end and job.strips[start].across.high < across.low - reach:
            start += 1
        row = 0
        for j in range(start, end):
            if job.strips[j].across.low > across.high + reach:
                break
            row += mean_over(&job.along, &along, &job.strips[j].along) * (
                job.strips[j].share * mean_across(&job.across, &across, &job.strips[j].across)
            )
        total += job.strips[i].share * row
    return total


cdef void run_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef Job* job = <Job*> shared
    cdef Py_ssize_t pair, start = block * PAIRS_IN_A_BLOCK
    for pair in range(start, min(start + PAIRS_IN_A_BLOCK, job.n_pairs)):
        job.result[pair] = mean_of_pair(job, pair)


cdef Rate rate_of(Complex whole):
    return Rate(whole.real, whole.imag, whole, 1 / whole)


cdef Span span_of(const Rate* rate, double low, double high) noexcept:
    cdef double length = high - low
    cdef Complex mean = 1
    if length and rate.turn:
        mean = once(rate, length, phasor(rate.turn * length)) * (1 / length)
    elif length:
        mean = -expm1(-rate.decay * length) / (rate.decay * length)
    return Span(low, high, phasor(rate.turn * low), phasor(rate.turn * high), mean)


def strip_means(
    const double[:, ::1] strips not None,
    const Py_ssize_t[::1] starts not None,
    const Py_ssize_t[:, ::1] shapes not None,
    const double[:, ::1] offsets not None,
    Complex along,
    double across,
):
    """Give the mean coherence (P,) of pairs of `shapes` (P, 2), the first moved by `offsets`.

    A strip is (x0, x1, y0, y1, share of its shape's area). Shape s has those from `starts[s]` to
    `starts[s + 1]`, in rising y. `along` is γ and `across` is β, per metre.
    """
    cdef Py_ssize_t i, n_pairs = shapes.shape[0]
    counts = np.diff(starts)
    if strips.shape[1] != 5 or shapes.shape[1] != 2 or np.shape(offsets) != (n_pairs, 2):
        raise ValueError("expected strips (S, 5), shapes (P, 2) and offsets (P, 2)")
    if not len(counts) or starts[0] or counts.min() < 1 or counts.sum() != strips.shape[0]:
        raise ValueError("starts must rise from 0 to the number of strips")
    if not (along.real > 0 and along.imag >= 0 and across > 0):
        raise ValueError("the coherence must decay along the flow and across it")
    result = np.empty(n_pairs, dtype=complex)
    if not n_pairs:
        return result
    if np.min(shapes) < 0 or np.max(shapes) >= len(counts):
        raise ValueError("a pair names a shape that has no strips")

    cdef Complex[::1] means = result
    cdef double[::1] room = np.empty(strips.shape[0] * sizeof(Strip) // sizeof(double))
    cdef Strip* prepared = <Strip*> &room[0]
    cdef Job job = Job(
        prepared, &starts[0], &shapes[0, 0], &offsets[0, 0], n_pairs,
        rate_of(along), rate_of(across), &means[0],
    )
    for i in range(strips.shape[0]):
        prepared[i].along = span_of(&job.along, strips[i, 0], strips[i, 1])
        prepared[i].across = span_of(&job.across, strips[i, 2], strips[i, 3])
        prepared[i].share = strips[i, 4]
    work = 4.0 * counts[np.asarray(shapes)].prod(axis=1).sum()
    run_blocks(run_block, &job, (n_pairs + PAIRS_IN_A_BLOCK - 1) // PAIRS_IN_A_BLOCK, work)
    return result
