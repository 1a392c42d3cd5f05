"""Delimited text with a header row. It knows nothing of what the columns mean."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

MAX_ROWS = 4_000_000

_HEADER_WITHIN = 200
_WIDEST_HEADER = 100_000
_SEPARATORS = ("\t", ";", ",", "|", " ")
_COMMENT = re.compile(r'\s*"?(#|%|//)')
_NUMBER = re.compile(r"(?<![\w.])\d+")
# A unit in brackets belongs to the word before it.
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^\s()\[\]]*[)\]])?)')


@dataclass
class Table:
    preamble: list[str]
    header: list[str]
    rows: list[list[str]]  # each as long as the header
    line_numbers: list[int]

    def place(self, row: int, column: int) -> str:
        return f"line {self.line_numbers[row]}, column {column + 1} ({self.header[column]})"

    def column(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]


def parse_table(lines: list[str], score: Callable[[list[str]], int]) -> Table | None:
    """Read the rows under the line and separator whose cells score highest, if any scores.

    Above the data a later line wins a tie, since titles come first. Empty lines, comment lines
    and repeats of the header are passed over.
    """
    candidates = [
        (score(cells), index, -rank, cells)
        for index, line in enumerate(lines[:_HEADER_WITHIN])
        if len(line) < _WIDEST_HEADER
        for rank, separator in enumerate(_SEPARATORS)
        if (cells := _header_cells(line, separator))
    ]
    top = max((found[0] for found in candidates), default=0)
    if top <= 0:
        return None
    ties = [found for found in candidates if found[0] == top]
    data = (i for i in range(ties[0][1] + 1, len(lines)) if len(_NUMBER.findall(lines[i])) >= top)
    first_data = next((i for i in data if not _COMMENT.match(lines[i])), len(lines))
    # Between equals, a comment does not outrank a header above it.
    _, start, rank, header = max(
        (found for found in ties if found[1] <= first_data),
        key=lambda found: (not _COMMENT.match(lines[found[1]]), *found[1:3]),
    )
    separator = _SEPARATORS[-rank]
    table = Table(lines[:start], header, [], [])
    # Under a heading that is no coordinate, "#1" is a name.
    named = re.compile(r'\s*"?#\d' if score(header[:1]) == 0 else "(?!)")
    body = ["" if _COMMENT.match(x) and not named.match(x) else x for x in lines[start + 1 :]]

    for line_number, cells in _records(body, separator, first_line=start + 2):
        if not any(cells) or cells == header:
            continue
        if any(cells[len(header) :]) or (separator == " " and len(cells) != len(header)):
            raise ValueError(
                f"line {line_number} has {len(cells)} cells and the header has {len(header)}: "
                "put quotes round a cell that holds the separator, such as a decimal comma"
            )
        if len(table.rows) == MAX_ROWS:
            raise ValueError(f"the table is longer than the limit of {MAX_ROWS:,} rows")
        table.rows.append(cells + [""] * (len(header) - len(cells)))
        table.line_numbers.append(line_number)
    return table


def _header_cells(line: str, separator: str) -> list[str]:
    """NumPy and MATLAB write a header as a comment; "#" alone may also head a column."""
    try:
        uncommented = re.sub(r"^\s*(#+|%+|//) *(?=[\w\"])", "", line)
        return next(_records([uncommented], separator, first_line=1))[1]
    except ValueError:
        return []


def _records(lines: list[str], separator: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    """Yield each record's first line number and stripped cells."""
    if separator == " ":
        for number, line in enumerate(lines, first_line):
            yield number, [quoted or bare for quoted, bare in _WORD.findall(line)]
        return
    # Blanks after a closing quote are common, and the strict reader would refuse them.
    padding = re.compile(f'" +(?={re.escape(separator)}|$)')
    reader = csv.reader(
        (padding.sub('"', line) + "\n" if '"' in line else line + "\n" for line in lines),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    number = first_line
    try:
        for cells in reader:
            yield number, [cell.strip() for cell in cells]
            number = first_line + reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {number} cannot be split into cells: {error}") from None
