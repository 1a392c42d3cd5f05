#include "rim_tiles.h"

static const struct hydro_rim_tiles rim_tiles = {0};
