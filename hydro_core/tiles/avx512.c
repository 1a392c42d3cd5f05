#include "tiles.h"

#ifdef HYDRO_X86
#include <immintrin.h>

#define TABLE hydro_tiles_avx512
#define NAME "avx512"
#define TARGET __attribute__((target("avx512f,avx512dq,fma")))
#define WIDTH 8
#define WAYS 4
#define SQRT(x) _mm512_sqrt_pd(x)
#define SQRT_SINGLES(x) _mm512_sqrt_ps(x)
#define FMA(a, b, c) _mm512_fmadd_pd(a, b, c)
#define BITS_AT_MOST(x, limit) _mm512_cmp_pd_mask(x, limit, _CMP_LE_OQ)
#define LOOK_UP_16(table, index) \
    _mm512_permutex2var_pd(load(table), _mm512_castpd_si512(index), load((table) + 8))

#include "kernels.h"
#endif
