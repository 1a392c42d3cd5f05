# What the matrix must know of each face: its nodes, its close neighbours, its rule and its slots.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI, sqrt
from libc.stdint cimport uint32_t

from ._arrays cimport doubles, table
from ._simd cimport STRIP, Share, Source, Strip, Tiles, active_tiles, blocks_of
from ._threads cimport run_blocks

# Faces are close if their centres are within this many radii of the larger.
cdef double CLOSE = 2.6
cdef enum:
    LEVELS = 4  # of rules over a source face

cdef struct MatrixJob:
    const Tiles* tiles
    Mesh mesh  # the body's faces and vertices, and after them any image's
    Py_ssize_t n_tests, n_hats, n_own_shares  # those of the body alone
    double wavenumber
    const double* admittances  # complex, of each test face; NULL if all are rigid
    Source* sources
    Ball* balls  # of the faces, then of the strips
    Boxes boxes  # round the strips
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


cdef void choose_level(MatrixJob* job, Py_ssize_t face) noexcept nogil:
    """Give a face a rule fine enough for its smallest neighbour.

    It serves all its neighbours: their fields have kinks that cancel only at common points.
    """
    cdef const Ball* own = job.balls + face
    cdef const Ball* other
    cdef double least = own.reach
    cdef Py_ssize_t strip = -1
    cdef uint32_t lanes
    while (strip := next_strip(&job.boxes, own.centre, own.reach, strip)) >= 0:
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


cdef void choose_levels(void* shared, Py_ssize_t block) noexcept nogil:
    cdef MatrixJob* job = <MatrixJob*> shared
    cdef Py_ssize_t face
    for face in range(block * SEARCHES, min((block + 1) * SEARCHES, job.mesh.n_faces)):
        choose_level(job, face)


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


cdef void fill_strip(const MatrixJob* job, Py_ssize_t number, Strip* strip) noexcept nogil:
    """Spare lanes repeat the last face with no weight."""
    cdef int count = faces_in(job, number), lane, i
    cdef Py_ssize_t face
    cdef const Source* source
    strip.is_lined = False
    strip.centre = job.balls[job.mesh.n_faces + number].centre
    for lane in range(STRIP):
        face = number * STRIP + min(lane, count - 1)
        source = job.sources + face
        for i in range(9):
            strip.tests[i * STRIP + lane] = source.nodes[i] - strip.centre[i % 3]
            strip.tests[(12 + i) * STRIP + lane] = 2 * source.curls[i]
        for i in range(3):
            strip.tests[(9 + i) * STRIP + lane] = source.normal[i]
            strip.vertices[i * STRIP + lane] = job.mesh.faces[3 * face + i]
        strip.tests[21 * STRIP + lane] = source.weight / (4 * M_PI) if lane < count else 0
        strip.is_lined |= is_lined(job, face)
        for i in range(2):
            strip.admittances[i * STRIP + lane] = (
                job.admittances[2 * face + i] if job.admittances else 0
            )


cdef list rounds_of_strips(const MatrixJob* job):
    """Colour the strips greedily, so that no two of a colour share a vertex."""
    cdef Py_ssize_t strip, at, start
    taken, rounds = [0] * job.mesh.n_vertices, []
    for strip in range(job.n_strips):
        start, used = 3 * strip * STRIP, 0
        own = {job.mesh.faces[at] for at in range(start, start + 3 * faces_in(job, strip))}
        for vertex in own:
            used |= taken[vertex]
        lowest_free = ~used & (used + 1)
        for vertex in own:
            taken[vertex] |= lowest_free
        if lowest_free.bit_length() > len(rounds):
            rounds.append([])
        rounds[lowest_free.bit_length() - 1].append(strip)
    return [np.array(strips, dtype=np.intp) for strips in rounds]


def reported(rounds, report):
    """Go through the rounds, and tell any `report` the share of the strips that is done."""
    for strips, done in zip(rounds, np.cumsum([len(one) for one in rounds])):
        yield strips
        if report is not None:
            report(float(done) / sum(map(len, rounds)))


cdef tuple with_image(vertices, faces, shares, mirrored):
    """Append the image's mesh and shares. Its faces are reversed, to run anticlockwise too."""
    if np.shape(mirrored) != np.shape(vertices):
        raise ValueError("the image must have a vertex for each of the mesh's")
    return (
        np.concatenate([vertices, mirrored]),
        np.concatenate([faces, np.flip(faces, 1) + len(vertices)]),
        (
            np.concatenate([shares[0], np.add(shares[0], len(faces))]),
            np.tile(shares[1], 2),
            np.concatenate([shares[2], np.flip(shares[2], 1)]),
        ),
    )


cdef list describe_mesh(
    MatrixJob* job, vertices, faces, shares, Py_ssize_t n_ports, double wavenumber, rules, levels,
    int finest, admittances, image,
):
    """Fill `job` from the arguments of `boundary_matrix`, and return what must be held."""
    held = [read_mesh(&job.mesh, vertices, faces, shares, n_ports)]
    job.n_tests, job.n_hats = job.mesh.n_faces, job.mesh.n_vertices
    job.n_own_shares = job.mesh.n_shares
    tables = [table(rule, cnp.NPY_FLOAT64, 4, "rules") for rule in rules]
    levels = np.clip(levels, 0, LEVELS - 1).astype(np.intp)
    if len(tables) != LEVELS or levels.shape != (job.n_tests,):
        raise ValueError(f"there must be {LEVELS} rules, and a level for each face")
    held.append(read_factors(&job.admittances, admittances, job.n_tests))
    cdef double sign = 0
    if image is not None:
        vertices, faces, shares = with_image(vertices, faces, shares, image[0])
        held[0] = read_mesh(&job.mesh, vertices, faces, shares, n_ports)
        levels, sign = np.tile(levels, 2), image[1]
    cdef Py_ssize_t n_faces = job.mesh.n_faces, i
    for i in range(LEVELS):
        job.rules[i], job.rule_sizes[i] = doubles(tables[i]), len(tables[i])
    job.tiles, job.wavenumber, job.out_of_memory = active_tiles(), wavenumber, False
    job.n_strips, job.levels = blocks_of(job.n_tests, STRIP), indices(levels)
    job.finest = min(finest, LEVELS - 1)

    sources = np.zeros(n_faces * sizeof(Source), dtype=np.uint8)
    balls = np.zeros((n_faces + job.n_strips, 4))
    own_shares = np.zeros(job.mesh.n_shares * sizeof(Share), dtype=np.uint8)
    job.sources, job.balls = <Source*> memory_of(sources), <Ball*> memory_of(balls)
    for i in range(n_faces):
        describe_face(job, i)
    for i in range(job.n_strips):
        enclose_strip(job, i)
    attach_shares(job, <Share*> memory_of(own_shares))
    held.append(enclose(&job.boxes, balls[:job.n_tests]))
    run_blocks(choose_levels, job, blocks_of(n_faces, SEARCHES), 2e3 * n_faces)
    for i in range(job.n_tests, n_faces):
        job.sources[i].weight *= sign
        # Across a narrow gap a face and its image nearly cancel, and so must their rules' errors.
        job.levels[i] = max(job.levels[i], job.levels[i - job.n_tests])
        job.levels[i - job.n_tests] = job.levels[i]
    return held + [tables, levels, sources, balls, own_shares]
