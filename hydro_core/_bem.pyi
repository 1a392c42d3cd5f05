from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

def boundary_matrix(
    vertices: ArrayLike,
    faces: ArrayLike,
    shares: tuple[ArrayLike, ArrayLike, ArrayLike],
    n_ports: int,
    wavenumber: float,
    rules: Sequence[ArrayLike],
    levels: ArrayLike,
    *,
    finest: int = 3,
    admittances: ArrayLike | None = None,
    image: tuple[ArrayLike, float] | None = None,
    report: Callable[[float], None] | None = None,
) -> tuple[NDArray[np.complex64], NDArray[np.complex64], NDArray[np.complex64]]: ...
def boundary_fields(
    vertices: ArrayLike,
    faces: ArrayLike,
    shares: tuple[ArrayLike, ArrayLike, ArrayLike],
    n_ports: int,
    wavenumber: float,
    points: ArrayLike,
    *,
    factors: ArrayLike | None = None,
) -> tuple[NDArray[np.complex128], NDArray[np.complex128], NDArray[np.float64]]: ...
def components(count: int, first: ArrayLike, second: ArrayLike) -> NDArray[np.intp]: ...

class Balls:
    def __init__(self, centres: ArrayLike, radii: ArrayLike = 0.0) -> None: ...
    def counts(self, points: ArrayLike, reaches: ArrayLike) -> NDArray[np.intp]: ...
    def near(
        self, points: ArrayLike, reaches: ArrayLike
    ) -> tuple[NDArray[np.intp], NDArray[np.intc]]: ...

class SparseMatrix:
    def __init__(self, pattern: tuple[ArrayLike, ArrayLike]) -> None: ...
    def diagonal(self) -> NDArray[np.complex64]: ...
    def product(self, values: ArrayLike, *, transposed: bool = False) -> NDArray[np.complex128]: ...

def boundary_short_range(
    vertices: ArrayLike,
    faces: ArrayLike,
    shares: tuple[ArrayLike, ArrayLike, ArrayLike],
    n_ports: int,
    wavenumber: float,
    rules: Sequence[ArrayLike],
    levels: ArrayLike,
    series: ArrayLike,
    reach: float,
    *,
    finest: int = 3,
    admittances: ArrayLike | None = None,
    image: tuple[ArrayLike, float] | None = None,
    report: Callable[[float], None] | None = None,
) -> tuple[SparseMatrix, tuple[NDArray[np.intp], NDArray[np.intc], NDArray[np.float32]]]: ...
def boundary_short_fields(
    vertices: ArrayLike,
    faces: ArrayLike,
    monopoles: ArrayLike,
    dipoles: ArrayLike,
    wavenumber: float,
    points: ArrayLike,
    near: tuple[ArrayLike, ArrayLike],
    series: ArrayLike,
    reach: float,
) -> NDArray[np.complex128]: ...
