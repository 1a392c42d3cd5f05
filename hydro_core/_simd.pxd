from libc.stdint cimport uint32_t


cdef extern from "tiles/tiles.h" nogil:
    enum:
        STRIP "HYDRO_STRIP"
        LINE_BYTES "HYDRO_LINE_BYTES"
        MOST_TAPS "HYDRO_MOST_TAPS"
        TAP_MARGIN "HYDRO_TAP_MARGIN"
        GROUP "HYDRO_GROUP"

    ctypedef struct Share "hydro_share":
        int port
        float[3] at_nodes, at_corners

    ctypedef struct Source "hydro_source":
        double[9] nodes
        float[3] normal
        float[9] curls
        float weight
        int[3] slots, finished
        const Share* shares
        const Share* shares_end

    ctypedef struct Strip "hydro_strip":
        double[3] centre
        float[22 * STRIP] tests
        int[3 * STRIP] vertices
        float[2 * STRIP] admittances
        bint is_lined

    ctypedef struct LongPart "hydro_long_part":
        const float* terms
        int n_terms
        double reach

    ctypedef struct Window "hydro_window":
        const void* terms
        int n_terms, width, rank
        Py_ssize_t[2] strides

    ctypedef struct Split "hydro_split":
        double reach
        double[2] gain
        const double* series
        int n_terms

    ctypedef struct GridTiles "hydro_grid_tiles":
        void (*spread)(
            const Window*, const double*, const double*, const double*, void*
        ) noexcept nogil
        void (*gather)(
            const Window*, const double*, const double*, const void*, double*
        ) noexcept nogil
        void (*load_lines)(const void*, Py_ssize_t, Py_ssize_t, Py_ssize_t, void*) noexcept nogil
        void (*store_lines)(void*, Py_ssize_t, Py_ssize_t, Py_ssize_t, const void*) noexcept nogil
        void (*stage)(void*, Py_ssize_t, Py_ssize_t, int, const void*, int) noexcept nogil
        void (*filter)(void*, Py_ssize_t, const void*, const Py_ssize_t*) noexcept nogil
        void (*short_row)(
            const double*, const double*, Py_ssize_t, int, const Split*, const double*,
            const double*, void*
        ) noexcept nogil
        void (*short_sums)(const void*, int, const double*, const double*, double*) noexcept nogil

    ctypedef struct Tiles "hydro_tiles":
        const char* name
        const GridTiles* grid[2]
        void (*phasors)(
            const double*, Py_ssize_t, int, const double*, int, double*, double*
        ) noexcept nogil
        void (*add_rows)(const double*, const double*, int, const double*, double*) noexcept nogil
        void (*add_lines)(
            const double*, const double*, int, const double*, const double*, int, const double*,
            double*
        ) noexcept nogil
        void (*sum_extended)(
            const double*, int, const double*, Py_ssize_t, const double*, const double*, double*
        ) noexcept nogil
        void (*dot_2x2)(
            const double*, const double*, const double*, const double*, int, double*
        ) noexcept nogil
        void (*exchange_row)(
            const double*, const double*, Py_ssize_t, int, const double*, double*, double*
        ) noexcept nogil
        void (*form_strip)(
            const double*, Py_ssize_t, int, const double*, const double*, double*
        ) noexcept nogil
        void (*sinc_row)(const double*, const double*, Py_ssize_t, int, double*) noexcept nogil
        int (*wave_row)(
            const double*, const double*, Py_ssize_t, int, const double*, int, double,
            double*, double*, int*, double*
        ) noexcept nogil
        void (*wave_near)(
            const double*, int, double, const double*, int, double*, double*
        ) noexcept nogil
        void (*interleave)(const double*, const double*, int, double*) noexcept nogil
        void (*legendre_strip)(
            const double*, const double*, const double*, Py_ssize_t, double*
        ) noexcept nogil
        void (*fourier_strip)(const double*, const double*, Py_ssize_t, int, double*) noexcept nogil
        void (*axial_strip)(
            const double*, const double*, const double*, const double*, Py_ssize_t, double*
        ) noexcept nogil
        void (*turn_rows)(const double*, const double*, int, double*, double*) noexcept nogil
        double (*kaczmarz_step)(const double*, int, double, int, double*, double*) noexcept nogil
        void (*separate)(const double*, int, double*, double*) noexcept nogil
        void (*distant_faces)(
            const Strip*, const Source*, Py_ssize_t, const uint32_t*, float, float*, float*,
            Py_ssize_t, float*, Py_ssize_t
        ) noexcept nogil
        void (*short_face)(
            const Strip*, const Source*, uint32_t, float, const LongPart*, float*, const int*,
            float*
        ) noexcept nogil
        void (*hat_moments)(const Strip*, float*, Py_ssize_t) noexcept nogil
        void (*layer_moments)(
            const double*, int, const double*, const double*, int, double, double*
        ) noexcept nogil
        void (*layer_fields)(const double*, const double*, int, double, double*) noexcept nogil

cdef const Tiles* active_tiles() noexcept nogil


cdef inline Py_ssize_t blocks_of(Py_ssize_t count, Py_ssize_t size) noexcept nogil:
    return (count + size - 1) // size


cdef inline Py_ssize_t whole_strips(Py_ssize_t count) noexcept nogil:
    return blocks_of(count, STRIP) * STRIP
