"""Which triangles of a mesh cut, cover or touch one another, and which points they enclose."""

import numpy as np

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from ._arrays cimport doubles, packed, table
from ._geometry cimport Vector, along, cross, dot, minus, node_after, unit
from ._simd cimport blocks_of
from ._threads cimport run_blocks

from ._pairs import PointTree

cnp.import_array()

cdef enum:
    LEAF = 8  # faces
    LEAVES = 32  # to a block
    RAYS = 64  # to a block
    MOST_CUTS = 256  # that a leaf lists with its own part, since a tangle has the square of them

cdef struct Box:
    Vector low, high

cdef struct Contact:
    Py_ssize_t first, second
    double depth
    Vector place

# The stretch of a line that lies in a face.
cdef struct Span:
    double low, high
    Vector start

# Node n of the tree has the children 2n and 2n + 1. The faces are listed leaf by leaf.
cdef struct Job:
    const Vector* vertices
    const Py_ssize_t* faces
    const Py_ssize_t* parts
    Vector* normals
    Box* boxes
    Box* nodes
    Py_ssize_t n_faces, n_leaves, first_leaf
    double reach
    Py_ssize_t* starts
    Contact* found
    const Vector* points
    Py_ssize_t n_points
    Py_ssize_t* windings

CONTACT = np.dtype([("faces", np.intp, 2), ("depth", float), ("place", float, 3)], align=True)


cdef inline void widen(Box* box, Vector low, Vector high) noexcept nogil:
    box.low = Vector(min(box.low.x, low.x), min(box.low.y, low.y), min(box.low.z, low.z))
    box.high = Vector(max(box.high.x, high.x), max(box.high.y, high.y), max(box.high.z, high.z))


cdef inline bint overlap(const Box* a, const Box* b) noexcept nogil:
    return (
        (a.low.x <= b.high.x) & (a.low.y <= b.high.y) & (a.low.z <= b.high.z)
        & (b.low.x <= a.high.x) & (b.low.y <= a.high.y) & (b.low.z <= a.high.z)
    )


cdef inline bint reaches_over(
    const Vector* face, Vector normal, const Vector* other, double reach
) noexcept nogil:
    """Tell whether the other face passes every side of this one, seen along the normal."""
    cdef Vector inward
    cdef double most
    cdef int i
    for i in range(3):
        inward = cross(normal, minus(face[(i + 1) % 3], face[i]))
        most = max(
            dot(inward, minus(other[0], face[i])),
            dot(inward, minus(other[1], face[i])),
            dot(inward, minus(other[2], face[i])),
        )
        if most <= 0 or most * most <= reach * reach * dot(inward, inward):
            return False
    return True


cdef inline Span span_of(
    const Vector* face, const double* heights, double slack, Vector line
) noexcept nogil:
    """Give where a face meets the plane above which its corners have these heights."""
    cdef Span span = Span(INFINITY, -INFINITY, face[0])
    cdef Vector point
    cdef int i, j
    for i in range(3):
        j = (i + 1) % 3
        if fabs(heights[i]) <= slack:
            point = face[i]
        elif fabs(heights[j]) > slack and (heights[i] > 0) != (heights[j] > 0):
            point = along(face[i], minus(face[j], face[i]), heights[i] / (heights[i] - heights[j]))
        else:
            continue
        if dot(point, line) < span.low:
            span.low, span.start = dot(point, line), point
        span.high = max(span.high, dot(point, line))
    return span


