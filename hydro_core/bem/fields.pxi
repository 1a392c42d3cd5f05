# The pressure that layers on a triangle mesh make at points.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI, cos, sin, sqrt

from ._arrays cimport doubles, packed, table
from ._grid cimport LongSeries, long_values
from ._simd cimport STRIP, Tiles, active_tiles, blocks_of
from ._threads cimport run_blocks

cdef enum:
    POINTS = 8  # to a block

cdef struct FieldJob:
    const Tiles* tiles
    Mesh mesh
    const double* points
    Py_ssize_t n_points
    double wavenumber
    const double* factors
    double* hats
    double* ports
    double* windings

cdef struct ShortFieldJob:
    const Tiles* tiles
    Mesh mesh
    Pattern faces  # near each point
    LongSeries series
    const double* points
    double wavenumber
    const double complex* monopoles
    const double complex* dipoles
    double complex* sums


cdef void add_face(
    FieldJob* job, Py_ssize_t point, Py_ssize_t face, const double* lane
) noexcept nogil:
    cdef const Mesh* mesh = &job.mesh
    cdef Py_ssize_t share
    cdef double* out
    cdef double real, imag
    cdef int n
    for n in range(3):
        out = job.hats + 2 * (point * mesh.n_vertices + mesh.faces[3 * face + n])
        real, imag = lane[n * STRIP], lane[(3 + n) * STRIP]
        if job.factors:
            real, imag = (
                job.factors[2 * face] * real - job.factors[2 * face + 1] * imag,
                job.factors[2 * face] * imag + job.factors[2 * face + 1] * real,
            )
        out[0] += (real + lane[(9 + n) * STRIP]) * (0.25 / M_PI)
        out[1] += (imag - lane[(6 + n) * STRIP]) * (0.25 / M_PI)
    for share in range(mesh.first_shares[face], mesh.first_shares[face + 1]):
        out = job.ports + 2 * (point * mesh.n_ports + mesh.ports[share])
        for n in range(3):
            out[0] += mesh.values[3 * share + n] * lane[n * STRIP] * (0.25 / M_PI)
            out[1] += mesh.values[3 * share + n] * lane[(3 + n) * STRIP] * (0.25 / M_PI)
    job.windings[point] -= lane[12 * STRIP] * (0.25 / M_PI)


cdef void fill_rows(void* shared, Py_ssize_t block) noexcept nogil:
    cdef FieldJob* job = <FieldJob*> shared
    cdef Py_ssize_t first = block * POINTS, n_faces = job.mesh.n_faces, strip, start
    cdef int count = min(POINTS, job.n_points - first), lane, p
    cdef double[9 * STRIP] corners
    cdef double[POINTS * 13 * STRIP] fields
    for strip in range(blocks_of(n_faces, STRIP)):
        start = strip * STRIP
        for lane in range(STRIP):
            put_in_lane(&job.mesh, min(start + lane, n_faces - 1), corners, lane)
        job.tiles.layer_fields(corners, job.points + 3 * first, count, job.wavenumber, fields)
        for p in range(count):
            for lane in range(min(STRIP, n_faces - start)):
                add_face(job, first + p, start + lane, &fields[p * 13 * STRIP + lane])


def boundary_fields(
    vertices, faces, shares, Py_ssize_t n_ports, double wavenumber, points, *, factors=None
):
    """Return, at points (M, 3), the fields of the hats (M, V) and ports (M, P), and windings (M,).

    A hat's field is its single layer, times any `factors` (F,) of the faces, minus j times its
    double layer. A port's is its single layer. The winding number is 1 inside the mesh and 0
    outside. The other arguments are as for `boundary_matrix`.
    """
    cdef FieldJob job
    _held = read_mesh(&job.mesh, vertices, faces, shares, n_ports)
    _factors = read_factors(&job.factors, factors, job.mesh.n_faces)
    cdef cnp.ndarray places = table(points, cnp.NPY_FLOAT64, 3, "points")
    hats = np.zeros((len(places), job.mesh.n_vertices), dtype=np.complex128)
    ports = np.zeros((len(places), n_ports), dtype=np.complex128)
    windings = np.zeros(len(places))
    job.tiles, job.wavenumber = active_tiles(), wavenumber
    job.points, job.n_points = doubles(places), len(places)
    job.hats, job.ports, job.windings = doubles(hats), doubles(ports), doubles(windings)
    run_blocks(
        fill_rows, &job, blocks_of(job.n_points, POINTS), 10.0 * job.n_points * job.mesh.n_faces
    )
    return hats, ports, windings


