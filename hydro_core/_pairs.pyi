import numpy as np
from numpy.typing import ArrayLike, NDArray

def label_keys(keys: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.intp]]: ...

class PairKernel:
    @property
    def wavenumber(self) -> float: ...
    @property
    def contact(self) -> float: ...
    @property
    def at_zero(self) -> complex: ...
    def __init__(
        self, wavenumber: float, envelope: ArrayLike, at_zero: complex, contact: float = 0
    ) -> None: ...

def pair_matrix(
    kernel: PairKernel, targets: ArrayLike, sources: ArrayLike
) -> NDArray[np.complex128]: ...
def pair_product(
    kernel: PairKernel,
    targets: ArrayLike,
    sources: ArrayLike,
    weights: ArrayLike,
    real_part: bool = False,
) -> NDArray[np.complex128]: ...
def symmetric_product(
    kernel: PairKernel, positions: ArrayLike, weights: ArrayLike
) -> NDArray[np.complex128]: ...
def pair_sum(
    kernel: PairKernel, positions: ArrayLike, weights: ArrayLike
) -> NDArray[np.float64]: ...
def steered_pair_sum(
    kernel: PairKernel, positions: ArrayLike, shading: ArrayLike, directions: ArrayLike
) -> NDArray[np.float64]: ...
def lune_integrals(
    angles: ArrayLike,
    offsets: ArrayLike,
    first: ArrayLike,
    second: ArrayLike,
    polar_rule: ArrayLike,
    azimuth_rule: ArrayLike,
) -> NDArray[np.complex128]: ...
def pair_triangles(
    kernel: PairKernel, targets: ArrayLike, sources: ArrayLike, members: ArrayLike
) -> NDArray[np.complex128]: ...

class PointTree:
    order: NDArray[np.intp]
    def __init__(self, points: ArrayLike, leaf_size: int = 8) -> None: ...
    def count_near(self, targets: PointTree, reach: float, every: int = 1) -> NDArray[np.intp]: ...
    def within(self, reach: float, points: ArrayLike | None = None) -> NDArray[np.bool_]: ...
    def neighbourhoods(self, size: int) -> NDArray[np.intp]: ...

class ShortRange:
    def __init__(
        self,
        kernel: PairKernel,
        targets: ArrayLike,
        sources: ArrayLike,
        target_tree: PointTree,
        source_tree: PointTree,
        strength: complex,
        series: ArrayLike,
        reach: float,
    ) -> None: ...
    @property
    def coincidences(self) -> int: ...
    def keep(self, counts: ArrayLike, single: bool) -> None: ...
    def add_product(self, weights: ArrayLike, out: NDArray[np.complex128]) -> None: ...
