/* What a group of nodes adds to its pairs' sums, and how the sums become fields. The sums are a row
 * for each moment of a series, or else two rows for each wavenumber. */

/* The sine and cosine of half of an angle in turns, but for a sign that they share. */
INLINE void NAMED(halve)(const reals turns[WAYS], reals sine[WAYS], reals cosine[WAYS])
{
    const REAL shifter = BY_PRECISION(0x1.8p52, 0x1.8p23f);
    const REAL *sines = BY_PRECISION(SINE, RIM_SINE), *cosines = BY_PRECISION(COSINE, RIM_COSINE);
    const int n_sines = BY_PRECISION(8, 5), n_cosines = BY_PRECISION(9, 5);
    reals r[WAYS], square[WAYS];
    EACH_WAY {
        r[v] = turns[v] - ((turns[v] + shifter) - shifter);
        square[v] = r[v] * r[v];
        sine[v] = sines[n_sines - 1] - (reals){0};
        cosine[v] = cosines[n_cosines - 1] - (reals){0};
    }
    UNROLLED for (int n = n_cosines - 2; n >= 0; n--) EACH_WAY {
        if (n < n_sines - 1) sine[v] = sine[v] * square[v] + sines[n];
        cosine[v] = cosine[v] * square[v] + cosines[n];
    }
    EACH_WAY sine[v] *= r[v];
}

/* exp(rate x) is power (1 + rest). The power of two ends at zero, without subnormals. */
INLINE void NAMED(decay)(double rate, const reals x[WAYS], reals power[WAYS], reals rest[WAYS])
{
    const double ln2 = 0.6931471805599453;
    const REAL bias = BY_PRECISION(1023, 127), shifter = BY_PRECISION(0x1.8p52, 0x1.8p23f) + bias;
    const int n_terms = BY_PRECISION(13, 7);
    typedef BY_PRECISION(uint64_t, uint32_t) words __attribute__((vector_size(8 * WIDTH)));
    reals r[WAYS];
    EACH_WAY {
        reals octaves = x[v] * (REAL)(rate / ln2);
        octaves = NAMED(pick)((flags)(octaves > -bias), octaves, -bias - (reals){0});
        reals shifted = octaves + shifter;
        power[v] = (reals)((words)shifted << BY_PRECISION(52, 23));
        r[v] = (octaves - (shifted - shifter)) * (REAL)ln2;
        rest[v] = (REAL)RIM_GROWTH[n_terms - 1] - (reals){0};
    }
    UNROLLED for (int n = n_terms - 2; n >= 0; n--) EACH_WAY {
        rest[v] = rest[v] * r[v] + (REAL)RIM_GROWTH[n];
    }
    EACH_WAY rest[v] *= r[v];
}

/* (1 - exp(-jk lag)) / 2, which keeps its digits however short the lag. */
INLINE void NAMED(shortfall)(const double k[2], int damped, const reals lag[WAYS],
                             reals real[WAYS], reals imag[WAYS])
{
    reals turns[WAYS], sine[WAYS], cosine[WAYS];
    EACH_WAY turns[v] = lag[v] * (REAL)(k[0] * (0.5 / RIM_PI));
    NAMED(halve)(turns, sine, cosine);
    EACH_WAY {
        real[v] = sine[v] * sine[v];
        imag[v] = sine[v] * cosine[v];
    }
    if (!damped) return;
    reals power[WAYS], rest[WAYS];
    NAMED(decay)(k[1], lag, power, rest);
    EACH_WAY {
        reals change = power[v] * rest[v] + (power[v] - 1);
        real[v] += change * (real[v] - (REAL)0.5);
        imag[v] += change * imag[v];
    }
}

TARGET static void NAMED(add_moments)(const hydro_rim_series *series, const reals angle[WAYS],
                                      const reals lag[WAYS], reals *restrict sums)
{
    const REAL scale = 4 / series->reach;
    reals twice[WAYS], now[WAYS], before[WAYS];
    EACH_WAY {
        twice[v] = lag[v] * scale - 2;
        now[v] = angle[v] * lag[v];
        before[v] = now[v] * twice[v] * (REAL)0.5;
    }
    for (int n = series->most_terms; n > 0; n--, sums += PER_ROW) EACH_WAY {
        reals next = twice[v] * now[v] - before[v];
        sums[v] += now[v];
        before[v] = now[v];
        now[v] = next;
    }
}

