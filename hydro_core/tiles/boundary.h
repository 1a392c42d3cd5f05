/* Pairs of faces that lie apart, by three nodes on each. The rule's own error is 1e-4 of an
 * entry, so single precision loses nothing and doubles the lanes. */
#include <string.h>

#define SINGLES (2 * WIDTH)
#define VECTORS (HYDRO_STRIP / SINGLES)
#define EACH(i) UNROLLED for (int i = 0; i < 3; i++)

typedef float singles __attribute__((vector_size(8 * WIDTH), aligned(4), may_alias));
typedef uint32_t single_bits __attribute__((vector_size(8 * WIDTH), aligned(4), may_alias));
typedef float single_complex __attribute__((vector_size(8), aligned(4), may_alias));

#define ROW(table, row) (*(singles *)((table) + (row) * HYDRO_STRIP))

static const uint32_t LANE_BITS[16] = {1,   2,   4,    8,    16,   32,   64,    128,
                                       256, 512, 1024, 2048, 4096, 8192, 16384, 32768};

/* As COSINE and minus SINE, to 2e-6. */
static const float SINGLE_COSINE[5] = {
    0.99999995f, -4.9347928f, 4.0584108f, -1.331873f, 0.21968242f};
static const float SINGLE_SINE[4] = {-3.1415903f, 5.1674058f, -2.5440002f, 0.559435f};

/* Strips of the kernels from one source's nodes to the test nodes, as [source][test][part]. Each
 * stage below is a short loop over them, since one long chain would stall and spill. */
typedef struct {
    singles waves[3][3][2][VECTORS], dipoles[3][3][2][VECTORS], ranges[3][3][VECTORS];
    singles heights[3][VECTORS], weights[VECTORS];
} node_pairs;

/* Close lanes get no weight, and a distance that is not zero. */
INLINE void find_ranges(const hydro_source *source, const hydro_strip *strip, uint32_t close,
                        node_pairs *pairs)
{
    float nodes[3][3];
    EACH(i) EACH(axis) nodes[i][axis] = source->nodes[3 * i + axis] - strip->centre[axis];
    for (int v = 0; v < VECTORS; v++) {
        const float *tests = strip->tests + v * SINGLES;
        single_bits lanes = *(const single_bits *)LANE_BITS & close >> v * SINGLES;
        single_bits apart = (single_bits)(lanes == 0);
        pairs->weights[v] = (singles)((single_bits)(source->weight - (singles){0}) & apart);
        singles spacer = (singles)((single_bits)(1.0f - (singles){0}) & ~apart);
        EACH(i) EACH(j) {
            singles d[3], square = spacer;
            EACH(axis) {
                d[axis] = ROW(tests, 3 * j + axis) - nodes[i][axis];
                square += d[axis] * d[axis];
            }
            pairs->ranges[i][j][v] = SQRT_SINGLES(square);
            if (j == 0) /* all three nodes lie in the face's plane */
                pairs->heights[i][v] =
                    d[0] * ROW(tests, 9) + d[1] * ROW(tests, 10) + d[2] * ROW(tests, 11);
        }
    }
}

INLINE void find_kernels(float k, node_pairs *pairs)
{
    for (int i = 0; i < 3; i++) for (int v = 0; v < VECTORS; v++) {
        singles inverse[3], scale[3], r[3], square[3], real[3], imag[3];
        EACH(j) {
            singles x = pairs->ranges[i][j][v] * (k * 0.31830989f), shifted = x + 0x1.8p23f;
            inverse[j] = 1.0f / pairs->ranges[i][j][v];
            scale[j] = (singles)((single_bits)pairs->weights[v] ^ (single_bits)shifted << 31);
            r[j] = x - (shifted - 0x1.8p23f);
            square[j] = r[j] * r[j];
            real[j] = square[j] * SINGLE_COSINE[4] + SINGLE_COSINE[3];
            imag[j] = SINGLE_SINE[3] - (singles){0};
        }
        UNROLLED for (int n = 2; n >= 0; n--) EACH(j) {
            real[j] = real[j] * square[j] + SINGLE_COSINE[n];
            imag[j] = imag[j] * square[j] + SINGLE_SINE[n];
        }
        EACH(j) {
            singles size = scale[j] * inverse[j], slant = pairs->heights[i][v] * inverse[j];
            singles a = real[j] * size, b = imag[j] * (r[j] * size);
            pairs->waves[i][j][0][v] = a;
            pairs->waves[i][j][1][v] = b;
            pairs->dipoles[i][j][0][v] = slant * (inverse[j] * a - k * b);
            pairs->dipoles[i][j][1][v] = slant * (inverse[j] * b + k * a);
        }
    }
}

