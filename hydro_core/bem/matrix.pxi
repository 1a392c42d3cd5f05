# The Galerkin matrix of Burton and Miller's equation, for linear hats on flat triangles.
#
# One task takes a strip of test faces against every source face. Strips that run together share no
# vertex, so they write to different columns and the sums keep their order on any number of threads.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI, sqrt
from libc.stdint cimport uint32_t
from libc.stdlib cimport calloc, free

from ._arrays cimport aligned, doubles, table
from ._simd cimport STRIP, Share, Source, Strip, Tiles, active_tiles, blocks_of
from ._threads cimport run_blocks

# Faces are close if their centres are within this many radii of the larger.
cdef double CLOSE = 2.6
cdef enum:
    LEVELS = 4  # of rules over a source face

cdef struct Ball:
    double[3] centre
    double reach

cdef struct MatrixJob:
    const Tiles* tiles
    Mesh mesh
    double wavenumber
    Source* sources
    Ball* balls  # of the faces, then of the strips
    Py_ssize_t n_strips, n_slots
    Py_ssize_t* levels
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
    return min(STRIP, job.mesh.n_faces - strip * STRIP)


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
    while job.levels[face] < LEVELS - 1 and own.reach > 2.2 * least * (1 << job.levels[face]):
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
            job.sources[face].finished[m] = faces[at] if last[faces[at]] == at else -1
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


