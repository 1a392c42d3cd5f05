"""Boundary elements on triangle meshes: the Galerkin matrix, its short range, and fields."""

cimport numpy as cnp

cnp.import_array()

include "bem/mesh.pxi"
include "bem/links.pxi"
include "bem/balls.pxi"
include "bem/faces.pxi"
include "bem/close.pxi"
include "bem/matrix.pxi"
include "bem/sparse.pxi"
include "bem/short.pxi"
include "bem/fields.pxi"
