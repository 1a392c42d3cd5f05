# The lobes of fields that are held as Chebyshev series on panels of angle.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI, NAN, fabs, isnan, remainder
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memmove

from ._arrays cimport doubles, packed, table
from ._simd cimport Tiles, active_tiles, blocks_of
from ._threads cimport run_blocks

# A rise or fall counts once it exceeds this many times the noise.
cdef double SIGNIFICANT = 4
# Angles closer than this, in radians, are the same: it spans the gap that a jump leaves.
cdef double SAME_ANGLE = 2e-13

cdef struct Curve:
    const double* edges  # each panel's start and end
    const double* series
    Py_ssize_t n_panels
    double noise

cdef struct CurveJob:
    const Tiles* tiles
    const double* edges
    const double* series
    const double* noises
    const Py_ssize_t* owners
    const Py_ssize_t* first_panels  # of each curve, and one past the last
    Py_ssize_t n_panels
    Knots* found  # for each block of panels
    Py_ssize_t* knot_counts  # for each panel

# The knots run once round from the lowest level, so that no lobe is cut by the seam. Lobe i has
# its top at knot turns[2i + 1], between the valleys at turns[2i] and turns[2i + 2].
cdef struct Circle:
    Curve curve
    Knot* knots
    Py_ssize_t* turns
    Py_ssize_t n_knots, n_lobes, toward
    double origin  # the angle of the beam's `toward`, which is also a knot

cdef struct LobeJob:
    const CurveJob* curves
    const Knot* knots
    const Py_ssize_t* first_knots
    const double* origins
    double share
    # Each curve has room in these for its knots and two more.
    Knot* circles
    Py_ssize_t* turns
    double* favours
    double* tops
    Py_ssize_t* counts
    double* widths


cdef inline Curve curve_of(const CurveJob* job, Py_ssize_t index) noexcept nogil:
    cdef Py_ssize_t first = job.first_panels[index]
    return Curve(
        job.edges + 2 * first, job.series + 2 * TERMS * first,
        job.first_panels[index + 1] - first, job.noises[index],
    )


