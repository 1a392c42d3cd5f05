"""What the columns of a position table mean."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._basics.accuracy import warn_accuracy
from .._basics.types import Floats
from .cells import is_number, read_numbers
from .polar import ANGULAR
from .subject import ANGLES, CHANNEL, IF_TURNED, NAME, Heading, Subject, sign_cure
from .table import Table

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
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
GEOGRAPHIC = ("latitude", "longitude")
_AXIS_OF = {name: "xyz"[axis] for name, (axis, _) in AXES.items()}
_AXIS_OF |= {"longitude": "x", "latitude": "y"}
VECTORS = {
    "normals": ("nx", "ny", "nz"),
    "width_axes": ("width_axis_x", "width_axis_y", "width_axis_z"),
}

_NUMBERED_ELEMENT = re.compile(r"(?:hy[dp]\w*?|phone|sensor|element|mic) ?(\d{1,6})")


class Positions(Subject):
    noun = "coordinates"
    example = "x,y,z"
    meanings: ClassVar[Mapping[str, str]] = {
        "x": "(?:pos)?x(?:pos|coord)?",
        "y": "(?:pos)?y(?:pos|coord)?",
        "z": "(?:pos)?z(?:pos|coord)?",
        "east": "east|easting",
        "north": "north|northing",
        "up": "up",
        "depth": "depth|down",
        "latitude": "lat|latitude",
        "longitude": "long?|lng|longitude",
        "radius": "r|rho|\u03c1|radius|range",
        "azimuth": "az|azi|azim|azimuth(?: angle)?",
        "clockwise": "clockwise|relative bearing",
        "compass": "compass(?: bearing)?|true bearing",
        "elevation": "el|elev|elevation(?: angle)?",
        "polar": "polar|colatitude|zenith(?: angle)?",
        "theta": "theta|\u03b8|(?:polar )?angle",
        "phi": "phi|\u03c6|\u03d5",
        "bearing": "bearing",
        "nx": "n ?x|normal x|x normal",
        "ny": "n ?y|normal y|y normal",
        "nz": "n ?z|normal z|z normal",
        "width_axis_x": "width axis x",
        "width_axis_y": "width axis y",
        "width_axis_z": "width axis z",
        "name": NAME,
        "unit": "units?",
        "channel": CHANNEL,
    }
    essential = frozenset((*AXES, *GEOGRAPHIC))
    secondary = frozenset(("radius", *ANGULAR))
    bare = ("x", "y", "z")
    hints = (
        re.compile(r"d?x\d*|x(?:off|loc|val)\w*|east\w*|west\w*|long?|lng|longitude|range|radius"),
        re.compile(r"d?y\d*|y(?:off|loc|val)\w*|north\w*|south\w*|lat|latitude"),
        re.compile(r"d?z\d*|z(?:off|loc|val)\w*|depth\w*|h|height|elev\w*|alt\w*|vert\w*"),
    )
    spellings: ClassVar[Mapping[str, str]] = {
        "m": "m|met(?:er|re)s?",
        "cm": "cm|centimet(?:er|re)s?",
        "mm": "mm|millimet(?:er|re)s?",
        "in": "in|inch|inches",
        "ft": "ft|foot|feet",
        "deg": f"(?:decimal)?(?:{ANGLES['deg']})[ne]?",
        "rad": ANGLES["rad"],
    }
    # "Positions in mm" or "units: ft", but not "30 mm pistons".
    unit_in_notes = re.compile(
        r"\bunits?\s*[:=]\s*(\w+)|(?<![\d-])(?<!\d )"
        r"\b(mm|cm|km|ft|feet|inch(?:es)?|(?:milli|centi|kilo)met\w+)\b",
        re.I,
    )
    widths = (1, 2, 3, 6, 7)
    triples: ClassVar[Mapping[str, Sequence[str]]] = VECTORS

    def _worth(self, headings: list[Heading]) -> float:
        """Count the axes. The other kinds of header never outrank one that names an axis."""
        meanings = {heading.meaning for heading in headings}
        axes = {AXES[meaning][0] for meaning in meanings if meaning in AXES}
        numbered = sum(_element_number(heading) is not None for heading in headings)
        angles = len(meanings.intersection(ANGULAR))
        others = len(meanings.intersection(GEOGRAPHIC)) + (numbered > 1) + angles
        # With its radius, an angle stands for two axes.
        polar = min(3, len(axes) + 1 + angles) if angles and "radius" in meanings else 0
        return max(len(axes), polar) or 0.2 * min(others, 4)

    def in_rows(self, header: Sequence[str]) -> bool:
        return len(self.numbered_columns(header)) > 1 and self.essential.isdisjoint(
            self.meanings_of(header)
        )

    def numbered_columns(self, header: Sequence[str]) -> dict[int, int]:
        """Give the element's number for each column such as Hyph_1."""
        numbers = (_element_number(self.heading(cell)) for cell in header)
        return {column: number for column, number in enumerate(numbers) if number is not None}

    def fits(self, matrix: NDArray[Any]) -> bool:
        return matrix.shape[1] <= 3 or (matrix.dtype.kind in "iuf" and _has_normals(matrix))

    def guess(self, table: Table) -> list[str]:
        """Take up to three columns for x, y and z, and six or seven for an sfs table."""
        width = len(table.header)
        named = width > 1 and not any(map(is_number, table.column(0)))
        if width - named not in self.widths:
            return super().guess(table)
        if doubt := _doubt_about(read_numbers(table, range(named, width), blanks=True)):
            reason, hint, example = doubt
            self.refuse_unnamed(reason, width, hint, "name," * named + example)
        # The seventh column of an sfs table is a share of the contour, not a shading.
        return ["name"] * named + ["x", "y", "z", *VECTORS["normals"], "-"][: width - named]

    def find_columns(self, table: Table, *, geographic: bool, radius: bool) -> dict[str, int]:
        """Give the column of each meaning, with at most one for each axis."""
        present = {meaning for meaning in self.meanings_of(table.header) if meaning}
        if geographic and not present.issuperset(GEOGRAPHIC):
            raise ValueError("origin needs columns latitude and longitude: leave it out")
        wanted = present.difference(("x", "y", "east", "north") if geographic else GEOGRAPHIC)
        if {"x", "y", "z"} <= present:
            wanted -= {"east", "north", "up", "depth"}
        axes = {_AXIS_OF[meaning] for meaning in wanted if meaning in _AXIS_OF}
        # Angles place the elements only if there is no x or y to do it.
        angles = present.intersection(ANGULAR) if axes <= {"z"} else set()
        polar = bool(angles) and (radius or "radius" in present)
        if radius and (not polar or "radius" in present):
            raise ValueError(
                "radius is for angles with no radius, x or y beside them: leave it out"
            )
        unused = set() if polar else present & self.secondary
        columns = self.columns(table, wanted - unused, _AXIS_OF)

        axes |= {"x", "y"} if polar else set()
        if angles & {"elevation", "polar"} and (polar or len(angles) > 1):
            axes.add("z")
        self._check_absent(table, axes)
        if unused and len(axes) < 2:
            self._check_unused(table, unused, columns)
        for what, names in VECTORS.items():
            if 0 < len(columns.keys() & names) < 3:
                raise ValueError(f"{what} need all three columns {', '.join(names)}")
        return columns

    def _check_absent(self, table: Table, axes: set[str]) -> None:
        """An axis that no column gives is 0, unless a heading such as "height" may be it."""
        for axis, hints in zip("xyz", self.hints, strict=True):
            for cell in () if axis in axes else table.header:
                meaning, _, words = self.heading(cell)
                spare = meaning in (None, *GEOGRAPHIC, *self.secondary)
                if spare and any(map(hints.fullmatch, words)):
                    raise ValueError(
                        f"no column gives {axis}, but {cell!r} may: {_cure(cell, meaning, axis)}"
                    )

    def _check_unused(self, table: Table, unused: set[str], columns: dict[str, int]) -> None:
        """Beside a line of elements, an angle may be where each one faces, and r its size."""
        axis = next((name for name in columns if name in AXES), None)
        upright = axis is None or AXES[axis][0] == 2
        repeats = axis is None or len(set(table.texts(columns[axis]))) < len(table)
        names, meanings = " and ".join(sorted(unused)), self.meanings_of(table.header)
        skip = self.advice(table, {at: "" for at, one in enumerate(meanings) if one in unused})
        if upright and "radius" not in unused and (repeats or unused & {"theta", "phi"}):
            line = f", or set the option columns to {skip} if the elements are on the z axis"
            raise ValueError(
                f"there is {names} but no radius: add a column or set the option radius"
                + (line if axis else "")
            )
        if upright or repeats or len(unused) > 1:
            warn_accuracy(
                f"{names} is left out, as only a radius with an angle round z is a position: "
                f"give both, or x, y and z; or set the option columns to {skip} if this is right"
            )


