# A k-d tree whose leaves are full, so that each is a compact group of a known size.

import numpy as np

cimport numpy as cnp
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, sqrt
from libc.stdlib cimport free, malloc

from ._arrays cimport doubles, table
from ._simd cimport GROUP, blocks_of
from ._threads cimport run_blocks

cdef enum:
    SHARED_DEPTH = 6  # below this level each subtree is one block
    LEAVES = 32  # to a block of a search
    PROBES = 2048  # likewise

cdef struct Record:
    double[3] at
    Py_ssize_t index

cdef struct Box:
    double[3] low, high

cdef struct Tree:
    Record* records
    Box* boxes  # a node's, then those of its first half, then those of its second
    Py_ssize_t count, leaf_size, n_leaves

# The leaves from `first` up to `end`, whose box is number `box`.
cdef struct Node:
    Py_ssize_t box, first, end

cdef struct TreeJob:
    const Tree* tree
    const Tree* targets
    Py_ssize_t* out
    Py_ssize_t depth, every, size
    double reach
    bint failed

cdef struct TouchJob:
    const Tree* tree
    const double* points  # or NULL for the tree's own
    Py_ssize_t count
    double square_reach
    cnp.npy_bool* out


cdef inline Node root(const Tree* tree) noexcept nogil:
    return Node(0, 0, tree.n_leaves)


cdef inline Node half(Node node, bint second) noexcept nogil:
    cdef Py_ssize_t middle = (node.first + node.end) // 2
    if second:
        return Node(node.box + 2 * (middle - node.first), middle, node.end)
    return Node(node.box + 1, node.first, middle)


cdef inline Py_ssize_t start_of(const Tree* tree, Py_ssize_t leaf) noexcept nogil:
    return min(leaf * tree.leaf_size, tree.count)


