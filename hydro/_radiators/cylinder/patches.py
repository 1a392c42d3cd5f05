"""A layout in the cylinder's own coordinates."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import j1, jv

from ..._basics.caching import cached_property
from ..._basics.special import sinc
from ..._basics.types import Floats
from ..._operators.structure.point_set import PointSet
from ..curved_radiator import Sources
from ..elements import Strip
from ..plane.faces import Faces


def turn_between(first: Floats, second: Floats) -> Floats:
    """Give the angle, from 0 to π, between azimuths that lie within ±π."""
    turns = np.abs(first - second)
    return np.minimum(turns, 2 * np.pi - turns)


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
        u = np.sqrt(along**2 + (around**2 + 1e-40))
        return np.asarray(2 * (jv(1, u) if np.iscomplexobj(u) else j1(u)) / u)

    @staticmethod
    def doubling(count: int) -> Floats:
        """Orders m and -m share one term."""
        return np.where(np.arange(count), 2.0, 1.0)
