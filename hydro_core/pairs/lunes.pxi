# The product of two cosine powers and a wave, integrated over the lune in front of both.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI, pow
from libc.string cimport memset

from ._arrays cimport doubles, packed, table
from ._simd cimport STRIP, Tiles, active_tiles, blocks_of
from ._threads cimport run_blocks

cdef enum:
    RINGS = 32  # polar nodes at a time, whose phasors fit L1 cache

cdef struct LuneJob:
    const Tiles* tiles
    const double* angles
    const double* offsets
    const double* rings  # rows (sine, cosine, 0) of the polar angle, over pi
    const double* ring_weights  # complex
    const double* nodes
    const double* weights
    double first, second
    Py_ssize_t n_rings, n_nodes
    double* out


cdef inline double cosine_power(double cosine, double exponent) noexcept nogil:
    if exponent == 0 or exponent == 1:
        return cosine if exponent else 1
    return pow(max(cosine, 0.0), exponent)


cdef void lune_block(void* shared, Py_ssize_t pair) noexcept nogil:
    """The patterns are a factor in azimuth times one in polar angle; only the wave joins them."""
    cdef LuneJob* job = <LuneJob*> shared
    cdef const double* offset = job.offsets + 3 * pair
    cdef double width = 1 - job.angles[pair] / M_PI, real = 0, imag = 0, weight
    # Azimuths are in half turns. These rows measure them from each of the two normals.
    cdef double[6] normals = [1, 0, 0, 1, width - 1, 0]
    cdef double[3 * STRIP] azimuths, lanes
    cdef double[2 * STRIP] facing, across
    cdef double[4 * STRIP] sums
    cdef double[RINGS * STRIP] cosines, sines
    cdef Py_ssize_t strip, block, start, ring
    cdef int i, count, n_rings
    for strip in range(blocks_of(job.n_nodes, STRIP)):
        start = strip * STRIP
        count = min(STRIP, job.n_nodes - start)
        for i in range(STRIP):
            azimuths[i] = 0.5 - width * job.nodes[start + min(i, count - 1)]
            azimuths[STRIP + i], azimuths[2 * STRIP + i] = 1, 0
        job.tiles.phasors(azimuths, STRIP, STRIP, normals, 2, facing, across)
        for i in range(STRIP):
            lanes[i] = offset[0] * facing[i] + offset[1] * across[i]
            lanes[STRIP + i], lanes[2 * STRIP + i] = offset[2], 0
        memset(sums, 0, sizeof(sums))
        for block in range(blocks_of(job.n_rings, RINGS)):
            ring = block * RINGS
            n_rings = min(RINGS, job.n_rings - ring)
            job.tiles.phasors(lanes, STRIP, STRIP, job.rings + 3 * ring, n_rings, cosines, sines)
            job.tiles.add_rows(cosines, sines, n_rings, job.ring_weights + 2 * ring, sums)
        for i in range(count):
            if job.first == job.second:
                weight = cosine_power(facing[i] * facing[STRIP + i], job.first)
            else:
                weight = cosine_power(facing[i], job.first)
                weight *= cosine_power(facing[STRIP + i], job.second)
            weight *= job.weights[start + i]
            real += weight * sums[i]
            imag += weight * sums[2 * STRIP + i]
    job.out[2 * pair], job.out[2 * pair + 1] = M_PI * width * real, M_PI * width * imag


def lune_integrals(angles, offsets, double first, double second, polar_rule, azimuth_rule):
    """Return the integrals of (a.u)^first (b.u)^second exp(j offset.u) over a.u, b.u > 0, (P,).

    The normal a lies along x, and b in the x-y plane at azimuths `angles` (P,), from 0 to pi.
    Offsets (P, 3) are in radians of phase. Each rule is its nodes and weights on [0, 1].
    """
    cdef cnp.ndarray turns = packed(np.ravel(angles), cnp.NPY_FLOAT64)
    cdef cnp.ndarray rows = table(offsets, cnp.NPY_FLOAT64, 3, "offsets")
    cdef cnp.ndarray spokes = table(azimuth_rule, cnp.NPY_FLOAT64, len(azimuth_rule[0]), "a rule")
    if turns.shape[0] != rows.shape[0] or spokes.shape[0] != 2:
        raise ValueError("angles and offsets must have one length, and a rule two rows")
    polar, steps = np.pi * np.array(polar_rule, dtype=float).reshape(2, -1)
    sines = np.sin(polar)
    rings = np.column_stack([sines, np.cos(polar), 0 * polar]) / np.pi
    ring_weights = steps * sines ** (first + second + 1) + 0j
    integrals = np.empty(rows.shape[0], dtype=np.complex128)
    cdef LuneJob job = LuneJob(
        active_tiles(), doubles(turns), doubles(rows), doubles(rings), doubles(ring_weights),
        doubles(spokes), doubles(spokes) + spokes.shape[1], first, second, len(polar),
        spokes.shape[1], doubles(integrals),
    )
    run_blocks(lune_block, &job, rows.shape[0], rows.shape[0] * (job.n_rings + 30.0) * job.n_nodes)
    return integrals
