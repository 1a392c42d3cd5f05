"""Damaged binary files, on which a parser may raise anything."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ..limits import Refusal


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Give one message for them all. The bytes are in memory, so even `OSError` means damage."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and such, which are not read
            yield
    except Refusal:
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise Refusal(
            f"this {kind} file is damaged or cut short ({detail}): save it again"
        ) from None
