/* The tiles that are matrix products in all but name. */

/* Vectors side by side in a product: four sums of each must stay in registers. */
#define ACROSS (WIDTH == 8 ? 4 : 2)
#define EACH_ACROSS UNROLLED for (int v = 0; v < ACROSS; v++)
#define EACH_OF_4 UNROLLED for (int i = 0; i < 4; i++)

TARGET static void add_lines(const double *cosines, const double *sines, int n_pairs,
                             const double *line_cosines, const double *line_sines, int n_lines,
                             const double *weights, double *restrict sums)
{
    for (int l = 0; l < HYDRO_STRIP; l += ACROSS * WIDTH) {
        for (ptrdiff_t line = 0; line < n_lines; line++) {
            const double *w = weights + 4 * line * n_pairs;
            vec parts[4][ACROSS] = {0}; /* the line's even part, then its odd part over j */
            for (ptrdiff_t p = 0; p < n_pairs; p++) EACH_ACROSS {
                vec cosine = load(cosines + p * HYDRO_STRIP + l + v * WIDTH);
                vec sine = load(sines + p * HYDRO_STRIP + l + v * WIDTH);
                EACH_OF_4 parts[i][v] += (i < 2 ? cosine : sine) * w[4 * p + i];
            }
            EACH_ACROSS {
                vec cosine = load(line_cosines + line * HYDRO_STRIP + l + v * WIDTH);
                vec sine = load(line_sines + line * HYDRO_STRIP + l + v * WIDTH);
                UNROLLED for (int i = 0; i < 2; i++) {
                    double *even = sums + i * HYDRO_STRIP + l + v * WIDTH;
                    double *odd = even + 2 * HYDRO_STRIP;
                    store(even, load(even) + parts[i][v] * cosine - parts[i + 2][v] * sine);
                    store(odd, load(odd) + parts[i][v] * sine + parts[i + 2][v] * cosine);
                }
            }
        }
    }
}

TARGET static void exchange_row(const double *row, const double *weights, ptrdiff_t stride,
                                int n_lanes, const double *own_weight, double *restrict own_sum,
                                double *restrict sums)
{
    vec dots[4] = {0}, a = splat(own_weight[0]), b = splat(own_weight[1]);
    for (int l = 0; l < n_lanes; l += WIDTH) {
        vec real = load(row + l), imag = load(row + n_lanes + l);
        EACH_OF_4 dots[i] += (i < 2 ? real : imag) * load(weights + i % 2 * stride + l);
        store(sums + l, load(sums + l) + real * a - imag * b);
        store(sums + stride + l, load(sums + stride + l) + real * b + imag * a);
    }
    own_sum[0] = sum_lanes(dots[0] - dots[3]);
    own_sum[1] = sum_lanes(dots[1] + dots[2]);
}

TARGET static void form_strip(const double *rows, ptrdiff_t stride, int n_columns,
                              const double *own, const double *strips, double *restrict sums)
{
    for (int l = 0; l < HYDRO_STRIP; l += ACROSS * WIDTH) {
        vec products[4][ACROSS] = {0};
        for (ptrdiff_t c = 0; c < n_columns; c++) EACH_ACROSS {
            vec lanes = load(strips + c * HYDRO_STRIP + l + v * WIDTH);
            EACH_OF_4 products[i][v] += lanes * rows[i * stride + c];
        }
        EACH_ACROSS {
            vec sum = splat(0.0);
            EACH_OF_4 sum += products[i][v] * load(own + i * HYDRO_STRIP + l + v * WIDTH);
            store(sums + l + v * WIDTH, load(sums + l + v * WIDTH) + sum);
        }
    }
}
