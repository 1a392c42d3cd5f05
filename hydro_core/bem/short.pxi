# What a grid misses of the Galerkin matrix: between near vertices, the true entry less the grid's.
#
# The split must go by vertices. The true W is in its curl form, which equals the grid's second
# derivative only over whole hats. The grid carries all of sin(kr) / r, so these kernels are real.

import numpy as np

cimport numpy as cnp
from libc.stdint cimport uint32_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy

from ._arrays cimport aligned, table
from ._simd cimport STRIP, LongPart, Source, Strip, blocks_of
from ._threads cimport run_blocks

cdef enum:
    STRIPS = 8  # to a block
    SUMS = 6 * STRIP  # of one source on a strip: (corner, lane, part), or (layer, corner, lane)

# The short S and K' of the ports that lie near one strip.
cdef struct PortLayers:
    Py_ssize_t count
    int* ports
    float* layers

cdef struct ShortJob:
    MatrixJob* matrix
    Pattern pattern
    float* entries
    LongPart long_part
    const Py_ssize_t* first_corners  # where each vertex's begin in `corners`
    const Py_ssize_t* corners  # 3 face + corner, in the order of their vertices
    Py_ssize_t n_strips  # that run together
    PortLayers* port_layers

# What lies near one strip. Slots count from 1, and slot 0 takes the sums that are not wanted.
cdef struct Near:
    Py_ssize_t strip
    int[3 * STRIP] own  # the strip's vertices
    int n_own
    int* slots  # of all vertices
    int* port_slots
    int* vertices
    int* faces
    uint32_t* close  # the lanes that are close to each of those faces
    Py_ssize_t n_vertices, n_faces
    float* sums
    float* port_sums


cdef inline int image_near(const ShortJob* job, int vertex, int other) noexcept nogil:
    """Give the other's image if that is near too, or else -1."""
    cdef const Mesh* mesh = &job.matrix.mesh
    cdef Py_ssize_t image = other + job.matrix.n_hats
    if image < mesh.n_vertices and squared_distance(
        mesh.vertices + 3 * <Py_ssize_t> vertex, mesh.vertices + 3 * image
    ) <= job.long_part.reach ** 2:
        return image
    return -1


cdef inline void take_vertex(Near* near, int vertex) noexcept nogil:
    if vertex >= 0 and not near.slots[vertex]:
        near.vertices[near.n_vertices] = vertex
        near.n_vertices += 1
        near.slots[vertex] = near.n_vertices


cdef void find_vertices(const ShortJob* job, const Strip* strip, Near* near) noexcept nogil:
    cdef Py_ssize_t at
    cdef int i, vertex
    near.n_vertices = 0
    for i in range(3 * STRIP):
        take_vertex(near, strip.vertices[i])
    near.n_own = near.n_vertices
    memcpy(near.own, near.vertices, near.n_own * sizeof(int))
    for vertex in near.own[:near.n_own]:
        for at in range(job.pattern.starts[vertex], job.pattern.starts[vertex + 1]):
            take_vertex(near, job.pattern.columns[at])
            take_vertex(near, image_near(job, vertex, job.pattern.columns[at]))


cdef void find_faces(const ShortJob* job, Near* near, PortLayers* layers) noexcept nogil:
    """Each face is taken from the first of its corners that has a slot."""
    cdef const Mesh* mesh = &job.matrix.mesh
    cdef Py_ssize_t at, face, corner, share
    cdef int vertex
    near.n_faces = 0
    for vertex in near.vertices[:near.n_vertices]:
        for at in range(job.first_corners[vertex], job.first_corners[vertex + 1]):
            face = job.corners[at] // 3
            corner = 3 * face
            while not near.slots[mesh.faces[corner]]:
                corner += 1
            if corner != job.corners[at]:
                continue
            near.faces[near.n_faces] = face
            near.n_faces += 1
            for share in range(mesh.first_shares[face], mesh.first_shares[face + 1]):
                if not near.port_slots[mesh.ports[share]]:
                    layers.count += 1
                    near.port_slots[mesh.ports[share]] = layers.count


cdef inline void aim_at_sums(
    const MatrixJob* job, const Near* near, Py_ssize_t face, int lane, Cells* cells
) noexcept nogil:
    cdef Py_ssize_t slot
    cdef int m, n
    for m in range(3):
        slot = near.slots[job.mesh.faces[3 * face + m]]
        for n in range(3):
            cells.at[3 * m + n] = near.sums + slot * SUMS + 2 * (n * STRIP + lane)


cdef inline void drop_sines(double* moments) noexcept nogil:
    """The kernels' imaginary parts are every second three strips of the moments."""
    cdef int i, j
    for i in range(6):
        for j in range(3 * STRIP):
            moments[(6 * i + 3) * STRIP + j] = 0


