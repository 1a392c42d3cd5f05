# Complex arithmetic without the care for infinities that makes C's own slow.

from libc.math cimport fabs


cdef inline double size_of(double complex z) noexcept nogil:
    return fabs(z.real) + fabs(z.imag)


cdef inline double complex inverse(double complex z) noexcept nogil:
    """An exact zero is a pole that rounding happened to hit, so its inverse is merely huge."""
    cdef double square = z.real * z.real + z.imag * z.imag, scale
    if 1e-280 < square < 1e280:
        return z.conjugate() * (1 / square)
    if z == 0:
        return 1e60
    scale = 1 / size_of(z)
    z = z * scale
    return z.conjugate() * (scale / (z.real * z.real + z.imag * z.imag))
