/* Numbers of about 32 digits, each the unrounded sum of two doubles. Errors are small against
 * the operands, not the result, which is all that a sum of bounded terms needs. */

typedef struct { vec high, low; } wide;

INLINE wide exact_sum(vec a, vec b)
{
    vec sum = a + b, part = sum - a;
    return (wide){sum, (a - (sum - part)) + (b - part)};
}

/* The rounded product comes from an explicit FMA so that the compiler cannot fuse it into a
 * later addition, which would spoil the error term. */
INLINE wide exact_product(vec a, vec b)
{
    vec product = FMA(a, b, splat(0.0));
    return (wide){product, FMA(a, b, -product)};
}

INLINE wide wide_add(wide a, wide b)
{
    wide sum = exact_sum(a.high, b.high);
    return exact_sum(sum.high, sum.low + (a.low + b.low));
}

INLINE wide wide_multiply(wide a, wide b)
{
    wide product = exact_product(a.high, b.high);
    return (wide){product.high, product.low + (a.high * b.low + a.low * b.high)};
}

INLINE wide widen(vec a) { return (wide){a, splat(0.0)}; }
INLINE wide wide_flip(wide a, bits sign) { return (wide){flip(a.high, sign), flip(a.low, sign)}; }

/* (-1)^n pi^(2n + 1) / (2n + 1)!; the first term left out is 7e-34 at r = 1/2. */
static const double WIDE_SINE[17][2] = {
    {3.141592653589793, 1.2246467991473532e-16},
    {-5.16771278004997, 2.2665622825789447e-16},
    {2.5501640398773455, -7.931006345326556e-17},
    {-0.5992645293207921, 2.845026112698218e-17},
    {0.08214588661112823, -3.847292805297656e-18},
    {-0.0073704309457143504, -3.328281165603432e-19},
    {0.00046630280576761255, 1.0704561733683463e-20},
    {-2.1915353447830217e-05, 1.4648526682685598e-21},
    {7.952054001475513e-07, 1.736540361519021e-23},
    {-2.2948428997269873e-08, -7.376346207041088e-26},
    {5.392664662608129e-10, -4.6231664587063263e-26},
    {-1.0518471716932065e-11, 6.607471301444785e-28},
    {1.7302192458361107e-13, 4.02155341316903e-30},
    {-2.432561179993389e-15, 1.1975701997015738e-31},
    {2.9567015428549106e-17, -2.093244907518996e-34},
    {-3.137792963448228e-19, -2.0015540531266712e-36},
    {2.9326491706208194e-21, 1.7403347313935173e-37}};

INLINE void wide_sincos_pi(wide x, wide *sine, wide *cosine)
{
    bits sign;
    wide r = exact_sum(reduce(x.high, &sign), x.low);
    /* cos(pi r) = sin(pi (1/2 - |r|)), so one series serves both. */
    wide arguments[2] = {r, wide_add(widen(splat(0.5)), wide_flip(r, sign_of(-r.high)))};
    wide squares[2], sums[2];
    UNROLLED for (int i = 0; i < 2; i++) {
        squares[i] = wide_multiply(arguments[i], arguments[i]);
        sums[i] = widen(splat(0.0));
    }
    for (int n = 16; n >= 0; n--) {
        wide term = {splat(WIDE_SINE[n][0]), splat(WIDE_SINE[n][1])};
        UNROLLED for (int i = 0; i < 2; i++)
            sums[i] = wide_add(wide_multiply(sums[i], squares[i]), term);
    }
    *sine = wide_flip(wide_multiply(sums[0], arguments[0]), sign);
    *cosine = wide_flip(wide_multiply(sums[1], arguments[1]), sign);
}
