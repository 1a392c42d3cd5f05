# Phase sums over the lines of a lattice, whose cells need no sine or cosine of their own.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI
from libc.string cimport memset

from ._arrays cimport aligned, doubles, packed, table
from ._simd cimport STRIP, Tiles, active_tiles, blocks_of
from ._strips cimport Directions, add_strip, load_strip, read_pairs
from ._threads cimport run_blocks

cdef enum:
    PAIRS = 64  # the most pairs of cells on a line: their phasors fill 32 kB of L1 cache
    LINES = 16  # to a tile
    LINE_BEAMS = 16  # that share one set of phasors

cdef struct LineJob:
    const Tiles* tiles
    Directions lanes
    const double* steps  # from a line's middle to the upper cell of each pair
    const double* middles
    const double* weights  # (beams, lines, pairs, 4)
    double scale
    double* out
    int n_pairs
    Py_ssize_t n_lines, n_beams, n_directions


cdef void sum_lines(void* shared, Py_ssize_t block) noexcept nogil:
    cdef LineJob* job = <LineJob*> shared
    cdef Py_ssize_t n_strips = blocks_of(job.lanes.count, STRIP), tile, line, beam
    cdef Py_ssize_t first = block % n_strips * STRIP, first_beam = block // n_strips * LINE_BEAMS
    cdef Py_ssize_t n_beams = min(LINE_BEAMS, job.n_beams - first_beam)
    cdef double[(3 + 2 * PAIRS + 2 * LINES + 4 * LINE_BEAMS) * STRIP + 8] buffer
    cdef double* lanes = aligned(buffer)
    cdef double* cosines = lanes + 3 * STRIP
    cdef double* sines = cosines + job.n_pairs * STRIP
    cdef double* line_cosines = sines + job.n_pairs * STRIP
    cdef double* line_sines = line_cosines + LINES * STRIP
    cdef double* sums = line_sines + LINES * STRIP
    cdef int n_lines

    load_strip(&job.lanes, first, job.scale, lanes)
    job.tiles.phasors(lanes, STRIP, STRIP, job.steps, job.n_pairs, cosines, sines)
    memset(sums, 0, n_beams * 4 * STRIP * sizeof(double))
    for tile in range(blocks_of(job.n_lines, LINES)):
        line = tile * LINES
        n_lines = min(LINES, job.n_lines - line)
        job.tiles.phasors(
            lanes, STRIP, STRIP, job.middles + 3 * line, n_lines, line_cosines, line_sines
        )
        for beam in range(n_beams):
            job.tiles.add_lines(
                cosines, sines, job.n_pairs, line_cosines, line_sines, n_lines,
                job.weights + 4 * job.n_pairs * ((first_beam + beam) * job.n_lines + line),
                sums + 4 * STRIP * beam,
            )
    for beam in range(n_beams):
        add_strip(
            &job.lanes, first, sums + 4 * STRIP * beam,
            job.out + 2 * (first_beam + beam) * job.n_directions,
        )


def line_sums(middles, step, cells, directions, double wavenumber, pairs=None):
    """Return `phase_sum` for weights `cells` (B, L, C) at middles[l] + (c - (C - 1) / 2) step.

    C is even and at most 128. Each cell costs two multiply-adds for a pair of directions.
    """
    cdef cnp.ndarray centres = table(middles, cnp.NPY_FLOAT64, 3, "middles")
    cdef cnp.ndarray units = table(directions, cnp.NPY_FLOAT64, 3, "directions")
    weights = packed(cells, cnp.NPY_COMPLEX128)
    cdef LineJob job
    if np.ndim(weights) != 3 or np.shape(weights)[1] != centres.shape[0] or (
        np.shape(weights)[2] not in range(2, 2 * PAIRS + 1, 2)
    ):
        raise ValueError(f"cells must have shape (B, L, even C to 128), got {np.shape(weights)}")
    job.n_beams, job.n_lines, job.n_pairs = np.shape(weights)[:2] + (np.shape(weights)[2] // 2,)
    upper, lower = weights[..., job.n_pairs :], weights[..., job.n_pairs - 1 :: -1]
    folded = np.empty((*upper.shape, 2), dtype=np.complex128)
    np.add(upper, lower, out=folded[..., 0])
    np.subtract(upper, lower, out=folded[..., 1])
    steps = table(np.outer(np.arange(job.n_pairs) + 0.5, step), cnp.NPY_FLOAT64, 3, "step")
    sums = np.zeros((job.n_beams, units.shape[0]), dtype=np.complex128)

    job.tiles, job.scale, job.n_directions = active_tiles(), wavenumber / M_PI, units.shape[0]
    job.steps, job.middles, job.weights = doubles(steps), doubles(centres), doubles(folded)
    job.out = doubles(sums)
    read_pairs(&job.lanes, doubles(units), job.n_directions, pairs)
    run_blocks(
        sum_lines, &job, blocks_of(job.lanes.count, STRIP) * blocks_of(job.n_beams, LINE_BEAMS),
        job.lanes.count * (job.n_pairs + job.n_lines * (1 + job.n_pairs * job.n_beams / 6.0)),
    )
    return sums
