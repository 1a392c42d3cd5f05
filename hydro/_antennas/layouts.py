"""The builders behind `hydro.layouts`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hydro_core import from_angles

from .._basics.checks import positive, positive_number, whole_number
from .._basics.geometry import direction
from .._basics.medium import Medium
from .._basics.memory import require_memory
from .._basics.slips import suspect_radians
from .._basics.types import Floats
from .._radiators.baffle import Baffle
from .._radiators.curved import CurvedBaffle
from .._radiators.elements import Element
from .._radiators.hull.baffle import Hull
from .._radiators.plane.plane import Plane
from .._radiators.revolved.baffle import Revolved
from .array import Array

_OWN_NORMALS = Plane | CurvedBaffle | Hull | Revolved
_AXES = {"x": 0, "y": 1, "z": 2}
Axis = Literal["x", "y", "z"]
Axes = Literal["xy", "xz", "yx", "yz", "zx", "zy"]


class ArrayOptions(TypedDict, total=False):
    """The arguments of `Array` that a layout passes on."""

    element: Element | Sequence[Element]
    baffle: Baffle | None
    normals: ArrayLike | None
    width_axes: ArrayLike | None
    medium: Medium
    channels: ArrayLike | None
    names: Iterable[str] | None


def line(count: int, pitch: float, axis: Axis = "x", **options: Unpack[ArrayOptions]) -> Array:
    """Place elements evenly along an axis, centred on the origin.

    Parameters
    ----------
    count : int
        The number of elements.
    pitch : float
        Their spacing in m.
    axis : {"x", "y", "z"}, default "x"
        The axis that they lie on.
    **options : dict
        Further arguments of `Array`: `element`, `baffle`, `normals`, `width_axes`, `medium`,
        `channels` and `names`.

    Returns
    -------
    Array
        The elements, in rising order along the axis.

    Raises
    ------
    ValueError
        If the count or the pitch is not positive, or `Array` refuses the options.

    Examples
    --------
    >>> line(3, 0.5, "y").positions[:, 1].tolist()
    [-0.5, 0.0, 0.5]
    """
    (count,) = _counts(count=count)
    return _along(axis, "axis", [_centred(count) * positive_number(pitch, "pitch")], options)


def grid(
    columns: int,
    rows: int,
    pitch: float | tuple[float, float],
    plane: Axes = "xy",
    **options: Unpack[ArrayOptions],
) -> Array:
    """Fill a rectangle with elements, centred on the origin.

    Parameters
    ----------
    columns : int
        The count along the first axis of `plane`.
    rows : int
        The count along the second.
    pitch : float or (float, float)
        One spacing in m, or one for each of the two axes.
    plane : {"xy", "xz", "yx", "yz", "zx", "zy"}, default "xy"
        The first and the second axis.
    **options : dict
        Further arguments of `Array`: `element`, `baffle`, `normals`, `width_axes`, `medium`,
        `channels` and `names`.

    Returns
    -------
    Array
        The elements, in an order that reshapes to (columns, rows).

    Raises
    ------
    ValueError
        If a count or the pitch is not positive, or `Array` refuses the options.

    Examples
    --------
    >>> grid(2, 3, (1.0, 0.5)).positions.reshape(2, 3, 3)[1, 2].tolist()
    [0.5, 0.5, 0.0]
    """
    columns, rows = _counts(columns=columns, rows=rows)
    across, up = _two_pitches(pitch, 1)
    return _along(
        plane, "plane", [_centred(columns)[:, None] * across, _centred(rows) * up], options
    )


def triangular_grid(
    columns: int,
    rows: int,
    pitch: float | tuple[float, float],
    plane: Axes = "xy",
    **options: Unpack[ArrayOptions],
) -> Array:
    """Fill a centred grid whose odd rows are shifted by half a pitch along the first axis.

    Parameters
    ----------
    columns : int
        The count along the first axis of `plane`.
    rows : int
        The count along the second.
    pitch : float or (float, float)
        One spacing in m makes the triangles equilateral; two give the spacing in a row and between
        rows.
    plane : {"xy", "xz", "yx", "yz", "zx", "zy"}, default "xy"
        The first and the second axis.
    **options : dict
        Further arguments of `Array`: `element`, `baffle`, `normals`, `width_axes`, `medium`,
        `channels` and `names`.

    Returns
    -------
    Array
        The elements, in an order that reshapes to (columns, rows).

    Raises
    ------
    ValueError
        If a count or the pitch is not positive, or `Array` refuses the options.
    """
    columns, rows = _counts(columns=columns, rows=rows)
    across, up = _two_pitches(pitch, math.sqrt(3) / 2)
    shifts = np.arange(rows) % 2 / 2
    first = (_centred(columns)[:, None] + shifts - shifts.max() / 2) * across
    return _along(plane, "plane", [first, _centred(rows) * up], options)


def ring(count: int, radius: float, **options: Unpack[ArrayOptions]) -> Array:
    """Space elements evenly round a circle in the x-y plane, from +x towards +y.

    Parameters
    ----------
    count : int
        The number of elements.
    radius : float
        Radius in m.
    **options : dict
        Further arguments of `Array`: `element`, `baffle`, `normals`, `width_axes`, `medium`,
        `channels` and `names`.

    Returns
    -------
    Array
        The elements. They face outwards unless a plane or `normals` says otherwise.

    Raises
    ------
    ValueError
        If the count or the radius is not positive, or `Array` refuses the options.
    """
    (count,) = _counts(count=count)
    return _curved(direction(np.arange(count) * 360 / count), radius, options)


def arc(count: int, radius: float, half_angle: float, **options: Unpack[ArrayOptions]) -> Array:
    """Space elements evenly from azimuth -`half_angle` to +`half_angle` in the x-y plane.

    Parameters
    ----------
    count : int
        The number of elements.
    radius : float
        Radius in m.
    half_angle : float
        The azimuth of the last element in degrees, under 180.
    **options : dict
        Further arguments of `Array`: `element`, `baffle`, `normals`, `width_axes`, `medium`,
        `channels` and `names`.

    Returns
    -------
    Array
        The elements. They face outwards unless a plane or `normals` says otherwise.

    Raises
    ------
    ValueError
        If the count, radius or angle is out of range, or `Array` refuses the options.
    """
    (count,) = _counts(count=count)
    if positive_number(half_angle, "half_angle") >= 180:
        raise ValueError(f"half_angle is {half_angle}: it must be under 180; for all, use ring")
    suspect_radians(half_angle, "half_angle")
    azimuths = _centred(count) * 2 * half_angle / max(count - 1, 1)
    return _curved(from_angles(azimuths, np.zeros(1)), radius, options)


def cylinder(
    staves: int, rows: int, radius: float, pitch: float, **options: Unpack[ArrayOptions]
) -> Array:
    """Stand lines of elements along z, evenly round a ring from +x towards +y.

    Parameters
    ----------
    staves : int
        The number of lines.
    rows : int
        The number of elements in each.
    radius : float
        Radius in m.
    pitch : float
        Their spacing along z, in m.
    **options : dict
        Further arguments of `Array`: `element`, `baffle`, `normals`, `width_axes`, `medium`,
        `channels` and `names`.

    Returns
    -------
    Array
        The elements, in an order that reshapes to (staves, rows). They face outwards unless a plane
        or `normals` says otherwise.

    Raises
    ------
    ValueError
        If a count or a size is not positive, or `Array` refuses the options.
    """
    staves, rows = _counts(staves=staves, rows=rows)
    outward = np.repeat(direction(np.arange(staves) * 360 / staves), rows, axis=0)
    heights = np.tile(_centred(rows), staves) * positive_number(pitch, "pitch")
    return _curved(outward, radius, options, heights)


def sphere(count: int, radius: float, **options: Unpack[ArrayOptions]) -> Array:
    """Spread elements over a sphere, an equal area to each, on a Fibonacci spiral up from -z.

    Parameters
    ----------
    count : int
        The number of elements.
    radius : float
        Radius in m.
    **options : dict
        Further arguments of `Array`: `element`, `baffle`, `normals`, `width_axes`, `medium`,
        `channels` and `names`.

    Returns
    -------
    Array
        The elements. They face outwards unless a plane or `normals` says otherwise.

    Raises
    ------
    ValueError
        If the count or the radius is not positive, or `Array` refuses the options.
    """
    (count,) = _counts(count=count)
    golden_angle = 180 * (3 - math.sqrt(5))
    elevations = np.degrees(np.arcsin(_centred(count) * 2 / count))
    return _curved(direction(np.arange(count) * golden_angle, elevations), radius, options)


def _counts(**counts: int) -> list[int]:
    checked = [whole_number(count, name) for name, count in counts.items()]
    total = math.prod(checked)
    require_memory(200 * total, f"a layout of {total} elements", "check the counts")
    return checked


def _centred(count: int) -> Floats:
    return np.arange(count, dtype=float) - (count - 1) / 2


def _two_pitches(pitch: float | tuple[float, float], ratio: float) -> Floats:
    pitches = positive(pitch, "pitch")
    if pitches.shape not in ((), (2,)):
        raise ValueError(f"pitch must be one number or two, got shape {pitches.shape}")
    return pitches if pitches.ndim else pitches * np.array([1, ratio])


def _along(axes: str, name: str, values: list[Floats], options: ArrayOptions) -> Array:
    """Put each of `values` on the axis that the same letter of `axes` names."""
    if not isinstance(axes, str) or not len(axes) == len(set(axes) & set(_AXES)) == len(values):
        example = '"x", "y" or "z"' if len(values) == 1 else 'two axes, as in "xy" or "yz"'
        raise ValueError(f"{name} must be {example}; got {axes!r}")
    positions = np.zeros((*np.broadcast(*values).shape, 3))
    for axis, value in zip(axes, values, strict=True):
        positions[..., _AXES[axis]] = value
    return Array(positions.reshape(-1, 3), **options)


def _curved(
    outward: Floats, radius: float, options: ArrayOptions, heights: Floats | float = 0.0
) -> Array:
    positions = outward * positive_number(radius, "radius")
    positions[:, 2] += heights
    if not isinstance(options.get("baffle"), _OWN_NORMALS):
        options = {"normals": outward, **options}
    return Array(positions, **options)
