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
from .._radiators.curved import CurvedBaffle
from .._radiators.elements import Element
from .._radiators.hull.baffle import Hull
from .._radiators.mounting import Baffle
from .._radiators.plane.baffles import ImpedancePlane, RigidPlane, SoftPlane
from .array import Array

_OWN_NORMALS = RigidPlane | SoftPlane | ImpedancePlane | CurvedBaffle | Hull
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
    """Place `count` elements `pitch` apart along the axis "x", "y" or "z"."""
    (count,) = _counts(count=count)
    return _along(axis, "axis", [_centred(count) * positive_number(pitch, "pitch")], options)


def grid(
    columns: int,
    rows: int,
    pitch: float | tuple[float, float],
    plane: Axes = "xy",
    **options: Unpack[ArrayOptions],
) -> Array:
    """Fill a rectangle: `columns` along the first axis of `plane` and `rows` along the second.

    `pitch` is one spacing, or one for each of the two axes.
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
    """Fill a grid whose odd rows are shifted by half a pitch along the first axis.

    One `pitch` makes the triangles equilateral; two give the spacing in a row and between rows.
    """
    columns, rows = _counts(columns=columns, rows=rows)
    across, up = _two_pitches(pitch, math.sqrt(3) / 2)
    shifts = np.arange(rows) % 2 / 2
    first = (_centred(columns)[:, None] + shifts - shifts.max() / 2) * across
    return _along(plane, "plane", [first, _centred(rows) * up], options)


def ring(count: int, radius: float, **options: Unpack[ArrayOptions]) -> Array:
    """Space elements evenly round a circle in the x-y plane, from +x towards +y."""
    (count,) = _counts(count=count)
    return _curved(direction(np.arange(count) * 360 / count), radius, options)


def arc(count: int, radius: float, half_angle: float, **options: Unpack[ArrayOptions]) -> Array:
    """Space elements evenly from azimuth -`half_angle` to +`half_angle` in the x-y plane."""
    (count,) = _counts(count=count)
    if positive_number(half_angle, "half_angle") >= 180:
        raise ValueError(f"half_angle is {half_angle}: it must be under 180; for all, use ring")
    suspect_radians(half_angle, "half_angle")
    azimuths = _centred(count) * 2 * half_angle / max(count - 1, 1)
    return _curved(from_angles(azimuths, np.zeros(1)), radius, options)


def cylinder(
    staves: int, rows: int, radius: float, pitch: float, **options: Unpack[ArrayOptions]
) -> Array:
    """Stand `staves` lines of `rows` elements, `pitch` apart along z, round a ring."""
    staves, rows = _counts(staves=staves, rows=rows)
    outward = np.repeat(direction(np.arange(staves) * 360 / staves), rows, axis=0)
    heights = np.tile(_centred(rows), staves) * positive_number(pitch, "pitch")
    return _curved(outward, radius, options, heights)


def sphere(count: int, radius: float, **options: Unpack[ArrayOptions]) -> Array:
    """Spread elements over a sphere, an equal area to each, on a Fibonacci spiral up from -z."""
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
