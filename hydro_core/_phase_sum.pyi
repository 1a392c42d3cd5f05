import numpy as np
from numpy.typing import ArrayLike, NDArray

def phase_sum(
    positions: ArrayLike,
    weights: ArrayLike,
    directions: ArrayLike,
    wavenumber: float,
    origin: ArrayLike | None = None,
    paired: bool = False,
    pairs: NDArray[np.intp] | None = None,
) -> NDArray[np.complex128]: ...
def phase_matrix(
    positions: ArrayLike, directions: ArrayLike, wavenumber: float, origin: ArrayLike | None = None
) -> NDArray[np.complex128]: ...
def shift_origin(
    fields: NDArray[np.complex128], directions: ArrayLike, wavenumber: float, origin: ArrayLike
) -> None: ...
