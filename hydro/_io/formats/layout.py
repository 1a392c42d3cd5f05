"""Where the table lies in a text file or a sheet.

The rows of numbers are found first, for each way to split the lines. A header is then looked for
just above them, and has to fit them.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from statistics import median_high
from typing import NamedTuple

from ..._basics.accuracy import warn_accuracy
from ..cells import is_value
from ..subject import Subject
from ..table import Cell, Options, Record, Table, line_of, table_of_rows

HEADER_WITHIN = 200

# A row that starts with one of Excel's errors is broken, not a comment.
_COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]{3,6}[!?]|#+"?[,;\t]-?\d)|[%!]|//|```)')
_NAME = re.compile(r'\s*"?(?:#\d|!\S)')
_HEADER_END = re.compile(r"\W*(?:header.?end|end.?of.?header)\b", re.I)
_END = re.compile(r"\W*(?:end|eof)(?:[\W_]+(?:of[\W_]\w+|\w*data))?\W*", re.I)
_RULE = re.compile(r"[-=_*+:| ]*[-=_*]{3}[-=_*+:| ]*")
# Between spaces, a sentence splits as a header does. These words tell the two apart.
_GRAMMAR = re.compile(r"and|are|as|at|by|for|from|in|is|my|of|on|our|the|to|with", re.I)
_TOPIC = re.compile(r"(?:array|axis|coordinates|geometry|layout|mooring|positions|survey)\W*", re.I)
_OTHER_HEADING = re.compile(
    r"#|id|idx|index|n[or]?|num\w*|serial|element|hydrophone|sensor|mic|stave|gain|delay|weight|"
    r"amp\w*|phase|sens\w*|temp\w*|pressure|time",
    re.I,
)


class Split(NamedTuple):
    """The first lines of a file, cut into cells in one way."""

    rows: list[list[str]]
    separator: str = ""  # none in a sheet


class Start(NamedTuple):
    row: int  # the first of the body
    header: list[str]  # all empty if there is none
    separator: str
    line: int = -1  # of the header
    fits: bool = False  # whether it has a heading for each cell of the first rows
    doubt: str = ""


def is_comment(line: str, *, named: bool = False) -> bool:
    """If the first column may hold names, "#1" is one."""
    return bool(_COMMENT.match(line)) and not (named and _NAME.match(line))


def _may_be_row(line: str) -> bool:
    return not (is_comment(line, named=True) or line.startswith("!"))


def find_start(
    lines: list[str], splits: Sequence[Split], subject: Subject, options: Options
) -> Start:
    """Go by the header if there is one, and else by the numbers alone."""
    header = find_header(lines, splits, subject)
    if header and options.columns is None:
        if header.doubt:
            warn_accuracy(f"line {header.line + 1}, {lines[header.line][:60]!r}, {header.doubt}")
        return header
    header = header if header and header.fits else None
    start = _find_numbers(lines, splits, subject, header.row if header else 0)
    if options.columns is None and not any(start.header):
        for split in splits:
            _heed_remarks(lines[: start.row], split, len(start.header), subject)
    # A header that the user replaces still gives the width, unless it is a title that only looks
    # like one: the numbers then have another separator, or more columns.
    width = max(len(start.header), len(options.columns or ()))
    if header and header.separator == start.separator and len(header.header) >= width:
        return header._replace(row=start.row)
    return start


def _heed_remarks(lines: list[str], split: Split, width: int, subject: Subject) -> None:
    """A line such as "# north, east and depth" fits no table, yet says what is in this one."""
    usual = list(subject.bare[:width])
    for line, cells in zip(lines, split.rows, strict=False):
        named = [one for one in subject.meanings_of(cells) if one in subject.quantities]
        if subject.score(cells) >= min(2, width) and named[: len(usual)] != usual:
            subject.refuse_unnamed(f"{line[:60]!r} may name them, but does not fit", width)


def find_header(lines: list[str], splits: Sequence[Split], subject: Subject) -> Start | None:
    """Take the header that names most and fits best; of equals, the nearest to the first rows."""
    ranked = [one for split in splits for one in _headers(lines, split, subject)]
    return max(ranked, key=lambda one: one[0])[1] if ranked else None


def _runs(lines: list[str], split: Split, subject: Subject, first: int = 0) -> list[list[int]]:
    """Give the runs of rows with numbers. Any other line but an empty one ends a run."""
    first = max(first, _header_end(lines))

    def is_row(index: int) -> bool:
        cells = split.rows[index]
        return _may_be_row(lines[index]) and any(map(is_value, cells)) and not subject.score(cells)

    filled = (index for index in range(first, len(lines)) if any(split.rows[index]))
    return [list(run) for numeric, run in groupby(filled, is_row) if numeric]


def _header_end(lines: list[str]) -> int:
    return next((index + 1 for index, line in enumerate(lines) if _HEADER_END.match(line)), 0)


def _headers(
    lines: list[str], split: Split, subject: Subject
) -> Iterator[tuple[tuple[float, ...], Start]]:
    """Yield each line that could head the run of rows below it, after its rank."""
    rows, spaced, runs = split.rows, split.separator == " ", _runs(lines, split, subject)
    end = _header_end(lines)
    for before, run in zip([[], *runs], [*runs, []], strict=True):
        # Rows just like these come before the line, which therefore lies within the table.
        within = bool(before and run) and _shape(rows[before[-1]]) == _shape(rows[run[0]])
        within = within and is_value(rows[run[0]][0]) and len(before) * len(rows[run[0]]) > 1
        for index in range(before[-1] + 1 if before else 0, run[0] if run else len(lines)):
            cells, comment = rows[index], is_comment(lines[index])
            score = subject.score(cells)
            if not score or (spaced and _is_prose(cells, subject, comment=comment)):
                continue
            spare = [len(cells) - _width(rows[row]) for row in run] or [-1]
            fit = sum(extra == 0 or (extra > 0 and not spaced) for extra in spare) / len(spare)
            clear = _mostly_known(cells, subject)
            # A plain line of headings is the header even if it does not fit, so that this shows.
            plain = not comment and (clear or not spaced)
            if not (fit or plain) or (comment and within):
                continue
            doubt = ""
            if within:
                doubt = "is taken for the header, and the rows above it are left out: move it up"
            elif (comment or spaced) and score < 2 and not clear and len(cells) in subject.widths:
                doubt = "is taken for the header: if it is a remark, set the option columns"
            start = Start(max(index + 1, end), cells, split.separator, index, fit == 1, doubt)
            yield (bool(run), score, fit, not comment, -run[0] if run else 0, index), start


def _mostly_known(cells: list[str], subject: Subject) -> bool:
    known = sum(bool(subject.heading(c).meaning or _OTHER_HEADING.fullmatch(c)) for c in cells)
    return 2 * known > _width(cells)


def _is_prose(words: list[str], subject: Subject, *, comment: bool) -> bool:
    score = subject.score(words)
    if score < 3 and any(map(_GRAMMAR.fullmatch, words)):
        return True
    sentence = re.fullmatch(r"[A-Z][a-z]+(?: [a-z]{2,})+\W*", " ".join(words))
    topical = bool(comment and sentence) or any(map(_TOPIC.fullmatch, words))
    return score < 2 and topical and not _mostly_known(words, subject)


def _find_numbers(lines: list[str], splits: Sequence[Split], subject: Subject, first: int) -> Start:
    """Start at a row with at least half the usual numbers, so that a typing error shows."""
    numeric = [
        index
        for index in range(first, len(lines))
        if re.search(r"\d|nan", lines[index], re.I) and _may_be_row(lines[index])
    ]

    def fit(split: Split) -> tuple[int, int]:
        cells = [cell for at in numeric[len(numeric) // 2 :] for cell in split.rows[at] if cell]
        return (count := sum(map(is_value, cells))), count - len(cells)

    rows, separator = split = max(splits, key=fit)
    runs = _runs(lines, split, subject, first)
    counts = {index: sum(_shape(rows[index])) for run in runs for index in run}
    if not counts:
        raise ValueError(
            f"no header row names the {subject.noun}, and no numbers were found: the file must "
            f"hold a table with a header such as {subject.example}"
        )
    usual = median_high(counts.values())
    # A preamble may have a few numbers too, so begin with the first run that has a full row.
    top = next(run[0] for run in runs if any(counts[index] >= usual for index in run))
    body = [index for index, count in counts.items() if index >= top and 2 * count >= usual]
    width = max(_width(rows[index]) for index in body)
    above = next((index for index in reversed(range(body[0])) if any(rows[index])), None)
    if above is not None and _could_head(lines[above], rows[above], rows[body[0]], split, subject):
        return Start(body[0], rows[above] + [""] * (width - len(rows[above])), separator, above)
    return Start(body[0], [""] * width, separator)


def _could_head(
    line: str, cells: list[str], row: list[str], split: Split, subject: Subject
) -> bool:
    """Tell unknown headings, a few words over each cell, from a title."""
    if not _width(row) <= _width(cells) <= len(row):
        return False
    words, comment = " ".join(cells).split(), is_comment(line)
    if _width(cells) > 1 and split.separator != " ":
        return True
    if _width(cells) == 1 and (len(words) > 3 or not comment):
        return len(words) <= 3
    if comment and any(map(is_value, words)):
        return False
    terse = any(len(w) < 3 or re.search(r"[_(\[/]", w) or subject.hints_at(w) for w in words)
    return (terse or not comment) and not _is_prose(words, subject, comment=comment)


def _shape(cells: Sequence[Cell]) -> list[bool]:
    return list(map(is_value, cells))


def _width(cells: Sequence[Cell]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell != ""), default=0)


def table_below(start: Start, records: Iterable[Record], lines: list[str], row_word: str) -> Table:
    """Keep the rows of the body, without empty ones, repeats of the header, or a trailer."""
    header, width, spaced = start.header, len(start.header), start.separator == " "
    numbers: list[int] = []
    rows: list[tuple[Cell, ...]] = []  # the garbage collector soon stops visiting tuples
    for number, cells in records:
        empty = cells.count("") == len(cells)
        if not (empty or cells == header or (not rows and _RULE.fullmatch(line_of(cells)[:999]))):
            numbers.append(number)
            rows.append(tuple(cells))
    end = _end_of(rows, numbers, row_word, spaced=spaced)
    del rows[end:], numbers[end:]
    uneven = start.separator and set(map(len, rows)) != {width}
    for number, row in zip(numbers, rows, strict=True) if uneven else ():
        if len(row) != width and (spaced or any(row[width:])):
            above = f"header on line {start.line + 1}" if start.line >= 0 else "table"
            raise ValueError(
                f"line {number} has {len(row)} cells and the {above} has {width}: put quotes round "
                "a cell that holds the separator, or # before a line that is no part of the table"
            )
    notes = [line for index, line in enumerate(lines[: start.row]) if index != start.line]
    return table_of_rows(header, rows, numbers, notes, row_word)


def _is_end(row: Sequence[Cell]) -> bool:
    """An element may be named "End", but then has numbers."""
    first = next(str(cell) for cell in row if cell != "")
    return bool(_END.fullmatch(first[:99])) and not any(map(is_value, row))


def _end_of(rows: list[tuple[Cell, ...]], numbers: list[int], word: str, *, spaced: bool) -> int:
    """An instrument ends its table with END, and a person with a remark."""
    marks = (at for at, row in enumerate(rows) if type(row[0]) is str and row[0][:1] in "Ee[*")
    end = next((at for at in marks if _is_end(rows[at])), len(rows))
    model = max(rows[: min(end, 3)], key=lambda row: sum(_shape(row)), default=("",))
    if any(_shape(row) == _shape(model) for row in rows[end + 1 :]):
        raise ValueError(f"{word} {numbers[end]} ends a table, and another follows: keep only one")

    def is_trailer(row: tuple[Cell, ...]) -> bool:
        text, narrow = line_of(row)[:999], spaced or _width(row) != _width(model)
        wordy = text[:1].isalpha() and len(text.split()) > (1 if is_value(model[0]) else 3)
        few = sum(_shape(row)) < max(1, sum(_shape(model)) - 1) and not is_value(row[0])
        return bool(_RULE.fullmatch(text)) or (narrow and wordy and few)

    while end > 1 and is_trailer(rows[end - 1]):
        end -= 1
    return end
