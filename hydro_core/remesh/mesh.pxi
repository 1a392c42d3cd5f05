# A closed mesh that can be edited. Number 3f + e is corner e of face f, and the side opposite it.

cdef enum:
    NONE = -1
    MOST_AROUND = 48  # a vertex with more faces stays where it is until flips have taken some

# Faces whose normals have a smaller cosine make a crease, and a line that turns so has a corner.
cdef double CREASE = 0.866

# A point of the given surface. Each face lists those that lie near it.
cdef struct Sample:
    Vector place
    float area, tolerance
    int following
    short on_seam, landing  # the landing is its face among those of a patch on trial

# Bounds on the places of some faces' corners, and on their normals.
cdef struct Box:
    double[6] low, high

# Node n has the children 2n and 2n + 1. Its boxes only grow as the faces are edited.
cdef struct Tree:
    Box* nodes
    int* faces  # leaf by leaf
    int* leaves  # the node of each face
    int n_faces, first_leaf

cdef struct Mesh:
    Vector* points
    int* anchors  # one corner at each vertex, or NONE if the vertex is gone
    int* corners  # their vertices
    int* twins
    int* marks  # NONE for a face that is gone; where they differ there is a seam
    int* heads  # each face's first sample
    Sample* samples
    Tree tree
    Mesh* given  # as it was at first, with only its points, corners and tree
    int latest  # the face that the last search found
    int n_vertices, n_faces
    double side  # the greatest rms side that a face should have
    double loosest  # of the tolerances
    double share  # of the tolerances that may be used so far

cdef enum Rank:
    SMOOTH, ON_LINE, AT_CORNER

# What lies round a vertex. Lines are seams and creases.
cdef struct Star:
    int vertex, count, n_lines, n_seams
    int[MOST_AROUND] corners
    int[2] neighbours  # along the first two lines
    Rank rank


cdef inline int after(int corner) noexcept nogil:
    return corner - 2 if corner % 3 == 2 else corner + 1


cdef inline int before(int corner) noexcept nogil:
    return corner + 2 if corner % 3 == 0 else corner - 1


cdef inline int swung(const Mesh* mesh, int corner) noexcept nogil:
    """Give the next corner at the same vertex."""
    return before(mesh.twins[before(corner)])


cdef inline Vector point_at(const Mesh* mesh, int corner) noexcept nogil:
    return mesh.points[mesh.corners[corner]]


cdef inline double square_of_side(const Mesh* mesh, int side) noexcept nogil:
    return squared(minus(point_at(mesh, after(side)), point_at(mesh, before(side))))


cdef inline double mean_square_side(const Mesh* mesh, int face) noexcept nogil:
    return (
        square_of_side(mesh, 3 * face) + square_of_side(mesh, 3 * face + 1)
        + square_of_side(mesh, 3 * face + 2)
    ) / 3


cdef inline Vector doubled_area(const Mesh* mesh, int face) noexcept nogil:
    cdef Vector a = point_at(mesh, 3 * face)
    return cross(minus(point_at(mesh, 3 * face + 1), a), minus(point_at(mesh, 3 * face + 2), a))


cdef inline Vector normal_of(const Mesh* mesh, int face) noexcept nogil:
    return unit(doubled_area(mesh, face))


cdef inline void read_triangle(const Mesh* mesh, int face, Triangle* out) noexcept nogil:
    set_triangle(
        out, point_at(mesh, 3 * face), point_at(mesh, 3 * face + 1), point_at(mesh, 3 * face + 2)
    )


cdef inline double badness(Vector a, Vector b, Vector c) noexcept nogil:
    """It is 1 for equal sides, and about 0.6 of a sliver's length over its width.

    Delaunay's triangulation has the least sum of these.
    """
    cdef double squares = squared(minus(a, b)) + squared(minus(b, c)) + squared(minus(c, a))
    return squares / (sqrt(12 * squared(cross(minus(b, a), minus(c, a)))) + 1e-9 * squares + 1e-300)


cdef inline bint is_seam(const Mesh* mesh, int side) noexcept nogil:
    return mesh.marks[side // 3] != mesh.marks[mesh.twins[side] // 3]


cdef inline bint is_line(const Mesh* mesh, int side) noexcept nogil:
    return (
        is_seam(mesh, side)
        or dot(normal_of(mesh, side // 3), normal_of(mesh, mesh.twins[side] // 3)) < CREASE
    )


cdef inline void join(Mesh* mesh, int side, int other) noexcept nogil:
    mesh.twins[side], mesh.twins[other] = other, side


cdef bint are_neighbours(const Mesh* mesh, int vertex, int other) noexcept nogil:
    """Both are walked round at once, since one of them may be the hub of a huge fan."""
    cdef int own = mesh.anchors[vertex], theirs = mesh.anchors[other]
    while mesh.corners[after(own)] != other and mesh.corners[after(theirs)] != vertex:
        own, theirs = swung(mesh, own), swung(mesh, theirs)
        if own == mesh.anchors[vertex] or theirs == mesh.anchors[other]:
            return False
    return True


cdef void read_star(const Mesh* mesh, int vertex, Star* star) noexcept nogil:
    """One with too many faces gets a count of 0, and passes for a corner of seams."""
    cdef int corner = mesh.anchors[vertex], following
    cdef Vector here = mesh.points[vertex], normal = normal_of(mesh, corner // 3), beyond
    star.vertex, star.count, star.n_lines, star.n_seams = vertex, 0, 0, 0
    while star.count == 0 or corner != mesh.anchors[vertex]:
        if star.count == MOST_AROUND:
            star.count, star.n_lines, star.n_seams = 0, MOST_AROUND, MOST_AROUND
            break
        star.corners[star.count], following = corner, swung(mesh, corner)
        star.count += 1
        beyond = normal_of(mesh, following // 3)
        if is_seam(mesh, before(corner)) or dot(normal, beyond) < CREASE:
            star.neighbours[star.n_lines % 2] = mesh.corners[after(corner)]
            star.n_lines += 1
            star.n_seams += is_seam(mesh, before(corner))
        corner, normal = following, beyond
    star.rank = AT_CORNER if star.n_lines > 1 else SMOOTH
    if star.n_lines == 2 and CREASE < dot(
        unit(minus(here, mesh.points[star.neighbours[0]])),
        unit(minus(mesh.points[star.neighbours[1]], here)),
    ):
        star.rank = ON_LINE
