# How a stretch of a band is evaluated: its precision, its steps, its series, and what it costs.

import numpy as np

cimport numpy as cnp
from libc.math cimport INFINITY, M_PI, ceil, fmod, log, sqrt

from ._arrays cimport doubles, fill_lanes

cdef enum:
    MOST_SERIES = 48
    SAMPLES = 32  # pairs from which the cost is estimated

cdef double SERIES_RATIO = 1.3  # of one's reach to the next's
cdef double SINGLE_ROUNDING = 2.0**-24, DOUBLE_ROUNDING = 2.0**-53

# Costs are in terms of a series: two multiplications of a vector, or a cycle of a recent core.
cdef double PLACING = 30, SURVEYING = 35, NODE = 8, PHASOR = 12, DAMPING = 8, STEP = 4
cdef double TABLE_TERM_SECONDS = 1e-8
SECONDS_FOR_A_DOUBLE = {b"avx512": 4e-11, b"avx2": 8e-11, b"baseline": 2.2e-10}


cdef class Plan:
    cdef TilePlan tile
    cdef const Precision* tiles
    cdef Series[MOST_SERIES] series
    cdef list arrays  # that the structs point into
    cdef bint single
    cdef double error  # of a series
    cdef double series_reach  # of the longest one that is worth making, or zero
    cdef double unit_seconds, pair_seconds, table_seconds

    def __init__(self, SourceTable sources, Records points, wavenumbers, double tolerance):
        cdef double extent = max(farthest_between(sources, points) + sources.reach, 1e-100)
        # The field has a limit at k = 0, and this is as near to it as matters.
        cdef double least = 1e-3 * tolerance / extent
        waves = np.where(np.abs(wavenumbers) < least, least, wavenumbers)
        cdef double top = np.abs(waves).max(), loss = -waves.imag.min()
        # How far rounding may be magnified: by a phase, a cancellation, or a run of steps.
        cdef double spare = min(tolerance / (16 * SINGLE_ROUNDING), 1000)
        self.single = (
            max(10, top * sources.reach, 4 * sources.aspect) <= spare
            and loss * extent <= min(spare / 2, 40)
            and sources.least_half > 1e-7
            and 1e-7 < extent < 1e9
        )
        if not self.single:
            spare = tolerance / (16 * DOUBLE_ROUNDING)
        self.arrays = [waves, 1 / (M_PI * waves)]
        self.tiles = rim_tiles_in(active_tiles(), self.single)
        self.unit_seconds = SECONDS_FOR_A_DOUBLE[active_tiles().name] / (1 + self.single)
        # Near a narrow face the field exceeds its size by about this logarithm.
        self.error = tolerance / (4 * (2 + log(max(sources.aspect, 1))))
        self.tile.rules, self.tile.series = quadrature_rules(), self.series
        self.tile.wavenumbers, self.tile.factors = doubles(waves), doubles(self.arrays[1])
        self.tile.n_waves, self.tile.top = len(waves), top
        self.tile.damped, self.tile.one_sided = waves.imag.any(), sources.one_sided
        self.tile.digits = log(2 / tolerance)
        self.tile.negligible = tolerance / 50 * min(sources.least_half, 1 / top)
        self.tile.widest_gap = max(spare / (2 if len(waves) == 1 else 8), 4)
        self.tile.longest_lag = 0.5 / loss if loss * extent > 0.5 else 2 * extent
        self.choose_steps(waves, tolerance / 16, extent, spare / 2)
        self.choose_series(sources, points, loss)

    cdef choose_steps(
        self, const double complex[::1] waves, double error, double extent, double longest
    ):
        """Step through wavenumbers that are evenly spaced, and grow in size and in loss."""
        cdef int f, count = waves.shape[0]
        cdef double complex step = (waves[count - 1] - waves[0]) / max(1, count - 1)
        cdef double slack, phasor = PHASOR + DAMPING * self.tile.damped
        cdef bint even = count > 2 and step.imag <= 0 and (step * waves[0].conjugate()).real >= 0
        for f in range(count):
            slack = max(error * min(1 / extent, abs(waves[f])), 8 * DOUBLE_ROUNDING * abs(waves[f]))
            even = even and abs(waves[f] - waves[0] - <double> f * step) <= slack
        self.tile.run = <int> max(1, min(count, longest)) if even else 1
        self.tile.step[0], self.tile.step[1] = step.real, step.imag
        self.tile.node_cost = phasor * ceil(count / <double> self.tile.run)
        if self.tile.run > 1:
            self.tile.node_cost += phasor + STEP * count

    cdef choose_series(self, SourceTable sources, Records points, double loss):
        """Estimate the time with and without series, and keep to the quicker."""
        cdef double plain_lag = self.tile.longest_lag, top = self.tile.top
        cdef double plain = self.sample_seconds(sources, points), terms = 0, reach
        self.pair_seconds = plain
        if self.tile.n_waves == 1 or not sources.reach:
            return
        # A lag that all of a pair's nodes share would only lengthen its series.
        self.tile.longest_lag = min(plain_lag, 3 / top, 2 * sources.reach)
        self.series_reach = min(
            1.001 * (2 * sources.reach + self.tile.longest_lag),
            2 * min(self.tile.node_cost, 0.8 * MOST_TERMS) / top,
            100 / loss if loss > 0 else INFINITY,  # the Bessel functions must not overflow
        )
        for reach in self.reaches():
            terms += terms_needed(top * reach / 2, self.error)
        self.table_seconds = 5e-5 + TABLE_TERM_SECONDS * terms * self.tile.n_waves
        self.pair_seconds = self.sample_seconds(sources, points)
        if (plain - self.pair_seconds) * sources.count * points.count < self.table_seconds:
            self.tile.longest_lag, self.pair_seconds = plain_lag, plain
            self.series_reach = self.table_seconds = 0

    cdef list reaches(self):
        reaches = [self.series_reach]
        while reaches[0] * self.tile.top > 0.3 and len(reaches) < MOST_SERIES:
            reaches.insert(0, reaches[0] / SERIES_RATIO)
        return reaches

    cdef double sample_seconds(self, SourceTable sources, Records points) noexcept:
        """Give the mean time for a pair, from some that are spread evenly over them all."""
        cdef double[3 * PAIRS] lanes
        cdef TilePairs pairs = TilePairs(NULL, &lanes[0], False, POINT)
        cdef double total = 0, nodes, lag, cost, terms
        cdef Py_ssize_t i, source, point
        cdef double[3] origin = [0, 0, 0]
        cdef Py_ssize_t count = min(SAMPLES, 1 + sources.count * points.count // 256)
        for i in range(count if sources.reach else 0):
            source = <Py_ssize_t> (fmod(0.5 + i * sqrt(2), 1) * sources.count)
            point = <Py_ssize_t> (fmod(0.5 + i * sqrt(3), 1) * points.count)
            fill_lanes(doubles(points.numbers) + 3 * point, 1, origin, 1, lanes, PAIRS)
            pairs.sources = doubles(sources.numbers) + sources.width * source
            pairs.shape = sources.shapes.data[source]
            # A tile takes its worst pair's order.
            nodes = 1.15 * self.tiles.count_nodes(&self.tile, &pairs, &lag)
            cost = nodes * self.tile.node_cost
            if 0 < lag <= self.series_reach:
                terms = terms_needed(0.7 * self.tile.top * lag, self.error)
                cost = min(cost, terms * (nodes + 0.8 * self.tile.n_waves))
            total += (SURVEYING + NODE * nodes + cost) / count
        # The carrier costs as much as a node.
        return self.unit_seconds * (PLACING + total + self.tile.node_cost)

    cdef double sum_seconds(self, Py_ssize_t n_beams) noexcept:
        """Give the time for a pair to join that many sums at each wavenumber."""
        return self.unit_seconds * (1 + self.single) * 3 * self.tile.n_waves * n_beams

    cdef make_series(self):
        if self.series_reach and not self.tile.n_series:
            for reach in self.reaches():
                series = &self.series[self.tile.n_series]
                self.arrays.append(tabulate(self.arrays[0], reach, self.error, self.single, series))
                self.tile.n_series += 1

    cdef Py_ssize_t tile_bytes(self) noexcept:
        return 2 * self.tile.n_waves * PAIRS * (4 if self.single else 8)

    cdef Py_ssize_t scratch_bytes(self) noexcept:
        cdef Py_ssize_t i, rows = 2 * self.tile.n_waves
        for i in range(self.tile.n_series):
            rows = max(rows, 2 * self.series[i].most_terms)
        return rows * PAIRS * (4 if self.single else 8)
