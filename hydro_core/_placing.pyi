from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

class Samples:
    def __init__(
        self, count: int, middles: ArrayLike, offsets: ArrayLike, spans: ArrayLike
    ) -> None: ...
    def log_norm(self, positions: ArrayLike, order: int) -> tuple[float, NDArray[np.float64]]: ...
    def highest(self, positions: ArrayLike, share: float) -> NDArray[np.float64]: ...

class Descent: ...

class LineDescent(Descent):
    def __init__(
        self, least: ArrayLike, most: ArrayLike, length: float, symmetric: bool, smoothing: float
    ) -> None: ...
    def descend(
        self,
        start: ArrayLike,
        samples: Samples,
        order: int,
        iterations: int,
        stride: float,
        tolerance: float,
        report: Callable[[float], object] | None = None,
    ) -> tuple[float, NDArray[np.float64]]: ...

class Region:
    def __init__(self, outline: ArrayLike) -> None: ...
    def distances(self, points: ArrayLike) -> NDArray[np.float64]: ...

class PlaneDescent(Descent):
    @property
    def gap(self) -> float: ...
    @property
    def points(self) -> NDArray[np.float64]: ...
    def __init__(self, points: ArrayLike, region: Region, gap: float, inset: float) -> None: ...
    def descend(
        self,
        samples: Samples,
        order: int,
        iterations: int,
        stride: float,
        tolerance: float,
        stiffness: float,
        report: Callable[[float], object] | None = None,
    ) -> float: ...
    def relax(self, iterations: int, tolerance: float) -> float: ...
    def inflate(self, iterations: int, pressure: float) -> None: ...
