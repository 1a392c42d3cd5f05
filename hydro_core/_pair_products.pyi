import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._pair_kernel import PairKernel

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
