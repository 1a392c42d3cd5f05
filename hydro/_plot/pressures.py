"""What the near-field pressures on a picture's many cells cost."""

import math
from contextlib import suppress

from .._basics.types import Floats
from .._radiators.protocol import near_field_map, wavenumber_of
from .scene import Scene

# Rough seconds for one cell and one source of each kind, where the operator has no estimate.
_POINT_SECONDS, _MESH_SECONDS, _NODE_SECONDS = 1.5e-9, 3e-8, 3e-7
_SERIES_SECONDS, _FACE_SECONDS = 1e-6, 8e-6


def seconds_for(scene: Scene, points: Floats, tolerance: float) -> float:
    radiator = scene.radiator
    # Some operators do their work when they are made, so one point asks whether it is worth it.
    if len(points) and not scene.moving and not scene.on_a_mesh:
        with suppress(ValueError):  # an antenna without a near field says so when it is drawn
            if near_field_map(radiator, points[:1]).seconds(tolerance) is not None:
                return near_field_map(radiator, points).seconds(tolerance) or 0.0
    return len(points) * _cell_seconds(scene)


def _cell_seconds(scene: Scene) -> float:
    radiator = scene.radiator
    if radiator.spillover:  # a reflector has one port, and a quadrature of its own
        return _NODE_SECONDS * (wavenumber_of(radiator) * radiator.size) ** 2
    if scene.on_a_mesh:  # split to about 100 faces to a square wavelength
        extent = radiator.size * wavenumber_of(radiator) / (2 * math.pi)
        n_faces = sum(map(len, scene.body)) + sum(len(faces) for faces, _ in scene.moving)
        return _MESH_SECONDS * max(n_faces, 200 * extent**2, 2000)
    count = len(scene.positions) or len(radiator.positions)  # a stave costs as its elements do
    if scene.has_faces:
        return _FACE_SECONDS * count
    by_series = any(len(faces) > 1 for faces in scene.body) and not scene.moving
    return (_SERIES_SECONDS if by_series else _POINT_SECONDS) * count
