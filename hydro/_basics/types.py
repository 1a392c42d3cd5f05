"""Names for the types of arrays, results and string options."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
# NumPy's stubs lose track of real values that turn complex; the Any lets those through.
Complexes: TypeAlias = NDArray[np.complex128 | Any]
Indices: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]

# A figure is a number for one beam and an array for a stack of them. A union would make every
# caller narrow it, so type checkers are told that it is both. `figure` makes one.
if TYPE_CHECKING:

    class Figure(Floats, float): ...  # type: ignore[misc]

    class ComplexFigure(Complexes, complex): ...  # type: ignore[misc]

    class IndexFigure(Indices, int): ...  # type: ignore[misc]

else:
    Figure = float | Floats
    ComplexFigure = complex | Complexes
    IndexFigure = int | Indices

# Directions, shape (..., 3). `ArrayLike` admits any string, and so would hide a misspelt option.
Vectors: TypeAlias = (
    NDArray[Any] | Sequence[float] | Sequence[Sequence[float]] | Sequence[NDArray[Any]]
)
PlaneName: TypeAlias = Literal["horizontal", "vertical"]
Plane: TypeAlias = PlaneName | Vectors
Reference: TypeAlias = Literal["peak"] | Vectors | None
PatternMethod: TypeAlias = Literal["auto", "direct", "lattice", "modes", "nufft"]
NearMethod: TypeAlias = Literal["auto", "direct", "series", "convolution", "interpolation", "grid"]
PowerMethod: TypeAlias = Literal["auto", "pairs", "lattice", "modes", "quadrature", "grid"]
ProductMethod: TypeAlias = Literal["auto", "direct", "lattice", "circulant", "grid"]
SolveMethod: TypeAlias = Literal[
    "auto", "dense", "double", "lattice", "circulant", "iterative", "grid"
]
Phasing: TypeAlias = Literal["geometric", "matched"]
LengthUnit: TypeAlias = Literal["m", "cm", "mm", "in", "ft"]


def figure(values: ArrayLike) -> Figure:
    """Give a number for shape (), and otherwise the array."""
    return cast(Figure, np.asarray(values)[()])
