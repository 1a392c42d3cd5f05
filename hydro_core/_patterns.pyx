"""Far-field sums over elements, with the directions and lattices that they take."""

cimport numpy as cnp

cnp.import_array()

include "patterns/directions.pxi"
include "patterns/opposites.pxi"
include "patterns/lattice_fit.pxi"
include "patterns/phase_sum.pxi"
include "patterns/line_sums.pxi"
include "patterns/ring_sums.pxi"
