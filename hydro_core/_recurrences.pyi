import numpy as np
from numpy.typing import ArrayLike, NDArray

def bessel_ratios(
    squares: ArrayLike, first: ArrayLike, count: int, order: float = 0
) -> NDArray[np.complex128]: ...
def cap_means(versine: float, count: int) -> NDArray[np.float64]: ...
def associated_legendre(
    cosines: NDArray[np.float64], first: NDArray[np.float64], m: int, count: int
) -> NDArray[np.float64]: ...
