/* Single and double layers of linear density on flat triangles, a triangle to a lane.
 *
 * The static kernels 1 / r and h / r^3 are integrated in closed form, so a point may be as close
 * as it likes. What the wave adds to them is bounded, and takes three points. */

INLINE vec choose(bits mask, vec a, vec b) { return (vec)(((bits)a & mask) | ((bits)b & ~mask)); }
INLINE vec magnitude(vec x) { return flip(x, sign_of(x)); }
INLINE vec dot(const vec a[3], const vec b[3]) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

INLINE void cross(const vec a[3], const vec b[3], vec out[3])
{
    UNROLLED for (int i = 0; i < 3; i++)
        out[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

/* t + t s / 3 + t s^2 / 5 + ...: atanh(t) for s = t^2, and atan(t) for s = -t^2. */
INLINE vec odd_series(vec t, vec s, int n_terms)
{
    vec even = {0}, odd = {0}, square = s * s;
    UNROLLED for (int n = n_terms - 2; n >= 0; n -= 2) {
        even = even * square + 1.0 / (2 * n + 1);
        odd = odd * square + 1.0 / (2 * n + 3);
    }
    return t * (even + s * odd);
}

/* log(top / bottom) for top >= bottom > 0, to 1e-12. The bits' difference gives the octaves. */
INLINE vec log_ratio(vec top, vec bottom)
{
    bits octaves = ((bits)top - (bits)bottom + (UINT64_C(1) << 51)) >> 52;
    vec raised = (vec)((bits)bottom + (octaves << 52)), t = (top - raised) / (top + raised);
    vec count = (vec)(octaves | (bits)splat(0x1p52)) - 0x1p52;
    return count * 0.6931471805599453 + 2.0 * odd_series(t, t * t, 8);
}

/* atan2(y, x) to 1e-11, from the nearest multiple of pi / 4. */
INLINE vec angle_of(vec y, vec x)
{
    const double eighth_turn = 0.7853981633974483;
    vec up = magnitude(y), along = magnitude(x);
    bits steep = (bits)(up > along);
    vec low = choose(steep, along, up), high = choose(steep, up, along) + 1e-300;
    bits diagonal = (bits)(low > 0.41421356 * high);
    vec t = choose(diagonal, low - high, low) / choose(diagonal, low + high, high);
    vec angle = odd_series(t, -t * t, 12) + choose(diagonal, splat(eighth_turn), splat(0.0));
    angle = choose(steep, 2 * eighth_turn - angle, angle);
    return flip(choose((bits)(x < 0.0), 4 * eighth_turn - angle, angle), sign_of(y));
}

/* Edge e lies opposite corner e, and starts at corner e + 1. */
typedef struct {
    vec corners[3][3], normal[3], along[3][3], outward[3][3], lengths[3];
    vec slopes[3]; /* of each hat function: one over the height above its edge */
    vec twice_area, perimeter;
} triangles;

INLINE void load_triangles(const double *corners, triangles *t)
{
    UNROLLED for (int i = 0; i < 9; i++) t->corners[i / 3][i % 3] = load(corners + i * HYDRO_STRIP);
    UNROLLED for (int e = 0; e < 3; e++) UNROLLED for (int i = 0; i < 3; i++)
        t->along[e][i] = t->corners[(e + 2) % 3][i] - t->corners[(e + 1) % 3][i];
    cross(t->along[0], t->along[1], t->normal);
    vec square = dot(t->normal, t->normal);
    t->twice_area = SQRT(square);
    vec per_area = 1.0 / t->twice_area;
    UNROLLED for (int i = 0; i < 3; i++) t->normal[i] *= per_area;
    UNROLLED for (int e = 0; e < 3; e++) {
        square = dot(t->along[e], t->along[e]);
        t->lengths[e] = SQRT(square);
        t->slopes[e] = t->lengths[e] * per_area;
        vec per_length = 1.0 / t->lengths[e];
        UNROLLED for (int i = 0; i < 3; i++) t->along[e][i] *= per_length;
        cross(t->along[e], t->normal, t->outward[e]);
    }
    t->perimeter = t->lengths[0] + t->lengths[1] + t->lengths[2];
}

/* Each hat's integral of 1 / r and of h / r^3, where `rays` lead from the point to the corners. */
INLINE void static_layers(const triangles *t, const vec rays[3][3], vec height, vec single[3],
                          vec dipole[3])
{
    vec ranges[3], insets[3], single_tilt[3] = {0}, dipole_tilt[3] = {0};
    UNROLLED for (int c = 0; c < 3; c++) {
        vec square = dot(rays[c], rays[c]);
        ranges[c] = SQRT(square);
    }
    vec spread = ranges[0] * ranges[1] * ranges[2];
    UNROLLED for (int c = 0; c < 3; c++)
        spread += ranges[c] * dot(rays[(c + 1) % 3], rays[(c + 2) % 3]);
    vec solid_angle = 2.0 * angle_of(t->twice_area * height, spread);
    vec potential = -height * solid_angle;
    UNROLLED for (int e = 0; e < 3; e++) {
        int a = (e + 1) % 3, b = (e + 2) % 3;
        vec length = t->lengths[e], start = dot(rays[a], t->along[e]), both = ranges[a] + ranges[b];
        vec inverse = log_ratio(both + length, magnitude(both - length) + 1e-17 * length);
        insets[e] = dot(rays[a], t->outward[e]);
        vec direct = 0.5 * ((insets[e] * insets[e] + height * height) * inverse
                            + (start + length) * ranges[b] - start * ranges[a]);
        potential += insets[e] * inverse;
        UNROLLED for (int i = 0; i < 3; i++) {
            single_tilt[i] += t->outward[e][i] * direct;
            dipole_tilt[i] += t->outward[e][i] * inverse;
        }
    }
    UNROLLED for (int n = 0; n < 3; n++) {
        single[n] = t->slopes[n] * (insets[n] * potential - dot(t->outward[n], single_tilt));
        dipole[n] =
            t->slopes[n] * (insets[n] * solid_angle + height * dot(t->outward[n], dipole_tilt));
    }
}

/* layers[part][hat], for the parts: real and imaginary single layer, then double layer. Returns
 * the solid angle. Beyond `reach` perimeters the three points take the static kernels too. */
INLINE vec layers_at(const triangles *t, const double *point, double k, double reach,
                     vec layers[4][3])
{
    vec rays[3][3], middle[3];
    UNROLLED for (int i = 0; i < 3; i++) {
        UNROLLED for (int c = 0; c < 3; c++) rays[c][i] = t->corners[c][i] - point[i];
        middle[i] = (rays[0][i] + rays[1][i] + rays[2][i]) * (1.0 / 3);
    }
    vec height = -dot(middle, t->normal), softening = 1e-14 * t->perimeter * t->perimeter;
    vec distance = dot(middle, middle), limit = reach * reach * t->perimeter * t->perimeter;
    bits close = (bits)(distance <= limit);
    vec exact = choose(close, splat(1.0), splat(0.0)), weight = t->twice_area * (1.0 / 6);

    vec ranges[3], phases[WAYS] = {0}, sine[WAYS], cosine[WAYS], solid_angle = {0};
    UNROLLED for (int j = 0; j < 3; j++) {
        vec ray[3]; /* twice the ray to the node half way from the middle to corner j */
        UNROLLED for (int i = 0; i < 3; i++) ray[i] = middle[i] + rays[j][i];
        vec square = 0.25 * dot(ray, ray) + softening;
        ranges[j] = SQRT(square);
        phases[j] = ranges[j] * (k * 0.3183098861837907);
    }
    sincos_pi(phases, sine, cosine);
    UNROLLED for (int j = 0; j < 3; j++) {
        vec inverse = 1.0 / ranges[j], kr = k * ranges[j], single = weight * inverse;
        vec dipole = single * inverse * inverse * height;
        layers[0][j] = single * (cosine[j] - exact);
        layers[1][j] = -single * sine[j];
        layers[2][j] = dipole * (cosine[j] - exact + kr * sine[j]);
        layers[3][j] = dipole * (kr * cosine[j] - sine[j]);
        solid_angle += dipole * (1.0 - exact);
    }
    UNROLLED for (int part = 0; part < 4; part++) {
        vec mean = (layers[part][0] + layers[part][1] + layers[part][2]) * (1.0 / 6);
        UNROLLED for (int n = 0; n < 3; n++) layers[part][n] = 0.5 * layers[part][n] + mean;
    }
    if (BITS_AT_MOST(distance, limit)) {
        vec single[3], dipole[3];
        static_layers(t, rays, height, single, dipole);
        UNROLLED for (int n = 0; n < 3; n++) {
            layers[0][n] += choose(close, single[n], splat(0.0));
            layers[2][n] += choose(close, dipole[n], splat(0.0));
            solid_angle += choose(close, dipole[n], splat(0.0));
        }
    }
    return solid_angle;
}

TARGET static void layer_moments(const double *corners, int n_lanes, const double *source,
                                 const double *rule, int n_points, double k,
                                 double *restrict moments)
{
    for (int l = 0; l < n_lanes; l += WIDTH) {
        triangles t;
        vec sums[3][4][3] = {0}, layers[4][3];
        load_triangles(corners + l, &t);
        for (const double *node = rule; node < rule + 4 * n_points; node += 4) {
            double point[3];
            UNROLLED for (int i = 0; i < 3; i++)
                point[i] = node[0] * source[i] + node[1] * source[3 + i] + node[2] * source[6 + i];
            layers_at(&t, point, k, 1e3, layers);
            UNROLLED for (int m = 0; m < 3; m++) UNROLLED for (int i = 0; i < 12; i++)
                sums[m][i / 3][i % 3] += node[m] * node[3] * layers[i / 3][i % 3];
        }
        for (int i = 0; i < 36; i++)
            store(moments + i * HYDRO_STRIP + l, sums[i / 12][i / 3 % 4][i % 3]);
    }
}

TARGET static void layer_fields(const double *corners, const double *points, int n_points,
                                double k, double *restrict fields)
{
    for (int l = 0; l < HYDRO_STRIP; l += WIDTH) {
        triangles t;
        load_triangles(corners + l, &t);
        for (int p = 0; p < n_points; p++) {
            vec layers[4][3];
            double *out = fields + p * 13 * HYDRO_STRIP + l;
            store(out + 12 * HYDRO_STRIP, layers_at(&t, points + 3 * p, k, 2.0, layers));
            UNROLLED for (int i = 0; i < 12; i++)
                store(out + i * HYDRO_STRIP, layers[i / 3][i % 3]);
        }
    }
}
