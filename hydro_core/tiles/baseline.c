/* Portable: two lanes, which the compiler maps to SSE2, NEON or scalars. */
#include "tiles.h"

#define TABLE hydro_tiles_baseline
#define NAME "baseline"
#define TARGET
#define WIDTH 2
#define WAYS 4
#define SQRT(x) ((vec){__builtin_sqrt((x)[0]), __builtin_sqrt((x)[1])})
#define SQRT_SINGLES(x) \
    ((singles){__builtin_sqrtf((x)[0]), __builtin_sqrtf((x)[1]), __builtin_sqrtf((x)[2]), \
               __builtin_sqrtf((x)[3])})
#define FMA(a, b, c) \
    ((vec){__builtin_fma((a)[0], (b)[0], (c)[0]), __builtin_fma((a)[1], (b)[1], (c)[1])})
#define BITS_AT_MOST(x, limit) (((x)[0] <= (limit)[0]) | ((x)[1] <= (limit)[1]) << 1)

#include "kernels.h"
