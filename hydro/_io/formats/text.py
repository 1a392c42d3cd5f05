"""Text files in whatever encoding they were saved."""

import codecs
import re
import unicodedata
from contextlib import suppress

_DECLARED = re.compile(
    rb"""\s*<\?xml[^>]*encoding=["']((?:iso|windows|cp|koi|gb|shift)[\w-]*)""", re.I
)


def decoded(data: bytes, encoding: str | None) -> str:
    """Give the text, by default from UTF-8, UTF-16 or Windows-1252, with plain line ends."""
    try:
        text = data.decode(encoding or _encoding(data))
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise ValueError(
                f"byte {error.start} is not {encoding}: correct the option encoding"
            ) from None
        text = _in_code_page(data)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # the mark, and the end-of-file sign of DOS
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(
            f"line {line} has a zero byte, so this is not a text file, nor xlsx, MATLAB 5 or 7.3, "
            "npy or npz: save the table as one of them"
        )
    return tidied(text)


def tidied(text: str) -> str:
    """Names must match what a user types, whatever form of accent or space was pasted in."""
    # Sorting a long run of accents takes quadratic time, and no language needs one.
    if not text.isascii() and not unicodedata.is_normalized("NFC", text):
        pieces = re.findall(r"[^\n]{1,1000}\n?|\n", text)
        text = "".join(unicodedata.normalize("NFC", piece) for piece in pieces)
    return text.replace("\u00a0", " ")


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without its mark, UTF-16 shows in the zero bytes beside Latin letters.
    start = data[:200]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):
            return encoding
    return "utf-8"


def _in_code_page(data: bytes) -> str:
    if declared := _DECLARED.match(data[:200]):
        with suppress(LookupError, UnicodeDecodeError):
            return data.decode(declared[1].decode())
    return data.decode("cp1252", errors="replace")
