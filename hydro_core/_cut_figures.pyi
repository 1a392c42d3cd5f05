import numpy as np
from numpy.typing import ArrayLike, NDArray

def cut_figures(
    fields: ArrayLike,
    angles: ArrayLike,
    columns: ArrayLike,
    twins: ArrayLike,
    arcs: ArrayLike,
    start: int,
) -> NDArray[np.float64]: ...
