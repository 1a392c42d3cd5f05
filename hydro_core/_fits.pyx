"""Near fields of like sources, from a fit or a table of one source's field."""

cimport numpy as cnp

cnp.import_array()

include "fits/tiles.pxi"
include "fits/patches.pxi"
include "fits/series.pxi"
include "fits/levels.pxi"
include "fits/convolution.pxi"
