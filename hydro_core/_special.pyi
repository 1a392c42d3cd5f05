import numpy as np
from numpy.typing import ArrayLike, NDArray

def bessel_ratios(
    squares: ArrayLike, first: ArrayLike, count: int, order: float = 0
) -> NDArray[np.complex128]: ...
def cap_means(versine: float, count: int) -> NDArray[np.float64]: ...
def associated_legendre(
    cosines: NDArray[np.float64], first: NDArray[np.float64], m: int, count: int
) -> NDArray[np.float64]: ...
def legendre_sums(terms: ArrayLike, versines: ArrayLike) -> NDArray[np.complex128]: ...
def fourier_sums(
    terms: ArrayLike, rows: ArrayLike, phasors: ArrayLike
) -> NDArray[np.complex128]: ...
def order_sums(
    starts: ArrayLike,
    wavenumbers: ArrayLike,
    steps: ArrayLike,
    span: int,
    halves: complex,
    rounded: bool,
    across: complex,
    grazing: float,
    ending: tuple[float, float, float] | None = None,
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]: ...
def fourier_grid(terms: ArrayLike, phasors: ArrayLike) -> NDArray[np.complex128]: ...
