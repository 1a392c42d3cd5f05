"""Collapses, flips, splits and moves that keep a triangle mesh near samples of a surface."""

cimport numpy as cnp

cnp.import_array()

include "remesh/triangles.pxi"
include "remesh/mesh.pxi"
include "remesh/obstacles.pxi"
include "remesh/patch.pxi"
include "remesh/edits.pxi"
include "remesh/remesher.pxi"