/* Adds the lining's kernel to the dipoles, after which they no longer serve the ports. */
INLINE void add_lining(const hydro_source *source, const hydro_strip *strip, float k,
                       node_pairs *restrict pairs)
{
    float node[3];
    EACH(axis) node[axis] = source->nodes[axis] - strip->centre[axis];
    for (int v = 0; v < VECTORS; v++) {
        const float *tests = strip->tests + v * SINGLES;
        const float *admittances = strip->admittances + v * SINGLES;
        EACH(j) {
            singles height = {0}; /* of the test node over the source's plane */
            EACH(axis) height += (ROW(tests, 3 * j + axis) - node[axis]) * source->normal[axis];
            EACH(i) {
                singles inverse = 1.0f / pairs->ranges[i][j][v], slant = height * inverse;
                singles a = pairs->waves[i][j][0][v], b = pairs->waves[i][j][1][v];
                singles real = a + slant * (inverse * b + k * a);
                singles imag = b - slant * (inverse * a - k * b);
                singles g_real = ROW(admittances, 0), g_imag = ROW(admittances, 1);
                pairs->dipoles[i][j][0][v] += g_real * real - g_imag * imag;
                pairs->dipoles[i][j][1][v] += g_real * imag + g_imag * real;
            }
        }
    }
}

/* The sums are kept at the test nodes until their vertex is finished. */
INLINE void add_to_hats(const hydro_source *source, const hydro_strip *strip,
                        const node_pairs *restrict pairs, float k, float *restrict sums)
{
    for (int v = 0; v < VECTORS; v++) {
        const float *tests = strip->tests + v * SINGLES;
        singles facing = {0}, total[2];
        EACH(axis) facing += ROW(tests, 9 + axis) * (k * k * source->normal[axis]);
        UNROLLED for (int part = 0; part < 2; part++) {
            singles rows[3];
            EACH(i) rows[i] = pairs->waves[i][0][part][v] + pairs->waves[i][1][part][v]
                              + pairs->waves[i][2][part][v];
            total[part] = rows[0] + rows[1] + rows[2];
        }
        EACH(j) {
            singles real[3], imag[3];
            EACH(i) {
                real[i] = pairs->dipoles[i][j][0][v] - facing * pairs->waves[i][j][1][v];
                imag[i] = pairs->dipoles[i][j][1][v] + facing * pairs->waves[i][j][0][v];
            }
            singles mean_real = (real[0] + real[1] + real[2]) * (1.0f / 6);
            singles mean_imag = (imag[0] + imag[1] + imag[2]) * (1.0f / 6);
            EACH(m) {
                const float *curl = source->curls + 3 * m;
                singles curls = ROW(tests, 12 + 3 * j) * curl[0] + ROW(tests, 13 + 3 * j) * curl[1]
                                + ROW(tests, 14 + 3 * j) * curl[2];
                float *sum = sums + source->slots[m] * 6 * HYDRO_STRIP + v * SINGLES;
                ROW(sum, 2 * j) += 0.5f * real[m] + mean_real + curls * total[1];
                ROW(sum, 2 * j + 1) += 0.5f * imag[m] + mean_imag - curls * total[0];
            }
        }
    }
}

