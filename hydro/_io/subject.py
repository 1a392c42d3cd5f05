"""What a table is about: the headings and units that a reader looks for."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, NoReturn

from numpy.typing import NDArray

from .cells import is_number
from .table import Table

_FILLERS = {"pos", "position", "coord", "coordinate"}
_PART_OF = re.compile(r"\b(re|im|real|imag|abs|arg) ?\((\w)\)", re.I)  # Re(Y) names no unit
_BRACKET = re.compile(r"[(\[\uff08\uff3b]")
_CLOSING = ")]\uff09\uff3d "

NAME = "(?:(?:element|hydrophone|sensor|channel) )?(?:name|label)"
CHANNEL = "(?:array )?(?:channel|chan|ch)(?: (?:number|no|nr))?"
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
    spellings: ClassVar[Mapping[str, str]]  # a pattern for each unit, without spaces
    unit_in_notes: ClassVar[re.Pattern[str]]
    widths: ClassVar[tuple[int, ...]]  # of the bare matrices that may hold it
    triples: ClassVar[Mapping[str, Sequence[str]]] = {}  # the columns in a variable of this name

    def __init__(self) -> None:
        self._meanings = _any_of(self.meanings)
        self._units = _any_of(self.spellings)

    def unit_named(self, text: str) -> str | None:
        match = self._units.fullmatch(text[:60].strip("([" + _CLOSING).replace(" ", ""))
        return list(self.spellings)[match.lastindex - 1] if match and match.lastindex else None

    def heading(self, cell: str) -> Heading:
        """Read forms such as "X", "PosX", "x (mm)", "x [mm]", "x/mm" and "x_mm"."""
        text, *bracketed = _BRACKET.split(_PART_OF.sub(r"\1 \2", cell[:200]), maxsplit=1)
        words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())
        words = [word for word in words if word not in _FILLERS]
        unit = None
        if bracketed:
            written = bracketed[0].strip(_CLOSING)
            unit = self.unit_named(written.removeprefix("in ")) or written or None
        else:
            for length in (2, 1):  # "kHz" has been split in two
                if len(words) > length and (unit := self.unit_named("".join(words[-length:]))):
                    words = words[: -length - (words[-length - 1] == "in")]
                    break
        match = self._meanings.fullmatch(" ".join(words))
        meaning = list(self.meanings)[match.lastindex - 1] if match and match.lastindex else None
        return Heading(meaning, unit, words)

    def score(self, cells: Sequence[str]) -> float:
        """Rate a row as a header; 0 if it is none. A row of data may name an element "North"."""
        worth = self._worth([self.heading(cell) for cell in cells if re.search("[A-Za-z]", cell)])
        return 0 if 0 < worth < 3 and any(map(is_number, cells)) else worth

    def _worth(self, headings: list[Heading]) -> float:
        return len(self.essential.intersection(heading.meaning for heading in headings))

    def fits(self, matrix: NDArray[Any]) -> bool:
        """Say whether the rows of a bare matrix could be the entries."""
        return matrix.shape[1] in self.widths

    def guess(self, table: Table) -> list[str]:
        """Give headings to a table that has none, or refuse."""
        self.refuse_unnamed(f"a table of width {len(table.header)} could mean several things")

    def refuse_unnamed(self, reason: str) -> NoReturn:
        raise ValueError(
            f"no header row names the {self.noun}, and {reason}: add a header, or name the "
            f'columns with the option columns, as in "{self.example}"'
        )

    def in_rows(self, header: Sequence[str]) -> bool:
        """Say whether each row under this header is a whole subject, for `variable` to pick."""
        return False

    def columns(self, table: Table, roles: Mapping[str, str | None] = {}) -> dict[str, int]:
        """Give the column of each meaning. Some may share a role, or have none and be left out."""
        columns: dict[str, int] = {}
        claimed: dict[str, int] = {}
        for column, cell in enumerate(table.header):
            meaning = self.heading(cell).meaning
            if meaning is None or (role := roles.get(meaning, meaning)) is None:
                continue
            if role in claimed:
                raise ValueError(
                    f"columns {claimed[role] + 1} ({table.header[claimed[role]]}) and {column + 1} "
                    f"({cell}) give the same thing: rename or remove one, or set the option columns"
                )
            columns[meaning] = claimed[role] = column
        return columns

    def unit_of(self, table: Table, column: int, allowed: Sequence[str]) -> str | None:
        """Give the unit that the file states for a column."""
        unit = table.units.get(column) or self.heading(table.header[column]).unit
        if unit is not None and unit not in allowed:
            raise ValueError(
                f"{table.label(column)} is not in one of the units {', '.join(allowed)}"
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
            self.refuse_unitless(table, column, f"the file also speaks of {others[0]}", others[0])
        return allowed[0]

    def refuse_unitless(self, table: Table, column: int, reason: str, unit: str) -> NoReturn:
        raise ValueError(
            f"{table.label(column)} has no unit, and {reason}: give one in the header or the "
            f'option columns, as in "{table.header[column]} ({unit})"'
        )


def _any_of(patterns: Mapping[str, str]) -> re.Pattern[str]:
    return re.compile("|".join(f"({pattern})" for pattern in patterns.values()), re.I)
