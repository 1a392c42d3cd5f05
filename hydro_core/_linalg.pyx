"""Direct and iterative solvers of linear systems, on SciPy's BLAS and LAPACK."""

cimport numpy as cnp

cnp.import_array()

include "linalg/dense_solve.pxi"
include "linalg/single_solve.pxi"
include "linalg/local_inverses.pxi"
include "linalg/gmres.pxi"
