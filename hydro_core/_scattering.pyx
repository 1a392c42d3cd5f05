"""Spherical waves about many centres, and their translation from one centre to another.

A wave of degree n is h_n(r) Y_nm, with Hankel functions of the second kind and lengths in radians.
The harmonics are real and orthonormal, with cos mφ for m >= 0 and sin |m|φ for m < 0, and wave
(n, m) has the index n² + n + m. That makes the translation back the transpose of the one there.
"""

cimport numpy as cnp

cnp.import_array()

include "scattering/waves.pxi"
include "scattering/coaxial.pxi"
include "scattering/rotation.pxi"
include "scattering/translation.pxi"
