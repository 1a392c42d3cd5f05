# The main lobe and the highest side lobe of many fields, each sampled round one circle.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI, NAN, fabs
from libc.stdlib cimport free, malloc

from ._arrays cimport doubles, packed
from ._simd cimport STRIP, blocks_of
from ._threads cimport run_blocks

cdef enum:
    STENCIL = 10  # samples to a local polynomial
    FINE_STEPS = 24  # over two samples, in the search for a hidden top

# A top between two samples is at most this much above the higher, in power.
cdef double OVERSHOOT = 1.4
# Under this share of a top's power, its flank is searched for lobes.
cdef double FLANK = 0.5
# A rise smaller than this is rounding.
cdef double RISE = 1 + 1e-11

cdef struct CutJob:
    TrialJob trials
    const double* angles
    const Py_ssize_t* columns
    const Py_ssize_t* twins
    const Py_ssize_t* arcs
    double* out
    Py_ssize_t n_samples, start, ahead, per_block
    bint out_of_memory

cdef struct Local:
    double[STENCIL][2] newton  # real and imaginary divided differences, from sample `first`
    Py_ssize_t first
    double low, high  # where it holds, in samples from `first`
    double angle, step  # of sample `first`, and to the next


cdef inline Py_ssize_t wrapped(const CutJob* job, Py_ssize_t i) noexcept nogil:
    return i + job.n_samples if i < 0 else i - job.n_samples if i >= job.n_samples else i


