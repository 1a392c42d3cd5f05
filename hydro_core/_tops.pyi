from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Axis: TypeAlias = tuple[int, int, ArrayLike]

PERIODIC: int
POLAR: int
BOUNDED: int

class SphereGrid:
    def __init__(self, axes: ArrayLike, polar: _Axis, azimuth: _Axis, lift: ArrayLike) -> None: ...
    def nodes(self, stride: int) -> _Floats: ...
    def directions(self, places: ArrayLike) -> _Floats: ...

def interpolated_tops(
    grid: SphereGrid,
    samples: ArrayLike,
    probes: ArrayLike,
    n_spread: int,
    toward: ArrayLike,
    across: ArrayLike,
) -> _Floats: ...
def direct_tops(
    grid: SphereGrid,
    samples: ArrayLike,
    edges: ArrayLike,
    toward: ArrayLike,
    across: ArrayLike,
    noise: float,
    field: Callable[[_Floats], ArrayLike],
) -> _Floats: ...
