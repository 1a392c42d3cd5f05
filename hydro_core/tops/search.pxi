# The search for one field's main top, and for its highest top outside the main lobe.
#
# The grid has four nodes to a lobe of ordinary width. A band-limited field has narrower lobes only
# beside a far higher one. For the highest side lobe that can only be the main lobe, so tiles of
# finer points cover the main lobe and its surroundings.

from libc.stdlib cimport qsort

cdef double OVER_NOISE = 30  # the least top, in amplitude
# A node with this share of the main top's power may have a point of half power nearby.
cdef double TILED_FROM = 0.275
cdef double HIGH_GROUND = 2.25  # nodes with this times a side lobe's power are tiled
cdef Py_ssize_t MOST_CLIMBS = 4096  # at a time

cdef struct Seed:
    double bound  # on the power of its top
    double[2] place

cdef struct Search:
    Levels levels
    const double* across  # the axes across the flat that holds the array
    Py_ssize_t n_across
    const double* edge_units  # pairs of directions on the two sides of jumps, in order along them
    const double* edge_fields
    Py_ssize_t n_edge_units
    Buffer seeds, cells, climbs, waiting
    double main, side  # powers
    double[3] peak, direction


cdef void close_search(Search* search) noexcept nogil:
    close_levels(&search.levels)
    free(search.seeds.items)
    free(search.cells.items)
    free(search.climbs.items)
    free(search.waiting.items)