/* Each step adds a small change, so that rounding neither drifts nor swamps a short lag. */
TARGET static void NAMED(add_band)(const hydro_rim_plan *plan, const reals angle[WAYS],
                                   const reals lag[WAYS], reals *restrict sums)
{
    reals step_real[WAYS] = {0}, step_imag[WAYS] = {0}, real[WAYS], imag[WAYS];
    if (plan->run > 1) NAMED(shortfall)(plan->step, plan->damped, lag, step_real, step_imag);
    EACH_WAY {
        step_real[v] *= 2;
        step_imag[v] *= 2;
    }
    for (int first = 0; first < plan->n_waves; first += plan->run) {
        NAMED(shortfall)(plan->wavenumbers + 2 * first, plan->damped, lag, real, imag);
        EACH_WAY {
            sums[v] += real[v] *= angle[v];
            sums[PER_ROW + v] += imag[v] *= angle[v];
        }
        sums += 2 * PER_ROW;
        int left = plan->n_waves - first < plan->run ? plan->n_waves - first : plan->run;
        for (; left > 1; left--, sums += 2 * PER_ROW) EACH_WAY {
            reals gap = angle[v] * (REAL)0.5 - real[v];
            sums[v] += real[v] = real[v] + step_imag[v] * imag[v] + step_real[v] * gap;
            imag[v] = imag[v] - step_real[v] * imag[v] + step_imag[v] * gap;
            sums[PER_ROW + v] += imag[v];
        }
    }
}

/* One node of each pair in a group. */
typedef struct {
    reals spoke[WAYS];  /* its squared distance from the foot */
    reals excess[WAYS]; /* that, less the anchor's */
    reals swept[WAYS];  /* the spoke's cross product with the node's length of rim */
} NAMED(nodes);

/* A group on its way round the rims. Each node waits for the next one's root and division, so that
 * the divider and the multipliers work at the same time. */
typedef struct {
    const hydro_rim_plan *plan;
    const hydro_rim_series *series;
    const reals *squared_height, *distance;
    reals *sums;
    int is_waiting;
    reals angle[WAYS], lag[WAYS];
} NAMED(walk);

INLINE void NAMED(add_waiting)(const NAMED(walk) *walk)
{
    const hydro_rim_plan *plan = walk->plan;
    reals real[WAYS], imag[WAYS], angle[WAYS], lag[WAYS];
    if (plan->n_waves == 1) {
        NAMED(shortfall)(plan->wavenumbers, plan->damped, walk->lag, real, imag);
        EACH_WAY {
            walk->sums[v] += walk->angle[v] * real[v];
            walk->sums[PER_ROW + v] += walk->angle[v] * imag[v];
        }
        return;
    }
    /* Copies, so that the walk itself can stay in registers. */
    EACH_WAY angle[v] = walk->angle[v], lag[v] = walk->lag[v];
    if (walk->series) NAMED(add_moments)(walk->series, angle, lag, walk->sums);
    else NAMED(add_band)(plan, angle, lag, walk->sums);
}

INLINE void NAMED(add_nodes)(NAMED(walk) *walk, const NAMED(nodes) *nodes)
{
    reals both[WAYS], inverse[WAYS];
    EACH_WAY both[v] = ROOT(nodes->spoke[v] + walk->squared_height[v]) + walk->distance[v];
    EACH_WAY inverse[v] = 1 / (both[v] * nodes->spoke[v]);
    if (walk->is_waiting) NAMED(add_waiting)(walk);
    walk->is_waiting = 1;
    EACH_WAY {
        walk->lag[v] = nodes->excess[v] * (nodes->spoke[v] * inverse[v]);
        walk->angle[v] = nodes->swept[v] * (both[v] * inverse[v]);
    }
}

INLINE int NAMED(rows_of_sums)(const hydro_rim_plan *plan, const hydro_rim_series *series)
{
    return series ? series->most_terms : 2 * plan->n_waves;
}

