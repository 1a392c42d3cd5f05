"""JSON, whose lists are read as the variables of a MATLAB file are."""

import json
import re
from contextlib import suppress
from typing import Any

import numpy as np

from ..limits import Budget, check_rows
from ..subject import Subject
from ..table import Options, Table
from .variables import Unreadable, Value, Variables, joined, variable_table

_LISTS = re.compile(
    r"^$|(?:pos|position|coord|coordinate|xyz|point|location|geometry|array|layout|element|sensor|"
    r"receiver|phone|mic)s?(?:[_ ](?:[cm]?m|in|ft))?$",
    re.I,
)
_REMARKS = re.compile(r"\A(?:\s*(?:```|//)[^\n]*)+|```\s*\Z")
_JSON = json.JSONDecoder(parse_int=float, strict=False)
_RAGGED = Unreadable("is no list of numbers, nor of lists of one length")


def json_table(text: str, subject: Subject, options: Options) -> Table | None:
    """Give the table, or None if the text is not JSON."""
    text = _REMARKS.sub("", text) if text[:999].lstrip().startswith(("```", "//")) else text
    if not re.match(r"""\s*(?:\{\s*["'}]|\[\s*(?:[\[\]{"]|[-\d.e+]+\s*[,\]]))""", text):
        return None
    try:
        value, end = _JSON.raw_decode(text, len(text) - len(text.lstrip()))
        if rest := text[end:].lstrip():
            if not rest.startswith(("{", "[")):
                return None  # a title above a table
            value = [_JSON.decode(line) for line in text.split("\n") if line.strip()]
        variables = _variables("", value, subject, Budget())
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(
            f"this is JSON, but broken ({error}): mend it or export it again"
        ) from None
    if any(name.endswith("geometry type") or name == "geometry.type" for name in variables):
        raise ValueError("this is GeoJSON, which is not read: save the points as CSV")
    # Much JSON is about something else, so a list is taken only if its name says what it is.
    lists = [
        name for name, value in variables.items() if isinstance(value, np.ndarray) and value.ndim
    ]
    named = subject.score(list(map(subject.variable_heading, lists)))
    if not (options.variable or named or any(map(_LISTS.search, lists))):
        raise ValueError(
            f"this is JSON, but with no list named for the {subject.noun}: "
            + (f"pick one of {lists[:20]} with the option variable, or " * bool(lists))
            + "save them as CSV"
        )
    words = {str(value).lower() for value in variables.values() if not np.ndim(value)}
    if words & {"spherical", "cylindrical", "polar"} and not (named or options.columns):
        subject.refuse_unnamed("this JSON file speaks of angles", 3, example="radius,azimuth,z")
    try:
        return variable_table(variables, subject, options)
    except ValueError as error:
        raise ValueError(f"in this JSON file, {error}") from None


def _variables(name: str, value: Any, subject: Subject, budget: Budget) -> Variables:
    budget.spend(variables=1)
    value = _as_records(name, value, subject)
    if isinstance(value, list) and value and all(isinstance(entry, dict) for entry in value):
        check_rows(len(value))
        records = [_flat(entry) for entry in value]
        keys = dict.fromkeys(key for record in records for key in record)
        budget.spend(8 * len(keys) * len(records))
        value = {key: [record.get(key) for record in records] for key in keys}
    if not isinstance(value, dict):
        return {name: _array(value, numeric=subject.variable_meaning(name) != "name")}
    parts = (_variables(joined(name, key), one, subject, budget) for key, one in value.items())
    return {key: array for part in parts for key, array in part.items()}


def _as_records(name: str, value: Any, subject: Subject) -> Any:
    """Entries may also be rows under a header, or stand each under its own name."""
    if isinstance(value, list) and value and all(isinstance(row, list) for row in value):
        header = list(map(str, value[0][:100]))
        if subject.score(header):
            return [dict(zip(header, row, strict=False)) for row in value[1:]]
    listing = name and isinstance(value, dict) and _LISTS.search(name)
    if listing and not subject.score(list(value)[:100]):
        entries = [one if isinstance(one, dict) else {"position": one} for one in value.values()]
        points = (one.get("position", [one.get("x")] * 2) for one in entries)
        if all(
            isinstance(one, list) and 1 < len(one) < 4 and type(one[0]) is float for one in points
        ):
            return [{"name": key} | one for key, one in zip(value, entries, strict=True)]
    return value


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn {"normal": {"x": 1}} into {"normal x": 1}, which is a heading."""
    flat: dict[str, Any] = {}
    for key, one in record.items():
        flat |= _flat(one, f"{prefix}{key} ") if isinstance(one, dict) else {prefix + key: one}
    return flat


def _array(value: Any, *, numeric: bool) -> Value:
    with suppress(ValueError, RuntimeError):
        cells = np.array(value, object)
        kinds = set(map(type, cells.flat))
        if kinds & {list, dict}:
            return _RAGGED
        with suppress(ValueError):
            if numeric and bool not in kinds:
                return cells.astype(float)
        cells[np.equal(cells, np.array(None))] = ""
        return cells
    return _RAGGED
