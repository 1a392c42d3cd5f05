"""A lattice or a single row in the plane z = 0, whose points and wavevectors are x + jy."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import LARGEST, SMALLEST, finite
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices

_MAX_ORDERS = 3e8
_BLOCK = 2**17


class Lattice:
    def __init__(self, cell: ArrayLike) -> None:
        rows = finite(cell, "cell")
        rows = np.array([[rows, 0]]) if rows.ndim == 0 else rows
        if rows.shape not in ((1, 2), (2, 2)):
            raise ValueError(
                "cell must be (2, 2), a lattice vector (x, y) to a row, or for a single row "
                f"(1, 2) or its pitch along x; got shape {rows.shape}"
            )
        vectors = rows @ [1, 1j]
        self.is_row = len(vectors) == 1
        # A row's cell is its pitch; a lattice's, its area.
        self.cell = abs(vectors[0]) if self.is_row else abs((vectors[0].conj() * vectors[1]).imag)
        lengths = np.abs(vectors)
        if (
            not (SMALLEST < lengths.min() <= lengths.max() < LARGEST)
            or self.cell < 1e-9 * lengths.prod()
        ):
            raise ValueError(f"cell {rows.tolist()} is empty: its vectors are zero or parallel")
        self.vectors = vectors if self.is_row else _shortest(*vectors)
        self.steps = (
            2 * np.pi / self.vectors.conj()
            if self.is_row
            else 2j * np.pi * self.vectors[::-1] / self.cell
        )

    def neighbours(self, reach: float) -> Complexes:
        """Give the lattice's points, but for the origin, that lie within `reach` of it."""
        counts = (2 * reach / np.abs(self.vectors)).astype(int) + 1
        spans = [np.arange(-n, n + 1) * v for n, v in zip(counts, self.vectors, strict=True)]
        points = np.ravel(spans[0] if self.is_row else spans[0][:, None] + spans[1])
        return points[(points != 0) & (np.abs(points) <= reach)]

    def start(self, toward: Floats, k: Floats | float) -> Complexes:
        """Give the wavevector of each main beam; a row sees only its part along the row."""
        wavevectors = k * (toward[..., 0] + 1j * toward[..., 1])
        if not self.is_row:
            return wavevectors
        along = self.vectors[0] / self.cell
        return np.asarray((wavevectors * along.conj()).real * along)

    def spans(self, reach: float) -> Indices:
        """Count the multiples of each of `steps` that reciprocal vectors up to this long have."""
        spans = np.floor(reach * np.abs(self.vectors) / (2 * np.pi)) + 1
        if (total := np.prod(2 * spans + 1)) > _MAX_ORDERS:
            raise ValueError(
                f"this lattice needs {total:.0e} orders, past the limit of {_MAX_ORDERS:.0e}: "
                "the cell is too large for the element or the wavelength"
            )
        return spans.astype(np.intp)

    def orders(self, start: Complexes | complex, reach: float) -> Iterator[Complexes]:
        """Yield, in blocks, all the wavevectors `start` plus a reciprocal vector within `reach`."""
        spans = self.spans(reach + float(np.abs(start)))
        for part in chunks(int(np.prod(2 * spans + 1)), _BLOCK):
            indices = np.unravel_index(np.arange(part.start, part.stop), tuple(2 * spans + 1))
            wavevectors = start + self.steps @ (np.array(indices) - spans[:, None])
            yield wavevectors[np.abs(wavevectors) <= reach]


def _shortest(first: complex, second: complex) -> Complexes:
    """Lagrange's reduction, to the two shortest vectors that span the same lattice."""
    while True:
        second -= round((second / first).real) * first
        if abs(second) >= abs(first) * (1 - 1e-12):
            return np.array([first, second])
        first, second = second, first
