#include "tiles.h"

#ifdef HYDRO_X86
#include <immintrin.h>

#define TABLE hydro_tiles_avx2
#define NAME "avx2"
#define TARGET __attribute__((target("avx2,fma")))
#define WIDTH 4
#define WAYS 4
#define SQRT(x) _mm256_sqrt_pd(x)
#define SQRT_SINGLES(x) _mm256_sqrt_ps(x)
#define FMA(a, b, c) _mm256_fmadd_pd(a, b, c)
#define BITS_AT_MOST(x, limit) _mm256_movemask_pd(_mm256_cmp_pd(x, limit, _CMP_LE_OQ))

#include "kernels.h"
#endif