INLINE void add_to_port(hydro_share share, const node_pairs *restrict pairs, float *restrict sums)
{
    for (int v = 0; v < VECTORS; v++) EACH(j) UNROLLED for (int part = 0; part < 2; part++) {
        float *sum = sums + (ptrdiff_t)share.port * 12 * HYDRO_STRIP + v * SINGLES;
        singles single = ROW(sum, 2 * j + part), dipole = ROW(sum, 6 + 2 * j + part);
        EACH(i) {
            single += share.at_nodes[i] * pairs->waves[i][j][part][v];
            dipole -= share.at_nodes[i] * pairs->dipoles[i][j][part][v];
        }
        ROW(sum, 2 * j + part) = single;
        ROW(sum, 6 + 2 * j + part) = dipole;
    }
}

/* Turns six rows of sums at the nodes into each hat's integral, as (corner, lane, part). */
INLINE void integrate_hats(const float *sums, const float *tests, float *restrict moments)
{
    const float *weights = tests + 21 * HYDRO_STRIP;
    for (int l = 0; l < HYDRO_STRIP; l++) UNROLLED for (int part = 0; part < 2; part++) {
        const float *at = sums + part * HYDRO_STRIP + l;
        float mean = (at[0] + at[2 * HYDRO_STRIP] + at[4 * HYDRO_STRIP]) * (1.0f / 6);
        EACH(n) moments[2 * (n * HYDRO_STRIP + l) + part] =
            (0.5f * at[2 * n * HYDRO_STRIP] + mean) * weights[l];
    }
}

TARGET static void hat_moments(const hydro_strip *strip, float *sums, ptrdiff_t count)
{
    _Alignas(64) float moments[6 * HYDRO_STRIP];
    for (ptrdiff_t i = 0; i < count; i++) {
        integrate_hats(sums + i * 6 * HYDRO_STRIP, strip->tests, moments);
        memcpy(sums + i * 6 * HYDRO_STRIP, moments, sizeof moments);
    }
}

TARGET static void distant_faces(const hydro_strip *strip, const hydro_source *sources,
                                 ptrdiff_t n_sources, const uint32_t *close, float k, float *sums,
                                 float *port_sums, ptrdiff_t n_ports, float *matrix,
                                 ptrdiff_t n_vertices)
{
    _Alignas(64) node_pairs pairs;
    _Alignas(64) float moments[6 * HYDRO_STRIP];
    for (ptrdiff_t s = 0; s < n_sources; s++) {
        const hydro_source *source = sources + s;
        find_ranges(source, strip, close[s], &pairs);
        find_kernels(k, &pairs);
        for (const hydro_share *share = source->shares; share < source->shares_end; share++)
            add_to_port(*share, &pairs, port_sums);
        if (strip->is_lined) add_lining(source, strip, k, &pairs);
        add_to_hats(source, strip, &pairs, k, sums);
        for (int m = 0; m < 3; m++) {
            if (source->finished[m] < 0) continue;
            float *sum = sums + source->slots[m] * 6 * HYDRO_STRIP;
            single_complex *row = (single_complex *)matrix + source->finished[m] * n_vertices;
            integrate_hats(sum, strip->tests, moments);
            memset(sum, 0, sizeof moments);
            UNROLLED for (int i = 0; i < 3 * HYDRO_STRIP; i++)
                row[strip->vertices[i]] += ((single_complex *)moments)[i];
        }
    }
    hat_moments(strip, port_sums, 2 * n_ports);
}

INLINE singles either(single_bits mask, singles a, singles b)
{
    return (singles)(((single_bits)a & mask) | ((single_bits)b & ~mask));
}

