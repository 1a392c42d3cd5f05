"""A smooth, even kernel between many points, as a convolution on a uniform grid."""

cimport numpy as cnp

cnp.import_array()

include "grid/transform.pxi"
include "grid/sites.pxi"
include "grid/convolution.pxi"
