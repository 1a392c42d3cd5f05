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

/* Static layers of triangles in the plane z = 0, against Simpson's rule on a collapsed square. */
static void layer_fields(void)
{
    enum { STEPS = 48 };
    static double fields[13 * N];
    const double point[3] = {b[0], b[1], 1.5}, corners[9] = {0, 0, 0, 1, 0, 0, 0, 1, 0};
    EACH(i, 9) EACH(l, N) a[i * N + l] = i % 3 == 2 ? 0 : corners[i] + a[i * N + l] / 5;
    tiles->layer_fields(a, point, 1, 0, fields);
    int l = lrand48() % N;
    real layers[2][3] = {0};
    real twice_area = (a[3 * N + l] - a[l]) * (a[7 * N + l] - a[N + l])
                      - (a[6 * N + l] - a[l]) * (a[4 * N + l] - a[N + l]);
    EACH(i, STEPS + 1) EACH(j, STEPS + 1) {
        real s = (real)i / STEPS, t = (real)j / STEPS, hats[3] = {1 - s, s - s * t, s * t};
        real weight = twice_area * s / (9 * STEPS * STEPS), square = 0;
        weight *= (i % STEPS ? 2 + i % 2 * 2 : 1) * (j % STEPS ? 2 + j % 2 * 2 : 1);
        EACH(axis, 3) {
            real ray = -point[axis];
            EACH(n, 3) ray += hats[n] * a[(3 * n + axis) * N + l];
            square += ray * ray;
        }
        EACH(n, 3) layers[0][n] += weight * hats[n] / sqrtl(square);
        EACH(n, 3) layers[1][n] += weight * hats[n] * point[2] / square / sqrtl(square);
    }
    EACH(layer, 2) EACH(n, 3) expect(fields[(6 * layer + n) * N + l], layers[layer][n]);
}

/* One source against a strip whose corners are all different vertices; lane 0 is close. */
static void distant_faces(void)
{
    enum { V = 3 * N };
    float sums[18 * N] = {0}, matrix[3 * V * 2] = {0}, k = 0.9f;
    hydro_source source = {.weight = 1, .slots = {0, 1, 2}, .finished = {0, 1, 2}};
    hydro_strip strip = {0};
    EACH(i, 9) source.nodes[i] = 3 + b[i], source.curls[i] = c[i], source.normal[i % 3] = d[i];
    EACH(i, 21 * N) strip.tests[i] = uniform();
    EACH(i, V) strip.vertices[i] = i;
    EACH(l, N) {
        strip.tests[21 * N + l] = 1;
        EACH(axis, 3) strip.tests[(9 + axis) * N + l] = axis == 2;
        EACH(j, 3) strip.tests[(3 * j + 2) * N + l] = strip.tests[2 * N + l];
        EACH(axis, 3) strip.tests[(18 + axis) * N + l] =
            -strip.tests[(12 + axis) * N + l] - strip.tests[(15 + axis) * N + l];
    }
    tiles->distant_faces(&strip, &source, 1, (uint32_t[]){1}, k, sums, sums, 0, matrix, V);
    EACH(l, N) EACH(m, 3) EACH(n, 3) {
        number sum = 0;
        real curls = 0;
        EACH(axis, 3) curls += source.curls[3 * m + axis] * strip.tests[(12 + 3 * n + axis) * N + l];
        EACH(i, 3) EACH(j, 3) {
            real square = 0, hats = (1 + 3 * (i == m)) * (1 + 3 * (j == n)) / 36.0L, ray = 0;
            EACH(axis, 3) {
                ray = strip.tests[(3 * j + axis) * N + l] - source.nodes[3 * i + axis];
                square += ray * ray;
            }
            real r = sqrtl(square);
            number slope = ray * (1 + I * k * r) / square + I * k * k * source.normal[2];
            sum += turn(-k * r / PI) / r * (hats * slope - I * curls / 2);
        }
        float *entry = matrix + 2 * (m * V + n * N + l);
        expect(join(entry[0], entry[1]), l ? sum : 0);
    }
}

#define CHECK(function, limit) {#function, function, limit}

/* Inputs are under 1, so a limit is a few roundings of its sum, or the error of Simpson's rule. */
static const struct { const char *name; void (*run)(void); double limit; } CHECKS[] = {
    CHECK(phasors, 1e-15),        CHECK(add_rows, 5e-15),      CHECK(add_lines, 5e-15),
    CHECK(sum_extended, 1e-29),   CHECK(dot_2x2, 5e-15),       CHECK(exchange_row, 5e-15),
    CHECK(form_strip, 5e-15),     CHECK(sinc_row, 2e-15),      CHECK(wave_row, 5e-15),
    CHECK(wave_near, 1e-14),      CHECK(legendre_strip, 2e-14), CHECK(fourier_strip, 1e-14),
    CHECK(axial_strip, 5e-15),    CHECK(turn_rows, 5e-16),     CHECK(kaczmarz_step, 5e-15),
    CHECK(interleave, 0),         CHECK(layer_fields, 1e-7),   CHECK(distant_faces, 1e-5),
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
