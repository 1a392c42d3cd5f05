"""Numbers as people write them."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from .._basics.types import Complexes, Floats
from .table import Cell, Cells, Table


def _number(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}' ]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?", re.A)


_NUMBERS = {".": _number(".", ","), ",": _number(",", ".")}
_PLAIN = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
# Typographic minus signs, spaces and apostrophes, Fortran's exponents, and full-width forms.
_TYPED = str.maketrans("\u2212\u2013\u202f\u2009\u2019EDd", "--  'eee") | {
    ord(sign) + 0xFEE0: ord(sign) for sign in "+,-.0123456789"
}
_LARGEST = 1e300  # leaves room to change the unit
_UNUSUAL = {mark: re.compile(rf"[^0-9eE+\-{mark}\n]") for mark in ".,"}
_BLANK = re.compile(r"|-+|nan|#?n/?a|none|null", re.I)
_OTHER_VALUE = re.compile(r"nan|\(?[-+]?[\d.][-+\d.e ]*[ij]\)?", re.I)  # absent or complex
_CHANNEL = re.compile(r"(?:ch\w*?\W?)?\+?(\d{1,15})(?:[.,]0*)?", re.I | re.A)


def _typed(cell: str) -> str:
    return cell.translate(_TYPED).removeprefix("G:")  # RTSys recorders label each gain


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    text = _typed(cell)
    return any(pattern.fullmatch(text) for pattern in _NUMBERS.values())


def is_value(cell: Cell) -> bool:
    return is_number(cell) or bool(_OTHER_VALUE.fullmatch(str(cell)))


def read_numbers(table: Table, columns: Sequence[int], *, blanks: bool = False) -> Floats:
    """Give the columns as finite numbers, shape (rows, columns), all with one decimal mark.

    With `blanks`, a cell that is empty or says so gives NaN.
    """
    cells = {column: table.column(column) for column in columns}
    decimal = table.decimal or decimal_mark(table, cells)
    values = np.empty((len(table), len(columns)))
    for index, column in enumerate(columns):
        plain = _plain_numbers(cells[column], decimal)
        if plain is None:
            plain = np.array([_value(cell, decimal) for cell in cells[column]])
        values[:, index] = plain
    for row, index in np.argwhere(~(np.abs(values) < _LARGEST)):
        cell = table.cell(row, columns[index])
        if not (blanks and _BLANK.fullmatch(cell)):
            fault = _fault(cell, decimal) if np.isnan(values[row, index]) else "is too large"
            raise ValueError(f"{table.quoted(row, columns[index])} {fault}")
    return values


def _plain_numbers(cells: Cells, decimal: str) -> Floats | None:
    """Convert a whole column at once, unless a cell needs a closer look."""
    if isinstance(cells, np.ndarray):
        with np.errstate(over="ignore"):  # from long double; the infinity is reported later
            return cells.astype(float) if cells.dtype.kind in "iuf" else None
    with suppress(TypeError, ValueError):
        text = "\n".join(cells)  # type: ignore[arg-type]
        if not _UNUSUAL[decimal].search(text) and text.count("\n") == len(cells) - 1:
            return np.fromiter(map(float, text.replace(",", ".").split("\n")), float, len(cells))
    return None


def _value(cell: Cell | complex, decimal: str) -> float:
    if not isinstance(cell, str):
        return np.nan if cell.imag else float(cell.real)
    text = _typed(cell)
    return float(text.translate(_PLAIN[decimal])) if _NUMBERS[decimal].fullmatch(text) else np.nan


def _fault(cell: str, decimal: str) -> str:
    if is_number(cell):
        return f"is not a number with the file's decimal mark {decimal!r}"
    if cell.startswith("="):
        return (
            "is a formula with no saved result: recalculate the file in a spreadsheet and save it"
        )
    if _BLANK.fullmatch(cell):
        return f"is not a number; fill the {'' if cell else 'empty '}cell or remove the row"
    return "is not a number; write one such as -1.5, with any unit in the heading"


def decimal_mark(table: Table, columns: dict[int, Cells]) -> str:
    """Go by the first cell that can be read only one way."""
    commas = (
        (row, column)
        for column, cells in columns.items()
        if not isinstance(cells, np.ndarray)
        for row, cell in enumerate(cells)
        if isinstance(cell, str) and "," in cell and is_number(cell)
    )
    if (doubtful := next(commas, None)) is None:
        return "."
    for cells in columns.values():
        for text in (_typed(cell) for cell in cells if isinstance(cell, str)):
            marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)]
            if len(marks) == 1:
                return marks[0]
    raise ValueError(
        f"{table.quoted(*doubtful)} may have a decimal comma or a thousands comma: "
        'set the option decimal to "," or "."'
    )


def is_complex(table: Table, column: int) -> bool:
    cells = table.column(column)
    if isinstance(cells, np.ndarray):
        return cells.dtype.kind == "c"
    return any(str(cell).endswith(("j", "i", "j)")) for cell in cells)


def read_complex(table: Table, column: int) -> Complexes:
    """Read cells such as 1-2j, (1-2j) and 1 - 2i, as NumPy, MATLAB and Excel write them."""
    values = np.full(len(table), np.nan, complex)
    for row, cell in enumerate(table.texts(column)):
        text = re.sub(r" ?([+-]) ?", r"\1", _typed(cell)).replace("+-", "-").replace("i", "j")
        with suppress(ValueError):
            values[row] = complex(text.replace(",", ".") if table.decimal == "," else text)
    hint = 'if it has a decimal comma, set the option decimal to ","'
    table.require(abs(values) < _LARGEST, f"is not a complex number such as 0.5-2j; {hint}", column)
    return values


def read_channels(table: Table, column: int, *, distinct: bool = True) -> list[int]:
    """Read whole numbers from 0, also written as "Ch 3" or "3.0"."""
    channels: list[int] = []
    rows: dict[int, int] = {}
    for row, cell in enumerate(table.texts(column)):
        match = _CHANNEL.fullmatch(cell[:40])
        try:
            number = float(match[1] if match else cell)
        except ValueError:
            number = np.nan
        # In a user's table, -1 is likelier to mark an unused element.
        if not (abs(number) < 1e15 and number.is_integer() and (number >= 0 or table.stamped)):
            raise ValueError(f"{table.quoted(row, column)} is not a channel number")
        channels.append(int(number))
        if distinct and (first := rows.setdefault(channels[-1], row)) != row:
            where = table.place(row, column)
            raise ValueError(f"{where}: channel {channels[-1]} is also on {table.row_label(first)}")
    return channels
