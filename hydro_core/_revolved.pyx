"""Boundary elements on the meridian of a body of revolution, for many azimuthal modes at once."""

cimport numpy as cnp

cnp.import_array()

include "revolved/curves.pxi"
include "revolved/rings.pxi"
include "revolved/matrices.pxi"
include "revolved/systems.pxi"
include "revolved/probes.pxi"
include "revolved/clouds.pxi"
