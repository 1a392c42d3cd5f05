"""The pairs of a small array at all the frequencies of a band: power, forces and solves."""

cimport numpy as cnp

cnp.import_array()

include "bands/pairs.pxi"
include "bands/systems.pxi"
