/* The baseline tile against libm in long double, for machines that have no Python to test with.
 * Prints each function's largest error, and fails if one is over its limit. */
#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "tiles.h"

typedef long double real;
typedef long double complex number;

enum { N = HYDRO_STRIP, TERMS = 12, ROUNDS = 40 };
#define EACH(i, count) for (int i = 0; i < (count); i++)
#define PI 3.14159265358979323846264338327950288L

static const hydro_tiles *tiles;
static double a[TERMS * N], b[TERMS * N], c[TERMS * N], d[TERMS * N], e[TERMS * N], out[4 * N];
static real worst;

static double uniform(void) { return 2 * drand48() - 1; }
static number join(real x, real y) { return x + I * y; }
static number pair(const double *values, int i) { return join(values[2 * i], values[2 * i + 1]); }
static number split(const double *values, int l) { return join(values[l], values[N + l]); }
static number turn(real half_turns) { return cexpl(I * PI * remainderl(half_turns, 2)); }
static number wave(real distance) { return I * turn(-distance) / distance; }

static void expect(number value, number exact)
{
    real error = cabsl(value - exact);
    worst = isnan(error) ? INFINITY : fmaxl(worst, error);
}

static real distance(const double *point, const double *lanes, int l)
{
    real square = 0;
    EACH(axis, 3) square += powl((real)lanes[axis * N + l] - point[axis], 2);
    return sqrtl(square);
}

static void phasors(void)
{
    EACH(l, N) a[l] *= pow(10, l % 16 - 3);
    tiles->phasors(a, N, N, (double[]){1, 0, 0}, 1, out, out + N);
    EACH(l, N) expect(split(out, l), turn(a[l]));
}

/* The four sums hold the field of each lane and of its opposite. */
static void expect_fields(int l, number field, number opposite)
{
    expect(split(out, l) + I * split(out + 2 * N, l), field);
    expect(split(out, l) - I * split(out + 2 * N, l), opposite);
}

static void add_rows(void)
{
    tiles->add_rows(a, b, TERMS, c, out);
    EACH(l, N) {
        number field = 0, opposite = 0;
        EACH(r, TERMS) {
            field += pair(c, r) * join(a[r * N + l], b[r * N + l]);
            opposite += pair(c, r) * join(a[r * N + l], -b[r * N + l]);
        }
        expect_fields(l, field, opposite);
    }
}

static void add_lines(void)
{
    tiles->add_lines(a, b, 4, c, d, 3, e, out);
    EACH(l, N) {
        number field = 0, opposite = 0;
        EACH(line, 3) EACH(p, 4) {
            number middle = join(c[line * N + l], d[line * N + l]);
            number even = pair(e, 2 * (4 * line + p)) * a[p * N + l];
            number odd = pair(e, 2 * (4 * line + p) + 1) * b[p * N + l] * I;
            field += middle * (even + odd);
            opposite += conjl(middle) * (even - odd);
        }
        expect_fields(l, field, opposite);
    }
}

/* A fourth difference, which cancels to 1e-20 and so leaves nothing of a sum in doubles. */
static void sum_extended(void)
{
    const double weights[] = {1, 0, -4, 0, 6, 0, -4, 0, 1, 0}, step = 0x1p-18;
    double rows[5][3] = {0};
    EACH(r, 5) rows[r][0] = 3 + (r - 2) * step;
    tiles->sum_extended(a, N, rows[0], 5, b, weights, out);
    EACH(l, N) {
        real phase = 3 * (real)a[l];
        EACH(axis, 3) phase -= (real)a[axis * N + l] * b[axis];
        expect(split(out, l), turn(phase) * powl(2 * sinl(PI * a[l] * step / 2), 4));
    }
}

static void dot_2x2(void)
{
    tiles->dot_2x2(a, b, c, d, N, out);
    EACH(i, 4) {
        real sum = 0;
        EACH(l, N) sum += (real)(i < 2 ? a : b)[l] * (i % 2 ? d : c)[l];
        expect(out[i], sum);
    }
}

static void exchange_row(void)
{
    number sum = 0;
    tiles->exchange_row(a, b, N, N, c, d, out);
    EACH(l, N) {
        sum += split(a, l) * split(b, l);
        expect(split(out, l), split(a, l) * pair(c, 0));
    }
    expect(pair(d, 0), sum);
}

static void form_strip(void)
{
    tiles->form_strip(a, N, TERMS, b, c, out);
    EACH(l, N) {
        real sum = 0;
        EACH(r, 4) EACH(n, TERMS) sum += (real)b[r * N + l] * a[r * N + n] * c[n * N + l];
        expect(out[l], sum);
    }
}

static void sinc_row(void)
{
    EACH(axis, 3) a[axis * N] = b[axis];
    tiles->sinc_row(b, a, N, N, out);
    EACH(l, N) expect(out[l], l ? creall(wave(distance(b, a, l))) : PI);
}

static void wave_row(void)
{
    int near[N], listed = 0, n_near = tiles->wave_row(b, a, N, N, c, 3, 1, out, out + N, near, d);
    EACH(l, N) {
        real r = distance(b, a, l);
        if (r > 1) {
            expect(split(out, l), wave(r) * (pair(c, 0) + pair(c, 1) / r + pair(c, 2) / r / r));
        } else {
            expect(near[listed], l);
            expect(d[listed++], r);
        }
    }
    expect(n_near, listed);
}

