"""Plane waves in stacks of fluid and elastic layers, and the fields that are sums of them."""

cimport numpy as cnp

cnp.import_array()

include "layers/stack.pxi"
include "layers/tables.pxi"
include "layers/moments.pxi"
