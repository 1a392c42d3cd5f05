# The Helmholtz kernel summed between weighted clouds of points, one of them turned about z.

cdef enum:
    CLOUD_PAIRS = 32  # to a block
    CLOUD_LANES = 512

cdef struct CloudJob:
    const Tiles* tiles
    const double* lanes  # rows x, y, z and weight, in half wavelengths
    const Py_ssize_t* starts
    const double* points
    const Py_ssize_t* pairs
    const double* turns
    double* sums
    Py_ssize_t n_lanes, n_pairs
    double scale


cdef void sum_clouds(void* shared, Py_ssize_t block) noexcept nogil:
    cdef CloudJob* job = <CloudJob*> shared
    cdef double[CLOUD_LANES] real, imag, unused_distances
    cdef int[CLOUD_LANES] unused_lanes
    cdef double[2] one = [1, 0]
    cdef double[3] point
    cdef double[4] dots
    cdef const double* given
    cdef const double* weights
    cdef const Py_ssize_t* own
    cdef Py_ssize_t pair, i, lane
    cdef double c, s
    cdef int width
    for pair in range(block * CLOUD_PAIRS, min((block + 1) * CLOUD_PAIRS, job.n_pairs)):
        own = job.pairs + 3 * pair
        c, s = job.scale * cos(job.turns[pair]), job.scale * sin(job.turns[pair])
        for i in range(own[1], own[2]):
            given, lane = job.points + 4 * i, job.starts[own[0]]
            point[0], point[1] = c * given[0] - s * given[1], s * given[0] + c * given[1]
            point[2] = job.scale * given[2]
            while lane < job.starts[own[0] + 1]:
                width = min(CLOUD_LANES, job.starts[own[0] + 1] - lane)
                job.tiles.wave_row(
                    point, job.lanes + lane, job.n_lanes, width, one, 1, 0, real, imag,
                    unused_lanes, unused_distances,
                )
                weights = job.lanes + 3 * job.n_lanes + lane
                job.tiles.dot_2x2(real, imag, weights, weights, width, dots)
                job.sums[2 * pair] += given[3] * dots[0]
                job.sums[2 * pair + 1] += given[3] * dots[2]
                lane += width


def cloud_sums(clouds, points, pairs, turns, double wavenumber):
    """Return Σ w w' exp(-jkR) / 4πR for each pair of a cloud and a run of points, shape (T,).

    Each of `clouds`, and `points`, has rows (x, y, z, weight). `pairs` (T, 3) names a cloud, and
    the start and end of the run, which is first turned about z by `turns` (T,) in radians.
    """
    tables = [table(cloud, cnp.NPY_FLOAT64, 4, "a cloud") for cloud in clouds]
    runs = table(points, cnp.NPY_FLOAT64, 4, "points")
    rows = table(pairs, cnp.NPY_INTP, 3, "pairs")
    angles = one_each(turns, cnp.NPY_FLOAT64, len(rows), "turns")
    if (rows < 0).any() or (rows > [len(tables) - 1, len(runs), len(runs)]).any():
        raise ValueError("pairs names a cloud or a point that does not exist")
    starts = np.cumsum([0] + [whole_strips(len(cloud)) for cloud in tables]).astype(np.intp)
    lanes = np.zeros((4, starts[len(tables)]))
    for cloud, start, end in zip(tables, starts, starts[1:]):
        lanes[:3, start:end] = cloud[:1, :3].T
        lanes[:, start : start + len(cloud)] = cloud.T
    lanes[:3] *= wavenumber / M_PI
    sums = np.zeros(len(rows), dtype=np.complex128)
    cdef CloudJob job = CloudJob(
        active_tiles(), doubles(lanes), indices(starts), doubles(runs), indices(rows),
        doubles(angles), doubles(sums), lanes.shape[1], len(rows), wavenumber / M_PI,
    )
    work = np.diff(starts)[rows[:, 0]] @ (rows[:, 2] - rows[:, 1])
    run_blocks(sum_clouds, &job, blocks_of(job.n_pairs, CLOUD_PAIRS), work)
    return sums * (-1j * wavenumber / (4 * M_PI * M_PI))
