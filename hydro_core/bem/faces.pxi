# What the matrix must know of each face: its nodes, its close neighbours, its rule and its slots.

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport uint32_t

from ._simd cimport STRIP, Share, Source, Tiles

# Faces are close if their centres are within this many radii of the larger.
cdef double CLOSE = 2.6
cdef enum:
    LEVELS = 4  # of rules over a source face

cdef struct Ball:
    double[3] centre
    double reach

cdef struct MatrixJob:
    const Tiles* tiles
    Mesh mesh  # the body's faces and vertices, and after them any image's
    Py_ssize_t n_tests, n_hats, n_own_shares  # those of the body alone
    double wavenumber
    const double* admittances  # complex, of each test face; NULL if all are rigid
    Source* sources
    Ball* balls  # of the faces, then of the strips
    Py_ssize_t n_strips, n_slots
    Py_ssize_t* levels
    int finest
    const double* rules[LEVELS]
    int[LEVELS] rule_sizes
    const Py_ssize_t* strips  # those that run together
    float* matrix
    float* on_hats
    float* on_shares
    bint out_of_memory


cdef inline double squared_distance(const double* a, const double* b) noexcept nogil:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


cdef inline bint are_close(const Ball* a, const Ball* b) noexcept nogil:
    return squared_distance(a.centre, b.centre) < max(a.reach, b.reach) ** 2


cdef inline int faces_in(const MatrixJob* job, Py_ssize_t strip) noexcept nogil:
    return min(STRIP, job.n_tests - strip * STRIP)


cdef inline Py_ssize_t hat_of(const MatrixJob* job, Py_ssize_t face, int corner) noexcept nogil:
    """A vertex of the image shares its original's unknown."""
    cdef Py_ssize_t vertex = job.mesh.faces[3 * face + corner]
    return vertex if vertex < job.n_hats else vertex - job.n_hats


cdef inline bint is_lined(const MatrixJob* job, Py_ssize_t face) noexcept nogil:
    return job.admittances and (job.admittances[2 * face] or job.admittances[2 * face + 1])


cdef uint32_t close_lanes(const MatrixJob* job, Py_ssize_t strip, Py_ssize_t face) noexcept nogil:
    cdef const Ball* own = job.balls + face
    cdef const Ball* around = job.balls + job.mesh.n_faces + strip
    cdef uint32_t lanes = 0
    cdef int lane
    if squared_distance(own.centre, around.centre) < (own.reach + around.reach) ** 2:
        for lane in range(faces_in(job, strip)):
            lanes |= <uint32_t> are_close(own, job.balls + strip * STRIP + lane) << lane
    return lanes


cdef void choose_level(void* shared, Py_ssize_t face) noexcept nogil:
    """Give a face a rule fine enough for its smallest neighbour.

    It serves all its neighbours: their fields have kinks that cancel only at common points.
    """
    cdef MatrixJob* job = <MatrixJob*> shared
    cdef const Ball* own = job.balls + face
    cdef const Ball* other
    cdef double least = own.reach
    cdef Py_ssize_t strip
    cdef uint32_t lanes
    for strip in range(job.n_strips):
        lanes, other = close_lanes(job, strip, face), job.balls + strip * STRIP
        while lanes:
            if lanes & 1 and other.reach < least and (
                CLOSE ** 2 * squared_distance(own.centre, other.centre)
                < (own.reach + other.reach) ** 2
            ):
                least = other.reach
            lanes, other = lanes >> 1, other + 1
    while job.levels[face] < job.finest and own.reach > 2.2 * least * (1 << job.levels[face]):
        job.levels[face] += 1


cdef void describe_face(MatrixJob* job, Py_ssize_t face) noexcept nogil:
    cdef Source* source = job.sources + face
    cdef Ball* ball = job.balls + face
    cdef double[3][3] edges
    cdef double[3] normal
    cdef const double* corners[3]
    cdef int m, i
    for m in range(3):
        corners[m] = corner_of(&job.mesh, face, m)
    for i in range(3):
        ball.centre[i] = (corners[0][i] + corners[1][i] + corners[2][i]) / 3
        for m in range(3):
            edges[m][i] = corners[(m + 1) % 3][i] - corners[(m + 2) % 3][i]
            source.nodes[3 * m + i] = (ball.centre[i] + corners[m][i]) / 2
    for i in range(3):
        normal[i] = (
            edges[0][(i + 1) % 3] * edges[1][(i + 2) % 3]
            - edges[0][(i + 2) % 3] * edges[1][(i + 1) % 3]
        )
    cdef double twice_area = sqrt(normal[0] ** 2 + normal[1] ** 2 + normal[2] ** 2)
    source.weight = twice_area / 6
    for m in range(3):
        source.normal[m] = normal[m] / twice_area
        ball.reach = max(ball.reach, CLOSE * sqrt(squared_distance(ball.centre, corners[m])))
        for i in range(3):
            source.curls[3 * m + i] = edges[m][i] / twice_area


cdef void enclose_strip(MatrixJob* job, Py_ssize_t strip) noexcept nogil:
    cdef Ball* around = job.balls + job.mesh.n_faces + strip
    cdef const Ball* balls = job.balls + strip * STRIP
    cdef int count = faces_in(job, strip), lane, i
    for lane in range(count):
        for i in range(3):
            around.centre[i] += balls[lane].centre[i] / count
    for lane in range(count):
        around.reach = max(
            around.reach,
            sqrt(squared_distance(around.centre, balls[lane].centre)) + balls[lane].reach,
        )


cdef int assign_slots(MatrixJob* job) except -1:
    """Lend each vertex a slot from its first face to its last, so that few are ever in use."""
    cdef const Py_ssize_t* faces = job.mesh.faces
    cdef Py_ssize_t[::1] last = np.zeros(job.mesh.n_vertices, dtype=np.intp)
    cdef int[::1] slot_of = np.full(job.mesh.n_vertices, -1, dtype=np.intc)
    cdef Py_ssize_t face, at
    cdef int m
    spare = []
    for at in range(3 * job.mesh.n_faces):
        last[faces[at]] = at
    job.n_slots = 0
    for face in range(job.mesh.n_faces):
        for m in range(3):
            at = 3 * face + m
            if slot_of[faces[at]] < 0:
                if not spare:
                    spare.append(job.n_slots)
                    job.n_slots += 1
                slot_of[faces[at]] = spare.pop()
            job.sources[face].slots[m] = slot_of[faces[at]]
            job.sources[face].finished[m] = hat_of(job, face, m) if last[faces[at]] == at else -1
        for m in range(3):
            if job.sources[face].finished[m] >= 0:
                spare.append(job.sources[face].slots[m])
    return 0


cdef void attach_shares(MatrixJob* job, Share* shares) noexcept nogil:
    cdef const double* values
    cdef Py_ssize_t i
    cdef int m
    for i in range(job.mesh.n_shares):
        shares[i].port, values = job.mesh.ports[i], job.mesh.values + 3 * i
        for m in range(3):
            shares[i].at_corners[m] = values[m]
            shares[i].at_nodes[m] = values[m] / 2 + (values[0] + values[1] + values[2]) / 6
    for i in range(job.mesh.n_faces):
        job.sources[i].shares = shares + job.mesh.first_shares[i]
        job.sources[i].shares_end = shares + job.mesh.first_shares[i + 1]
