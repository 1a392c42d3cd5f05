# Checked access to NumPy arrays. Five memoryviews would cost a small call a fifth of its time.

cimport numpy as cnp


cdef inline cnp.ndarray packed(object values, int dtype):
    return cnp.PyArray_FROM_OTF(values, dtype, cnp.NPY_ARRAY_IN_ARRAY)


cdef inline cnp.ndarray table(object values, int dtype, Py_ssize_t n_columns, str name):
    cdef cnp.ndarray array = packed(values, dtype)
    if array.ndim != 2 or array.shape[1] != n_columns:
        raise ValueError(f"{name} must have shape (*, {n_columns}), got {(<object> array).shape}")
    return array


cdef inline cnp.ndarray empty_table(Py_ssize_t n_rows, Py_ssize_t n_columns):
    cdef cnp.npy_intp[2] shape = [n_rows, n_columns]
    return cnp.PyArray_EMPTY(2, shape, cnp.NPY_COMPLEX128, 0)


cdef inline double* doubles(cnp.ndarray array) noexcept:
    return <double*> cnp.PyArray_DATA(array)


cdef inline int read_point(object values, double* point) except -1:
    """Copy three coordinates, or zeros for None."""
    point[0] = point[1] = point[2] = 0
    if values is None:
        return 0
    cdef cnp.ndarray array = packed(values, cnp.NPY_FLOAT64)
    if array.ndim != 1 or array.shape[0] != 3:
        raise ValueError(f"origin must have shape (3,), got {(<object> array).shape}")
    point[0], point[1], point[2] = doubles(array)[0], doubles(array)[1], doubles(array)[2]
    return 0


cdef inline void fill_lanes(
    const double* points, Py_ssize_t count, const double* origin, double scale,
    double* lanes, Py_ssize_t n_lanes,
) noexcept nogil:
    """Turn `count` rows (x, y, z) into lanes, repeating the last up to `n_lanes`.

    The origin comes off before the scale goes on, so survey coordinates keep their digits.
    """
    cdef Py_ssize_t i, axis
    for axis in range(3):
        for i in range(count):
            lanes[axis * n_lanes + i] = (points[3 * i + axis] - origin[axis]) * scale
        for i in range(count, n_lanes):
            lanes[axis * n_lanes + i] = lanes[axis * n_lanes + count - 1]


cdef inline void split_complex(
    const double* values, Py_ssize_t count, double* parts, Py_ssize_t n_lanes
) noexcept nogil:
    """Write a row of real parts and a row of imaginary parts, with zeros up to `n_lanes`."""
    cdef Py_ssize_t i
    for i in range(count):
        parts[i] = values[2 * i]
        parts[n_lanes + i] = values[2 * i + 1]
    for i in range(count, n_lanes):
        parts[i] = parts[n_lanes + i] = 0


cdef inline double* aligned(double* buffer) noexcept nogil:
    """Round up to a cache line; the buffer needs eight doubles to spare."""
    return <double*> ((<size_t> buffer + 63) & ~(<size_t> 63))