static void wave_near(void)
{
    EACH(l, N) a[l] += 2;
    tiles->wave_near(a, N, 0.9, b, 4, out, out + N);
    EACH(l, N) {
        number sum = 0;
        EACH(n, 4) sum += pair(b, n) * cosl(n * acosl(2 * sqrtl(1 - 0.9 / (real)a[l]) - 1));
        expect(split(out, l), wave(a[l]) * sum);
    }
}

static real legendre(int degree, real x)
{
    real value = 1, before = 0;
    EACH(n, degree) {
        real next = ((2 * n + 1) * x * value - n * before) / (n + 1);
        before = value;
        value = next;
    }
    return value;
}

static void legendre_strip(void)
{
    EACH(l, N) a[l] += 1;
    EACH(n, TERMS) c[2 * n] = n / (n + 1.0), c[2 * n + 1] = (2 * n + 1) / (n + 1.0);
    tiles->legendre_strip(a, b, c, TERMS, out);
    EACH(l, N) {
        number sum = 0;
        EACH(n, TERMS) sum += pair(b, n) * legendre(n, 1 - (real)a[l]);
        expect(split(out, l), sum);
    }
}

static void fourier_strip(void)
{
    EACH(l, N) c[l] = cos(3 * a[l]), c[N + l] = sin(3 * a[l]);
    tiles->fourier_strip(c, b, TERMS, 1, out);
    EACH(l, N) {
        number sum = 0, power = 1;
        EACH(m, TERMS) {
            sum += pair(b, 2 * m) * creall(power) + pair(b, 2 * m + 1) * cimagl(power);
            power *= split(c, l);
        }
        expect(split(out, l), sum);
    }
}

/* The terms of a plane wave, exp(j x cos) = sum (2n + 1) j^n j_n(x) P_n(cos). */
static void axial_strip(void)
{
    enum { ORDERS = 30 };
    number power = 1;
    EACH(n, ORDERS) {
        double *term = d + 4 * n;
        term[0] = (2 * n + 1) * creall(power), term[1] = (2 * n + 1) * cimagl(power);
        term[2] = (2 * n + 1) / (n + 1.0), term[3] = (n + 1) / (n + 2.0);
        power *= I;
    }
    EACH(l, N) a[l] += 1.2, c[l] = ORDERS - 1 - l % 3;
    tiles->axial_strip(a, b, c, d, ORDERS, out);
    EACH(l, N) {
        real x = a[l], scale = sinl(x) / x / out[2 * N + l];
        expect(split(out, l) * scale, cexpl(I * x * b[l]));
    }
}

static void turn_rows(void)
{
    EACH(l, 2 * N) out[l] = b[l];
    tiles->turn_rows(a, a + N, N, out, out + N);
    EACH(l, N) expect(split(out, l), split(a, l) * split(b, l));
}

/* A whole step leaves no error on its own snapshot. */
static void kaczmarz_step(void)
{
    number reference = pair(c, 0), output = 0;
    tiles->kaczmarz_step(a, N, 1, 0, b, c);
    EACH(l, N) output += split(a, l) * split(b, l);
    expect(output, reference);
}

static void interleave(void)
{
    tiles->interleave(a, a + N, N - 1, b);
    tiles->separate(b, N - 1, out, out + N);
    EACH(l, N - 1) expect(pair(b, l), split(a, l)), expect(split(out, l), split(a, l));
}

#define CHECK(function, limit) {#function, function, limit}

/* Inputs are under 1, so the limits are a few roundings of each sum. */
static const struct { const char *name; void (*run)(void); double limit; } CHECKS[] = {
    CHECK(phasors, 1e-15),        CHECK(add_rows, 5e-15),      CHECK(add_lines, 5e-15),
    CHECK(sum_extended, 1e-29),   CHECK(dot_2x2, 5e-15),       CHECK(exchange_row, 5e-15),
    CHECK(form_strip, 5e-15),     CHECK(sinc_row, 2e-15),      CHECK(wave_row, 5e-15),
    CHECK(wave_near, 1e-14),      CHECK(legendre_strip, 2e-14), CHECK(fourier_strip, 1e-14),
    CHECK(axial_strip, 5e-15),    CHECK(turn_rows, 5e-16),     CHECK(kaczmarz_step, 5e-15),
    CHECK(interleave, 0),
};

int main(void)
{
    int failed = 0;
    tiles = hydro_tiles_at(0);
    EACH(i, (int)(sizeof CHECKS / sizeof *CHECKS)) {
        srand48(i);
        worst = 0;
        EACH(round, ROUNDS) {
            EACH(n, TERMS * N) a[n] = uniform(), b[n] = uniform(), c[n] = uniform();
            EACH(n, TERMS * N) d[n] = uniform(), e[n] = uniform();
            EACH(n, 4 * N) out[n] = 0;
            CHECKS[i].run();
        }
        int over = worst > CHECKS[i].limit;
        printf("  %-16s%.1Le%s\n", CHECKS[i].name, worst, over ? "  over its limit" : "");
        failed |= over;
    }
    return failed;
}
