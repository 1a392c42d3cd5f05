"""Where a table starts among the titles and comments of a text file or a sheet."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..cells import is_number
from ..subject import Subject
from ..table import Cell, Options, Record, text_of

HEADER_WITHIN = 200

# A row that starts with one of Excel's errors is broken, not a comment.
_COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]{3,6}[!?]|#+"?[,;\t]-?\d)|%|//|```)')
_NUMBERED = re.compile(r'\s*"?#\d')
_NUMBER = re.compile(r"(?<![\w.])\d+")
_OTHER_VALUE = re.compile(r"nan|\(?[-+]?[\d.][-+\d.e ]*[ij]\)?", re.I)  # absent or complex


class Start(NamedTuple):
    """The first row of the body, and the headings above it; empty ones if there are none."""

    row: int
    header: list[str]
    split: int = 0  # which of the ways to split a row into cells


def is_comment(line: str, *, named: bool = False) -> bool:
    """If the first column may hold names, "#1" is one."""
    return bool(_COMMENT.match(line)) and not (named and _NUMBERED.match(line))


def uncommented(line: str) -> str:
    """NumPy and MATLAB write a header as a comment; "#" alone may also head a column."""
    return re.sub(r"^\s*(#+|%+|//) *(?=[\w\"])", "", line)


def find_start(
    lines: Sequence[str], splits: Sequence[Sequence[list[str]]], subject: Subject, options: Options
) -> Start:
    """Choose among the first `lines`, each split into cells in one or more ways."""
    if options.columns is None and (start := find_header(lines, splits, subject)):
        return start
    return _find_data(lines, splits, subject, named=options.columns is not None)


def find_header(
    lines: Sequence[str], splits: Sequence[Sequence[list[str]]], subject: Subject
) -> Start | None:
    """Take the cells that score highest. Above the data a later line wins: titles come first."""
    scores = {
        (index, way): subject.score(cells)
        for index, ways in enumerate(splits)
        for way, cells in enumerate(ways)
    }
    top = max(scores.values(), default=0)
    if top <= 0:
        return None
    ties = [place for place, score in scores.items() if score == top]
    data = (
        index
        for index in range(ties[0][0] + 1, len(lines))
        if len(_NUMBER.findall(lines[index])) >= math.ceil(top) and not is_comment(lines[index])
    )
    first_data = next(data, len(lines))

    def rank(place: tuple[int, int]) -> tuple[bool, bool, int, int]:
        """Neither a row with "x y z" in a remark, nor a comment, outranks a header above it."""
        index, way = place
        others = (cells for other, cells in enumerate(splits[index]) if other < way)
        remark = index == first_data and any(is_number(cell) for row in others for cell in row)
        return not remark, not is_comment(lines[index]), index, -way

    index, way = max((place for place in ties if place[0] <= first_data), key=rank)
    return Start(index + 1, splits[index][way], way)


def _find_data(
    lines: Sequence[str], splits: Sequence[Sequence[list[str]]], subject: Subject, *, named: bool
) -> Start:
    """Start at the first row with half as many numbers as is usual, so a typing error shows."""
    rows = [
        index
        for index, line in enumerate(lines)
        if re.search(r"\d|nan", line, re.I) and not is_comment(line, named=True)
    ]

    def fit(way: int) -> tuple[int, int]:
        cells = [cell for index in rows[len(rows) // 2 :] for cell in splits[index][way] if cell]
        numbers = sum(map(_is_value, cells))
        return numbers, numbers - len(cells)

    way = max(range(len(splits[0])), key=fit) if splits else 0
    counts = {index: sum(map(_is_value, splits[index][way])) for index in rows}
    numeric = sorted(filter(None, counts.values()))
    if not numeric:
        raise ValueError(
            f"no header row names the {subject.noun}, and no numbers were found: the file must "
            f"hold a table with a header such as {subject.example}"
        )
    body = [index for index in rows if 2 * counts[index] >= numeric[len(numeric) // 2]]
    above = next((ways[way] for ways in reversed(splits[: body[0]]) if any(ways[way])), [])
    if not named and _could_head(above, splits[body[0]][way]):
        subject.refuse_unnamed(f"the headings {', '.join(above)[:80]!r} are unknown")
    width = max(_width(splits[index][way]) for index in body)
    return Start(body[0], [""] * width, way)


def _could_head(above: list[str], row: list[str]) -> bool:
    """Tell a header, which has a few words over each cell, from a title."""
    width = _width(above)
    return _width(row) <= width <= len(row) and (width > 1 or len(above[0].split()) <= 3)


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(_OTHER_VALUE.fullmatch(cell))


def _width(cells: Sequence[Cell]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell != ""), default=0)


def body_rows(records: Iterable[Record], header: list[str]) -> Iterator[Record]:
    """Pass over empty rows and repeats of the header."""
    for number, cells in records:
        if cells.count("") < len(cells) and cells != header:
            yield number, cells


def line_of(cells: Sequence[Cell]) -> str:
    return " ".join(map(text_of, cells)).strip()
