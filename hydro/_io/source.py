"""From any file to a table with a header. The format is told by content, never by suffix."""

import codecs
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from .._basics.checks import one_of, require_path
from .cells import is_number
from .formats.acoular import acoular_table, is_xml
from .formats.archive import open_archive
from .formats.delimited import delimited_table
from .formats.hdf5 import hdf5_table, is_hdf5
from .formats.json_lists import json_table
from .formats.matlab import is_matlab, matlab_variables
from .formats.numpy_files import npy_variables, npz_variables
from .formats.text import decoded
from .formats.touchstone import touchstone_table
from .formats.turned import upright
from .formats.variables import variable_table
from .formats.workbook import workbook_table
from .limits import read_bytes
from .subject import Subject
from .table import Options, Table

_ROWS_TO_GUESS_FROM = 1000
_SUMMARY = re.compile(r"(?:grand |sub)?totals?:?|(?:sum|mean|average):?", re.I)
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Office file: save it as xlsx or CSV",
    rb"\xac\xed\x00": "a Java object, such as PAMGuard's settings: export the table as CSV",
    rb"\x80[\x02-\x05]": "a pickle, which can run code: save the numbers with numpy.save",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf": "a compressed file: unpack it first",
    rb"%PDF-": "a PDF document: copy the table into a CSV file",
    rb"CDF[\1\2\5]": "netCDF 3, which is not read: save the table as CSV",
    rb"# Created by Octave.*\n# name:": "in Octave's own format: save it with -v7",
}
_YAML_LINE = re.compile(
    r"---|\.\.\.|%YAML.*|\s*(?:- .*|-|[\w\"' -]+:(?: (?![-+.\d]+[\s,]+[-+.\d]).*)?)"
)
_YAML_ONLY = re.compile(r"\s*- +\S|---|.*: +[\[{]| +\S")


@contextmanager
def reading(
    path: str | os.PathLike[str],
    subject: Subject,
    variable: str | None,
    columns: str | Sequence[str] | None,
    decimal: str | None,
    encoding: str | None,
    transpose: bool | None,
) -> Iterator[Table]:
    """Yield the table in a file, and put the file's name before any fault found in it."""
    require_path(path)
    if not isinstance(variable, str | None):
        raise ValueError(f"variable must be a name, got {variable!r}")
    if decimal is not None:
        one_of(decimal, "decimal", (".", ","))
    if not isinstance(transpose, bool | None):
        raise ValueError(f"transpose must be True or False, got {transpose!r}")
    headings = _checked_columns(columns, subject)
    options = Options(variable, headings, decimal, _checked(encoding), transpose)
    try:
        table = replace(_table_in(Path(path), subject, options), decimal=decimal)
        table = _without_unit_row(_headed(table, subject, headings), subject)
        if not len(table):
            raise ValueError(f"the table has a header but no rows: add the {subject.noun}")
        if not table.stamped:
            _refuse_summary_rows(table)
        yield table
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _table_in(path: Path, subject: Subject, options: Options) -> Table:
    data = read_bytes(path)
    if data.startswith((b"PK\3\4", b"PK\5\6")):
        with open_archive(data) as archive:
            if any(name.startswith("xl/") for name in archive.namelist()):
                return _laid_out(workbook_table(archive, data, subject, options), subject, options)
            return variable_table(npz_variables(archive), subject, options)
    if data.startswith(b"\x93NUMPY"):
        return variable_table(npy_variables(data), subject, options)
    if is_hdf5(data):
        return hdf5_table(data, subject, options)
    if is_matlab(data):
        return variable_table(matlab_variables(data), subject, options)
    for start, what in _FOREIGN.items():
        if re.match(start, data[:200]):
            raise ValueError(f"this is {what}")

    text = decoded(data, options.encoding)
    if (table := json_table(text, subject, options)) is not None:
        return table
    if _is_yaml(text):
        raise ValueError(f"this is YAML, which is not read: save the {subject.noun} as CSV or JSON")
    if is_xml(text):
        table = acoular_table(text, subject)
    elif (table := touchstone_table(text, path.suffix, subject, options)) is None:
        table = _laid_out(delimited_table(text, subject, options), subject, options)
    if options.variable is not None and not subject.in_rows(table.header):
        raise ValueError(
            f"variable is {options.variable!r}, but this text file has no variables to pick from"
        )
    return table


