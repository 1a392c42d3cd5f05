# What the other files share, and the tiles as fit_tiles.h describes them.

import numpy as np

from libc.math cimport INFINITY, cbrt, fabs, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from ._arrays cimport aligned, doubles, packed, table
from ._simd cimport STRIP, active_tiles, blocks_of
from ._threads cimport run_blocks


cdef extern from "tiles/fit_tiles.h" nogil:
    enum:
        PATCH "HYDRO_PATCH"
        CLUSTER "HYDRO_CLUSTER"
        TOO_NEAR "HYDRO_TOO_NEAR"
        SILENT "HYDRO_SILENT"

    ctypedef struct Box "hydro_box":
        double[3] centre, halves
        double radius

    ctypedef struct Cells "hydro_cells":
        int is_round, is_one_sided, shift, n_shells
        int[2] n_sectors
        int64_t lowest
        double nearest, flat, wavenumber

    ctypedef struct Sight "hydro_sight":
        double[CLUSTER] cells, lows
        double[3][CLUSTER] local
        double[6][CLUSTER] bounds

    ctypedef struct Fit "hydro_fit":
        int64_t n_rows

    ctypedef struct FitSums "hydro_fit_sums":
        void (*fitted_rows)(
            const Cells*, const Sight*, const double*, const Fit*, const int*, const void*,
            const void*, void*
        ) noexcept nogil
        void (*weigh_rows)(
            const void*, Py_ssize_t, const int*, const double*, Py_ssize_t, Py_ssize_t, double*
        ) noexcept nogil

    cdef struct FitTiles "hydro_fit_tiles":
        void (*sight)(const Cells*, const Box*, const double*, Sight*) noexcept nogil
        const FitSums** sums

    ctypedef struct AllTiles "hydro_tiles":
        const FitTiles* fits

PATCH_SIZE, CLUSTER_SIZE = PATCH, CLUSTER

# A block takes this many sets of weights, whose sums then stay in cache.
cdef enum:
    MOST_SETS = 32


cdef inline const FitTiles* fit_tiles() noexcept nogil:
    return (<const AllTiles*> active_tiles()).fits


cdef cnp.ndarray indices(values, Py_ssize_t limit, str name, int dtype=cnp.NPY_INTP):
    """Give whole numbers from 0 to under `limit`."""
    cdef cnp.ndarray array = packed(values, dtype)
    numbers = <object> array
    if numbers.size and not 0 <= numbers.min() <= numbers.max() < limit:
        raise ValueError(f"{name} must lie from 0 to {limit - 1}")
    return array


cdef double* output(cnp.ndarray out, tuple leading) except? NULL:
    """Check an array to write to, whose last axis may have any length."""
    shape, flags = (<object> out).shape, (<object> out).flags
    is_complex = cnp.PyArray_TYPE(out) == cnp.NPY_COMPLEX128
    if shape[:len(shape) - 1] != leading or not (is_complex and flags.carray):
        raise ValueError(f"out must be a complex array in C order, of shape {leading} + (M,)")
    return doubles(out)
