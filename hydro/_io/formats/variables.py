"""From the named variables of a MATLAB or NumPy file to one table."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..limits import MAX_VARIABLES, check_rows
from ..subject import Subject
from ..table import Cells, Options, Table, text_of
from .text import tidied


class Unreadable(NamedTuple):
    reason: str


Value: TypeAlias = NDArray[Any] | Unreadable
Variables: TypeAlias = dict[str, Value]  # the field of a structure is "name.field"
_Arrays: TypeAlias = dict[str, NDArray[Any]]
_Columns: TypeAlias = list[tuple[str, NDArray[Any]]]  # each under its heading

_KINDS = "iufcUSO"  # numbers and text
OTHER_CLASS = Unreadable(
    "is not a plain matrix: convert it with table2array, cell2mat, cellstr, full or double"
)


def joined(*names: str) -> str:
    return ".".join(filter(None, names))


def fields_of(name: str, value: Value) -> Variables:
    """A record array is a structure of vectors."""
    if isinstance(value, Unreadable) or not value.dtype.names:
        return {name: value}
    return {joined(name, field): value[field] for field in value.dtype.names}


def rows_of_text(codes: NDArray[Any]) -> NDArray[Any]:
    """Turn MATLAB's matrix of character codes into one string for each row."""
    rows = np.atleast_2d(codes).astype("<u4")
    return np.array([row.tobytes().decode("utf-32-le", "replace") for row in rows], dtype=object)


def stacked(entries: Sequence[Value], shape: Sequence[int]) -> Value:
    """Join the entries of a cell array, or one field of a structure array, into a matrix."""
    parts = [entry for entry in entries if not isinstance(entry, Unreadable) and _is_vector(entry)]
    if len(parts) < len(entries) or len({(part.size, _is_text(part)) for part in parts}) != 1:
        return OTHER_CLASS
    rows = np.stack([part.ravel() for part in parts])
    if parts[0].size == 1:
        return rows.reshape(shape, order="F")
    return rows if len(parts) in shape else OTHER_CLASS


def variable_table(variables: Variables, subject: Subject, options: Options) -> Table:
    """Take one matrix, or vectors named like columns, with those beside them that belong to it."""
    groups: dict[str, _Arrays] = defaultdict(dict)
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.size and value.dtype.kind in _KINDS:
            groups[name.rpartition(".")[0]][name] = value
    choice = options.variable
    if choice in variables:
        names = [str(choice)]
    elif choice is None and len(variables) == 1:
        names = list(variables)
    elif choice is None or choice in groups:
        searched = list(groups.values()) if choice is None else [groups[choice]]
        names = _only_candidate(searched, variables, subject, options)
    else:
        names = [name.strip() for name in choice.split(",")]
    chosen = {name: _matrix(name, variables) for name in names}
    check_rows(max(max(value.shape, default=1) for value in chosen.values()))

    if len(chosen) == 1:
        columns = _columns_of(names[0], chosen[names[0]], subject, options)
    else:
        columns = _joined_vectors(chosen, subject)
    siblings = groups[names[0].rpartition(".")[0]]
    others = {name: value for name, value in siblings.items() if name not in chosen}
    # Beside x and y that nobody chose, a vector "height" must be noticed as in any table.
    unknown_too = choice is None and bool(columns[0][0])
    columns += _companions(others, len(columns[0][1]), subject, unknown_too=unknown_too)
    notes = names + [
        f"units: {_cells(value.ravel())[0]}"
        for group, members in groups.items()
        for name, value in members.items()
        if not group or names[0].startswith(f"{group}.")
        if re.fullmatch(r"(?:length.?)?units?", _field(name), re.I)
        and value.size == 1
        and _is_text(value)
    ]

    def cells(column: int, part: slice) -> Cells:
        return _cells(columns[column][1][part])

    rows = range(1, len(columns[0][1]) + 1)
    return Table([heading for heading, _ in columns], cells, rows, "row", notes)


