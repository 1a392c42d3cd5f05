"""Distances to a soup of triangles, and water that runs down them on a grid."""

cimport numpy as cnp

cnp.import_array()

include "distances/tree.pxi"
include "distances/flood.pxi"
