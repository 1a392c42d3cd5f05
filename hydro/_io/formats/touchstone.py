"""One-port Touchstone files, versions 1 and 2, as network analysers write them."""

import re
from dataclasses import replace

import numpy as np

from ..._basics.accuracy import warn_accuracy
from ..cells import is_number, read_numbers
from ..limits import check_rows
from ..subject import HERTZ, Subject
from ..table import Options, Table, table_of_columns, table_of_rows

_OPTION = re.compile(
    r"\s*(?:(?P<unit>[kmg]?hz)|(?P<kind>[syzgh])|(?P<form>ri|ma|db)|r\s+(?P<ohms>\d\S*))(?!\S)"
)
_DEFAULTS = {"unit": "ghz", "kind": "s", "form": "ma", "ohms": "50"}
_KEYWORD = re.compile(r"^[ \t]*\[([\w -]{1,40})\]\s*([-+\d.e]*)", re.M)
_SETTINGS = re.compile(r"^[ \t]*#(.*)", re.M)


def touchstone_table(text: str, suffix: str, subject: Subject, options: Options) -> Table | None:
    """Give the admittances, or None if the text is not Touchstone."""
    head = re.sub("!.*", "", text[: 2**16]).lower()
    line, keywords = _SETTINGS.search(head), dict(_KEYWORD.findall(head))
    stated = _settings(line[1]) if line else {}
    if stated is None or not re.match(r"\s*[#\[\d.+]", head):
        return None
    named = bool(re.fullmatch(r"\.(?:[syz]\d+p|ts)", suffix.lower()))
    sure = {"kind", "form"} <= stated.keys() or {"version", "number of ports"} <= keywords.keys()
    body = _SETTINGS.sub("", head).lstrip()
    # Under a comment that merely looks like an option line, a plain table has its header.
    sure = sure and not body[:1].isalpha()
    bare = not re.search(r"[^-+.e\d\s]", body)
    wanted = "G" in subject.meanings
    if not (sure or (wanted and bare and options.columns is None and (named or line))):
        return None
    if not wanted:
        raise ValueError(f"this is a Touchstone file, which holds no {subject.noun}")

    settings, second = _DEFAULTS | stated, keywords.get("version", "1").startswith("2")
    table = replace(_rows(text), decimal=options.decimal)
    if keywords.get("number of frequencies", str(len(table))).lstrip("0") != str(len(table)):
        raise ValueError(f"[Number of Frequencies] is not the {len(table)} found: export it again")
    reference = keywords.get("reference") or settings["ohms"]
    if settings["kind"] in "gh" or not re.fullmatch(r"\+?\d+\.?\d*(e[-+]?\d\d?)?", reference):
        raise ValueError("the option line must give S, Y or Z and ohms, as in # Hz S RI R 50")
    if not (ohms := float(reference)):
        raise ValueError("the reference resistance is 0: correct it, as in # Hz S RI R 50")
    frequencies, first, other = read_numbers(table, range(3)).T
    scale = next(scale for unit, scale in HERTZ.items() if unit.lower() == settings["unit"])
    if "unit" not in stated and frequencies.max() > 1000:
        raise ValueError(
            "Touchstone's default unit is GHz, which these frequencies cannot be in: add an option "
            "line such as # Hz S MA R 50, or set the option columns if this is a plain table"
        )
    if not (sure or named or "!" in text or len(stated) > 1):
        warn_accuracy("the file is read as Touchstone: if it is not, set the option columns")
    with np.errstate(all="ignore"):
        sizes = 10 ** (first / 20) if settings["form"] == "db" else first
        polar = sizes * np.exp(1j * np.radians(other))
        values = first + 1j * other if settings["form"] == "ri" else polar
        ratios = {"s": (1 - values) / (1 + values), "y": values, "z": 1 / values}
        # Version 1 states Y and Z as shares of the reference; version 2 in siemens and ohms.
        siemens = ratios[settings["kind"]] / (1 if second and settings["kind"] != "s" else ohms)
        columns = [frequencies * scale, siemens.real, siemens.imag]
    table.require(np.isfinite(siemens), "has no impedance: remove it")
    place = {"row_numbers": table.row_numbers, "row_word": "line"}
    return table_of_columns(["frequency (Hz)", "G (S)", "B (S)"], columns, final=True, **place)


def _settings(line: str) -> dict[str, str] | None:
    """Read an option line, in any order. Give None for a mere comment."""
    found = [(str(one.lastgroup), one[one.lastindex or 0]) for one in _OPTION.finditer(line[:200])]
    plain = not _OPTION.sub("", line[:200]).strip() and len(dict(found)) == len(found)
    return dict(found) if plain else None


def _rows(text: str) -> Table:
    check_rows(text.count("\n") // 3)
    rows, numbers, wanted = [], [], not re.search(r"(?im)^[ \t]*\[network data\]", text)
    for number, line in enumerate(text.split("\n"), 1):
        cells = line.partition("!")[0].split()
        if cells and cells[0].startswith("["):
            name = line.strip().lower()
            wanted = name.startswith("[network data") or (wanted and not name.startswith("[end"))
        elif cells and wanted and not cells[0].startswith("#"):
            if len(cells) != 3:
                many = len(cells) > 3 and all(map(is_number, cells))
                hint = "export one port alone, as .s1p" if many else "mend or remove the line"
                raise ValueError(
                    f"line {number} has {len(cells)} cells, and one-port Touchstone has 3: {hint}"
                )
            rows.append(tuple(cells))
            numbers.append(number)
    if not rows:
        raise ValueError("this Touchstone file has no rows of numbers: export it again")
    return table_of_rows([""] * 3, rows, numbers, [])
