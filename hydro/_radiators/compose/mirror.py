"""A plane as the antennas beside it see it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..._basics.caching import Latest
from ..._basics.types import Floats
from ..half_space import SIDES, HalfSpace
from ..layout import DRAWING_ROUNDING, refuse_first
from ..surfaces.surface import SurfaceLike, varies
from .point_images import ImageSet

if TYPE_CHECKING:
    from ..plane.baffles import SoftPlane


@dataclass(frozen=True, eq=False)
class Mirror:
    """A plane, and what antennas beside it keep for all frequencies.

    Images have the `sign` of a rigid or a soft plane, unless the plane has an `impedance`: a
    number, a function of Hz, or layers.
    """

    half_space: HalfSpace
    sign: float
    impedance: SurfaceLike | None = None
    sea_surface: "SoftPlane | None" = None
    images: Latest[ImageSet] = field(default_factory=Latest)
    checked: Latest[bool] = field(default_factory=Latest)

    @property
    def may_resonate(self) -> bool:
        return self.impedance is not None and varies(self.impedance)

    def reflected(self, vectors: Floats) -> Floats:
        normal = self.half_space.normal
        return vectors - 2 * (vectors @ normal)[..., None] * normal

    def images_of(self, points: Floats) -> Floats:
        return self.half_space.images(np.asarray(points, dtype=float), np.zeros(3))

    def require_in_front(self, positions: Floats, *, continuous: bool = False) -> None:
        heights = self.half_space.heights(np.asarray(positions, dtype=float))
        name = "the antenna" if continuous else "positions: element {}"
        hint = "the water is on the normal's side; move the antenna there, as with placed()"
        refuse_first(heights < -DRAWING_ROUNDING, heights, name, SIDES, hint)
        silent = (heights <= 0).all() if continuous else (heights <= 0).any()
        if self.sign < 0 and silent:
            raise ValueError(
                f"{name.format(heights.argmin())} lies in the soft plane, where there is no "
                "pressure; move it into the water, on the normal's side"
            )
