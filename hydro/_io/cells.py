"""Numbers as people write them."""

import re

import numpy as np

from .._basics.types import Floats
from .table import Table


def _number(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}' ]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?", re.A)


_NUMBERS = {".": _number(".", ","), ",": _number(",", ".")}
_PLAIN = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
# Typographic minus signs, spaces and apostrophes, and the exponents of Fortran.
_TYPED = str.maketrans("\u2212\u2013\u202f\u2009\u2019EDd", "--  'eee")


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell.translate(_TYPED)) for pattern in _NUMBERS.values())


def read_numbers(table: Table, columns: list[int], decimal: str | None) -> Floats:
    """Give the columns as finite numbers, shape (rows, columns), all with one decimal mark."""
    cells = [row[column].translate(_TYPED) for row in table.rows for column in columns]

    def locate(index: int) -> str:
        row, column = index // len(columns), columns[index % len(columns)]
        return f"{table.place(row, column)}: {table.rows[row][column][:40]!r}"

    if decimal is None:
        decimal = _decimal_mark(cells)
        if decimal is None:
            raise ValueError(
                f"{locate(next(i for i, cell in enumerate(cells) if ',' in cell))} may have a "
                'decimal comma or a thousands comma: set the option decimal to "," or "."'
            )
    for index, cell in enumerate(cells):
        if not _NUMBERS[decimal].fullmatch(cell):
            other = f" with the file's decimal mark {decimal!r}" if is_number(cell) else ""
            cure = "" if cell else "; fill the empty cell or remove the row"
            raise ValueError(f"{locate(index)} is not a number{other}{cure}")
    values = np.array([float(cell.translate(_PLAIN[decimal])) for cell in cells])
    if not np.isfinite(values).all():
        raise ValueError(f"{locate(int(np.isfinite(values).argmin()))} is too large")
    return values.reshape(-1, len(columns))


def _decimal_mark(cells: list[str]) -> str | None:
    """Go by the first cell that can be read only one way; None if a comma stays in doubt."""
    if not any("," in cell and is_number(cell) for cell in cells):
        return "."
    for cell in cells:
        marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(cell)]
        if len(marks) == 1:
            return marks[0]
    return None
