/* The sums of fit_tiles.h. fits.h includes this once for each precision. */
#define N_LANES ((int)(8 * WIDTH / sizeof(REAL)))
#define WAY(pointer) (*(LOOSE_REALS *)((pointer) + v * N_LANES))
#define EVERY(number) ((REAL)(number) - (REALS){0})

/* A coordinate of the points in the axes of source n. */
INLINE void NAMED(coordinate)(const hydro_sight *sight, const double *cluster, int n, int axis,
                              const REAL *lanes, REALS out[WAYS])
{
    EACH_WAY out[v] = EVERY(sight->local[axis][n]);
    EACH(i) {
        REAL along = cluster[(3 + 3 * axis + i) * HYDRO_CLUSTER + n];
        EACH_WAY out[v] += along * WAY(lanes + i * HYDRO_PATCH);
    }
}

/* Horner's rule in u and s, up to the end of one power of t. It moves `lengths` and `terms` on. */
INLINE void NAMED(horner)(const int **lengths, const REAL **terms, const REALS u[WAYS],
                          const REALS s[WAYS], REALS real[WAYS], REALS imag[WAYS])
{
    const REAL *term = *terms;
    int length;
    EACH_WAY real[v] = imag[v] = EVERY(0);
    do {
        length = *(*lengths)++;
        const REAL *end = term + 2 * (length < 0 ? -length : length);
        REALS a[WAYS], b[WAYS];
        EACH_WAY {
            a[v] = EVERY(term[0]);
            b[v] = EVERY(term[1]);
        }
        for (term += 2; term < end; term += 2) EACH_WAY {
            a[v] = a[v] * u[v] + term[0];
            b[v] = b[v] * u[v] + term[1];
        }
        EACH_WAY {
            real[v] = real[v] * s[v] + a[v];
            imag[v] = imag[v] * s[v] + b[v];
        }
    } while (length > 0);
    *terms = term;
}

/* 1/R and the phase from source n. A range is taken from that of the patch's centre, whose phase
 * has all its digits. */
INLINE void NAMED(reach)(const hydro_cells *cells, const hydro_sight *sight, int n,
                         const REAL *lanes, REAL *inverses, REAL *phases)
{
    const REAL range = sight->ranges[n], start = sight->phases[n], k = cells->wavenumber;
    REAL twice[3];
    EACH(i) twice[i] = 2 * sight->offsets[i][n];
    EACH_WAY {
        REALS more = WAY(lanes + 3 * HYDRO_PATCH);
        EACH(i) more += twice[i] * WAY(lanes + i * HYDRO_PATCH);
        REALS own = ROOT(more + range * range), both = own + range;
        REALS share = (REAL)1 / (own * both);
        WAY(inverses) = share * both;
        WAY(phases) = (more * k) * (share * own) + start;
    }
}