cdef void add_close_pair(
    MatrixJob* job, Py_ssize_t face, Py_ssize_t test, const double* moments, float* port_sums
) noexcept nogil:
    """`moments` and `port_sums` start at the test face's lanes."""
    cdef const Source* x = job.sources + face
    cdef const Source* y = job.sources + test
    cdef const Share* share
    cdef double scale = 3 * x.weight / (4 * M_PI), facing = 0, real = 0, imag = 0, curls
    cdef double[4] layers
    cdef float* out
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
            out = job.matrix + 2 * (
                job.mesh.faces[3 * face + m] * job.mesh.n_vertices + job.mesh.faces[3 * test + n]
            )
            if face == test:  # its own double layer is only the jump
                layers[2] = layers[3] = 0
                out[0] += x.weight * (1 + (m == n)) / 8
            out[0] += curls * imag - facing * layers[1] - layers[2]
            out[1] += facing * layers[0] - curls * real - layers[3]
            share = x.shares
            while share < x.shares_end:
                out = port_sums + (12 * <Py_ssize_t> share.port + 2 * n) * STRIP
                for i in range(4):
                    out[i // 2 * 6 * STRIP + i % 2] += share.at_corners[m] * layers[i]
                share += 1


cdef void add_close_faces(
    MatrixJob* job, Py_ssize_t strip, Py_ssize_t face, uint32_t close, float* port_sums
) noexcept nogil:
    cdef double[9 * STRIP] corners
    cdef double[36 * STRIP] moments
    cdef double[9] source
    cdef int[STRIP] lanes
    cdef int count = 0, level = job.levels[face], i
    for i in range(faces_in(job, strip)):
        if close >> i & 1:
            lanes[count] = i
            count += 1
    if not count:
        return
    for i in range(blocks_of(count, 8) * 8):
        put_in_lane(&job.mesh, strip * STRIP + lanes[min(i, count - 1)], corners, i)
    for i in range(9):
        source[i] = corner_of(&job.mesh, face, i // 3)[i % 3]
    job.tiles.layer_moments(
        corners, count, source, job.rules[level], job.rule_sizes[level], job.wavenumber, moments
    )
    for i in range(count):
        add_close_pair(job, face, strip * STRIP + lanes[i], &moments[i], port_sums + 2 * lanes[i])


cdef void store_ports(MatrixJob* job, Py_ssize_t strip, const float* port_sums) noexcept nogil:
    cdef const Mesh* mesh = &job.mesh
    cdef Py_ssize_t port, face, share
    cdef const float* sums
    cdef float* out
    cdef int lane, layer, n
    for port in range(mesh.n_ports):
        for lane in range(faces_in(job, strip)):
            face = strip * STRIP + lane
            for n in range(3):
                sums = port_sums + (12 * port + 2 * n) * STRIP + 2 * lane
                for layer in range(2):
                    out = job.on_hats + 2 * (
                        (layer * mesh.n_ports + port) * mesh.n_vertices + mesh.faces[3 * face + n]
                    )
                    out[0] += sums[6 * layer * STRIP]
                    out[1] += sums[6 * layer * STRIP + 1]
                for share in range(mesh.first_shares[face], mesh.first_shares[face + 1]):
                    out = job.on_shares + 2 * (port * mesh.n_shares + share)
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
        &strip, job.sources, n_faces, close, job.wavenumber, sums, port_sums, job.mesh.n_ports,
        job.matrix, job.mesh.n_vertices,
    )
    for face in range(n_faces):
        if close[face] != spare:
            add_close_faces(job, number, face, close[face], port_sums)
    store_ports(job, number, port_sums)
    free(room)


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


cdef inline void* memory_of(cnp.ndarray array) noexcept:
    return cnp.PyArray_DATA(array)


def boundary_matrix(vertices, faces, shares, Py_ssize_t n_ports, double wavenumber, rules, levels):
    """Return the matrix (V, V) of 1/2 - K - jW, and the ports' layers, all complex64.

    The kernel is G = exp(-jkr) / (4 pi r). Faces run anticlockwise seen from outside; the work is
    quickest if neighbours in the list are neighbours in space. `shares` is (faces, ports, values):
    each port's density at the corners (E, 3) of each face that it covers, in the order of faces.

    The second result (2, P, V) holds each port's S and K' tested with the hats. The third (P, E)
    holds its S tested with the shares.

    `rules` are four tables of three barycentric coordinates and a weight, each twice as fine as
    the last, for a face and its close neighbours. `levels` (F,) gives the least for each face.
    """
    cdef MatrixJob job
    _held = read_mesh(&job.mesh, vertices, faces, shares, n_ports)
    cdef Py_ssize_t n_faces = job.mesh.n_faces, n_vertices = job.mesh.n_vertices, i
    tables = [table(rule, cnp.NPY_FLOAT64, 4, "rules") for rule in rules]
    levels = np.clip(levels, 0, LEVELS - 1).astype(np.intp)
    if len(tables) != LEVELS or levels.shape != (n_faces,):
        raise ValueError(f"there must be {LEVELS} rules, and a level for each face")
    for i in range(LEVELS):
        job.rules[i], job.rule_sizes[i] = doubles(tables[i]), len(tables[i])
    job.tiles, job.wavenumber, job.out_of_memory = active_tiles(), wavenumber, False
    job.n_strips, job.levels = blocks_of(n_faces, STRIP), indices(levels)

    sources = np.zeros(n_faces * sizeof(Source), dtype=np.uint8)
    balls = np.zeros((n_faces + job.n_strips) * sizeof(Ball), dtype=np.uint8)
    own_shares = np.zeros(job.mesh.n_shares * sizeof(Share), dtype=np.uint8)
    job.sources, job.balls = <Source*> memory_of(sources), <Ball*> memory_of(balls)
    for i in range(n_faces):
        describe_face(&job, i)
    for i in range(job.n_strips):
        enclose_strip(&job, i)
    assign_slots(&job)
    attach_shares(&job, <Share*> memory_of(own_shares))
    run_blocks(choose_level, &job, n_faces, 2.0 * n_faces * job.n_strips)

    matrix = np.zeros((n_vertices, n_vertices), dtype=np.complex64)
    on_hats = np.zeros((2, n_ports, n_vertices), dtype=np.complex64)
    on_shares = np.zeros((n_ports, job.mesh.n_shares), dtype=np.complex64)
    job.matrix, job.on_hats = <float*> memory_of(matrix), <float*> memory_of(on_hats)
    job.on_shares = <float*> memory_of(on_shares)
    for strips in rounds_of_strips(&job):
        job.strips = indices(strips)
        run_blocks(add_strip, &job, len(strips), 10.0 * STRIP * n_faces * len(strips))
    if job.out_of_memory:
        raise MemoryError("no memory is left for the sums of a strip of faces")
    return matrix, on_hats, on_shares
