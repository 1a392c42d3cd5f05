"""A flat aperture that moves as one is a piston, whose field needs no nodes on its face."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.medium import Medium
from ..band import Band
from ..elements import CircularPiston, Element, EllipticPiston, RectangularPiston
from ..layout import Layout
from ..plane.baffles import RigidPlane
from ..protocol import Antenna, Radiator
from .disc import DiscRadiator
from .radiator import ApertureRadiator
from .shapes import _flat

_PLANE = RigidPlane()


class _Piston:
    """An antenna of one piston at the origin, in a rigid x-y plane."""

    def __init__(self, face: Element, medium: Medium) -> None:
        layout = Layout(np.zeros((1, 3)), (face,), np.zeros(1, dtype=np.intp), None, None)
        self._mounting, self._medium = _PLANE._mount(layout), medium

    def at(self, frequency: float) -> Radiator:
        return self._mounting.radiator(frequency, self._medium)

    def band(self, frequencies: ArrayLike) -> Band:
        return Band(self, frequencies, may_resonate=False)


class ApertureBand(Band):
    def _moving_as_one(self) -> Antenna | None:
        radiator = self.sample
        if not isinstance(radiator, ApertureRadiator) or radiator._surround.baffle != _PLANE:
            return None
        face = _face_of(radiator)
        return None if face is None else _Piston(face, radiator.medium)


def _face_of(radiator: ApertureRadiator) -> Element | None:
    if isinstance(radiator, DiscRadiator):
        a, b = (radiator._sizes / radiator._k).tolist()
        return CircularPiston(a) if a == b else EllipticPiston(2 * a, 2 * b)
    patch = radiator._plans[0].patch
    if len(radiator._plans) > 1 or patch.dimension != 2 or patch.xyz is not _flat:
        return None
    return RectangularPiston(*(float(np.ptp(edges)) for edges in patch.edges))
