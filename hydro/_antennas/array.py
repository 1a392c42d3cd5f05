"""Discrete arrays."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics.checks import coordinates, finite_number, numbers, one_vector, unit_vectors
from .._basics.geometry import direction
from .._basics.immutable import Immutable
from .._basics.medium import Medium
from .._basics.types import Floats, Indices
from .._radiators.elements import Element, Point
from .._radiators.free_water import mount_in_free_water
from .._radiators.mounting import Baffle, Mounting
from .._radiators.protocol import Radiator
from .channels import Selection, checked_channels, checked_names, selected

POINT, WATER = Point(), Medium()


class Array(Immutable):
    """Elements of one kind at given positions, in free water or on a baffle.

    Parameters
    ----------
    positions : (N, 3), m
        Weights and results follow this order.
    element : Point, PulsatingSphere or CircularPiston
    baffle : RigidPlane or None
    normals : (N, 3) or (3,)
        The directions that the elements face; by default the baffle's.
    width_axes : (N, 3) or (3,)
        The directions of the elements' widths, which turn them about their normals.
    channels : (N,) whole numbers, by default 0 to N - 1
    names : N strings, by default the channel numbers
        Both stay with their elements when others are left out.
    """

    positions: Floats
    element: Element
    baffle: Baffle | None
    normals: Floats | None
    width_axes: Floats | None
    medium: Medium
    channels: Indices
    _names: tuple[str, ...] | None
    _mounting: Mounting

    def __init__(
        self,
        positions: ArrayLike,
        element: Element = POINT,
        baffle: Baffle | None = None,
        *,
        normals: ArrayLike | None = None,
        width_axes: ArrayLike | None = None,
        medium: Medium = WATER,
        channels: ArrayLike | None = None,
        names: Iterable[str] | None = None,
    ) -> None:
        for name, value, kind, example in (
            ("element", element, Element, "Point()"),
            ("baffle", baffle, Baffle | None, "RigidPlane()"),
            ("medium", medium, Medium, "Medium(1500.0)"),
        ):
            if not isinstance(value, kind):
                raise ValueError(f"{name} must be an object such as {example}, got {value!r}")
        places = _checked_positions(positions)
        count = len(places)
        mount = mount_in_free_water if baffle is None else baffle._mount
        mounting = mount(element, places, _per_element(normals, "normals", count))
        self._set(
            positions=mounting.positions,
            element=element,
            baffle=baffle,
            normals=mounting.normals,
            width_axes=_per_element(width_axes, "width_axes", count),
            medium=medium,
            channels=checked_channels(channels, count),
            _names=checked_names(names, count),
            _mounting=mounting,
        )
        if self.normals is not None and self.width_axes is not None:
            along = np.linalg.norm(np.cross(self.normals, self.width_axes), axis=1) < 1e-6
            if along.any():
                raise ValueError(
                    f"width_axes: that of element {along.argmax()} lies along its normal; "
                    "give a direction across the face"
                )

    @property
    def names(self) -> tuple[str, ...]:
        return self._names or tuple(map(str, self.channels.tolist()))

    def at(self, frequency: float) -> Radiator:
        """Give the array's `Radiator` at one frequency in Hz."""
        return self._mounting.radiator(frequency, self.medium)

    def without(self, channels: Selection) -> "Array":
        """Leave out elements, picked by channel number, by name or by a mask of length N.

        The rest keep their order, numbers and names.
        """
        kept = ~selected(channels, self.channels, self._names)
        if not kept.any():
            raise ValueError("channels: leaving all of them out would make the array empty")
        arguments = self._arguments()
        for name in _PER_ELEMENT:
            if arguments[name] is not None:
                arguments[name] = arguments[name][kept]
        return Array(**arguments)

    def moved(self, offset: ArrayLike) -> "Array":
        """Shift the array, and its baffle with it, by a vector in m."""
        shift = one_vector(coordinates(offset, "offset"), "offset")
        return self._transformed(np.eye(3), np.zeros(3), shift)

    def rotated(self, axis: ArrayLike, angle: float, *, about: ArrayLike = (0, 0, 0)) -> "Array":
        """Turn the array and its baffle by `angle` degrees, right-handed about the vector `axis`.

        The axis passes through the point `about`.
        """
        unit = one_vector(unit_vectors(axis, "axis"), "axis")
        cosine, sine, _ = direction(finite_number(angle, "angle"))
        along = np.outer(unit, unit)
        rotation = along + cosine * (np.eye(3) - along) + sine * np.cross(np.eye(3), unit)
        pivot = one_vector(coordinates(about, "about"), "about")
        return self._transformed(rotation, pivot, np.zeros(3))

    def joined(self, *others: "Array") -> "Array":
        """Append arrays that have the same element, baffle and medium.

        An array whose channel numbers clash with earlier ones has them all raised, to start
        after the highest so far. Normals and width axes are kept if every array has them.
        """
        channels = self.channels
        for index, other in enumerate(others):
            self._require_alike(other, f"others[{index}]")
            clash = np.isin(other.channels, channels).any()
            raised = channels.max() + 1 - other.channels.min() if clash else 0
            channels = np.concatenate([channels, other.channels + raised])

        arrays = (self, *others)
        arguments = self._arguments()
        arguments["channels"] = channels
        for name in ("positions", "normals", "width_axes"):
            parts = [getattr(array, name) for array in arrays]
            arguments[name] = None if any(p is None for p in parts) else np.concatenate(parts)
        if any(array._names for array in arrays):
            names = [name for array in arrays for name in array._names or [None] * len(array)]
            arguments["names"] = [
                str(number) if name is None else name
                for name, number in zip(names, channels, strict=True)
            ]
        return Array(**arguments)

    def _require_alike(self, other: "Array", name: str) -> None:
        if not isinstance(other, Array):
            raise ValueError(f"{name} must be an Array, got {type(other).__name__}")
        same_baffle = self.baffle._coincides_with(other.baffle) if self.baffle else not other.baffle
        for field, same in (
            ("element", self.element == other.element),
            ("baffle", same_baffle),
            ("medium", self.medium == other.medium),
        ):
            if not same:
                raise ValueError(
                    f"{name} has {field} {getattr(other, field)}, not {getattr(self, field)}: "
                    "only arrays alike in element, baffle and medium can be joined"
                )

    def _transformed(self, rotation: Floats, pivot: Floats, offset: Floats) -> "Array":
        arguments = self._arguments()
        arguments["positions"] = (self.positions - pivot) @ rotation.T + pivot + offset
        for name in ("normals", "width_axes"):
            if arguments[name] is not None:
                arguments[name] = arguments[name] @ rotation.T
        if self.baffle is not None:
            arguments["baffle"] = self.baffle._transformed(rotation, pivot, offset)
        return Array(**arguments)

    def _arguments(self) -> dict[str, Any]:
        """Give the arguments that build this array again."""
        fields = ("positions", "element", "baffle", "normals", "width_axes", "medium", "channels")
        names = None if self._names is None else np.array(self._names, dtype=object)
        return {name: getattr(self, name) for name in fields} | {"names": names}

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments()

    def __setstate__(self, state: dict[str, Any]) -> None:
        Array.__init__(self, **state)

    def __len__(self) -> int:
        return len(self.positions)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Array):
            return NotImplemented
        theirs = other._arguments()
        return all(np.array_equal(mine, theirs[name]) for name, mine in self._arguments().items())

    def __hash__(self) -> int:
        return hash(((self.positions + 0.0).tobytes(), self.element, self.baffle, self.medium))

    def __repr__(self) -> str:
        baffle = f" on {self.baffle}" if self.baffle else ""
        return f"<Array of {len(self)} x {self.element}{baffle}>"


_PER_ELEMENT = ("positions", "normals", "width_axes", "channels", "names")


def _checked_positions(positions: ArrayLike) -> Floats:
    places = numbers(positions, "positions")
    if places.size == 0:
        raise ValueError("positions is empty: an array needs at least one element")
    if places.ndim != 2 or places.shape[1] != 3:
        raise ValueError(
            f"positions must have shape (N, 3), a row of x, y and z for each element; "
            f"got {places.shape}"
        )
    good = np.isfinite(places)
    if not good.all():
        first = good.argmin() // 3
        raise ValueError(
            f"positions: element {first} is at {places[first].tolist()}; coordinates must be "
            "finite, with no NaN or infinity"
        )
    return np.array(coordinates(places, "positions"), order="C")


def _per_element(vectors: ArrayLike | None, name: str, count: int) -> Floats | None:
    if vectors is None:
        return None
    units = unit_vectors(vectors, name)
    if units.shape not in ((3,), (count, 3)):
        raise ValueError(f"{name} must have shape (3,) or ({count}, 3), got {units.shape}")
    return np.broadcast_to(units.copy(), (count, 3))
