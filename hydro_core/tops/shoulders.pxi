# Shoulders: tops on the main lobe's flank so faint that no sample is higher than all about it.
#
# A cell is split for as long as it stands above the best side lobe, is not wholly above half power,
# and has a gradient that could vanish. Its parts are judged by differences on a patch of powers.

from libc.string cimport memmove

cdef enum:
    BORDER = 2  # a patch's points beyond the parts of its cell
    PATCH = 49  # the most points: 7 x 7, or 13 on a grid of one axis

cdef double FINEST_PART = 0.02  # cells; splitting ends with the first parts under this
cdef double SMOOTH_PART = 0.05  # wider parts cannot tell a deep taper's narrow lobe from a crease
cdef double PART_REACH = 0.75  # half a part, and a margin for the error of the differences
cdef double NEAR_A_TOP = 0.9  # the least share of a top's power at the middle of its part
cdef double WORTH_FINDING = 1.001  # over the best side lobe's power: 0.004 dB

cdef struct Patch:
    Py_ssize_t[2] shape, strides  # a fixed axis has one point, and the stride 0
    double[2] steps  # in cells


cdef inline double slope_along(const Patch* patch, const double* p, int axis) noexcept nogil:
    return (p[patch.strides[axis]] - p[-patch.strides[axis]]) / 2


cdef inline double bend_along(const Patch* patch, const double* p, int axis) noexcept nogil:
    return p[patch.strides[axis]] + p[-patch.strides[axis]] - 2 * p[0]


