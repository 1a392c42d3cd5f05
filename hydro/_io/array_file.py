"""Element positions from a file."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._antennas.array import POINT, Array
from .._basics.accuracy import warn_accuracy
from .._basics.checks import finite_number, positive_number
from .._basics.medium import WATER, Medium
from .._basics.types import Floats, LengthUnit
from .._radiators.baffle import Baffle
from .._radiators.elements import Element
from .array_columns import AXES, GEOGRAPHIC, METRES, POSITIONS, VECTORS
from .array_rows import one_array
from .cells import read_channels, read_numbers
from .geographic import checked_origin, east_and_north
from .polar import polar_positions
from .source import reading
from .stamp import read_names
from .table import Table

_MISSING_MARKS = (-999, -9999, -99999)

if TYPE_CHECKING:
    Units = LengthUnit
else:  # Study files are checked against this, and may spell a unit out as a heading does.
    Units = str


def read_array(
    path: str | os.PathLike[str],
    *,
    units: Units | None = None,
    variable: str | None = None,
    columns: str | Sequence[str] | None = None,
    missing: float | None = None,
    origin: ArrayLike | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    transpose: bool | None = None,
    radius: float | None = None,
    element: Element | Sequence[Element] = POINT,
    baffle: Baffle | None = None,
    medium: Medium = WATER,
) -> Array:
    """Read the positions of an `Array` from a file, whose kind is told by its content.

    Coordinates are x, y and z; east, north and depth (-z); or a radius and angles about z. A
    missing axis is 0. Columns name, channel and nx, ny, nz are kept. The elements keep the order of
    the file's rows, whatever their channel numbers, and weights follow that order.

    Parameters
    ----------
    path : str or path-like
        Delimited text, xlsx, JSON, acoular XML, SOFA, MATLAB, npy or npz, of up to 256 MiB.
    units : {"m", "cm", "mm", "in", "ft"}, optional
        The unit of lengths. By default what the file says, as in "x (mm)", or else metres.
    variable : str, optional
        The variable, sheet or named row to read, where a file holds several.
    columns : str or sequence of str, optional
        Headings from the left in place of the file's, as in "channel,north,east,-,depth (ft)".
        "-" passes over a column.
    missing : float, optional
        The mark of an absent position, such as -999, or NaN for an empty cell. Those elements are
        left out, and the others keep their channel numbers.
    origin : array_like, shape (2,), optional
        Latitude and longitude in degrees. Such columns become metres east and north of it.
    decimal : {".", ","}, optional
        The decimal mark, where the file does not show whether 1,250 is a fraction.
    encoding : str, optional
        A code page such as "cp1251". By default UTF-8, UTF-16 or Windows-1252.
    transpose : bool, optional
        Whether the table is stored by rows, with a column for each element. By default its shape
        and labels decide.
    radius : float, optional
        In m, for a table that gives angles but no radius.
    element, baffle, medium : optional
        As for `Array`.

    Returns
    -------
    Array
        With positions in m, shape (N, 3).

    Raises
    ------
    ValueError
        If the file is faulty or could mean two things. The message names the line and the cure.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ring.csv")
    ...     _ = path.write_text("r (mm),azimuth (deg),z (mm)\\n500,0,0\\n500,90,100\\n")
    ...     read_array(path).positions.tolist()
    [[0.5, 0.0, 0.0], [0.0, 0.5, 0.1]]
    """
    unit = None if units is None else POSITIONS.unit_named(str(units))
    if units is not None and unit not in METRES:
        raise ValueError(f"units must be one of {', '.join(METRES)}; got {units!r}")
    if missing is not None and not (isinstance(missing, float) and math.isnan(missing)):
        missing = finite_number(missing, "missing")
    centre = None if origin is None else checked_origin(origin)
    radius = None if radius is None else positive_number(radius, "radius")
    with reading(path, POSITIONS, variable, columns, decimal, encoding, transpose) as table:
        if POSITIONS.in_rows(table.header):
            table = one_array(table, variable)
        fields = _fields(table, unit, missing, centre, radius)
        return Array(element=element, baffle=baffle, medium=medium, **fields)


def _fields(
    table: Table,
    unit: str | None,
    missing: float | None,
    origin: Floats | None,
    radius: float | None,
) -> dict[str, Any]:
    columns = POSITIONS.find_columns(
        table, geographic=origin is not None, radius=radius is not None
    )
    coordinates = [meaning for meaning in columns if meaning in POSITIONS.quantities]
    lengths = {meaning: columns[meaning] for meaning in coordinates if meaning in (*AXES, "radius")}
    scales = _scales(table, lengths, unit, columns.get("unit"))
    fields: dict[str, Any] = {}
    if missing is not None:
        fields["channels"] = _present_rows(table, [columns[name] for name in coordinates], missing)
        table = table.only(fields["channels"])

    numeric = coordinates + [name for name in chain(*VECTORS.values()) if name in columns]
    values = dict(zip(numeric, read_numbers(table, [columns[n] for n in numeric]).T, strict=True))
    if not table.stamped:
        for meaning in coordinates:
            _check_missing_marks(table, columns[meaning], values[meaning])
    positions = fields["positions"] = np.zeros((len(table), 3))
    radii: float | Floats | None = radius
    if "radius" in scales:
        table.require(values["radius"] >= 0, "is a negative radius: correct it", columns["radius"])
        radii = scales.pop("radius") * values["radius"][:, None]
    if radii is not None:
        positions += radii * polar_positions(table, POSITIONS, columns, values, has_z=bool(scales))
    for meaning, scale in scales.items():
        axis, sign = AXES[meaning]
        positions[:, axis] += sign * scale * values[meaning]
    if origin is not None:
        for meaning in GEOGRAPHIC:
            POSITIONS.unit_of(table, columns[meaning], ["deg"])
        positions[:, :2] = east_and_north(np.stack([values[n] for n in GEOGRAPHIC], 1), origin)
    for field, names in VECTORS.items():
        if names[0] in values:
            fields[field] = np.stack([values[name] for name in names], axis=1)
    if "name" in columns:
        fields["names"] = read_names(table, columns["name"])
    if "channel" in columns:
        fields["channels"] = read_channels(table, columns["channel"])
    return fields


def _scales(
    table: Table, columns: dict[str, int], unit: str | None, unit_column: int | None
) -> dict[str, float]:
    """Give metres per unit of each coordinate."""
    stated = {name: POSITIONS.unit_of(table, at, list(METRES)) for name, at in columns.items()}
    listed = set() if unit_column is None else set(table.texts(unit_column))
    mentioned = POSITIONS.units_in(table.notes + [f"units: {cell}" for cell in listed])
    other = next((one for one in (*stated.values(), *mentioned) if one not in (None, "m")), None)
    for name, written in stated.items():
        where = table.label(columns[name])
        if written is not None and unit not in (None, written):
            raise ValueError(f"{where} is in {written}, but units is {unit!r}: leave units out")
        if written is None and unit is None and other is not None:
            raise ValueError(f"{where} has no unit, and the file also speaks of {other}: set units")
    return {name: METRES[written or unit or "m"] for name, written in stated.items()}


def _present_rows(table: Table, columns: list[int], missing: float) -> list[int]:
    values = read_numbers(table, columns, blanks=True)
    absent = (np.isnan(values) if math.isnan(missing) else values == missing).any(axis=1)
    if absent.all():
        raise ValueError(f"every position is marked as missing, by {missing:g}: check that option")
    return np.flatnonzero(~absent).tolist()


def _check_missing_marks(table: Table, column: int, values: Floats) -> None:
    """Refuse -999 where it stands far out. In millimetres it can be a position, so then warn."""
    marked = np.isin(values, _MISSING_MARKS)
    if not marked.any():
        return
    row = int(marked.argmax())
    message = (
        f"{table.place(row, column)}: {values[row]:g} looks like a mark for a missing position; "
        f"set the option missing to {values[row]:g} to leave such elements out, or write "
        f"{values[row] - 1e-6:.6f} if it is real"
    )
    others = np.abs(values[~marked]) / -values[marked].max()
    if others.max(initial=0) < 0.5 or others.min() > 10:
        raise ValueError(message)
    # A real element has a mirror image, or a neighbour about as near as the others have.
    distinct = np.unique(values)
    if distinct[0] == values[row] and -values[row] not in distinct:
        gaps = np.diff(distinct)
        if gaps[0] > 2 * gaps[1:].max(initial=0):
            warn_accuracy(message)
