"""What the headings of a position table mean."""

import re
from typing import NamedTuple

from .cells import is_number

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}

_SPELLINGS = {
    "m": "m|met(?:er|re)s?",
    "cm": "cm|centimet(?:er|re)s?",
    "mm": "mm|millimet(?:er|re)s?",
    "in": "in|inch|inches",
    "ft": "ft|foot|feet",
}
_MEANINGS = {
    "x": "(?:pos)?x(?:pos|coord)?",
    "y": "(?:pos)?y(?:pos|coord)?",
    "z": "(?:pos)?z(?:pos|coord)?",
    "east": "east|easting",
    "north": "north|northing",
    "up": "up",
    "depth": "depth|down",
    "nx": "n ?x|normal x|x normal",
    "ny": "n ?y|normal y|y normal",
    "nz": "n ?z|normal z|z normal",
    "name": "(?:(?:element|hydrophone|sensor|channel) )?(?:name|label)",
    "unit": "units?",
    "channel": "(?:array )?(?:channel|chan|ch)(?: (?:number|no|nr))?",
}
_FILLERS = {"pos", "position", "coord", "coordinate"}
# Axis and sign of each coordinate heading.
AXES = {
    "x": (0, 1),
    "y": (1, 1),
    "z": (2, 1),
    "east": (0, 1),
    "north": (1, 1),
    "up": (2, 1),
    "depth": (2, -1),
}
# Words that may stand for an axis which no heading has claimed.
_HINTS = (
    re.compile(r"d?x\d*|x(?:off|loc|val)\w*|east\w*|west\w*|long?|longitude|range|radius"),
    re.compile(r"d?y\d*|y(?:off|loc|val)\w*|north\w*|south\w*|lat|latitude"),
    re.compile(r"d?z\d*|z(?:off|loc|val)\w*|depth\w*|h|height|elev\w*|alt\w*|vert\w*"),
)


class Heading(NamedTuple):
    meaning: str | None
    unit: str | None  # as written, if it is not one of METRES
    words: list[str]


def unit_named(text: str) -> str | None:
    word = text.strip("()[] ").lower()
    return next((unit for unit, names in _SPELLINGS.items() if re.fullmatch(names, word)), None)


def parse_heading(cell: str) -> Heading:
    """Read forms such as "X", "PosX", "x (mm)", "x [mm]", "x/mm" and "x_mm"."""
    text, *bracketed = re.split(r"[(\[]", cell[:200], maxsplit=1)
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())
    words = [word for word in words if word not in _FILLERS]
    unit = None
    if bracketed:
        written = bracketed[0].strip(")] ")
        unit = unit_named(written.removeprefix("in ")) or written or None
    elif len(words) > 1 and (unit := unit_named(words[-1])):
        words = words[:-2] if words[-2] == "in" else words[:-1]
    name = " ".join(words)
    meaning = next((key for key, names in _MEANINGS.items() if re.fullmatch(names, name)), None)
    return Heading(meaning, unit, words)


def count_axes(cells: list[str]) -> int:
    """Score a line as a header by the axes it names; a row of data may name an element "North"."""
    meanings = [parse_heading(cell).meaning for cell in cells]
    count = len({AXES[meaning][0] for meaning in meanings if meaning in AXES})
    return 0 if count < 3 and any(map(is_number, cells)) else count


def find_columns(header: list[str]) -> dict[str, int]:
    """Give the column of each meaning, with at most one for each axis."""
    headings = [parse_heading(cell) for cell in header]
    cartesian = {"x", "y", "z"} <= {heading.meaning for heading in headings}
    columns: dict[str, int] = {}
    claimed: dict[int | str, int] = {}
    for column, (meaning, _, _) in enumerate(headings):
        if meaning is None or (cartesian and meaning in AXES and meaning not in "xyz"):
            continue
        role = AXES[meaning][0] if meaning in AXES else meaning
        if role in claimed:
            raise ValueError(
                f"columns {claimed[role] + 1} ({header[claimed[role]]}) and {column + 1} "
                f"({header[column]}) give the same thing: rename or remove one"
            )
        columns[meaning] = claimed[role] = column

    for axis, hints in enumerate(_HINTS):
        for cell, heading in zip(header, headings, strict=True):
            if (
                axis not in claimed
                and heading.meaning is None
                and any(map(hints.fullmatch, heading.words))
            ):
                raise ValueError(
                    f"no column gives {'xyz'[axis]}, but {cell!r} may: if it is a length along "
                    f"that axis, rename it {'xyz'[axis]}; convert angles to lengths first"
                )
    if 0 < len({"nx", "ny", "nz"} & set(columns)) < 3:
        raise ValueError("normals need all three columns nx, ny and nz")
    return columns
