"""Near-field pressures on a picture's many cells, and what they cost."""

import math

import numpy as np

from .._analyses.beam import Beam
from .._analyses.fields import near_field
from .._antennas.array import Array
from .._basics.types import Complexes, Flags, Floats
from .._radiators.plane.baffles import RigidPlane
from .._radiators.plane.faces import Faces, FlatPiston, in_space
from .._radiators.protocol import wavenumber_of
from .sampling import radiator_of
from .scene import Scene

# Rough seconds for one cell and one source of each kind.
_POINT_SECONDS, _MESH_SECONDS, _NODE_SECONDS = 1.5e-9, 3e-8, 3e-7
_SERIES_SECONDS, _FACE_SECONDS = 1e-6, 8e-6
_CLEAR_REACHES, _MOST_NODES = 2, 2_000_000


class Pressures:
    """Pistons in a plane are summed as points at their Gauss nodes, wherever that is close enough.

    From two radii off the plane it holds to 1e-3, and is hundreds of times quicker than the
    integral round each rim.
    """

    def __init__(self, beam: Beam, scene: Scene) -> None:
        self._beam, self._scene, self._nodes = beam, scene, _as_points(beam, scene)

    def seconds(self, points: Floats) -> float:
        return sum(int(cells.sum()) * _cell_seconds(beam) for beam, cells in self._shares(points))

    def at(self, points: Floats) -> Complexes:
        pressures = np.zeros(len(points), dtype=complex)
        for beam, cells in self._shares(points):
            if cells.any():
                pressures[cells] = near_field(beam, points[cells])
        return pressures

    def _shares(self, points: Floats) -> list[tuple[Beam, Flags]]:
        if self._nodes is None:
            return [(self._beam, np.ones(len(points), dtype=bool))]
        far = (
            self._scene.antenna.baffle._half_space.heights(points)
            >= _CLEAR_REACHES * self._scene.reach
        )
        return [(self._beam, ~far), (self._nodes, far)]


def _cell_seconds(beam: Beam) -> float:
    radiator, scene = radiator_of(beam), Scene(beam)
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


def _as_points(beam: Beam, scene: Scene) -> Beam | None:
    array = beam.antenna
    if not isinstance(array, Array) or not isinstance(array.baffle, RigidPlane):
        return None
    layout = array._mounting.layout
    order = math.ceil(0.7 * wavenumber_of(radiator_of(beam)) * scene.reach) + 3
    if not layout.all_are(FlatPiston) or len(array) * order**2 > _MOST_NODES:
        return None
    faces, frames, places, weights = Faces.of(layout.kinds), layout.turned().frames, [], []
    for kind in range(len(layout.kinds)):
        (nodes, areas), own = faces[kind].cubature(order), layout.kind_of == kind
        places.append((array.positions[own, None] + in_space(nodes) @ frames[own]).reshape(-1, 3))
        weights.append(np.outer(beam.weights[own], areas).ravel())
    points = Array(np.concatenate(places), baffle=array.baffle, medium=array.medium)
    return Beam(points, beam.frequency, beam.toward, np.concatenate(weights))
