"""The fields of pistons with rigid faces."""

from collections.abc import Callable

import numpy as np

from ..._basics.accuracy import Accuracy, warn_accuracy
from ..._basics.caching import cached_property
from ..._basics.medium import Medium
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..._operators.composed import Expanded
from ..._operators.linear_map import LinearMap
from ..mounting import ArrayRadiator, Mounting
from ..near.paths import Paths
from ..protocol import Radiator, port_map
from ..surfaces.layers import Layers
from ..surfaces.reaction import Reaction
from ..surfaces.surface import SurfaceLike
from .body import Body
from .choice import Choice, choose_shapes
from .system import Impedance, Response, Strengths

# A surround that is so many times as stiff as the water lets a yielding face give as little way.
_AS_RIGID = 1e5
_WORTH_A_WARNING = 0.01
_MOST_STORED = 6000  # unknowns, up to which the impedance is given as a matrix
_CAUSE = "the shapes on the rigid faces"
_SHARED = (
    "outline",
    "size",
    "port_areas",
    "absorbs",
    "baffle_normal",
    "endless_axis",
    "polar_edges",
)


def require_locally_reacting(surface: SurfaceLike) -> None:
    if isinstance(surface, Layers):
        raise ValueError(
            'pistons is "rigid", but rigid faces need a locally reacting surround: on Layers, '
            'give pistons="yielding", which lets the layers run on under each face'
        )


def with_rigid_faces(
    body_of: Callable[[Mounting, float, Medium, complex], Body],
    reaction_at: Callable[[float, Medium], Reaction],
    mounting: Mounting,
    frequency: float,
    medium: Medium,
) -> Radiator:
    """Give a mounting's radiator. `body_of` takes the surround's impedance over ρc last."""
    pressure, velocity = map(complex, reaction_at(frequency, medium))
    impedance = pressure / velocity if velocity else complex(np.inf)
    body = body_of(mounting, frequency, medium, impedance)
    alike = body.yielding(body.surround.impedance * medium.impedance)
    if (stiffness := abs(body.surround.impedance) / min(body.k * mounting.size, 1)) < _AS_RIGID:
        return RigidFaces(body, alike)
    alike.accuracy = Accuracy(1 / stiffness, 1 / stiffness, "the faces' slight yielding")
    return alike


class _Solution:
    """What a radiator and its copies share, each part found when it is first needed."""

    def __init__(self, body: Body) -> None:
        self.body = body

    @cached_property
    def choice(self) -> Choice:
        return choose_shapes(self.body)

    @cached_property
    def _response(self) -> Response:
        return Response(self.choice.equations)

    @property
    def response(self) -> Response:
        if (error := max(self.choice[1:])) > _WORTH_A_WARNING:
            short = "so soft a spring guides waves too short to follow: give the surface its loss"
            narrow = "the gaps between them are too narrow: close them, or widen them"
            springy = (
                self.body.surround.last_wave(np.inf) > 3 * self.body.k or self.body.surround.error
            )
            warn_accuracy(
                f"at {self.body.frequency:g} Hz results for rigid faces may be {error:.0%} off, "
                f"since {short if springy else narrow}"
            )
        return self._response

    @cached_property
    def sources(self) -> tuple[Floats, LinearMap]:
        """Points with the faces' far field, and the map from velocities to their strengths."""
        equations = self.choice.equations
        places, tables = zip(
            *map(self.body.sources, equations.shapes, equations.faces), strict=True
        )
        strengths = Expanded(Strengths(equations, list(tables)), self.response)
        return np.vstack([own.reshape(-1, 3) for own in places]), strengths

    @cached_property
    def far_field(self) -> Callable[[Floats], LinearMap]:
        return self.body.far_field(self.sources[0])


class RigidFaces(ArrayRadiator):
    def __init__(self, body: Body, alike: ArrayRadiator) -> None:
        """`alike` has yielding faces, and so the same geometry and the same surround."""
        super().__init__(body.mounting, body.frequency, body.medium)
        self._body, self._alike, self._solution = body, alike, _Solution(body)
        vars(self).update({name: getattr(alike, name) for name in _SHARED})

    @property
    def accuracy(self) -> Accuracy:  # type: ignore[override]
        _, field, impedance = self._solution.choice
        return Accuracy(field, impedance, _CAUSE)

    @property
    def _paths(self) -> Paths:
        return self._alike._paths

    def _far_field(self, units: Floats) -> LinearMap:
        return Expanded(self._solution.far_field(units), self._solution.sources[1])

    def _near_field(self, points: Floats) -> LinearMap:
        self._body.require_in_water(points)
        response = self._solution.response
        kinds = list(zip(response.equations.shapes, response.equations.faces, strict=True))

        def entries(rows: Indices) -> Complexes:
            parts = (self._body.pressures(*kind, points[rows]) for kind in kinds)
            return self._rho_c * np.hstack([part.reshape(len(rows), -1) for part in parts])

        return Expanded(RowBlocks((len(points), response.shape[0]), entries), response)

    def _resistance(self) -> LinearMap:
        return self._body.resistance(self, *self._solution.sources)

    def _impedance(self) -> LinearMap:
        response = self._solution.response
        impedance = Impedance(response, self._rho_c)
        return impedance if response.shape[0] > _MOST_STORED else port_map(self, impedance.matrix())
