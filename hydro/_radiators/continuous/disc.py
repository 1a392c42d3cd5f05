"""A disc or an ellipse, whose power has a short cut where the shading is nearly round."""

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.types import Complexes, Floats
from ..._operators.choice import Request, record
from ..._operators.composed import Composed, Congruent, Feed
from ..._operators.disc_power import PolarNodes, disc_power
from ..._operators.linear_map import LinearMap
from ..protocol import Radiator, far_field_map, port_map
from .radiator import ApertureRadiator, Nodes, Surround

_UNSTEERED = np.zeros((1, 3))


class DiscRadiator(ApertureRadiator):
    """Its operators mount the nodes only for what a point at the centre cannot tell them."""

    def __init__(
        self, semi_axes: tuple[float, float], surround: Surround, nodes: Nodes, frequency: float
    ) -> None:
        super().__init__(surround, nodes, frequency)
        self._sizes = self._k * np.array(semi_axes)

    @cached_property
    def _centre(self) -> Radiator:
        return self._surround.points_at(np.zeros((1, 3)), self.frequency, self.medium)

    @cached_property
    def _polar(self) -> PolarNodes:
        out, around = self._parts[0][1].axes
        radii, steps = out.nodes / out.edges[-1], out.weights / out.edges[-1]
        azimuths, spokes = np.radians(around.nodes), around.weights / 360
        return PolarNodes(radii, azimuths, 2 * radii * steps, spokes, self._sizes)

    def far_field(self, directions: Floats) -> LinearMap:
        units = np.reshape(directions, (-1, 3)) if np.shape(directions)[-1:] == (3,) else directions
        return _Field(self, units)

    def resistance(self) -> LinearMap:
        return _Resistance(self)

    def _power(self, shading: Complexes, toward: Floats, request: Request) -> Floats | None:
        if request.method not in ("auto", "modes"):
            return None
        nodes, area = self._polar, self.port_areas.sum()
        means = disc_power(nodes, shading.reshape(len(nodes.radii), -1), toward, request)
        if means is None:
            return None
        return means * area**2 * port_map(self._centre, self._centre.resistance()).matrix().real[0]


class _Field(Composed):
    def __init__(self, disc: DiscRadiator, units: Floats) -> None:
        self._disc, self._units, self._centre = disc, units, far_field_map(disc._centre, units)
        self.mapping, self.shape = Feed(disc.port_areas), (len(units), len(disc.positions))

    @cached_property
    def inner(self) -> LinearMap:  # type: ignore[override]
        return far_field_map(self._disc._points, self._units)

    def steered_sizes(self, positions: Floats, shading: Complexes) -> Floats | None:
        nodes = self._disc._polar
        rows = shading.reshape(len(nodes.radii), -1)
        mean, square = abs(nodes.rings @ rows @ nodes.spokes), nodes.rings @ np.vecdot(rows, rows)
        # Where the shading cancels, the rounding of the weights would show.
        if positions is not self._disc.positions or mean**2 < 1e-4 * square.real / rows.shape[1]:
            return None
        return mean * self._disc.port_areas.sum() * np.abs(self._centre.matrix()[:, 0])


class _Resistance(Congruent):
    def __init__(self, disc: DiscRadiator) -> None:
        self._disc, self.mapping, self._scale = disc, Feed(disc.port_areas), 1
        self.shape = self.mapping.shape

    @cached_property
    def inner(self) -> LinearMap:  # type: ignore[override]
        return port_map(self._disc._points, self._disc._points.resistance())

    def quadratic_form(self, weights: Complexes, request: Request) -> Floats:
        forms = []
        for own in weights:
            if (form := self._disc._power(own, _UNSTEERED, request)) is None:
                return super().quadratic_form(weights, request)
            forms.append(form[0])
        record("power", "modes")
        return np.array(forms)

    def steered_form(
        self, positions: Floats, shading: Complexes, toward: Floats, request: Request
    ) -> Floats | None:
        if positions is not self._disc.positions:
            return None
        if (form := self._disc._power(shading, toward, request)) is not None:
            record("power", "modes")
        return form
