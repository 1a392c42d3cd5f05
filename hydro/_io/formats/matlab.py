"""MATLAB 5 files, as saved with -v6 and -v7: numbers, text, and cells and structures of them.

`scipy.io.loadmat` trusts the type codes and sizes in a file: two wrong bytes crash the
interpreter, and nothing bounds what it unpacks. Hence this small reader.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..limits import Budget
from .damage import parsing
from .variables import OTHER_CLASS, Variables, joined, rows_of_text, stacked

_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_TYPES |= {13: "u8", 17: "u2", 18: "u4"}
_CELL, _STRUCTURE, _TEXT, _NUMERIC, _OBJECT = 1, 2, 4, range(6, 16), 17
_IS_COMPLEX, _IS_LOGICAL = 0x800, 0x200
_BYTES_FOR_AN_ENTRY = 100  # what Python needs to hold even an empty one

_Element = tuple[int, memoryview]


def is_matlab(data: bytes) -> bool:
    return data[124:128] in (b"\0\1IM", b"\1\0MI") and data[:4].isascii() and b"\0" not in data[:4]


def matlab_variables(data: bytes) -> Variables:
    with parsing("MATLAB"):
        return _Parser("<" if data[126:128] == b"IM" else ">").variables(memoryview(data)[128:])


class _Parser:
    def __init__(self, order: str) -> None:
        self._order, self._budget = order, Budget()

    def variables(self, data: memoryview) -> Variables:
        variables: Variables = {}
        for kind, body in self._elements(data):
            self._budget.spend(variables=1)
            if kind == _COMPRESSED:
                kind, body = next(self._elements(self._inflated(body)))
            if kind != _MATRIX:
                raise TypeError(f"a variable has type {kind}")
            name, contents = self._matrix(body)
            if name:  # MATLAB keeps the data of its objects under no name
                variables |= {joined(name, field): value for field, value in contents.items()}
        return variables

    def _inflated(self, body: memoryview) -> memoryview:
        # The tag at the start gives the size, so a bomb is refused unopened.
        size = 8 + struct.unpack(self._order + "II", zlib.decompressobj().decompress(body, 8))[1]
        self._budget.spend(size)
        inflater = zlib.decompressobj()
        data = inflater.decompress(body, size + 8)
        if not inflater.eof:  # where the checksum is
            raise EOFError("a compressed variable does not end")
        return memoryview(data)

    def _elements(self, data: memoryview) -> Iterator[_Element]:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(self._order + "II", data, at)
            if kind >> 16:  # up to four bytes share the tag
                kind, size, start, at = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            else:
                start, at = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(at, len(data)):
                raise EOFError("a variable ends early")
            yield kind, data[start : start + size]

    def _numbers(self, element: _Element) -> NDArray[Any]:
        return np.frombuffer(element[1], self._order + _TYPES[element[0]])

    def _matrix(self, body: memoryview) -> tuple[str, Variables]:
        """Give the name, and the contents by field; "" is the field of a plain value."""
        self._budget.spend(_BYTES_FOR_AN_ENTRY)
        if not body:
            return "", {"": np.empty((0, 0))}
        parts = self._elements(body)
        flags = int(self._numbers(next(parts))[0])
        kind = flags & 0xFF
        shape = [] if kind == _OBJECT else self._numbers(next(parts))[:64].tolist()
        name = bytes(next(parts)[1][:200]).decode("latin-1")
        if min(shape, default=0) < 0:
            raise TypeError(f"{name} has shape {shape}")
        if kind in _NUMERIC and not flags & _IS_LOGICAL:
            values = self._numbers(next(parts))
            if flags & _IS_COMPLEX:
                self._budget.spend(16 * values.size)
                values = values + 1j * self._numbers(next(parts))
            return name, {"": values.reshape(shape, order="F")}
        if kind == _TEXT and len(shape) == 2:
            return name, {"": self._text(next(parts), shape)}
        if kind == _CELL:
            return name, self._entries([""], parts, shape)
        if kind == _STRUCTURE:
            length, names = int(self._numbers(next(parts))[0]), bytes(next(parts)[1])
            self._budget.spend(_BYTES_FOR_AN_ENTRY * len(names))
            fields = [names[at : at + length] for at in range(0, len(names), length)]
            texts = [field.partition(b"\0")[0].decode("latin-1") for field in fields]
            return name, self._entries(texts, parts, shape)
        return name, {"": OTHER_CLASS}

    def _text(self, element: _Element, shape: list[int]) -> NDArray[Any]:
        self._budget.spend(4 * len(element[1]) + _BYTES_FOR_AN_ENTRY * shape[0])
        if element[0] == _UTF8:
            codes = np.frombuffer(str(element[1], "utf-8", "replace").encode("utf-32-le"), "<u4")
        else:
            codes = self._numbers(element)
        return rows_of_text(codes.reshape(shape[0], -1, order="F") if codes.size else codes)

    def _entries(self, fields: list[str], parts: Iterator[_Element], shape: list[int]) -> Variables:
        """Read a structure, or a cell array as a structure with one nameless field."""
        count = math.prod(shape) if fields else 0
        entries = [[self._matrix(next(parts)[1])[1] for _ in fields] for _ in range(count)]
        if count == 1:
            return {
                joined(field, inner): value
                for field, contents in zip(fields, entries[0], strict=True)
                for inner, value in contents.items()
            }
        return {
            field: stacked([entry[index].get("", OTHER_CLASS) for entry in entries], shape)
            for index, field in enumerate(fields)
        }