def _cure(cell: str, meaning: str | None, axis: str) -> str:
    if meaning in GEOGRAPHIC:
        return (
            "latitude and longitude are angles; set the option origin to a latitude and longitude "
            "near the array, to have them turned into metres east and north of it"
        )
    hint = f"if it is a length along that axis, {sign_cure([cell])}rename it {axis}"
    angle = "; an angle needs a radius, and no x or y beside it" if meaning else ""
    return f"{hint} or set the option columns{angle}"


def _element_number(heading: Heading) -> int | None:
    match = _NUMBERED_ELEMENT.fullmatch(" ".join(heading.words))
    return int(match[1]) if match else None


def _has_normals(values: Floats) -> bool:
    if values.shape[1] not in (6, 7):
        return False
    lengths = np.linalg.norm(values[:, 3:6].clip(-9, 9), axis=1)
    return not (np.abs(lengths - 1) > 0.02).any()


def _doubt_about(values: Floats) -> tuple[str, str, str] | None:
    """Say why bare numbers might not be x, y, z and normals, with a cure and likely headings."""
    (count, width), values = values.shape, values.clip(-1e30, 1e30)
    turned = IF_TURNED if count <= 3 else ""
    if width > 3 and not _has_normals(values):
        return "columns 4 to 6 are not unit normals, as in sfs", turned, "x,y,z"
    if width not in (2, 3):
        return None
    if count == 1:
        return "one row may be one element, several, or a latitude and longitude", turned, "x,y,z"
    if np.array_equal(values[0], range(width)) and width == 3 and (values[1:] % 1).all(1).any():
        return (
            "the first row, 0, 1, 2, may number the columns",
            "remove it if so; or else ",
            "x,y,z",
        )
    first, rest = values[:, 0], values[:, 1:]
    counts = first[0] in (0, 1) and count > 2 and (np.diff(first) == 1).all()
    if counts and len(np.unique(rest, axis=0)) == count:
        return "the first column may number the elements", "", "channel,x,y"
    levels, siemens = (rest > -280) & (rest < -100), (rest != 0) & (np.abs(rest) < 0.1)
    if first[0] >= 1000 and (np.diff(first) > 0).all() and (levels.all() or siemens.all()):
        return "the table looks like a sensitivity or an admittance against frequency", "", "x,y,z"
    sizes, spans = np.abs(values[:, :2]).min(axis=0), np.ptp(values[:, :2], axis=0)
    if 1 < sizes.min() <= 90 and sizes.max() <= 180 and spans.max() < 0.05:
        reason = "the first two columns look like latitude and longitude"
        return reason, "set the option origin, and ", "latitude,longitude,z"
    return None


POSITIONS = Positions()
