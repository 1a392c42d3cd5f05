/* The fields of points and flat pistons, a tile of pairs at a time. Lengths are in metres.
 *
 * With the angle t seen from the field point's foot in the piston's plane, the field is
 *
 *     exp(-jkD) / 2 pi k  times the integral of  (1 - exp(-jk(R - D))) dt  round the rim.
 *
 * D is the distance to the pair's anchor. That is the foot itself, which leaves the integrand no
 * pole. But a foot outside the face sees no net angle, so any D will do there, and one that is well
 * outside is anchored to the face's nearest point: then nothing cancels, whatever the range or the
 * absorption. R - D is a node's lag. It is never negative, and short enough for the working
 * precision, so only D needs doubles.
 *
 * Over a band the nodes are placed once. Either each is turned from wavenumber to wavenumber, or
 * they are reduced to Chebyshev moments of the lag, which serve any wavenumber through a table. */
#ifndef HYDRO_RIM_TILES_H
#define HYDRO_RIM_TILES_H

#include "tiles.h"

#define HYDRO_RIM_PAIRS 64      /* to a tile */
#define HYDRO_RIM_MOST_ORDER 512
#define HYDRO_RIM_WIDTHS 32

enum { HYDRO_RIM_POINT, HYDRO_RIM_RECTANGLE, HYDRO_RIM_DISC, HYDRO_RIM_ELLIPSE };

/* Gauss's rule on (-1, 1), and the midpoints of as many equal arcs of half a circle. */
typedef struct {
    int count;
    const double *nodes, *weights, *versines, *sines;
} hydro_rim_rule;

typedef struct {
    hydro_rim_rule at_least[HYDRO_RIM_MOST_ORDER + 1];
    /* For some widths w of the strip in which an integrand is analytic: 1 / cosh w, and then
     * sinh w, sinh 2w, 1 and the logarithm of its growth near the strip's edge, each over 2w. */
    float widths[5][HYDRO_RIM_WIDTHS];
} hydro_rim_rules;

/* (1 - exp(-jk lag)) / (2 pi k lag) in Chebyshev polynomials, for lags from 0 to `reach`. The
 * complex terms of wavenumber f are those from starts[f] up to starts[f + 1]. */
typedef struct {
    double reach;
    int most_terms;
    const int *starts;
    const void *terms; /* in the precision of the tiles */
} hydro_rim_series;

typedef struct {
    const hydro_rim_rules *rules;
    int n_waves;
    const double *wavenumbers, *factors; /* complex: k, and 1 / pi k */
    int run;                             /* so many wavenumbers in a row are `step` apart */
    double step[2];
    int damped, one_sided;
    double top;        /* the largest |k| */
    double digits;     /* minus the logarithm of a rule's error */
    double negligible; /* a length */
    /* A foot is well outside at so many least half sizes, or if its lags would all be so long. */
    double widest_gap, longest_lag;
    double node_cost; /* of one node at all wavenumbers, in terms of a series */
    int n_series;
    const hydro_rim_series *series; /* by rising reach */
} hydro_rim_plan;

/* A point is its three coordinates. A piston is its centre, its axes of width and height, its
 * normal, and its half width and half height. One side of a tile is a single such record, and the
 * other has a row of lanes for each number. */
typedef struct {
    const double *sources, *points;
    int sources_in_lanes, shape;
} hydro_rim_pairs;

/* Values are (wavenumber, part, lane) in the precision of the tiles, and a stack of them is
 * (tile, wavenumber, part, lane). Lane sums are doubles, (wavenumber, beam, part, lane). Row
 * numbers are complex, (wavenumber, beam, tile), with `stride` of them from beam to beam. */
typedef struct {
    /* `scratch` has two rows of lanes for each wavenumber or term, whichever are more. */
    void (*evaluate)(const hydro_rim_plan *plan, const hydro_rim_pairs *pairs, void *values,
                     void *scratch);

    /* Gives about how many nodes each lane takes, and the longest lag. */
    double (*count_nodes)(const hydro_rim_plan *plan, const hydro_rim_pairs *pairs, double *lag);

    /* Adds the tiles of a stack, times their row numbers, to the lane sums. */
    void (*add_tiles)(const void *stack, int n_tiles, int n_waves, ptrdiff_t n_beams,
                      const double *rows, ptrdiff_t stride, double *sums);

    /* Adds the lanes of each tile, times weights laid out as lane sums, to its row numbers. */
    void (*add_lanes)(const void *stack, int n_tiles, int n_waves, ptrdiff_t n_beams,
                      const double *weights, double *rows, ptrdiff_t stride);
} hydro_rim_precision;

struct hydro_rim_tiles {
    const hydro_rim_precision *doubles, *singles;
};

#endif
