"""All that an analysis may know about an antenna."""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from .._basics.accuracy import EXACT, Accuracy
from .._basics.caching import cached_property
from .._basics.geometry import Extent, axes_about, diameter
from .._basics.immutable import read_only
from .._basics.medium import Medium
from .._basics.reprs import summary
from .._basics.sphere_rules import EdgedRule
from .._basics.types import Complexes, Floats
from .._operators.coupling.base import Coupling, Stored
from .._operators.far_field_power import FEW_DIRECTIONS, FarFieldResistance
from .._operators.linear_map import LinearMap, Operator, linear_map
from .._operators.structure.point_set import PointSet


class Spillover(NamedTuple):
    """Sound that counts in a radiator's power but not in its pattern."""

    field: Callable[[Floats], Complexes]  # (M, N), as the far field is
    elevations: Floats  # radians at which it may jump


@runtime_checkable
class Radiator(Protocol):
    """An antenna at one frequency: an N-port that answers four questions with linear operators.

    An operator is anything with `.shape` for which `operator @ weights` works on weights of
    shape (N, B). A NumPy matrix will do; hydro's own form theirs only for `numpy.asarray`.
    A column is the response to unit weight on one port, with all others held still.

    A subclass needs only `frequency`, `medium`, `positions` and `far_field`.
    """

    frequency: float
    """Hz."""

    medium: Medium

    positions: Floats
    """Where steering phases and shading functions are taken, shape (N, 3), m. The ports of a
    continuous aperture are its quadrature nodes, so N may change with frequency."""

    origin: Floats = read_only(np.zeros(3))
    """The point from which `far_field` measures range. Near the antenna, it keeps the phases
    small, and so exact, wherever the antenna stands."""

    baffle_normal: Floats | None = None
    """The normal of a plane across which the far field may jump. Integrals put an edge there."""

    endless_axis: Floats | None = None
    """The axis along which a two-dimensional antenna has no end. Its far field is then
    p·√r·exp(+jkr) across that axis, and its resistance and impedance are per metre."""

    accuracy: Accuracy = EXACT
    """The model's own error. Analyses that amplify it too far warn."""

    @cached_property
    def size(self) -> float:
        """The greatest distance across what radiates, m."""
        return diameter(np.asarray(self.outline, dtype=float))

    @cached_property
    def outline(self) -> Floats:
        """Points (K, 3) whose convex hull holds all that radiates or scatters, images included.

        It tells analyses how fast the far field can vary. A loose outline costs only time.
        """
        return self.positions

    @cached_property
    def port_areas(self) -> Floats:
        """Each port's volume velocity for unit weight, (N,): a piston's area, or 1 for a point.

        In reception a port's signal over this is a pressure, which is what self-noise adds to.
        """
        return np.ones(len(self.positions))

    @cached_property
    def edge_normals(self) -> Floats:
        """The normals (E, 3) of all the planes across which the far field may jump or bend."""
        return np.reshape([] if self.baffle_normal is None else self.baffle_normal, (-1, 3))

    @abstractmethod
    def far_field(self, directions: Floats) -> Operator:
        """Map weights to p·r·exp(+jkr) in Pa·m, r from `origin`, at unit vectors (M, 3)."""

    def near_field(self, points: Floats) -> Operator:
        """Map weights to the pressure in Pa at points (M, 3)."""
        raise ValueError(f"{type(self).__name__} has no near field: it defines no near_field()")

    def resistance(self) -> Operator:
        """Give R, shape (N, N), such that weights w radiate conj(w)·R w / 2 watts.

        The default integrates the far field, (1.30).
        """
        return FarFieldResistance(
            lambda directions: far_field_map(self, directions),
            len(self.positions),
            lambda refinement: sphere_rule(self, refinement),
            self.medium.impedance,
            tolerance=1e-10,
            block=FEW_DIRECTIONS,
        )

    def impedance(self) -> Operator:
        """Give the symmetric Z, shape (N, N), that maps velocities to forces, (1.17), N·s/m."""
        raise ValueError(f"{type(self).__name__} has no impedance: it defines no impedance()")

    def __repr__(self) -> str:
        return summary(self, {"frequency": self.frequency, "ports": len(self.positions)})


