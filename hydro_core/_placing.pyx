"""Descents of an array's side lobes in the positions of its elements."""

cimport numpy as cnp

cnp.import_array()

include "placing/samples.pxi"
include "placing/descent.pxi"
include "placing/line.pxi"
include "placing/plane.pxi"
