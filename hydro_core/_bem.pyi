from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

def boundary_matrix(
    vertices: ArrayLike,
    faces: ArrayLike,
    shares: tuple[ArrayLike, ArrayLike, ArrayLike],
    n_ports: int,
    wavenumber: float,
    rules: Sequence[ArrayLike],
    levels: ArrayLike,
    *,
    finest: int = 3,
    admittances: ArrayLike | None = None,
    image: tuple[ArrayLike, float] | None = None,
) -> tuple[NDArray[np.complex64], NDArray[np.complex64], NDArray[np.complex64]]: ...
def boundary_fields(
    vertices: ArrayLike,
    faces: ArrayLike,
    shares: tuple[ArrayLike, ArrayLike, ArrayLike],
    n_ports: int,
    wavenumber: float,
    points: ArrayLike,
    *,
    factors: ArrayLike | None = None,
) -> tuple[NDArray[np.complex128], NDArray[np.complex128], NDArray[np.float64]]: ...
