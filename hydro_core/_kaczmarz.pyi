import numpy as np
from numpy.typing import ArrayLike, NDArray

def kaczmarz(
    weights: ArrayLike,
    snapshots: NDArray[np.complex128],
    reference: ArrayLike,
    step: float,
    decay: float,
    n_before: int,
    unit_norm: bool,
) -> tuple[NDArray[np.complex128], NDArray[np.complex128], int]: ...
