# The product of two round patterns and a wave, integrated over the lune in front of both.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI, pow, sqrt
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
    double first, second  # the powers of the cosine
    const double* first_pieces  # both NULL unless the patterns are tables
    const double* second_pieces
    Py_ssize_t n_pieces
    Py_ssize_t n_rings, n_nodes
    double* out


cdef inline double cosine_power(double cosine, double exponent) noexcept nogil:
    if exponent == 0 or exponent == 1:
        return cosine if exponent else 1
    return pow(max(cosine, 0.0), exponent)


cdef inline void look_up(
    const double* pieces, Py_ssize_t count, double cosine, double* value
) noexcept nogil:
    cdef double place = count * sqrt(1 - cosine if cosine < 1 else 0)
    cdef Py_ssize_t piece = min(<Py_ssize_t> place, count - 1), part
    cdef const double* terms = pieces + 8 * piece
    place -= piece
    for part in range(2):
        value[part] = terms[part] + place * (
            terms[2 + part] + place * (terms[4 + part] + place * terms[6 + part])
        )


cdef void times_tables(
    const LuneJob* job, Py_ssize_t ring, const double* facing, int count, double* cosines,
    double* sines,
) noexcept nogil:
    """Multiply one ring's phasors by the conjugate of the first pattern, and by the second."""
    cdef double sine = M_PI * job.rings[3 * ring], real, imag
    cdef double[2] one, other
    cdef int i
    for i in range(count):
        look_up(job.first_pieces, job.n_pieces, sine * facing[i], one)
        look_up(job.second_pieces, job.n_pieces, sine * facing[STRIP + i], other)
        real, imag = one[0] * other[0] + one[1] * other[1], one[0] * other[1] - one[1] * other[0]
        cosines[i], sines[i] = (
            real * cosines[i] - imag * sines[i], real * sines[i] + imag * cosines[i]
        )


cdef void lune_block(void* shared, Py_ssize_t pair) noexcept nogil:
    """A power of the cosine is a factor in azimuth times one in polar angle."""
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
            for i in range(n_rings if job.n_pieces else 0):
                times_tables(job, ring + i, facing, count, cosines + i * STRIP, sines + i * STRIP)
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


def lune_integrals(angles, offsets, first, second, polar_rule, azimuth_rule):
    """Return the integrals of conj(f(a.u)) g(b.u) exp(j offset.u) over a.u, b.u > 0, (P,).

    `first` and `second` give f and g. Either both are powers of the cosine c, or both are tables
    (T, 4) of cubics: piece t holds the terms in x of the value at sqrt(1 - c) = (t + x) / T.

    The normal a lies along x, and b in the x-y plane at azimuths `angles` (P,), from 0 to pi.
    Offsets (P, 3) are in radians of phase. Each rule is its nodes and weights on [0, 1].
    """
    cdef cnp.ndarray turns = packed(np.ravel(angles), cnp.NPY_FLOAT64)
    cdef cnp.ndarray rows = table(offsets, cnp.NPY_FLOAT64, 3, "offsets")
    cdef cnp.ndarray spokes = table(azimuth_rule, cnp.NPY_FLOAT64, len(azimuth_rule[0]), "a rule")
    if turns.shape[0] != rows.shape[0] or spokes.shape[0] != 2:
        raise ValueError("angles and offsets must have one length, and a rule two rows")
    cdef cnp.ndarray one = None, other = None
    if np.ndim(first):
        one = table(first, cnp.NPY_COMPLEX128, 4, "first")
        other = table(second, cnp.NPY_COMPLEX128, 4, "second")
        if not 0 < one.shape[0] == other.shape[0]:
            raise ValueError("first and second must have the same number of pieces, at least 1")
        first = second = 0
    polar, steps = np.pi * np.array(polar_rule, dtype=float).reshape(2, -1)
    sines = np.sin(polar)
    rings = np.column_stack([sines, np.cos(polar), 0 * polar]) / np.pi
    ring_weights = steps * sines ** (first + second + 1) + 0j
    integrals = np.empty(rows.shape[0], dtype=np.complex128)
    cdef LuneJob job = LuneJob(
        active_tiles(), doubles(turns), doubles(rows), doubles(rings), doubles(ring_weights),
        doubles(spokes), doubles(spokes) + spokes.shape[1], first, second, NULL, NULL, 0,
        len(polar), spokes.shape[1], doubles(integrals),
    )
    if one is not None:
        job.first_pieces, job.second_pieces, job.n_pieces = doubles(one), doubles(other), len(one)
    cdef double work = (job.n_rings + 30.0) * job.n_nodes * (12 if job.n_pieces else 1)
    run_blocks(lune_block, &job, rows.shape[0], rows.shape[0] * work)
    return integrals
