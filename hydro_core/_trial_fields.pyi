import numpy as np
from numpy.typing import ArrayLike, NDArray

class TrialFields:
    def __init__(
        self, terms: ArrayLike, directions: ArrayLike, wavenumber: float, opposites: bool = False
    ) -> None: ...
    def sums(self, gains: ArrayLike, shifts: ArrayLike | None = None) -> NDArray[np.complex128]: ...
