# Sums over like sources by the fits of fit_tiles.h, a patch and a cluster at a time.

cdef enum:
    MOST_SURVEYS = 16
    SIGHTS_PER_SURVEY = 1 << 18

FIT = np.dtype([
    ("scales", float, 3), ("shifts", float, 3),
    ("first_term", np.int64), ("first_row", np.int64), ("n_rows", np.int64), ("has_t", np.int64),
])

cdef struct SeriesJob:
    Cells cells
    const FitTiles* tiles
    const Box* boxes
    const double* clusters
    Py_ssize_t n_patches, n_clusters, n_cells
    # Of a survey.
    double* bounds
    Py_ssize_t n_surveys
    # Of a sum.
    const Fit* fits
    const int* lengths
    const void* terms
    const double* points
    const Py_ssize_t* order
    const double* weights
    double* out
    unsigned char* left
    Py_ssize_t n_listed, n_points, n_sets
    bint is_single, out_of_memory


cdef int lay_out(SeriesJob* job, cells, cnp.ndarray boxes, cnp.ndarray clusters) except -1:
    if (<object> clusters).shape[1:] != (12, CLUSTER):
        raise ValueError(f"clusters must have shape (*, 12, {CLUSTER})")
    if min(cells.n_shells, *cells.n_sectors) < 1 or not 0 < cells.shift < 64:
        raise ValueError("cells must have shells and sectors, and a shift within a double")
    cdef double least = cells.nearest * cells.nearest
    if not 0 < least < INFINITY:
        raise ValueError("cells.nearest must be positive")
    memcpy(&job.cells.lowest, &least, 8)
    job.cells.lowest >>= cells.shift
    job.cells.is_round, job.cells.is_one_sided = cells.is_round, cells.is_one_sided
    job.cells.shift, job.cells.n_shells = cells.shift, cells.n_shells
    job.cells.n_sectors[0], job.cells.n_sectors[1] = cells.n_sectors
    job.cells.nearest, job.cells.flat = cells.nearest, cells.flat
    job.cells.wavenumber = cells.wavenumber / np.pi
    job.tiles, job.boxes, job.clusters = fit_tiles(), <const Box*> boxes.data, doubles(clusters)
    job.n_patches, job.n_clusters = boxes.shape[0], clusters.shape[0]
    job.n_cells = 2 * cells.n_shells * cells.n_sectors[0] * cells.n_sectors[1]
    return 0


cdef void survey_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef SeriesJob* job = <SeriesJob*> shared
    cdef double* own = job.bounds + 7 * (job.n_cells + 1) * block
    cdef double* row
    cdef Sight sight
    cdef Py_ssize_t patch, cluster, n, i
    for patch in range(
        job.n_patches * block // job.n_surveys, job.n_patches * (block + 1) // job.n_surveys
    ):
        for cluster in range(job.n_clusters):
            job.tiles.sight(
                &job.cells, job.boxes + patch, job.clusters + 12 * CLUSTER * cluster, &sight
            )
            for n in range(CLUSTER):
                if TOO_NEAR <= sight.cells[n] < job.n_cells:
                    row = own + 7 * (<Py_ssize_t> sight.cells[n] - TOO_NEAR)
                    for i in range(6):
                        row[i] = min(row[i], sight.bounds[i][n])
                    row[6] += 1


