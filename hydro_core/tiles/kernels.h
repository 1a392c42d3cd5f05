/* The tiles that tiles.h describes, written once for any vector width. */
#include "vector.h"

#include "boundary.h"
#include "double_double.h"
#include "layers.h"
#include "products.h"
#include "reception.h"
#include "series.h"

TARGET static void phasors(const double *lanes, ptrdiff_t stride, int n_lanes, const double *rows,
                           int n_rows, double *restrict cosines, double *restrict sines)
{
    for (int l = 0; l < n_lanes; l += STEP) {
        for (int r = 0; r < n_rows; r++) {
            const double *row = rows + 3 * r;
            vec phase[WAYS], sine[WAYS], cosine[WAYS];
            EACH_WAY {
                const double *x = lanes + l + v * WIDTH;
                phase[v] = load(x) * row[0] + load(x + stride) * row[1]
                           + load(x + 2 * stride) * row[2];
            }
            phasor_pi(phase, sine, cosine);
            EACH_WAY {
                store(cosines + r * n_lanes + l + v * WIDTH, cosine[v]);
                store(sines + r * n_lanes + l + v * WIDTH, sine[v]);
            }
        }
    }
}

TARGET static void add_rows(const double *cosines, const double *sines, int n_rows,
                            const double *weights, double *restrict sums)
{
    for (int l = 0; l < HYDRO_STRIP; l += 2 * WIDTH) {
        vec products[2][4] = {0};
        for (ptrdiff_t r = 0; r < n_rows; r++) UNROLLED for (int half = 0; half < 2; half++) {
            vec cosine = load(cosines + r * HYDRO_STRIP + l + half * WIDTH);
            vec sine = load(sines + r * HYDRO_STRIP + l + half * WIDTH);
            products[half][0] += cosine * weights[2 * r];
            products[half][1] += cosine * weights[2 * r + 1];
            products[half][2] += sine * weights[2 * r];
            products[half][3] += sine * weights[2 * r + 1];
        }
        UNROLLED for (int half = 0; half < 2; half++) UNROLLED for (int i = 0; i < 4; i++) {
            double *sum = sums + i * HYDRO_STRIP + l + half * WIDTH;
            store(sum, load(sum) + products[half][i]);
        }
    }
}

TARGET static void sum_extended(const double *lanes, int n_lanes, const double *rows,
                                ptrdiff_t n_rows, const double *origin, const double *weights,
                                double *restrict sums)
{
    for (int l = 0; l < n_lanes; l += WIDTH) {
        wide real = widen(splat(0.0)), imag = real;
        for (ptrdiff_t r = 0; r < n_rows; r++) {
            wide phase = widen(splat(0.0)), sine, cosine;
            for (int axis = 0; axis < 3; axis++) {
                wide offset = exact_sum(splat(rows[3 * r + axis]), splat(-origin[axis]));
                wide lane = widen(load(lanes + axis * HYDRO_STRIP + l));
                phase = wide_add(phase, wide_multiply(offset, lane));
            }
            wide_sincos_pi(phase, &sine, &cosine);
            vec a = splat(weights[2 * r]), b = splat(weights[2 * r + 1]);
            real = wide_add(real, wide_add(wide_multiply(cosine, widen(a)),
                                           wide_multiply(sine, widen(-b))));
            imag = wide_add(imag, wide_add(wide_multiply(sine, widen(a)),
                                           wide_multiply(cosine, widen(b))));
        }
        store(sums + l, real.high);
        store(sums + HYDRO_STRIP + l, imag.high);
    }
}

TARGET static void dot_2x2(const double *a, const double *b, const double *c, const double *d,
                           int n_lanes, double *restrict out)
{
    vec sums[2][4] = {0};
    for (int l = 0; l < n_lanes; l += 2 * WIDTH) UNROLLED for (int half = 0; half < 2; half++) {
        int at = l + half * WIDTH;
        sums[half][0] += load(a + at) * load(c + at);
        sums[half][1] += load(a + at) * load(d + at);
        sums[half][2] += load(b + at) * load(c + at);
        sums[half][3] += load(b + at) * load(d + at);
    }
    UNROLLED for (int i = 0; i < 4; i++) out[i] = sum_lanes(sums[0][i] + sums[1][i]);
}

/* The 1e-200 lets coincident points take the same path as all others. */
INLINE vec square_distance_to(const double *point, const double *lanes, ptrdiff_t stride)
{
    vec x = load(lanes) - point[0];
    vec y = load(lanes + stride) - point[1];
    vec z = load(lanes + 2 * stride) - point[2];
    return 1e-200 + x * x + y * y + z * z;
}

INLINE vec distance_to(const double *point, const double *lanes, ptrdiff_t stride)
{
    vec square = square_distance_to(point, lanes, stride);
    return SQRT(square);
}

TARGET static void sinc_row(const double *point, const double *lanes, ptrdiff_t stride,
                            int n_lanes, double *restrict values)
{
    for (int l = 0; l < n_lanes; l += STEP) {
        vec distance[WAYS], sine[WAYS], unused[WAYS];
        EACH_WAY distance[v] = distance_to(point, lanes + l + v * WIDTH, stride);
        sincos_pi(distance, sine, unused);
        EACH_WAY store(values + l + v * WIDTH, sine[v] / distance[v]);
    }
}

