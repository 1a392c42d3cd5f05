"""The table that every format is turned into. It knows nothing of what its columns mean."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

from numpy.typing import NDArray

from .limits import check_rows

Cell: TypeAlias = str | float  # a number where the format stores one
Cells: TypeAlias = list[Cell] | NDArray[Any]
Record: TypeAlias = tuple[int, Sequence[Cell]]  # a row, after its number in the file


class Options(NamedTuple):
    """What the user has said about a file."""

    variable: str | None = None
    columns: list[str] | None = None
    decimal: str | None = None
    encoding: str | None = None
    transpose: bool | None = None


@dataclass(frozen=True)
class Table:
    header: list[str]  # all empty if the file has none
    cells: Callable[[int, slice], Cells]  # of one column
    row_numbers: Sequence[int]
    row_word: str = "line"
    notes: list[str] = field(default_factory=list)  # titles and comments, which may name a unit
    units: dict[int, str] = field(default_factory=dict)  # from a row of units, or a number format
    decimal: str | None = None
    stamped: bool = False  # written by hydro
    final: bool = False  # the format itself says what the columns are
    column_word: str = "column"

    def __len__(self) -> int:
        return len(self.row_numbers)

    def column(self, column: int) -> Cells:
        return self.cells(column, slice(None))

    def cell(self, row: int, column: int) -> str:
        return text_of(self.cells(column, slice(row, row + 1))[0])

    def row(self, row: int) -> list[str]:
        return [self.cell(row, column) for column in range(len(self.header))]

    def label(self, column: int) -> str:
        heading = self.header[column][:60]
        return f"{self.column_word} {column + 1}" + (f" ({heading})" if heading else "")

    def row_label(self, row: int) -> str:
        return f"{self.row_word} {self.row_numbers[row]}"

    def place(self, row: int, column: int) -> str:
        return f"{self.row_label(row)}, {self.label(column)}"

    def quoted(self, row: int, column: int) -> str:
        return f"{self.place(row, column)}: {self.cell(row, column)[:40]!r}"

    def require(self, good: NDArray[Any], fault: str, column: int | None = None) -> None:
        """Refuse the first row that is not good, and quote its cell if one is at fault."""
        if not good.all():
            row = int(good.argmin())
            where = self.row_label(row) if column is None else self.quoted(row, column)
            raise ValueError(f"{where} {fault}")

    def texts(self, column: int) -> list[str]:
        return [text_of(cell) for cell in self.column(column)]

    def only(self, rows: Sequence[int]) -> "Table":
        """Keep some rows, given in rising order."""

        def cells(column: int, part: slice) -> Cells:
            if not (wanted := rows[part]):
                return []
            first = wanted[0]
            span = self.cells(column, slice(first, wanted[-1] + 1))
            return [span[row - first] for row in wanted]

        return replace(self, cells=cells, row_numbers=[self.row_numbers[row] for row in rows])


def text_of(cell: Cell) -> str:
    """A name may be stored as a number, and 7 is then not "7.0"."""
    return str(cell) if isinstance(cell, str) else str(cell).removesuffix(".0")


def line_of(cells: Sequence[Cell]) -> str:
    return " ".join(map(text_of, cells)).strip()


def table_of_rows(
    header: list[str],
    rows: Sequence[Sequence[Cell]],
    numbers: list[int],
    notes: list[str],
    row_word: str = "line",
) -> Table:
    """Short rows end in empty cells, which are not stored."""
    check_rows(len(rows))

    def column(index: int, part: slice) -> Cells:
        return [row[index] if index < len(row) else "" for row in rows[part]]

    return Table(header, column, numbers, row_word, notes)


def table_of_columns(header: list[str], columns: Sequence[Cells], **fields: Any) -> Table:
    fields = {"row_numbers": range(1, len(columns[0]) + 1), "row_word": "row"} | fields
    return Table(header, lambda column, part: columns[column][part], **fields)
