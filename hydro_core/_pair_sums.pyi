import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._pair_kernel import PairKernel

def pair_sum(
    kernel: PairKernel, positions: ArrayLike, weights: ArrayLike
) -> NDArray[np.float64]: ...
def steered_pair_sum(
    kernel: PairKernel, positions: ArrayLike, shading: ArrayLike, directions: ArrayLike
) -> NDArray[np.float64]: ...
