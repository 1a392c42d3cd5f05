import numpy as np
from numpy.typing import ArrayLike, NDArray

def axial_terms(phase: float) -> int: ...
def axial_coherence(
    moments: ArrayLike, offsets: ArrayLike, wavenumber: float
) -> NDArray[np.complex128]: ...
def kaczmarz(
    weights: ArrayLike,
    snapshots: NDArray[np.complex128],
    reference: ArrayLike,
    step: float,
    decay: float,
    n_before: int,
    unit_norm: bool,
) -> tuple[NDArray[np.complex128], NDArray[np.complex128], int]: ...

class TrialFields:
    def __init__(
        self, terms: ArrayLike, directions: ArrayLike, wavenumber: float, opposites: bool = False
    ) -> None: ...
    def sums(self, gains: ArrayLike, shifts: ArrayLike | None = None) -> NDArray[np.complex128]: ...

def cut_figures(
    fields: TrialFields,
    gains: ArrayLike,
    shifts: ArrayLike | None,
    angles: ArrayLike,
    columns: ArrayLike,
    twins: ArrayLike,
    arcs: ArrayLike,
    start: int,
    ahead: int,
) -> NDArray[np.float64]: ...
