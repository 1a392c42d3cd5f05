/* Near fields of like sources, from a table or a fit of one source's field.
 *
 * A fit is a polynomial in three variables, which are taken in the source's own axes:
 *   u = 1 / R,  s = x^2 / R^2,  t = y^2 / (y^2 + z^2).
 * For a disc s = (x^2 + y^2) / R^2, and t is not used. Space is cut into cells, each with a fit of
 * its own, and a source sees a whole patch of points in the cell that holds the patch's centre. */
#ifndef HYDRO_FIT_TILES_H
#define HYDRO_FIT_TILES_H

#include "tiles.h"

#define HYDRO_PATCH 64   /* points */
#define HYDRO_CLUSTER 16 /* sources, as 3 rows of centres and 9 of axes */
#define HYDRO_TOO_NEAR (-1)
#define HYDRO_SILENT (-2)

/* What holds a patch: a box, and a ball about the same centre. */
typedef struct {
    double centre[3], halves[3], radius;
} hydro_box;

/* Cells are numbered by shell, by the patch's apparent size (small or large), and by a sector for
 * each of s and t. A shell is the top bits of R^2, down to `shift`, less `lowest`. No point may be
 * closer than `nearest`, and a y under `flat` counts as zero. A wavenumber is in half turns. */
typedef struct {
    int is_round, is_one_sided, shift, n_shells, n_sectors[2];
    int64_t lowest;
    double nearest, flat, wavenumber;
} hydro_cells;

/* A patch as each source of a cluster sees it. `bounds` are the least R, s and t of its points,
 * each followed by minus the greatest. `lows` is the least z. */
typedef struct {
    double cells[HYDRO_CLUSTER], offsets[3][HYDRO_CLUSTER], local[3][HYDRO_CLUSTER];
    double ranges[HYDRO_CLUSTER], phases[HYDRO_CLUSTER], lows[HYDRO_CLUSTER];
    double bounds[6][HYDRO_CLUSTER];
} hydro_sight;

/* One cell's polynomial, in the order of Horner's rule: u within s within t. Each variable is
 * first mapped to [-1, 1]. A row is a polynomial in u, and its length is negative if it is the
 * last for its power of t. A cell without rows has no fit. */
typedef struct {
    double scales[3], shifts[3];
    int64_t first_term, first_row, n_rows, has_t;
} hydro_fit;

/* Numbers behind a `void *` have the precision of the table that the function is taken from. */
typedef struct {
    /* Writes a row of real parts and one of imaginary parts for each source that is not silent:
     * its fit times exp(-jkR) / R. `lanes` has the points' x, y and z from the patch's centre, and
     * the sum of their squares. */
    void (*fitted_rows)(const hydro_cells *cells, const hydro_sight *sight, const double *cluster,
                        const hydro_fit *fits, const int *lengths, const void *terms,
                        const void *lanes, void *rows);

    /* Adds each complex weight times the row at table + starts[n] to `sums`. Imaginary parts lie
     * `apart` after the real ones in the table, and `n_lanes` after them in the sums. Single
     * precision needs whole patches of lanes. */
    void (*weigh_rows)(const void *table, ptrdiff_t apart, const int *starts, const double *weights,
                       ptrdiff_t count, ptrdiff_t n_lanes, double *sums);
} hydro_fit_sums;

struct hydro_fit_tiles {
    void (*sight)(const hydro_cells *cells, const hydro_box *box, const double *cluster,
                  hydro_sight *sight);
    const hydro_fit_sums *sums[2]; /* double, single */
};

#endif
