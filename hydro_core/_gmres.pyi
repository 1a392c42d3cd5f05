from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

def gmres(
    product: Callable[[Any], ArrayLike],
    precondition: Callable[[Any], ArrayLike],
    right_hand_sides: ArrayLike,
    tolerance: float,
    restart: int,
    budget: float,
) -> tuple[NDArray[np.complex128], NDArray[np.float64], int]: ...
