/* One rule round the rims of all the pairs of a tile. Along each axis, a node at s adds
 * (s - anchor)(s - image) to its excess, where the image is the anchor's in the foot. */

/* The two edges that run along an axis. */
TARGET static void NAMED(add_edges)(const hydro_rim_plan *plan, const hydro_rim_series *series,
                                    const NAMED(places) *at, const NAMED(survey) *survey, int axis,
                                    reals *restrict sums)
{
    const int folded = survey->mirrored[axis], n_sides = survey->mirrored[!axis] ? 1 : 2;
    const int order = survey->orders[axis];
    const hydro_rim_rule *rule = &plan->rules->at_least[order + (order & folded)];
    const REAL copies = (1 + folded) * (3 - n_sides);
    EACH_GROUP for (int side = 0; side < n_sides; side++) {
        NAMED(walk) walk = {plan, series, at->squared_height + g, at->distance + g, sums + g};
        const reals *half = at->half[axis] + g, *foot = at->foot[axis] + g;
        const reals *anchor = at->anchor[axis] + g;
        reals image[WAYS], spoke[WAYS], excess[WAYS], swept[WAYS];
        EACH_WAY {
            const REAL sign = side ? -1 : 1;
            reals edge = at->half[!axis][g + v];
            reals across = sign * at->foot[!axis][g + v], held = sign * at->anchor[!axis][g + v];
            image[v] = 2 * foot[v] - anchor[v];
            spoke[v] = (edge - across) * (edge - across) + TINY;
            excess[v] = (edge - held) * (edge - (2 * across - held));
            swept[v] = (edge - across) * half[v] * copies;
        }
        for (int n = 0; n < rule->count >> folded; n++) {
            const REAL node = rule->nodes[n], weight = rule->weights[n];
            NAMED(nodes) nodes;
            EACH_WAY {
                reals along = half[v] * node - foot[v];
                nodes.spoke[v] = along * along + spoke[v];
                nodes.excess[v] =
                    (half[v] * node - anchor[v]) * (half[v] * node - image[v]) + excess[v];
                nodes.swept[v] = swept[v] * weight;
            }
            NAMED(add_nodes)(&walk, &nodes);
        }
        NAMED(add_waiting)(&walk);
    }
}

/* Half of the rim, counted twice. */
TARGET static void NAMED(add_discs)(const hydro_rim_plan *plan, const hydro_rim_series *series,
                                    const NAMED(places) *at, int order, reals *restrict sums)
{
    const hydro_rim_rule *rule = &plan->rules->at_least[order];
    const REAL weight = 2 * RIM_PI / rule->count;
    EACH_GROUP {
        NAMED(walk) walk = {plan, series, at->squared_height + g, at->distance + g, sums + g};
        reals swing[WAYS], spoke[WAYS], excess[WAYS], swept[WAYS];
        EACH_WAY {
            reals radius = at->half[0][g + v], foot = at->foot[0][g + v];
            reals anchor = at->anchor[0][g + v];
            swing[v] = 2 * radius * foot;
            spoke[v] = (radius - foot) * (radius - foot) + TINY;
            excess[v] = (radius - anchor) * (radius - foot);
            swept[v] = radius * (radius - foot) * weight;
        }
        for (int n = 0; n < rule->count; n++) {
            const REAL versine = rule->versines[n];
            NAMED(nodes) nodes;
            EACH_WAY {
                nodes.spoke[v] = swing[v] * versine + spoke[v];
                nodes.excess[v] = swing[v] * versine + excess[v];
                nodes.swept[v] = swing[v] * (versine * weight * (REAL)0.5) + swept[v];
            }
            NAMED(add_nodes)(&walk, &nodes);
        }
        NAMED(add_waiting)(&walk);
    }
}

TARGET static void NAMED(add_ellipses)(const hydro_rim_plan *plan, const hydro_rim_series *series,
                                       const NAMED(places) *at, int order, reals *restrict sums)
{
    const hydro_rim_rule *rule = &plan->rules->at_least[order];
    const REAL weight = RIM_PI / rule->count;
    EACH_GROUP {
        NAMED(walk) walk = {plan, series, at->squared_height + g, at->distance + g, sums + g};
        for (int n = 0; n < 2 * rule->count; n++) {
            const double sine = rule->sines[n / 2];
            const REAL circle[2] = {1 - rule->versines[n / 2], n % 2 ? -sine : sine};
            NAMED(nodes) nodes;
            EACH_WAY {
                nodes.spoke[v] = TINY - (reals){0};
                nodes.excess[v] = nodes.swept[v] = (reals){0};
                UNROLLED for (int axis = 0; axis < 2; axis++) {
                    reals foot = at->foot[axis][g + v], anchor = at->anchor[axis][g + v];
                    reals node = at->half[axis][g + v] * circle[axis];
                    nodes.spoke[v] += (node - foot) * (node - foot);
                    nodes.excess[v] += (node - anchor) * (node - (2 * foot - anchor));
                    nodes.swept[v] +=
                        (node - foot) * at->half[!axis][g + v] * (circle[axis] * weight);
                }
            }
            NAMED(add_nodes)(&walk, &nodes);
        }
        NAMED(add_waiting)(&walk);
    }
}
