from numpy.typing import ArrayLike

class PairKernel:
    def __init__(
        self, wavenumber: float, envelope: ArrayLike, at_zero: complex, contact: float = 0
    ) -> None: ...