cdef bint meet(const Job* job, Py_ssize_t first, Py_ssize_t second, Contact* out) noexcept nogil:
    cdef Py_ssize_t[2] pair = [first, second]
    cdef Vector[2][3] corners
    cdef double[2][3] heights
    cdef double[2] lowest, highest
    cdef const Py_ssize_t* own
    cdef const Py_ssize_t* other
    cdef double reach = job.reach, height
    cdef int k, i, n_shared
    cdef bint flush = False
    for k in range(2):
        own, other = job.faces + 3 * pair[k], job.faces + 3 * pair[1 - k]
        lowest[k], highest[k], n_shared = INFINITY, -INFINITY, 0
        for i in range(3):
            corners[k][i], heights[k][i] = job.vertices[own[i]], 0
            if own[i] == other[0] or own[i] == other[1] or own[i] == other[2]:
                n_shared += 1
                continue
            height = dot(job.normals[pair[1 - k]], minus(corners[k][i], job.vertices[other[0]]))
            heights[k][i] = height
            lowest[k], highest[k] = min(lowest[k], height), max(highest[k], height)
        if n_shared > 1 or lowest[k] > reach or highest[k] < -reach:
            return False
        flush |= lowest[k] >= -reach and highest[k] <= reach

    out.first, out.second = first, second
    if flush:
        out.depth, out.place = -1, corners[0][0]
        return (
            fabs(dot(job.normals[first], job.normals[second])) > 0.9
            and reaches_over(corners[0], job.normals[first], corners[1], reach)
            and reaches_over(corners[1], job.normals[second], corners[0], reach)
        )

    cdef double depth = min(-lowest[0], highest[0], -lowest[1], highest[1])
    cdef double slack = 0 if depth > reach else reach
    cdef Vector line = unit(cross(job.normals[first], job.normals[second]))
    cdef Span a = span_of(corners[0], heights[0], slack, line)
    cdef Span b = span_of(corners[1], heights[1], slack, line)
    cdef double length = min(a.high, b.high) - max(a.low, b.low)
    out.depth = min(depth, length) if depth > reach else 0
    out.place = along(a.start if a.low > b.low else b.start, line, length / 2)
    return length > reach


cdef Py_ssize_t search_leaf(const Job* job, Py_ssize_t leaf, Contact* found) noexcept nogil:
    """List the contacts of a leaf's faces with later ones, or without `found` count them."""
    cdef const Box* box = job.nodes + job.first_leaf + leaf
    cdef Py_ssize_t node = job.first_leaf + leaf, count = 0, n_cuts = 0, start, i, j
    cdef Contact contact
    while node > 0 and n_cuts < MOST_CUTS:
        if overlap(box, job.nodes + node):
            if node < job.first_leaf:
                node *= 2
                continue
            start = (node - job.first_leaf) * LEAF
            for i in range(leaf * LEAF, min((leaf + 1) * LEAF, job.n_faces)):
                if not overlap(job.boxes + i, job.nodes + node):
                    continue
                for j in range(max(start, i + 1), min(start + LEAF, job.n_faces)):
                    if overlap(job.boxes + i, job.boxes + j) and meet(job, i, j, &contact):
                        if found:
                            found[count] = contact
                        count += 1
                        n_cuts += contact.depth > 0 and job.parts[i] == job.parts[j]
        node = node_after(node)
    return count


cdef void search_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef Job* job = <Job*> shared
    cdef Py_ssize_t leaf
    for leaf in range(block * LEAVES, min((block + 1) * LEAVES, job.n_leaves)):
        if not job.found:
            job.starts[leaf + 1] = search_leaf(job, leaf, NULL)
        elif job.starts[leaf + 1] > job.starts[leaf]:
            search_leaf(job, leaf, job.found + job.starts[leaf])


cdef inline int passage(const Job* job, Py_ssize_t face, Vector point) noexcept nogil:
    """Give 1 if the ray up z from the point leaves by the face, -1 if it enters, and else 0."""
    cdef Vector a = minus(job.vertices[job.faces[3 * face]], point)
    cdef Vector b = minus(job.vertices[job.faces[3 * face + 1]], point)
    cdef Vector c = minus(job.vertices[job.faces[3 * face + 2]], point)
    cdef double height = dot(a, job.normals[face])
    cdef double ab = cross(a, b).z, bc = cross(b, c).z, ca = cross(c, a).z
    return (min(ab, bc, ca, height) > 0) - (max(ab, bc, ca, height) < 0)


cdef void ray_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef Job* job = <Job*> shared
    cdef Py_ssize_t point, node, face, start
    cdef Box ray
    for point in range(block * RAYS, min((block + 1) * RAYS, job.n_points)):
        ray, node = Box(job.points[point], job.points[point]), 1
        ray.high.z = INFINITY
        while node:
            if overlap(&ray, job.nodes + node):
                if node < job.first_leaf:
                    node *= 2
                    continue
                start = (node - job.first_leaf) * LEAF
                for face in range(start, min(start + LEAF, job.n_faces)):
                    job.windings[point] += passage(job, face, ray.low)
            node = node_after(node)


