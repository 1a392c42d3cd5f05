# The Galerkin matrix of Burton and Miller's equation, for linear hats on flat triangles.
#
# One task takes a strip of test faces against every source face. Strips that run together share no
# vertex, so they write to different columns and the sums keep their order on any number of threads.

import numpy as np

from libc.stdint cimport uint32_t
from libc.stdlib cimport calloc, free

from ._arrays cimport aligned
from ._simd cimport STRIP, Strip
from ._threads cimport run_blocks


cdef inline void aim_at_matrix(
    const MatrixJob* job, Py_ssize_t source, Py_ssize_t test, Cells* cells
) noexcept nogil:
    cdef int m, n
    for m in range(3):
        for n in range(3):
            cells.at[3 * m + n] = job.matrix + 2 * (
                hat_of(job, source, m) * job.n_hats + hat_of(job, test, n)
            )


cdef void add_close_faces(
    MatrixJob* job, Py_ssize_t strip, Py_ssize_t face, uint32_t close, float* port_sums
) noexcept nogil:
    """Without `port_sums`, add the face's lining instead."""
    cdef double[36 * STRIP] moments
    cdef Py_ssize_t[STRIP] others
    cdef Cells cells
    cdef int count = faces_of_lanes(job, strip, close, others), i
    if count:
        find_moments(job, face, others, count, moments)
    for i in range(count):
        if port_sums:
            aim_at_matrix(job, face, others[i], &cells)
            add_close_pair(
                job, face, others[i], &moments[i], &cells, port_sums + 2 * (others[i] % STRIP), NULL
            )
        else:
            aim_at_matrix(job, others[i], face, &cells)
            add_lined_pair(job, face, others[i], &moments[i], &cells)


cdef void store_ports(MatrixJob* job, Py_ssize_t strip, const float* port_sums) noexcept nogil:
    cdef const Mesh* mesh = &job.mesh
    cdef Py_ssize_t port, face, share, stride = 2 * mesh.n_ports * job.n_hats
    cdef const float* sums
    cdef float* out
    cdef int lane, layer, n
    for port in range(mesh.n_ports):
        for lane in range(faces_in(job, strip)):
            face = strip * STRIP + lane
            for n in range(3):
                sums = port_sums + (12 * port + 2 * n) * STRIP + 2 * lane
                out = job.on_hats + 2 * (port * job.n_hats + mesh.faces[3 * face + n])
                for layer in range(2):
                    out[layer * stride] += sums[6 * layer * STRIP]
                    out[layer * stride + 1] += sums[6 * layer * STRIP + 1]
                if is_lined(job, face):
                    add_product(out + 2 * stride, job.admittances + 2 * face, sums[0], sums[1])
                for share in range(mesh.first_shares[face], mesh.first_shares[face + 1]):
                    out = job.on_shares + 2 * (port * job.n_own_shares + share)
                    out[0] += mesh.values[3 * share + n] * sums[0]
                    out[1] += mesh.values[3 * share + n] * sums[1]


cdef void add_strip(void* shared, Py_ssize_t block) noexcept nogil:
    cdef MatrixJob* job = <MatrixJob*> shared
    cdef Py_ssize_t number = job.strips[block], n_faces = job.mesh.n_faces, face
    cdef Py_ssize_t n_sums = 6 * STRIP * job.n_slots, n_port_sums = 12 * STRIP * job.mesh.n_ports
    cdef void* room = calloc(n_sums + n_port_sums + n_faces + 16, sizeof(float))
    if not room:
        job.out_of_memory = True
        return
    cdef float* sums = <float*> aligned(<double*> room)
    cdef float* port_sums = sums + n_sums
    cdef uint32_t* close = <uint32_t*> (port_sums + n_port_sums)
    cdef uint32_t spare = <uint32_t> (~0ULL << faces_in(job, number))
    cdef Strip strip
    fill_strip(job, number, &strip)
    for face in range(n_faces):
        close[face] = close_lanes(job, number, face) | spare
    job.tiles.distant_faces(
        &strip, job.sources, n_faces, close, job.wavenumber, sums, port_sums,
        job.mesh.n_ports, job.matrix, job.n_hats,
    )
    for face in range(n_faces):
        if close[face] != spare:
            add_close_faces(job, number, face, close[face], port_sums)
    store_ports(job, number, port_sums)
    free(room)


cdef void add_close_linings(void* shared, Py_ssize_t block) noexcept nogil:
    """It writes the strip's rows, so it cannot run beside `add_strip`, which writes columns."""
    cdef MatrixJob* job = <MatrixJob*> shared
    cdef Py_ssize_t number = job.strips[block], face
    for face in range(job.mesh.n_faces):
        if is_lined(job, face % job.n_tests):
            add_close_faces(job, number, face, close_lanes(job, number, face), NULL)


def boundary_matrix(
    vertices, faces, shares, Py_ssize_t n_ports, double wavenumber, rules, levels, *,
    int finest=LEVELS - 1, admittances=None, image=None, report=None,
):
    """Return the matrix (V, V) of 1/2 - K' - jW + g (S - j/2 - jK), and the ports' layers.

    All are complex64, and the matrix has a column for each test hat. g is the test face's entry in
    `admittances` (F,), by default 0. The kernel is G = exp(-jkr) / (4 pi r); with an `image`, which
    is the mirrored vertices and a sign, G from the mirrored source is added with that sign.

    Faces run anticlockwise seen from outside; the work is quickest if neighbours in the list are
    neighbours in space. `shares` is (faces, ports, values): each port's density at the corners
    (E, 3) of each face that it covers, in the order of faces.

    The second result (2, P, V) holds each port's S and K' tested with the hats; with admittances,
    g S follows as a third. The last result (P, E) holds its S tested with the shares.

    `rules` are four tables of three barycentric coordinates and a weight, each twice as fine as
    the last, for a face and its close neighbours. `levels` (F,) gives the least for each face, and
    small neighbours raise it up to `finest`. `report` takes the share of the work that is done.
    """
    cdef MatrixJob job
    _held = describe_mesh(
        &job, vertices, faces, shares, n_ports, wavenumber, rules, levels, finest, admittances,
        image,
    )
    assign_slots(&job)
    matrix = np.zeros((job.n_hats, job.n_hats), dtype=np.complex64)
    on_hats = np.zeros((3 if job.admittances else 2, n_ports, job.n_hats), dtype=np.complex64)
    on_shares = np.zeros((n_ports, job.n_own_shares), dtype=np.complex64)
    job.matrix, job.on_hats = <float*> memory_of(matrix), <float*> memory_of(on_hats)
    job.on_shares = <float*> memory_of(on_shares)
    for strips in reported(rounds_of_strips(&job), report):
        job.strips = indices(strips)
        run_blocks(add_strip, &job, len(strips), 10.0 * STRIP * job.mesh.n_faces * len(strips))
        if job.admittances:
            run_blocks(add_close_linings, &job, len(strips), 5e5 * len(strips))
    if job.out_of_memory:
        raise MemoryError("no memory is left for the sums of a strip of faces")
    return matrix, on_hats, on_shares
