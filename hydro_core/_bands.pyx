"""A small array at all the frequencies of a band: its power, forces, solves and peak values."""

cimport numpy as cnp

cnp.import_array()

include "bands/pairs.pxi"
include "bands/systems.pxi"
include "bands/peaks.pxi"
