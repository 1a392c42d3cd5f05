# Passes of one kind of edit over a whole mesh.

import numpy as np

cimport numpy as cnp

from ._arrays cimport packed, table

from ._pairs import PointTree

SAMPLE = np.dtype(
    [
        ("place", float, 3), ("area", np.float32), ("tolerance", np.float32),
        ("following", np.intc), ("on_seam", np.short), ("landing", np.short),
    ],
    align=True,
)


cdef inline void* start_of(object array) noexcept:
    return cnp.PyArray_DATA(<cnp.ndarray> array)


cdef class Remesher:
    """A closed, oriented mesh, which stays within `tolerances` of `samples` while it is edited.

    `twins` (3F,) pair the sides, and faces with different `marks` (F,), which are not negative,
    meet in a seam. The samples are places (N, 3), the faces that they lie on, the areas that they
    stand for, and whether they lie on a seam of that face. No edit takes a face's rms side past
    `side`, or makes faces cut. Each pass may use a `share` of the tolerances, and gives the number
    of its edits.
    """

    cdef Mesh state, given
    cdef object points, anchors, corners, twins, marks, heads, samples
    cdef object nodes, order, leaves
    cdef tuple given_arrays
    cdef Py_ssize_t n_collapses  # since the tree was planted

    def __init__(self, vertices, faces, twins, marks, samples, tolerances, double side):
        self.points = table(vertices, cnp.NPY_FLOAT64, 3, "vertices").copy()
        corners, pairs = table(faces, cnp.NPY_INTP, 3, "faces"), packed(twins, cnp.NPY_INTP)
        places, owners, areas, on_seams = samples
        owners, n_faces = packed(owners, cnp.NPY_INTP), len(corners)
        starts, ends = corners[:, [1, 2, 0]].ravel(), corners[:, [2, 0, 1]].ravel()
        if (
            not n_faces
            or np.any(corners.view(np.uintp) >= len(self.points))
            or np.any(owners.view(np.uintp) >= n_faces)
            or np.shape(marks) != (n_faces,) or np.any(np.less(marks, 0))
            or not np.array_equal(pairs.take(pairs, mode="clip"), np.arange(3 * n_faces))
            or np.any(starts[pairs] != ends) or np.any(starts == ends)
        ):
            raise ValueError("the faces must close, and each needs a mark; a sample needs a face")
        self.corners, self.twins = corners.astype(np.intc), pairs.astype(np.intc).reshape(-1, 3)
        self.marks, self.heads = np.array(marks, np.intc), np.full(n_faces, NONE, np.intc)
        self.anchors = np.full(len(self.points), NONE, np.intc)
        self.anchors[corners.ravel()] = np.arange(3 * n_faces)
        self.samples = np.zeros(len(owners), SAMPLE)
        self.samples["place"], self.samples["area"] = places, areas
        self.samples["tolerance"], self.samples["on_seam"] = tolerances, on_seams
        self.state.n_vertices, self.state.n_faces, self.state.side = len(self.points), n_faces, side
        self.make_room(0)
        cdef const Py_ssize_t* homes = <Py_ssize_t*> start_of(owners)
        cdef int number
        for number in range(len(owners)):
            self.state.samples[number].following = self.state.heads[homes[number]]
            self.state.heads[homes[number]] = number
        self.state.loosest = self.samples["tolerance"].max(initial=0)
        self.prepare(1)
        self.given_arrays = self.points, self.corners, self.nodes, self.order, self.leaves
        self.given, self.state.given = self.state, &self.given
        self.points, self.corners, self.order = self.points.copy(), self.corners.copy(), None
        self.make_room(0)

    cdef int make_room(self, int n_splits) except -1:
        cdef Mesh* mesh = &self.state
        if mesh.n_faces + 2.0 * n_splits > 2**29:
            raise MemoryError("the mesh has too many faces to be split")
        if mesh.n_vertices + n_splits > len(self.points):
            self.points, self.anchors = [
                np.concatenate([x, np.empty((n_splits, *x.shape[1:]), x.dtype)])
                for x in (self.points, self.anchors)
            ]
            self.corners, self.twins, self.marks, self.heads = [
                np.concatenate([x, np.empty((2 * n_splits, *x.shape[1:]), x.dtype)])
                for x in (self.corners, self.twins, self.marks, self.heads)
            ]
        mesh.points, mesh.anchors = <Vector*> start_of(self.points), <int*> start_of(self.anchors)
        mesh.corners, mesh.twins = <int*> start_of(self.corners), <int*> start_of(self.twins)
        mesh.marks, mesh.heads = <int*> start_of(self.marks), <int*> start_of(self.heads)
        mesh.samples = <Sample*> start_of(self.samples)
        return 0

    cdef int prepare(self, double share) except -1:
        """Plant the tree anew if it lacks some faces, or many of its own are gone."""
        self.state.share = share
        if self.order is not None and 8 * self.n_collapses < len(self.order):
            return 0
        alive = np.flatnonzero(self.marks[:self.state.n_faces] != NONE)
        centres = sum([self.points.take(own, axis=0) for own in self.corners[alive].T])
        self.order = alive[np.array(PointTree(centres, LEAF).order)].astype(np.intc)
        first_leaf = 1 << int((len(alive) - 1) // LEAF).bit_length()
        self.nodes, self.leaves = np.empty((2 * first_leaf, 12)), np.empty_like(self.marks)
        self.state.tree = Tree(
            <Box*> start_of(self.nodes), <int*> start_of(self.order), <int*> start_of(self.leaves),
            len(alive), first_leaf,
        )
        self.n_collapses = 0
        with nogil:
            fill_tree(&self.state)
        return 0

    def collapse(self, double length, double share):
        """Collapse the edges that are shorter than `length`."""
        cdef Mesh* mesh = &self.state
        cdef int side, count = 0
        self.prepare(share)
        with nogil:
            for side in range(3 * mesh.n_faces):
                if mesh.marks[side // 3] != NONE and side < mesh.twins[side]:
                    count += square_of_side(mesh, side) < length * length and collapse(mesh, side)
        self.n_collapses += count
        return count

    def flip(self, double share):
        cdef Mesh* mesh = &self.state
        cdef int side, count = 0
        self.prepare(share)
        with nogil:
            for side in range(3 * mesh.n_faces):
                if mesh.marks[side // 3] != NONE and side < mesh.twins[side]:
                    count += flip(mesh, side)
        return count

    def relax(self, double share):
        cdef Mesh* mesh = &self.state
        cdef int vertex, count = 0
        self.prepare(share)
        with nogil:
            for vertex in range(mesh.n_vertices):
                count += mesh.anchors[vertex] != NONE and relax(mesh, vertex)
        return count

    def split(self, double side):
        """Halve the longest side of each face whose rms side is over `side`."""
        cdef Mesh* mesh = &self.state
        cdef int face, longest, other, room = 0, count = 0, n_faces = mesh.n_faces
        for face in range(n_faces):
            room += mesh.marks[face] != NONE and mean_square_side(mesh, face) > side * side
        self.make_room(room)
        with nogil:
            for face in range(n_faces):
                if count == room:
                    break
                if mesh.marks[face] != NONE and mean_square_side(mesh, face) > side * side:
                    longest = 3 * face
                    for other in range(3 * face + 1, 3 * face + 3):
                        if square_of_side(mesh, other) > square_of_side(mesh, longest):
                            longest = other
                    split(mesh, longest)
                    count += 1
        if count:
            self.order = None
        return count

    def mesh(self):
        """Give the vertices, the faces and their marks."""
        alive = np.flatnonzero(self.marks[:self.state.n_faces] != NONE)
        used, faces = np.unique(self.corners[alive], return_inverse=True)
        return self.points[used], faces.reshape(-1, 3), self.marks[alive].astype(np.intp)