def _only_candidate(
    groups: list[_Arrays], variables: Variables, subject: Subject, options: Options
) -> list[str]:
    """Prefer what has the right names or width; a lone vector will do if there is nothing else."""
    likely: dict[tuple[str, ...], NDArray[Any]] = {}
    possible: dict[tuple[str, ...], NDArray[Any]] = {}
    widths = set(subject.widths if options.columns is None else [len(options.columns)])
    for group in groups:
        vectors: _Arrays = {}
        angles: _Arrays = {}
        for name, value in group.items():
            meaning = subject.variable_meaning(name)
            if meaning in subject.secondary:  # "r" may as well be the matrix of positions
                meaning = None
                angles |= {name: value} if _is_vector(value) else {}
            if meaning not in {None, *subject.essential} or _triple(name, subject):
                continue
            # Text under a heading such as x is a faulty column, which must not go unnoticed.
            if _is_text(value) and not (meaning and value.size > 1):
                continue
            if meaning and _is_vector(value):
                vectors[name] = value
            elif value.size > 1 and _is_vector(value) and 1 in widths:
                possible[name,] = value
            elif value.ndim == 2 and not _is_vector(value) and widths.intersection(value.shape):
                likely[name,] = value
        headings = list(map(subject.variable_heading, angles))
        if not vectors and len(angles) > 1 and subject.score(headings):
            possible = {names: one for names, one in possible.items() if names[0] not in angles}
            possible[tuple(angles)] = max(angles.values(), key=np.size)
        if vectors:
            longest = max(vectors.values(), key=np.size)
            (likely if longest.size > 1 else possible)[tuple(vectors)] = longest
    if len(candidates := likely or possible) == 1:
        return list(next(iter(candidates)))
    if candidates:
        listed = _listed({",".join(names): value for names, value in (likely | possible).items()})
        raise ValueError(
            f"several variables could hold the {subject.noun}: {listed}; "
            "pick one with the option variable"
        )
    raise ValueError(
        f"no variable looks like the {subject.noun} among {_listed(variables)}: "
        "pick one with the option variable, and name its columns with the option columns"
    )


def _matrix(name: str, variables: Variables) -> NDArray[Any]:
    if name not in variables:
        raise ValueError(f"there is no variable {name!r}; the file has {_listed(variables)}")
    value, what = variables[name], f"variable {name}" if name else "the array"
    if isinstance(value, Unreadable):
        raise ValueError(f"{what} {value.reason}")
    if value.dtype.kind not in _KINDS or not value.size or np.squeeze(value).ndim > 2:
        raise ValueError(
            f"{what} is {value.dtype} of shape {value.shape}: it must be numbers in a matrix, "
            "a row for each entry"
        )
    return value


def _joined_vectors(vectors: _Arrays, subject: Subject) -> _Columns:
    """One number, such as a common depth, serves every row."""
    count = max(value.size for value in vectors.values())
    if not all(_is_vector(value) and value.size in (1, count) for value in vectors.values()):
        raise ValueError(
            f"{_listed(vectors)} are not vectors of one length: set the option variable"
        )
    headings = [subject.variable_heading(name) for name in vectors]
    named = all(subject.meanings_of(headings)) and subject.score(headings)
    return [
        (heading if named else "", np.broadcast_to(value.ravel(), count))
        for heading, value in zip(headings, vectors.values(), strict=True)
    ]


def _columns_of(name: str, value: NDArray[Any], subject: Subject, options: Options) -> _Columns:
    """Rows are the entries, unless only the transpose has a fitting width."""
    heading = subject.variable_heading(name)
    if _is_vector(value) and subject.score([heading]) and options.columns is None:
        return [(heading, value.ravel())]
    matrix = np.squeeze(value) if value.ndim > 2 else value
    matrix = matrix.reshape(-1, 1) if matrix.ndim < 2 else matrix
    height, width = matrix.shape
    if options.transpose is not None:
        turned = options.transpose
    elif options.columns is not None and len(options.columns) in matrix.shape:
        turned = width != len(options.columns)
    else:
        turned = width > height and not subject.fits(matrix)
    matrix = matrix.T if turned else matrix
    if matrix.shape[1] > MAX_VARIABLES:
        raise ValueError(f"a matrix of shape {value.shape} is too wide to be the {subject.noun}")
    return [("", column) for column in matrix.T]


def _companions(others: _Arrays, count: int, subject: Subject, *, unknown_too: bool) -> _Columns:
    """Find the names, channels and normals that were saved beside the main variable."""
    columns: _Columns = []
    for name, value in others.items():
        meaning, triple = subject.variable_meaning(name), _triple(name, subject)
        if triple and value.shape in ((count, 3), (3, count)):
            columns += zip(triple, value.T if len(value) == count else value, strict=True)
        elif value.size == count and meaning not in subject.essential and (meaning or unknown_too):
            columns.append((subject.variable_heading(name), value.ravel()))
    return columns


def _cells(values: NDArray[Any]) -> Cells:
    if not _is_text(values):
        return values
    texts = (one.decode(errors="replace") if isinstance(one, bytes) else one for one in values)
    return [tidied(text_of(text)).strip() for text in texts]


def _field(name: str) -> str:
    return name.rpartition(".")[2]


def _triple(name: str, subject: Subject) -> Sequence[str]:
    return subject.triples.get(_field(name).lower().removesuffix("s") + "s", ())


def _is_vector(value: NDArray[Any]) -> bool:
    return value.size == max(value.shape, default=1)


def _is_text(value: NDArray[Any]) -> bool:
    return value.dtype.kind in "USO"


def _listed(variables: Mapping[str, Value]) -> str:
    items = [
        f"{name[:60]!r} ({' x '.join(map(str, getattr(value, 'shape', ['unreadable']))) or 1})"
        for name, value in list(variables.items())[:20]
    ]
    return ", ".join(items) + (" and more" if len(variables) > 20 else "") or "none"
