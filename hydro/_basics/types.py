"""Names for the array types."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
# NumPy's stubs lose track of real values that turn complex; the Any lets those through.
Complexes: TypeAlias = NDArray[np.complex128 | Any]
Indices: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]

# A number for one beam, an array for a stack of them. A union would make every caller narrow it.
Figure: TypeAlias = Any
