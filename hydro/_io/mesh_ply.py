"""PLY files, with whatever colours, textures and further elements they carry."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._basics.types import Floats
from .limits import Refusal
from .mesh_numbers import Field, Numbers

_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_WHOLE = {
    "char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I",
    "int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I",
    "int64": "q", "uint64": "Q",
}  # fmt: skip
_CODES = _WHOLE | {"float": "f", "double": "d", "float32": "f", "float64": "d"}


class _Element(NamedTuple):
    name: str
    rows: int
    properties: dict[str, str]  # one `struct` code, or two for a list: its length's and its own


def read_ply(data: bytes) -> tuple[Floats, list[list[int]], Callable[[], dict[str, Field]]]:
    if not (end := re.search(rb"(?mi)^end_header[ \t]*(\r?\n)", data)):
        raise Refusal("this PLY file is cut short: export it again")
    order, elements = _header(data[: end.start()].decode("latin-1").lower())
    numbers = Numbers(data[end.end() :], order)
    tables = {element.name: _columns(numbers, element) for element in elements}
    numbers.finish()
    kinds = {element.name: element.properties for element in elements}
    if any(len(kinds.get("vertex", {}).get(axis, "")) != 1 for axis in "xyz"):
        raise Refusal("this PLY file has no vertices with x, y and z: export it again")
    faces = tables.get("face", {})
    return (
        np.array([tables["vertex"][axis] for axis in "xyz"], dtype=float).T,
        faces.get("vertex_indices", faces.get("vertex_index", [])),
        lambda: _fields("vertices", tables["vertex"]) | _fields("faces", faces),
    )


def _fields(on: Any, columns: dict[str, list[Any]]) -> dict[str, Field]:
    """Properties such as ux, uy and uz, or u_x, u_y and u_z, are also the vector u."""
    scalars = {name: own for name, own in columns.items() if own and not isinstance(own[0], list)}
    fields = {name: Field(on, np.array(own, dtype=float)) for name, own in scalars.items()}
    for stem in [name[:-1] for name in scalars if name.endswith("x") and len(name) > 1]:
        if stem + "y" in scalars and stem + "z" in scalars:
            vectors = np.column_stack([fields[stem + axis].values for axis in "xyz"])
            fields.setdefault(stem.rstrip("_"), Field(on, vectors))
    return fields


def _header(text: str) -> tuple[str, list[_Element]]:
    order, elements = "", []
    for line in text.split("\n")[1:]:
        match line.split():
            case [] | ["comment" | "obj_info", *_]:
                pass
            case ["format", kind, _] if kind in _ORDERS:
                order = _ORDERS[kind]
            case ["element", name, rows] if rows.isdecimal():
                elements.append(_Element(name, int(rows), {}))
            case ["property", "list", length, kind, name] if (
                elements and length in _WHOLE and kind in _CODES
            ):
                elements[-1].properties[name] = _WHOLE[length] + _CODES[kind]
            case ["property", kind, name] if elements and kind in _CODES:
                elements[-1].properties[name] = _CODES[kind]
            case _:
                raise Refusal(f"{line[:60]!r} is not a line of a PLY header: export the file again")
    return order, elements


def _columns(numbers: Numbers, element: _Element) -> dict[str, list[Any]]:
    names, codes = list(element.properties), list(element.properties.values())
    if all(len(code) == 1 for code in codes):
        flat = numbers.take("".join(codes), element.rows) if codes else []
    else:
        flat = [
            numbers.counted(*code) if len(code) == 2 else numbers.take(code)[0]
            for _ in range(element.rows)
            for code in codes
        ]
    return {name: flat[column :: len(names)] for column, name in enumerate(names)}
