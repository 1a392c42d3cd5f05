"""Excel's xlsx."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import IO, Any
from xml.parsers import expat

from ..._basics.accuracy import warn_accuracy
from ..._basics.extras import require_extra
from ..limits import Budget, Refusal
from ..stamp import is_stamped
from ..subject import Subject
from ..table import Cell, Options, Record, Table, line_of, text_of
from .acoular import safe_parser
from .damage import parsing
from .layout import HEADER_WITHIN, Split, find_header, find_start, is_comment, table_below
from .text import tidied

_MOST_COMPRESSION = 200  # real sheets shrink 5 to 30 times
_LAST_ROW = 2**20
# openpyxl's streaming reader gives none of these, so they are looked for in the XML.
_HIDDEN = re.compile(rb'<(?:\w+:)?row(?=[^<>]* hidden="(?:1|true)")[^<>]* r="(\d{1,9})"')
_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f [^<>]*/>)\s*<(?:\w+:)?v>([^<]+)<")
_UNCOMPUTED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_STALE = re.compile(rb'calc(?:OnSave|Completed)="(?:0|false)"')


def workbook_table(
    archive: zipfile.ZipFile, data: bytes, subject: Subject, options: Options
) -> Table:
    """Read the sheet named by `variable`, or else the only one that has the subject."""
    book = _Book(archive, data)
    sheets = book.sheets(options.variable)
    heads = {name: list(islice(book.rows(name), HEADER_WITHIN)) for name in sheets}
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
    table = table_below(start, records, lines, "row")
    book.warn(names[0], table)
    units: dict[int, str] = {}
    for column, shown in book.units.items():
        texts = [text for text, row in shown.items() if row > start.row]
        # A word that is no unit of the subject may still be one, as "km" is.
        found = {subject.unit_named(text) or text * (1 < len(text) < 4) for text in texts} - {""}
        units |= {column: " and ".join(sorted(found))} if found else {}
    return replace(table, stamped=stamped, units=units)


def _texts(head: list[Record]) -> tuple[list[str], list[Split]]:
    rows = [list(map(text_of, cells)) for _, cells in head]
    return list(map(line_of, rows)), [Split(rows)]


@lru_cache(256)
def _shown_unit(number_format: str) -> str:
    """Give the mm of 0.0" mm". A comma after the digits scales the number, so undoes its unit."""
    section = re.sub(r"[_*].|\[(?!\$)[^\]]*\]", "", number_format[:200].partition(";")[0])
    match = re.search(r'(?:[0#?]\.?|General)((?:"[^"]*"|\\.|\[\$[^\]]*\]|[ °])+)$', section)
    return re.sub(r'-\w+\]|["\\\[\]$]', "", match[1]).strip() if match else ""


class _Book:
    def __init__(self, archive: zipfile.ZipFile, data: bytes) -> None:
        self._openpyxl = require_extra("openpyxl", "files", "reading an xlsx file")
        self._archive, self._data, self._budget = archive, data, Budget()
        self.units: dict[int, dict[str, int]] = {}  # the last row that shows each, by column
        with parsing("xlsx"):
            _check_members(archive, len(data))
            self._formulas = self._load(results=False)
            parts = (one for one in archive.namelist() if one.endswith("workbook.xml"))
            self._settings = b"".join(map(archive.read, parts))
        self.names: list[str] = [sheet.title for sheet in self._formulas.worksheets]

    def _load(self, *, results: bool) -> Any:
        return self._openpyxl.load_workbook(
            io.BytesIO(self._data), read_only=True, data_only=results, keep_links=False
        )

    @cached_property
    def _results(self) -> Any:
        return self._load(results=True)

    def sheets(self, choice: str | None) -> list[str]:
        visible = [name for name in self.names if self._formulas[name].sheet_state == "visible"]
        return [choice] if choice in self.names else visible

    def _xml(self, name: str) -> bytes:
        return self._archive.read(self._formulas[name]._worksheet_path)

    def _saved(self, name: str) -> set[bytes]:
        """Give the results that are stored for the sheet's formulas."""
        return set(_RESULT.findall(self._xml(name)))

    def warn(self, name: str, table: Table) -> None:
        """Speak of what the sheet would not show as it is read."""
        marked = set(map(int, _HIDDEN.findall(self._xml(name))))
        if hidden := sorted(marked.intersection(table.row_numbers)):
            warn_accuracy(
                f"{len(hidden)} of the rows read from sheet {name!r} are hidden, from row "
                f"{hidden[0]}: delete them if they are not wanted, or else unhide them"
            )
        results = self._saved(name)
        some_unsaved = _UNCOMPUTED.search(self._settings) and results > {b"0"}
        if some_unsaved or (results and _STALE.search(self._settings)):
            warn_accuracy(
                f"the formulas of sheet {name!r} were not recalculated before it was saved, so "
                "their results may be out of date: recalculate it in a spreadsheet and save it"
            )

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
        results, self.units = None, {}
        # Programs that cannot compute store 0 for every result, and ask the spreadsheet to do it.
        unsaved = _UNCOMPUTED.search(self._settings) and self._saved(name) == {b"0"}
        for index, row in enumerate(_cells_of(self._formulas[name])):
            if index == _LAST_ROW:
                raise Refusal(f"sheet {name!r} is longer than Excel's limit of {_LAST_ROW:,} rows")
            self._budget.spend(16 * len(row))  # one far cell makes a long row of empty ones
            if results is None and any(cell.data_type == "f" for cell in row):
                results = islice(_cells_of(self._results[name]), index, None)
            cells = list(map(_cell, row, row if results is None else next(results)))
            for column, cell in enumerate(row):
                if unsaved and cell.data_type == "f":
                    cells[column] = "=..."
                elif type(cells[column]) is float and (unit := _shown_unit(cell.number_format)):
                    self.units.setdefault(column, {})[unit] = index + 1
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
