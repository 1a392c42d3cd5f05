import numpy as np
from numpy.typing import ArrayLike, NDArray

def line_sums(
    middles: ArrayLike,
    step: ArrayLike,
    cells: ArrayLike,
    directions: ArrayLike,
    wavenumber: float,
    pairs: NDArray[np.intp] | None = None,
) -> NDArray[np.complex128]: ...
