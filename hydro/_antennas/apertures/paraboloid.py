"""The paraboloidal reflector."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.accuracy import warn_accuracy
from ..._basics.checks import positive_number
from ..._basics.immutable import Value
from ..._basics.medium import WATER, Medium, checked_medium
from ..._basics.slips import suspect_radians
from ..._basics.types import Floats
from ..._radiators.continuous.reflector import Feed, Mirror, ReflectorRadiator
from ..._radiators.protocol import Radiator

_LEAST_KA = 6
_DEEPEST = 179.0


class Paraboloid(Value):
    """A mirror with a feed at its focus, (7.3) to (7.6). Its rim is in the x-y plane, about z.

    The beam is along +z and zero behind. It cannot be steered, and its one weight scales the feed.
    What misses the mirror counts in the directivity and in noise, but not in the pattern; so does
    the power that (7.3) loses at wide angles. Blockage and the rim's diffraction are left out, so
    levels under -40 dB mean little, and ka under 6 gives a warning.

    Parameters
    ----------
    radius : float
        The rim's radius a in m.
    half_angle : float
        The rim's angle from the axis as seen from the focus, in degrees, up to 179.
    feed : callable
        Maps degrees from the feed's axis, shape (M,) from 0 to 180, to its far field in Pa·m. It
        may jump.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Raises
    ------
    ValueError
        If the radius or the angle is out of range, or `feed` is not such a function.
    """

    _fields = ("radius", "half_angle", "feed", "medium")
    radius: float
    half_angle: float
    feed: Callable[[Floats], ArrayLike]
    medium: Medium
    _mirror: Mirror

    def __init__(
        self,
        radius: float,
        half_angle: float,
        feed: Callable[[Floats], ArrayLike],
        *,
        medium: Medium = WATER,
    ) -> None:
        radius, angle = positive_number(radius, "radius"), positive_number(half_angle, "half_angle")
        suspect_radians(angle, "half_angle")
        if angle > _DEEPEST:
            raise ValueError(f"half_angle is {angle:g} degrees: it must be at most {_DEEPEST:g}")
        self._set(radius=radius, half_angle=angle, feed=feed, medium=checked_medium(medium))
        self._set(_mirror=Mirror(radius, angle, Feed(feed)))

    @property
    def focal_length(self) -> float:
        """The distance from the mirror's vertex to its focus, in m."""
        return self._mirror.focal_length

    def efficiency(self) -> float:
        """Give K over (ka)², at any frequency: the taper's efficiency times 1 - `spillover`.

        Returns
        -------
        float
            The share of a uniform disc's K that the reflector reaches.
        """
        return self._mirror.feed.efficiency(self.half_angle)

    @property
    def spillover(self) -> float:
        """The share of the feed's power that misses the mirror."""
        feed = self._mirror.feed
        return max(1 - feed.power_within(self.half_angle) / feed.power, 0)

    def at(self, frequency: float) -> Radiator:
        """Give the `Radiator` at one frequency.

        Parameters
        ----------
        frequency : float
            Frequency in Hz.

        Returns
        -------
        Radiator
            Its one port is the feed.

        Warns
        -----
        AccuracyWarning
            If ka is under 6.
        """
        frequency = positive_number(frequency, "frequency")
        if (ka := self.medium.wavenumber(frequency) * self.radius) < _LEAST_KA:
            warn_accuracy(
                f"the Paraboloid is {ka / math.pi:.2g} wavelengths across, and its model needs "
                "two or more"
            )
        return ReflectorRadiator(self._mirror, frequency, self.medium)


def best_rim_half_angle(feed: Callable[[Floats], ArrayLike]) -> float:
    """Give the `half_angle` of the `Paraboloid` with the highest K for a feed.

    Parameters
    ----------
    feed : callable
        Maps degrees from the feed's axis, shape (M,) from 0 to 180, to its far field in Pa·m. It
        may jump.

    Returns
    -------
    float
        The angle in degrees.

    Raises
    ------
    ValueError
        If `feed` is not such a function.
    """
    from scipy.optimize import minimize_scalar

    source = Feed(feed)
    # A jump of the feed can be the top, and a narrow feed has its own scale.
    angles = np.union1d(np.geomspace(1e-3, _DEEPEST, 120), source.rule(_DEEPEST).edges[1:][:200])
    efficiencies = [source.efficiency(angle) for angle in angles]
    best = int(np.argmax(efficiencies))
    bounds = angles[max(best - 1, 0)], angles[min(best + 1, len(angles) - 1)]
    found = minimize_scalar(
        lambda angle: -source.efficiency(angle), bounds=bounds, options={"xatol": 1e-9}
    )
    return float(found.x if -found.fun > efficiencies[best] else angles[best])
