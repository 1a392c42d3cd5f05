import numpy as np
from numpy.typing import NDArray

def strip_means(
    strips: NDArray[np.float64],
    starts: NDArray[np.intp],
    shapes: NDArray[np.intp],
    offsets: NDArray[np.float64],
    along: complex,
    across: float,
) -> NDArray[np.complex128]: ...