cdef double complex short_field(
    const ShortFieldJob* job, const double* point, Py_ssize_t face, const double* lane
) noexcept nogil:
    """Give the real part of a face's true layers, less that of the long part at its nodes."""
    cdef double[3][3] rays
    cdef double[3] middle, normal, smooth, singles, dipoles
    cdef double square, area = 0, height = 0, r
    cdef double complex total = 0
    cdef int n, i, j, m
    for i in range(3):
        for n in range(3):
            rays[n][i] = corner_of(&job.mesh, face, n)[i] - point[i]
        middle[i] = (rays[0][i] + rays[1][i] + rays[2][i]) / 3
    for i in range(3):
        j, m = (i + 1) % 3, (i + 2) % 3
        normal[i] = (
            (rays[1][j] - rays[0][j]) * (rays[2][m] - rays[0][m])
            - (rays[1][m] - rays[0][m]) * (rays[2][j] - rays[0][j])
        ) / 2
        area += normal[i] ** 2
        height += middle[i] * normal[i]
    area = sqrt(area)
    for n in range(3):
        square = 0
        for i in range(3):
            square += (middle[i] + rays[n][i]) ** 2 / 4
        if square < job.series.extent ** 2:
            long_values(&job.series, square, smooth)
        else:
            r = sqrt(square)
            smooth[0] = cos(job.wavenumber * r) / r
            smooth[1] = -(smooth[0] + job.wavenumber * sin(job.wavenumber * r)) / square
        singles[n], dipoles[n] = smooth[0] * area / 3, smooth[1] * height / 3
    for n in range(3):
        total += job.monopoles[3 * face + n] * (
            lane[n * STRIP] - singles[n] / 2 - (singles[0] + singles[1] + singles[2]) / 6
        ) + job.dipoles[3 * face + n] * (
            lane[(6 + n) * STRIP] - dipoles[n] / 2 - (dipoles[0] + dipoles[1] + dipoles[2]) / 6
        )
    return total


cdef void add_short_fields(void* shared, Py_ssize_t point) noexcept nogil:
    cdef ShortFieldJob* job = <ShortFieldJob*> shared
    cdef const double* place = job.points + 3 * point
    cdef const int* faces = job.faces.columns + job.faces.starts[point]
    cdef Py_ssize_t left = job.faces.starts[point + 1] - job.faces.starts[point]
    cdef double[9 * STRIP] corners
    cdef double[13 * STRIP] fields
    cdef int lane
    while left > 0:
        for lane in range(STRIP):
            put_in_lane(&job.mesh, faces[min(lane, left - 1)], corners, lane)
        job.tiles.layer_fields(corners, place, 1, job.wavenumber, fields)
        for lane in range(min(STRIP, left)):
            job.sums[point] += short_field(job, place, faces[lane], &fields[lane]) * (0.25 / M_PI)
        faces, left = faces + STRIP, left - STRIP


def boundary_short_fields(
    vertices, faces, monopoles, dipoles, double wavenumber, points, near, series, double reach
):
    """Return what a grid misses, at points (M, 3), of a single and a double layer.

    Their densities (F, 3) are given at the faces' corners. `near` lists each point's faces as
    `Balls.near` does, and the last two arguments are those of `boundary_short_range`.
    """
    cdef ShortFieldJob job
    no_shares = (np.empty(0, np.intp), np.empty(0, np.intp), np.empty((0, 3)))
    _mesh = read_mesh(&job.mesh, vertices, faces, no_shares, 0)
    places = table(points, cnp.NPY_FLOAT64, 3, "points")
    terms = table(series, cnp.NPY_FLOAT64, 3, "series")
    held = read_pattern(&job.faces, near, len(places), job.mesh.n_faces)
    layers = [packed(one, cnp.NPY_COMPLEX128) for one in (monopoles, dipoles)]
    if not len(terms) or any([one.shape != (job.mesh.n_faces, 3) for one in layers]):
        raise ValueError("the series needs a term, and each density a value at each corner")
    sums = np.zeros(len(places), dtype=np.complex128)
    job.tiles, job.wavenumber, job.points = active_tiles(), wavenumber, doubles(places)
    job.series = LongSeries(doubles(terms), len(terms), reach)
    job.monopoles = <double complex*> memory_of(layers[0])
    job.dipoles, job.sums = <double complex*> memory_of(layers[1]), <double complex*> doubles(sums)
    run_blocks(add_short_fields, &job, len(places), 100.0 * len(held[1]))
    return sums
