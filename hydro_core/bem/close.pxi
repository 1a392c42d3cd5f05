# Pairs of faces that lie close, whose static kernels are integrated in closed form.

from libc.math cimport M_PI, copysign
from libc.stdint cimport uint32_t

from ._simd cimport STRIP, Share, Source, blocks_of

# Where the complex entries of a pair are added up, by source corner and then by test corner.
cdef struct Cells:
    float* at[9]


cdef int faces_of_lanes(
    const MatrixJob* job, Py_ssize_t strip, uint32_t lanes, Py_ssize_t* faces
) noexcept nogil:
    cdef int count = 0, lane
    for lane in range(faces_in(job, strip)):
        if lanes >> lane & 1:
            faces[count] = strip * STRIP + lane
            count += 1
    return count


cdef void find_moments(
    const MatrixJob* job, Py_ssize_t face, const Py_ssize_t* others, int count, double* moments
) noexcept nogil:
    """Give `layer_moments` by the face's rule, for one to a strip of others."""
    cdef double[9 * STRIP] corners
    cdef double[9] source
    cdef int level = job.levels[face], i
    for i in range(blocks_of(count, 8) * 8):
        put_in_lane(&job.mesh, others[min(i, count - 1)], corners, i)
    for i in range(9):
        source[i] = corner_of(&job.mesh, face, i // 3)[i % 3]
    job.tiles.layer_moments(
        corners, count, source, job.rules[level], job.rule_sizes[level], job.wavenumber, moments
    )


cdef void add_close_pair(
    const MatrixJob* job, Py_ssize_t face, Py_ssize_t test, const double* moments,
    const Cells* cells, float* port_sums, const int* port_slots,
) noexcept nogil:
    """`moments` and `port_sums` start at the test face's lanes. Without slots a port is its own."""
    cdef const Source* x = job.sources + face
    cdef const Source* y = job.sources + test
    cdef const Share* share
    cdef double scale = 3 * x.weight / (4 * M_PI), facing = 0, real = 0, imag = 0, curls
    cdef double[4] layers
    cdef float* out
    cdef Py_ssize_t slot
    cdef int m, n, i
    for m in range(3):
        facing += job.wavenumber ** 2 * x.normal[m] * y.normal[m]
        for n in range(3):
            real += scale * moments[(12 * m + n) * STRIP]
            imag += scale * moments[(12 * m + 3 + n) * STRIP]
    for m in range(3):
        for n in range(3):
            curls = 0
            for i in range(3):
                curls += <double> x.curls[3 * m + i] * y.curls[3 * n + i]
            for i in range(4):
                layers[i] = scale * moments[(12 * m + 3 * i + n) * STRIP]
            out = cells.at[3 * m + n]
            if face == test:  # its own double layer is only the jump
                layers[2] = layers[3] = 0
                out[0] += x.weight * (1 + (m == n)) / 8
            out[0] += curls * imag - facing * layers[1] - layers[2]
            out[1] += facing * layers[0] - curls * real - layers[3]
            share = x.shares
            while share < x.shares_end:
                slot = port_slots[share.port] if port_slots else share.port
                out = port_sums + (12 * slot + 2 * n) * STRIP
                for i in range(4):
                    out[i // 2 * 6 * STRIP + i % 2] += share.at_corners[m] * layers[i]
                share += 1


cdef inline void add_product(
    float* out, const double* factor, double real, double imag
) noexcept nogil:
    out[0] += factor[0] * real - factor[1] * imag
    out[1] += factor[0] * imag + factor[1] * real


cdef void add_lined_pair(
    const MatrixJob* job, Py_ssize_t face, Py_ssize_t other, const double* moments,
    const Cells* cells,
) noexcept nogil:
    """The lined face tests the other's layers, since the moments hold the other's normal."""
    cdef double weight = job.sources[face].weight * copysign(1, job.sources[other].weight)
    cdef double[4] layers
    cdef int m, n, i
    for m in range(3):
        for n in range(3):
            for i in range(4):
                layers[i] = 3 * weight / (4 * M_PI) * moments[(12 * m + 3 * i + n) * STRIP]
            if face == other:
                layers[2], layers[3] = weight * (1 + (m == n)) / 8, 0
            add_product(
                cells.at[3 * n + m], job.admittances + 2 * (face % job.n_tests),
                layers[0] + layers[3], layers[1] - layers[2],
            )
