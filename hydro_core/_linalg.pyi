from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

class DenseLU:
    def __init__(self, matrix: ArrayLike, *, single: bool = False) -> None: ...
    def solve(
        self, right_hand_sides: ArrayLike, *, transposed: bool = False
    ) -> NDArray[np.complex128]: ...
    def inverse_norm(self) -> float: ...

class SingleLU:
    def __init__(self, matrix: ArrayLike) -> None: ...
    def solve(self, right_hand_sides: ArrayLike) -> NDArray[np.complex64]: ...

class LocalInverses:
    def __init__(
        self, members: ArrayLike, n_kept: int, diagonal: ArrayLike, scales: ArrayLike
    ) -> None: ...
    def invert(self, first: int, triangles: ArrayLike) -> None: ...
    def solve(self, right_hand_sides: ArrayLike) -> NDArray[np.complex128]: ...

def gmres(
    product: Callable[[Any], ArrayLike],
    precondition: Callable[[Any], ArrayLike],
    right_hand_sides: ArrayLike,
    tolerance: float,
    restart: int,
    budget: float,
    reach: Callable[[float], object] | None = None,
) -> tuple[NDArray[np.complex128], NDArray[np.float64], int]: ...
