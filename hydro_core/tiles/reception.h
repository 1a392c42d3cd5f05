/* The tiles of noise, tolerances and adaptation. */

TARGET static void axial_strip(const double *phases, const double *cosines, const double *starts,
                               const double *terms, ptrdiff_t n_terms, double *restrict sums)
{
    for (int l = 0; l < HYDRO_STRIP; l += 2 * WIDTH) {
        vec bessel[2] = {0}, above[2] = {0}, last[2][2] = {0}, before[2][2] = {0}, inverse[2];
        for (int v = 0; v < 2; v++) inverse[v] = 1.0 / load(phases + l + v * WIDTH);
        for (ptrdiff_t n = n_terms - 1; n >= 0; n--) {
            const double *term = terms + 4 * n;
            UNROLLED for (int v = 0; v < 2; v++) {
                bits starting = (bits)(load(starts + l + v * WIDTH) == (double)n);
                vec next = (2.0 * n + 3) * inverse[v] * bessel[v] - above[v];
                above[v] = bessel[v];
                bessel[v] = next + (vec)((bits)splat(1e-100) & starting);
                vec up = load(cosines + l + v * WIDTH) * term[2];
                UNROLLED for (int part = 0; part < 2; part++) {
                    next = up * last[v][part] + (term[part] * bessel[v] - term[3] * before[v][part]);
                    before[v][part] = last[v][part];
                    last[v][part] = next;
                }
            }
        }
        for (int v = 0; v < 2; v++) {
            double *out = sums + l + v * WIDTH;
            store(out, last[v][0]);
            store(out + HYDRO_STRIP, last[v][1]);
            store(out + 2 * HYDRO_STRIP, bessel[v]);
            store(out + 3 * HYDRO_STRIP, above[v]);
        }
    }
}

TARGET static void turn_rows(const double *real, const double *imag, int n_lanes,
                             double *restrict cosines, double *restrict sines)
{
    for (int l = 0; l < n_lanes; l += WIDTH) {
        vec a = load(real + l), b = load(imag + l), c = load(cosines + l), s = load(sines + l);
        store(cosines + l, a * c - b * s);
        store(sines + l, a * s + b * c);
    }
}

TARGET static double kaczmarz_step(const double *snapshot, int n_lanes, double step,
                                   int unit_norm, double *restrict weights, double *restrict error)
{
    const double *x = snapshot, *y = snapshot + n_lanes;
    double *a = weights, *b = weights + n_lanes;
    vec real = splat(0.0), imag = real, squares = real;
    for (int l = 0; l < n_lanes; l += WIDTH) {
        real += load(a + l) * load(x + l) - load(b + l) * load(y + l);
        imag += load(a + l) * load(y + l) + load(b + l) * load(x + l);
        squares += load(x + l) * load(x + l) + load(y + l) * load(y + l);
    }
    double power = sum_lanes(squares), gain = step / power;
    error[0] -= sum_lanes(real);
    error[1] -= sum_lanes(imag);
    if (!(power > 1e-280 && power < 1e280)) return power;
    double c = gain * error[0], s = gain * error[1];
    squares = splat(0.0);
    for (int l = 0; l < n_lanes; l += WIDTH) {
        real = load(a + l) + c * load(x + l) + s * load(y + l);
        imag = load(b + l) + s * load(x + l) - c * load(y + l);
        squares += real * real + imag * imag;
        store(a + l, real);
        store(b + l, imag);
    }
    if (unit_norm) {
        double scale = 1 / __builtin_sqrt(sum_lanes(squares));
        for (int l = 0; l < 2 * n_lanes; l += WIDTH) store(weights + l, load(weights + l) * scale);
    }
    return power;
}
