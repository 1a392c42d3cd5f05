# The four edits. All but the split may fail, and then leave the mesh as it was.

# The badness up to which a collapse may spoil faces, and up to which a move may.
cdef double GOOD_COLLAPSE = 2.5, GOOD_MOVE = 1.4


cdef inline Vector between(Vector first, Vector last, Vector doubled) noexcept nogil:
    """Give the point midway that makes this doubled vector area with the two ends of a line."""
    cdef Vector chord = minus(last, first)
    return along(halfway(first, last), cross(chord, doubled), 1 / (squared(chord) + 1e-300))


cdef inline int onward(const Star* star, int behind) noexcept nogil:
    return star.neighbours[1] if star.neighbours[0] == behind else star.neighbours[0]


cdef bint collapse(Mesh* mesh, int side) noexcept nogil:
    """Merge an edge's ends: midway if they are alike, and else where the more marked one lies."""
    cdef Star[2] stars
    cdef int[2] sides = [side, mesh.twins[side]]
    cdef Vector a, b, first, last, place
    cdef int i
    for i in range(2):
        read_star(mesh, mesh.corners[after(sides[i])], stars + i)
    if not may_merge(mesh, side, stars):
        return False
    cdef bint seam = is_seam(mesh, side), line = is_line(mesh, side)
    a, b = mesh.points[stars[0].vertex], mesh.points[stars[1].vertex]
    if stars[0].rank == stars[1].rank and stars[0].count and stars[1].count:
        if line and stars[0].n_lines == 2 and stars[1].n_lines == 2:
            # The line keeps the area that it encloses, as seen from every side.
            first = mesh.points[onward(stars, stars[1].vertex)]
            last = mesh.points[onward(stars + 1, stars[0].vertex)]
            place = between(first, last, cross(minus(b, first), minus(last, a)))
            if (
                squared(minus(place, halfway(a, b))) < squared(minus(a, b))
                and merge(mesh, side, stars, stars + 1, &place, False)
            ):
                return True
        elif not stars[0].n_seams and not stars[1].n_seams:
            place = halfway(a, b)
            if merge(mesh, side, stars, stars + 1, &place, True):
                return True
    for i in range(2):
        if (
            stars[i].rank <= stars[1 - i].rank
            and stars[i].n_seams == 2 * seam
            and not (seam and stars[0].n_lines == 2 and stars[1].n_lines == 2
                     and stars[0].rank == stars[1].rank)
            and merge(mesh, sides[i], stars + i, stars + 1 - i, NULL, False)
        ):
            return True
    return False


cdef bint may_merge(const Mesh* mesh, int side, const Star* stars) noexcept nogil:
    """The mesh must stay a manifold, no tetrahedron may close, and no group lose its last face."""
    cdef int own = 0 if stars[0].count else 1, twin = mesh.twins[side], i, vertex, n_common = 0
    for i in range(stars[own].count):
        vertex = mesh.corners[after(stars[own].corners[i])]
        if vertex != stars[1 - own].vertex:
            n_common += are_neighbours(mesh, vertex, stars[1 - own].vertex)
    return (
        n_common == 2
        and (stars[0].count != 3 or stars[1].count != 3)
        and not (is_seam(mesh, after(side)) and is_seam(mesh, before(side)))
        and not (is_seam(mesh, after(twin)) and is_seam(mesh, before(twin)))
    )


cdef bint merge(
    Mesh* mesh, int side, const Star* gone, const Star* kept, const Vector* place, bint fitted
) noexcept nogil:
    """Merge the side's start into its end, which stays where it is unless it is given a `place`."""
    cdef Patch patch
    cdef int twin = mesh.twins[side], i, face
    cdef Vector former = mesh.points[kept.vertex]
    patch.n_kept = 0
    for i in range(gone.count + (kept.count if place else 0)):
        face = (gone.corners[i] if i < gone.count else kept.corners[i - gone.count]) // 3
        if face != side // 3 and face != twin // 3:
            patch.faces[patch.n_kept] = face
            patch.n_kept += 1
    patch.faces[patch.n_kept], patch.faces[patch.n_kept + 1] = side // 3, twin // 3
    patch.count = patch.n_kept + 2
    remember(mesh, &patch)
    for i in range(gone.count):
        mesh.corners[gone.corners[i]] = kept.vertex
    join(mesh, mesh.twins[after(side)], mesh.twins[before(side)])
    join(mesh, mesh.twins[after(twin)], mesh.twins[before(twin)])
    if place:
        mesh.points[kept.vertex] = place[0]
    if holds(mesh, &patch, GOOD_COLLAPSE, kept.vertex, fitted):
        mesh.anchors[gone.vertex] = NONE
        return True
    mesh.points[kept.vertex] = former
    undo(mesh, &patch)
    return False


