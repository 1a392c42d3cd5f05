"""Plane waves in stacks of fluid and elastic layers."""

cimport numpy as cnp

cnp.import_array()

include "layers/stack.pxi"
