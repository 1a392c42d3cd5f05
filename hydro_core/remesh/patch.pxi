# The faces that one edit changes. The edit is made, judged, and undone if it does harm.

from libc.string cimport memcpy

# No edit makes a new face that faces this far from all the old ones, or a new fold this sharp.
cdef double ALIKE = 0.85, FOLD = -0.95

cdef struct Shape:
    double badness, worst  # the sum over the faces, and the greatest
    double square  # the greatest mean square side
    double fold  # the least cosine between neighbours' normals

# The faces that the edit removes come last.
cdef struct Patch:
    int count, n_kept
    int[2 * MOST_AROUND] faces
    int[2 * MOST_AROUND][3] corners, twins
    Vector[2 * MOST_AROUND] normals
    Triangle[2 * MOST_AROUND] triangles  # after the edit
    Shape shape  # before it
    double tolerance  # the least of its samples'


cdef Shape shape_of(const Mesh* mesh, const Patch* patch, int count) noexcept nogil:
    cdef Shape shape = Shape(0, 0, 0, 1)
    cdef Vector normal
    cdef double bad
    cdef int i, first, side
    for i in range(count):
        first, normal = 3 * patch.faces[i], normal_of(mesh, patch.faces[i])
        bad = badness(point_at(mesh, first), point_at(mesh, first + 1), point_at(mesh, first + 2))
        shape.badness, shape.worst = shape.badness + bad, max(shape.worst, bad)
        shape.square = max(shape.square, mean_square_side(mesh, patch.faces[i]))
        for side in range(first, first + 3):
            shape.fold = min(shape.fold, dot(normal, normal_of(mesh, mesh.twins[side] // 3)))
    return shape


cdef void remember(const Mesh* mesh, Patch* patch) noexcept nogil:
    cdef int i
    for i in range(patch.count):
        memcpy(patch.corners[i], mesh.corners + 3 * patch.faces[i], 3 * sizeof(int))
        memcpy(patch.twins[i], mesh.twins + 3 * patch.faces[i], 3 * sizeof(int))
        patch.normals[i] = normal_of(mesh, patch.faces[i])
    patch.shape = shape_of(mesh, patch, patch.count)


cdef void undo(Mesh* mesh, const Patch* patch) noexcept nogil:
    cdef int i, corner
    for i in range(patch.count):
        for corner in range(3):
            mesh.corners[3 * patch.faces[i] + corner] = patch.corners[i][corner]
            join(mesh, 3 * patch.faces[i] + corner, patch.twins[i][corner])


cdef void read_triangles(const Mesh* mesh, Patch* patch) noexcept nogil:
    cdef int i
    for i in range(patch.n_kept):
        read_triangle(mesh, patch.faces[i], patch.triangles + i)


cdef bint is_sound(const Mesh* mesh, Patch* patch, double good, bint are_own) noexcept nogil:
    """Judge the new faces by their shapes, which may worsen while none is worse than `good`.

    If they `are_own` old selves with a corner moved, none may have turned over.
    """
    cdef Shape old = patch.shape, new = shape_of(mesh, patch, patch.n_kept)
    cdef double limit = mesh.side * mesh.side
    cdef int i, j
    if (
        new.square > (limit if old.square <= limit else 1.5 * old.square)
        or (new.worst > good and new.badness > 1.001 * old.badness)
        or new.fold < min(old.fold - 1e-4, FOLD)
    ):
        return False
    read_triangles(mesh, patch)
    for i in range(patch.n_kept):
        if are_own and dot(patch.triangles[i].normal, patch.normals[i]) <= 0:
            return False
        for j in range(patch.count):
            if dot(patch.triangles[i].normal, patch.normals[(i + j) % patch.count]) > ALIKE:
                break
        else:
            return False
    return True


cdef inline double land(
    const Mesh* mesh, const Patch* patch, Sample* sample, int former, double enough
) noexcept nogil:
    """Find a new face for a sample, and give its squared distance. A seam's stays by a seam."""
    cdef double least = 1e300, square
    cdef int i, side
    sample.landing = former if former < patch.n_kept else 0
    if not sample.on_seam:
        if square_if_over(patch.triangles + sample.landing, sample.place) <= enough:
            return 0
        for i in range(patch.n_kept):
            square = square_if_over(patch.triangles + i, sample.place)
            if square < least:
                least, sample.landing = square, i
        if least <= enough:
            return least
    for i in range(patch.n_kept):
        for side in range(3):
            if not sample.on_seam or is_seam(mesh, 3 * patch.faces[i] + side):
                square = square_to_side(patch.triangles + i, side, sample.place)
                if square < least:
                    least, sample.landing = square, i
    return least


cdef bint is_near(Mesh* mesh, Patch* patch, bint must_be) noexcept nogil:
    """Land the patch's samples, and tell whether all are within their tolerances."""
    cdef Sample* sample
    cdef double allowed
    cdef int i, number
    patch.tolerance = mesh.loosest
    for i in range(patch.count):
        number = mesh.heads[patch.faces[i]]
        while number != NONE:
            sample = mesh.samples + number
            allowed = mesh.share * sample.tolerance + 1e-9 * mesh.side
            patch.tolerance = min(patch.tolerance, sample.tolerance)
            if land(mesh, patch, sample, i, allowed * allowed) > allowed * allowed and must_be:
                return False
            number = sample.following
    return True


cdef void fit(Mesh* mesh, Patch* patch, int vertex) noexcept nogil:
    """Move a vertex along its normal to fit the samples by least squares.

    The mean of what remains is then 0, so that the body neither shrinks nor swells.
    """
    cdef Vector normal = Vector(0, 0, 0)
    cdef double[3] weights
    cdef double pull = 0, stiffness = 0, area = 0, most = 0, height, slope, allowed
    cdef Sample* sample
    cdef int i, number, corner
    read_triangles(mesh, patch)
    for i in range(patch.n_kept):
        normal = along(normal, doubled_area(mesh, patch.faces[i]), 0.5)
    area, normal = sqrt(squared(normal)), unit(normal)
    for i in range(patch.count):
        number = mesh.heads[patch.faces[i]]
        while number != NONE:
            sample = mesh.samples + number
            number = sample.following
            if not sample.area:
                continue
            allowed = mesh.share * sample.tolerance
            land(mesh, patch, sample, i, 4 * allowed * allowed)
            height = height_over(patch.triangles + sample.landing, sample.place, weights)
            for corner in range(3):
                if mesh.corners[3 * patch.faces[sample.landing] + corner] == vertex:
                    slope = min(max(weights[corner], 0), 1)
                    slope *= dot(normal, patch.triangles[sample.landing].normal)
                    pull += sample.area * slope * height
                    stiffness += sample.area * slope * slope
            most = max(most, 2 * allowed)
    height = min(max(pull / max(stiffness, area / 12, 1e-300), -most), most)
    mesh.points[vertex] = along(mesh.points[vertex], normal, height)


cdef bint stays_by(Mesh* mesh, const Patch* patch, int vertex) noexcept nogil:
    """Test a vertex, and the middles of its edges in the patch, against the given surface.

    The samples alone would not notice a peak that rises between them.
    """
    cdef double reach = patch.tolerance + 1e-9 * mesh.side
    cdef Vector here = mesh.points[vertex], there
    cdef int i, corner
    if not is_beside(mesh.given, here, reach):
        return False
    for i in range(patch.n_kept):
        for corner in range(3 * patch.faces[i], 3 * patch.faces[i] + 3):
            if mesh.corners[corner] == vertex:
                there = point_at(mesh, after(corner))
                if squared(minus(there, here)) > 4 * reach * reach and not is_beside(
                    mesh.given, halfway(here, there), reach
                ):
                    return False
    return True


cdef bint settle(Mesh* mesh, Patch* patch, int vertex) noexcept nogil:
    """Commit a sound patch, whose new edges meet in `vertex`, if it is near and cuts nothing."""
    cdef int[2] gone = [NONE, NONE]
    cdef int i
    for i in range(patch.n_kept, patch.count):
        gone[i - patch.n_kept] = patch.faces[i]
    if not (
        is_near(mesh, patch, True)
        and stays_by(mesh, patch, vertex)
        and are_clear(mesh, patch.faces, patch.triangles, patch.n_kept, gone)
    ):
        return False
    for i in range(patch.n_kept):
        enter(&mesh.tree, patch.faces[i], patch.triangles + i)
    commit(mesh, patch)
    return True


cdef void commit(Mesh* mesh, const Patch* patch) noexcept nogil:
    """Hand the samples to the faces where they have landed, and drop the faces that are gone."""
    cdef int[2 * MOST_AROUND] heads
    cdef int i, face, corner, number
    cdef Sample* sample
    for i in range(patch.count):
        face = patch.faces[i]
        heads[i], mesh.heads[face] = mesh.heads[face], NONE
        if i >= patch.n_kept:
            mesh.marks[face] = NONE
            continue
        for corner in range(3 * face, 3 * face + 3):
            mesh.anchors[mesh.corners[corner]] = corner
    for i in range(patch.count):
        while heads[i] != NONE:
            number, sample = heads[i], mesh.samples + heads[i]
            face, heads[i] = patch.faces[sample.landing], sample.following
            sample.following, mesh.heads[face] = mesh.heads[face], number
