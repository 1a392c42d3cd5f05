/* The innermost vector loops. kernels.h holds their one source; each instruction set
 * compiles it into one table of these functions.
 *
 * Lengths are in half wavelengths, so a phase is pi times a length and its range
 * reduction is exact. "Lanes" are points stored as three rows x, y and z, `stride` apart.
 * Every lane count is a multiple of HYDRO_STRIP. */
#ifndef HYDRO_TILES_H
#define HYDRO_TILES_H

#include <stddef.h>
#include <stdint.h>

#define HYDRO_STRIP 32

#if defined(__x86_64__)
#define HYDRO_X86 1
#endif

/* A port's normal derivative on one face, at the face's three nodes and at its corners. */
typedef struct {
    int port;
    float at_nodes[3], at_corners[3];
} hydro_share;

/* A face as a source. While a vertex has faces to come its sums wait in a slot; the last of them
 * names it in `finished`, which is otherwise -1. */
typedef struct {
    double nodes[9];
    float normal[3], curls[9], weight;
    int slots[3], finished[3];
    const hydro_share *shares, *shares_end;
} hydro_source;

/* A strip of test faces. `tests` has rows for 9 coordinates of nodes, taken from `centre`, then 3
 * of the normal, 9 of twice the hats' curls, and the nodes' weight. A face of admittance g adds
 * g (S - jK) to the matrix; a row of real parts and one of imaginary parts count if `is_lined`. */
typedef struct {
    double centre[3];
    float tests[22 * HYDRO_STRIP];
    int vertices[3 * HYDRO_STRIP];
    float admittances[2 * HYDRO_STRIP];
    int is_lined;
} hydro_strip;

/* The real part of the kernel that a grid carries within `reach`, as `long_values` takes it. */
typedef struct {
    const float *terms;
    int n_terms;
    double reach;
} hydro_long_part;

#define HYDRO_LINE_BYTES 64
#define HYDRO_MOST_TAPS 24
#define HYDRO_TAP_MARGIN 8
#define HYDRO_GROUP 8

/* The window that ties a point to `width` cells on each of the last `rank` axes. `terms` has a row
 * for each power of the point's place in its cell, the highest first: HYDRO_TAP_MARGIN zeros, then
 * room for HYDRO_MOST_TAPS, and each twice over. A last margin follows. Strides count cells, and
 * keep the rows aligned to HYDRO_LINE_BYTES. */
typedef struct {
    const void *terms;
    int n_terms, width, rank;
    ptrdiff_t strides[2];
} hydro_window;

/* The short part of a kernel K is Re(gain K - series) within `reach`. The series is complex, in
 * Chebyshev polynomials of 2 (d / reach)^2 - 1. */
typedef struct {
    double reach, gain[2];
    const double *series;
    int n_terms;
} hydro_split;

/* The grid engine in one precision, which is that of whatever is `void` here. A grid holds complex
 * cells. "Lines" are as many of its lines as HYDRO_LINE_BYTES hold reals: each entry along them is
 * that many real parts, then the imaginary parts. */
typedef struct {
    /* Adds a complex monopole and, unless `normal` is NULL, the dipole that follows it. Places run
     * from -1 to 1, and normals are in their unit. */
    void (*spread)(const hydro_window *window, const double *place, const double *normal,
                   const double *strengths, void *corner);

    /* The transpose: writes the complex value and, with a normal, the derivative along it. */
    void (*gather)(const hydro_window *window, const double *place, const double *normal,
                   const void *corner, double *fields);

    /* Copy `count` entries, `along` cells apart, of lines that are `across` cells apart. */
    void (*load_lines)(const void *grid, ptrdiff_t along, ptrdiff_t across, ptrdiff_t count,
                       void *lines);
    void (*store_lines)(void *grid, ptrdiff_t along, ptrdiff_t across, ptrdiff_t count,
                        const void *lines);

    /* One stage of an FFT in place: splits each `span` entries by frequency into 2 to 5 parts, or
     * joins them again. `twiddles` holds exp(-2 pi j n / period). */
    void (*stage)(void *lines, ptrdiff_t period, ptrdiff_t span, int radix, const void *twiddles,
                  int backward);

    /* lines[n] *= spectrum[orders[n]]. */
    void (*filter)(void *lines, ptrdiff_t period, const void *spectrum, const ptrdiff_t *orders);

    /* The short part from `point` to each lane, given K there. */
    void (*short_row)(const double *point, const double *lanes, ptrdiff_t stride, int n_lanes,
                      const hydro_split *split, const double *real, const double *imag,
                      void *values);

    /* HYDRO_GROUP such rows times a complex vector; writes as many complex numbers. */
    void (*short_sums)(const void *values, int n_lanes, const double *real, const double *imag,
                       double *sums);
} hydro_grid_tiles;

