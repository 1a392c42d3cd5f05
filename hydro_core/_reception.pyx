"""Noise, adaptive weights, random errors, and the lobes of patterns."""

cimport numpy as cnp

cnp.import_array()

include "reception/axial_noise.pxi"
include "reception/kaczmarz.pxi"
include "reception/trial_fields.pxi"
include "reception/cut_figures.pxi"
