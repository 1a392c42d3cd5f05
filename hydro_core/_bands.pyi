import numpy as np
from numpy.typing import ArrayLike, NDArray

class BandKernel:
    def __init__(
        self, wavenumbers: ArrayLike, envelopes: ArrayLike, distances: ArrayLike, contact: float = 0
    ) -> None: ...
    def values(self) -> NDArray[np.complex128]: ...

def band_pair_sums(
    kernel: BandKernel, labels: ArrayLike, weights: ArrayLike
) -> NDArray[np.float64]: ...
def band_products(
    kernel: BandKernel,
    labels: ArrayLike,
    orbits: ArrayLike,
    diagonals: ArrayLike,
    weights: ArrayLike,
) -> NDArray[np.complex128]: ...
def band_solves(
    kernel: BandKernel,
    labels: ArrayLike,
    orbits: ArrayLike,
    diagonals: ArrayLike,
    sides: ArrayLike,
    measured: ArrayLike,
) -> tuple[NDArray[np.complex128], NDArray[np.float64], NDArray[np.float64]]: ...
def steered_band_pair_sums(
    kernel: BandKernel,
    labels: ArrayLike,
    offsets: ArrayLike,
    shading: ArrayLike,
    directions: ArrayLike,
) -> NDArray[np.float64]: ...
def label_distances(points: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.intc]]: ...
def largest_scaled(values: ArrayLike, scales: ArrayLike) -> NDArray[np.intp]: ...