cdef void add_short_close(const MatrixJob* job, Near* near, Py_ssize_t place) noexcept nogil:
    cdef double[36 * STRIP] moments
    cdef Py_ssize_t[STRIP] tests
    cdef Py_ssize_t face = near.faces[place]
    cdef Cells cells
    cdef int count = faces_of_lanes(job, near.strip, near.close[place], tests), lane, i
    find_moments(job, face, tests, count, moments)
    drop_sines(moments)
    for i in range(count):
        lane = tests[i] % STRIP
        aim_at_sums(job, near, face, lane, &cells)
        add_close_pair(
            job, face, tests[i], &moments[i], &cells, near.port_sums + 2 * lane, near.port_slots
        )


cdef void add_short_lining(const MatrixJob* job, Near* near, int lane) noexcept nogil:
    cdef double[36 * STRIP] moments
    cdef Py_ssize_t[STRIP] others
    cdef Py_ssize_t face = near.strip * STRIP + lane, place
    cdef Cells cells
    cdef int count = 0, i
    for place in range(near.n_faces):
        if near.close[place] >> lane & 1:
            others[count] = near.faces[place]
            count += 1
        if count == STRIP or (count and place == near.n_faces - 1):
            find_moments(job, face, others, count, moments)
            drop_sines(moments)
            for i in range(count):
                aim_at_sums(job, near, others[i], lane, &cells)
                add_lined_pair(job, face, others[i], &moments[i], &cells)
            count = 0


cdef void sum_faces(
    const ShortJob* whole, const Strip* strip, Near* near, Py_ssize_t n_ports
) noexcept nogil:
    cdef const MatrixJob* job = whole.matrix
    cdef uint32_t spare = <uint32_t> (~0ULL << faces_in(job, near.strip))
    cdef Py_ssize_t place, face, n_close = 0
    cdef uint32_t close
    cdef Source source
    cdef int i
    for place in range(near.n_faces):
        face = near.faces[place]
        source, close = job.sources[face], close_lanes(job, near.strip, face)
        for i in range(3):
            source.slots[i] = near.slots[job.mesh.faces[3 * face + i]]
        job.tiles.short_face(
            strip, &source, close | spare, job.wavenumber, &whole.long_part, near.sums,
            near.port_slots, near.port_sums,
        )
        if close:
            near.faces[n_close], near.close[n_close] = face, close
            n_close += 1
    near.n_faces = n_close
    job.tiles.hat_moments(strip, near.sums, near.n_vertices + 1 + 2 * (n_ports + 1))
    for place in range(n_close):
        add_short_close(job, near, place)
    for i in range(faces_in(job, near.strip)):
        if is_lined(job, near.strip * STRIP + i):
            add_short_lining(job, near, i)


cdef void store_rows(const ShortJob* job, const Strip* strip, Near* near) noexcept nogil:
    cdef int[3 * STRIP] places
    cdef int[2] sources
    cdef Py_ssize_t at
    cdef const float* sums
    cdef float real, imag
    cdef int vertex, count, i, source
    for vertex in near.own[:near.n_own]:
        count = 0
        for i in range(3 * STRIP):
            if strip.vertices[i] == vertex:
                places[count] = 2 * i
                count += 1
        for at in range(job.pattern.starts[vertex], job.pattern.starts[vertex + 1]):
            sources = [job.pattern.columns[at], image_near(job, vertex, job.pattern.columns[at])]
            real = imag = 0
            for source in sources[:1 + (sources[1] >= 0)]:
                sums = near.sums + <Py_ssize_t> near.slots[source] * SUMS
                for i in places[:count]:
                    real += sums[i]
                    imag += sums[i + 1]
            job.entries[2 * at] += real
            job.entries[2 * at + 1] += imag


cdef void store_layers(const MatrixJob* job, Near* near, PortLayers* layers) noexcept nogil:
    """Also frees the ports' slots."""
    cdef Py_ssize_t port, slot, i
    for port in range(job.mesh.n_ports):
        if slot := near.port_slots[port]:
            layers.ports[slot - 1], near.port_slots[port] = port, 0
            for i in range(SUMS):
                layers.layers[(slot - 1) * SUMS + i] = near.port_sums[2 * (slot * SUMS + i)]


cdef bint add_short_strip(const ShortJob* job, Near* near) noexcept nogil:
    """Say whether there was memory for it."""
    cdef PortLayers* layers = job.port_layers + near.strip
    cdef Strip strip
    cdef int vertex
    fill_strip(job.matrix, near.strip, &strip)
    find_vertices(job, &strip, near)
    find_faces(job, near, layers)
    cdef Py_ssize_t n_sums = SUMS * (near.n_vertices + 1)
    cdef void* room = calloc(n_sums + 2 * SUMS * (layers.count + 1) + 16, sizeof(float))
    if layers.count:
        layers.layers = <float*> malloc(layers.count * (SUMS * sizeof(float) + sizeof(int)))
    if not room or (layers.count and not layers.layers):
        free(room)
        return False
    near.sums = <float*> aligned(<double*> room)
    near.port_sums = near.sums + n_sums
    sum_faces(job, &strip, near, layers.count)
    store_rows(job, &strip, near)
    if layers.count:
        layers.ports = <int*> (layers.layers + layers.count * SUMS)
        store_layers(job.matrix, near, layers)
    for vertex in near.vertices[:near.n_vertices]:
        near.slots[vertex] = 0
    free(room)
    return True


