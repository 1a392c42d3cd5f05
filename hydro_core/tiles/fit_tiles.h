#ifndef HYDRO_FIT_TILES_H
#define HYDRO_FIT_TILES_H

#include "tiles.h"

struct hydro_fit_tiles {
    int unused;
};

#endif
