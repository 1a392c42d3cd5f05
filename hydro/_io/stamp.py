"""What marks the files that hydro writes: a format version, and text that survives unchanged."""

import re
import unicodedata
from collections.abc import Sequence

from .table import Table

FORMAT = 1

_STAMP = re.compile(r"\W*hydro (array|weights|delays|pattern|filters) format (\d{1,9})\b", re.I)
# What a spreadsheet would take for a formula; an apostrophe before it means "text".
_FORMULA_SIGNS = "=+-@\uff1d\uff0b\uff0d\uff20"
# Backslashes; spaces that readers trim; and a formula that would start a cell of its own where
# the spreadsheet splits lines at semicolons.
_FRAGILE = re.compile(rf'\\|^ | \Z|(?<=") (?= *,)|(?<=;)[ "{re.escape(_FORMULA_SIGNS)}]')
_ESCAPE = re.compile(r"\\u([0-9a-f]{4})|\\U(000[0-9a-f]{5}|0010[0-9a-f]{4})")


def stamp(kind: str) -> str:
    return f"# hydro {kind} format {FORMAT}"


def is_stamped(first_lines: Sequence[str]) -> bool:
    """Refuse a newer format, whose columns could mean anything."""
    match = next(filter(None, map(_STAMP.match, first_lines)), None)
    if match and int(match[2]) > FORMAT:
        raise ValueError(
            f"the file is in hydro's {match[1]} format {match[2]}, and this version reads up to "
            f"format {FORMAT}: update hydro"
        )
    if match and match[1].lower() in ("delays", "pattern"):
        raise ValueError(f"this is a {match[1]} file, which hydro writes for other programs only")
    return match is not None


def protected(text: str) -> str:
    r"""Escape what a forgiving reader would tidy, or a spreadsheet would run.

    >>> print(protected("=A1"), protected("two\nlines"), protected("Pört 1"))
    '=A1 two\u000alines Pört 1
    """
    text = _FRAGILE.sub(lambda match: _escaped(match[0]), text)
    if not text.isprintable():
        text = "".join(sign if sign.isprintable() else _escaped(sign) for sign in text)
    if not unicodedata.is_normalized("NFC", text):
        text = "".join(sign if sign.isascii() else _escaped(sign) for sign in text)
    return "'" + text if text.startswith((*_FORMULA_SIGNS, "'")) else text


def _escaped(sign: str) -> str:
    return f"\\u{ord(sign):04x}" if sign <= "\uffff" else f"\\U{ord(sign):08x}"


def read_names(table: Table, column: int) -> list[str]:
    """Give a column of text, undoing `protected` if hydro wrote it."""
    names = table.texts(column)
    if not table.stamped:
        return names
    return [
        _ESCAPE.sub(lambda match: chr(int(match[1] or match[2], 16)), name.removeprefix("'"))
        for name in names
    ]
