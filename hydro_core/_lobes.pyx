"""Every lobe of fields that are held as Chebyshev series along an angle."""

cimport numpy as cnp

cnp.import_array()

include "lobes/knots.pxi"
include "lobes/curves.pxi"
