from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats: TypeAlias = NDArray[np.float64]

def panel_series(values: ArrayLike) -> tuple[NDArray[np.complex128], _Floats]: ...

class Curves:
    def __init__(
        self, owners: ArrayLike, edges: ArrayLike, series: ArrayLike, noises: ArrayLike
    ) -> None: ...
    def lobes(
        self, origins: ArrayLike, share: float
    ) -> tuple[NDArray[np.intp], _Floats, _Floats, _Floats]: ...
    def dips(self) -> NDArray[np.bool_]: ...
