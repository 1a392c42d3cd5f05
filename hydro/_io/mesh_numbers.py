"""Runs of numbers that a mesh file may hold as text or as binary."""

import struct
from typing import Any, Literal, NamedTuple

from .._basics.types import Floats
from .limits import Refusal

_DAMAGED = "the file is damaged or cut short: export it again"


class Field(NamedTuple):
    """A file's data for its faces or vertices: (N,) or (N, 3), and NaN where it has none."""

    on: Literal["faces", "vertices"]
    values: Floats


class Numbers:
    """Reads on from the start. `order` is "<" or ">" for binary, and empty for text."""

    def __init__(self, data: bytes, order: str) -> None:
        self._data, self._order, self._at = data, order, 0
        self._words = [] if order else data.replace(b",", b".").split()

    def take(self, codes: str, count: int = 1) -> list[Any]:
        """Give `count` rows of numbers with these `struct` codes, in one flat list."""
        start = self._at
        self.skip(codes, count)
        if self._order:
            rows = struct.iter_unpack(self._order + codes, self._data[start : self._at])
            return [number for row in rows for number in row]
        pairs = zip(codes * count, self._words[start : self._at], strict=True)
        try:
            return [float(word) if code in "fd" else int(word) for code, word in pairs]
        except ValueError:
            raise Refusal(_DAMAGED) from None

    def skip(self, codes: str, count: int) -> None:
        start = self._at
        self._at += count * (struct.calcsize(self._order + codes) if self._order else len(codes))
        if not start <= self._at <= len(self._data if self._order else self._words):
            raise Refusal(_DAMAGED)

    def counted(self, count_code: str, code: str) -> list[Any]:
        """Give a list that follows its length."""
        return self.take(code, self.take(count_code)[0])

    def finish(self) -> None:
        """Words left over mean that the rows were not as long as they were said to be."""
        if self._at < len(self._words):
            raise Refusal("the file has more numbers than its header says: export it again")