cdef inline double end_level(const double* series, double side) noexcept nogil:
    cdef double real = 0, imag = 0
    cdef int n
    for n in range(TERMS // 2):
        real += series[4 * n] + side * series[4 * n + 2]
        imag += series[4 * n + 1] + side * series[4 * n + 3]
    return modulus(real, imag)


cdef void find_knots(void* shared, Py_ssize_t block) noexcept nogil:
    cdef CurveJob* job = <CurveJob*> shared
    cdef Knots* knots = job.found + block
    cdef const double* series
    cdef double start, end
    cdef Py_ssize_t panel, before, owner
    for panel in range(block * PANELS, min((block + 1) * PANELS, job.n_panels)):
        series, owner, before = job.series + 2 * TERMS * panel, job.owners[panel], knots.count
        start, end = job.edges[2 * panel], job.edges[2 * panel + 1]
        add_knot(knots, Knot(start, end_level(series, -1), 0))
        if largest_modulus(series, TERMS) > 0:
            isolate(
                job.tiles, series, TERMS, (start + end) / 2, (end - start) / 2, job.noises[owner],
                0, knots,
            )
        if panel + 1 == job.first_panels[owner + 1] or job.edges[2 * panel + 2] > end:
            add_knot(knots, Knot(end, end_level(series, 1), 0))
        job.knot_counts[panel] = knots.count - before


cdef Py_ssize_t panel_at(const Curve* curve, double angle) noexcept nogil:
    """Give the last panel that starts at or before the angle, or else the first."""
    cdef Py_ssize_t low = 0, high = curve.n_panels, middle
    while high - low > 1:
        middle = (low + high) // 2
        if curve.edges[2 * middle] <= angle:
            low = middle
        else:
            high = middle
    return low


cdef double level_at(const Curve* curve, double angle) noexcept nogil:
    """Give |F| by Clenshaw's recurrence; angles beyond ±π wrap round."""
    angle = remainder(angle, 2 * M_PI)
    cdef Py_ssize_t panel = panel_at(curve, angle)
    cdef const double* series = curve.series + 2 * TERMS * panel
    cdef double start = curve.edges[2 * panel], end = curve.edges[2 * panel + 1]
    cdef double x = max(-1.0, min(1.0, 2 * (angle - start) / (end - start) - 1))
    cdef double real = 0, imag = 0, last_real = 0, last_imag = 0
    cdef int n
    for n in range(TERMS - 1, 0, -1):
        real, last_real = series[2 * n] - last_real + 2 * x * real, real
        imag, last_imag = series[2 * n + 1] - last_imag + 2 * x * imag, imag
    return modulus(series[0] - last_real + x * real, series[1] - last_imag + x * imag)


cdef double crossing(const Curve* curve, double a, double b, double level) noexcept nogil:
    """Find where the curve passes a level between two angles, or NaN if both are to one side.

    This is the Illinois method, with enough bisections among its steps to close in on a jump.
    """
    cdef double at_a = level_at(curve, a) - level, at_b = level_at(curve, b) - level, x, at_x
    cdef int step
    if not (at_a <= 0 <= at_b or at_b <= 0 <= at_a):
        return NAN
    for step in range(1, 240):
        if at_a == 0 or at_b == 0 or fabs(b - a) < 1e-15 + 4e-16 * fabs(b):
            break
        x = b - at_b * (b - a) / (at_b - at_a) if step % 4 else (a + b) / 2
        at_x = level_at(curve, x) - level
        if (at_x > 0) == (at_b > 0):
            at_a /= 2
        else:
            a, at_a = b, at_b
        b, at_b = x, at_x
    return a if at_a == 0 else b


cdef bint is_beside_jump(const Curve* curve, double angle) noexcept nogil:
    cdef Py_ssize_t panel = panel_at(curve, angle), last = curve.n_panels - 1
    cdef const double* edges = curve.edges + 2 * panel
    cdef bint open_seam = curve.edges[0] > -M_PI or curve.edges[2 * last + 1] < M_PI
    if angle == edges[0]:
        return curve.edges[2 * panel - 1] < angle if panel else open_seam
    return angle == edges[1] and (panel < last or open_seam)


cdef void lay_out(
    Circle* circle, const Knot* knots, Py_ssize_t count, double* favours
) noexcept nogil:
    """Copy the knots from the lowest round to the lowest, with one among them at the origin.

    Of levels that are equal to within the noise, the top is at `toward` or else at a baffle's edge.
    `favours` gives each knot that advantage, in units of the noise.
    """
    cdef const Curve* curve = &circle.curve
    cdef Py_ssize_t lowest = 0, toward = -1, i, source
    cdef Knot* ring = circle.knots
    cdef double origin = circle.origin, distance
    cdef bint has_gaps = curve.edges[0] > -M_PI or curve.edges[2 * curve.n_panels - 1] < M_PI
    for i in range(1, curve.n_panels):
        has_gaps |= curve.edges[2 * i - 1] < curve.edges[2 * i]
    for i in range(count):
        if knots[i].level < knots[lowest].level:
            lowest = i
    for i in range(count + 1):
        source = lowest + i - (count if lowest + i >= count else 0)
        ring[i] = knots[source]
        ring[i].angle += 2 * M_PI if lowest + i >= count else 0
        favours[i] = has_gaps and is_beside_jump(curve, knots[source].angle)
        distance = fabs(knots[source].angle - origin)
        if i < count and min(distance, 2 * M_PI - distance) < SAME_ANGLE:
            if toward < 0 or ring[i].level > ring[toward].level:
                toward = i
    circle.n_knots = count + 1
    if toward < 0:
        origin += 2 * M_PI if origin < ring[0].angle else 0
        toward = 1
        while toward < count and ring[toward].angle < origin:
            toward += 1
        memmove(ring + toward + 1, ring + toward, (count + 1 - toward) * sizeof(Knot))
        memmove(favours + toward + 1, favours + toward, (count + 1 - toward) * sizeof(double))
        ring[toward] = Knot(origin, level_at(curve, circle.origin), 0)
        circle.n_knots += 1
    favours[toward] = 2
    if toward == 0:
        favours[count] = 2
    circle.toward = toward


cdef void find_turns(Circle* circle, const double* favours) noexcept nogil:
    """List the valleys and tops between which the level changes significantly."""
    cdef double noise = circle.curve.noise, sense = -1, level, change
    cdef double extreme_level = circle.knots[0].level + favours[0] * noise
    cdef Py_ssize_t extreme = 0, count = 0, i
    for i in range(1, circle.n_knots):
        level = circle.knots[i].level + favours[i] * noise
        change = sense * (level - extreme_level)
        if change < -SIGNIFICANT * noise:
            circle.turns[count] = extreme
            count, sense = count + 1, -sense
        if change < -SIGNIFICANT * noise or change > 0:
            extreme, extreme_level = i, level
    circle.n_lobes = count // 2
    circle.turns[0], circle.turns[2 * circle.n_lobes] = 0, circle.n_knots - 1


cdef inline Knot* turn(const Circle* circle, Py_ssize_t index) noexcept nogil:
    return circle.knots + circle.turns[index]


cdef Py_ssize_t main_lobe(const Circle* circle) noexcept nogil:
    """Give the lobe reached by climbing from `toward`; from a valley, the higher neighbour."""
    cdef Py_ssize_t count = circle.n_lobes, lobe = 0
    while lobe + 1 < count and circle.turns[2 * lobe + 2] <= circle.toward:
        lobe += 1
    cdef Py_ssize_t valley = lobe + (circle.toward >= circle.turns[2 * lobe + 1])
    if circle.knots[circle.toward].level - turn(circle, 2 * valley).level > circle.curve.noise:
        return lobe
    cdef Py_ssize_t before = (valley + count - 1) % count, after = valley % count
    cdef double advantage = turn(circle, 2 * before + 1).level - turn(circle, 2 * after + 1).level
    return before if advantage > SIGNIFICANT * circle.curve.noise else after


cdef double flank(const Circle* circle, Py_ssize_t top, double level, int way) noexcept nogil:
    """Give the nearest angle to one side of a top at which the level is this low, or NaN."""
    cdef Py_ssize_t i = top + way
    while 0 <= i < circle.n_knots and circle.knots[i].level > level + circle.curve.noise:
        i += way
    if not 0 <= i < circle.n_knots:
        return NAN
    cdef double outer = circle.knots[i].angle
    cdef double found = crossing(&circle.curve, outer, circle.knots[i - way].angle, level)
    return outer if isnan(found) else found


cdef double centred_top(const Circle* circle, Py_ssize_t lobe) noexcept nogil:
    """Give a top's angle, which for a flat one is midway between its flanks.

    At endfire the level falls as the fourth power of angle, and the root of its slope has only a
    third of the digits.
    """
    cdef const Curve* curve = &circle.curve
    cdef Knot before = turn(circle, 2 * lobe)[0], after = turn(circle, 2 * lobe + 2)[0]
    cdef Knot top = turn(circle, 2 * lobe + 1)[0]
    cdef double height = top.level - max(before.level, after.level)
    cdef double step = 1e-3 * min(top.angle - before.angle, after.angle - top.angle)
    if top.curvature * step * step > 2e-7 * height or not top.level - 1e-8 * height < min(
        level_at(curve, top.angle - step), level_at(curve, top.angle + step)
    ):
        return top.angle
    cdef double target = top.level - 1e-5 * height, total = 0, angle
    cdef int side
    for side in range(2):
        angle = crossing(curve, after.angle if side else before.angle, top.angle, target)
        # A baffle's edge is no flank.
        if isnan(angle) or fabs(level_at(curve, angle) - target) > 1e-7 * height:
            return top.angle
        total += angle
    return total / 2


cdef bint is_silent_at(const Curve* curve, double angle) noexcept nogil:
    cdef Py_ssize_t panel
    cdef int side
    for side in range(-1, 2):
        panel = panel_at(curve, remainder(angle + side * SAME_ANGLE, 2 * M_PI))
        if largest_modulus(curve.series + 2 * TERMS * panel, TERMS) > 0:
            return False
    return True


cdef void measure_circle(void* shared, Py_ssize_t index) noexcept nogil:
    cdef LobeJob* job = <LobeJob*> shared
    cdef Py_ssize_t first = job.first_knots[index], room = first + 2 * index, main, i, lobe, top
    cdef double* favours = job.favours + room
    cdef double* out = job.tops + 2 * room
    cdef Circle circle = Circle(
        curve_of(job.curves, index), job.circles + room, job.turns + room, 0, 0, 0,
        job.origins[index],
    )
    job.counts[index], job.widths[index] = -1, NAN
    if not circle.curve.n_panels or is_silent_at(&circle.curve, circle.origin):
        return
    lay_out(&circle, job.knots + first, job.first_knots[index + 1] - first, favours)
    find_turns(&circle, favours)
    job.counts[index] = circle.n_lobes
    if not circle.n_lobes:
        return
    main = main_lobe(&circle)
    for i in range(circle.n_lobes):
        lobe = (main + i) % circle.n_lobes
        top = circle.turns[2 * lobe + 1]
        out[2 * i] = circle.knots[top].angle if favours[top] else centred_top(&circle, lobe)
        out[2 * i] = 0 if top == circle.toward else out[2 * i] - circle.origin
        out[2 * i + 1] = circle.knots[top].level
    top = circle.turns[2 * main + 1]
    job.widths[index] = (
        flank(&circle, top, job.share * out[1], 1) - flank(&circle, top, job.share * out[1], -1)
    )


cdef inline Py_ssize_t* integers(cnp.ndarray array) noexcept:
    return <Py_ssize_t*> cnp.PyArray_DATA(array)


cdef class Curves:
    """Complex fields along an angle, and every rise and fall of their levels.

    Panel p belongs to curve owners[p], runs between the radians edges[p] and has the terms
    series[p] from `panel_series`. Panels are sorted by owner and then by angle, and leave a gap
    where the field jumps. A curve's levels cannot be told apart within its entry of `noises`.
    """

    cdef CurveJob job
    cdef tuple arrays
    cdef cnp.ndarray knots, first_knots
    cdef Py_ssize_t n_curves

    def __cinit__(self, owners, edges, series, noises):
        cdef cnp.ndarray terms = table(series, cnp.NPY_COMPLEX128, TERMS, "series")
        cdef Py_ssize_t count = terms.shape[0], n_blocks = blocks_of(count, PANELS), block, done = 0
        owners, noises = packed(owners, cnp.NPY_INTP), packed(noises, cnp.NPY_FLOAT64)
        edges, self.n_curves = table(edges, cnp.NPY_FLOAT64, 2, "edges"), noises.size
        if owners.shape != (count,) or len(edges) != count:
            raise ValueError(f"owners and edges must each have a row for the {count} series")
        if count and (
            owners[0] < 0 or owners[count - 1] >= self.n_curves
            or (owners[1:] < owners[: count - 1]).any()
        ):
            raise ValueError(f"owners must be sorted indices of the {self.n_curves} noises")
        first_panels = np.searchsorted(owners, np.arange(self.n_curves + 1))
        counts = np.zeros(count + 1, np.intp)
        self.arrays = owners, edges, terms, noises, first_panels
        cdef Knots* found = <Knots*> calloc(n_blocks + 1, sizeof(Knots))
        if found == NULL:
            raise MemoryError
        self.job = CurveJob(
            active_tiles(), doubles(edges), doubles(terms), doubles(noises), integers(owners),
            integers(first_panels), count, found, integers(counts) + 1,
        )
        try:
            run_blocks(find_knots, &self.job, n_blocks, 2000.0 * count)
            self.first_knots = counts.cumsum()[first_panels]
            self.knots = np.empty((integers(self.first_knots)[self.n_curves], 3))
            for block in range(n_blocks):
                if found[block].failed:
                    raise MemoryError
                memcpy(
                    doubles(self.knots) + 3 * done, found[block].items,
                    found[block].count * sizeof(Knot),
                )
                done += found[block].count
        finally:
            for block in range(n_blocks):
                free(found[block].items)
            free(found)

    def lobes(self, origins, double share):
        """Measure curves that run from -π to π, each climbing from its angle in `origins`.

        Return each curve's number of lobes (C,), or -1 if it is silent at its origin; the main
        lobe's width (C,) at this share of its top; and the tops' angles from the origin and their
        levels, both (C, L). Tops are in order from the main one, and padded with NaN.
        """
        cdef cnp.ndarray starts = table([origins], cnp.NPY_FLOAT64, self.n_curves, "origins")
        cdef Py_ssize_t room = self.knots.shape[0] + 2 * self.n_curves, index, i
        circles, turns = np.empty((room, 3)), np.empty(room, np.intp)
        favours, tops = np.empty(room), np.empty((room, 2))
        counts, widths = np.empty(self.n_curves, np.intp), np.empty(self.n_curves)
        cdef LobeJob job = LobeJob(
            &self.job, <Knot*> doubles(self.knots), integers(self.first_knots), doubles(starts),
            share, <Knot*> doubles(circles), integers(turns), doubles(favours), doubles(tops),
            integers(counts), doubles(widths),
        )
        run_blocks(measure_circle, &job, self.n_curves, 30.0 * room)
        padded = np.full((2, self.n_curves, counts.max(initial=1)), np.nan)
        cdef double* angles = doubles(padded)
        cdef Py_ssize_t most = padded.shape[2]
        cdef double* levels = angles + self.n_curves * most
        for index in range(self.n_curves):
            room = job.first_knots[index] + 2 * index
            for i in range(job.counts[index]):
                angles[index * most + i] = job.tops[2 * (room + i)]
                levels[index * most + i] = job.tops[2 * (room + i) + 1]
        return counts, widths, padded[0], padded[1]

    def dips(self):
        """Flag the curves (C,) whose level falls and then rises again."""
        cdef const Knot* knots = <Knot*> doubles(self.knots)
        cdef const Py_ssize_t* first = integers(self.first_knots)
        cdef double rim, valley, least
        cdef Py_ssize_t index, i
        flags = np.zeros(self.n_curves, bool)
        for index in range(self.n_curves):
            rim, valley, least = 0, NAN, SIGNIFICANT * self.job.noises[index]
            for i in range(first[index], first[index + 1]):
                rim = max(rim, knots[i].level)
                if knots[i].level - valley > least:
                    flags[index] = True
                    break
                if rim - knots[i].level > least and not valley <= knots[i].level:
                    valley = knots[i].level
        return flags
