from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_DEGREE: int
MAX_NODES: int

def basis_values(places: ArrayLike) -> NDArray[np.float64]: ...
def nearest_places(
    curves: ArrayLike, groups: ArrayLike, points: ArrayLike, wanted: ArrayLike
) -> tuple[NDArray[np.intp], NDArray[np.float64]]: ...

class Kernels:
    def __init__(
        self,
        curves: ArrayLike,
        degrees: ArrayLike,
        wavenumber: float,
        first: int,
        gauss: ArrayLike,
        haversines: Sequence[NDArray[np.float64]],
        cosines: ArrayLike,
        n_midpoint: int,
        widest_gap: float,
        digits: float,
    ) -> None: ...

def mode_matrices(
    kernels: Kernels,
    parts: ArrayLike,
    pressures: ArrayLike,
    slopes: ArrayLike,
    coupling: complex,
    loaded: ArrayLike,
    mirror: tuple[float, float],
    space: NDArray[np.complex128],
) -> tuple[NDArray[np.complex128], NDArray[np.complex128], NDArray[np.complex128]]: ...
def solve_modes(
    matrices: ArrayLike, unknowns: ArrayLike, sides: ArrayLike
) -> NDArray[np.complex128]: ...
def probe_moments(kernels: Kernels, probes: ArrayLike, distant: bool) -> NDArray[np.complex128]: ...
def probe_fields(
    kernels: Kernels,
    probes: ArrayLike,
    distant: bool,
    pressures: ArrayLike,
    slopes: ArrayLike,
) -> NDArray[np.complex128]: ...
def cloud_sums(
    clouds: Sequence[NDArray[np.float64]],
    points: ArrayLike,
    pairs: ArrayLike,
    turns: ArrayLike,
    wavenumber: float,
) -> NDArray[np.complex128]: ...
