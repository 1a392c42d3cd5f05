import numpy as np
from numpy.typing import ArrayLike, NDArray

def boundary_fields(
    vertices: ArrayLike,
    faces: ArrayLike,
    shares: tuple[ArrayLike, ArrayLike, ArrayLike],
    n_ports: int,
    wavenumber: float,
    points: ArrayLike,
) -> tuple[NDArray[np.complex128], NDArray[np.complex128], NDArray[np.float64]]: ...
