/* The fields of a tile, and their weighted sums. */

/* The shortest series that reaches far enough, if it saves time. */
INLINE const hydro_rim_series *NAMED(series_for)(const hydro_rim_plan *plan, int shape,
                                                 const NAMED(places) *at, double n_nodes)
{
    if (!plan->n_series) return NULL;
    const double lag = NAMED(longest_lag)(shape, at);
    const hydro_rim_series *series = plan->series, *end = series + plan->n_series;
    while (series < end && !(lag <= series->reach)) series++;
    if (series == end) return NULL;
    const double cost = n_nodes * series->most_terms + series->starts[plan->n_waves];
    return cost < n_nodes * plan->node_cost ? series : NULL;
}

TARGET static void NAMED(evaluate)(const hydro_rim_plan *plan, const hydro_rim_pairs *pairs,
                                   void *values, void *scratch)
{
    const int shape = pairs->shape;
    NAMED(places) at;
    NAMED(survey) survey;
    NAMED(place)(plan, pairs, &at);
    if (shape == HYDRO_RIM_POINT) {
        NAMED(finish)(plan, NULL, at.exact, at.distance, at.gain, NULL, values);
        return;
    }
    if (!at.any_audible) {
        memset(values, 0, 2 * plan->n_waves * sizeof(reals[PER_ROW]));
        return;
    }
    NAMED(survey_tile)(plan, shape, &at, &survey);
    const hydro_rim_series *series =
        NAMED(series_for)(plan, shape, &at, survey.n_nodes + 32 * survey.any_close);
    const int n_rows = NAMED(rows_of_sums)(plan, series);
    reals *spare = scratch, *sums = series ? spare + n_rows * PER_ROW : values;
    if (n_rows == 2) EACH_VECTOR sums[i] = sums[PER_ROW + i] = (reals){0};
    else memset(sums, 0, n_rows * sizeof(reals[PER_ROW]));
    if (survey.orders[0]) {
        if (shape == HYDRO_RIM_DISC)
            NAMED(add_discs)(plan, series, &at, survey.orders[0], sums);
        else if (shape == HYDRO_RIM_ELLIPSE)
            NAMED(add_ellipses)(plan, series, &at, survey.orders[0], sums);
        else for (int axis = 0; axis < 2; axis++)
            NAMED(add_edges)(plan, series, &at, &survey, axis, sums);
    }
    if (survey.any_close) NAMED(redo_close)(plan, series, shape, &at, survey.close, sums, spare);
    NAMED(finish)(plan, series, at.exact, at.distance, at.gain, sums, values);
}

TARGET static double NAMED(count_nodes)(const hydro_rim_plan *plan, const hydro_rim_pairs *pairs,
                                        double *lag)
{
    NAMED(places) at;
    NAMED(survey) survey;
    *lag = 0;
    if (pairs->shape == HYDRO_RIM_POINT) return 0;
    NAMED(place)(plan, pairs, &at);
    if (!at.any_audible) return 0;
    NAMED(survey_tile)(plan, pairs->shape, &at, &survey);
    *lag = NAMED(longest_lag)(pairs->shape, &at);
    if (!survey.any_close) return survey.n_nodes;
    return (40 + 0.3 * plan->top * (at.half[0][0][0] + at.half[1][0][0])) * plan->digits;
}

TARGET static void NAMED(add_tiles)(const void *stack, int n_tiles, int n_waves, ptrdiff_t n_beams,
                                    const double *rows, ptrdiff_t stride, double *restrict sums)
{
    for (int f = 0; f < n_waves; f++) for (ptrdiff_t beam = 0; beam < n_beams; beam++) {
        for (int l = 0; l < HYDRO_RIM_PAIRS; l += STEP) {
            const reals *tile = (const reals *)stack + 2 * PER_ROW * f + l / LANES;
            vec real[WAYS], imag[WAYS];
            EACH_WAY {
                real[v] = load(sums + l + v * WIDTH);
                imag[v] = load(sums + HYDRO_RIM_PAIRS + l + v * WIDTH);
            }
            for (int t = 0; t < n_tiles; t++, tile += 2 * PER_ROW * n_waves) EACH_WAY {
                vec a = NAMED(get)(tile, v * WIDTH), b = NAMED(get)(tile + PER_ROW, v * WIDTH);
                real[v] = real[v] + a * rows[2 * t] - b * rows[2 * t + 1];
                imag[v] = imag[v] + a * rows[2 * t + 1] + b * rows[2 * t];
            }
            EACH_WAY {
                store(sums + l + v * WIDTH, real[v]);
                store(sums + HYDRO_RIM_PAIRS + l + v * WIDTH, imag[v]);
            }
        }
        rows += 2 * stride;
        sums += 2 * HYDRO_RIM_PAIRS;
    }
}

TARGET static void NAMED(add_lanes)(const void *stack, int n_tiles, int n_waves, ptrdiff_t n_beams,
                                    const double *weights, double *restrict rows, ptrdiff_t stride)
{
    for (int f = 0; f < n_waves; f++) for (ptrdiff_t beam = 0; beam < n_beams; beam++) {
        const reals *tile = (const reals *)stack + 2 * PER_ROW * f;
        for (int t = 0; t < n_tiles; t++, tile += 2 * PER_ROW * n_waves) {
            vec products[4] = {0};
            UNROLLED for (int l = 0; l < HYDRO_RIM_PAIRS; l += WIDTH) {
                vec a = NAMED(get)(tile, l), b = NAMED(get)(tile + PER_ROW, l);
                /* A stack that was kept for the way back has left the near caches. */
                if (l % (64 / sizeof(REAL)) == 0) UNROLLED for (int row = 2; row < 4; row++)
                    __builtin_prefetch((const REAL *)(tile + row * PER_ROW) + l, 0, 2);
                vec c = load(weights + l), d = load(weights + HYDRO_RIM_PAIRS + l);
                products[0] += a * c;
                products[1] += b * d;
                products[2] += a * d;
                products[3] += b * c;
            }
            rows[2 * t] += sum_lanes(products[0] - products[1]);
            rows[2 * t + 1] += sum_lanes(products[2] + products[3]);
        }
        rows += 2 * stride;
        weights += 2 * HYDRO_RIM_PAIRS;
    }
}
