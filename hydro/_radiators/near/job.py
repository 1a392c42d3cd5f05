"""One sum over sources at many points, as the methods see it."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from hydro_core import PairKernel

from ..._basics.types import Complexes, Floats, Indices
from ..._operators import costs
from ..._operators.choice import Unsuited
from ..plane.faces import Faces
from .sources import Pistons, Points, Sources

# Takes weights (F, B, N) to fields (F, B, M).
Run: TypeAlias = Callable[[Complexes], Complexes]

_SURVEY = 1e-6  # seconds for a source, if each method looks in vain


class Job(NamedTuple):
    """The error allowed in each pair is `share` of its size, as `pair_sizes` gives that."""

    sources: Sources
    points: Floats
    wavenumbers: Complexes
    n_sets: int
    share: float

    @property
    def n_pairs(self) -> int:
        return len(self.points) * len(self.sources.centres)

    @property
    def survey_seconds(self) -> float:
        """The time to look for structure among the sources, which a few points do not repay."""
        return _SURVEY * len(self.sources.centres)

    def weighing_seconds(self, n_sets: int) -> float:
        """Give the time to multiply all the pairs by so many sets of weights."""
        return costs.multiply_adds(8 * n_sets * self.n_pairs * len(self.wavenumbers))


def pair_sizes(
    sources: Sources, points: Floats, wavenumber: complex, picks: Indices | slice = slice(None)
) -> Floats:
    """Give the field that each source would have at each point if it faced it, (M, N)."""
    squares = sum(
        np.subtract.outer(at, centre) ** 2
        for at, centre in zip(points.T, sources.centres[picks].T, strict=True)
    )
    ranges = np.sqrt(squares)
    if isinstance(sources, Pistons):
        faces = sources.faces[picks]
        sizes = 1 / np.maximum(abs(wavenumber), 2 * np.pi / faces.areas * ranges)
        ranges = np.maximum(ranges - faces.reaches, 0) if wavenumber.imag else ranges
    else:
        sizes = 1 / (4 * np.pi * ranges)
    return sizes * np.exp(wavenumber.imag * ranges) if wavenumber.imag else sizes


def free_kernel(sources: Sources, wavenumbers: Complexes) -> PairKernel | None:
    """Give the kernel of points in lossless water at one frequency, which has its own sums."""
    if not isinstance(sources, Points) or len(wavenumbers) > 1 or wavenumbers[0].imag:
        return None
    k = float(wavenumbers[0].real)
    return PairKernel(k, k / (4 * np.pi), 0)


def only_face(sources: Sources) -> tuple[Pistons, Faces]:
    """Give the sources as pistons, and a list of the one face that they all have."""
    if not isinstance(sources, Pistons):
        raise Unsuited("the elements are no pistons")
    faces = sources.faces
    if (faces.halves != faces.halves[0]).any() or (faces.round != faces.round[0]).any():
        raise Unsuited("the pistons are not all alike")
    return sources, faces[:1]


def some_of(pistons: Pistons, picks: Indices) -> Pistons:
    return Pistons(
        pistons.faces[picks], pistons.centres[picks], pistons.frames[picks], pistons.one_sided
    )