def survey(cells, boxes, clusters):
    """Return what each cell must hold, and how many patches are too near to a source for any.

    The first is a count of patches (C,), and the least and greatest of their R, s and t, (C, 3, 2).
    `cells` has the fields of hydro_cells, with a wavenumber in radians; `clusters` is (*, 12, 16).
    """
    cdef cnp.ndarray held = table(boxes, cnp.NPY_FLOAT64, 7, "boxes")
    cdef cnp.ndarray sources = packed(clusters, cnp.NPY_FLOAT64)
    cdef SeriesJob job
    lay_out(&job, cells, held, sources)
    cdef Py_ssize_t n_sights = job.n_patches * job.n_clusters * CLUSTER
    job.n_surveys = min(n_sights // SIGHTS_PER_SURVEY + 1, MOST_SURVEYS)
    parts = np.full((job.n_surveys, job.n_cells + 1, 7), np.inf)
    parts[..., 6] = 0
    job.bounds = doubles(parts)
    run_blocks(survey_block, &job, job.n_surveys, 8.0 * n_sights)
    counts, bounds = parts[..., 6].sum(axis=0), parts[:, 1:, :6].min(axis=0).reshape(-1, 3, 2)
    return counts[1:], bounds * [1, -1], counts[0]


cdef bint has_fits(const SeriesJob* job, const Sight* sight) noexcept nogil:
    cdef double cell
    cdef int n
    for n in range(CLUSTER):
        cell = sight.cells[n]
        if cell != SILENT and not (0 <= cell < job.n_cells and job.fits[<Py_ssize_t> cell].n_rows):
            return False
    return True


cdef void silence(
    const SeriesJob* job, const Sight* sight, const double* cluster, const double* offsets,
    char* rows,
) noexcept nogil:
    """Clear what one-sided sources have written for the points behind them."""
    cdef Py_ssize_t width = 4 if job.is_single else 8, n, lane, axis
    cdef double height
    for n in range(CLUSTER):
        if sight.cells[n] == SILENT:
            memset(rows + 2 * n * PATCH * width, 0, 2 * PATCH * width)
        elif sight.lows[n] < 0:
            for lane in range(PATCH):
                height = sight.local[2][n]
                for axis in range(3):
                    height += cluster[(9 + axis) * CLUSTER + n] * offsets[axis * PATCH + lane]
                if height < -1e-12:
                    memset(rows + (2 * n * PATCH + lane) * width, 0, width)
                    memset(rows + ((2 * n + 1) * PATCH + lane) * width, 0, width)


cdef void series_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef SeriesJob* job = <SeriesJob*> shared
    cdef Py_ssize_t patch = block % job.n_patches, first = block // job.n_patches * MOST_SETS
    cdef Py_ssize_t n_sets = min(job.n_sets - first, MOST_SETS), cluster, lane, axis, i, n
    cdef Py_ssize_t count = min(job.n_listed - patch * PATCH, PATCH)
    cdef const Py_ssize_t* order = job.order + patch * PATCH
    cdef const FitSums* sums_of = job.tiles.sums[job.is_single]
    cdef const double* sources
    cdef Sight sight
    cdef int[CLUSTER] starts
    cdef double* memory = <double*> malloc(((6 + 2 * CLUSTER + 2 * n_sets) * PATCH + 8) * 8)
    if memory == NULL:
        job.out_of_memory = True
        return
    cdef double* offsets = aligned(memory)
    cdef float* singles = <float*> (offsets + 4 * PATCH)
    cdef double* rows = offsets + 6 * PATCH
    cdef double* sums = rows + 2 * CLUSTER * PATCH
    cdef double offset

    for lane in range(PATCH):
        offsets[3 * PATCH + lane] = 0
        for axis in range(3):
            offset = job.points[3 * order[min(lane, count - 1)] + axis]
            offset -= job.boxes[patch].centre[axis]
            offsets[axis * PATCH + lane] = offset
            offsets[3 * PATCH + lane] += offset * offset
    for i in range(4 * PATCH):
        singles[i] = <float> offsets[i]
    for n in range(CLUSTER):
        starts[n] = 2 * n * PATCH
    memset(sums, 0, 2 * n_sets * PATCH * 8)

    for cluster in range(job.n_clusters):
        sources = job.clusters + 12 * CLUSTER * cluster
        job.tiles.sight(&job.cells, job.boxes + patch, sources, &sight)
        if not has_fits(job, &sight):
            if not first:
                job.left[cluster * job.n_patches + patch] = True
            continue
        sums_of.fitted_rows(
            &job.cells, &sight, sources, job.fits, job.lengths, job.terms,
            <void*> singles if job.is_single else <void*> offsets, rows,
        )
        if job.cells.is_one_sided:
            silence(job, &sight, sources, offsets, <char*> rows)
        for i in range(n_sets):
            sums_of.weigh_rows(
                rows, PATCH, starts,
                job.weights + 2 * CLUSTER * ((first + i) * job.n_clusters + cluster),
                CLUSTER, PATCH, sums + 2 * PATCH * i,
            )

    for i in range(n_sets):
        for lane in range(count):
            n = 2 * ((first + i) * job.n_points + order[lane])
            job.out[n] = sums[2 * i * PATCH + lane]
            job.out[n + 1] = sums[(2 * i + 1) * PATCH + lane]
    free(memory)


def series_sums(cells, boxes, clusters, fits, lengths, terms, points, order, weights, out):
    """Write the sums of weights (B, 16 K) at points[order] to out[:, order], of shape (B, M).

    Return flags (K, patches) for the clusters and patches that were left out, having no fit. `fits`
    is an array of FIT, one for each cell. The complex `terms` set the precision.
    """
    cdef cnp.ndarray held = table(boxes, cnp.NPY_FLOAT64, 7, "boxes")
    cdef cnp.ndarray sources = packed(clusters, cnp.NPY_FLOAT64)
    cdef SeriesJob job
    lay_out(&job, cells, held, sources)
    cdef cnp.ndarray places = table(points, cnp.NPY_FLOAT64, 3, "points")
    cdef cnp.ndarray listed = indices(order, places.shape[0], "order")
    cdef cnp.ndarray sets = table(weights, cnp.NPY_COMPLEX128, CLUSTER * job.n_clusters, "weights")
    cdef cnp.ndarray rows = packed(lengths, cnp.NPY_INT)
    job.is_single, job.out_of_memory = terms.dtype == np.complex64, False
    cdef cnp.ndarray numbers = packed(terms, cnp.NPY_CFLOAT if job.is_single else cnp.NPY_CDOUBLE)
    cdef cnp.ndarray polynomials = np.ascontiguousarray(fits, dtype=FIT)
    job.n_listed, job.n_points, job.n_sets = (<object> listed).size, places.shape[0], sets.shape[0]
    job.out = output(out, (job.n_sets,))
    if out.shape[1] != job.n_points or blocks_of(job.n_listed, PATCH) != job.n_patches:
        raise ValueError("out must have a column for each point, and order a box for each patch")
    require_fits(polynomials, rows, (<object> numbers).size, job.n_cells)
    cdef cnp.ndarray left = np.zeros((job.n_clusters, job.n_patches), dtype=bool)
    job.fits, job.lengths = <const Fit*> polynomials.data, <const int*> rows.data
    job.terms, job.points, job.order = numbers.data, doubles(places), <Py_ssize_t*> listed.data
    job.weights, job.left = doubles(sets), <unsigned char*> left.data
    run_blocks(
        series_block, &job, job.n_patches * blocks_of(job.n_sets, MOST_SETS),
        (2.0 + 0.2 * job.n_sets) * job.n_listed * job.n_clusters * CLUSTER,
    )
    if job.out_of_memory:
        raise MemoryError()
    return left


cdef int require_fits(fits, lengths, Py_ssize_t n_terms, Py_ssize_t n_cells) except -1:
    """Check that no polynomial runs past its rows or its terms."""
    used = fits[fits["n_rows"] != 0]
    firsts, ends = used["first_row"], used["first_row"] + used["n_rows"]
    has_rows = (firsts >= 0) & (firsts < ends) & (ends <= len(lengths))
    if fits.shape == (n_cells,) and has_rows.all():
        starts = np.append(0, np.abs(lengths).cumsum())
        is_sound = (lengths[ends - 1] < 0) & (used["first_term"] == starts[firsts])
        if is_sound.all() and lengths.all() and starts[len(lengths)] == n_terms:
            return 0
    raise ValueError("fits must have one entry for each cell, within the rows and the terms")
