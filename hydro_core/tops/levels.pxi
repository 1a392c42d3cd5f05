# |F|² at a grid's nodes, on tiles of nine finer points about some of them, and wherever else a
# climb asks. It comes from an interpolant, or from the field itself.

from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memset

cdef enum:
    TILE = 9
    WIDEST_BLOCK = TILE + 4  # columns that are interpolated at once
    TILES_TO_A_CALL = 1 << 15

cdef enum:
    IN_MAIN_LOBE = 1
    SEEDED = 2

cdef struct Tile:
    Py_ssize_t node
    double[TILE] powers
    unsigned char[TILE] flags

cdef struct Buffer:
    void* items
    Py_ssize_t count, room

cdef struct Levels:
    Terrain terrain
    Interpolant interpolant
    void* field  # a TrueField, or NULL to use the interpolant
    double* powers
    int* tile_of  # each node's tile, counted from 1
    Py_ssize_t n_nodes
    Py_ssize_t[2] split  # a tile's points along each axis
    Buffer tiles, places, values
    bint failed  # memory ran out, or the field raised an exception


cdef class TrueField:
    """Calls a field from code that cannot raise, and keeps any exception for later."""

    cdef object function, error

    cdef bint measure(self, const Grid* grid, const double* places, Py_ssize_t count, double* out):
        cdef Py_ssize_t i
        try:
            units = np.empty((count, 3))
            for i in range(count):
                direction_of(grid, places + 2 * i, doubles(units) + 3 * i)
            values = packed(self.function(units), cnp.NPY_COMPLEX128).reshape(count)
        except BaseException as error:
            self.error = error
            return False
        for i in range(count):
            out[i] = power_of(doubles(values) + 2 * i)
        return True


cdef void* extend(Levels* levels, Buffer* buffer, Py_ssize_t count, size_t size) noexcept nogil:
    """Add room for more items and give the first of them, or NULL once anything has failed."""
    cdef void* larger
    if buffer.count + count >= buffer.room and not levels.failed:
        larger = realloc(buffer.items, (2 * (buffer.count + count) + 16) * size)
        if larger:
            buffer.items, buffer.room = larger, 2 * (buffer.count + count) + 16
        levels.failed = not larger
    if levels.failed:
        return NULL
    buffer.count += count
    return <char*> buffer.items + (buffer.count - count) * size


cdef void open_levels(Levels* levels, const Grid* grid, void* field) noexcept nogil:
    """`levels` comes as zeros."""
    cdef Interpolant* interpolant = &levels.interpolant
    cdef Py_ssize_t n_spare = 0 if field else shape_interpolant(interpolant, grid)
    cdef int axis
    levels.terrain.grid, levels.terrain.creased, levels.field = grid, field != NULL, field
    levels.n_nodes = grid.along[0].n_nodes * grid.along[1].n_nodes
    for axis in range(2):
        levels.split[axis] = 3 if grid.along[1 - axis].n_cells else TILE
        if not grid.along[axis].n_cells:
            levels.split[axis] = 1
    levels.powers = <double*> calloc(levels.n_nodes + n_spare, sizeof(double))
    levels.tile_of = <int*> calloc(levels.n_nodes, sizeof(int))
    levels.failed = not (levels.powers and levels.tile_of)
    if n_spare and not levels.failed:
        interpolant.samples = levels.powers + levels.n_nodes
        interpolant.between = interpolant.samples + 2 * interpolant.shape[0] * interpolant.shape[1]


cdef void close_levels(Levels* levels) noexcept nogil:
    free(levels.powers)
    free(levels.tile_of)
    free(levels.tiles.items)
    free(levels.places.items)
    free(levels.values.items)


cdef inline Tile* tile_at(const Levels* levels, Py_ssize_t index) noexcept nogil:
    return <Tile*> levels.tiles.items + index


cdef void drop_tiles(Levels* levels) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(levels.tiles.count):
        levels.tile_of[tile_at(levels, i).node] = 0
    levels.tiles.count = 0


cdef const double* measure_places(Levels* levels) noexcept nogil:
    """Give the true field's powers at the `places`, which are then forgotten; NULL on failure."""
    cdef Py_ssize_t count = levels.places.count
    levels.places.count = levels.values.count = 0
    cdef double* out = <double*> extend(levels, &levels.values, count, sizeof(double))
    if out:
        with gil:
            levels.failed = not (<TrueField> levels.field).measure(
                levels.terrain.grid, <double*> levels.places.items, count, out
            )
    return NULL if levels.failed else out


