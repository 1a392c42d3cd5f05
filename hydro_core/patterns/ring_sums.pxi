# Phase sums on rings of directions about z, where one sine and cosine serve four directions.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI
from libc.string cimport memset

from ._arrays cimport aligned, doubles, fill_lanes, packed, table
from ._simd cimport STRIP, Tiles, active_tiles, blocks_of, whole_strips
from ._strips cimport add_lane
from ._threads cimport run_blocks

cdef enum:
    RING_ROWS = 32  # elements to a tile
    RING_CHUNK = 512  # elements whose weights are turned by their heights at a time
    RING_BEAMS = 4  # that share one set of phasors

cdef struct RingJob:
    const Tiles* tiles
    const double* offsets
    const double* weights
    const double* rings  # rows (sine, cosine) of the polar angle, times the scale
    const double* spokes  # lanes: the first half of the azimuths, with z zero
    double* out
    Py_ssize_t n_elements, n_beams, n_rings, n_spokes


cdef void turn_weights(
    const RingJob* job, double height, Py_ssize_t start, int count, Py_ssize_t first_beam,
    Py_ssize_t n_beams, double* turned,
) noexcept nogil:
    """Write each beam's weights times exp(+j height z), then times exp(-j height z)."""
    cdef double[3 * RING_CHUNK] lanes
    cdef double[RING_CHUNK] cosines, sines
    cdef double[3] row = [0, 0, height]
    cdef int n_lanes = whole_strips(count), i
    cdef Py_ssize_t beam
    cdef const double* w
    fill_lanes(job.offsets + 3 * start, count, ORIGIN, 1, lanes, n_lanes)
    job.tiles.phasors(lanes, n_lanes, n_lanes, row, 1, cosines, sines)
    for beam in range(first_beam, first_beam + n_beams):
        w = job.weights + 2 * (beam * job.n_elements + start)
        for i in range(count):
            turned[2 * i] = w[2 * i] * cosines[i] - w[2 * i + 1] * sines[i]
            turned[2 * i + 1] = w[2 * i + 1] * cosines[i] + w[2 * i] * sines[i]
            turned[2 * (RING_CHUNK + i)] = w[2 * i] * cosines[i] + w[2 * i + 1] * sines[i]
            turned[2 * (RING_CHUNK + i) + 1] = w[2 * i + 1] * cosines[i] - w[2 * i] * sines[i]
        turned += 4 * RING_CHUNK


cdef void sum_ring(void* shared, Py_ssize_t block) noexcept nogil:
    cdef RingJob* job = <RingJob*> shared
    cdef Py_ssize_t ring = block % job.n_rings, first_beam = block // job.n_rings * RING_BEAMS
    cdef Py_ssize_t n_beams = min(RING_BEAMS, job.n_beams - first_beam), chunk, strip, tile, half, i
    cdef double[
        (3 + 2 * RING_ROWS + 8 * RING_BEAMS) * STRIP + 4 * RING_BEAMS * RING_CHUNK + 8
    ] buffer
    cdef double* lanes = aligned(buffer)
    cdef double* cosines = lanes + 3 * STRIP
    cdef double* sines = cosines + RING_ROWS * STRIP
    cdef double* sums = sines + RING_ROWS * STRIP
    cdef double* turned = sums + 8 * RING_BEAMS * STRIP
    cdef double* out
    cdef int count, n_rows

    for chunk in range(blocks_of(job.n_elements, RING_CHUNK)):
        count = min(RING_CHUNK, job.n_elements - chunk * RING_CHUNK)
        turn_weights(
            job, job.rings[2 * ring + 1], chunk * RING_CHUNK, count, first_beam, n_beams, turned
        )
        for strip in range(job.n_spokes // STRIP):
            fill_lanes(
                job.spokes + 3 * STRIP * strip, STRIP, ORIGIN, job.rings[2 * ring], lanes, STRIP
            )
            memset(sums, 0, 8 * n_beams * STRIP * sizeof(double))
            for tile in range(blocks_of(count, RING_ROWS)):
                n_rows = min(RING_ROWS, count - tile * RING_ROWS)
                job.tiles.phasors(
                    lanes, STRIP, STRIP, job.offsets + 3 * (chunk * RING_CHUNK + tile * RING_ROWS),
                    n_rows,
                    cosines, sines,
                )
                for half in range(2 * n_beams):
                    job.tiles.add_rows(
                        cosines, sines, n_rows, turned + 2 * (half * RING_CHUNK + tile * RING_ROWS),
                        sums + 4 * STRIP * half,
                    )
            for half in range(2 * n_beams):
                out = job.out + 4 * job.n_spokes * ((2 * first_beam + half) * job.n_rings + ring)
                for i in range(STRIP * strip, STRIP * (strip + 1)):
                    add_lane(sums + 4 * STRIP * half + i % STRIP, 1, out + 2 * i)
                    add_lane(sums + 4 * STRIP * half + i % STRIP, -1, out + 2 * (job.n_spokes + i))


def ring_sums(offsets, weights, polar, Py_ssize_t n_azimuths, double wavenumber):
    """Return `phase_sum` at the polar angles (T,) and at π less them, shape (B, 2, T, A).

    The A azimuths are 2πa / A, and A is a multiple of 64.
    """
    cdef cnp.ndarray points = table(offsets, cnp.NPY_FLOAT64, 3, "offsets")
    cdef cnp.ndarray beams = table(weights, cnp.NPY_COMPLEX128, points.shape[0], "weights")
    if n_azimuths <= 0 or n_azimuths % (2 * STRIP):
        raise ValueError(f"n_azimuths must be a multiple of {2 * STRIP}, got {n_azimuths}")
    angles = packed(np.ravel(polar), cnp.NPY_FLOAT64)
    rings = np.column_stack([np.sin(angles), np.cos(angles)]) * (wavenumber / M_PI)
    azimuths = np.arange(n_azimuths // 2) * (2 * M_PI / n_azimuths)
    spokes = np.column_stack([np.cos(azimuths), np.sin(azimuths), 0 * azimuths])
    sums = np.zeros((beams.shape[0], 2, len(rings), n_azimuths), dtype=np.complex128)
    cdef RingJob job = RingJob(
        active_tiles(), doubles(points), doubles(beams), doubles(rings), doubles(spokes),
        doubles(sums), points.shape[0], beams.shape[0], len(rings), n_azimuths // 2,
    )
    run_blocks(
        sum_ring, &job, job.n_rings * blocks_of(job.n_beams, RING_BEAMS),
        (1 + job.n_beams / 3.0) * job.n_elements * job.n_rings * job.n_spokes,
    )
    return sums
