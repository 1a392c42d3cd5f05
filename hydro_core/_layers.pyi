import numpy as np
from numpy.typing import ArrayLike, NDArray

PANEL_NODES: int
TABLE_ROW_BITS: int
TABLE_TERMS: int

def layer_reactions(
    layers: ArrayLike,
    held: bool,
    wavenumbers: ArrayLike,
    cosines: ArrayLike,
    analytic: bool = False,
) -> NDArray[np.complex128]: ...
def table_values(
    across: tuple[float, float, int, ArrayLike],
    up: tuple[float, float, int, ArrayLike],
    keys: ArrayLike,
    slots: ArrayLike,
    polynomials: ArrayLike,
    targets: ArrayLike,
    sources: ArrayLike,
) -> tuple[NDArray[np.complex128], NDArray[np.bool_]]: ...
def panel_moments(places: ArrayLike, weights: ArrayLike, count: int) -> NDArray[np.float64]: ...
