import numpy as np
from numpy.typing import ArrayLike, NDArray

def axial_terms(phase: float) -> int: ...
def axial_coherence(
    moments: ArrayLike, offsets: ArrayLike, wavenumber: float
) -> NDArray[np.complex128]: ...
