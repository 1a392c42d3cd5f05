/* Where the pairs of a tile lie, and how many nodes they need. */

/* In each face's own axes, mirrored so that the foot has no negative coordinate. A disc's foot is
 * on its first axis. */
typedef struct {
    reals foot[2][PER_ROW], anchor[2][PER_ROW], half[2][PER_ROW], squared_height[PER_ROW];
    reals distance[PER_ROW], gain[PER_ROW];
    double exact[HYDRO_RIM_PAIRS]; /* the distance again */
    int any_outside, any_audible;
} NAMED(places);

/* The largest of a row, or zero. Such numbers are in the order of their bits, and a loop over
 * integers is one that compilers vectorise. */
INLINE REAL NAMED(greatest)(const reals row[PER_ROW])
{
    typedef INTEGER word __attribute__((may_alias));
    INTEGER most = 0;
    _Pragma("GCC unroll 1") for (int l = 0; l < HYDRO_RIM_PAIRS; l++) {
        most = ((const word *)row)[l] > most ? ((const word *)row)[l] : most;
    }
    return (union { INTEGER word; REAL value; }){most}.value;
}

INLINE flags NAMED(is_outside)(const NAMED(places) *at, int i)
{
    return (flags)(at->anchor[0][i] < at->foot[0][i]) | (flags)(at->anchor[1][i] < at->foot[1][i]);
}

INLINE vec NAMED(number)(const double *record, int in_lanes, int which, int lane)
{
    return in_lanes ? load(record + which * HYDRO_RIM_PAIRS + lane) : splat(record[which]);
}

/* The offset comes first, so that survey coordinates keep their digits. */
INLINE void NAMED(offsets)(const hydro_rim_pairs *pairs, int in_lanes, int lane, vec offset[3])
{
    UNROLLED for (int axis = 0; axis < 3; axis++) {
        offset[axis] = NAMED(number)(pairs->points, !in_lanes, axis, lane)
                       - NAMED(number)(pairs->sources, in_lanes, axis, lane);
    }
}

INLINE void NAMED(place_points)(const hydro_rim_pairs *pairs, int in_lanes, NAMED(places) *at)
{
    for (int l = 0; l < HYDRO_RIM_PAIRS; l += WIDTH) {
        vec offset[3];
        NAMED(offsets)(pairs, in_lanes, l, offset);
        vec square = offset[0] * offset[0] + offset[1] * offset[1] + offset[2] * offset[2];
        vec distance = SQRT(square);
        store(at->exact + l, distance);
        NAMED(put)(at->distance, l, distance);
    }
    EACH_VECTOR at->gain[i] = (REAL)(0.25 / RIM_PI) / at->distance[i];
}

/* Anchors the feet that are well outside their faces to the nearest point of the face's box, or of
 * a disc, and the others to themselves. */
INLINE void NAMED(drop_anchors)(const hydro_rim_plan *plan, NAMED(places) *at)
{
    const REAL lag = plan->longest_lag, widest = plan->widest_gap;
    reals outside[PER_ROW];
    EACH_VECTOR {
        reals nearest[2], gap = {0}, wide = widest * NAMED(lesser)(at->half[0][i], at->half[1][i]);
        UNROLLED for (int axis = 0; axis < 2; axis++) {
            nearest[axis] = NAMED(lesser)(at->foot[axis][i], at->half[axis][i]);
            gap += (at->foot[axis][i] - nearest[axis]) * (at->foot[axis][i] - nearest[axis]);
        }
        flags far = (flags)(gap > NAMED(lesser)(wide * wide, lag * (lag + 2 * at->distance[i])));
        UNROLLED for (int axis = 0; axis < 2; axis++) {
            at->anchor[axis][i] = NAMED(pick)(far, nearest[axis], at->foot[axis][i]);
        }
        outside[i] = (reals)(far & (flags)gap);
    }
    at->any_outside = NAMED(greatest)(outside) > 0;
}

