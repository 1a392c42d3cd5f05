"""A radiator in reception: by reciprocity each port hears as it would radiate, (3.66)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._basics.caching import cached_property
from .._basics.checks import unit_vectors
from .._basics.geometry import axes_about
from .._basics.memory import require_memory
from .._basics.sky import MOST_STEPS, Sky
from .._basics.stacks import chunks
from .._basics.types import Complexes, Floats
from .._operators.choice import unrecorded
from .._operators.linear_map import LinearMap
from .._operators.patterns.phase_sum import PhaseSum
from .._radiators.protocol import (
    Antenna,
    Radiator,
    edge_cones,
    far_field_map,
    free_field,
    noise_fields,
    outline_offsets,
    require_channels,
    wavenumber_of,
)
from .excitation import origin_phases, require_across
from .stack import FrequencyStack

_BLOCK = 2**20


class ReceiveResponse:
    """Responses are relative to a free point's, or to a free line's if the antenna is endless."""

    def __init__(self, radiator: Radiator) -> None:
        self.radiator, self.n_ports = radiator, len(radiator.positions)
        self.wavenumber, self.free_field = wavenumber_of(radiator), free_field(radiator)

    @cached_property
    def areas(self) -> Floats:
        """Each port's signal for a self-noise of 1 Pa."""
        return np.asarray(self.radiator.noise_areas, dtype=float)

    @cached_property
    def edge_normals(self) -> Floats:
        return np.asarray(self.radiator.edge_normals, dtype=float).reshape(-1, 3)

    @cached_property
    def free_points(self) -> PhaseSum | None:
        """The far field, if the ports are omnidirectional and nothing stands between them."""
        if self.radiator.endless_axis is not None or self.radiator.spillover:
            return None
        return self.far_field(np.eye(1, 3)).point_sources(self.radiator.positions)

    @cached_property
    def reach(self) -> tuple[float, float]:
        """k times the distance of what radiates from the origin, and from z through it."""
        if self.free_points is not None:
            radius, girth = self.free_points.point_set.radius, self.free_points.point_set.girth
        else:
            offsets = outline_offsets(self.radiator)
            radius, girth = (np.linalg.norm(offsets[:, :n], axis=1).max() for n in (3, 2))
        return self.wavenumber * radius, self.wavenumber * girth

    def far_field(self, units: Floats) -> LinearMap:
        return far_field_map(self.radiator, units)

    def sky(self, refinement: float) -> Sky:
        """Give the rule over directions that suits the far field."""
        exact, cones = self.free_points is not None, edge_cones(self.radiator)
        return Sky(self.reach, cones, refinement, exact=exact, stepped=self._is_stepped)

    @cached_property
    def _is_stepped(self) -> bool:
        """Whether the field has a few edges, and steps at each from one finite slope to another."""
        normals = self.edge_normals
        if not 2 <= len(normals) <= MOST_STEPS or self.radiator.spillover:
            return False
        on_edges = np.array([[0.6, 0.8] @ axes_about(normal)[1:] for normal in normals])
        units = on_edges + np.multiply.outer([1e-10, -1e-10, 1e-8, -1e-8], normals)
        sizes = self.typical_responses(units.reshape(-1, 3)).reshape(4, -1)
        near, wide = sizes[::2] - sizes[1::2]
        return bool(np.all(np.abs(wide - near) < 1e-3 * np.abs(near)))

    def typical_responses(self, units: Floats) -> Floats:
        """Give the size (M,) of a typical port's pressure for a unit wave from each direction."""
        phases = np.exp(2j * np.pi * np.random.default_rng(0).random((1, self.n_ports)))
        with unrecorded():
            powers = sum(
                np.abs(each.apply(phases)[0]) ** 2 for each in noise_fields(self.radiator, units)
            )
        return np.sqrt(powers) / (abs(self.free_field) * np.linalg.norm(self.areas))

    def responses(self, units: Floats, name: str = "directions") -> Complexes:
        """Give each port's signal, (M, N), for unit plane waves whose phase is 0 at (0, 0, 0)."""
        require_channels(self.radiator)
        require_across(self.radiator, units, name)
        matrix = self.far_field(units).matrix()
        matrix *= origin_phases(self.radiator, units) / self.free_field
        return matrix

    def incoherent(self, units: Floats, powers: Floats) -> Floats:
        """Give Σ powers[b, n] |response[m, n]|², shape (B, M)."""
        require_channels(self.radiator)
        result = np.empty((len(powers), len(units)))
        for chunk in chunks(len(units), max(16, _BLOCK // self.n_ports)):
            operator = self.far_field(units[chunk])
            result[:, chunk] = operator.apply_squared(powers)
        return result / abs(self.free_field) ** 2

    def own_incoherent(self, toward: Floats, weights: Complexes) -> Floats:
        """The same for each beam's weights in its own direction, shape (B,)."""
        return (np.abs(self.responses(toward, "toward") * weights) ** 2).sum(axis=1)


def response(antenna: Antenna, frequency: ArrayLike, directions: ArrayLike) -> Complexes:
    """Give each channel's spectrum for a plane wave of unit pressure from each direction.

    It is exp(+jk u·r) for a free point, and the force on a blocked piston, in m². The wave's phase
    is zero at the origin. Weights w give the output `response @ w`.

    Parameters
    ----------
    antenna : Antenna
        An antenna with N channels.
    frequency : array_like
        Frequency in Hz, of any shape.
    directions : array_like
        Directions from the antenna, shape (..., 3), of any length but zero.

    Returns
    -------
    ndarray
        Complex, of frequency's shape + the directions' leading shape + (N,).

    Raises
    ------
    ValueError
        If the antenna is an aperture, a direction is not across an endless antenna, or the result
        would not fit in memory.

    Examples
    --------
    >>> import hydro
    >>> response(hydro.layouts.line(2, 0.5), 1500.0, [1, 0, 0]).imag.round(6).tolist()
    [-1.0, 1.0]
    """
    sweep, units = FrequencyStack(antenna, frequency), unit_vectors(directions, "directions")
    flat, n_ports = units.reshape(-1, 3), len(sweep.first.positions)
    shape = (*sweep.frequency.shape, *units.shape[:-1], n_ports)
    require_memory(32.0 * math.prod(shape), "the result", "ask for fewer directions")
    return sweep.each(lambda radiator: ReceiveResponse(radiator).responses(flat)).reshape(shape)
