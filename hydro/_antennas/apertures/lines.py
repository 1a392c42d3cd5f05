"""Thin lines, §§10 to 12. They are transparent, and weights are volume velocity per metre."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hydro_core import from_angles

from ..._basics.checks import coordinates, positive_number
from ..._basics.medium import WATER, Medium
from ..._basics.types import Floats
from ..._radiators.continuous import shapes
from ..._radiators.continuous.path import Path
from ..._radiators.continuous.radiator import Surround
from .base import Aperture, Jumps, Sites, cell_centres, checked_half_angle

_CHORDS = 2**17


class Segment(Aperture):
    """A thin, transparent straight line along x, centred on the origin, §10.

    Weights are volume velocity per metre. Its coordinate is "x".

    Parameters
    ----------
    length : float
        Length in m.
    jumps : array_like or mapping, optional
        Where a shading jumps, as for `Aperture`.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Raises
    ------
    ValueError
        If the length is not positive, or a jump lies off the line.

    Examples
    --------
    >>> import hydro
    >>> beam = hydro.steer(Segment(10.0), 1500.0, [0, 1, 0])
    >>> print(f"{hydro.lobes(beam).sidelobe_db:.2f} dB")
    -13.26 dB
    """

    _fields = ("length", "jumps", "medium")
    coordinates = ("x",)
    length: float

    def __init__(self, length: float, *, jumps: Jumps = None, medium: Medium = WATER) -> None:
        self._set(length=positive_number(length, "length"))
        self._shape(shapes.span(-self.length / 2, self.length / 2), Surround(), jumps, medium)

    def _sites(self, pitch: float) -> Sites:
        return np.outer(cell_centres(self.length, pitch), [1, 0, 0]), None


class Arc(Aperture):
    """A thin, transparent arc in the x-y plane, about the origin.

    Weights are volume velocity per metre. Its coordinate is "azimuth", in degrees.

    Parameters
    ----------
    radius : float
        Radius in m.
    half_angle : float
        The angle to each side of +x, in degrees, up to 180.
    jumps : array_like or mapping, optional
        Where a shading jumps, as for `Aperture`.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Raises
    ------
    ValueError
        If the radius or the angle is out of range, or a jump lies off the arc.
    """

    _fields: tuple[str, ...] = ("radius", "half_angle", "jumps", "medium")
    coordinates = ("azimuth",)
    radius: float
    half_angle: float

    def __init__(
        self, radius: float, half_angle: float, *, jumps: Jumps = None, medium: Medium = WATER
    ) -> None:
        self._set(
            radius=positive_number(radius, "radius"), half_angle=checked_half_angle(half_angle)
        )
        self._shape(shapes.arc(self.radius, self.half_angle), Surround(), jumps, medium)

    def _sites(self, pitch: float) -> Sites:
        outward = spokes(self.radius, self.half_angle, pitch)
        return self.radius * outward, outward


class Ring(Arc):
    """A thin, transparent circle in the x-y plane, about the origin.

    Weights are volume velocity per metre. Its coordinate, "azimuth", runs from -180 to 180.

    Parameters
    ----------
    radius : float
        Radius in m.
    jumps : array_like or mapping, optional
        Where a shading jumps, as for `Aperture`.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Raises
    ------
    ValueError
        If the radius is not positive, or a jump is out of range.
    """

    _fields = ("radius", "jumps", "medium")

    def __init__(self, radius: float, *, jumps: Jumps = None, medium: Medium = WATER) -> None:
        super().__init__(radius, 180, jumps=jumps, medium=medium)


class Curve(Aperture):
    """Any thin, transparent line, (4.6). Its corners are found, up to 10,000.

    Weights are volume velocity per metre. Its coordinate, "t", runs from 0 to 1.

    Parameters
    ----------
    path : callable or array_like
        A function from t (M,) to positions (M, 3) in m. Or vertices (K, 3) joined by straight
        lines, along which t is the share of the length.
    jumps : array_like or mapping, optional
        Where a shading jumps, as for `Aperture`.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Raises
    ------
    ValueError
        If the path has the wrong shape or is not finite, or a jump is out of range.
    """

    _fields = ("path", "jumps", "medium")
    coordinates = ("t",)
    path: Floats | Callable[[Floats], ArrayLike]

    def __init__(
        self,
        path: ArrayLike | Callable[[Floats], ArrayLike],
        *,
        jumps: Jumps = None,
        medium: Medium = WATER,
    ) -> None:
        self._set(path=path if callable(path) else coordinates(path, "path").copy())
        pieces = Path.of(path) if callable(path) else Path.through(path)
        self._shape(pieces.patch, Surround(), jumps, medium)

    def _sites(self, pitch: float) -> Sites:
        (patch,) = self._patches
        t = np.union1d(patch.edges[0], np.linspace(0, 1, _CHORDS + 1))
        along = np.append(0, np.cumsum(patch.density([(t[1:] + t[:-1]) / 2]) * np.diff(t)))
        first, last = patch.place([np.array([0.0, 1.0])])
        closed = bool(np.linalg.norm(last - first) < 1e-9 * along[-1])
        places = along[-1] / 2 + cell_centres(along[-1], pitch, closed=closed)
        return patch.place([np.interp(places, along, t)]), None


def spokes(radius: float, half_angle: float, pitch: float) -> Floats:
    """Give the directions of the cells' centres on an arc."""
    length = 2 * radius * math.radians(half_angle)
    azimuths = np.degrees(cell_centres(length, pitch, closed=half_angle == 180) / radius)
    return from_angles(azimuths, np.zeros(1))