INLINE void NAMED(place_faces)(const hydro_rim_plan *plan, const hydro_rim_pairs *pairs,
                               int in_lanes, NAMED(places) *restrict at)
{
    const double *source = pairs->sources;
    const int is_disc = pairs->shape == HYDRO_RIM_DISC;
    vec feet[HYDRO_RIM_PAIRS / WIDTH][2];
    for (int l = 0; l < HYDRO_RIM_PAIRS; l += WIDTH) {
        vec offset[3], local[3];
        NAMED(offsets)(pairs, in_lanes, l, offset);
        UNROLLED for (int axis = 0; axis < 3; axis++) {
            local[axis] = offset[0] * NAMED(number)(source, in_lanes, 3 * axis + 3, l)
                          + offset[1] * NAMED(number)(source, in_lanes, 3 * axis + 4, l)
                          + offset[2] * NAMED(number)(source, in_lanes, 3 * axis + 5, l);
        }
        UNROLLED for (int axis = 0; axis < 2; axis++) {
            feet[l / WIDTH][axis] = flip(local[axis], sign_of(local[axis]));
            NAMED(put)(at->foot[axis], l, feet[l / WIDTH][axis]);
            if (in_lanes) NAMED(put)(at->half[axis], l, NAMED(number)(source, 1, 12 + axis, l));
        }
        NAMED(put)(at->distance, l, local[2]);
        store(at->exact + l, flip(local[2], sign_of(local[2])));
    }
    EACH_VECTOR {
        const reals height = at->distance[i], zero = {0};
        if (!in_lanes) UNROLLED for (int axis = 0; axis < 2; axis++) {
            at->half[axis][i] = (REAL)source[12 + axis] - zero;
        }
        if (is_disc) {
            reals square = at->foot[0][i] * at->foot[0][i] + at->foot[1][i] * at->foot[1][i];
            at->foot[0][i] = ROOT(square);
            at->foot[1][i] = zero;
        }
        reals behind = (REAL)-1e-12 * (at->half[0][i] + at->half[1][i]);
        reals from_behind = (REAL)!plan->one_sided - zero;
        at->gain[i] = NAMED(pick)((flags)(height < behind), from_behind, 1 - zero);
        at->distance[i] = NAMED(pick)((flags)(height < 0), -height, height);
        at->squared_height[i] = height * height;
    }
    at->any_audible = !plan->one_sided || NAMED(greatest)(at->gain) > 0;
    NAMED(drop_anchors)(plan, at);
    if (at->any_outside) for (int l = 0; l < HYDRO_RIM_PAIRS; l += WIDTH) {
        vec *foot = feet[l / WIDTH], square = load(at->exact + l) * load(at->exact + l);
        if (is_disc) {
            vec radial = foot[0] * foot[0] + foot[1] * foot[1];
            foot[0] = SQRT(radial);
        }
        UNROLLED for (int axis = 0; axis < 2; axis++) {
            vec anchor = NAMED(get)(at->anchor[axis], l), gap = foot[axis] - anchor;
            square += (vec)((bits)(anchor < NAMED(get)(at->foot[axis], l)) & (bits)(gap * gap));
        }
        vec distance = SQRT(square);
        store(at->exact + l, distance);
        NAMED(put)(at->distance, l, distance);
    }
}

TARGET static void NAMED(place)(const hydro_rim_plan *plan, const hydro_rim_pairs *pairs,
                                NAMED(places) *at)
{
    if (pairs->shape == HYDRO_RIM_POINT) {
        if (pairs->sources_in_lanes) NAMED(place_points)(pairs, 1, at);
        else NAMED(place_points)(pairs, 0, at);
    } else {
        if (pairs->sources_in_lanes) NAMED(place_faces)(plan, pairs, 1, at);
        else NAMED(place_faces)(plan, pairs, 0, at);
    }
}

/* How hard a path is. Its integrand is analytic in a strip of width acosh(1 / closeness), and the
 * distance along it has a first and a second harmonic of these sizes. */
typedef struct {
    reals closeness[PER_ROW], first[PER_ROW], second[PER_ROW];
} NAMED(demands);

/* The nearer of the two edges along an axis stands for both. With one rule for the two, their
 * errors cancel as their integrals do. */
INLINE void NAMED(edge_demands)(const NAMED(places) *at, int axis, NAMED(demands) *demands)
{
    EACH_VECTOR {
        reals half = at->half[axis][i], along = at->foot[axis][i], above = at->squared_height[i];
        reals across = at->half[!axis][i] - at->foot[!axis][i];
        reals start = across * across + (half - along) * (half - along);
        reals end = across * across + (half + along) * (half + along);
        reals inverse = 2 / (ROOT(start + above) + ROOT(end + above));
        reals slope = along * inverse, closeness = half * inverse;
        demands->first[i] = half * slope;
        demands->second[i] =
            half * closeness * (1 - slope * slope) * (1 + closeness * closeness) * (REAL)0.25;
        if (at->any_outside) {
            reals of_poles = 2 * half / (ROOT(start) + ROOT(end));
            closeness = NAMED(pick)(NAMED(is_outside)(at, i), of_poles, closeness);
        }
        demands->closeness[i] = closeness;
    }
}

/* The squared distance round an ellipse is a mean and two harmonics. A disc has only the first. */
INLINE void NAMED(round_demands)(const NAMED(places) *at, int is_disc, NAMED(demands) *demands)
{
    EACH_VECTOR {
        reals a = at->half[0][i], b = at->half[1][i], x = at->foot[0][i], y = at->foot[1][i];
        reals level = x * x + y * y + (a * a + b * b) * (REAL)0.5;
        reals mean = level + at->squared_height[i], inverse = 1 / ROOT(mean);
        reals clear = NAMED(pick)(NAMED(is_outside)(at, i), level, mean);
        reals first = a * x, second = {0};
        if (is_disc) {
            demands->closeness[i] = 2 * first / clear;
        } else {
            first = ROOT(first * first + (b * y) * (b * y));
            second = (a - b) * (a + b) * (REAL)0.25;
            second = NAMED(pick)((flags)(second < 0), -second, second);
            reals scale = 1 / (clear + 2 * second), lead = first * scale;
            demands->closeness[i] = lead + ROOT(lead * lead + 4 * second * scale);
        }
        reals depth = 2 * (first + second) * inverse * inverse;
        reals swell = inverse * (1 + depth * depth * (REAL)0.5);
        demands->first[i] = first * swell;
        demands->second[i] = (second + (first + second) * depth * (REAL)0.2) * swell;
    }
}

