import numpy as np
from numpy.typing import ArrayLike, NDArray

def label_keys(keys: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.intp]]: ...

class PairKernel:
    def __init__(
        self, wavenumber: float, envelope: ArrayLike, at_zero: complex, contact: float = 0
    ) -> None: ...

def pair_matrix(
    kernel: PairKernel, targets: ArrayLike, sources: ArrayLike
) -> NDArray[np.complex128]: ...
def pair_product(
    kernel: PairKernel,
    targets: ArrayLike,
    sources: ArrayLike,
    weights: ArrayLike,
    real_part: bool = False,
) -> NDArray[np.complex128]: ...
def symmetric_product(
    kernel: PairKernel, positions: ArrayLike, weights: ArrayLike
) -> NDArray[np.complex128]: ...
def pair_sum(
    kernel: PairKernel, positions: ArrayLike, weights: ArrayLike
) -> NDArray[np.float64]: ...
def steered_pair_sum(
    kernel: PairKernel, positions: ArrayLike, shading: ArrayLike, directions: ArrayLike
) -> NDArray[np.float64]: ...
def lune_integrals(
    angles: ArrayLike,
    offsets: ArrayLike,
    first: ArrayLike,
    second: ArrayLike,
    polar_rule: ArrayLike,
    azimuth_rule: ArrayLike,
) -> NDArray[np.complex128]: ...
