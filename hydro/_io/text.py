"""Text files in whatever encoding they were saved."""

import codecs
import unicodedata
from pathlib import Path

MAX_BYTES = 2**28

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_lines(path: Path) -> list[str]:
    """Give the lines of a file in UTF-8, UTF-16 or Windows-1252, with any line ends."""
    with path.open("rb") as file:
        data = b"" if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES or file.read(1):
            raise ValueError(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError("this is not a text file: save the table as CSV")
    text = text.lstrip("\ufeff").rstrip("\x1a")  # the mark, and the end-of-file sign of DOS
    if text.lstrip().startswith("<?xml"):
        raise ValueError("this is XML, not a table: save the table as CSV")
    # Names must match what a user types, whatever form of accent or space was pasted in.
    text = unicodedata.normalize("NFC", text).replace("\u00a0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without its mark, UTF-16 shows in the zero bytes beside Latin letters.
    start = data[:200]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):
            return encoding
    return "utf-8"
