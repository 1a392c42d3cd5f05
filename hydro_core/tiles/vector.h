/* Vectors of WIDTH doubles, and their sine and cosine. The including file defines TARGET,
 * WIDTH, WAYS, SQRT, FMA and BITS_AT_MOST for its instruction set. */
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
    double sum = x[0];
    UNROLLED for (int l = 1; l < WIDTH; l++) sum += x[l];
    return sum;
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
