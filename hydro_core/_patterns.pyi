from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats: TypeAlias = NDArray[np.float64]

def normalise(vectors: ArrayLike) -> tuple[NDArray[np.float64], int]: ...
def from_angles(azimuth: ArrayLike, elevation: ArrayLike) -> NDArray[np.float64]: ...
def grid_cells(
    units: ArrayLike,
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]] | None: ...
def pair_opposites(directions: ArrayLike) -> NDArray[np.intp]: ...
def shortened(vectors: ArrayLike) -> _Floats: ...
def fit_lattice(
    points: _Floats, guess: ArrayLike, share: float, rounding: float, most_cells: float
) -> tuple[_Floats, _Floats, _Floats] | None: ...
def phase_sum(
    positions: ArrayLike,
    weights: ArrayLike,
    directions: ArrayLike,
    wavenumber: float,
    origin: ArrayLike | None = None,
    paired: bool = False,
    pairs: NDArray[np.intp] | None = None,
) -> NDArray[np.complex128]: ...
def phase_matrix(
    positions: ArrayLike, directions: ArrayLike, wavenumber: float, origin: ArrayLike | None = None
) -> NDArray[np.complex128]: ...
def shift_origin(
    fields: NDArray[np.complex128], directions: ArrayLike, wavenumber: float, origin: ArrayLike
) -> None: ...
def line_sums(
    middles: ArrayLike,
    step: ArrayLike,
    cells: ArrayLike,
    directions: ArrayLike,
    wavenumber: float,
    pairs: NDArray[np.intp] | None = None,
) -> NDArray[np.complex128]: ...
def ring_sums(
    offsets: ArrayLike, weights: ArrayLike, polar: ArrayLike, n_azimuths: int, wavenumber: float
) -> NDArray[np.complex128]: ...
def band_phase_sum(
    positions: ArrayLike,
    weights: ArrayLike,
    directions: ArrayLike,
    wavenumbers: ArrayLike,
    origin: ArrayLike | None = None,
) -> NDArray[np.complex128]: ...
