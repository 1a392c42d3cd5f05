"""Continuous antennas. Lengths are in m and angles in degrees.

Each goes wherever an `Array` does, with a function of positions for its shading:

>>> import hydro
>>> beam = hydro.steer(Disc(2.0), 1500.0, [0, 0, 1], lambda r: 4 - r[:, 0] ** 2 - r[:, 1] ** 2)
>>> print(f"{hydro.lobes(beam).sidelobe_db:.2f} dB")
-24.64 dB
"""

from ._antennas.apertures.base import Aperture
from ._antennas.apertures.curved import Cap, Cylinder, Sector, Sphere
from ._antennas.apertures.flat import Disc, Ellipse, Rectangle
from ._antennas.apertures.horn import Horn
from ._antennas.apertures.lines import Arc, Curve, Ring, Segment
from ._antennas.apertures.paraboloid import Paraboloid, best_rim_half_angle
from ._antennas.apertures.profiles import cubic_profile, profile_efficiency
from ._antennas.apertures.shaping import shaped_beam
from ._antennas.apertures.volumes import Ball, Filled, Screened, Stack

__all__ = [
    "Aperture",
    "Arc",
    "Ball",
    "Cap",
    "Curve",
    "Cylinder",
    "Disc",
    "Ellipse",
    "Filled",
    "Horn",
    "Paraboloid",
    "Rectangle",
    "Ring",
    "Screened",
    "Sector",
    "Segment",
    "Sphere",
    "Stack",
    "best_rim_half_angle",
    "cubic_profile",
    "profile_efficiency",
    "shaped_beam",
]
