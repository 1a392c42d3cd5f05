from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats: TypeAlias = NDArray[np.float64]

def shortened(vectors: ArrayLike) -> _Floats: ...
def fit_lattice(
    points: _Floats, guess: ArrayLike, share: float, rounding: float, most_cells: float
) -> tuple[_Floats, _Floats, _Floats] | None: ...
