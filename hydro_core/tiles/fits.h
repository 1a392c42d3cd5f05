/* The tiles that fit_tiles.h describes. */
#include "fit_tiles.h"

INLINE vec fit_choose(bits first, vec a, vec b)
{
    return (vec)(((bits)a & first) | ((bits)b & ~first));
}
INLINE vec fit_least(vec a, vec b) { return fit_choose((bits)(a < b), a, b); }
INLINE vec fit_most(vec a, vec b) { return fit_choose((bits)(a > b), a, b); }
INLINE vec fit_size(vec x) { return flip(x, sign_of(x)); }
INLINE vec fit_nearest(vec x) { return (x + 0x1.8p52) - 0x1.8p52; }

INLINE vec fit_sector(vec sine, int count)
{
    return fit_nearest(fit_least(sine, splat(0.999)) * (double)count - 0.499);
}

TARGET static void sight(const hydro_cells *cells, const hydro_box *box, const double *cluster,
                         hydro_sight *restrict sight)
{
    const vec zero = splat(0.0), one = splat(1.0);
    for (int l = 0; l < HYDRO_CLUSTER; l += WIDTH) {
        vec offset[3], local[3], half[3], low[3], high[3], square = splat(1e-200);
        EACH(i) {
            offset[i] = box->centre[i] - load(cluster + i * HYDRO_CLUSTER + l);
            square += offset[i] * offset[i];
            store(sight->offsets[i] + l, offset[i]);
        }
        EACH(i) {
            local[i] = half[i] = zero;
            EACH(j) {
                vec axis = load(cluster + (3 + 3 * i + j) * HYDRO_CLUSTER + l);
                local[i] += axis * offset[j];
                half[i] += fit_size(axis) * box->halves[j];
            }
            low[i] = fit_most(fit_size(local[i]) - half[i], zero);
            high[i] = fit_size(local[i]) + half[i];
            store(sight->local[i] + l, local[i]);
        }
        vec range = SQRT(square), inverse = 1.0 / range, phase = range * cells->wavenumber;
        store(sight->ranges + l, range);
        store(sight->phases + l, phase - 2.0 * fit_nearest(0.5 * phase));
        store(sight->lows + l, local[2] - half[2]);

        /* s is the square of a sine, whose angle the ball widens by its own. */
        vec lone = fit_size(local[cells->is_round ? 2 : 0]);
        vec other = local[cells->is_round ? 0 : 2];
        vec pair = SQRT(other * other + local[1] * local[1] + 1e-200);
        vec sine = (cells->is_round ? pair : lone) * inverse;
        vec cosine = (cells->is_round ? lone : pair) * inverse;
        vec spread = fit_least(box->radius * inverse, splat(0.5));
        vec middle = sine * SQRT(1.0 - spread * spread), near = range - box->radius;
        vec least = fit_most(middle - cosine * spread, zero);
        vec most = fit_choose((bits)(cosine > spread), middle + cosine * spread, one);
        vec aside = cells->is_round ? high[0] + high[1] : high[0];
        most = fit_least(fit_least(most, one), aside / fit_most(near, splat(1e-200)));
        vec bounds[6] = {near, -range - box->radius, least * least, -most * most, zero, zero};

        bits top = (bits)square >> cells->shift;
        vec shell = (vec)(top | (bits)splat(0x1p52)) - (0x1p52 + (double)cells->lowest);
        vec cell = 2.0 * fit_least(shell, splat(cells->n_shells - 1.0));
        cell += fit_choose((bits)(spread > 0.125), one, zero);
        cell = cell * (double)cells->n_sectors[0] + fit_sector(sine, cells->n_sectors[0]);
        cell *= (double)cells->n_sectors[1];
        if (!cells->is_round) {
            bits is_off = (bits)(high[1] > cells->flat);
            vec a = low[1] * low[1], b = high[1] * high[1];
            bounds[4] = fit_choose(is_off, a / (a + high[2] * high[2] + 1e-200), zero);
            bounds[5] = fit_choose(is_off, -b / (b + low[2] * low[2] + 1e-200), zero);
            vec sector = fit_sector(fit_size(local[1]) / pair, cells->n_sectors[1]);
            cell += fit_choose(is_off, sector, zero);
        }
        UNROLLED for (int i = 0; i < 6; i++) store(sight->bounds[i] + l, bounds[i]);

        bits is_near = (bits)(near < box->radius) | (bits)(near < cells->nearest);
        cell = fit_choose(is_near, splat(HYDRO_TOO_NEAR), cell);
        if (cells->is_one_sided)
            cell = fit_choose((bits)(local[2] + half[2] < -1e-12), splat(HYDRO_SILENT), cell);
        store(sight->cells + l, cell);
    }
}

/* As phasor_pi, to 2e-6, and with the sine's sign turned. */
INLINE void lagging_single(const singles x[WAYS], singles real[WAYS], singles imag[WAYS])
{
    singles r[WAYS], square[WAYS];
    single_bits sign[WAYS];
    EACH_WAY {
        singles shifted = x[v] + 0x1.8p23f;
        sign[v] = (single_bits)shifted << 31;
        r[v] = x[v] - (shifted - 0x1.8p23f);
        square[v] = r[v] * r[v];
        real[v] = square[v] * SINGLE_COSINE[4] + SINGLE_COSINE[3];
        imag[v] = SINGLE_SINE[3] - (singles){0};
    }
    UNROLLED for (int n = 2; n >= 0; n--) EACH_WAY {
        real[v] = real[v] * square[v] + SINGLE_COSINE[n];
        imag[v] = imag[v] * square[v] + SINGLE_SINE[n];
    }
    EACH_WAY {
        real[v] = (singles)((single_bits)real[v] ^ sign[v]);
        imag[v] = (singles)((single_bits)(imag[v] * r[v]) ^ sign[v]);
    }
}

INLINE void lagging_double(const vec x[WAYS], vec real[WAYS], vec imag[WAYS])
{
    phasor_pi(x, imag, real);
    EACH_WAY imag[v] = -imag[v];
}

#define REAL double
#define REALS vec
#define LOOSE_REALS unaligned_vec
#define ROOT SQRT
#define NAMED(name) name##_double
#include "fit_sums.h"

#define REAL float
#define REALS singles
#define LOOSE_REALS singles
#define ROOT SQRT_SINGLES
#define NAMED(name) name##_single
#include "fit_sums.h"

static const struct hydro_fit_tiles fit_tiles = {sight, {&fit_sums_double, &fit_sums_single}};
