"""An array on a sphere beside a rigid or a soft plane, which scatters its own echo.

About the plane's normal, the sphere and its image exchange each azimuthal order m on its own.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hydro_core import harmonic_rings
from hydro_core._scattering import coaxial_matrices, real_harmonics

from ..._basics.accuracy import Accuracy
from ..._basics.caching import cached_property
from ..._basics.checks import coordinates, unit_vectors
from ..._basics.memory import fits
from ..._basics.sphere_rules import highest_order
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..._operators.composed import Expanded, RowSum
from ..._operators.linear_map import LinearMap, Operator
from ..._operators.patterns.rings import RingSeries, RingTerms
from ..layout import DRAWING_ROUNDING
from ..near.paths import Paths, attenuated
from ..overlap import rounding_of
from ..protocol import Derived, Radiator, far_field_map, near_field_map, port_map, wavenumber_of
from .modes import Modes, log_hankels
from .multipoles import BLOCK, FarWaves, Multipoles, mirrored
from .response import Radiating
from .scene import plane_axes, require_clear_of_plane
from .truncation import CAUSE, warn_if_truncated

if TYPE_CHECKING:
    from ..sphere.radiator import SphereRadiator

_DIGITS = 9
_MOST_ORDER, _MOST_EXTRA = 520, 120
_UNFELT = 1e-13  # an azimuthal order whose translations are all smaller is not echoed
_CHECKED_PORTS = 8
# From so many directions on, rings of them share the harmonics.
_MANY_DIRECTIONS = 300


def with_image(
    radiator: SphereRadiator, normal: Floats, point: Floats, sign: float
) -> Radiator | None:
    """Give None if the sphere is too large, or if the plane passes through it."""
    radius, height = radiator.body.radius, -float(point @ normal)
    if height < radius * (1 - 1e-9) - rounding_of(point):
        require_clear_of_plane(np.array([height]), np.array([radius]), DRAWING_ROUNDING)
        return None
    ka = wavenumber_of(radiator) * radius
    # Degree n of the image's nearest point reaches the sphere as exp(-n decay).
    decay = max(math.log(2 * height / radius - 1), 1e-9)
    extra = min(_DIGITS * math.log(10) / decay, _MOST_EXTRA)
    least = math.ceil(highest_order(ka, _DIGITS))
    order = min(max(least, math.ceil(ka + 2 * ka ** (1 / 3) + extra)), _MOST_ORDER)
    if least > _MOST_ORDER or not fits(12.0 * order**3):
        return None
    return _BesideImage(radiator, _Echo(radiator, plane_axes(normal), height, sign, order))


class _Echo(LinearMap):
    """Gives the scaled amplitudes of the `waves` that the image makes the sphere send out."""

    def __init__(
        self, radiator: SphereRadiator, axes: Floats, height: float, sign: float, order: int
    ) -> None:
        self._radiator, self.axes, self._sign, self._order = radiator, axes, sign, order
        self.k = wavenumber_of(radiator)
        self.ka, self._level = self.k * radiator.body.radius, -self.k * height
        self._kind_of = radiator.sources.layout.kind_of
        self._raised = radiator.sources.raised[self._kind_of]
        self._ports = self.k * radiator.positions @ axes.T
        self.shape = ((order + 1) ** 2, len(self._ports))
        self._latest: tuple[Complexes, Complexes] | None = None

    @cached_property
    def _modes(self) -> Modes:
        radiator, count = self._radiator, self._order + 1
        reactions = radiator.body._modal_reactions(radiator.frequency, radiator.medium, count)
        return Modes.of(np.array([self.ka]), [reactions], count)

    @cached_property
    def waves(self) -> Multipoles:
        return Multipoles(np.zeros((1, 3)), np.array([self._order]), self._modes.steps)

    @cached_property
    def _diagonal(self) -> Complexes:
        return self.waves.spread(self._modes.diagonal)

    @cached_property
    def _blocks(self) -> tuple[list[Complexes], list[Complexes]]:
        """Give for each m what the image adds to the system's inverse, and the first exchanges."""
        added, exchanges = [], []
        for m, matrix in enumerate(coaxial_matrices(-2 * self._level, self._modes.steps[0])):
            if np.abs(matrix).max() < _UNFELT:
                break
            matrix *= self._sign * (-1.0) ** np.arange(len(matrix))
            added.append(self._added(m, matrix))
            exchanges += [matrix] * (m < 2)
        return added, exchanges

    def _added(self, m: int, exchange: Complexes) -> Complexes:
        diagonal = self._modes.diagonal[0, m : m + len(exchange)]
        return np.linalg.solve(np.diag(diagonal) - exchange, exchange / diagonal)

    def _echoed(self, sides: Complexes, blocks: list[Complexes]) -> Complexes:
        amplitudes = np.zeros_like(sides)
        for m, block in enumerate(blocks):
            degrees = np.arange(m, m + len(block))
            for waves in (degrees * (degrees + 1) + signed for signed in {m, -m}):
                amplitudes[:, waves] = sides[:, waves] @ block
        return amplitudes

    def _direct(self, rows: Indices) -> Complexes:
        """Give the right-hand sides of some ports in open water."""
        raised, count = self._raised[rows], self._order + 1
        sides = np.empty((len(rows), self.shape[0]), dtype=complex)
        sides[raised] = self.waves.at(self._ports[rows[raised]])
        for kind in np.unique(self._kind_of[rows[~raised]]):
            own = self._kind_of[rows] == kind
            terms = self._modes.flush[0] * self._radiator.strengths(kind, count)
            harmonics = real_harmonics(self._radiator.axes[rows[own]] @ self.axes.T, self._order)
            sides[own] = harmonics * terms[self.waves.degrees]
        return self.k**2 * sides

    def _reflected(self, rows: Indices) -> Complexes:
        """Give those of the images of points that stand off, whose own waves are no multipoles."""
        sides = self.waves.at(mirrored(self._ports[rows], self._level))
        return self._sign * self.k**2 * self._raised[rows, None] * sides

    def _rows(self, sides: Callable[[Indices], Complexes]) -> RowBlocks:
        return RowBlocks(self.shape[::-1], sides)

    def apply(self, weights: Complexes) -> Complexes:
        if (latest := self._latest) is None or not np.array_equal(latest[0], weights):
            sides = self._rows(self._direct).apply_transposed(weights)
            reflected = np.zeros_like(sides)
            if self._raised.any():
                reflected = self._rows(self._reflected).apply_transposed(weights)
            amplitudes = self._echoed(sides + reflected, self._blocks[0])
            self._latest = latest = weights.copy(), amplitudes + reflected / self._diagonal
        return latest[1].copy()

    def apply_transposed(self, values: Complexes) -> Complexes:
        echoed = self._echoed(values, self._blocks[0])
        outputs = self._rows(self._direct).apply(echoed)
        if self._raised.any():
            outputs += self._rows(self._reflected).apply(echoed + values / self._diagonal)
        return outputs

    def forces(self) -> Complexes:
        """Give what the image adds to k²Z/ρc, for caps."""
        ports = np.arange(self.shape[1])
        parts = chunks(len(ports), 4 * BLOCK // self.shape[0])
        return np.vstack([self.apply_transposed(self._direct(ports[part])) for part in parts])

    @cached_property
    def accuracy(self) -> Accuracy:
        """See what the top degrees add for the ports nearest the plane. A gap acts by low m."""
        ports, (added, exchanges) = np.argsort(self._ports[:, 2])[:_CHECKED_PORTS], self._blocks
        fewer = self._order + 1 - max(int(self._order - self.ka) // 4, 1)
        coarse = [self._added(m, one[: fewer - m, : fewer - m]) for m, one in enumerate(exchanges)]
        direct, modes, waves = self._direct(ports), self._modes, self.waves
        sides = direct + self._reflected(ports)
        changes = self._echoed(sides, added[:2]) - self._echoed(sides, coarse)
        scales = waves.spread(np.exp(modes.log_scales))
        own = np.linalg.norm(direct * scales, axis=1) + self.k**2 * self._raised[ports] / 4
        field = impedance = float((np.linalg.norm(changes * scales, axis=1) / own).max())
        if not self._raised.any():
            on_surface = np.exp(
                modes.log_scales + log_hankels(np.array([self.ka]), self._order + 1)
            )
            terms = np.abs(direct) ** 2 @ waves.spread(on_surface / np.abs(modes.flush))
            impedance = float((np.abs((direct * changes).sum(axis=1)) / terms).max())
        field, impedance = (min(max(2 * error, 10.0**-_DIGITS), 1) for error in (field, impedance))
        return Accuracy(field, impedance, CAUSE)


class _BesideImage(Derived):
    def __init__(self, inner: Radiator, echo: _Echo) -> None:
        super().__init__(inner)
        self._echo = echo

    @property
    def accuracy(self) -> Accuracy:  # type: ignore[override]
        return self._echo.accuracy

    def fitted(
        self, shading: Callable[[Floats], ArrayLike] | None, toward: Floats | None, slowness: float
    ) -> Radiator:
        return self

    def with_image(self, normal: Floats, point: Floats, sign: float) -> None:
        """It holds one image already."""

    @cached_property
    def _radiating(self) -> Radiating:
        echo = self._echo
        warn_if_truncated(echo.accuracy.field, "the field")
        orders = np.minimum(echo.waves.orders, math.ceil(highest_order(echo.ka, 13)))
        return Radiating(echo, echo.waves, orders, self.medium.impedance / echo.k)

    def far_field(self, directions: Floats) -> LinearMap:
        units, radiating = unit_vectors(directions, "directions").reshape(-1, 3), self._radiating
        local, waves = units @ self._echo.axes.T, radiating.waves
        by_rings = RingSeries(
            FarWaves(waves, local),
            local,
            int(waves.orders[0]) + 1,
            partial(_ring_terms, waves),
            len(waves),
            lambda: len(units) > _MANY_DIRECTIONS,
        )
        ones = np.ones(len(units))
        return RowSum(
            [(ones, far_field_map(self.inner, units)), (ones, Expanded(by_rings, radiating))]
        )

    def near_field(self, points: Floats) -> LinearMap:
        places, echo = coordinates(points, "points").reshape(-1, 3), self._echo
        direct, local = near_field_map(self.inner, places), echo.k * places @ echo.axes.T
        warn_if_truncated(echo.accuracy.field, "the field")
        waves = RowBlocks((len(places), echo.shape[0]), lambda rows: echo.waves.at(local[rows]))
        paths = Paths(self.positions, detour=self.scattering_radius)
        ones, echoes = np.ones(len(places)), attenuated(Expanded(waves, echo), places, paths, self)
        return RowSum([(ones, direct), (self.medium.impedance * ones, echoes)])

    def resistance(self) -> Operator:
        return Radiator.resistance(self)

    def port_resistance(self) -> Operator:
        return Radiator.port_resistance(self)

    def impedance(self) -> Operator:
        own, echo = port_map(self.inner, self.inner.impedance()).matrix(), self._echo
        warn_if_truncated(echo.accuracy.impedance, "the impedances")
        added = self.medium.impedance / echo.k**2 * echo.forces()
        return own + (added + added.T) / 2


def _ring_terms(waves: Multipoles, amplitudes: Complexes) -> RingTerms:
    """Lay unscaled amplitudes out as the moments of `harmonic_rings`."""
    degrees, count = waves.degrees, int(waves.orders[0]) + 1
    m = waves.harmonics - degrees * (degrees + 1)
    factors = waves.far_phases * np.sqrt((2 * degrees + 1) / np.where(m, 8 * np.pi, 4 * np.pi))
    moments = np.zeros((count, count, len(amplitudes), 2), dtype=complex)
    moments[np.abs(m), degrees, :, (m < 0).astype(np.intp)] = (amplitudes * factors).T
    return partial(harmonic_rings, moments)