cdef bint holds(Mesh* mesh, Patch* patch, double good, int vertex, bint fitted) noexcept nogil:
    """Judge and commit a patch in which one vertex has moved. The cheap tests go first."""
    if not is_sound(mesh, patch, good, True):
        return False
    if fitted:
        fit(mesh, patch, vertex)
        if not is_sound(mesh, patch, good, True):
            return False
    return settle(mesh, patch, vertex)


cdef bint flip(Mesh* mesh, int side) noexcept nogil:
    """Take the other diagonal of two faces, if that gives them better shapes."""
    cdef Patch patch
    cdef int twin = mesh.twins[side], near = mesh.corners[side], far = mesh.corners[twin]
    cdef Vector a = point_at(mesh, after(side)), b = point_at(mesh, before(side))
    cdef Vector c = mesh.points[near], d = mesh.points[far]
    if (
        is_seam(mesh, side)
        or badness(c, a, d) + badness(d, b, c) > 0.999 * (badness(c, a, b) + badness(d, b, a))
        or near == far
        or are_neighbours(mesh, near, far)
    ):
        return False
    patch.faces[0], patch.faces[1], patch.count, patch.n_kept = side // 3, twin // 3, 2, 2
    remember(mesh, &patch)
    cdef int left = mesh.twins[after(twin)], right = mesh.twins[after(side)]
    mesh.corners[before(side)], mesh.corners[before(twin)] = far, near
    join(mesh, side, left)
    join(mesh, twin, right)
    join(mesh, after(side), after(twin))
    if is_sound(mesh, &patch, 0, False) and settle(mesh, &patch, near):
        return True
    undo(mesh, &patch)
    return False


cdef bint relax(Mesh* mesh, int vertex) noexcept nogil:
    """Move a vertex to the middle of its faces, or of its neighbours on a line."""
    cdef Star star
    cdef Patch patch
    cdef Vector former = mesh.points[vertex], step = Vector(0, 0, 0), normal = step, first, last
    cdef double total = 1e-300, area
    cdef int i, corner
    read_star(mesh, vertex, &star)
    if star.n_lines > 2:
        return False
    patch.count = patch.n_kept = star.count
    for i in range(star.count):
        corner, patch.faces[i] = star.corners[i], star.corners[i] // 3
        first, last = point_at(mesh, after(corner)), point_at(mesh, before(corner))
        area = sqrt(squared(doubled_area(mesh, corner // 3)))
        step, total = along(step, minus(halfway(first, last), former), area), total + area
        normal = along(normal, doubled_area(mesh, corner // 3), 1)
    if star.rank == ON_LINE:
        first, last = mesh.points[star.neighbours[0]], mesh.points[star.neighbours[1]]
        step = minus(between(first, last, cross(minus(former, first), minus(last, first))), former)
    elif star.rank == SMOOTH:
        normal = unit(normal)
        step = scaled(along(step, normal, -dot(step, normal)), 1 / total)
    else:
        return False
    remember(mesh, &patch)
    for i in range(2):  # the second try is only to fit
        mesh.points[vertex] = along(former, step, 1 - i)
        if holds(mesh, &patch, 1e9 if i else GOOD_MOVE, vertex, star.rank == SMOOTH):
            return True
    mesh.points[vertex] = former
    return False


cdef void split(Mesh* mesh, int side) noexcept nogil:
    """Halve an edge. There must be room for a vertex and two faces."""
    cdef Patch patch
    cdef int[2] sides = [side, mesh.twins[side]]
    cdef int middle = mesh.n_vertices, i, old, new
    mesh.points[middle] = halfway(point_at(mesh, after(side)), point_at(mesh, before(side)))
    for i in range(2):
        old, new = sides[i], 3 * (mesh.n_faces + i)
        mesh.corners[new], mesh.corners[new + 1] = mesh.corners[old], middle
        mesh.corners[new + 2], mesh.corners[before(old)] = mesh.corners[before(old)], middle
        join(mesh, new + 1, mesh.twins[after(old)])
        join(mesh, new + 2, after(old))
        join(mesh, new, sides[1 - i])
        mesh.marks[new // 3], mesh.heads[new // 3] = mesh.marks[old // 3], NONE
        patch.faces[i], patch.faces[2 + i] = old // 3, new // 3
    mesh.n_vertices, mesh.n_faces = middle + 1, mesh.n_faces + 2
    patch.count = patch.n_kept = 4
    read_triangles(mesh, &patch)
    is_near(mesh, &patch, False)
    commit(mesh, &patch)
