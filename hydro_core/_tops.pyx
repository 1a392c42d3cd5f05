"""The main top and the highest other top of far fields on the sphere."""

cimport numpy as cnp

cnp.import_array()

include "tops/grid.pxi"
include "tops/interpolant.pxi"
include "tops/climb.pxi"
include "tops/levels.pxi"
include "tops/search.pxi"
include "tops/shoulders.pxi"
include "tops/jobs.pxi"
