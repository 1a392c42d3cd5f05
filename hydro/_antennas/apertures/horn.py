"""The wedge horn."""

from __future__ import annotations

from ..._basics.checks import positive_number
from ..._basics.medium import WATER, Medium
from ..._radiators.continuous import shapes
from ..._radiators.continuous.horn import HornRadiator
from ..._radiators.continuous.radiator import Nodes, Surround
from ..._radiators.protocol import Radiator
from .base import Aperture, Jumps, Sites, checked_half_angle


class Horn(Aperture):
    """A wedge of endless pressure-release walls, opening towards +x, (7.11).

    Its edge is the z axis. Weights are the radial velocity on an arc between the walls, and excite
    all modes, even and odd. Its coordinate is "azimuth". A horn more than 1e-87 under its cut-off
    keeps that level and its pattern.

    Parameters
    ----------
    radius : float
        The arc's radius in m; k times it is limited to 1,000.
    half_angle : float
        The angle of each wall from +x in degrees, from 0.1 to 180.
    height : float, optional
        How much of the arc's wall moves, in m, centred on z = 0; there is then no near field.
        Without it the horn is two-dimensional, as a `Strip` is.
    jumps : array_like or mapping, optional
        Where a shading jumps, as for `Aperture`.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Raises
    ------
    ValueError
        If a size or the angle is out of range, or a jump lies off the arc.
    """

    _fields = ("radius", "half_angle", "height", "jumps", "medium")
    _transparent = False
    coordinates = ("azimuth",)
    radius: float
    half_angle: float
    height: float | None

    def __init__(
        self,
        radius: float,
        half_angle: float,
        height: float | None = None,
        *,
        jumps: Jumps = None,
        medium: Medium = WATER,
    ) -> None:
        self._set(
            radius=positive_number(radius, "radius"),
            half_angle=checked_half_angle(half_angle),
            height=None if height is None else positive_number(height, "height"),
        )
        if self.half_angle < 0.1:
            raise ValueError(f"half_angle is {self.half_angle:g} degrees: it must be at least 0.1")
        self._shape(shapes.arc(self.radius, self.half_angle), Surround(), jumps, medium)

    def _radiator(self, nodes: Nodes, frequency: float) -> Radiator:
        return HornRadiator(self.radius, self.half_angle, self.height, nodes, frequency)

    def _sites(self, pitch: float) -> Sites:
        raise ValueError("a Horn cannot be sampled, since an Array has no walls: give it a shading")