cdef void points_about(const Levels* levels, const double* place, Py_ssize_t* out) noexcept nogil:
    """Write the four fine points round a place."""
    cdef double[2] own = [place[0], place[1]]
    fold(levels.terrain.grid, own)
    cdef Py_ssize_t row = <Py_ssize_t> (own[0] * levels.split[0]) + levels.split[0] // 2, i
    cdef Py_ssize_t column = <Py_ssize_t> (own[1] * levels.split[1]) + levels.split[1] // 2
    for i in range(4):
        out[i] = fine_point(levels, row + i // 2, column + i % 2)


cdef double main_lobe_power(const Levels* levels, const double* place) noexcept nogil:
    """Give the highest power of the main lobe's fine points round a place, or 0 if it has none."""
    cdef Py_ssize_t[4] points
    cdef double power = 0
    cdef int i
    points_about(levels, place, points)
    for i in range(4):
        if points[i] >= 0 and fine_flags(levels, points[i])[0] & IN_MAIN_LOBE:
            power = max(power, fine_power(levels, points[i]))
    return power


cdef inline void join_main_lobe(Search* search, Py_ssize_t point) noexcept nogil:
    """Flag a new point that is above half power, and queue it for its neighbours' turn."""
    cdef Levels* levels = &search.levels
    cdef Py_ssize_t* slot
    if point < 0 or fine_flags(levels, point)[0] & IN_MAIN_LOBE:
        return
    if fine_power(levels, point) >= search.main / 2:
        fine_flags(levels, point)[0] |= IN_MAIN_LOBE
        slot = <Py_ssize_t*> extend(levels, &search.waiting, 1, sizeof(Py_ssize_t))
        if slot:
            slot[0] = point


cdef void flood(Search* search, const double* place) noexcept nogil:
    """Flag all that is joined to a place by a path above half power."""
    cdef Py_ssize_t[4] points
    cdef Py_ssize_t[2] index
    cdef Py_ssize_t point
    cdef int i
    points_about(&search.levels, place, points)
    for i in range(4):
        join_main_lobe(search, points[i])
    while search.waiting.count:
        search.waiting.count -= 1
        point = (<Py_ssize_t*> search.waiting.items)[search.waiting.count]
        fine_index(&search.levels, point, index)
        for i in range(9):
            point = fine_point(&search.levels, index[0] + i // 3 - 1, index[1] + i % 3 - 1)
            join_main_lobe(search, point)


cdef bint is_mirror(const Search* search, const double* top, double power) noexcept nogil:
    """Say whether a top's image on the peak's side of the array is main lobe, within 6 dB of it."""
    cdef double[3] side, part, image = [top[0], top[1], top[2]]
    cdef double[2] place
    cdef double length = 0, own = 0, shift, moved = 0
    cdef Py_ssize_t axis, i
    for axis in range(search.n_across):
        side[axis] = dot(search.peak, search.across + 3 * axis)
        part[axis] = dot(top, search.across + 3 * axis)
        length, own = hypot(length, side[axis]), hypot(own, part[axis])
    if length < 1e-9:
        return False
    for axis in range(search.n_across):
        shift = own * side[axis] / length - part[axis]
        moved = hypot(moved, shift)
        for i in range(3):
            image[i] += shift * search.across[3 * axis + i]
    place_of(search.levels.terrain.grid, image, place)
    cdef double theirs = main_lobe_power(&search.levels, place)
    return moved > 1e-9 and theirs / 4 <= power <= 4 * theirs


cdef void add_place(
    Levels* levels, Buffer* buffer, double bound, const double* place
) noexcept nogil:
    cdef Seed* seed = <Seed*> extend(levels, buffer, 1, sizeof(Seed))
    if seed:
        seed.bound, seed.place[0], seed.place[1] = bound, place[0], place[1]


cdef inline void add_seed(Search* search, double bound, const double* place) noexcept nogil:
    add_place(&search.levels, &search.seeds, bound, place)


cdef double bound_from(const Levels* levels, const double* around) noexcept nogil:
    """Bound the top near the middle of 3 x 3 powers, or give 0 if another of them is higher.

    A parabola's top adds up to an eighth of the larger fall along each axis, and a crease's half.
    """
    cdef int i
    for i in range(9):
        if around[i] > around[4]:
            return 0
    cdef double falls = 2 * around[4] - min(around[1], around[7]) - min(around[3], around[5])
    return around[4] + falls * (0.5 if levels.terrain.creased else 0.25)


cdef double node_bound(const Levels* levels, Py_ssize_t node) noexcept nogil:
    cdef const Axis* along = &levels.terrain.grid.along[0]
    cdef Py_ssize_t n_columns = along[1].n_nodes, row, column
    cdef double[9] around
    cdef int i
    if node >= n_columns and levels.powers[node - n_columns] > levels.powers[node]:
        return 0
    if node + n_columns < levels.n_nodes and levels.powers[node + n_columns] > levels.powers[node]:
        return 0
    for i in range(9):
        row = index_on(&along[0], node // n_columns + i // 3 - 1, along[0].n_nodes)
        column = index_on(&along[1], node % n_columns + i % 3 - 1, n_columns)
        around[i] = levels.powers[node if row < 0 or column < 0 else row * n_columns + column]
    return bound_from(levels, around)


cdef void seed_nodes(Search* search, double low, double high) noexcept nogil:
    """Seed the nodes that are higher than their neighbours and have a bound in this range."""
    cdef Levels* levels = &search.levels
    cdef Py_ssize_t n_columns = levels.terrain.grid.along[1].n_nodes, node
    cdef double bound, least = low / (2 if levels.terrain.creased else 1.5)
    cdef double[2] place
    for node in range(levels.n_nodes):
        if levels.powers[node] >= least:
            bound = node_bound(levels, node)
            if low <= bound < high:
                place[0], place[1] = node // n_columns, node % n_columns
                add_seed(search, bound, place)


cdef double next_node_power(const Levels* levels, double high) noexcept nogil:
    """Give the highest power among the nodes that would be seeds under this bound."""
    cdef Py_ssize_t node
    cdef double best = 0
    for node in range(levels.n_nodes):
        if best < levels.powers[node] < high and 0 < node_bound(levels, node) < high:
            best = levels.powers[node]
    return best


cdef void seed_tiles(Search* search, double low) noexcept nogil:
    cdef Levels* levels = &search.levels
    cdef Py_ssize_t point, other
    cdef Py_ssize_t[2] index
    cdef double[9] around
    cdef double[2] place
    cdef double power, bound
    cdef int i
    for point in range(levels.tiles.count * TILE):
        power = fine_power(levels, point)
        if 2 * power < low or fine_flags(levels, point)[0]:
            continue
        fine_index(levels, point, index)
        for i in range(9):
            other = fine_point(levels, index[0] + i // 3 - 1, index[1] + i % 3 - 1)
            around[i] = fine_power(levels, other) if other >= 0 else power
            if other == NOT_TILED or around[i] > power:
                break
        else:
            bound = bound_from(levels, around)
            if bound >= low:
                fine_flags(levels, point)[0] |= SEEDED
                fine_place(levels, point, place)
                add_seed(search, bound, place)


cdef void seed_edges(Search* search, double low, double high) noexcept nogil:
    """A flank that a jump cuts off may have its top far above every node."""
    cdef Levels* levels = &search.levels
    cdef const Axis* along = &levels.terrain.grid.along[0]
    cdef const double* fields = search.edge_fields
    cdef Py_ssize_t i, corner, row, column, node
    cdef double[2] place
    cdef double power
    for i in range(2, search.n_edge_units - 2):
        power = power_of(fields + 2 * i)
        if not low <= 1.5 * power < high or power < max(
            power_of(fields + 2 * (i - 2)), power_of(fields + 2 * (i + 2)),
            power_of(fields + 2 * (i ^ 1)),
        ):
            continue
        place_of(levels.terrain.grid, search.edge_units + 3 * i, place)
        for corner in range(4):
            row = index_on(&along[0], <Py_ssize_t> place[0] + corner // 2, along[0].n_nodes)
            column = index_on(&along[1], <Py_ssize_t> place[1] + corner % 2, along[1].n_nodes)
            node = row * along[1].n_nodes + column
            if min(row, column) >= 0 and levels.powers[node] > 1.5 * power:
                break
        else:
            add_seed(search, 1.5 * power, place)


cdef int by_falling_bound(const void* first, const void* second) noexcept nogil:
    cdef const Seed* a = <const Seed*> first
    cdef const Seed* b = <const Seed*> second
    return (a.bound < b.bound) - (a.bound > b.bound)


cdef bint settle(Search* search, const Climb* climb) noexcept nogil:
    """Say whether a climb is over, and keep its top if that is the highest side lobe so far."""
    cdef double[3] top
    if climb.power >= search.main / 2 and main_lobe_power(&search.levels, climb.place):
        return True
    if climb.stage == ARRIVED and climb.power > search.side:
        direction_of(search.levels.terrain.grid, climb.place, top)
        if is_mirror(search, top, climb.power):
            flood(search, climb.place)
        else:
            search.side = climb.power
            memcpy(search.direction, top, 3 * sizeof(double))
    return climb.stage >= ARRIVED


cdef void climb_seeds(Search* search) noexcept nogil:
    """Climb from the most promising first. Calls of a true field serve ever larger batches."""
    cdef Levels* levels = &search.levels
    cdef Seed* seeds = <Seed*> search.seeds.items
    cdef Py_ssize_t n_seeds = search.seeds.count, taken = 0, size = 8 if levels.field else 1
    cdef Py_ssize_t count, kept, i
    cdef Climb* climbs
    search.seeds.count = 0
    if n_seeds:
        qsort(seeds, n_seeds, sizeof(Seed), by_falling_bound)
    while taken < n_seeds and seeds[taken].bound > search.side:
        search.climbs.count = count = 0
        climbs = <Climb*> extend(levels, &search.climbs, size, sizeof(Climb))
        if not climbs:
            return
        while count < size and taken < n_seeds and seeds[taken].bound > search.side:
            start_climb(&climbs[count], seeds[taken].place)
            count, taken = count + 1, taken + 1
        while count:
            answer_climbs(levels, climbs, count)
            if levels.failed:
                return
            kept = 0
            for i in range(count):
                climb_on(&climbs[i], &levels.terrain, search.side)
                if not settle(search, &climbs[i]):
                    climbs[kept] = climbs[i]
                    kept += 1
            count = kept
        if levels.field:
            size = min(4 * size, MOST_CLIMBS)


cdef bint find_main_top(Search* search, const double* toward) noexcept nogil:
    """Climb from `toward`, and flood the main lobe. There is none if all is silent there."""
    cdef Levels* levels = &search.levels
    cdef const Grid* grid = levels.terrain.grid
    cdef double[2] place
    cdef Climb climb
    place_of(grid, toward, place)
    start_climb(&climb, place)
    while climb.stage < ARRIVED:
        answer_climbs(levels, &climb, 1)
        if levels.failed or not climb.n_rounds and not max(
            climb.asked[0], climb.asked[2], climb.asked[4], climb.asked[6], climb.asked[8]
        ):
            return False
        climb_on(&climb, &levels.terrain, 0)
    search.main = climb.power
    direction_of(grid, climb.place, search.peak)
    fold(grid, climb.place)
    tile_about(
        levels, <Py_ssize_t> climb.place[0] * grid.along[1].n_nodes + <Py_ssize_t> climb.place[1], 1
    )
    fill_tiles(levels, 0)
    refine(levels, TILED_FROM * search.main, 1)
    flood(search, climb.place)
    return True
