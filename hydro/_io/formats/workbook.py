"""Excel's xlsx."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import IO, Any
from xml.parsers import expat

from ..._basics.extras import require_extra
from ..limits import Budget, Refusal
from ..stamp import is_stamped
from ..subject import Subject
from ..table import Cell, Options, Record, Table, table_of_records, text_of
from .acoular import safe_parser
from .damage import parsing
from .layout import HEADER_WITHIN, body_rows, find_header, find_start, is_comment, line_of
from .text import tidied

_MOST_COMPRESSION = 200  # real sheets shrink 5 to 30 times
_LAST_ROW = 2**20


def workbook_table(
    archive: zipfile.ZipFile, data: bytes, subject: Subject, options: Options
) -> Table:
    """Read the sheet named by `variable`, or else the only one that has the subject."""
    book = _Book(archive, data)
    heads = {name: list(islice(book.rows(name), HEADER_WITHIN)) for name in book.sheets(options)}
    heads = {name: head for name, head in heads.items() if any(cells for _, cells in head)}
    starts = {name: find_header(*_texts(head), subject) for name, head in heads.items()}
    headed = {name: start for name, start in starts.items() if start}
    names = list(headed or heads)
    unknown = options.variable not in (None, *book.names)
    if unknown and not (len(headed) == 1 and subject.in_rows(headed[names[0]].header)):
        raise ValueError(f"there is no sheet {options.variable!r}; the file has {book.names[:20]}")
    if not names:
        raise ValueError("the workbook has no visible sheet with anything on it")
    if len(names) > 1:
        raise ValueError(
            f"several sheets could hold the {subject.noun}: {', '.join(map(repr, names[:20]))}; "
            "pick one with the option variable"
        )

    lines, splits = _texts(heads[names[0]])
    stamped = is_stamped(lines)
    start = find_start(lines, splits, subject, options)
    records = (
        (number, cells)
        for number, cells in islice(book.rows(names[0]), start.row, None)
        if not is_comment(next((str(cell) for cell in cells if cell != ""), ""), named=True)
    )
    notes = lines[: start.row - any(start.header)]
    rows = body_rows(records, start.header)
    return replace(table_of_records(start.header, rows, notes, "row"), stamped=stamped)


def _texts(head: list[Record]) -> tuple[list[str], list[list[list[str]]]]:
    return [line_of(cells) for _, cells in head], [[list(map(text_of, cells))] for _, cells in head]


class _Book:
    def __init__(self, archive: zipfile.ZipFile, data: bytes) -> None:
        self._openpyxl = require_extra("openpyxl", "files", "reading an xlsx file")
        self._data, self._budget = data, Budget()
        with parsing("xlsx"):
            _check_members(archive, len(data))
            self._formulas = self._load(results=False)
        self.names: list[str] = [sheet.title for sheet in self._formulas.worksheets]

    def _load(self, *, results: bool) -> Any:
        return self._openpyxl.load_workbook(
            io.BytesIO(self._data), read_only=True, data_only=results, keep_links=False
        )

    @cached_property
    def _results(self) -> Any:
        return self._load(results=True)

    def sheets(self, options: Options) -> list[str]:
        if options.variable in self.names:
            return [str(options.variable)]
        return [name for name in self.names if self._formulas[name].sheet_state == "visible"]

    def rows(self, name: str) -> Iterator[Record]:
        rows = enumerate(self._rows(name), 1)
        while True:
            with parsing("xlsx"):
                block = list(islice(rows, HEADER_WITHIN))
            if not block:
                return
            yield from block

    def _rows(self, name: str) -> Iterator[list[Cell]]:
        """openpyxl gives formulas or their results, so a sheet with formulas is read both ways."""
        results = None
        for index, row in enumerate(_cells_of(self._formulas[name])):
            if index == _LAST_ROW:
                raise Refusal(f"sheet {name!r} is longer than Excel's limit of {_LAST_ROW:,} rows")
            self._budget.spend(16 * len(row))  # one far cell makes a long row of empty ones
            if results is None and any(cell.data_type == "f" for cell in row):
                results = islice(_cells_of(self._results[name]), index, None)
            cells = list(map(_cell, row, row if results is None else next(results)))
            while cells and cells[-1] == "":
                cells.pop()
            yield cells


def _cells_of(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state them wrongly
    return iter(sheet.iter_rows())


def _cell(written: Any, result: Any) -> Cell:
    value = result.value
    if value is None:
        # A formula that no spreadsheet has computed must not pass for an empty cell.
        return "=..." if written.data_type == "f" and result.data_type == "n" else ""
    if type(value) in (int, float) and abs(value) < 1e308:
        return float(value)
    return tidied(str(value)).strip()


def _check_members(archive: zipfile.ZipFile, size: int) -> None:
    members = archive.infolist()
    if sum(member.file_size for member in members) > _MOST_COMPRESSION * size + 2**22:
        raise Refusal(
            f"the workbook unpacks to more than the limit of {_MOST_COMPRESSION} times its size: "
            "save the table as CSV"
        )
    for member in members:
        with archive.open(member) as file:
            _check_prolog(file)


def _check_prolog(file: IO[bytes]) -> None:
    """A DOCTYPE comes before the first element. A picture is no XML, which ends the search too."""
    parser, tags = safe_parser(), []
    parser.StartElementHandler = lambda tag, _: tags.append(tag)
    with suppress(expat.ExpatError):
        while not tags and (block := file.read(2**16)):
            parser.Parse(block)