cdef void fit(const CutJob* job, const double* field, Py_ssize_t i, Local* local) noexcept nogil:
    """Fit a polynomial about sample i, keeping to its own arc."""
    cdef Py_ssize_t first = job.arcs[2 * i], last = job.arcs[2 * i + 1], j, order
    cdef const double* value
    cdef double factorial = 1
    cdef int part
    local.first = max(min(i - STENCIL // 2, last - STENCIL + 1), first)
    local.low, local.high = max(i - 1, first) - local.first, min(i + 1, last) - local.first
    j = i if i < min(last, job.n_samples - 1) else i - 1
    local.step = job.angles[j + 1] - job.angles[j]
    local.angle = job.angles[i] - (i - local.first) * local.step
    for j in range(STENCIL):
        value = field + 2 * job.columns[wrapped(job, local.first + j)]
        local.newton[j][0], local.newton[j][1] = value[0], value[1]
    for order in range(1, STENCIL):
        for j in range(STENCIL - 1, order - 1, -1):
            for part in range(2):
                local.newton[j][part] -= local.newton[j - 1][part]
    for j in range(2, STENCIL):
        factorial *= j
        for part in range(2):
            local.newton[j][part] /= factorial


cdef inline void power_at(const Local* local, double x, double* out) noexcept nogil:
    """Write |field|^2 and its first two derivatives."""
    cdef double value, slope, bend
    cdef int part, j
    out[0] = out[1] = out[2] = 0
    for part in range(2):
        value = slope = bend = 0
        for j in range(STENCIL - 1, -1, -1):
            bend = bend * (x - j) + 2 * slope
            slope = slope * (x - j) + value
            value = value * (x - j) + local.newton[j][part]
        out[0] += value * value
        out[1] += 2 * value * slope
        out[2] += 2 * (slope * slope + value * bend)


cdef double top_near(
    const CutJob* job, const double* field, Py_ssize_t i, double precision, double* angle
) noexcept nogil:
    """Newton's method within a bracket, to `precision` in samples; gives the top's power."""
    cdef Local local
    cdef double[3] power
    fit(job, field, i, &local)
    cdef double x = i - local.first, before
    for _ in range(60):
        power_at(&local, x, power)
        local.low, local.high = (x, local.high) if power[1] > 0 else (local.low, x)
        before, x = x, x - power[1] / power[2]
        if not (power[2] < 0 and local.low <= x <= local.high):
            x = (local.low + local.high) / 2
        if fabs(x - before) < precision:
            break
    angle[0] = local.angle + x * local.step
    return power[0] + power[1] * (x - before) / 2


cdef double half_power(
    const CutJob* job, const double* field, const double* powers, Py_ssize_t i, int way, double half
) noexcept nogil:
    """Walk from a top to where the power first falls to `half`; the angle may pass the seam."""
    cdef Local local
    cdef double[3] power
    cdef double laps = 0, x, before
    for _ in range(job.n_samples):
        if powers[wrapped(job, i + way)] <= half:
            break
        laps += (i + way - wrapped(job, i + way)) // job.n_samples
        i = wrapped(job, i + way)
    else:
        return NAN
    fit(job, field, i, &local)
    cdef double inner = i - local.first, outer = local.high if way > 0 else local.low
    x = (inner + outer) / 2
    for _ in range(60):
        power_at(&local, x, power)
        inner, outer = (x, outer) if power[0] > half else (inner, x)
        before, x = x, x - (power[0] - half) / power[1]
        if not (x - inner) * (x - outer) <= 0:
            x = (inner + outer) / 2
        if fabs(x - before) < 1e-4:
            break
    return local.angle + x * local.step + 2 * M_PI * laps


cdef Py_ssize_t climb(const CutJob* job, const double* powers, Py_ssize_t i) noexcept nogil:
    cdef int way = 1 if powers[wrapped(job, i + 1)] > powers[wrapped(job, i - 1)] else -1
    while powers[wrapped(job, i + way)] > RISE * powers[i]:
        i = wrapped(job, i + way)
    return i


cdef inline bint falls(const double* powers, Py_ssize_t i, Py_ssize_t following) noexcept nogil:
    return 0 < powers[following] <= RISE * fabs(powers[i])


cdef bint may_hide_a_valley(
    const CutJob* job, const double* field, Py_ssize_t i, Py_ssize_t following
) noexcept nogil:
    """A flank that hardly falls between two samples, or whose phase turns, may rise in between."""
    cdef const double* a = field + 2 * job.columns[i]
    cdef const double* b = field + 2 * job.columns[following]
    cdef double above = a[0] * a[0] + a[1] * a[1], below = b[0] * b[0] + b[1] * b[1]
    cdef double along = a[0] * b[0] + a[1] * b[1]
    return below > 0.25 * above or along * fabs(along) < 0.6 * above * below


cdef double hidden_top(
    const CutJob* job, const double* field, Py_ssize_t i, int way
) noexcept nogil:
    """Give the power of a top within a sample of i on a falling flank, or 0."""
    cdef Local local
    cdef double[3] power
    cdef double[FINE_STEPS + 1] places
    cdef double[2][FINE_STEPS + 1] values, slopes
    cdef double top = 0, step
    cdef bint rising = False, rose
    cdef int n, j, part
    fit(job, field, i, &local)
    step = way * (local.high - local.low) / FINE_STEPS
    for n in range(FINE_STEPS + 1):
        places[n] = (local.low if way > 0 else local.high) + n * step
        for part in range(2):
            values[part][n], slopes[part][n] = local.newton[STENCIL - 1][part], 0
    # All places take each of Horner's steps together, so that none waits for its last.
    for j in range(STENCIL - 2, -1, -1):
        for part in range(2):
            for n in range(FINE_STEPS + 1):
                slopes[part][n] = slopes[part][n] * (places[n] - j) + values[part][n]
                values[part][n] = values[part][n] * (places[n] - j) + local.newton[j][part]
    for n in range(FINE_STEPS + 1):
        rose, rising = rising, way * (values[0][n] * slopes[0][n] + values[1][n] * slopes[1][n]) > 0
        if rose and not rising:
            power_at(&local, places[n], power)
            if power[2] < 0:
                top = max(top, power[0] + fabs(power[1]) * min(fabs(power[1] / power[2]), 0.1) / 2)
    return top


cdef double erase_lobe(
    const CutJob* job, const double* field, double* powers, Py_ssize_t top, bint search
) noexcept nogil:
    """Make the samples from a top to both valleys negative; `search` them for a missed top."""
    cdef Py_ssize_t i, following
    cdef double hidden = 0, flank = FLANK * fabs(powers[top]) if search else 0
    cdef int way
    powers[top] = -fabs(powers[top])
    for way in range(-1, 2, 2):
        i, following = top, wrapped(job, top + way)
        while falls(powers, i, following):
            if (
                -powers[i] < flank and falls(powers, following, wrapped(job, following + way))
                and may_hide_a_valley(job, field, i, following)
            ):
                hidden = max(hidden, hidden_top(job, field, following, way))
            powers[following] = -powers[following]
            i, following = following, wrapped(job, following + way)
    return hidden


cdef double largest(const double* values, Py_ssize_t count) noexcept nogil:
    """Give the largest value, or 0. Separate maxima need not wait for one another."""
    cdef double[4] most = [0, 0, 0, 0]
    cdef Py_ssize_t i, j
    for i in range(count // 4):
        for j in range(4):
            most[j] = max(most[j], values[4 * i + j])
    for i in range(count - count % 4, count):
        most[0] = max(most[0], values[i])
    return max(most[0], most[1], most[2], most[3])


cdef void measure(
    const CutJob* job, const double* field, double* powers, double* out
) noexcept nogil:
    cdef Py_ssize_t i, top, twin
    cdef const double* value
    cdef double peak, highest, side, unused
    for i in range(job.n_samples):
        value = field + 2 * job.columns[i]
        powers[i] = value[0] * value[0] + value[1] * value[1]
    top = climb(job, powers, job.start)
    if not powers[top] > 0:
        out[0] = out[1] = out[2] = NAN
        return
    peak = top_near(job, field, top, 1e-5, out + 1)
    out[2] = half_power(job, field, powers, top, 1, peak / 2)
    out[2] -= half_power(job, field, powers, top, -1, peak / 2)
    twin = climb(job, powers, job.twins[top])
    side = erase_lobe(job, field, powers, top, True)
    # A mirror lobe that has the main lobe's own samples hides nothing more.
    side = max(side, erase_lobe(job, field, powers, twin, job.columns[twin] != job.columns[top]))
    highest = largest(powers, job.n_samples)
    cdef double high = highest / OVERSHOOT
    for i in range(job.n_samples if highest else 0):
        if (
            powers[i] > high
            and powers[i] >= max(powers[wrapped(job, i - 1)], powers[wrapped(job, i + 1)])
            and (job.twins[i] >= i or job.columns[job.twins[i]] != job.columns[i])
        ):
            side = max(side, top_near(job, field, i, 0.02, &unused))
    out[0] = max(side, highest) / peak if highest or side else NAN


cdef void measure_block(void* shared, Py_ssize_t block) noexcept nogil:
    """Sum a few trials' fields, and measure them while they are in cache."""
    cdef CutJob* job = <CutJob*> shared
    cdef Py_ssize_t first = block * job.per_block, size = 2 * job.trials.n_columns, strip, trial
    cdef Py_ssize_t count = min(job.per_block, job.trials.n_trials - first)
    cdef double* fields = <double*> malloc((count * size + job.n_samples) * sizeof(double))
    cdef const double* ahead
    if not fields:
        job.out_of_memory = True
        return
    for strip in range(blocks_of(job.trials.lanes.count, STRIP)):
        trial_strip(&job.trials, strip, first, count, fields)
    for trial in range(count):
        measure(job, fields + trial * size, fields + count * size, job.out + 4 * (first + trial))
        ahead = fields + trial * size + 2 * job.ahead
        job.out[4 * (first + trial) + 3] = ahead[0] * ahead[0] + ahead[1] * ahead[1]
    free(fields)


def cut_figures(
    TrialFields fields not None, gains, shifts, angles, columns, twins, arcs, Py_ssize_t start,
    Py_ssize_t ahead,
):
    """Measure the fields `fields.sums(gains, shifts)`, and return four figures for each, (T, 4).

    They are the side lobe's power over the peak's, the peak's angle, the width, and the power in
    column `ahead`. Sample i lies at angles[i], in column columns[i]. The main lobe is climbed
    from sample `start`, and the lobe at its `twins` sample is a mirror. Samples are evenly spaced
    and smooth from arcs[i, 0] to arcs[i, 1], at least ten, which may reach round the seam.
    """
    cdef TrialJob trials
    _kept = fields.set_up(&trials, gains, shifts)
    cdef cnp.ndarray places = packed(np.ravel(angles), cnp.NPY_FLOAT64)
    column_of, twin_of, ends = [packed(one, cnp.NPY_INTP) for one in (columns, twins, arcs)]
    cdef Py_ssize_t count = places.shape[0]
    own = np.arange(count)
    if not (
        0 <= ahead < trials.n_columns and 0 <= start < count and count >= STENCIL
        and (column_of.shape, twin_of.shape, ends.shape) == ((count,), (count,), (count, 2))
        and 0 <= column_of.min() <= column_of.max() < trials.n_columns
        and 0 <= twin_of.min() <= twin_of.max() < count
        and np.all((ends[:, 0] <= own) & (own <= ends[:, 1]) & (np.diff(ends)[:, 0] >= STENCIL - 1))
    ):
        raise ValueError("the samples must have matching shapes, and indices in range")
    figures = np.empty((trials.n_trials, 4))
    cdef double work = trial_work(&trials) + 3.0 * count + 3000
    # A large array has smaller blocks, so that Ctrl-C does not wait long for one.
    cdef Py_ssize_t per_block = <Py_ssize_t> max(4.0, min(<double> TRIALS, 1e8 / work))
    cdef CutJob job = CutJob(
        trials, doubles(places), <Py_ssize_t*> cnp.PyArray_DATA(column_of),
        <Py_ssize_t*> cnp.PyArray_DATA(twin_of), <Py_ssize_t*> cnp.PyArray_DATA(ends),
        doubles(figures), count, start, ahead, per_block, False,
    )
    run_blocks(measure_block, &job, blocks_of(trials.n_trials, per_block), work * trials.n_trials)
    if job.out_of_memory:
        raise MemoryError("the fields of a few trials do not fit in memory")
    return figures