cdef void fill_tree(Job* job) noexcept nogil:
    cdef Box empty = Box(
        Vector(INFINITY, INFINITY, INFINITY), Vector(-INFINITY, -INFINITY, -INFINITY)
    )
    cdef Vector margin = Vector(job.reach, job.reach, job.reach)
    cdef Vector[3] at
    cdef Py_ssize_t face, node, i
    for node in range(2 * job.first_leaf):
        job.nodes[node] = empty
    for face in range(job.n_faces):
        job.boxes[face] = empty
        for i in range(3):
            at[i] = job.vertices[job.faces[3 * face + i]]
            widen(job.boxes + face, minus(at[i], margin), at[i])
        job.normals[face] = unit(cross(minus(at[1], at[0]), minus(at[2], at[0])))
        widen(job.nodes + job.first_leaf + face // LEAF, job.boxes[face].low, job.boxes[face].high)
    for node in range(2 * job.first_leaf - 1, 1, -1):
        widen(job.nodes + node // 2, job.nodes[node].low, job.nodes[node].high)


cdef object plant(Job* job, vertices, faces, double reach):
    """Set up the tree. Return the order of its faces, and then the rest that must be held."""
    cdef cnp.ndarray points = table(vertices, cnp.NPY_FLOAT64, 3, "vertices")
    given = table(faces, cnp.NPY_INTP, 3, "faces")
    if np.any(given.view(np.uintp) >= len(points)):
        raise ValueError(f"faces must have vertices numbered under {len(points)}")
    order = np.array(PointTree(sum([points.take(own, axis=0) for own in given.T]), LEAF).order)
    cdef cnp.ndarray listed = given.take(order, axis=0)
    job.n_faces, job.n_leaves, job.reach = len(order), blocks_of(len(order), LEAF), reach
    job.first_leaf = 1 << int(job.n_leaves - 1).bit_length()
    normals, boxes = np.empty((len(order), 3)), np.empty((len(order), 6))
    nodes = np.empty((2 * job.first_leaf, 6))
    job.vertices, job.faces = <Vector*> points.data, <Py_ssize_t*> listed.data
    job.normals, job.boxes = <Vector*> doubles(normals), <Box*> doubles(boxes)
    job.nodes = <Box*> doubles(nodes)
    with nogil:
        fill_tree(job)
    return order, points, listed, normals, boxes, nodes


def face_contacts(vertices, faces, parts, double reach):
    """List the pairs of faces (F, 3) that meet along more than `reach`, but not in a shared edge.

    Each record has the two `faces`, a `depth` and a `place`. A positive depth is how far they pass
    through each other. It is 0 if one only comes within `reach` of the other, and -1 if they lie
    in one plane and overlap; only then is the place not on both. `parts` (F,) number the faces'
    bodies. The list of a body's cuts with itself is cut short where they are very many.
    """
    cdef Job job
    order, *_held = plant(&job, vertices, faces, reach)
    if np.shape(parts) != order.shape:
        raise ValueError(f"parts must have shape {order.shape}, got {np.shape(parts)}")
    cdef cnp.ndarray numbers = packed(parts, cnp.NPY_INTP)[order]
    cdef cnp.ndarray starts = np.zeros(job.n_leaves + 1, dtype=np.intp)
    job.parts, job.starts, job.found = <Py_ssize_t*> numbers.data, <Py_ssize_t*> starts.data, NULL
    run_blocks(search_block, &job, blocks_of(job.n_leaves, LEAVES), 200.0 * job.n_faces)
    np.cumsum(starts, out=starts)
    cdef cnp.ndarray found = np.empty(starts[job.n_leaves], dtype=CONTACT)
    if len(found):
        job.found = <Contact*> found.data
        run_blocks(search_block, &job, blocks_of(job.n_leaves, LEAVES), 200.0 * len(found))
    found["faces"] = order[found["faces"]]
    return found


def winding_numbers(vertices, faces, points):
    """Count how often closed, outward faces enclose each point (M, 3), by a ray along z.

    The caller turns the mesh so that no ray is likely to meet an edge.
    """
    cdef Job job
    _held = plant(&job, vertices, faces, 0)
    cdef cnp.ndarray places = table(points, cnp.NPY_FLOAT64, 3, "points")
    cdef cnp.ndarray windings = np.zeros(len(places), dtype=np.intp)
    job.points, job.n_points = <Vector*> places.data, len(places)
    job.windings = <Py_ssize_t*> windings.data
    run_blocks(ray_block, &job, blocks_of(job.n_points, RAYS), 500.0 * job.n_points)
    return windings
