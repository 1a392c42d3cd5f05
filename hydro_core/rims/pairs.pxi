# All pairs of some sources and some points: their checks, and the division of the work.

import numpy as np

cimport numpy as cnp

from ._arrays cimport doubles, packed
from ._simd cimport blocks_of
from ._threads cimport run_blocks

cdef enum:
    MOST_WAVES = 192  # to a plan, so that a few tiles of values stay in the second cache
    MOST_SUMS = 2048  # wavenumbers times beams, for the same reason
    STACK_BYTES = 1 << 18
    ECHO_BYTES = 1 << 25  # of values that a thread keeps for the way back
    SEGMENT_BYTES = 1 << 26  # of all the partial sums
    ENOUGH_BLOCKS = 64

cdef double BLOCK_SECONDS = 5e-3, SORT_SECONDS = 3e-8, PLAN_SECONDS = 4e-5
cdef double MOVE_SECONDS = 4e-10  # of a number, to or from a tile
cdef double SINES_IN_A_SECOND = 2e9
cdef double MOST_PHASE = 1e15, MOST_KA = 1e6


cdef inline double idleness(Py_ssize_t count) noexcept:
    """Give the lanes that each of so many members takes."""
    return blocks_of(count, PAIRS) * PAIRS / <double> count


cdef class SourcePairs:
    """The fields of N sources at M points and F wavenumbers, as pressures over ρω.

    A point gives j exp(-jkR)/4πR, and a piston j ∫ exp(-jkR)/2πR dS. No sum holds all the pairs.

    Parameters
    ----------
    sources : SourceTable
        The sources.
    points : array_like
        In m, shape (M, 3).
    wavenumbers : array_like
        ω/c - jα in 1/m, shape (F,). They are quickest if rising in even steps.
    tolerance : float
        A share of each pair's size, which for a piston is the lesser of 1/|k| and S/2πR, times the
        absorption from its nearest point (for an ellipse, its box's). Rounding adds 1e-15 kR.
    """

    cdef SourceTable sources
    cdef Records points
    cdef object wavenumbers
    cdef double tolerance

    def __init__(self, SourceTable sources not None, points, wavenumbers, double tolerance):
        self.sources, self.points = sources, point_records(points)
        self.wavenumbers = waves = packed(wavenumbers, cnp.NPY_COMPLEX128)
        if waves.ndim != 1 or not np.isfinite(waves).all():
            raise ValueError("wavenumbers must be finite, with shape (F,)")
        if not tolerance > 0:
            raise ValueError(f"tolerance must be positive, got {tolerance:g}")
        self.tolerance = min(max(tolerance, 1e-14), 1e-2)
        if self.is_empty():
            return
        cdef double top = np.abs(waves).max(), extent = farthest_between(sources, self.points)
        if top * extent > MOST_PHASE or extent > 1e50:
            raise ValueError(
                f"points {extent:.3g} m from the sources are too far for their phases to be known"
            )
        if top * sources.reach > MOST_KA:
            is_lossy = -waves.imag.min() > waves.real.max()
            raise ValueError(
                f"a piston has ka = {top * sources.reach:.3g}, past the limit of {MOST_KA:g}: "
                "check the units" + (" of the absorption" if is_lossy else "")
            )
        if waves.imag.max() * (extent + sources.reach) > 1:
            raise ValueError("wavenumbers must be ω/c - jα with α ≥ 0, or the waves grow")

    def matrix(self):
        """Give each source's field, shape (F, M, N)."""
        out = np.empty((len(self.wavenumbers), self.points.count, self.sources.count), complex)
        # Neighbouring sources are neighbours in the result, but pistons gain more by compact tiles.
        cdef double handicap = 1.1 if self.sources.spacing() < self.points.spacing() else 1.4
        cdef bint in_lanes = self.puts_sources_in_lanes(handicap if self.sources.reach else 0.7)
        for waves in self.stretches(0):
            self.run(ENTRIES, self.plan(waves), in_lanes, None, None, out[waves])
        return out

    def fields(self, weights):
        """Sum over the sources, from weights (F, B, N) to shape (F, B, M)."""
        weights = self.checked(weights, self.sources, "weights")
        out = np.zeros((*weights.shape[:2], self.points.count), complex)
        for waves in self.stretches(weights.shape[1]) if out.size else ():
            self.add_fields(self.plan(waves), weights[waves], out[waves])
        return out

    def transposed(self, values):
        """Sum over the points, from values (F, B, M) to shape (F, B, N)."""
        values = self.checked(values, self.points, "values")
        out = np.zeros((*values.shape[:2], self.sources.count), complex)
        for waves in self.stretches(values.shape[1]) if out.size else ():
            self.add_transposed(self.plan(waves), values[waves], out[waves])
        return out

    def echoes(self, weights, strengths):
        """Give `transposed` of `fields` times strengths (F, M), shape (F, B, N)."""
        cdef Plan plan
        weights = self.checked(weights, self.sources, "weights")
        strengths = packed(strengths, cnp.NPY_COMPLEX128)
        if strengths.shape != (len(self.wavenumbers), self.points.count):
            raise ValueError(f"strengths must have shape (F, M), got {strengths.shape}")
        out = np.zeros(weights.shape, complex)
        if not out.size:
            return out
        # Stretches may shorten so that a tile's values fit, until placing nodes outweighs the gain.
        cdef Py_ssize_t room = ECHO_BYTES // (2 * PAIRS * sizeof(double) * self.sources.count)
        cdef bint fused = (
            room >= min(len(self.wavenumbers), MOST_WAVES // 4)
            and not self.puts_sources_in_lanes(2.5)
        )
        for waves in self.stretches(weights.shape[1], room if fused else MOST_WAVES):
            plan = self.plan(waves)
            # A block is then a tile against every source, which must not keep Ctrl-C waiting.
            if fused and plan.pair_seconds * PAIRS * self.sources.count < 40 * BLOCK_SECONDS:
                self.run(BOTH_WAYS, plan, False, weights[waves], strengths[waves], out[waves])
            else:
                incident = np.zeros((*out[waves].shape[:2], self.points.count), complex)
                self.add_fields(plan, weights[waves], incident)
                incident *= strengths[waves, None]
                self.add_transposed(plan, incident, out[waves])
        return out

    def seconds(self):
        """Estimate the time of `fields` for one set of weights, on one thread."""
        cdef Plan plan
        cdef double total = 0
        stretches = self.stretches(1)
        if not stretches:
            return 0.0
        cdef Records lanes = self.sources if self.puts_sources_in_lanes(1.6) else self.points
        cdef double n_pairs = idleness(lanes.count) * self.sources.count * self.points.count
        sampled = stretches[len(stretches) // 6 :: len(stretches) // 3 + 1]
        for waves in sampled:
            plan = self.plan(waves)
            total += PLAN_SECONDS + plan.table_seconds
            total += n_pairs * (plan.pair_seconds + plan.sum_seconds(1))
            total += MOVE_SECONDS * lanes.count * (lanes.width + 6 * plan.tile.n_waves)
        return total * len(stretches) / len(sampled)

    cdef bint is_empty(self):
        return not (len(self.wavenumbers) and self.points.count and self.sources.count)

    cdef checked(self, values, Records side, str name):
        array = <object> packed(values, cnp.NPY_COMPLEX128)
        if array.ndim != 3 or array.shape[::2] != (len(self.wavenumbers), side.count):
            raise ValueError(
                f"{name} must have shape ({len(self.wavenumbers)}, B, {side.count}), "
                f"got {array.shape}"
            )
        return array

    cdef list stretches(self, Py_ssize_t n_beams, Py_ssize_t longest=MOST_WAVES):
        """Divide the wavenumbers into slices of about one length."""
        if self.is_empty():
            return []
        longest = min(longest, MOST_WAVES, max(8, MOST_SUMS // max(1, n_beams)))
        cdef Py_ssize_t i, count = len(self.wavenumbers), n = blocks_of(count, longest)
        return [slice(count * i // n, count * (i + 1) // n) for i in range(n)]

    cdef Plan plan(self, waves):
        return Plan(self.sources, self.points, self.wavenumbers[waves], self.tolerance)

    cdef bint puts_sources_in_lanes(self, double handicap):
        """Say whether they fill the lanes so much better that it outweighs a factor in time."""
        return not self.is_empty() and (
            handicap * idleness(self.sources.count) < idleness(self.points.count)
        )

    cdef add_fields(self, Plan plan, weights, out):
        cdef bint in_lanes = self.puts_sources_in_lanes(1.6)
        self.run(OVER_LANES if in_lanes else OVER_ROWS, plan, in_lanes, weights, None, out)

    cdef add_transposed(self, Plan plan, values, out):
        cdef bint in_lanes = self.puts_sources_in_lanes(1.2 if self.sources.reach else 0.8)
        self.run(OVER_ROWS if in_lanes else OVER_LANES, plan, in_lanes, values, None, out)

    cdef run(self, Task task, Plan plan, bint sources_in_lanes, weights, strengths, out):
        cdef Records lanes = self.sources if sources_in_lanes else self.points
        cdef Records rows = self.points if sources_in_lanes else self.sources
        cdef Job job
        cdef cnp.ndarray order, starts
        order, starts = lanes.tiling(
            self.sources.reach > 0 and plan.pair_seconds * rows.count > 3 * SORT_SECONDS
        )
        plan.make_series()
        job.task, job.tiles, job.plan, job.single = task, plan.tiles, &plan.tile, plan.single
        job.sources_in_lanes, job.out_of_memory = sources_in_lanes, False
        job.lane_records, job.lane_width = doubles(lanes.numbers), lanes.width
        job.row_records, job.row_width = doubles(rows.numbers), rows.width
        job.shapes = self.sources.shapes.data
        job.order, job.starts = <Py_ssize_t*> order.data, <Py_ssize_t*> starts.data
        job.n_lanes, job.n_tiles, job.n_rows = lanes.count, len(starts) - 1, rows.count
        job.n_beams = 0 if weights is None else weights.shape[1]
        job.weights = NULL if weights is None else doubles(weights)
        job.strengths = NULL if strengths is None else doubles(strengths)
        job.tile_bytes, job.scratch_bytes = plan.tile_bytes(), plan.scratch_bytes()
        job.stack_rows = min(16, max(2, STACK_BYTES // job.tile_bytes))
        run_in_blocks(&job, PAIRS * (plan.pair_seconds + plan.sum_seconds(job.n_beams)), out)


cdef run_in_blocks(Job* job, double seconds, out):
    """Do a job in which a tile and a row take so many seconds.

    Where few blocks have outputs of their own, the segments of a sum run side by side into
    copies of the result. How many depends on the sizes alone.
    """
    cdef double total = seconds * job.n_tiles * job.n_rows
    cdef double block_seconds = min(BLOCK_SECONDS, max(total / ENOUGH_BLOCKS, BLOCK_SECONDS / 20))
    cdef Py_ssize_t units = <Py_ssize_t> (block_seconds / seconds)
    # A few rows repay gathering and scattering a tile, unless they would keep Ctrl-C waiting.
    cdef Py_ssize_t rows = max(units, 8 if seconds < BLOCK_SECONDS else 1)
    job.block_rows = job.n_rows if job.task == BOTH_WAYS else min(job.n_rows, rows)
    job.block_tiles = max(1, units // job.n_rows)
    cdef Py_ssize_t n_segments = blocks_of(job.n_rows, job.block_rows), slots, count
    job.blocks_in_segment = blocks_of(job.n_tiles, job.block_tiles)
    if job.task == OVER_LANES or job.task == BOTH_WAYS:
        n_segments, job.blocks_in_segment = job.blocks_in_segment, n_segments
    slots = min(n_segments, blocks_of(ENOUGH_BLOCKS, job.blocks_in_segment))
    slots = max(1, min(slots, SEGMENT_BYTES // out.nbytes))
    copies = out
    job.segment_stride = 0
    if job.task == ENTRIES:
        slots = n_segments
    elif slots > 1:
        copies = np.zeros((slots, *out.shape), complex)
        job.segment_stride = 2 * out.size
    job.out, job.first_segment = doubles(copies), 0
    while job.first_segment < n_segments:
        count = min(slots, n_segments - job.first_segment)
        run_blocks(
            run_block, job, count * job.blocks_in_segment,
            SINES_IN_A_SECOND * total * count / n_segments,
        )
        if job.out_of_memory:
            raise MemoryError("there is no memory for a tile of near fields")
        job.first_segment += count
    if copies is not out:
        copies.sum(axis=0, out=out)