class Band(NamedTuple):
    """The frequencies of one sweep, and a place for what its radiators share."""

    low: float
    high: float
    n_frequencies: int
    shared: dict[str, Any]


class Swept:
    """A radiator of hydro's own, which can save work if it knows that others will follow."""

    _band: Band | None = None

    def join(self, band: Band) -> None:
        self._band = band


class Antenna(Protocol):
    """Anything that gives a `Radiator` for a frequency in Hz."""

    def at(self, frequency: float, /) -> Radiator: ...


class Continuous(ABC):
    """An antenna of hydro's own that has no elements, and must see a shading to choose nodes."""

    @abstractmethod
    def _fitted(self, weights: Any, name: str, slowness: float = 1) -> Antenna:
        """Give the antenna whose nodes suit these weights, times a wave this much slower."""

    @property
    @abstractmethod
    def _landmarks(self) -> Floats:
        """Points (K, 3) all over it, its ends among them."""

    def _check_steering(self, toward: Floats) -> None:  # noqa: B027
        """Refuse directions that it cannot be steered to."""


class OnNodes:
    """A radiator whose ports are quadrature nodes, and so mean nothing one by one."""


def require_channels(radiator: Radiator) -> None:
    if isinstance(radiator, OnNodes):
        raise ValueError(
            "an aperture has no separate channels, so no self-noise, errors, coherence or "
            "weights for each: make an Array of it with aperture.sampled(pitch)"
        )


def may_resonate(radiator: Radiator) -> bool:
    """The models of this package change with frequency only as fast as their size allows.

    Anything else, such as an array with its transducers or a user's own, may have sharp peaks.
    """
    return not type(radiator).__module__.startswith(f"{__package__}.")


def wavenumber_of(radiator: Radiator) -> float:
    return radiator.medium.wavenumber(radiator.frequency)


def accuracy_of(radiator: Radiator) -> Accuracy:
    return getattr(radiator, "accuracy", EXACT)


def port_areas(radiator: Radiator) -> Floats:
    areas = getattr(radiator, "port_areas", None)
    return np.ones(len(radiator.positions)) if areas is None else np.asarray(areas, dtype=float)


def free_field(radiator: Radiator) -> complex:
    """Give the far field of a free point of unit volume velocity, or a line's if it is endless."""
    k, endless = wavenumber_of(radiator), radiator.endless_axis is not None
    spreading = cmath.sqrt(1j * k / (8 * math.pi)) if endless else 1j * k / (4 * math.pi)
    return radiator.medium.impedance * spreading


def all_round(radiator: Radiator) -> float:
    """Give the solid angle of all directions, or the plane angle round an endless antenna."""
    return 4 * math.pi if radiator.endless_axis is None else 2 * math.pi


def outline_offsets(radiator: Radiator) -> Floats:
    return np.asarray(radiator.outline, dtype=float) - radiator.origin


def sphere_rule(radiator: Radiator, refinement: float = 1, edges: ArrayLike = ()) -> EdgedRule:
    """Give a rule for the radiator's far field, with its equator on the baffle or else level."""
    pole = np.array([0.0, 0.0, 1.0]) if radiator.baffle_normal is None else radiator.baffle_normal
    extent = Extent.of(outline_offsets(radiator), axes_about(np.asarray(pole, dtype=float)))
    return EdgedRule(extent, wavenumber_of(radiator), refinement, edges)


def far_field_map(radiator: Radiator, directions: Floats) -> LinearMap:
    return linear_map(radiator.far_field(directions), len(directions), len(radiator.positions))


def port_map(radiator: Radiator, operator: Operator) -> LinearMap:
    """Adapt the radiator's resistance or impedance."""
    return linear_map(operator, len(radiator.positions), len(radiator.positions))


def impedance_of(radiator: Radiator) -> Coupling:
    impedance = port_map(radiator, radiator.impedance())
    if isinstance(impedance, Coupling):
        return impedance
    places = (np.asarray(value, dtype=float) for value in (radiator.positions, radiator.origin))
    return Stored(impedance, PointSet(*places))
