"""Element positions from a file."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._antennas.array import POINT, WATER, Array
from .._basics.medium import Medium
from .._basics.types import Floats
from .._radiators.elements import Element
from .._radiators.mounting import Baffle
from .array_columns import AXES, METRES, count_axes, find_columns, parse_heading, unit_named
from .cells import read_numbers
from .table import Table, parse_table
from .text import read_lines

_MISSING_MARKS = (-999, -9999, -99999)
_SUMMARY = re.compile(r"(?:grand |sub)?totals?:?|(?:sum|mean|average):?", re.IGNORECASE)
# "Positions in mm" or "units: ft", but not "30 mm pistons".
_UNIT_IN_TITLE = re.compile(
    r"\bunits?\s*[:=]\s*(\w+)|(?<![\d-])(?<!\d )"
    r"\b(mm|cm|km|ft|feet|inch(?:es)?|(?:milli|centi|kilo)met\w+)\b",
    re.IGNORECASE,
)


def read_array(
    path: str | os.PathLike[str],
    *,
    units: str | None = None,
    variable: str | None = None,
    columns: str | Sequence[str] | None = None,
    missing: float | None = None,
    origin: ArrayLike | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    element: Element | Sequence[Element] = POINT,
    baffle: Baffle | None = None,
    medium: Medium = WATER,
) -> Array:
    """Read an `Array` from delimited text, xlsx, acoular XML, MATLAB, npy or npz.

    Coordinates are x, y and z, or east, north and depth (-z); a missing one is 0. Columns name,
    channel and nx, ny, nz are kept. A file that could mean two things raises `ValueError`, which
    names the option that settles it.

    Parameters
    ----------
    units : "m", "cm", "mm", "in" or "ft"
        By default what the header says, as in "x (mm)", or else metres.
    variable : the variable, sheet or named row to read, where a file holds several arrays
    columns : a heading for each column from the left, as in "channel,north,east,-,depth"
        They replace the file's own, if it has any; "-" passes over a column.
    missing : the mark of an absent position, such as -999, or NaN for an empty cell
        Those elements are left out, and the others keep their channel numbers.
    origin : (latitude, longitude) in degrees
        Turns columns of latitude and longitude into metres east and north of this point.
    decimal : "." or ",", where the file does not show whether 1,250 is a fraction
    encoding : a code page such as "cp1251"; by default UTF-8, UTF-16 or Windows-1252
    element, baffle, medium : as for `Array`
    """
    if any(option is not None for option in (columns, missing, origin, encoding)):
        raise ValueError("columns, missing, origin and encoding cannot be applied to this file")
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, got {type(path).__name__}")
    unit = None if units is None else unit_named(str(units))
    if units is not None and unit is None:
        raise ValueError(f"units must be one of {', '.join(METRES)}; got {units!r}")
    if variable is not None:
        raise ValueError(f"variable is {variable!r}, but a text file has no variables to pick from")
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ","; got {decimal!r}')
    try:
        table = parse_table(read_lines(Path(path)), count_axes)
        if table is None:
            raise ValueError(
                "no header row names the coordinates: add one such as x,y,z or east,north,depth"
            )
        fields = _fields(table, unit, decimal)
        return Array(element=element, baffle=baffle, medium=medium, **fields)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _fields(table: Table, unit: str | None, decimal: str | None) -> dict[str, Any]:
    columns = find_columns(table.header)
    axes = {meaning: column for meaning, column in columns.items() if meaning in AXES}
    in_column = set(table.column(columns["unit"])) if "unit" in columns else set()
    scales = _scales(table, list(axes.values()), unit, [f"units: {cell}" for cell in in_column])
    if not table.rows:
        raise ValueError("the table has a header but no rows: an array cannot be empty")
    _refuse_summary_rows(table)

    normals = [columns[name] for name in ("nx", "ny", "nz") if name in columns]
    values = read_numbers(table, [*axes.values(), *normals], decimal)
    positions = np.zeros((len(values), 3))
    for index, (meaning, column) in enumerate(axes.items()):
        _refuse_missing_marks(table, column, values[:, index])
        axis, sign = AXES[meaning]
        positions[:, axis] += sign * scales[index] * values[:, index]
    return {
        "positions": positions,
        "normals": values[:, -3:] if normals else None,
        "names": table.column(columns["name"]) if "name" in columns else None,
        "channels": _channels(table, columns["channel"]) if "channel" in columns else None,
    }


def _scales(table: Table, columns: list[int], unit: str | None, notes: list[str]) -> list[float]:
    """Give metres per unit of each coordinate column, and take a row of units off the table."""
    stated = [parse_heading(table.header[column]).unit for column in columns]
    in_row = [unit_named(table.rows[0][column]) if table.rows else None for column in columns]
    if all(new and old in (None, new) for old, new in zip(stated, in_row, strict=True)):
        stated = in_row
        del table.rows[0], table.line_numbers[0]
    for column, written in zip(columns, stated, strict=True):
        where = f"column {column + 1} ({table.header[column]})"
        if written is not None and written not in METRES:
            raise ValueError(f"{where} is not in one of the units {', '.join(METRES)}")
        if written is not None and unit not in (None, written):
            raise ValueError(f"{where} is in {written}, but units is {unit!r}: leave units out")
        if written is None and unit is None:
            found = _UNIT_IN_TITLE.findall(" | ".join(table.preamble + notes))
            in_title = [unit_named(word) or word for word in map("".join, found)]
            if other := next((u for u in (*stated, *in_title) if u not in (None, "m")), None):
                raise ValueError(
                    f"{where} has no unit, and the file also speaks of {other}: set units"
                )
    return [METRES[written or unit or "m"] for written in stated]


def _refuse_summary_rows(table: Table) -> None:
    for row in range(max(0, len(table.rows) - 5), len(table.rows)):
        for column, cell in enumerate(table.rows[row]):
            if _SUMMARY.fullmatch(cell):
                raise ValueError(
                    f"{table.place(row, column)}: {cell!r} marks a summary, not an element; "
                    "remove the row"
                )


def _refuse_missing_marks(table: Table, column: int, values: Floats) -> None:
    """Take -999 for a mark only where it stands far out; in millimetres it can be a position."""
    marked = np.isin(values, _MISSING_MARKS)
    if not marked.any():
        return
    others = np.abs(values[~marked]) / -values[marked].max()
    if others.max(initial=0) < 0.5 or others.min() > 10:
        row = int(marked.argmax())
        raise ValueError(
            f"{table.place(row, column)}: {values[row]:g} looks like a mark for a missing "
            f"position; remove the row, or write {values[row] - 1e-6:.6f} if it is real"
        )


def _channels(table: Table, column: int) -> list[int]:
    rows: dict[int, int] = {}
    for row, cell in enumerate(table.column(column)):
        match = re.fullmatch(r"(?:ch\w*?\W?)?\+?(\d{1,15})(?:[.,]0*)?", cell[:40], re.I | re.A)
        try:
            number = float(match[1] if match else cell)
        except ValueError:
            number = np.nan
        if not (0 <= number < 1e15 and number.is_integer()):
            raise ValueError(f"{table.place(row, column)}: {cell[:40]!r} is not a channel number")
        if rows.setdefault(int(number), row) != row:
            raise ValueError(
                f"{table.place(row, column)}: channel {int(number)} is also on line "
                f"{table.line_numbers[rows[int(number)]]}"
            )
    return list(rows)
