from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

CLUSTER_SIZE: int
FIT: np.dtype[np.void]
PATCH_SIZE: int

def patches(points: ArrayLike, size: int) -> tuple[NDArray[np.intp], NDArray[np.float64]]: ...
def nearest_to(points: ArrayLike, place: NDArray[np.float64]) -> int: ...
def survey(
    cells: Any, boxes: ArrayLike, clusters: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.float64], float]: ...
def series_sums(
    cells: Any,
    boxes: ArrayLike,
    clusters: ArrayLike,
    fits: NDArray[np.void],
    lengths: ArrayLike,
    terms: NDArray[Any],
    points: ArrayLike,
    order: ArrayLike,
    weights: ArrayLike,
    out: NDArray[np.complex128],
) -> NDArray[np.bool_]: ...
def find_levels(
    numbers: ArrayLike, quantum: float
) -> tuple[NDArray[np.float64], NDArray[np.intp], float]: ...
def sorted_by_label(
    labels: ArrayLike, order: ArrayLike
) -> tuple[NDArray[np.intp], NDArray[np.intp]]: ...
def convolve_rows(
    values: ArrayLike,
    table_rows: ArrayLike,
    columns: ArrayLike,
    lines: tuple[ArrayLike, ArrayLike],
    rows: tuple[ArrayLike, ArrayLike, ArrayLike],
    n_lanes: int,
    weights: ArrayLike,
    out: NDArray[np.complex128],
    is_single: bool = False,
) -> None: ...
