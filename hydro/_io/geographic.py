"""From latitude and longitude to metres."""

import numpy as np
from numpy.typing import ArrayLike

from .._basics.checks import finite
from .._basics.geometry import direction
from .._basics.types import Floats

# WGS 84: the equatorial radius in m, and the squared eccentricity.
_RADIUS, _ECCENTRICITY = 6378137.0, 6.69437999014e-3
# Further out the sea has curved more than 200 m away from the plane.
_FARTHEST = 50e3


def checked_origin(origin: ArrayLike) -> Floats:
    angles = finite(origin, "origin")
    if angles.shape != (2,) or not _on_earth(angles):
        raise ValueError(f"origin must be a latitude and a longitude in degrees, got {origin!r}")
    return angles


def east_and_north(angles: Floats, origin: Floats) -> Floats:
    """Project rows of latitude and longitude on the plane that touches the sea at `origin`."""
    if not _on_earth(angles):
        raise ValueError("latitude must be within ±90 degrees and longitude within ±360")
    offsets = _from_centre(angles) - _from_centre(origin)
    distances = np.linalg.norm(offsets, axis=1)
    if distances.max() > _FARTHEST:
        raise ValueError(
            f"the element at {angles[distances.argmax()].tolist()} is {distances.max() / 1e3:.0f} "
            f"km from origin, and the limit is {_FARTHEST / 1e3:.0f}: give the latitude first"
        )
    latitude, longitude = origin
    return offsets @ direction([longitude + 90, longitude], [0, latitude + 90]).T


def _on_earth(angles: Floats) -> bool:
    return bool((np.abs(angles) <= (90, 360)).all())


def _from_centre(angles: Floats) -> Floats:
    up = direction(angles[..., 1], angles[..., 0])
    across = _RADIUS / np.sqrt(1 - _ECCENTRICITY * up[..., 2:] ** 2)
    return across * up * [1, 1, 1 - _ECCENTRICITY]
