"""The water in front of a plane."""

from dataclasses import dataclass

import numpy as np

from .._basics.geometry import axes_about, box_centre
from .._basics.types import Complexes, Floats
from .layout import DRAWING_ROUNDING, refuse_first
from .overlap import rounding_of

SIDES = ("behind the plane", "in front of the plane")
# A direction in a tilted plane may round to just behind it.
GRAZING = -1e-12


@dataclass(frozen=True, eq=False)
class HalfSpace:
    normal: Floats
    point: Floats

    def heights(self, points: Floats) -> Floats:
        """Give distances in front of the plane, with those that are only rounding set to zero."""
        heights = (points - self.point) @ self.normal
        rounding = rounding_of(np.vstack([points, self.point]))
        return np.where(np.abs(heights) > rounding, heights, 0.0)

    def images(self, points: Floats, origin: Floats) -> Floats:
        """Give the points' mirror images, as offsets from `origin`."""
        return points - origin - 2 * self.heights(points)[:, None] * self.normal

    def cut_off(self, units: Floats, field: complex | Complexes) -> Complexes:
        return np.where(units @ self.normal >= GRAZING, field, 0j)

    def require_in_front(self, points: Floats) -> None:
        if (points @ self.normal >= self.point @ self.normal).all():
            return
        heights = self.heights(points)
        hint = "there is water only on the normal's side"
        refuse_first(heights < -DRAWING_ROUNDING, heights, "points[{}]", SIDES, hint)

    def patch_under(self, points: Floats) -> Floats:
        """Give a rectangle of the plane, (1, 4, 3), that reaches a little past these points."""
        axes = axes_about(self.normal)[1:]
        along = (points - self.point) @ axes.T
        half = np.ptp(along, axis=0) / 2 + 0.15 * np.ptp(points, axis=0).max()
        corners = box_centre(along) + half * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
        return (self.point + corners @ axes)[None]
