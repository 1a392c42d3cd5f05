"""Special functions of every order, and their series."""

cimport numpy as cnp

cnp.import_array()

include "special/recurrences.pxi"
include "special/series.pxi"
include "special/shells.pxi"
include "special/lattice_orders.pxi"