cdef inline const double* beside(const Patch* patch, const double* p, int index) noexcept nogil:
    """Give one of the 3 x 3 points about `p`."""
    return p + (index // 3 - 1) * patch.strides[0] + (index % 3 - 1) * patch.strides[1]


cdef inline bint keeps_sloping(const double* gradients, double x, double y) noexcept nogil:
    """Say whether the middle one of 3 x 3 gradients is too steep along (x, y) to change sign."""
    cdef double own = x * gradients[8] + y * gradients[9], change = 0
    cdef int i
    for i in range(9):
        change = max(change, fabs(x * gradients[2 * i] + y * gradients[2 * i + 1] - own))
    return fabs(own) > PART_REACH * change


cdef bint may_be_level(const Patch* patch, const double* p) noexcept nogil:
    """Say whether the gradient could vanish in the part about `p`.

    The last two directions run along a ridge, where the steep sides do not hide a gentle slope.
    """
    cdef double[18] g
    cdef int i
    for i in range(9):
        g[2 * i] = slope_along(patch, beside(patch, p, i), 0)
        g[2 * i + 1] = slope_along(patch, beside(patch, p, i), 1)
    return not (
        keeps_sloping(g, g[8], g[9])
        or keeps_sloping(g, g[15] - g[3], g[2] - g[14])
        or keeps_sloping(g, g[11] - g[7], g[6] - g[10])
    )


cdef bint is_smooth(const Patch* patch, const double* p) noexcept nogil:
    """Across a jump, a crease or noise, fourth differences are as large as second ones."""
    cdef double second = 0, fourth = 0, before, own, after
    cdef int axis
    for axis in range(2):
        before = bend_along(patch, p - patch.strides[axis], axis)
        own, after = bend_along(patch, p, axis), bend_along(patch, p + patch.strides[axis], axis)
        second = max(second, fabs(before), fabs(own), fabs(after))
        fourth = max(fourth, fabs(before + after - 2 * own))
    return fourth < second / 2


cdef double height_of(const Patch* patch, const double* p, bint* has_top) noexcept nogil:
    """Give the highest power of the quadratic on the part about `p`, and say if that is its top."""
    cdef double xx = bend_along(patch, p, 0), yy = bend_along(patch, p, 1)
    cdef double xy = (
        slope_along(patch, p + patch.strides[0], 1) - slope_along(patch, p - patch.strides[0], 1)
    ) / 2
    if not (patch.strides[0] and patch.strides[1]):
        xx = yy = xx + yy
    cdef double turn = atan2(2 * xy, xx - yy) / 2, x = cos(turn), y = sin(turn)
    cdef double height = p[0], slope, bend, length
    has_top[0] = True
    for _ in range(2):
        slope = fabs(x * slope_along(patch, p, 0) + y * slope_along(patch, p, 1))
        bend = x * x * xx + 2 * x * y * xy + y * y * yy
        if slope < -bend * PART_REACH:
            length = -slope / bend
        else:
            length, has_top[0] = PART_REACH, False
        height += length * (slope + bend * length / 2)
        x, y = -y, x
    return height


cdef bint is_flank(const Search* search, const Patch* patch, const double* p) noexcept nogil:
    """Say whether the 3 x 3 points about `p` reach under half power, and are not level."""
    cdef double low = p[0], high = p[0]
    cdef int i
    for i in range(9):
        low, high = min(low, beside(patch, p, i)[0]), max(high, beside(patch, p, i)[0])
    return low < search.main / 2 and high - low > LEAST_GAIN * high


cdef void judge_parts(
    Search* search, const Patch* patch, const double* middle, const double* powers
) noexcept nogil:
    """Keep the parts of a cell that may hold a shoulder, or seed the finest that show one."""
    cdef Levels* levels = &search.levels
    cdef const Grid* grid = levels.terrain.grid
    cdef const double* p
    cdef Py_ssize_t row, column
    cdef double[2] place
    cdef double height, width = min(patch.steps[0], patch.steps[1])
    cdef bint has_top
    for row in range(-(levels.split[0] // 2), levels.split[0] // 2 + 1):
        for column in range(-(levels.split[1] // 2), levels.split[1] // 2 + 1):
            p = powers + patch.shape[0] * patch.shape[1] // 2 + row * patch.shape[1] + column
            if not (
                p[0] > NEAR_A_TOP * search.side and is_flank(search, patch, p)
                and may_be_level(patch, p) and (width > SMOOTH_PART or is_smooth(patch, p))
            ):
                continue
            place[0] = middle[0] + row * patch.steps[0]
            place[1] = middle[1] + column * patch.steps[1]
            # Where cells shrink towards a pole, its whole row is level on the grid.
            if grid.along[0].ends == REFLECTS and pole_within(grid, place, patch.steps[0] / 2) >= 0:
                continue
            height = height_of(patch, p, &has_top)
            if height > WORTH_FINDING * search.side:
                if width > FINEST_PART:
                    add_place(levels, &search.cells, height, place)
                elif has_top:
                    add_seed(search, height, place)


cdef bint copy_patch(
    const Levels* levels, const Patch* patch, Py_ssize_t node, double* powers
) noexcept nogil:
    """Fill a node's patch from the tiles, or say that some are missing."""
    cdef const Axis* along = &levels.terrain.grid.along[0]
    cdef Py_ssize_t n_columns = along[1].n_nodes, row, column, top, left, i, j
    cdef const Py_ssize_t* split = &levels.split[0]
    cdef const double* source
    cdef int other
    for other in range(9):
        top = (patch.shape[0] - split[0]) // 2 + (other // 3 - 1) * split[0]
        left = (patch.shape[1] - split[1]) // 2 + (other % 3 - 1) * split[1]
        if other // 3 != 1 and split[0] == 1 or other % 3 != 1 and split[1] == 1:
            continue
        row = index_on(&along[0], node // n_columns + other // 3 - 1, along[0].n_nodes)
        column = index_on(&along[1], node % n_columns + other % 3 - 1, n_columns)
        if row < 0 or column < 0 or not levels.tile_of[row * n_columns + column]:
            return False
        source = tile_at(levels, levels.tile_of[row * n_columns + column] - 1).powers
        for i in range(max(top, 0), min(top + split[0], patch.shape[0])):
            for j in range(max(left, 0), min(left + split[1], patch.shape[1])):
                powers[i * patch.shape[1] + j] = source[(i - top) * split[1] + j - left]
    return True


cdef void split_cells(Search* search, const Patch* patch, Py_ssize_t count) noexcept nogil:
    """Measure the patches of the first `count` cells, and put their parts in their place."""
    cdef Levels* levels = &search.levels
    cdef Py_ssize_t size = patch.shape[0] * patch.shape[1], row, column, i, j
    cdef double[PATCH] interpolated
    cdef const double* measured = NULL
    cdef double* places
    cdef Seed cell
    if not count:
        return
    if levels.field:
        places = <double*> extend(levels, &levels.places, count * size, 2 * sizeof(double))
        for i in range(count if places else 0):
            cell = (<Seed*> search.cells.items)[i]
            for j in range(size):
                row, column = j // patch.shape[1], j % patch.shape[1]
                places[0] = cell.place[0] + (row - patch.shape[0] // 2) * patch.steps[0]
                places[1] = cell.place[1] + (column - patch.shape[1] // 2) * patch.steps[1]
                places += 2
        measured = measure_places(levels)
    for i in range(0 if levels.failed else count):
        cell = (<Seed*> search.cells.items)[i]
        if measured:
            judge_parts(search, patch, cell.place, measured + i * size)
        else:
            interpolate_block(levels, cell.place, patch.steps, patch.shape, interpolated)
            judge_parts(search, patch, cell.place, interpolated)
    search.cells.count -= count
    memmove(
        search.cells.items, <Seed*> search.cells.items + count, search.cells.count * sizeof(Seed)
    )


cdef inline double highest_on(const Tile* tile) noexcept nogil:
    cdef double power = 0
    cdef int i
    for i in range(TILE):
        power = max(power, tile.powers[i])
    return power


cdef void tile_flanks(Search* search) noexcept nogil:
    """Spread the tiles over all the ground about them that is higher than the best side lobe."""
    cdef Levels* levels = &search.levels
    cdef Py_ssize_t done = 0, count, i
    while done < levels.tiles.count and not levels.failed:
        count = levels.tiles.count
        for i in range(done, count):
            if highest_on(tile_at(levels, i)) > WORTH_FINDING * search.side:
                tile_about(levels, tile_at(levels, i).node, 1)
        fill_tiles(levels, count)
        done = count


cdef void find_shoulders(Search* search) noexcept nogil:
    """Raise the side lobe to the highest shoulder. One on a side lobe's flank would be lower."""
    cdef Levels* levels = &search.levels
    cdef Py_ssize_t n_unmeasured = 0, i
    cdef double[PATCH] powers
    cdef double[2] place
    cdef Patch patch
    cdef Seed* cells
    cdef int axis
    for axis in range(2):
        patch.shape[axis] = levels.split[axis] + 2 * BORDER * (levels.split[axis] > 1)
        patch.steps[axis] = 1.0 / levels.split[axis]
    patch.strides[0], patch.strides[1] = patch.shape[1] * (patch.shape[0] > 1), patch.shape[1] > 1
    tile_flanks(search)
    search.cells.count = 0
    for i in range(levels.tiles.count):
        if levels.failed or highest_on(tile_at(levels, i)) <= NEAR_A_TOP * search.side:
            continue
        fine_place(levels, i * TILE + TILE // 2, place)
        if copy_patch(levels, &patch, tile_at(levels, i).node, powers):
            judge_parts(search, &patch, place, powers)
            continue
        add_place(levels, &search.cells, INFINITY, place)
        if not levels.failed:
            # Whole cells go before the parts of others.
            cells = <Seed*> search.cells.items
            cells[n_unmeasured], cells[search.cells.count - 1] = (
                cells[search.cells.count - 1], cells[n_unmeasured]
            )
            n_unmeasured += 1
    split_cells(search, &patch, n_unmeasured)
    while search.cells.count and not levels.failed:
        for axis in range(2):
            patch.steps[axis] /= levels.split[axis]
        split_cells(search, &patch, search.cells.count)
    climb_seeds(search)
