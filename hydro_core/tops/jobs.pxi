# The two ways in: many smooth fields by their samples alone, or any one field by calling it.

from libc.math cimport isnan

from ._threads cimport run_blocks

cdef enum:
    TOPS = 8  # numbers in a result: each top's power and direction
    CHECKED_TOPS = TOPS + 3
    FIELDS_TO_A_BLOCK = 8

cdef double HOPELESS = 1e-3  # an interpolant's error, as a share of the largest sample
cdef double MISSED = 0.1  # the same, as a share of the field at a probe

cdef struct TopsJob:
    const Grid* grid
    const double* samples
    const double* probes
    const double* toward
    const double* across
    double* out
    Py_ssize_t n_fields, n_samples, n_probes, n_spread, n_across
    bint failed


cdef void find_tops(Search* search, const double* toward, double* out) noexcept nogil:
    """Write the main top's power and direction, then the side lobe's, where there are such.

    Ever lower seeds are taken, until the best top is as high as any that the rest could have.
    """
    cdef Levels* levels = &search.levels
    cdef double least = (OVER_NOISE * levels.terrain.noise) ** 2, low, high = INFINITY
    drop_tiles(levels)
    if not find_main_top(search, toward):
        return
    search.side, low = least, max(search.main / 2, least)
    while not levels.failed:
        seed_nodes(search, low, high)
        seed_edges(search, low, high)
        seed_tiles(search, low)
        climb_seeds(search)
        if search.side >= 0.999 * low:
            break
        high, low = low, max(search.side, min(low / 2, next_node_power(levels, low)))
        refine(levels, HIGH_GROUND * low, 2)
    find_shoulders(search)
    out[0] = search.main
    memcpy(out + 1, search.peak, 3 * sizeof(double))
    if search.side > least:
        out[4] = search.side
        memcpy(out + 5, search.direction, 3 * sizeof(double))


cdef void search_samples(const TopsJob* job, Search* search, Py_ssize_t row) noexcept nogil:
    cdef Levels* levels = &search.levels
    cdef const double* samples = job.samples + 2 * row * (job.n_samples + job.n_probes)
    cdef const double* probed = samples + 2 * job.n_samples
    cdef double* out = job.out + CHECKED_TOPS * row
    cdef double largest = 0, worst = 0, error, size
    cdef Py_ssize_t n_heard = 0, n_missed = 0
    cdef double[2] place, value
    cdef Py_ssize_t i
    load_samples(&levels.interpolant, samples)
    for i in range(job.n_samples):
        largest = max(largest, power_of(samples + 2 * i))
    for i in range(job.n_probes):
        place_of(job.grid, job.probes + 3 * i, place)
        interpolate(&levels.interpolant, place[0], place[1], 0, 0, value)
        error = hypot(value[0] - probed[2 * i], value[1] - probed[2 * i + 1])
        worst, size = max(worst, error), sqrt(power_of(probed + 2 * i))
        if i < job.n_spread and size:
            n_heard, n_missed = n_heard + 1, n_missed + (error > MISSED * size)
    largest = sqrt(largest)
    levels.terrain.noise = 3 * worst + KERNEL_ERROR * largest
    out[TOPS], out[TOPS + 1] = levels.terrain.noise, largest
    out[TOPS + 2] = n_missed / <double> max(n_heard, 1)
    if levels.terrain.noise < HOPELESS * largest and not isnan(job.toward[3 * row]):
        fill_nodes(&levels.interpolant, levels.powers)
        find_tops(search, job.toward + 3 * row, out)


cdef void search_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef TopsJob* job = <TopsJob*> shared
    cdef Py_ssize_t first = block * FIELDS_TO_A_BLOCK, row
    cdef Search search
    memset(&search, 0, sizeof(Search))
    search.across, search.n_across = job.across, job.n_across
    open_levels(&search.levels, job.grid, NULL)
    for row in range(first, min(first + FIELDS_TO_A_BLOCK, job.n_fields)):
        if not search.levels.failed:
            search_samples(job, &search, row)
    if search.levels.failed:
        job.failed = True
    close_search(&search)


