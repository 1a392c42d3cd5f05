#include "fit_tiles.h"

static const struct hydro_fit_tiles fit_tiles = {0};
