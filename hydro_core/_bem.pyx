"""Boundary elements on triangle meshes: the Galerkin matrix, and fields at points."""

cimport numpy as cnp

cnp.import_array()

include "bem/mesh.pxi"
include "bem/faces.pxi"
include "bem/matrix.pxi"
include "bem/fields.pxi"