/* Stores j exp(-j pi d) (a + j b). */
INLINE void store_wave(const vec distance[WAYS], const vec a[WAYS], const vec b[WAYS],
                       double *real, double *imag)
{
    vec sine[WAYS], cosine[WAYS];
    phasor_pi(distance, sine, cosine);
    EACH_WAY {
        store(real + v * WIDTH, sine[v] * a[v] - cosine[v] * b[v]);
        store(imag + v * WIDTH, cosine[v] * a[v] + sine[v] * b[v]);
    }
}

TARGET static int wave_row(const double *point, const double *lanes, ptrdiff_t stride,
                           int n_lanes, const double *polynomial, int n_terms, double reach,
                           double *restrict real, double *restrict imag,
                           int *restrict near_lanes, double *restrict near_distances)
{
    int n_near = 0;
    for (int l = 0; l < n_lanes; l += STEP) {
        vec distance[WAYS], inverse[WAYS], a[WAYS], b[WAYS];
        double distances[STEP];
        uint32_t near = 0;
        EACH_WAY {
            distance[v] = distance_to(point, lanes + l + v * WIDTH, stride);
            inverse[v] = 1.0 / distance[v];
            store(distances + v * WIDTH, distance[v]);
            near |= (uint32_t)BITS_AT_MOST(distance[v], splat(reach)) << v * WIDTH;
            a[v] = splat(polynomial[2 * n_terms - 2]);
            b[v] = splat(polynomial[2 * n_terms - 1]);
        }
        for (int n = n_terms - 2; n >= 0; n--) EACH_WAY {
            a[v] = a[v] * inverse[v] + polynomial[2 * n];
            b[v] = b[v] * inverse[v] + polynomial[2 * n + 1];
        }
        EACH_WAY {
            a[v] *= inverse[v];
            b[v] *= inverse[v];
        }
        store_wave(distance, a, b, real + l, imag + l);
        for (; near; near &= near - 1) {
            near_lanes[n_near] = l + __builtin_ctz(near);
            near_distances[n_near++] = distances[__builtin_ctz(near)];
        }
    }
    return n_near;
}

/* Clenshaw's recurrence on every second double of `series`. */
INLINE void chebyshev(const vec x[WAYS], const double *series, int n_terms, vec sum[WAYS])
{
    vec last[WAYS] = {0}, before[WAYS] = {0};
    for (int n = n_terms - 1; n > 0; n--) EACH_WAY {
        vec next = (x[v] + x[v]) * last[v] + (series[2 * n] - before[v]);
        before[v] = last[v];
        last[v] = next;
    }
    EACH_WAY sum[v] = x[v] * last[v] + (series[0] - before[v]);
}

TARGET static void wave_near(const double *distances, int n_lanes, double contact,
                             const double *series, int n_terms, double *restrict real,
                             double *restrict imag)
{
    for (int l = 0; l < n_lanes; l += STEP) {
        vec distance[WAYS], inverse[WAYS], x[WAYS], a[WAYS], b[WAYS];
        EACH_WAY {
            distance[v] = load(distances + l + v * WIDTH);
            inverse[v] = 1.0 / distance[v];
            vec gap = (distance[v] - contact) * inverse[v];
            /* Touching elements may overlap by rounding. */
            gap = (vec)((bits)gap & (bits)(gap > 0.0));
            x[v] = 2.0 * SQRT(gap) - 1.0;
        }
        chebyshev(x, series, n_terms, a);
        chebyshev(x, series + 1, n_terms, b);
        EACH_WAY {
            a[v] *= inverse[v];
            b[v] *= inverse[v];
        }
        store_wave(distance, a, b, real + l, imag + l);
    }
}

TARGET static void interleave(const double *real, const double *imag, int count,
                              double *restrict out)
{
    for (ptrdiff_t i = 0; i < count; i++) {
        out[2 * i] = real[i];
        out[2 * i + 1] = imag[i];
    }
}

TARGET static void separate(const double *values, int count, double *restrict real,
                            double *restrict imag)
{
    for (ptrdiff_t i = 0; i < count; i++) {
        real[i] = values[2 * i];
        imag[i] = values[2 * i + 1];
    }
}

#define REAL double
#define NAMED(name) name##_double
#include "grid.h"

#define REAL float
#define NAMED(name) name##_single
#include "grid.h"

#include "fits.h"
#include "rims.h"

const hydro_tiles TABLE = {
    NAME,       {&grid_double, &grid_single},
    phasors,     add_rows, add_lines, sum_extended, dot_2x2,        exchange_row,
    form_strip, sinc_row, wave_row, wave_near, interleave,   legendre_strip, fourier_strip,
    axial_strip, turn_rows, kaczmarz_step, separate, distant_faces, short_face, hat_moments,
    layer_moments, layer_fields, &rim_tiles, &fit_tiles};
