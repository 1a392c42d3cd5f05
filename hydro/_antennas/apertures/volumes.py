"""Transparent antennas with depth, and those that stand before a screen, §22."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import LARGEST, positive_number, within
from ..._basics.medium import WATER, Medium
from ..._basics.types import Floats
from ..._radiators.baffle import Baffle
from ..._radiators.compose.mirrored import Mirror, Mirrored
from ..._radiators.continuous import shapes
from ..._radiators.continuous.radiator import Surround
from ..._radiators.plane.baffles import RigidPlane, SoftPlane
from ..._radiators.protocol import Radiator
from .base import Aperture, Jumps, Sites, cell_centres
from .flat import Flat, rounded

_MOST_COPIES = 1000


class Stack(Aperture):
    """Copies of a transparent aperture, one above another along z, (7.20).

    Parameters
    ----------
    aperture : Aperture
        A transparent one, such as `Disc(1.0, baffled=False)`.
    heights : array_like
        How far each copy is raised, in m, shape (K,); from 1 to 1,000 of them.

    Raises
    ------
    ValueError
        If the aperture has a baffle, or `heights` is not such a list.
    """

    _fields = ("aperture", "heights")
    aperture: Aperture
    heights: Floats

    def __init__(self, aperture: Aperture, heights: ArrayLike) -> None:
        levels = within(heights, "heights", -LARGEST, LARGEST)
        if levels.ndim != 1 or not 1 <= len(levels) <= _MOST_COPIES:
            raise ValueError(
                f"heights must list from 1 to {_MOST_COPIES} places, got shape {levels.shape}"
            )
        self._set(aperture=_transparent(aperture), heights=levels.copy())
        self._set(coordinates=aperture.coordinates)
        patches = [patch.raised(z) for z in levels.tolist() for patch in aperture._patches]
        self._compose(patches, aperture._surround, aperture.medium)

    def _sites(self, pitch: float) -> Sites:
        return _copies(self.aperture._sites(pitch), self.heights)


class Filled(Aperture):
    """The volume that a flat aperture sweeps along z.

    It is transparent, (7.24), and weights are volume velocity per m³. It has the flat one's medium,
    coordinates and jumps, and also z.

    Parameters
    ----------
    aperture : Rectangle, Disc or Ellipse
        The cross-section.
    depth : float
        Its length along z in m, centred on z = 0.
    jumps : array_like or mapping, optional
        Where a shading jumps, as for `Aperture`.

    Raises
    ------
    ValueError
        If the aperture is not flat, the depth is not positive, or a jump lies outside.
    """

    _fields = ("aperture", "depth", "jumps")
    aperture: Flat
    depth: float

    def __init__(self, aperture: Flat, depth: float, *, jumps: Jumps = None) -> None:
        if not isinstance(aperture, Flat):
            raise ValueError(
                f"aperture must be a Rectangle, a Disc or an Ellipse, got {aperture!r}"
            )
        self._set(aperture=aperture, depth=positive_number(depth, "depth"))
        self._set(coordinates=(*aperture.coordinates, "z"))
        patch = aperture._patches[0].extruded(self.depth * np.array([-0.5, 0.5]))
        self._shape(patch, Surround(), jumps, aperture.medium)

    def _sites(self, pitch: float) -> Sites:
        return _copies(self.aperture._sites(pitch), cell_centres(self.depth, pitch))


class Ball(Aperture):
    """A filled, transparent sphere about the origin. Weights are volume velocity per m³.

    Its coordinates are "radius", "polar" and "azimuth".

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
        If the radius is not positive, or a jump lies outside.
    """

    _fields = ("radius", "jumps", "medium")
    coordinates = ("radius", "polar", "azimuth")
    radius: float

    def __init__(self, radius: float, *, jumps: Jumps = None, medium: Medium = WATER) -> None:
        self._set(radius=positive_number(radius, "radius"))
        self._shape(shapes.ball(self.radius), Surround(), jumps, medium)

    def _sites(self, pitch: float) -> Sites:
        return rounded([2 * self.radius] * 3, pitch), None


class Screened(Aperture):
    """A transparent aperture in front of an endless `RigidPlane` or `SoftPlane`, (7.17).

    The aperture stays where it is, so a screen d behind a flat one has `point=(0, 0, -d)`.

    Parameters
    ----------
    aperture : Aperture
        A transparent one, such as `Disc(1.0, baffled=False)`.
    screen : RigidPlane or SoftPlane
        The plane, with its normal towards the aperture.

    Raises
    ------
    ValueError
        If the aperture has a baffle, reaches behind the screen, or lies in a soft one.
    """

    _fields = ("aperture", "screen")
    aperture: Aperture
    screen: RigidPlane | SoftPlane
    _mirror: Mirror

    def __init__(self, aperture: Aperture, screen: RigidPlane | SoftPlane) -> None:
        if not isinstance(screen, RigidPlane | SoftPlane):
            raise ValueError(f"screen must be a RigidPlane or a SoftPlane, got {screen!r}")
        self._set(aperture=_transparent(aperture), screen=screen, coordinates=aperture.coordinates)
        heights = screen._half_space.heights(aperture._landmarks)
        if heights.min() < 0:
            raise ValueError(
                f"aperture reaches {-heights.min():.6g} m behind the screen: move the screen's "
                "point, or turn its normal to the aperture"
            )
        if isinstance(screen, SoftPlane) and not heights.any():
            raise ValueError("aperture lies in the soft screen, where it is silent: set them apart")
        self._compose(aperture._patches, aperture._surround, aperture.medium)
        self._set(_mirror=screen._mirror())

    @property
    def _baffle(self) -> Baffle:
        return self.screen

    def at(self, frequency: float) -> Radiator:
        """Give the aperture with its image, at one frequency.

        Parameters
        ----------
        frequency : float
            In Hz.

        Returns
        -------
        Radiator
            With nodes for a uniform shading.
        """
        return Mirrored(self.aperture.at(frequency), self._mirror)

    def _sites(self, pitch: float) -> Sites:
        return self.aperture._sites(pitch)


def _transparent(aperture: Aperture) -> Aperture:
    if not isinstance(aperture, Aperture) or not aperture._transparent:
        raise ValueError(
            f"aperture must be transparent, such as Disc(1.0, baffled=False); got {aperture!r}"
        )
    return aperture


def _copies(sites: Sites, heights: Floats) -> Sites:
    positions, normals = sites
    raised = (positions + np.outer(heights, [0, 0, 1])[:, None]).reshape(-1, 3)
    return raised, None if normals is None else np.resize(normals, raised.shape)
