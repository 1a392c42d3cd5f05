"""What a table is about: the headings and units that a reader looks for."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from .._basics.accuracy import warn_accuracy
from .._basics.types import Floats
from .cells import is_number
from .table import Table

_FILLERS = {"pos", "position", "coord", "coordinate"}
_PART_OF = re.compile(r"\b(re|im|real|imag|abs|arg|mag|phase|theta) ?\(([a-z])\)", re.I)  # no unit
_TRACE = re.compile(r"^\s*trace(?: ?\d+)?\W+|(?<=[)\]])-data$", re.I)  # as analysers label a column
_BRACKETS = re.compile(r"[(\[\uff08\uff3b]((?:\([^()]*\)|[^)\]\uff09\uff3d])*).?")
_NEGATED = re.compile(r"-\w")  # "-z" and "-Phase" are not the quantities that they name
_WORDY = re.compile(r"^(?![-+]?[\d.]+[eE][-+]?\d+$).*?[^\W\d_]", re.S)

NAME = "(?:(?:element|hydrophone|sensor|channel) )?(?:name|label)"
CHANNEL = "(?:array )?(?:channel|chan|ch)(?: (?:number|no|nr))?"
IF_TURNED = "set the option transpose if it is stored by rows; or else "
HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
ANGLES = {"deg": "deg|degrees?|°|º", "rad": "rad|radians?"}


class Heading(NamedTuple):
    meaning: str | None
    unit: str | None  # as written, if the subject does not know it
    words: list[str]


class Subject:
    noun: ClassVar[str]
    example: ClassVar[str]  # of a header
    meanings: ClassVar[Mapping[str, str]]  # a pattern of lower-case words for each
    essential: ClassVar[frozenset[str]]  # the meanings by which a header is known
    secondary: ClassVar[frozenset[str]] = frozenset()  # quantities that count only without those
    bare: ClassVar[tuple[str, ...]] = ()  # the columns of a table that has no header
    hints: ClassVar[Sequence[re.Pattern[str]]] = ()  # words that may stand for each of them
    spellings: ClassVar[Mapping[str, str]]  # a pattern for each unit, without spaces
    unit_in_notes: ClassVar[re.Pattern[str]]
    widths: ClassVar[tuple[int, ...]]  # of the bare matrices that may hold it
    triples: ClassVar[Mapping[str, Sequence[str]]] = {}  # the columns in a variable of this name

    def __init__(self) -> None:
        self._meaning_of, self._unit_of = _namer(self.meanings), _namer(self.spellings)
        self.quantities = self.essential | self.secondary

    def unit_named(self, text: str) -> str | None:
        return self._unit_of(text[:60].strip("([\uff08\uff3b\uff09\uff3d]) ").replace(" ", ""))

    def heading(self, cell: str) -> Heading:
        """Read forms such as "X", "PosX", "x (mm)", "x [mm]", "x/mm" and "x_mm"."""
        text, *bracketed = _BRACKETS.split(_PART_OF.sub(r"\1 \2", _TRACE.sub("", cell[:200])), 1)
        text = " ".join([text, *bracketed[1:]])
        words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())
        words = [word for word in words if word not in _FILLERS]
        unit = None
        if bracketed:
            written = bracketed[0].strip()
            unit = self.unit_named(written.removeprefix("in ")) or written or None
        else:
            for length in (2, 1):  # "kHz" has been split in two
                if len(words) > length and (unit := self.unit_named("".join(words[-length:]))):
                    words = words[: -length - (words[-length - 1] == "in")]
                    break
        meaning = None if _NEGATED.match(cell) else self._meaning_of(" ".join(words))
        return Heading(meaning, unit, words)

    def meanings_of(self, cells: Sequence[str]) -> list[str | None]:
        return [self.heading(cell).meaning for cell in cells]

    def hints_at(self, word: str) -> bool:
        return any(hint.fullmatch(word.lower()) for hint in self.hints)

    def variable_heading(self, name: str) -> str:
        """Variables are often plural where a heading is not."""
        field = name.rpartition(".")[2]
        singular = field[:-3] + "y" if field.endswith("ies") else field.removesuffix("s")
        return singular if self.heading(field).meaning is None else field

    def variable_meaning(self, name: str) -> str | None:
        return self.heading(self.variable_heading(name)).meaning

    def score(self, cells: Sequence[str]) -> float:
        """Rate a row as a header; 0 if it is none. A row of data may name an element "North"."""
        worth = self._worth([self.heading(cell) for cell in cells if _WORDY.search(cell)])
        return 0 if 0 < worth < 3 and any(map(is_number, cells)) else worth

    def _worth(self, headings: list[Heading]) -> float:
        return len(self.essential.intersection(heading.meaning for heading in headings))

    def fits(self, matrix: NDArray[Any]) -> bool:
        """Say whether the rows of a bare matrix could be the entries."""
        return matrix.shape[1] in self.widths

    def guess(self, table: Table) -> list[str]:
        """Give headings to a table that has none, or refuse."""
        if (width := len(table.header)) != len(self.bare):
            reason = f"a table of width {width} could mean several things"
            self.refuse_unnamed(reason, width, IF_TURNED if len(table) < min(width, 4) else "")
        return list(self.bare)

    def refuse_unnamed(
        self, reason: str, width: int, hint: str = "", example: str = ""
    ) -> NoReturn:
        headings = (example or self.example).split(",") + ["-"] * min(width, 20)
        raise ValueError(
            f"no header row names the {self.noun}, and {reason}: {hint}add a header, or name the "
            f'columns with the option columns, as in "{",".join(headings[:width])}"'
        )

    def refuse_missing(self, table: Table, what: str) -> NoReturn:
        unknown = [
            cell[:60] for cell in table.header if cell.strip("-") and not self.heading(cell).meaning
        ]
        named = f"; the headings {', '.join(map(repr, unknown[:10]))} are unknown" * bool(unknown)
        raise ValueError(
            f"{what}{named}: {sign_cure(unknown)}add or rename a column, or name them all with "
            f'the option columns, as in "{self.example}"'
        )

    def advice(
        self, table: Table, names: Mapping[int, str] = {}, units: Mapping[int, str] = {}
    ) -> str:
        """Write the option columns for this table, with some of its names or units changed."""
        cells = []
        for column, cell in enumerate(table.header):
            meaning, unit, _ = self.heading(cell)
            name = names.get(column, meaning)
            unit = units.get(column, unit or table.units.get(column))
            cells.append(f"{name} ({unit})" if name and unit in self.spellings else name or "-")
        return f'"{",".join(cells)}"'

    def in_rows(self, header: Sequence[str]) -> bool:
        """Say whether each row under this header is a whole subject, for `variable` to pick."""
        return False

    def columns(
        self, table: Table, wanted: Collection[str], roles: Mapping[str, str] = {}
    ) -> dict[str, int]:
        """Give the column of each wanted meaning that has one. Two may not share a role."""
        columns: dict[str, int] = {}
        claimed: dict[str, int] = {}
        for column, meaning in enumerate(self.meanings_of(table.header)):
            if meaning is not None and meaning in wanted:
                if (first := claimed.setdefault(roles.get(meaning, meaning), column)) != column:
                    raise ValueError(
                        f"columns {first + 1} ({table.header[first]}) and {column + 1} "
                        f"({table.header[column]}) give the same thing: rename or remove one, or "
                        "set the option columns"
                    )
                columns[meaning] = column
        return columns

    def unit_of(self, table: Table, column: int, allowed: Sequence[str]) -> str | None:
        """Give the unit that the file states for a column."""
        shown = table.units.get(column)
        unit = self.heading(table.header[column]).unit or shown
        if shown not in (None, unit):
            warn_accuracy(f"{table.label(column)} is read in {unit}, but its cells show {shown}")
        if unit is not None and unit not in allowed:
            raise ValueError(
                f"{table.label(column)} is not in one of the units {', '.join(allowed)}, but in "
                f"{unit[:40]}: convert it, and state the unit in its heading; or, if it is another "
                "quantity, say which with the option columns"
            )
        return unit

    def units_in(self, notes: Sequence[str]) -> list[str]:
        found = self.unit_in_notes.finditer(" | ".join(notes))
        words = (match[match.lastindex or 0] for match in found)
        return list(dict.fromkeys(self.unit_named(word) or word for word in words))

    def unit_or_default(self, table: Table, column: int, allowed: Sequence[str]) -> str:
        """The default is the first of `allowed`, unless a title speaks of another."""
        if unit := self.unit_of(table, column, allowed):
            return unit
        if others := [unit for unit in self.units_in(table.notes) if unit in allowed[1:]]:
            reason = f"the file also speaks of {others[0]}"
            self.refuse_unitless(table, [column], reason, [others[0], allowed[0]])
        return allowed[0]

    def degrees(self, table: Table, angles: Mapping[int, Floats]) -> dict[int, Floats]:
        """Give columns of angles in degrees. Those without a unit must show that they are."""
        units = {column: self.unit_of(table, column, list(ANGLES)) for column in angles}
        bare = [column for column, unit in units.items() if unit is None]
        if 0 < max((np.abs(angles[column]).max() for column in bare), default=0) <= 6.3:
            self.refuse_unitless(table, bare, "its values may be degrees or radians", list(ANGLES))
        return {at: np.degrees(one) if units[at] == "rad" else one for at, one in angles.items()}

    def refuse_unitless(
        self, table: Table, columns: list[int], reason: str, units: Sequence[str]
    ) -> NoReturn:
        cures = (self.advice(table, units=dict.fromkeys(columns, unit)) for unit in units)
        raise ValueError(
            f"{table.label(columns[0])} has no unit, and {reason}: give one in the header, or set "
            f"the option columns to {' or '.join(cures)}"
        )


def sign_cure(headings: Sequence[str]) -> str:
    """Begin the advice for headings such as "-z", which a new name alone would turn round."""
    negated = " and ".join(map(repr, filter(_NEGATED.match, headings[:10])))
    return f"change the sign of each number under {negated}, and then " if negated else ""


def _namer(patterns: Mapping[str, str]) -> Callable[[str], str | None]:
    """Make a function that names the first of the patterns to match a whole text."""
    names, whole = list(patterns), re.compile("|".join(f"({p})" for p in patterns.values()), re.I)
    return lambda text: names[(m.lastindex or 1) - 1] if (m := whole.fullmatch(text)) else None