def _is_yaml(text: str) -> bool:
    lines = [line.rstrip() for line in text[:9999].split("\n")[:50] if line.strip()[:1] not in "#"]
    keyed = any(re.search(r":(?: |$)|- \[", line) for line in lines)
    whole = lines[:-1] if len(text) > 9999 else lines
    plain = all(_YAML_LINE.fullmatch(line[:200]) for line in whole)
    worded = sum(line[-1].isalpha() for line in lines) > 1
    return keyed and plain and (worded or any(map(_YAML_ONLY.match, lines)))


def _laid_out(table: Table, subject: Subject, options: Options) -> Table:
    """Turn a text or a sheet upright, and drop a header that the option columns replaces."""
    table = upright(replace(table, decimal=options.decimal), subject, options)
    if options.columns is not None:
        return replace(table, header=[""] * len(table.header), notes=table.notes + table.header)
    if any(table.header) and not subject.score(table.header):
        reason = f"the headings {', '.join(table.header)[:200]!r} are unknown"
        subject.refuse_unnamed(reason, len(table.header))
    return table


def _checked_columns(columns: str | Sequence[str] | None, subject: Subject) -> list[str] | None:
    if columns is None:
        return None
    listed = columns.split(",") if isinstance(columns, str) else columns
    if not isinstance(listed, Sequence) or not all(isinstance(cell, str) for cell in listed):
        raise ValueError(f'columns must be headings, as in "{subject.example}"; got {columns!r}')
    headings = [cell.strip() or "-" for cell in listed]
    for cell in headings:
        if cell != "-" and subject.heading(cell).meaning is None:
            raise ValueError(
                f"columns: {cell!r} is none of {', '.join(subject.meanings)}; "
                'write "-" for a column to pass over'
            )
    if not subject.score(headings):
        raise ValueError(f'columns must name the {subject.noun}, as in "{subject.example}"')
    return headings


def _checked(encoding: str | None) -> str | None:
    try:
        if encoding is not None:
            "".encode(codecs.lookup(encoding).name)  # "hex" and "zlib" are codecs too
    except (LookupError, TypeError, ValueError):
        raise ValueError(f'encoding must be a name such as "cp1251", got {encoding!r}') from None
    return encoding


def _headed(table: Table, subject: Subject, columns: list[str] | None) -> Table:
    """Fill in the headings that the user gave, or that the file leaves to be guessed."""
    if subject.score(table.header) and (columns is None or table.final):
        return table
    if table.final:
        raise ValueError(f"the file holds {', '.join(table.header)}, and no {subject.noun}")
    notes = [note.replace("_", " ") for note in table.notes + table.header]  # as in "x_mm"
    if columns is None:
        columns = _guessed(table.only(range(min(len(table), _ROWS_TO_GUESS_FROM))), subject)
    if len(columns) > len(table.header):
        raise ValueError(
            f"columns has {len(columns)} headings, but the table only {len(table.header)} columns"
        )
    return replace(table, header=columns + table.header[len(columns) :], notes=notes)


def _guessed(table: Table, subject: Subject) -> list[str]:
    """A table need not start in a sheet's first column, and may have named variables after it."""
    width = table.header.count("")
    first = next((column for column in range(width) if any(table.texts(column))), 0)
    bare = replace(
        table, header=[""] * (width - first), cells=lambda at, part: table.cells(first + at, part)
    )
    return ["-"] * first + subject.guess(bare)


def _without_unit_row(table: Table, subject: Subject) -> Table:
    units, row = {}, table.row(0) if len(table) else []
    for column, below in enumerate(row):
        meaning, stated, _ = subject.heading(table.header[column])
        if meaning in subject.quantities and below.strip("-"):
            units[column] = subject.unit_named(below) or below
            if stated not in (None, units[column]):
                return table
        if meaning is not None and is_number(below):
            return table
    dashes = set(row) - {""} == {"-"}  # for quantities that have no unit
    if not dashes and subject.spellings.keys().isdisjoint(units.values()):
        return table
    return replace(table.only(range(1, len(table))), units=table.units | units)


def _refuse_summary_rows(table: Table) -> None:
    for row in range(max(0, len(table) - 5), len(table)):
        for column, cell in enumerate(table.row(row)):
            if _SUMMARY.fullmatch(cell):
                raise ValueError(
                    f"{table.quoted(row, column)} marks a summary, not an element; remove the row"
                )
