/* Vectors of WIDTH doubles, and their sine and cosine. The including file defines TARGET,
 * WIDTH, WAYS, SQRT, SQRT_SINGLES, FMA and BITS_AT_MOST for its instruction set, and
 * LOOK_UP_16 if it can pick from 16 doubles by the low bits of each lane. */
#include <stdint.h>

typedef double vec __attribute__((vector_size(8 * WIDTH)));
typedef double unaligned_vec __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef uint64_t bits __attribute__((vector_size(8 * WIDTH)));

#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLLED _Pragma("GCC unroll 16")

/* A polynomial is one long chain of dependent operations; WAYS of them side by side keep the
 * multipliers busy. */
#define EACH_WAY UNROLLED for (int v = 0; v < WAYS; v++)
#define STEP (WAYS * WIDTH)

INLINE vec load(const double *source) { return *(const unaligned_vec *)source; }
INLINE void store(double *target, vec x) { *(unaligned_vec *)target = x; }
INLINE vec splat(double x) { return x - (vec){0}; }
INLINE vec flip(vec x, bits sign) { return (vec)((bits)x ^ sign); }
INLINE bits sign_of(vec x) { return (bits)x & (UINT64_C(1) << 63); }

INLINE double sum_lanes(vec x)
{
    double sums[WIDTH];
    UNROLLED for (int l = 0; l < WIDTH; l++) sums[l] = x[l];
    UNROLLED for (int half = WIDTH / 2; half; half /= 2) {
        UNROLLED for (int l = 0; l < half; l++) sums[l] += sums[l + half];
    }
    return sums[0];
}

/* Returns x - n for the nearest integer n, exactly, and the sign bit of (-1)^n. Adding
 * 1.5 * 2^52 pushes the fraction out of the mantissa; -ffast-math would fold this away. */
INLINE vec reduce(vec x, bits *sign)
{
    const double shifter = 0x1.8p52;
    vec shifted = x + shifter;
    *sign = (bits)shifted << 63;
    return x - (shifted - shifter);
}

/* sin(pi r) / r and cos(pi r) as polynomials in r^2, interpolated at the Chebyshev nodes of
 * [0, 1/4]. Their errors on |r| <= 1/2 are 3e-16 and 1e-16. */
static const double SINE[8] = {
    3.1415926535897927,  -5.1677127800497855,    2.5501640398618677,    -0.599264528825224,
    0.08214587881631043, -0.0073703643265304155, 0.0004659870158043378, -2.113362735205297e-05};
static const double COSINE[9] = {
    1.0,                 -4.934802200544676,    4.058712126416497,     -1.335262768843447,
    0.23533063012953284, -0.025806888737002202, 0.0019295562724817132, -0.00010456655338748738,
    4.149564353942586e-06};

/* The compiler drops the cosine where a caller leaves it unused. */
INLINE void sincos_pi(const vec x[WAYS], vec sine[WAYS], vec cosine[WAYS])
{
    vec r[WAYS], square[WAYS];
    bits sign[WAYS];
    EACH_WAY {
        r[v] = reduce(x[v], &sign[v]);
        square[v] = r[v] * r[v];
        sine[v] = splat(SINE[7]);
        cosine[v] = square[v] * COSINE[8] + COSINE[7];
    }
    UNROLLED for (int n = 6; n >= 0; n--) EACH_WAY {
        sine[v] = sine[v] * square[v] + SINE[n];
        cosine[v] = cosine[v] * square[v] + COSINE[n];
    }
    EACH_WAY {
        sine[v] = flip(sine[v] * r[v], sign[v]);
        cosine[v] = flip(cosine[v], sign[v]);
    }
}

#ifdef LOOK_UP_16
/* sin(pi n / 8); four entries on it is the cosine. */
static const double EIGHTHS[20] = {
    0.0, 0.3826834323650898, 0.7071067811865476, 0.9238795325112867,
    1.0, 0.9238795325112867, 0.7071067811865476, 0.3826834323650898,
    0.0, -0.3826834323650898, -0.7071067811865476, -0.9238795325112867,
    -1.0, -0.9238795325112867, -0.7071067811865476, -0.3826834323650898,
    0.0, 0.3826834323650898, 0.7071067811865476, 0.9238795325112867};
/* As SINE and COSINE, for |r| <= 1/16. */
static const double SHORT_SINE[5] = {
    3.141592653589793, -5.167712780049802, 2.5501640395343346, -0.5992642834363654, 0.08207393864484724};
static const double SHORT_COSINE[5] = {
    1.0, -4.934802200544093, 4.058712125215875, -1.3352619079956023, 0.23507872951311604};

/* Where a table fits in registers, turning by its nearest entry takes 14 multiplies, not 17. */
INLINE void phasor_pi(const vec x[WAYS], vec sine[WAYS], vec cosine[WAYS])
{
    const double shifter = 0x1.8p49; /* leaves the number of eighths in the low bits */
    vec shifted[WAYS], r[WAYS], square[WAYS], s[WAYS], c[WAYS];
    EACH_WAY {
        shifted[v] = x[v] + shifter;
        r[v] = x[v] - (shifted[v] - shifter);
        square[v] = r[v] * r[v];
        s[v] = splat(SHORT_SINE[4]);
        c[v] = splat(SHORT_COSINE[4]);
    }
    UNROLLED for (int n = 3; n >= 0; n--) EACH_WAY {
        s[v] = s[v] * square[v] + SHORT_SINE[n];
        c[v] = c[v] * square[v] + SHORT_COSINE[n];
    }
    EACH_WAY {
        vec up = LOOK_UP_16(EIGHTHS, shifted[v]), along = LOOK_UP_16(EIGHTHS + 4, shifted[v]);
        s[v] *= r[v];
        sine[v] = up * c[v] + along * s[v];
        cosine[v] = along * c[v] - up * s[v];
    }
}
#else
#define phasor_pi sincos_pi
#endif
