"""A layout in the cylinder's own coordinates."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import j1, jv

from hydro_core._special import radial_table

from ..._basics.caching import cached_property
from ..._basics.special import sinc
from ..._basics.types import Floats, Indices
from ..._operators.structure.point_set import PointSet
from ..curved_radiator import Sources
from ..elements import Strip
from ..layout import members
from ..plane.faces import Faces


def turn_between(first: Floats, second: Floats) -> Floats:
    """Give the angle, from 0 to π, between azimuths that lie within ±π."""
    turns = np.abs(first - second)
    return np.minimum(turns, 2 * np.pi - turns)


def _disc_factor(u: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(2 * (jv(1, u) if np.iscomplexobj(u) else j1(u)) / u)


@cache
def _disc_cells(count: int) -> Floats:
    """Give the disc's factor as a polynomial on each unit of u, to 1e-12."""
    nodes = np.polynomial.chebyshev.chebpts1(10) / 2
    values = _disc_factor(np.arange(count) + 0.5 + nodes[:, None])
    return np.ascontiguousarray(np.linalg.solve(np.vander(nodes), values).T)


class Patches:
    """`ranges`, `round`, `half_angles` and `heights` belong to the kinds; a point has no size.

    A face's volume velocity in the order m at the axial wavenumber γ is its `strengths` times
    sinc(γh/2), or if it is round, times its `spectrum`.
    """

    def __init__(self, sources: Sources, radius: float, origin: Floats) -> None:
        layout = sources.layout
        x, y, z = (layout.positions - origin).T
        self.radius, self.kind_of, self.endless = radius, layout.kind_of, layout.all_are(Strip)
        self.azimuths, self.z = np.arctan2(y, x), z * (not self.endless)
        faces = Faces.of(layout.kinds)
        self.ranges, self.round = sources.ranges, faces.round
        self.half_angles = np.minimum(faces.halves.real / radius, np.pi)
        self.heights = 2 * faces.halves.imag
        self.rings = (self.half_angles > np.pi * (1 - 1e-12)) & ~self.round
        self.length = float(np.ptp(self.z) + self.heights.max())

    @cached_property
    def unrolled(self) -> PointSet:
        """The centres on the surface laid flat, after a cut down the widest gap between them."""
        ordered = np.sort(self.azimuths)
        gaps = np.diff(ordered, append=ordered[0] + 2 * np.pi)
        cut = ordered[gaps.argmax()] + gaps.max() / 2
        arcs = self.radius * ((self.azimuths - cut) % (2 * np.pi) - np.pi)
        return PointSet(np.column_stack([arcs, self.z, 0 * arcs]), np.zeros(3))

    @cached_property
    def families(self) -> list[Indices]:
        """The kinds that share their radial modes, as all do that are flush and not round."""
        alone = self.round | (self.ranges > self.radius)
        return members(np.unique(np.cumsum(alone) * alone, return_inverse=True)[1])

    def strengths(self, kind: int, count: int) -> Floats:
        """Give an element's volume velocity in each mode, per metre for a stave."""
        return self.strengths_at(kind, np.arange(count))

    def strengths_at(self, kind: int, orders: NDArray[Any]) -> Floats:
        width = 2 * self.radius * self.half_angles[kind]
        area = (width or 1) * (self.heights[kind] or 1)
        if self.round[kind]:
            return np.full(len(orders), np.pi / 4 * area)
        return area * (orders == 0 if self.rings[kind] else sinc(orders * self.half_angles[kind]))

    def spectrum(self, kind: int, gamma: NDArray[Any], orders: NDArray[Any]) -> NDArray[Any]:
        """Give a round face's 2 J1(u)/u, for wavenumbers and orders that broadcast."""
        along, around = gamma * (self.heights[kind] / 2), orders * self.half_angles[kind]
        if along.shape[1:] == (1,) and along.dtype == float:
            # A large table is read off polynomials, which takes a tenth of the time.
            largest = np.hypot(np.abs(along).max(), around.max())
            if 100 < largest < min(along.size * around.size / 4, 2**15):
                return radial_table(
                    _disc_cells(2 ** int(largest).bit_length()), along[:, 0], around
                )
        return _disc_factor(np.sqrt(along**2 + (around**2 + 1e-40)))

    @staticmethod
    def doubling(count: int) -> Floats:
        """Orders m and -m share one term."""
        return np.where(np.arange(count), 2.0, 1.0)
