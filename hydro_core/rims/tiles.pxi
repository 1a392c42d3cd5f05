# What tiles/rim_tiles.h declares and explains.

from ._simd cimport Tiles, active_tiles


cdef extern from "tiles/rim_tiles.h" nogil:
    enum:
        PAIRS "HYDRO_RIM_PAIRS"
        MOST_ORDER "HYDRO_RIM_MOST_ORDER"
        WIDTHS "HYDRO_RIM_WIDTHS"
        POINT "HYDRO_RIM_POINT"
        RECTANGLE "HYDRO_RIM_RECTANGLE"
        DISC "HYDRO_RIM_DISC"
        ELLIPSE "HYDRO_RIM_ELLIPSE"

    ctypedef struct Rule "hydro_rim_rule":
        int count
        const double* nodes
        const double* weights
        const double* versines
        const double* sines

    ctypedef struct Rules "hydro_rim_rules":
        Rule[MOST_ORDER + 1] at_least
        float[5][WIDTHS] widths

    ctypedef struct Series "hydro_rim_series":
        double reach
        int most_terms
        const int* starts
        const void* terms

    ctypedef struct TilePlan "hydro_rim_plan":
        const Rules* rules
        int n_waves, run, damped, one_sided, n_series
        const double* wavenumbers
        const double* factors
        double[2] step
        double top, digits, negligible, widest_gap, longest_lag, node_cost
        const Series* series

    ctypedef struct TilePairs "hydro_rim_pairs":
        const double* sources
        const double* points
        int sources_in_lanes, shape

    ctypedef struct Precision "hydro_rim_precision":
        void (*evaluate)(const TilePlan*, const TilePairs*, void*, void*) noexcept nogil
        double (*count_nodes)(const TilePlan*, const TilePairs*, double*) noexcept nogil
        void (*add_tiles)(
            const void*, int, int, Py_ssize_t, const double*, Py_ssize_t, double*
        ) noexcept nogil
        void (*add_lanes)(
            const void*, int, int, Py_ssize_t, const double*, double*, Py_ssize_t
        ) noexcept nogil


cdef extern from * nogil:
    """
    #define rim_tiles_in(table, single) (single ? table->rims->singles : table->rims->doubles)
    """
    const Precision* rim_tiles_in(const Tiles* tiles, bint single)
