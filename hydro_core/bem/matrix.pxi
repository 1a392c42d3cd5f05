# The Galerkin matrix of Burton and Miller's equation, for linear hats on flat triangles.
#
# One task takes a strip of test faces against every source face. Strips that run together share no
# vertex, so they write to different columns and the sums keep their order on any number of threads.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI
from libc.stdint cimport uint32_t
from libc.stdlib cimport calloc, free

from ._arrays cimport aligned, doubles, table
from ._simd cimport STRIP, Share, Source, Strip, active_tiles, blocks_of
from ._threads cimport run_blocks


cdef extern from "tiles/lined_strip.h" nogil:
    ctypedef struct LinedStrip "hydro_lined_strip":
        Strip faces
        float[2 * STRIP] admittances
        bint is_lined


cdef void fill_strip(const MatrixJob* job, Py_ssize_t number, LinedStrip* lined) noexcept nogil:
    """Spare lanes repeat the last face with no weight."""
    cdef int count = faces_in(job, number), lane, i
    cdef Py_ssize_t face
    cdef const Source* source
    cdef Strip* strip = &lined.faces
    lined.is_lined = False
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
        lined.is_lined |= is_lined(job, face)
        for i in range(2):
            lined.admittances[i * STRIP + lane] = (
                job.admittances[2 * face + i] if job.admittances else 0
            )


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
            out = job.matrix + 2 * (hat_of(job, face, m) * job.n_hats + hat_of(job, test, n))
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


cdef inline void add_product(
    float* out, const double* factor, double real, double imag
) noexcept nogil:
    out[0] += factor[0] * real - factor[1] * imag
    out[1] += factor[0] * imag + factor[1] * real


cdef void add_lined_pair(
    MatrixJob* job, Py_ssize_t face, Py_ssize_t other, const double* moments
) noexcept nogil:
    """The lined face tests the other's layers, since the moments hold the other's normal."""
    cdef double weight = job.sources[face].weight
    cdef double[4] layers
    cdef int m, n, i
    for m in range(3):
        for n in range(3):
            for i in range(4):
                layers[i] = 3 * weight / (4 * M_PI) * moments[(12 * m + 3 * i + n) * STRIP]
            if face == other:
                layers[2], layers[3] = weight * (1 + (m == n)) / 8, 0
            add_product(
                job.matrix + 2 * (hat_of(job, other, n) * job.n_hats + hat_of(job, face, m)),
                job.admittances + 2 * (face % job.n_tests),
                layers[0] + layers[3], layers[1] - layers[2],
            )


cdef void add_close_faces(
    MatrixJob* job, Py_ssize_t strip, Py_ssize_t face, uint32_t close, float* port_sums
) noexcept nogil:
    """Without `port_sums`, add the face's lining instead."""
    cdef double[9 * STRIP] corners
    cdef double[36 * STRIP] moments
    cdef double[9] source
    cdef int[STRIP] lanes
    cdef Py_ssize_t other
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
        other = strip * STRIP + lanes[i]
        if port_sums:
            add_close_pair(job, face, other, &moments[i], port_sums + 2 * lanes[i])
        else:
            add_lined_pair(job, face, other, &moments[i])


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
    cdef LinedStrip strip
    fill_strip(job, number, &strip)
    for face in range(n_faces):
        close[face] = close_lanes(job, number, face) | spare
    job.tiles.distant_faces(
        &strip.faces, job.sources, n_faces, close, job.wavenumber, sums, port_sums,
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


def boundary_matrix(
    vertices, faces, shares, Py_ssize_t n_ports, double wavenumber, rules, levels, *,
    int finest=LEVELS - 1, admittances=None, image=None,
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
    small neighbours raise it up to `finest`.
    """
    cdef MatrixJob job
    _held = read_mesh(&job.mesh, vertices, faces, shares, n_ports)
    job.n_tests, job.n_hats = job.mesh.n_faces, job.mesh.n_vertices
    job.n_own_shares = job.mesh.n_shares
    tables = [table(rule, cnp.NPY_FLOAT64, 4, "rules") for rule in rules]
    levels = np.clip(levels, 0, LEVELS - 1).astype(np.intp)
    if len(tables) != LEVELS or levels.shape != (job.n_tests,):
        raise ValueError(f"there must be {LEVELS} rules, and a level for each face")
    _lining = read_factors(&job.admittances, admittances, job.n_tests)
    cdef double sign = 0
    if image is not None:
        vertices, faces, shares = with_image(vertices, faces, shares, image[0])
        _held = read_mesh(&job.mesh, vertices, faces, shares, n_ports)
        levels, sign = np.tile(levels, 2), image[1]
    cdef Py_ssize_t n_faces = job.mesh.n_faces, i
    for i in range(LEVELS):
        job.rules[i], job.rule_sizes[i] = doubles(tables[i]), len(tables[i])
    job.tiles, job.wavenumber, job.out_of_memory = active_tiles(), wavenumber, False
    job.n_strips, job.levels = blocks_of(job.n_tests, STRIP), indices(levels)
    job.finest = min(finest, LEVELS - 1)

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
    for i in range(job.n_tests, n_faces):
        job.sources[i].weight *= sign
        # Across a narrow gap a face and its image nearly cancel, and so must their rules' errors.
        job.levels[i] = max(job.levels[i], job.levels[i - job.n_tests])
        job.levels[i - job.n_tests] = job.levels[i]

    matrix = np.zeros((job.n_hats, job.n_hats), dtype=np.complex64)
    on_hats = np.zeros((3 if job.admittances else 2, n_ports, job.n_hats), dtype=np.complex64)
    on_shares = np.zeros((n_ports, job.n_own_shares), dtype=np.complex64)
    job.matrix, job.on_hats = <float*> memory_of(matrix), <float*> memory_of(on_hats)
    job.on_shares = <float*> memory_of(on_shares)
    for strips in rounds_of_strips(&job):
        job.strips = indices(strips)
        run_blocks(add_strip, &job, len(strips), 10.0 * STRIP * n_faces * len(strips))
        if job.admittances:
            run_blocks(add_close_linings, &job, len(strips), 5e5 * len(strips))
    if job.out_of_memory:
        raise MemoryError("no memory is left for the sums of a strip of faces")
    return matrix, on_hats, on_shares
