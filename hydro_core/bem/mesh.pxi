# Checked access to a triangle mesh and the ports on it.

cimport numpy as cnp

from ._arrays cimport doubles, packed, table
from ._simd cimport STRIP

cdef struct Mesh:
    const double* vertices
    const Py_ssize_t* faces
    # Face f has the shares first_shares[f] to first_shares[f + 1]: a port and 3 corner values each.
    const Py_ssize_t* first_shares
    const Py_ssize_t* ports
    const double* values
    Py_ssize_t n_vertices, n_faces, n_shares, n_ports


cdef inline Py_ssize_t* indices(cnp.ndarray array) noexcept:
    return <Py_ssize_t*> cnp.PyArray_DATA(array)


cdef inline void* memory_of(cnp.ndarray array) noexcept:
    return cnp.PyArray_DATA(array)


cdef inline tuple read_mesh(Mesh* mesh, vertices, faces, shares, Py_ssize_t n_ports):
    """Fill `mesh`, and return the arrays that it points into."""
    places = table(vertices, cnp.NPY_FLOAT64, 3, "vertices")
    corners = table(faces, cnp.NPY_INTP, 3, "faces")
    owners, ports = packed(shares[0], cnp.NPY_INTP), packed(shares[1], cnp.NPY_INTP)
    values = table(shares[2], cnp.NPY_FLOAT64, 3, "the shares' values")
    if not len(corners) or corners.min() < 0 or corners.max() >= len(places):
        raise ValueError("faces must hold indices of vertices")
    if not (<object> owners).shape == (<object> ports).shape == (len(values),) or (
        (owners < 0) | (owners >= len(corners)) | (ports < 0) | (ports >= n_ports)
    ).any() or (owners[1:] < owners[:len(values) - 1]).any():
        raise ValueError("shares must be faces in order, and a port and values for each")
    first = owners.searchsorted(range(len(corners) + 1))
    mesh[0] = Mesh(
        doubles(places), indices(corners), indices(first), indices(ports), doubles(values),
        len(places), len(corners), len(values), n_ports,
    )
    return places, corners, first, ports, values


cdef inline object read_factors(const double** factors, values, Py_ssize_t n_faces):
    """Point at a complex number for each face, or at nothing, and return what must be held."""
    factors[0] = NULL
    if values is None:
        return None
    held = packed(values, cnp.NPY_COMPLEX128)
    if (<object> held).shape != (n_faces,):
        raise ValueError("there must be a factor for each face")
    factors[0] = doubles(held)
    return held


cdef inline const double* corner_of(const Mesh* mesh, Py_ssize_t face, int corner) noexcept nogil:
    return mesh.vertices + 3 * mesh.faces[3 * face + corner]


cdef inline void put_in_lane(
    const Mesh* mesh, Py_ssize_t face, double* corners, int lane
) noexcept nogil:
    cdef int corner, axis
    for corner in range(3):
        for axis in range(3):
            corners[(3 * corner + axis) * STRIP + lane] = corner_of(mesh, face, corner)[axis]
