from ._simd cimport Tiles

cdef enum:
    CHUNK = 512  # sources in the lanes at a time: with their weights and values they fit L1 cache

cdef struct Kernel:
    double scale  # half wavelengths per metre, the unit of the lengths below
    double contact, reach
    const double* polynomial
    const double* series
    int n_polynomial, n_series
    double[2] at_zero
    bint real_part_is_sinc


cdef class PairKernel:
    cdef Kernel kernel
    cdef object polynomial, series


cdef void fill_row(
    const Kernel* kernel, const Tiles* tiles, const double* point, const double* lanes,
    Py_ssize_t stride, int n_lanes, double* real, double* imag,
) noexcept nogil
