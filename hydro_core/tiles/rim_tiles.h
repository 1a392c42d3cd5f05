#ifndef HYDRO_RIM_TILES_H
#define HYDRO_RIM_TILES_H

#include "tiles.h"

struct hydro_rim_tiles {
    int unused;
};

#endif