cdef cnp.ndarray checked_across(across):
    cdef cnp.ndarray axes = table(across, cnp.NPY_FLOAT64, 3, "across")
    if len(axes) > 3:
        raise ValueError(f"across has {len(axes)} axes, and space only 3")
    return axes


def interpolated_tops(SphereGrid grid not None, samples, probes, n_spread, toward, across):
    """Search fields that are known at `grid.nodes(2)` and then at the `probes` (P, 3).

    Each has a row of `samples`, and of `toward`, where NaN skips it. `across` (0 to 3, 3) are the
    axes across the flat that holds the array. A row of the result has the main top's power and
    direction, the highest side lobe's, the interpolant's likely largest error, the largest sample,
    and the share of the first `n_spread` probes that it misses. Tops not found are NaN.
    """
    cdef cnp.ndarray units = table(probes, cnp.NPY_FLOAT64, 3, "probes")
    cdef cnp.ndarray starts = table(toward, cnp.NPY_FLOAT64, 3, "toward")
    cdef cnp.ndarray axes = checked_across(across)
    cdef TopsJob job
    job.grid, job.n_spread, job.failed = &grid.grid, n_spread, False
    job.n_fields, job.n_probes, job.n_across = len(starts), len(units), len(axes)
    job.n_samples = nodes_on(&grid.grid.along[0], 2) * nodes_on(&grid.grid.along[1], 2)
    fields = table(samples, cnp.NPY_COMPLEX128, job.n_samples + job.n_probes, "samples")
    if len(fields) != job.n_fields:
        raise ValueError(f"samples has {len(fields)} rows, and toward {job.n_fields}")
    tops = np.full((job.n_fields, CHECKED_TOPS), np.nan)
    job.samples, job.probes, job.toward = doubles(fields), doubles(units), doubles(starts)
    job.across, job.out = doubles(axes), doubles(tops)
    run_blocks(
        search_block, &job, (job.n_fields + FIELDS_TO_A_BLOCK - 1) // FIELDS_TO_A_BLOCK,
        50.0 * job.n_fields * job.n_samples,
    )
    if job.failed:
        raise MemoryError("no room to search the sphere")
    return tops


def direct_tops(SphereGrid grid not None, samples, edges, toward, across, double noise, field):
    """Search one field, which may jump or bend, and give the first 8 of `interpolated_tops`.

    `samples` are at `grid.nodes(1)` and then at the `edges` (E, 3): pairs of directions on the two
    sides of jumps, in order along them. `field` maps unit vectors (M, 3) to complex values (M,),
    to within `noise`.
    """
    cdef cnp.ndarray units = table(edges, cnp.NPY_FLOAT64, 3, "edges")
    cdef cnp.ndarray axes = checked_across(across), fields = packed(samples, cnp.NPY_COMPLEX128)
    cdef Py_ssize_t n_nodes = grid.grid.along[0].n_nodes * grid.grid.along[1].n_nodes, i
    cdef TrueField caller = TrueField()
    cdef double[3] start
    cdef Search search
    if fields.size != n_nodes + len(units) or len(units) % 2:
        raise ValueError(f"expected pairs of edges and {n_nodes + len(units)} samples")
    read_point(toward, start)
    tops, caller.function = np.full(TOPS, np.nan), field
    if isnan(start[0]):
        return tops
    memset(&search, 0, sizeof(Search))
    search.across, search.n_across = doubles(axes), len(axes)
    search.edge_units, search.n_edge_units = doubles(units), len(units)
    search.edge_fields = doubles(fields) + 2 * n_nodes
    open_levels(&search.levels, &grid.grid, <void*> caller)
    if not search.levels.failed:
        search.levels.terrain.noise = noise
        for i in range(n_nodes):
            search.levels.powers[i] = power_of(doubles(fields) + 2 * i)
        find_tops(&search, start, doubles(tops))
    close_search(&search)
    if search.levels.failed:
        raise caller.error or MemoryError("no room to search the sphere")
    return tops
