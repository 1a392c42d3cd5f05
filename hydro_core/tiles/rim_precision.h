/* The rim tiles of one precision. The including file defines REAL, INTEGER, NAMED and
 * BY_PRECISION. A row is one number for each pair of a tile, and a group is WAYS vectors of it. */
#define LANES ((int)(8 * WIDTH / sizeof(REAL)))
#define PER_ROW (HYDRO_RIM_PAIRS / LANES)
#define EACH_VECTOR for (int i = 0; i < PER_ROW; i++)
#define EACH_GROUP for (int g = 0; g < PER_ROW; g += WAYS)
#define ROOT(x) BY_PRECISION(SQRT(x), SQRT_SINGLES(x))
#define TINY BY_PRECISION(1e-100, 1e-24f) /* an area, which lets a node fall on the foot */
#define reals NAMED(reals)
#define flags NAMED(flags)

typedef REAL reals __attribute__((vector_size(8 * WIDTH), may_alias));
typedef INTEGER flags __attribute__((vector_size(8 * WIDTH), may_alias));
typedef REAL NAMED(part) __attribute__((vector_size(sizeof(REAL) * WIDTH), may_alias));

/* These move WIDTH doubles to and from a row, starting at a lane. */
INLINE void NAMED(put)(reals *row, int lane, vec x)
{
    *(NAMED(part) *)((REAL *)row + lane) = __builtin_convertvector(x, NAMED(part));
}

INLINE vec NAMED(get)(const reals *row, int lane)
{
    /* Lane by lane, gcc finds the one instruction; as a vector it converts two halves. */
    const REAL *x = (const REAL *)row + lane;
#if WIDTH == 8
    return (vec){x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]};
#elif WIDTH == 4
    return (vec){x[0], x[1], x[2], x[3]};
#else
    return (vec){x[0], x[1]};
#endif
}

INLINE reals NAMED(pick)(flags which, reals chosen, reals other)
{
    return (reals)((which & (flags)chosen) | (~which & (flags)other));
}

INLINE reals NAMED(lesser)(reals a, reals b) { return NAMED(pick)((flags)(a < b), a, b); }

#include "rim_waves.h"

#include "rim_survey.h"

#include "rim_paths.h"

#include "rim_panels.h"

#include "rim_sums.h"

static const hydro_rim_precision NAMED(table) = {NAMED(evaluate), NAMED(count_nodes),
                                                 NAMED(add_tiles), NAMED(add_lanes)};

#undef LANES
#undef PER_ROW
#undef EACH_VECTOR
#undef EACH_GROUP
#undef ROOT
#undef TINY
#undef reals
#undef flags
#undef REAL
#undef INTEGER
#undef NAMED
#undef BY_PRECISION
