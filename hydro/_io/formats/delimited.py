"""Delimited text."""

import csv
import re
from bisect import bisect
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import accumulate

from ..limits import MAX_LINE, MAX_ROWS, check_rows
from ..stamp import is_stamped
from ..subject import Subject
from ..table import Options, Table
from .layout import HEADER_WITHIN, Split, Start, find_start, is_comment, table_below

_SEPARATORS = ("\t", ";", ",", "|", " ")
# A unit in brackets belongs to the word before it.
_WORD = re.compile(
    r'"([^"]*)"|((?:(?<=\w)[(\[][^()\[\]]{0,60}[)\]]|\S)+(?:\s+[(\[](?:dB[^()\[\]]{0,60}|[^\s()\[\]]*)[)\]])?)'
)
# NumPy and MATLAB write a header as a comment; "#" alone may also head a column.
_COMMENT_SIGN = re.compile(r"^\s*(?:#+|%+|!+|//)(?!\d) *(?=[\w\"])")
_TWO_WHOLE_NUMBERS = re.compile(r"\s*[-+]?\d+(?:,\d+(?:[eE][-+]?\d+)?)?\s*")


def delimited_table(text: str, subject: Subject, options: Options) -> Table:
    lines = _lines(text)
    head = lines[:HEADER_WITHIN]
    head = head[: bisect(list(accumulate(map(len, head))), MAX_LINE)]
    stamped = is_stamped(head)
    splits = [Split([_first_cells(line, sign) for line in head], sign) for sign in _SEPARATORS]
    start = find_start(head, splits, subject, options)
    if not any(start.header) and _comma_is_decimal(head, start, options):
        start = Start(start.row, [""], "\t")
    named = not subject.score(start.header[:1])
    body = (
        line if line[:1] in "0123456789-+" or not is_comment(line, named=named) else ""
        for line in lines[start.row :]
    )
    records = _records(body, start.separator, start.row + 1)
    return replace(table_below(start, records, head, "line"), stamped=stamped)


def _lines(text: str) -> list[str]:
    check_rows(text.count("\n") // 3)  # each row may have empty ones after it
    lines = text.split("\n", 3 * MAX_ROWS + 2)
    check_rows(len(lines) - lines.count("") - HEADER_WITHIN)
    if max(map(len, lines)) > MAX_LINE:
        raise ValueError(
            f"a line is longer than the limit of {MAX_LINE:,} characters: "
            "give each element a row of its own"
        )
    return lines


def _comma_is_decimal(head: list[str], start: Start, options: Options) -> bool:
    """With no header, lines such as 1,5 are one column or two."""
    lines = [one for one in head[start.row :] if one.strip() and not is_comment(one, named=True)]
    if len(start.header) != 2 or not all(map(_TWO_WHOLE_NUMBERS.fullmatch, lines)):
        return False
    if options.columns is not None and len(options.columns) > 1:
        return False
    if options.decimal is None:
        raise ValueError(
            f"{lines[0].strip()[:40]!r} may be one number or two: set the option decimal to "
            '"," for one, or to "." for two'
        )
    return options.decimal == ","


def _first_cells(line: str, separator: str) -> list[str]:
    try:
        return next(_records([_COMMENT_SIGN.sub("", line)], separator, first=1))[1]
    except ValueError:
        return []


def _records(lines: Iterable[str], separator: str, first: int) -> Iterator[tuple[int, list[str]]]:
    """Yield each record's first line number and stripped cells."""
    if separator == " ":
        for number, line in enumerate(lines, first):
            if '"' in line or "(" in line or "[" in line:
                yield number, [quoted or bare for quoted, bare in _WORD.findall(line)]
            else:
                yield number, line.split()
        return
    # Blanks after a closing quote are common, and the strict reader would refuse them.
    padding = re.compile(f'" +(?={re.escape(separator)}|$)')
    reader = csv.reader(
        (padding.sub('"', line) + "\n" if '"' in line else line + "\n" for line in lines),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    number = first
    try:
        for cells in reader:
            yield number, list(map(str.strip, cells))
            number = first + reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {number} cannot be split into cells: {error}") from None
