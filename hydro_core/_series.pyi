import numpy as np
from numpy.typing import ArrayLike, NDArray

def legendre_sums(terms: ArrayLike, versines: ArrayLike) -> NDArray[np.complex128]: ...
def fourier_sums(
    terms: ArrayLike, rows: ArrayLike, phasors: ArrayLike
) -> NDArray[np.complex128]: ...
