/* Pairs of faces that lie apart, by three nodes on each. The rule's own error is 1e-4 of an
 * entry, so single precision loses nothing and doubles the lanes. */
#include <string.h>

#define SINGLES (2 * WIDTH)
#define EACH(i) UNROLLED for (int i = 0; i < 3; i++)

typedef float singles __attribute__((vector_size(8 * WIDTH), aligned(4), may_alias));
typedef uint32_t single_bits __attribute__((vector_size(8 * WIDTH), aligned(4), may_alias));
typedef float single_complex __attribute__((vector_size(8), aligned(4), may_alias));

#define ROW(table, row) (*(singles *)((table) + (row) * HYDRO_STRIP))

static const uint32_t LANE_BITS[16] = {1,   2,   4,    8,    16,   32,   64,    128,
                                       256, 512, 1024, 2048, 4096, 8192, 16384, 32768};

/* scale exp(-j pi x), to 2e-6. The polynomials are interpolated as SINE and COSINE are. */
INLINE void single_wave(singles x, singles scale, singles *real, singles *imag)
{
    singles shifted = x + 0x1.8p23f, r = x - (shifted - 0x1.8p23f), s = r * r;
    scale = (singles)((single_bits)scale ^ (single_bits)shifted << 31);
    *real = scale * (0.99999995f + s * (-4.9347928f + s * (4.0584108f + s * (-1.331873f + s * 0.21968242f))));
    *imag = scale * r * (-3.1415903f + s * (5.1674058f + s * (-2.5440002f + s * 0.559435f)));
}

/* Adds one source face to the sums of SINGLES test faces, which are kept at the test nodes. */
INLINE void add_source(const hydro_source *source, const float nodes[3][3], const float *tests,
                       single_bits apart, float k, float *sums, float *port_sums)
{
    singles waves[3][3][2], dipoles[3][3][2], total[2] = {0};
    singles weight = (singles)((single_bits)(source->weight - (singles){0}) & apart);
    singles spacer = (singles)((single_bits)(1.0f - (singles){0}) & ~apart);
    EACH(i) {
        singles height = {0};
        EACH(axis) height += (ROW(tests, axis) - nodes[i][axis]) * ROW(tests, 9 + axis);
        EACH(j) {
            singles square = spacer, real, imag;
            EACH(axis) {
                singles d = ROW(tests, 3 * j + axis) - nodes[i][axis];
                square += d * d;
            }
            singles r = SQRT_SINGLES(square), inverse = 1.0f / r;
            single_wave(r * (k * 0.31830989f), weight * inverse, &real, &imag);
            singles slant = height * inverse;
            dipoles[i][j][0] = slant * (inverse * real - k * imag);
            dipoles[i][j][1] = slant * (inverse * imag + k * real);
            total[0] += waves[i][j][0] = real;
            total[1] += waves[i][j][1] = imag;
        }
    }

    singles facing = {0};
    EACH(axis) facing += ROW(tests, 9 + axis) * (k * k * source->normal[axis]);
    EACH(j) {
        singles real[3], imag[3];
        EACH(i) {
            real[i] = dipoles[i][j][0] - facing * waves[i][j][1];
            imag[i] = dipoles[i][j][1] + facing * waves[i][j][0];
        }
        singles mean_real = (real[0] + real[1] + real[2]) * (1.0f / 6);
        singles mean_imag = (imag[0] + imag[1] + imag[2]) * (1.0f / 6);
        EACH(m) {
            singles curls = {0};
            EACH(axis) curls += ROW(tests, 12 + 3 * j + axis) * source->curls[3 * m + axis];
            float *sum = sums + source->slots[m] * 6 * HYDRO_STRIP;
            ROW(sum, 2 * j) += 0.5f * real[m] + mean_real + curls * total[1];
            ROW(sum, 2 * j + 1) += 0.5f * imag[m] + mean_imag - curls * total[0];
        }
    }

    for (const hydro_share *share = source->shares; share < source->shares_end; share++) {
        float *sum = port_sums + (ptrdiff_t)share->port * 12 * HYDRO_STRIP;
        EACH(j) UNROLLED for (int part = 0; part < 2; part++) EACH(i) {
            ROW(sum, 2 * j + part) += share->at_nodes[i] * waves[i][j][part];
            ROW(sum, 6 + 2 * j + part) -= share->at_nodes[i] * dipoles[i][j][part];
        }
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

TARGET static void distant_faces(const hydro_strip *strip, const hydro_source *sources,
                                 ptrdiff_t n_sources, const uint32_t *close, float k, float *sums,
                                 float *port_sums, ptrdiff_t n_ports, float *matrix,
                                 ptrdiff_t n_vertices)
{
    float moments[6 * HYDRO_STRIP];
    for (ptrdiff_t s = 0; s < n_sources; s++) {
        const hydro_source *source = sources + s;
        float nodes[3][3];
        EACH(i) EACH(axis) nodes[i][axis] = source->nodes[3 * i + axis] - strip->centre[axis];
        for (int l = 0; l < HYDRO_STRIP; l += SINGLES) {
            single_bits apart = (single_bits)((*(const single_bits *)LANE_BITS & close[s] >> l) == 0);
            add_source(source, nodes, strip->tests + l, apart, k, sums + l, port_sums + l);
        }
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
    for (ptrdiff_t i = 0; i < 2 * n_ports; i++) {
        integrate_hats(port_sums + i * 6 * HYDRO_STRIP, strip->tests, moments);
        memcpy(port_sums + i * 6 * HYDRO_STRIP, moments, sizeof moments);
    }
}
