"""Discrete arrays."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics.channels import Selection, checked_channels, checked_names, selected
from .._basics.checks import (
    coordinates,
    numbers,
    one_vector,
    positive_number,
    unit_vectors,
)
from .._basics.geometry import default_width_axes, rotation_about
from .._basics.immutable import Immutable
from .._basics.medium import WATER, Medium
from .._basics.slips import suspect_radians
from .._basics.types import Flags, Floats, Indices
from .._radiators.baffle import Baffle, MountingBaffle
from .._radiators.band import Band
from .._radiators.elements import Element, Point
from .._radiators.free.mount import mount_in_free_water
from .._radiators.free.patterns import PatternElement
from .._radiators.layout import Layout
from .._radiators.mounting import Mounting
from .._radiators.protocol import Radiator, adopted
from .sectors import facing

POINT = Point()


class Array(Immutable):
    """Elements at given positions, in free water or on a baffle.

    Parameters
    ----------
    positions : array_like
        In m, shape (N, 3). Weights and results follow this order.
    element : Element or list of them, optional
        One for all, or a list of N; by default a `Point`. Pistons, strips, line elements and
        patterns may differ within an array.
    baffle : Baffle, optional
        A plane, sphere or cylinder with any surface, a `SphereCluster`, a `Hull`, a `Revolved`, a
        `ConvexBody` or your own; by default free water.
    normals : array_like, optional
        The directions that the elements face, shape (N, 3) or (3,); by default the baffle's.
    width_axes : array_like, optional
        The directions of the elements' widths, shape (N, 3) or (3,), which turn them about their
        normals. By default the projection of +x, or of +y for a normal along x.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.
    channels : array_like of int, optional
        The channel numbers, shape (N,); by default 0 to N - 1.
    names : iterable of str, optional
        N names; by default the channel numbers. Both stay with their elements when others are left
        out.

    Raises
    ------
    ValueError
        If a shape is wrong, elements overlap, or an element does not suit the baffle or lies behind
        it.

    Examples
    --------
    >>> import hydro
    >>> pair = Array([[0, 0, 0], [0, 0.5, 0]])
    >>> print(f"{hydro.directivity(hydro.steer(pair, 1500.0, [1, 0, 0])):.6f}")
    2.000000
    """

    positions: Floats
    element: Element | tuple[Element, ...]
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
        element: Element | Sequence[Element] = POINT,
        baffle: Baffle | None = None,
        *,
        normals: ArrayLike | None = None,
        width_axes: ArrayLike | None = None,
        medium: Medium = WATER,
        channels: ArrayLike | None = None,
        names: Iterable[str] | None = None,
    ) -> None:
        for name, value, kind, example in (
            ("baffle", baffle, Baffle | None, "RigidPlane()"),
            ("medium", medium, Medium, "Medium(1500.0)"),
        ):
            if not isinstance(value, kind):
                raise ValueError(f"{name} must be an object such as {example}, got {value!r}")
        places = _checked_positions(positions)
        count = len(places)
        kinds, kind_of = _checked_elements(element, count)
        layout = Layout(
            places,
            kinds,
            kind_of,
            _per_element(normals, "normals", count),
            _per_element(width_axes, "width_axes", count),
        )
        if baffle is None:
            mounting = mount_in_free_water(layout)
        elif isinstance(baffle, MountingBaffle) and not baffle._is_overridden:
            mounting = baffle._mounted(layout)
        else:
            mounting = Mounting(layout, lambda _, hertz, __: adopted(baffle.radiator(self, hertz)))
        layout = mounting.layout
        if layout.normals is not None and layout.width_axes is not None:
            layout.turned()  # refuses an axis along its normal, whatever the element
        self._set(
            positions=layout.positions,
            element=kinds[0] if len(kinds) == 1 else tuple(kinds[kind] for kind in kind_of),
            baffle=baffle,
            normals=layout.normals,
            width_axes=layout.width_axes,
            medium=medium,
            channels=checked_channels(channels, count),
            _names=checked_names(names, count),
            _mounting=mounting,
        )

    @property
    def names(self) -> tuple[str, ...]:
        """Each element's name; by default its channel number."""
        return self._names or tuple(map(str, self.channels.tolist()))

    def at(self, frequency: float) -> Radiator:
        """Give the array's `Radiator` at one frequency.

        Parameters
        ----------
        frequency : float
            Frequency in Hz.

        Returns
        -------
        Radiator
            With one port for each element.
        """
        return self._mounting.radiator(frequency, self.medium)

    def band(self, frequencies: ArrayLike) -> Band:
        """Give the array at many frequencies.

        Parameters
        ----------
        frequencies : array_like
            In Hz, shape (F,).

        Returns
        -------
        Band
            A small array of identical points, spheres or circular pistons has a compiled one.

        Warns
        -----
        AccuracyWarning
            If the frequencies step over a narrow resonance of a `SphereBaffle`.
        """
        if (own := self._mounting.own_band) is not None:
            return own(self._mounting, self, frequencies)
        kinds = self._mounting.layout.kinds
        varies = any(kind.varies_with_frequency for kind in kinds)
        varies |= self.baffle is not None and self.baffle._may_resonate()
        return Band(self, frequencies, may_resonate=varies)

    def without(self, channels: Selection) -> Array:
        """Leave out some elements.

        Parameters
        ----------
        channels : int, str or sequence
            Those to leave out: by channel number, by name or by a mask of length N.

        Returns
        -------
        Array
            The rest, which keep their order, numbers and names.

        Raises
        ------
        ValueError
            If a channel is unknown, or none would be left.
        """
        kept = ~selected(channels, self.channels, self._names)
        if not kept.any():
            raise ValueError("channels: leaving all of them out would make the array empty")
        return self._only(kept)

    def sector(self, toward: ArrayLike, half_angle: float) -> Array:
        """Keep the elements that face within an angle of one direction.

        The others are gone, and on a baffle their faces become rigid wall. Real idle transducers
        move in their neighbours' field, which changes the level astern by a few dB. To include
        that, `drive` the whole array with 0 V on them, or list them as `open` in a `Wiring`.

        Parameters
        ----------
        toward : array_like
            One direction, shape (3,).
        half_angle : float
            In degrees. On a ring or a cylinder it is measured in azimuth, so a tilted beam keeps
            whole staves.

        Returns
        -------
        Array
            Its elements keep their numbers and names.

        Raises
        ------
        ValueError
            If the array has no normals, or no element faces that way.
        """
        if self.normals is None:
            raise ValueError("this array has no normals, so no sector: give it normals or a baffle")
        unit = one_vector(unit_vectors(toward, "toward"), "toward")
        limit = positive_number(half_angle, "half_angle")
        kept = facing(self.normals, self.baffle, unit, limit)
        suspect_radians(limit, "half_angle")
        return self._only(kept)

    def _only(self, kept: Flags) -> Array:
        arguments = self._arguments()
        for name, value in arguments.items():
            if isinstance(value, np.ndarray):
                arguments[name] = value[kept]
        return Array(**arguments)

    def moved(self, offset: ArrayLike) -> Array:
        """Shift the array, and its baffle with it.

        Parameters
        ----------
        offset : array_like
            The shift in m, shape (3,).

        Returns
        -------
        Array
            The array in its new place.

        Raises
        ------
        ValueError
            If the baffle is a sphere or a cylinder that cannot move so. `placed` moves any antenna.
        """
        shift = one_vector(coordinates(offset, "offset"), "offset")
        return self._transformed(np.eye(3), np.zeros(3), shift)

    def rotated(self, axis: ArrayLike, angle: float, *, about: ArrayLike = (0, 0, 0)) -> Array:
        """Turn the array, and its baffle with it.

        Parameters
        ----------
        axis : array_like
            The axis's direction, shape (3,).
        angle : float
            In degrees, right-handed about the axis.
        about : array_like, optional
            A point on the axis in m, shape (3,); by default the origin.

        Returns
        -------
        Array
            The array in its new pose.

        Raises
        ------
        ValueError
            If the baffle is a sphere or a cylinder that cannot turn so. `placed` turns any antenna.
        """
        rotation = rotation_about(axis, angle)
        pivot = one_vector(coordinates(about, "about"), "about")
        return self._transformed(rotation, pivot, np.zeros(3))

    def joined(self, *others: Array) -> Array:
        """Append arrays that have the same baffle and medium.

        An array whose channel numbers clash with earlier ones has them all raised, to start after
        the highest so far. Normals are kept if every array has them; points that join pattern
        elements are given +z.

        Parameters
        ----------
        *others : Array
            The arrays to append, in order.

        Returns
        -------
        Array
            All their elements, this array's first.

        Raises
        ------
        ValueError
            If the baffles or the media differ, or elements overlap.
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
        arguments["element"] = [
            kind
            for array in arrays
            for kind in (
                array.element if isinstance(array.element, tuple) else [array.element] * len(array)
            )
        ]
        if any(isinstance(kind, PatternElement) for kind in arguments["element"]):
            # Points among patterns need normals too, although any will do.
            arrays = tuple(
                Array(array.positions, array.element, normals=(0, 0, 1))
                if array.normals is None
                else array
                for array in arrays
            )
        for name in ("positions", "normals", "width_axes"):
            parts = [getattr(array, name) for array in arrays]
            if name == "width_axes" and any(part is not None for part in parts):
                parts = [
                    default_width_axes(array.normals)
                    if part is None and array.normals is not None
                    else part
                    for part, array in zip(parts, arrays, strict=True)
                ]
            arguments[name] = None if any(p is None for p in parts) else np.concatenate(parts)
        if any(array._names for array in arrays):
            names = [name for array in arrays for name in array._names or [None] * len(array)]
            arguments["names"] = [
                str(number) if name is None else name
                for name, number in zip(names, channels, strict=True)
            ]
        return Array(**arguments)

    def _require_alike(self, other: Array, name: str) -> None:
        if not isinstance(other, Array):
            raise ValueError(f"{name} must be an Array, got {type(other).__name__}")
        same_baffle = self.baffle._coincides_with(other.baffle) if self.baffle else not other.baffle
        for field, same in (
            ("baffle", same_baffle),
            ("medium", self.medium == other.medium),
        ):
            if not same:
                raise ValueError(
                    f"{name} has {field} {getattr(other, field)}, not {getattr(self, field)}: "
                    "only arrays alike in baffle and medium can be joined"
                )

    def _transformed(self, rotation: Floats, pivot: Floats, offset: Floats) -> Array:
        arguments = self._arguments()
        arguments["positions"] = (self.positions - pivot) @ rotation.T + pivot + offset
        if self.baffle is not None and not np.array_equal(rotation, np.eye(3)):
            arguments["width_axes"] = self.baffle._width_axes_to_turn(self._mounting.layout)
        for name in ("normals", "width_axes"):
            if arguments[name] is not None:
                arguments[name] = arguments[name] @ rotation.T
        if self.baffle is not None:
            arguments["baffle"] = self.baffle._transformed(rotation, pivot, offset)
        return Array(**arguments)

    def _arguments(self) -> dict[str, Any]:
        """Give the arguments that build this array again; per-element ones are arrays."""
        fields = ("positions", "element", "baffle", "normals", "width_axes", "medium", "channels")
        arguments = {name: getattr(self, name) for name in fields} | {"names": self._names}
        return {
            name: np.array(value, dtype=object) if isinstance(value, tuple) else value
            for name, value in arguments.items()
        }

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
        kinds = "unlike elements" if isinstance(self.element, tuple) else f"x {self.element}"
        return f"<Array of {len(self)} {kinds}{baffle}>"


def _checked_elements(
    element: Element | Sequence[Element], count: int
) -> tuple[tuple[Element, ...], Indices]:
    """Give the distinct elements, and which of them each position has."""
    if isinstance(element, Element):
        return (element,), np.zeros(count, dtype=np.intp)
    listed = list(element) if isinstance(element, Iterable) else []
    if len(listed) != count or not all(isinstance(item, Element) for item in listed):
        raise ValueError(
            f"element must be an object such as Point(), or a list of {count} of them; "
            f"got {reprlib.repr(element)}"
        )
    numbers_of = {kind: number for number, kind in enumerate(dict.fromkeys(listed))}
    return tuple(numbers_of), np.array([numbers_of[item] for item in listed], dtype=np.intp)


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