typedef struct {
    const char *name;
    const hydro_grid_tiles *grid[2]; /* in double precision, then in single */

    /* cosines[r][l] + j sines[r][l] = exp(j pi rows[r] . lane l); rows is (n_rows, 3). */
    void (*phasors)(const double *lanes, ptrdiff_t stride, int n_lanes, const double *rows,
                    int n_rows, double *cosines, double *sines);

    /* Adds the rows of one strip of phasors, times interleaved weights a + j b, to four strips
     * of sums: a cos, b cos, a sin and b sin. Kept apart, they also give the opposite lanes. */
    void (*add_rows)(const double *cosines, const double *sines, int n_rows,
                     const double *weights, double *sums);

    /* The same four sums for lines of cells that lie alike, in pairs, about each line's middle.
     * `cosines` and `sines` hold a strip for each of n_pairs pairs, and `line_cosines` and
     * `line_sines` one for each middle. `weights` is (n_lines, n_pairs, 4): the complex sum of
     * a pair's weights, then their difference. */
    void (*add_lines)(const double *cosines, const double *sines, int n_pairs,
                      const double *line_cosines, const double *line_sines, int n_lines,
                      const double *weights, double *sums);

    /* The weighted sum of phasors in double-double arithmetic, for the first n_lanes lanes of
     * one strip. Rows are taken from `origin` without rounding. Writes a strip of real parts
     * and a strip of imaginary parts. */
    void (*sum_extended)(const double *lanes, int n_lanes, const double *rows, ptrdiff_t n_rows,
                         const double *origin, const double *weights, double *sums);

    /* out = {a . c, a . d, b . c, b . d}. */
    void (*dot_2x2)(const double *a, const double *b, const double *c, const double *d,
                    int n_lanes, double *out);

    /* Uses one complex row of a symmetric matrix twice: writes its product with `weights` to the
     * complex number `own_sum`, and adds `own_weight` times it to `sums`. Imaginary parts follow
     * the real ones at once in `row`, and `stride` further on in `weights` and `sums`. */
    void (*exchange_row)(const double *row, const double *weights, ptrdiff_t stride, int n_lanes,
                         const double *own_weight, double *own_sum, double *sums);

    /* sums += sum over r < 4 and c < n_columns of own[r] rows[r][c] strips[c], where `own` and
     * `strips` hold strips and the rows are `stride` apart. */
    void (*form_strip)(const double *rows, ptrdiff_t stride, int n_columns, const double *own,
                       const double *strips, double *sums);

    /* sin(pi d) / d for the distance d from `point` to each lane. */
    void (*sinc_row)(const double *point, const double *lanes, ptrdiff_t stride, int n_lanes,
                     double *values);

    /* j exp(-j pi d) / d times a complex polynomial in 1 / d. Lanes with d <= reach get no
     * usable value: their indices and distances are listed, and their count is returned. */
    int (*wave_row)(const double *point, const double *lanes, ptrdiff_t stride, int n_lanes,
                    const double *polynomial, int n_terms, double reach, double *real,
                    double *imag, int *near_lanes, double *near_distances);

    /* j exp(-j pi d) / d times a complex Chebyshev series in 2 sqrt(1 - contact / d) - 1. */
    void (*wave_near)(const double *distances, int n_lanes, double contact, const double *series,
                      int n_terms, double *real, double *imag);

    /* Joins two rows into `count` complex numbers; any count will do. */
    void (*interleave)(const double *real, const double *imag, int count, double *out);

    /* A complex Legendre series at one strip of versines 1 - cos. steps[n] holds n / (n + 1) and
     * (2n + 1) / (n + 1). Writes a strip of real parts and a strip of imaginary parts. */
    void (*legendre_strip)(const double *versines, const double *terms, const double *steps,
                           ptrdiff_t n_terms, double *sums);

    /* The same for a Fourier series at one strip of cosines and one of sines. Each order has a
     * complex factor for its cosine and, if `with_sines`, one for its sine. */
    void (*fourier_strip)(const double *phasors, const double *terms, ptrdiff_t n_terms,
                          int with_sines, double *sums);

    /* sum_n (a_n + j b_n) s_n P_n(cosines) for one strip, where s_n is a multiple of j_n(phases)
     * by Miller's recurrence from order `starts`. terms[n] holds a_n, b_n, (2n + 1) / (n + 1) and
     * (n + 1) / (n + 2). Writes strips of real parts, imaginary parts, s_0 and s_1. */
    void (*axial_strip)(const double *phases, const double *cosines, const double *starts,
                        const double *terms, ptrdiff_t n_terms, double *sums);

    /* cosines + j sines *= real + j imag. */
    void (*turn_rows)(const double *real, const double *imag, int n_lanes, double *cosines,
                      double *sines);

    /* One Kaczmarz step on a row of real parts and a row of imaginary parts, each a multiple of
     * 8 long. `error` comes as the complex reference. Returns the snapshot's squared norm, and
     * leaves the weights alone if that is zero or out of range. */
    double (*kaczmarz_step)(const double *snapshot, int n_lanes, double step, int unit_norm,
                            double *weights, double *error);

    /* The reverse of `interleave`. */
    void (*separate)(const double *values, int count, double *real, double *imag);

    /* The last five serve boundary elements. They take a wavenumber, and leave out 1 / 4 pi. */

    /* Adds -K - jW to matrix[source vertex][test vertex], for each source and those lanes whose
     * bit in `close` is not set. `sums` has 6 zeroed strips to a slot and `port_sums` 12 to a port;
     * it is left with the port's S and K' as (layer, corner, lane, part). */
    void (*distant_faces)(const hydro_strip *strip, const hydro_source *sources,
                          ptrdiff_t n_sources, const uint32_t *close, float k, float *sums,
                          float *port_sums, ptrdiff_t n_ports, float *matrix, ptrdiff_t n_vertices);

    /* The same for one source, with the kernel's real part less its long part; close lanes get only
     * the latter. The sums stay at the test nodes, and each port's go to its slot. */
    void (*short_face)(const hydro_strip *strip, const hydro_source *source, uint32_t close,
                       float k, const hydro_long_part *long_part, float *sums,
                       const int *port_slots, float *port_sums);

    /* Turns each six strips of such sums into the hats' integrals, as (corner, lane, part). */
    void (*hat_moments)(const hydro_strip *strip, float *sums, ptrdiff_t count);

    /* Means over the `source` triangle of its hats times the layers of each lane's hats, as strips
     * (source hat, part, hat). The parts are S and K, real and imaginary. `corners` holds nine
     * strips, and `rule` three barycentric coordinates and a weight for each point. */
    void (*layer_moments)(const double *corners, int n_lanes, const double *source,
                          const double *rule, int n_points, double k, double *moments);

    /* Thirteen strips for each point: the layers (part, hat) there, and the solid angle. */
    void (*layer_fields)(const double *corners, const double *points, int n_points, double k,
                         double *fields);

    /* Near fields have tables of their own, in rim_tiles.h and fit_tiles.h. */
    const struct hydro_rim_tiles *rims;
    const struct hydro_fit_tiles *fits;
} hydro_tiles;

/* The table for level 0 (baseline), 1 (AVX2) or 2 (AVX-512); NULL if this CPU lacks it. */
const hydro_tiles *hydro_tiles_at(int level);

#endif
