"""Near fields of points and flat pistons, pair by pair, at one wavenumber or over a band."""

cimport numpy as cnp

cnp.import_array()

include "rims/tiles.pxi"
include "rims/rules.pxi"
include "rims/series.pxi"
include "rims/tiling.pxi"
include "rims/plan.pxi"
include "rims/blocks.pxi"
include "rims/pairs.pxi"
