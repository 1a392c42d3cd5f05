"""A hull's mirror image in a rigid or a soft plane."""

from typing import NamedTuple

import numpy as np

from ..._basics.types import Flags, Floats
from .surface import Surface

# A face whose normal has a smaller cosine with the plane's looks at its own image.
_OPPOSED = -0.9


class Image(NamedTuple):
    """Points are taken from the model's origin, which lies `height` in front of the plane."""

    normal: tuple[float, ...]
    height: float
    sign: float
    contact: float  # a face that is nearer to the plane lies against it, and is dry

    def heights(self, points: Floats) -> Floats:
        return points @ np.array(self.normal) + self.height

    def of(self, points: Floats) -> Floats:
        return points - 2 * self.heights(points)[..., None] * np.array(self.normal)

    def scaled(self, unit: float) -> "Image":
        return self._replace(height=self.height / unit, contact=self.contact / unit)

    def gaps(self, surface: Surface, origin: Floats) -> Floats:
        """Give the depth of water from each face to its image: 0 if dry, inf if it looks away."""
        heights = self.heights(surface.corners - origin)
        gaps = np.where(heights.max(axis=1) < self.contact, 0, 2 * heights.mean(axis=1))
        return np.where(surface.normals @ np.array(self.normal) < _OPPOSED, gaps, np.inf)

    def dry(self, surface: Surface, origin: Floats) -> Flags:
        return self.gaps(surface, origin) == 0
