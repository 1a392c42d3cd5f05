"""What a baffle is to an array."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._basics.types import Complexes, Flags, Floats
from .layout import Layout
from .protocol import Radiator
from .surfaces.surface import varies, word_for

if TYPE_CHECKING:
    from .mounting import Mounting


class Baffle(ABC):
    """A surface or body that carries an array's elements.

    A subclass defines `radiator`, and then serves as the `baffle` of an `Array` in every analysis.
    That radiator's `in_water` and `baffle_outlines` tell the plots where the baffle is. Make the
    subclass a frozen dataclass, so that arrays on it can be compared, joined and pickled.
    """

    @abstractmethod
    def radiator(self, array: Any, frequency: float) -> Radiator:
        """Give the array's elements on this baffle, at one frequency.

        Parameters
        ----------
        array : Array
            Its `positions`, `element`, `normals`, `width_axes` and `medium` are checked.
        frequency : float
            In Hz, checked.

        Returns
        -------
        Radiator
            With one port for each element.

        Raises
        ------
        ValueError
            If an element does not suit the baffle, or does not lie where it must.
        """

    def transformed(self, rotation: Floats, offset: Floats) -> Self:
        """Give the baffle whose points are rotation @ x + offset, for `Array.moved` and `rotated`.

        Parameters
        ----------
        rotation : ndarray
            Shape (3, 3).
        offset : ndarray
            Shape (3,), in m.

        Returns
        -------
        Baffle
            Of the same class.

        Raises
        ------
        ValueError
            If it cannot move so, as by default; `placed` moves any antenna.
        """
        raise ValueError(f"{type(self).__name__} defines no transformed(): use placed(array, ...)")

    def _transformed(self, rotation: Floats, pivot: Floats, offset: Floats) -> Self:
        """The same about a pivot, which keeps the digits of survey coordinates."""
        return self.transformed(rotation, pivot + offset - rotation @ pivot)

    def _width_axes_to_turn(self, layout: Layout) -> Floats | None:
        """Give the elements' width axes, with any default that would not turn with them."""
        return layout.width_axes

    def _coincides_with(self, other: Baffle | None) -> bool:
        return self == other

    def _may_resonate(self) -> bool:
        """Say whether it may change with frequency faster than its size implies."""
        return True


class MountingBaffle(Baffle):
    """One of hydro's own, which checks and places the elements once for all frequencies."""

    def radiator(self, array: Any, frequency: float) -> Radiator:
        return self._mounted(array._mounting.layout).radiator(frequency, array.medium)

    def transformed(self, rotation: Floats, offset: Floats) -> Self:
        return self._transformed(rotation, np.zeros(3), offset)

    @property
    def _is_overridden(self) -> bool:
        """Whether a user's subclass has put a model of its own in place of ours."""
        return type(self).radiator is not MountingBaffle.radiator

    def _may_resonate(self) -> bool:
        return self._is_overridden or varies(getattr(self, "surface", "rigid"))

    def _mounted(self, layout: Layout) -> Mounting:
        mounting = self._mount(layout)
        mounting.baffle = self
        return mounting

    @abstractmethod
    def _mount(self, layout: Layout) -> Mounting:
        """Put the elements on the surface, or say which one does not belong there."""

    @abstractmethod
    def _transformed(self, rotation: Floats, pivot: Floats, offset: Floats) -> Self: ...

    @abstractmethod
    def _in_water(self, points: Floats, margin: float, elements: Floats) -> Flags:
        """Flag the points that are `margin` clear of it; `elements` (K, 3) are where those are."""

    @abstractmethod
    def _outlines(self, faces: Floats) -> list[Floats]:
        """Give its polygons, as far as the elements' corners (K, 3) need."""

    def _outline_surfaces(self) -> Any:
        """Give the word for the surface of its outline, or one for each polygon."""
        return word_for(getattr(self, "surface", "rigid"))

    def _bent(self, faces: Floats, centres: Floats) -> Floats:
        """Lay outlines (N, corners, 3) from their tangent planes at `centres` onto the surface."""
        return faces

    def _nearest_wall(self, points: Floats) -> tuple[Floats, Floats] | None:
        """Give the radiator's `nearest_wall`, if the surface is curved."""
        return None

    def _reflection(self, radiator: Radiator, cosines: Floats) -> Complexes | None:
        """Give the radiator's `baffle_reflection`, which only a plane has."""
        return None

    def _scattering_radius(self, mounting: Mounting) -> float:
        return np.inf