/* exp(-jk distance). Whole turns come off in double precision. */
INLINE void NAMED(carrier)(const double k[2], int damped, const double *exact,
                           const reals *distance, reals real[WAYS], reals imag[WAYS])
{
    reals turns[WAYS], sine[WAYS], cosine[WAYS];
    UNROLLED for (int l = 0; l < WAYS * LANES; l += WIDTH) {
        bits unused;
        vec whole = load(exact + l) * (k[0] * (-0.5 / RIM_PI));
        NAMED(put)(turns, l, BY_PRECISION(whole, reduce(whole, &unused)));
        (void)unused;
    }
    NAMED(halve)(turns, sine, cosine);
    EACH_WAY {
        reals twice = sine[v] + sine[v];
        real[v] = 1 - twice * sine[v];
        imag[v] = twice * cosine[v];
    }
    if (!damped) return;
    reals power[WAYS], rest[WAYS];
    NAMED(decay)(k[1], distance, power, rest);
    EACH_WAY {
        reals size = power[v] * rest[v] + power[v];
        real[v] *= size;
        imag[v] *= size;
    }
}

/* The integral at wavenumber f, or j where there are no sums. */
INLINE void NAMED(envelope)(const hydro_rim_plan *plan, const hydro_rim_series *series, int f,
                            const reals *sums, reals real[WAYS], reals imag[WAYS])
{
    EACH_WAY real[v] = imag[v] = (reals){0};
    if (!sums) {
        EACH_WAY imag[v] += 1;
    } else if (series) {
        const REAL *term = (const REAL *)series->terms + 2 * series->starts[f];
        const REAL *end = (const REAL *)series->terms + 2 * series->starts[f + 1];
        for (; term < end; term += 2, sums += PER_ROW) EACH_WAY {
            /* gcc would load it once for each product, and loads then set the pace. */
            const reals moment = *(const volatile reals *)(sums + v);
            real[v] += moment * term[0];
            imag[v] += moment * term[1];
        }
    } else {
        const REAL along = plan->factors[2 * f], across = plan->factors[2 * f + 1];
        sums += 2 * PER_ROW * f;
        EACH_WAY {
            real[v] = sums[v] * along - sums[PER_ROW + v] * across;
            imag[v] = sums[v] * across + sums[PER_ROW + v] * along;
        }
    }
}

/* Writes gain times carrier times envelope. Sums other than moments may be the values' rows. */
TARGET static void NAMED(finish)(const hydro_rim_plan *plan, const hydro_rim_series *shared,
                                 const double *exact, const reals *distance, const reals *gain,
                                 const reals *sums, reals *values)
{
    /* A copy, which need not be read again after every store. */
    const hydro_rim_series copy = shared ? *shared : (hydro_rim_series){0};
    const hydro_rim_series *series = shared ? &copy : NULL;
    EACH_GROUP {
        reals step_real[WAYS] = {0}, step_imag[WAYS] = {0}, real[WAYS], imag[WAYS];
        const double *own = exact + g * LANES;
        if (plan->run > 1)
            NAMED(carrier)(plan->step, plan->damped, own, distance + g, step_real, step_imag);
        for (int first = 0; first < plan->n_waves; first += plan->run) {
            int end = first + plan->run < plan->n_waves ? first + plan->run : plan->n_waves;
            const double *k = plan->wavenumbers + 2 * first;
            NAMED(carrier)(k, plan->damped, own, distance + g, real, imag);
            EACH_WAY {
                real[v] *= gain[g + v];
                imag[v] *= gain[g + v];
            }
            for (int f = first;;) {
                reals a[WAYS], b[WAYS], *out = values + 2 * PER_ROW * f + g;
                NAMED(envelope)(plan, series, f, sums ? sums + g : NULL, a, b);
                EACH_WAY {
                    out[v] = a[v] * real[v] - b[v] * imag[v];
                    out[PER_ROW + v] = a[v] * imag[v] + b[v] * real[v];
                }
                if (++f == end) break;
                EACH_WAY {
                    reals turned = real[v] * step_real[v] - imag[v] * step_imag[v];
                    imag[v] = real[v] * step_imag[v] + imag[v] * step_real[v];
                    real[v] = turned;
                }
            }
        }
    }
}