/* The least order whose error bound, on the best of the strips, is small enough. */
INLINE int NAMED(order)(const hydro_rim_plan *plan, const NAMED(demands) *demands, float digits,
                        float extra)
{
    const float (*widths)[HYDRO_RIM_WIDTHS] = plan->rules->widths;
    typedef union { float value; int32_t word; } number;
    const number closeness = {NAMED(greatest)(demands->closeness)};
    float first = plan->top * NAMED(greatest)(demands->first);
    float second = plan->top * NAMED(greatest)(demands->second);
    int32_t least = INT32_MAX;
    _Pragma("GCC unroll 1") for (int w = 0; w < HYDRO_RIM_WIDTHS; w++) {
        number order = {widths[4][w] + digits * widths[3][w] + first * widths[1][w]
                        + second * widths[2][w]};
        int32_t too_wide = -(closeness.word > (number){widths[0][w]}.word);
        int32_t word = (order.word | too_wide) & INT32_MAX;
        least = word < least ? word : least;
    }
    const float order = (number){.word = least}.value + extra;
    return order < HYDRO_RIM_MOST_ORDER ? (int)order + 1 : HYDRO_RIM_MOST_ORDER + 1;
}

typedef struct {
    int orders[2];   /* along each axis; a round face has only the first */
    int mirrored[2]; /* whether all feet have no such coordinate */
    int n_nodes, any_close;
    reals close[PER_ROW]; /* one for the pairs that are left to panels */
} NAMED(survey);

TARGET static void NAMED(survey_tile)(const hydro_rim_plan *plan, int shape,
                                      const NAMED(places) *at, NAMED(survey) *survey)
{
    /* Within a twentieth of a half size of the rim, panels cost less than more nodes for all. */
    const REAL closest = 0.99875;
    const int n_paths = shape == HYDRO_RIM_RECTANGLE ? 2 : 1;
    NAMED(demands) demands[2];
    if (shape == HYDRO_RIM_RECTANGLE) {
        for (int axis = 0; axis < 2; axis++) NAMED(edge_demands)(at, axis, &demands[axis]);
    } else {
        NAMED(round_demands)(at, shape == HYDRO_RIM_DISC, demands);
    }
    EACH_VECTOR {
        flags close = (flags)(demands[0].closeness[i] > closest)
                      | (flags)(demands[n_paths - 1].closeness[i] > closest);
        flags counted = ~close & (flags)(at->gain[i] > 0);
        survey->close[i] = (reals)(close & (flags)at->gain[i]);
        for (int path = 0; path < n_paths; path++) {
            demands[path].closeness[i] = (reals)(counted & (flags)demands[path].closeness[i]);
            demands[path].first[i] = (reals)(counted & (flags)demands[path].first[i]);
            demands[path].second[i] = (reals)(counted & (flags)demands[path].second[i]);
        }
    }
    survey->any_close = NAMED(greatest)(survey->close) > 0;
    /* Poles are sharper than branch points. Round a curve the swept area has a harmonic too. */
    float digits = plan->digits + (at->any_outside ? 1.5f : 0), extra = n_paths == 1 ? 1 : 0.25f;
    survey->orders[1] = 0;
    for (int path = 0; path < n_paths; path++)
        survey->orders[path] = NAMED(order)(plan, &demands[path], digits, extra);
    if (survey->orders[0] > HYDRO_RIM_MOST_ORDER || survey->orders[1] > HYDRO_RIM_MOST_ORDER) {
        EACH_VECTOR survey->close[i] = at->gain[i];
        survey->orders[0] = survey->orders[1] = 0;
        survey->any_close = 1;
    }
    survey->n_nodes = (survey->orders[0] + survey->orders[1]) * (shape == HYDRO_RIM_DISC ? 1 : 2);
    for (int axis = 0; axis < 2; axis++) {
        survey->mirrored[axis] = n_paths == 2 && at->foot[axis][0][0] <= plan->negligible
                                 && NAMED(greatest)(at->foot[axis]) <= plan->negligible;
        survey->n_nodes >>= survey->mirrored[axis];
    }
}

/* No node lags more than the far corner of the face's box, or the far end of a disc. */
TARGET static double NAMED(longest_lag)(int shape, const NAMED(places) *at)
{
    reals lags[PER_ROW];
    EACH_VECTOR {
        reals square = at->squared_height[i], excess = {0};
        for (int axis = 0; axis < (shape == HYDRO_RIM_DISC ? 1 : 2); axis++) {
            reals half = at->half[axis][i], foot = at->foot[axis][i], anchor = at->anchor[axis][i];
            square += (half + foot) * (half + foot);
            excess += (half + anchor) * (half + (2 * foot - anchor));
        }
        lags[i] = excess / (ROOT(square) + at->distance[i]);
    }
    return NAMED(greatest)(lags);
}
