from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

class Sites:
    def __init__(
        self,
        shape: Sequence[int],
        width: int,
        coordinates: ArrayLike,
        normals: ArrayLike | None = None,
    ) -> None: ...

class Grid:
    def __init__(
        self,
        shape: Sequence[int],
        periods: Sequence[int],
        window: ArrayLike,
        spectrum: ArrayLike,
        single: bool = False,
    ) -> None: ...
    def convolve(
        self,
        sources: Sites,
        targets: Sites,
        monopoles: ArrayLike,
        dipoles: ArrayLike | None = None,
        derivatives: bool = False,
    ) -> NDArray[np.complex128]: ...
