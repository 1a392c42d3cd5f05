"""A function of distance over all pairs of points: matrix, product and quadratic form."""

cimport numpy as cnp

cnp.import_array()

include "pairs/labels.pxi"
include "pairs/kernel.pxi"
include "pairs/layout.pxi"
include "pairs/products.pxi"
include "pairs/sums.pxi"
include "pairs/lunes.pxi"
include "pairs/tree.pxi"
include "pairs/short_range.pxi"