cdef void add_short_strips(void* shared, Py_ssize_t block) noexcept nogil:
    cdef ShortJob* job = <ShortJob*> shared
    cdef const Mesh* mesh = &job.matrix.mesh
    cdef Py_ssize_t i
    cdef Near near
    near.slots = <int*> calloc(mesh.n_vertices + mesh.n_ports, sizeof(int))
    near.vertices = <int*> malloc((mesh.n_vertices + 2 * mesh.n_faces) * sizeof(int))
    cdef bint has_room = near.slots and near.vertices
    if has_room:
        near.port_slots, near.faces = near.slots + mesh.n_vertices, near.vertices + mesh.n_vertices
        near.close = <uint32_t*> (near.faces + mesh.n_faces)
    for i in range(block * STRIPS, min((block + 1) * STRIPS, job.n_strips)):
        near.strip = job.matrix.strips[i]
        has_room = has_room and add_short_strip(job, &near)
    if not has_room:
        job.matrix.out_of_memory = True
    free(near.slots)
    free(near.vertices)


cdef tuple gathered_layers(const PortLayers* layers, Py_ssize_t n_strips):
    cdef Py_ssize_t strip, start = 0, count
    counts = [layers[strip].count for strip in range(n_strips)]
    cdef cnp.ndarray ports = np.empty(sum(counts), dtype=np.intc)
    cdef cnp.ndarray values = np.empty((len(ports), 2, 3, STRIP), dtype=np.float32)
    for strip in range(n_strips):
        if count := layers[strip].count:
            memcpy(<int*> ports.data + start, layers[strip].ports, count * sizeof(int))
            memcpy(
                <float*> values.data + start * SUMS, layers[strip].layers,
                count * SUMS * sizeof(float),
            )
            start += count
    return np.repeat(np.arange(n_strips), counts), ports, values


def boundary_short_range(
    vertices, faces, shares, Py_ssize_t n_ports, double wavenumber, rules, levels, series,
    double reach, *, int finest=LEVELS - 1, admittances=None, image=None, report=None,
):
    """Return what `boundary_matrix` has beyond the sums of a smooth kernel at three nodes a face.

    `series` (terms, 3) gives that kernel within `reach`, as `long_values` takes it; from there on
    it is G. The reach must span five edges or so. The other arguments are `boundary_matrix`'s.

    The first result is a `SparseMatrix` with a row for each test hat. The second is (strips, ports,
    layers): for each strip of 32 faces and each port near it, the rest of that port's S and K',
    tested with each corner's hat on each face, shape (*, 2, 3, 32).
    """
    cdef MatrixJob matrix
    cdef ShortJob job
    cdef Py_ssize_t strip
    _held = describe_mesh(
        &matrix, vertices, faces, shares, n_ports, wavenumber, rules, levels, finest, admittances,
        image,
    )
    terms = table(series, cnp.NPY_FLOAT64, 3, "series").astype(np.float32)
    if not len(terms) or not reach > 0:
        raise ValueError("the series needs a term, and a positive reach")
    cdef SparseMatrix sparse = SparseMatrix(Balls(vertices).near(vertices, reach))
    cdef const Mesh* mesh = &matrix.mesh
    owners = np.asarray(<Py_ssize_t[:3 * mesh.n_faces]> <Py_ssize_t*> mesh.faces)
    corners = np.argsort(owners, kind="stable")
    first_corners = np.append(0, np.bincount(owners, minlength=mesh.n_vertices).cumsum())
    port_layers = np.zeros(matrix.n_strips * sizeof(PortLayers), dtype=np.uint8)
    job.matrix, job.pattern, job.entries = &matrix, sparse.pattern, <float*> sparse.entries.data
    job.long_part = LongPart(<float*> memory_of(terms), len(terms), reach)
    job.first_corners, job.corners = indices(first_corners), indices(corners)
    job.port_layers = <PortLayers*> memory_of(port_layers)
    each = 2000.0 * len(sparse.entries) / matrix.n_hats
    try:
        for strips in reported(rounds_of_strips(&matrix), report):
            matrix.strips, job.n_strips = indices(strips), len(strips)
            run_blocks(add_short_strips, &job, blocks_of(job.n_strips, STRIPS), each * len(strips))
        if matrix.out_of_memory:
            raise MemoryError("no memory is left for the sums of a strip of faces")
        return sparse, gathered_layers(job.port_layers, matrix.n_strips)
    finally:
        for strip in range(matrix.n_strips):
            free(job.port_layers[strip].layers)
