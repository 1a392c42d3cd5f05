/* The tiles that sum modal series. */

INLINE void store_sums(const vec real[WAYS], const vec imag[WAYS], double *sums)
{
    EACH_WAY {
        store(sums + v * WIDTH, real[v]);
        store(sums + HYDRO_STRIP + v * WIDTH, imag[v]);
    }
}

/* Recurs on the difference of successive polynomials, which keeps its digits at small angles. */
TARGET static void legendre_strip(const double *versines, const double *terms,
                                  const double *steps, ptrdiff_t n_terms, double *restrict sums)
{
    for (int l = 0; l < HYDRO_STRIP; l += STEP) {
        vec y[WAYS], value[WAYS], change[WAYS] = {0}, real[WAYS] = {0}, imag[WAYS] = {0};
        EACH_WAY {
            y[v] = load(versines + l + v * WIDTH);
            value[v] = splat(1.0);
        }
        for (ptrdiff_t n = 0; n < n_terms; n++) EACH_WAY {
            real[v] += value[v] * terms[2 * n];
            imag[v] += value[v] * terms[2 * n + 1];
            change[v] = steps[2 * n] * change[v] - (steps[2 * n + 1] * y[v]) * value[v];
            value[v] += change[v];
        }
        store_sums(real, imag, sums + l);
    }
}

INLINE void fourier_lanes(const double *phasors, const double *terms, ptrdiff_t n_terms,
                          const int with_sines, double *sums)
{
    vec cosine[WAYS], sine[WAYS] = {0}, real[WAYS] = {0}, imag[WAYS] = {0};
    EACH_WAY cosine[v] = splat(1.0);
    for (ptrdiff_t m = 0; m < n_terms; m++, terms += with_sines ? 4 : 2) EACH_WAY {
        real[v] += cosine[v] * terms[0];
        imag[v] += cosine[v] * terms[1];
        if (with_sines) {
            real[v] += sine[v] * terms[2];
            imag[v] += sine[v] * terms[3];
        }
        vec x = load(phasors + v * WIDTH), y = load(phasors + HYDRO_STRIP + v * WIDTH);
        vec turned = cosine[v] * x - sine[v] * y;
        sine[v] = sine[v] * x + cosine[v] * y;
        cosine[v] = turned;
    }
    store_sums(real, imag, sums);
}

TARGET static void fourier_strip(const double *phasors, const double *terms, ptrdiff_t n_terms,
                                 int with_sines, double *restrict sums)
{
    for (int l = 0; l < HYDRO_STRIP; l += STEP) {
        if (with_sines)
            fourier_lanes(phasors + l, terms, n_terms, 1, sums + l);
        else
            fourier_lanes(phasors + l, terms, n_terms, 0, sums + l);
    }
}