/* The long part L, g1 = L' / r and g2 = g1' / r at three squared distances, as [function][node]. */
INLINE void sum_long_part(const hydro_long_part *long_part, const singles squares[3],
                          const single_bits within[3], singles sums[3][3])
{
    const float *terms = long_part->terms, scale = 4 / (long_part->reach * long_part->reach);
    singles twice[3], before[3], now[3];
    EACH(j) {
        twice[j] = either(within[j], squares[j] * scale - 2.0f, (singles){0});
        before[j] = 1.0f - (singles){0};
        now[j] = 0.5f * twice[j];
        EACH(f) sums[f][j] = terms[f] - (singles){0};
    }
    for (int n = 1; n < long_part->n_terms; n++) EACH(j) {
        EACH(f) sums[f][j] += terms[3 * n + f] * now[j];
        singles next = twice[j] * now[j] - before[j];
        before[j] = now[j], now[j] = next;
    }
}

/* Leaves the short S and K' in `rest`. `pairs` keeps Re G for the curl form of W, and its dipoles
 * take all else: the short K', the long W in its direct form, and the lining. */
INLINE void take_off_long_part(const hydro_source *source, const hydro_strip *strip, float k,
                               const hydro_long_part *long_part, node_pairs *restrict pairs,
                               node_pairs *restrict rest)
{
    const float limit = long_part->reach * long_part->reach, weight = source->weight;
    const singles zero = {0};
    for (int v = 0; v < VECTORS; v++) for (int i = 0; i < 3; i++) {
        const float *tests = strip->tests + v * SINGLES;
        singles squares[3] = {0}, heights[3] = {0}, facing = {0}, smooth[3][3];
        single_bits within[3];
        EACH(axis) {
            const float node = source->nodes[3 * i + axis] - strip->centre[axis];
            facing += ROW(tests, 9 + axis) * source->normal[axis];
            EACH(j) {
                singles d = ROW(tests, 3 * j + axis) - node;
                squares[j] += d * d;
                heights[j] += d * source->normal[axis];
            }
        }
        EACH(j) within[j] = (single_bits)(squares[j] < limit);
        sum_long_part(long_part, squares, within, smooth);
        EACH(j) {
            singles inverse = 1.0f / pairs->ranges[i][j][v], wave = pairs->waves[i][j][0][v];
            singles slope = (k * pairs->waves[i][j][1][v] - wave * inverse) * inverse;
            singles bend = -(3.0f * slope + k * k * wave) * inverse * inverse;
            singles g1 = either(within[j], weight * smooth[1][j], slope);
            singles g2 = either(within[j], weight * smooth[2][j], bend);
            singles single = either(within[j], wave - weight * smooth[0][j], zero);
            singles real = (g1 - slope) * pairs->heights[i][v];
            singles imag = g2 * pairs->heights[i][v] * heights[j] + g1 * facing;
            if (source->shares < source->shares_end) {
                rest->waves[i][j][0][v] = single, rest->dipoles[i][j][0][v] = real;
                rest->waves[i][j][1][v] = rest->dipoles[i][j][1][v] = zero;
            }
            if (strip->is_lined) {
                const float *admittances = strip->admittances + v * SINGLES;
                singles dipole = (g1 - slope) * heights[j];
                real += ROW(admittances, 0) * single + ROW(admittances, 1) * dipole;
                imag += ROW(admittances, 1) * single - ROW(admittances, 0) * dipole;
            }
            pairs->waves[i][j][1][v] = zero;
            pairs->dipoles[i][j][0][v] = real;
            pairs->dipoles[i][j][1][v] = imag;
        }
    }
}

TARGET static void short_face(const hydro_strip *strip, const hydro_source *source, uint32_t close,
                              float k, const hydro_long_part *long_part, float *sums,
                              const int *port_slots, float *port_sums)
{
    _Alignas(64) node_pairs pairs, rest;
    find_ranges(source, strip, close, &pairs);
    find_kernels(k, &pairs);
    take_off_long_part(source, strip, k, long_part, &pairs, &rest);
    for (const hydro_share *share = source->shares; share < source->shares_end; share++) {
        hydro_share slotted = *share;
        slotted.port = port_slots[share->port];
        add_to_port(slotted, &rest, port_sums);
    }
    add_to_hats(source, strip, &pairs, k, sums);
}
