/* Pairs that are nearly on a rim, or need more nodes than a rule has. Their rims are halved into
 * panels that suit sixteen nodes, and the panels take the lanes. */

/* A panel is middle + radius (cos wt - 1) + tangent sin wt, for t from -1 to 1. A straight one has
 * no radius, and a turn w too small to bend it. */
typedef struct {
    reals from_foot[2][PER_ROW], from_anchor[2][PER_ROW], from_image[2][PER_ROW];
    reals radius[2][PER_ROW], tangent[2][PER_ROW], turn[PER_ROW];
    reals squared_height[PER_ROW], distance[PER_ROW];
    int pairs[HYDRO_RIM_PAIRS], count;
    const hydro_rim_plan *plan;
    const hydro_rim_series *series;
    reals *pair_sums, *own_sums;
    int shape;
} NAMED(panels);

#define LANE(row, lane) ((row)[(lane) / LANES][(lane) % LANES])

INLINE void NAMED(panel_nodes)(const NAMED(panels) *panels, int g, double t, REAL weight,
                               NAMED(nodes) *nodes)
{
    reals turns[WAYS], sine[WAYS], cosine[WAYS];
    EACH_WAY turns[v] = panels->turn[g + v] * (REAL)(t * (0.5 / RIM_PI));
    NAMED(halve)(turns, sine, cosine);
    EACH_WAY {
        reals versine = 2 * sine[v] * sine[v], rise = 2 * sine[v] * cosine[v];
        reals spoke[2], heading[2];
        nodes->excess[v] = (reals){0};
        UNROLLED for (int axis = 0; axis < 2; axis++) {
            reals radius = panels->radius[axis][g + v], tangent = panels->tangent[axis][g + v];
            reals moved = tangent * rise - radius * versine;
            heading[axis] = tangent * (1 - versine) - radius * rise;
            spoke[axis] = panels->from_foot[axis][g + v] + moved;
            nodes->excess[v] += (panels->from_anchor[axis][g + v] + moved)
                               * (panels->from_image[axis][g + v] + moved);
        }
        nodes->spoke[v] = TINY + spoke[0] * spoke[0] + spoke[1] * spoke[1];
        nodes->swept[v] =
            (spoke[0] * heading[1] - spoke[1] * heading[0]) * panels->turn[g + v] * weight;
    }
}

TARGET static void NAMED(integrate_panels)(NAMED(panels) *panels)
{
    const hydro_rim_rule *rule = &panels->plan->rules->at_least[16];
    const int n_rows = NAMED(rows_of_sums)(panels->plan, panels->series);
    const REAL copies = panels->shape == HYDRO_RIM_DISC ? 2 : 1;
    memset(panels->own_sums, 0, n_rows * sizeof(reals[PER_ROW]));
    for (int g = 0; g * LANES < panels->count; g += WAYS) {
        NAMED(walk) walk = {panels->plan, panels->series, panels->squared_height + g,
                            panels->distance + g, panels->own_sums + g};
        for (int n = 0; n < rule->count; n++) {
            NAMED(nodes) nodes;
            NAMED(panel_nodes)(panels, g, rule->nodes[n], copies * rule->weights[n], &nodes);
            NAMED(add_nodes)(&walk, &nodes);
        }
        NAMED(add_waiting)(&walk);
    }
    for (int first = 0, end = 0; first < panels->count; first = end) {
        const int pair = panels->pairs[first];
        while (end < panels->count && panels->pairs[end] == pair) end++;
        for (int row = 0; row < n_rows; row++) {
            const REAL *own = (const REAL *)(panels->own_sums + row * PER_ROW);
            REAL sum = 0;
            for (int l = first; l < end; l++) sum += own[l];
            LANE(panels->pair_sums + row * PER_ROW, pair) += sum;
        }
    }
    panels->count = 0;
}

/* One pair, and what its panels must satisfy. */
typedef struct {
    int lane;
    double foot[2], anchor[2], half[2], squared_height, distance;
    double lift;      /* the squared height of its singularities: none, where they are poles */
    double clearance; /* from those to a panel's middle, in half lengths */
    double longest;   /* half length, where the distance changes at full speed */
} NAMED(close_pair);

/* Adds the stretch of a side from middle - reach to middle + reach. A side runs from -1 to 1, and
 * the first is where the first axis meets the rim. */