cdef void interpolate_block(
    const Levels* levels, const double* middle, const double* steps, const Py_ssize_t* shape,
    double* powers,
) noexcept nogil:
    """Write the powers on an odd number of rows and columns about a place."""
    cdef double[2 * WIDEST_BLOCK] row
    cdef Py_ssize_t i, j
    for i in range(shape[0]):
        interpolate(
            &levels.interpolant, middle[0] + (i - shape[0] // 2) * steps[0], middle[1], steps[1],
            shape[1] // 2, row,
        )
        for j in range(shape[1]):
            powers[i * shape[1] + j] = power_of(row + 2 * j)


cdef void interpolate_wanted(const Levels* levels, Climb* climb) noexcept nogil:
    cdef Py_ssize_t[2] square = [3, 3]
    cdef double[2 * RING] places
    cdef double[2] value
    cdef int i
    if climb.stage == STEPPING:
        interpolate_block(levels, climb.trial, climb.spans, square, climb.asked)
        return
    for i in range(places_wanted(climb, levels.terrain.grid, places)):
        interpolate(&levels.interpolant, places[2 * i], places[2 * i + 1], 0, 0, value)
        climb.asked[i] = power_of(value)


cdef void answer_climbs(Levels* levels, Climb* climbs, Py_ssize_t count) noexcept nogil:
    """Fill in what each climb has `asked` for."""
    cdef Py_ssize_t i, size
    cdef double* places
    if not levels.field:
        for i in range(count):
            interpolate_wanted(levels, &climbs[i])
        return
    for i in range(count):
        places = <double*> extend(levels, &levels.places, RING, 2 * sizeof(double))
        if not places:
            return
        levels.places.count -= RING - places_wanted(&climbs[i], levels.terrain.grid, places)
    cdef const double* powers = measure_places(levels)
    for i in range(count if powers else 0):
        size = STENCIL if climbs[i].stage == STEPPING else RING
        memcpy(climbs[i].asked, powers, size * sizeof(double))
        powers += size


cdef inline void fine_index(
    const Levels* levels, Py_ssize_t point, Py_ssize_t* index
) noexcept nogil:
    """Give a point's row and column among all fine points. It counts TILE to a tile."""
    cdef Py_ssize_t node = tile_at(levels, point // TILE).node
    cdef Py_ssize_t n_columns = levels.terrain.grid.along[1].n_nodes
    index[0] = node // n_columns * levels.split[0] + point % TILE // levels.split[1]
    index[1] = node % n_columns * levels.split[1] + point % TILE % levels.split[1]


cdef inline void fine_place(const Levels* levels, Py_ssize_t point, double* place) noexcept nogil:
    cdef Py_ssize_t[2] index
    cdef int axis
    fine_index(levels, point, index)
    for axis in range(2):
        place[axis] = (index[axis] - levels.split[axis] // 2) / <double> levels.split[axis]


cdef enum:
    PAST_THE_END = -1
    NOT_TILED = -2


cdef inline Py_ssize_t fine_point(
    const Levels* levels, Py_ssize_t row, Py_ssize_t column
) noexcept nogil:
    """Undo `fine_index`, or say why there is no such point."""
    cdef const Axis* along = &levels.terrain.grid.along[0]
    row = index_on(&along[0], row, along[0].n_nodes * levels.split[0])
    column = index_on(&along[1], column, along[1].n_nodes * levels.split[1])
    if row < 0 or column < 0:
        return PAST_THE_END
    cdef Py_ssize_t tile = levels.tile_of[
        row // levels.split[0] * along[1].n_nodes + column // levels.split[1]
    ]
    if not tile:
        return NOT_TILED
    return (tile - 1) * TILE + row % levels.split[0] * levels.split[1] + column % levels.split[1]


cdef inline double fine_power(const Levels* levels, Py_ssize_t point) noexcept nogil:
    return tile_at(levels, point // TILE).powers[point % TILE]


cdef inline unsigned char* fine_flags(const Levels* levels, Py_ssize_t point) noexcept nogil:
    return &tile_at(levels, point // TILE).flags[point % TILE]


cdef void tile_about(Levels* levels, Py_ssize_t node, int reach) noexcept nogil:
    """Add empty tiles on the nodes within so many rows and columns."""
    cdef const Axis* along = &levels.terrain.grid.along[0]
    cdef Py_ssize_t n_columns = along[1].n_nodes, i, j, row, column
    cdef Py_ssize_t own_row = node // n_columns, own_column = node % n_columns
    cdef Tile* tile
    for i in range(max(own_row - reach, 0), min(own_row + reach + 1, along[0].n_nodes)):
        row = i * n_columns
        for j in range(own_column - reach, own_column + reach + 1):
            column = index_on(&along[1], j, n_columns)
            if column < 0 or levels.tile_of[row + column]:
                continue
            tile = <Tile*> extend(levels, &levels.tiles, 1, sizeof(Tile))
            if not tile:
                return
            memset(tile, 0, sizeof(Tile))
            tile.node, levels.tile_of[row + column] = row + column, levels.tiles.count


cdef void fill_tiles(Levels* levels, Py_ssize_t first) noexcept nogil:
    cdef double[2] middle, steps = [1.0 / levels.split[0], 1.0 / levels.split[1]]
    cdef Py_ssize_t start, count, i
    cdef double* places
    cdef const double* powers
    if not levels.field:
        for i in range(first, levels.tiles.count):
            fine_place(levels, i * TILE + TILE // 2, middle)
            interpolate_block(levels, middle, steps, levels.split, tile_at(levels, i).powers)
        return
    while first < levels.tiles.count:
        start, count = first, min(TILES_TO_A_CALL, levels.tiles.count - first)
        first += count
        places = <double*> extend(levels, &levels.places, count * TILE, 2 * sizeof(double))
        for i in range(count * TILE if places else 0):
            fine_place(levels, start * TILE + i, places + 2 * i)
        powers = measure_places(levels)
        for i in range(count if powers else 0):
            memcpy(tile_at(levels, start + i).powers, powers + i * TILE, TILE * sizeof(double))


cdef void refine(Levels* levels, double least, int reach) noexcept nogil:
    """Tile the surroundings of every node that has this power."""
    cdef Py_ssize_t first = levels.tiles.count, node
    for node in range(levels.n_nodes):
        if levels.powers[node] >= least:
            tile_about(levels, node, reach)
    fill_tiles(levels, first)
