import numpy as np
from numpy.typing import ArrayLike, NDArray

def ring_sums(
    offsets: ArrayLike, weights: ArrayLike, polar: ArrayLike, n_azimuths: int, wavenumber: float
) -> NDArray[np.complex128]: ...
