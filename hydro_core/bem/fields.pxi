# The pressure that layers on a triangle mesh make at points.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI

from ._arrays cimport doubles, table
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
