"""How an array's elements meet their surroundings. A new baffle subclasses `Baffle`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

import numpy as np

from .._basics.caching import cached_property
from .._basics.checks import coordinates, positive_number, unit_vectors
from .._basics.geometry import box_centre, diameter, enclosing_box
from .._basics.immutable import read_only
from .._basics.medium import Medium
from .._basics.types import Floats
from .._operators.linear_map import LinearMap
from .layout import Layout
from .protocol import Radiator

# Rounding turns a phase by about 2e-16 per wavelength. Across the array that spoils the beam;
# between the array and (0, 0, 0) it only turns all phases together.
_MAX_WAVELENGTHS_ACROSS = 1e9
_MAX_WAVELENGTHS_AWAY = 1e12


class Mounting:
    """Elements that have been checked and put in place: the set-up that all frequencies share."""

    def __init__(
        self,
        layout: Layout,
        build: Callable[["Mounting", float, Medium], Radiator],
        sources: Floats | None = None,
        origin: Floats | None = None,
    ) -> None:
        """`sources` are points that span all that radiates, by default the elements' centres."""
        self.layout, self._build = layout, build
        self._sources = layout.positions if sources is None else sources
        self.origin = read_only(box_centre(layout.positions) if origin is None else origin)
        self._across = 2 * (float(np.abs(self._sources - self.origin).max()) + layout.reach)
        self._away = float(np.abs(self.origin).max())

    @cached_property
    def outline(self) -> Floats:
        return read_only(enclosing_box(self._sources, self.layout.reach))

    @cached_property
    def size(self) -> float:
        return diameter(self._sources) + 2 * self.layout.reach

    def radiator(self, frequency: float, medium: Medium) -> Radiator:
        frequency = positive_number(frequency, "frequency")
        for length, limit, where in (
            (self._across, _MAX_WAVELENGTHS_ACROSS, "across"),
            (self._away, _MAX_WAVELENGTHS_AWAY, "from (0, 0, 0)"),
        ):
            if (wavelengths := length * frequency / medium.sound_speed) > limit:
                raise ValueError(
                    f"at frequency {frequency:g} Hz the positions are {wavelengths:.1e} "
                    f"wavelengths {where}, and phases lose their digits past {limit:.0e}: "
                    "check the units"
                )
        return self._build(self, frequency, medium)


class Baffle(ABC):
    """A surface that carries elements. Users meet its fields; these methods are for `Array`."""

    @abstractmethod
    def _mount(self, layout: Layout) -> Mounting:
        """Put the elements on the surface, or say which one does not belong there."""

    @abstractmethod
    def _transformed(self, rotation: Floats, pivot: Floats, offset: Floats) -> Self:
        """Give the surface whose points are rotation @ (x - pivot) + pivot + offset."""

    def _coincides_with(self, other: "Baffle | None") -> bool:
        return self == other


class ArrayRadiator(Radiator):
    """What the radiators of all arrays share. A model's methods get checked input."""

    def __init__(self, mounting: Mounting, frequency: float, medium: Medium) -> None:
        self.frequency, self.medium = frequency, medium
        self.positions, self.origin = mounting.layout.positions, mounting.origin
        self._mounting, self._layout = mounting, mounting.layout
        self._k, self._rho_c = medium.wavenumber(frequency), medium.impedance

    @cached_property
    def outline(self) -> Floats:
        return self._mounting.outline

    @cached_property
    def size(self) -> float:
        return self._mounting.size

    def far_field(self, directions: Floats) -> LinearMap:
        return self._far_field(unit_vectors(directions, "directions").reshape(-1, 3))

    def near_field(self, points: Floats) -> LinearMap:
        return self._near_field(coordinates(points, "points").reshape(-1, 3))

    def resistance(self) -> LinearMap:
        return self._kept_resistance

    def impedance(self) -> LinearMap:
        return self._kept_impedance

    @cached_property
    def _kept_resistance(self) -> LinearMap:
        return self._resistance()

    @cached_property
    def _kept_impedance(self) -> LinearMap:
        return self._impedance()

    @abstractmethod
    def _far_field(self, units: Floats) -> LinearMap: ...

    @abstractmethod
    def _near_field(self, points: Floats) -> LinearMap: ...

    @abstractmethod
    def _resistance(self) -> LinearMap: ...

    @abstractmethod
    def _impedance(self) -> LinearMap: ...

    def _require_size(self, what: str, length: float, limit: float) -> None:
        if self._k * length > limit:
            raise ValueError(
                f"at frequency {self.frequency:g} Hz, {what} = {self._k * length:.3g} is past "
                f"the limit of {limit:g}: check the units"
            )


def point_has_no_impedance() -> ValueError:
    return ValueError(
        "a Point has no impedance matrix, since its self reactance is infinite: "
        "use an element with a size, such as PulsatingSphere or a piston on a baffle"
    )