cdef inline const Box* leaf_box(const Tree* tree, Py_ssize_t leaf) noexcept nogil:
    cdef Node node = root(tree)
    while node.end - node.first > 1:
        node = half(node, leaf >= (node.first + node.end) // 2)
    return tree.boxes + node.box


cdef void select_least(
    Record* records, Py_ssize_t count, Py_ssize_t wanted, int axis
) noexcept nogil:
    """Move the `wanted` least along an axis to the front, by Hoare's selection."""
    cdef Py_ssize_t low = 0, high = count - 1, i, j
    cdef unsigned long long state = count
    cdef double pivot
    while low < high and wanted <= high:
        # A scattered pivot keeps the sorted rows of a lattice from taking quadratic time.
        state = state * 6364136223846793005ULL + 1
        pivot = records[low + <Py_ssize_t> (state >> 33) % (high - low + 1)].at[axis]
        i, j = low, high
        while i <= j:
            while records[i].at[axis] < pivot:
                i += 1
            while records[j].at[axis] > pivot:
                j -= 1
            if i <= j:
                records[i], records[j] = records[j], records[i]
                i, j = i + 1, j - 1
        if j < wanted:
            low = i
        if wanted < i:
            high = j


cdef void split_node(const Tree* tree, Node node, bint to_the_leaves) noexcept nogil:
    cdef Py_ssize_t start = start_of(tree, node.first), end = start_of(tree, node.end), i
    cdef Box box
    cdef int axis, longest = 0
    for axis in range(3):
        box.low[axis], box.high[axis] = INFINITY, -INFINITY
    for i in range(start, end):
        for axis in range(3):
            box.low[axis] = min(box.low[axis], tree.records[i].at[axis])
            box.high[axis] = max(box.high[axis], tree.records[i].at[axis])
    tree.boxes[node.box] = box
    if node.end - node.first == 1:
        return
    for axis in range(3):
        if box.high[axis] - box.low[axis] > box.high[longest] - box.low[longest]:
            longest = axis
    select_least(
        tree.records + start, end - start, start_of(tree, half(node, True).first) - start, longest
    )
    if to_the_leaves:
        split_node(tree, half(node, False), True)
        split_node(tree, half(node, True), True)


cdef void split_block(void* shared, Py_ssize_t block) noexcept nogil:
    """The bits of the block's number lead from the root to its node."""
    cdef TreeJob* job = <TreeJob*> shared
    cdef Node node = root(job.tree)
    cdef int level
    for level in range(job.depth):
        if node.end - node.first == 1:
            return
        node = half(node, block >> level & 1)
    split_node(job.tree, node, job.depth == SHARED_DEPTH)


cdef inline double square_gap(const Box* box, const double* low, const double* high) noexcept nogil:
    cdef double total = 0, gap
    cdef int axis
    for axis in range(3):
        gap = max(box.low[axis] - high[axis], low[axis] - box.high[axis])
        gap = 0.5 * (gap + abs(gap))  # no branch to mispredict
        total += gap * gap
    return total


cdef Py_ssize_t find_near(
    const Tree* tree, Node node, const Box* box, double square_reach, int* found, Py_ssize_t count
) noexcept nogil:
    """Add the places of the records within reach of a box to the `count` found, or only count.

    `found` needs room for one more.
    """
    cdef const Box* own = tree.boxes + node.box
    cdef Py_ssize_t start = start_of(tree, node.first), end = start_of(tree, node.end), i
    if square_gap(box, own.low, own.high) > square_reach:
        return count
    if square_gap(box, own.high, own.low) <= square_reach:  # its farthest corner
        for i in range(end - start if found else 0):
            found[count + i] = start + i
        return count + end - start
    if node.end - node.first > 1:
        count = find_near(tree, half(node, False), box, square_reach, found, count)
        return find_near(tree, half(node, True), box, square_reach, found, count)
    for i in range(start, end):
        if found:
            found[count] = i
        count += square_gap(box, tree.records[i].at, tree.records[i].at) <= square_reach
    return count


cdef inline Py_ssize_t near_box(
    const Tree* tree, const Box* box, double reach, int* found
) noexcept nogil:
    return find_near(tree, root(tree), box, reach * reach, found, 0)


cdef void count_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef TreeJob* job = <TreeJob*> shared
    cdef Py_ssize_t i
    for i in range(block * LEAVES, min((block + 1) * LEAVES, job.size)):
        job.out[i] = near_box(job.tree, leaf_box(job.targets, i * job.every), job.reach, NULL)


cdef bint touches(
    const Tree* tree, Node node, const Record* probe, double square_reach
) noexcept nogil:
    """Say whether a record of another index is within reach."""
    cdef const Record* record
    cdef Py_ssize_t i
    cdef double x, y, z
    if square_gap(tree.boxes + node.box, probe.at, probe.at) > square_reach:
        return False
    if node.end - node.first > 1:
        return (
            touches(tree, half(node, False), probe, square_reach)
            or touches(tree, half(node, True), probe, square_reach)
        )
    for i in range(start_of(tree, node.first), start_of(tree, node.end)):
        record = tree.records + i
        x, y, z = record.at[0] - probe.at[0], record.at[1] - probe.at[1], record.at[2] - probe.at[2]
        if x * x + y * y + z * z <= square_reach and record.index != probe.index:
            return True
    return False


cdef void touch_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef TouchJob* job = <TouchJob*> shared
    cdef Record probe
    cdef Py_ssize_t i, place
    cdef int axis
    for i in range(block * PROBES, min((block + 1) * PROBES, job.count)):
        if job.points:
            probe.index, place = -1, i
            for axis in range(3):
                probe.at[axis] = job.points[3 * i + axis]
        else:  # in the tree's order, which keeps its nodes in the cache
            probe, place = job.tree.records[i], job.tree.records[i].index
        job.out[place] = touches(job.tree, root(job.tree), &probe, job.square_reach)


cdef void neighbourhood_block(void* shared, Py_ssize_t leaf) noexcept nogil:
    cdef TreeJob* job = <TreeJob*> shared
    cdef const Tree* tree = job.tree
    cdef const Box* box = leaf_box(tree, leaf)
    cdef const Record* record
    cdef Py_ssize_t start = start_of(tree, leaf), end = start_of(tree, leaf + 1), i, n_outer = 0
    cdef Py_ssize_t n_wanted = job.size - (end - start), count
    cdef double reach = 0.1 * sqrt(square_gap(box, box.high, box.low)) + job.reach
    while (count := near_box(tree, box, reach, NULL)) < job.size:
        reach *= 1.3
    cdef int* found = <int*> malloc((count + 1) * sizeof(int))
    cdef Record* outer = <Record*> malloc(count * sizeof(Record))
    if found and outer:
        for i in range(near_box(tree, box, reach, found)):
            if not start <= found[i] < end:
                record = tree.records + found[i]
                outer[n_outer].at[0] = square_gap(box, record.at, record.at)
                outer[n_outer].index = record.index
                n_outer += 1
        select_least(outer, n_outer, n_wanted, 0)
        for i in range(job.size):
            record = outer + i if i < n_wanted else tree.records + start + i - n_wanted
            job.out[leaf * job.size + i] = record.index
    else:
        job.failed = True
    free(found)
    free(outer)


cdef class PointTree:
    """Finite points (N, 3), halved along their longest side down to leaves of `leaf_size`.

    Only the last leaf may hold fewer. `order` lists the points leaf by leaf.
    """

    cdef Tree tree
    cdef cnp.ndarray records, boxes
    cdef readonly object order

    def __cinit__(self, points, Py_ssize_t leaf_size=GROUP):
        places = table(points, cnp.NPY_FLOAT64, 3, "points")
        cdef Py_ssize_t count = len(places)
        if not (0 < count < INT_MAX - 64 and leaf_size > 0 and np.abs(places).max() < 1e150):
            raise ValueError("a tree needs some finite points, and leaves that hold some")
        self.records = np.empty(count, dtype=[("at", float, 3), ("index", np.intp)])
        self.records["at"], self.records["index"] = places, np.arange(count)
        self.boxes = np.empty((2 * blocks_of(count, leaf_size), 6))
        self.tree = Tree(
            <Record*> self.records.data, <Box*> self.boxes.data, count, leaf_size,
            blocks_of(count, leaf_size),
        )
        cdef TreeJob job
        job.tree = &self.tree
        for job.depth in range(SHARED_DEPTH + 1):
            work = count * (200.0 if job.depth == SHARED_DEPTH else 20.0)
            run_blocks(split_block, &job, 1 << job.depth, work)
        self.order = self.records["index"]

    def count_near(self, PointTree targets not None, double reach, Py_ssize_t every=1):
        """Count the points within `reach` of the box of each leaf of `targets`, or of every nth."""
        if every < 1:
            raise ValueError(f"every must be positive, got {every}")
        cdef TreeJob job
        job.tree, job.targets, job.reach, job.every = &self.tree, &targets.tree, reach, every
        job.size = blocks_of(targets.tree.n_leaves, every)
        cdef cnp.ndarray counts = np.empty(job.size, dtype=np.intp)
        job.out = <Py_ssize_t*> counts.data
        run_blocks(count_block, &job, blocks_of(job.size, LEAVES), 3000.0 * job.size)
        return counts

    def within(self, double reach, points=None):
        """Flag the points (M, 3) within `reach` of the tree's, or else its own near another."""
        cdef TouchJob job = TouchJob(&self.tree, NULL, self.tree.count, reach * abs(reach), NULL)
        if points is not None:
            points = table(points, cnp.NPY_FLOAT64, 3, "points")
            job.points, job.count = doubles(points), len(points)
        cdef cnp.ndarray flags = np.empty(job.count, dtype=bool)
        job.out = <cnp.npy_bool*> flags.data
        run_blocks(touch_block, &job, blocks_of(job.count, PROBES), 200.0 * job.count)
        return flags

    def neighbourhoods(self, Py_ssize_t size):
        """Give a row of `size` indices for each leaf: its nearest outsiders, then its own."""
        if not start_of(&self.tree, 1) <= size <= self.tree.count:
            raise ValueError(f"size must lie between that of a leaf and of the tree, got {size}")
        cdef TreeJob job
        cdef cnp.ndarray members = np.empty((self.tree.n_leaves, size), dtype=np.intp)
        job.tree, job.size, job.failed = &self.tree, size, False
        job.out = <Py_ssize_t*> members.data
        job.reach = 1e-9 * np.ptp(self.boxes[0]) + 1e-150  # a start for a leaf of no size
        run_blocks(neighbourhood_block, &job, self.tree.n_leaves, 100.0 * members.size)
        if job.failed:
            raise MemoryError
        return members