TARGET static void NAMED(add_stretch)(NAMED(panels) *panels, const NAMED(close_pair) *pair,
                                      int side, double middle, double reach)
{
    const double *half = pair->half;
    double place[2], radius[2] = {0}, tangent[2] = {0}, turn = 0x1p-30, length;
    if (panels->shape == HYDRO_RIM_RECTANGLE) {
        const int across = side % 2;
        const double outward = side < 2 ? 1 : -1, forward = across ? -outward : outward;
        place[across] = outward * half[across];
        place[!across] = forward * middle * half[!across];
        if (fabs(place[across] - pair->foot[across]) < panels->plan->negligible / 16) return;
        length = reach * half[!across];
        tangent[!across] = forward * length / turn;
    } else {
        const double angle = (2 * side + 1 + middle) * (RIM_PI / 4);
        const double cosine = cos(angle), sine = sin(angle);
        turn = reach * (RIM_PI / 4);
        place[0] = radius[0] = half[0] * cosine, place[1] = radius[1] = half[1] * sine;
        tangent[0] = -half[0] * sine, tangent[1] = half[1] * cosine;
        length = turn * (sqrt(tangent[0] * tangent[0] + tangent[1] * tangent[1])
                         + turn * pair->clearance * (half[0] > half[1] ? half[0] : half[1]));
    }
    const double x = place[0] - pair->foot[0], y = place[1] - pair->foot[1], spoke = x * x + y * y;
    const double room = pair->clearance * length, span = sqrt(spoke) + room;
    const int crowded = spoke + pair->lift < room * room;
    const int rapid = length > pair->longest
                      && length * span > pair->longest * sqrt(span * span + pair->squared_height);
    if ((crowded || rapid) && length > panels->plan->negligible && reach > 0x1p-50) {
        NAMED(add_stretch)(panels, pair, side, middle - reach / 2, reach / 2);
        NAMED(add_stretch)(panels, pair, side, middle + reach / 2, reach / 2);
        return;
    }
    const int l = panels->count++;
    for (int axis = 0; axis < 2; axis++) {
        LANE(panels->from_foot[axis], l) = place[axis] - pair->foot[axis];
        LANE(panels->from_anchor[axis], l) = place[axis] - pair->anchor[axis];
        LANE(panels->from_image[axis], l) =
            place[axis] - (2 * pair->foot[axis] - pair->anchor[axis]);
        LANE(panels->radius[axis], l) = radius[axis];
        LANE(panels->tangent[axis], l) = tangent[axis];
    }
    LANE(panels->turn, l) = turn;
    LANE(panels->squared_height, l) = pair->squared_height;
    LANE(panels->distance, l) = pair->distance;
    panels->pairs[l] = pair->lane;
    if (panels->count == HYDRO_RIM_PAIRS) NAMED(integrate_panels)(panels);
}

/* Replaces the sums of the close pairs. */
TARGET static void NAMED(redo_close)(const hydro_rim_plan *plan, const hydro_rim_series *series,
                                     int shape, const NAMED(places) *at, const reals *close,
                                     reals *sums, reals *scratch)
{
    NAMED(panels) panels = {
        .plan = plan, .series = series, .pair_sums = sums, .own_sums = scratch, .shape = shape};
    EACH_VECTOR panels.distance[i] += 1; /* idle lanes must not divide by zero */
    for (int row = NAMED(rows_of_sums)(plan, series) - 1; row >= 0; row--) EACH_VECTOR {
        sums[row * PER_ROW + i] = (reals)((flags)(close[i] == 0) & (flags)sums[row * PER_ROW + i]);
    }
    for (int l = 0; l < HYDRO_RIM_PAIRS; l++) {
        if (!LANE(close, l)) continue;
        NAMED(close_pair) pair = {.lane = l};
        pair.lift = pair.squared_height = LANE(at->squared_height, l);
        pair.distance = LANE(at->distance, l);
        double extent = 0;
        for (int axis = 0; axis < 2; axis++) {
            pair.foot[axis] = LANE(at->foot[axis], l);
            extent += pair.anchor[axis] = LANE(at->anchor[axis], l);
            extent += pair.half[axis] = LANE(at->half[axis], l);
            if (pair.anchor[axis] < pair.foot[axis]) pair.lift = 0;
        }
        /* Opposite sides have unlike panels, so their integrals cancel but not their errors. */
        const double digits = plan->digits + log(extent / fmin(pair.half[0], pair.half[1]));
        const double width = fmax(0.7, (digits + 8) / 32), growth = exp(width);
        pair.clearance = (growth + 1 / growth) / 2;
        pair.longest = (32 * width - digits) / (plan->top * (growth - 1 / growth) / 2);
        for (int side = 0; side < (shape == HYDRO_RIM_DISC ? 2 : 4); side++)
            NAMED(add_stretch)(&panels, &pair, side, 0, 1);
    }
    if (panels.count) NAMED(integrate_panels)(&panels);
}

#undef LANE