TARGET static void NAMED(fitted_rows)(const hydro_cells *cells, const hydro_sight *sight,
                                      const double *cluster, const hydro_fit *fits,
                                      const int *lengths, const void *terms, const void *all_lanes,
                                      void *restrict all_rows)
{
    /* A source's two rows first hold its `reach`. That is taken one source ahead, so that the
     * divider works while the multipliers sum a polynomial. */
    for (int n = 0, is_ready = 0; n < HYDRO_CLUSTER; n++) {
        if (sight->cells[n] < 0) {
            is_ready = 0;
            continue;
        }
        if (!is_ready) for (int l = 0; l < HYDRO_PATCH; l += WAYS * N_LANES) {
            REAL *rows = (REAL *)all_rows + 2 * n * HYDRO_PATCH + l;
            NAMED(reach)(cells, sight, n, (const REAL *)all_lanes + l, rows, rows + HYDRO_PATCH);
        }
        is_ready = n + 1 < HYDRO_CLUSTER;
        const hydro_fit *fit = fits + (ptrdiff_t)sight->cells[n];
        REAL scales[3], shifts[3];
        EACH(i) {
            scales[i] = fit->scales[i];
            shifts[i] = fit->shifts[i];
        }
        for (int l = 0; l < HYDRO_PATCH; l += WAYS * N_LANES) {
            const REAL *lanes = (const REAL *)all_lanes + l;
            const REAL *term = (const REAL *)terms + 2 * fit->first_term;
            const int *length = lengths + fit->first_row, *last = length + fit->n_rows;
            REAL *rows = (REAL *)all_rows + 2 * n * HYDRO_PATCH + l;
            REALS u[WAYS], s[WAYS], real[WAYS], imag[WAYS];
            REAL scale = cells->is_round ? -scales[1] : scales[1];
            REAL shift = cells->is_round ? fit->shifts[1] + fit->scales[1] : fit->shifts[1];
            REAL *next = rows + 2 * HYDRO_PATCH;
            if (is_ready) NAMED(reach)(cells, sight, n + 1, lanes, next, next + HYDRO_PATCH);
            NAMED(coordinate)(sight, cluster, n, cells->is_round ? 2 : 0, lanes, s);
            EACH_WAY {
                REALS inverse = WAY(rows), ratio = s[v] * inverse;
                s[v] = ratio * ratio * scale + shift;
                u[v] = inverse * scales[0] + shifts[0];
            }
            NAMED(horner)(&length, &term, u, s, real, imag);
            if (fit->has_t) {
                REALS t[WAYS], z[WAYS], a[WAYS], b[WAYS];
                NAMED(coordinate)(sight, cluster, n, 1, lanes, t);
                NAMED(coordinate)(sight, cluster, n, 2, lanes, z);
                EACH_WAY {
                    REALS square = t[v] * t[v];
                    t[v] = square / (square + z[v] * z[v] + (REAL)1e-36) * scales[2] + shifts[2];
                    /* Beside the x axis, a y that counts as zero may still have any t. */
                    __auto_type is_over = t[v] > (REAL)1.001;
                    t[v] = (REALS)(((__typeof__(is_over))t[v] & ~is_over)
                                   | ((__typeof__(is_over))EVERY(1) & is_over));
                }
                while (length < last) {
                    NAMED(horner)(&length, &term, u, s, a, b);
                    EACH_WAY {
                        real[v] = real[v] * t[v] + a[v];
                        imag[v] = imag[v] * t[v] + b[v];
                    }
                }
            }
            REALS phase[WAYS], cosines[WAYS], sines[WAYS];
            EACH_WAY phase[v] = WAY(rows + HYDRO_PATCH);
            NAMED(lagging)(phase, cosines, sines);
            EACH_WAY {
                REALS cosine = cosines[v] * WAY(rows), sine = sines[v] * WAY(rows);
                WAY(rows) = real[v] * cosine - imag[v] * sine;
                WAY(rows + HYDRO_PATCH) = real[v] * sine + imag[v] * cosine;
            }
        }
    }
}

TARGET static void NAMED(weigh_rows)(const void *table, ptrdiff_t apart, const int *starts,
                                     const double *weights, ptrdiff_t count, ptrdiff_t n_lanes,
                                     double *restrict sums)
{
    for (ptrdiff_t l = 0; l < n_lanes; l += WAYS * N_LANES) {
        REALS real[WAYS] = {0}, imag[WAYS] = {0};
        for (ptrdiff_t n = 0; n < count; n++) {
            const REAL *row = (const REAL *)table + starts[n] + l;
            REAL a = weights[2 * n], b = weights[2 * n + 1];
            EACH_WAY {
                /* gcc would load them once for each product, and loads then set the pace. */
                REALS x = *(const volatile LOOSE_REALS *)(row + v * N_LANES);
                REALS y = *(const volatile LOOSE_REALS *)(row + apart + v * N_LANES);
                real[v] += x * a;
                imag[v] += x * b;
                real[v] -= y * b;
                imag[v] += y * a;
            }
        }
        REAL parts[2][WAYS * N_LANES];
        EACH_WAY {
            WAY(parts[0]) = real[v];
            WAY(parts[1]) = imag[v];
        }
        for (int part = 0; part < 2; part++)
            for (int i = 0; i < WAYS * N_LANES; i++) sums[part * n_lanes + l + i] += parts[part][i];
    }
}

static const hydro_fit_sums NAMED(fit_sums) = {NAMED(fitted_rows), NAMED(weigh_rows)};

#undef N_LANES
#undef WAY
#undef EVERY
#undef REAL
#undef REALS
#undef LOOSE_REALS
#undef ROOT
#undef NAMED
