#include "tiles.h"

extern const hydro_tiles hydro_tiles_baseline, hydro_tiles_avx2, hydro_tiles_avx512;

const hydro_tiles *hydro_tiles_at(int level)
{
#ifdef HYDRO_X86
    __builtin_cpu_init();
    if (level == 2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        return &hydro_tiles_avx512;
    if (level == 1 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &hydro_tiles_avx2;
#endif
    return level == 0 ? &hydro_tiles_baseline : NULL;
}
