"""A layout in the cylinder's own coordinates."""

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.special import sinc
from ..._basics.types import Floats
from ..._operators.structure.point_set import PointSet
from ..elements import Strip
from ..layout import Layout


class Patches:
    """`half_angles` and `heights` belong to the kinds; both are 0 for a point."""

    def __init__(self, layout: Layout, radius: float, origin: Floats) -> None:
        x, y, z = (layout.positions - origin).T
        self.radius, self.kind_of, self.endless = radius, layout.kind_of, layout.all_are(Strip)
        self.azimuths, self.z = np.arctan2(y, x), z * (not self.endless)
        half_widths, half_heights = np.array([kind.half_sizes for kind in layout.kinds]).T
        self.half_angles, self.heights = np.minimum(half_widths / radius, np.pi), 2 * half_heights
        self.rings = self.half_angles > np.pi * (1 - 1e-12)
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
        width = 2 * self.radius * self.half_angles[kind]
        area = (width or 1) * (self.heights[kind] or 1)
        orders = np.arange(count)
        return area * (orders == 0 if self.rings[kind] else sinc(orders * self.half_angles[kind]))

    @staticmethod
    def doubling(count: int) -> Floats:
        """Orders m and -m share one term."""
        return np.where(np.arange(count), 2.0, 1.0)
