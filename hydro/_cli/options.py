"""The commands and their options."""

import argparse
import math
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from .._io.array_columns import METRES
from .._study.examples import EXAMPLES
from .._sweep.task import release

BAD_INPUT = 2
HEADING = ("author", "date", "revision")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"hydro: error: {message} (see {self.prog} --help)\n")


def _numbers(text: str, counts: tuple[int, ...], expected: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in counts or not all(map(math.isfinite, numbers)):
        raise argparse.ArgumentTypeError(f"expected {expected} in degrees, got {text!r}")
    return numbers


def _steering(text: str) -> tuple[float, float]:
    azimuth, elevation = (*_numbers(text, (1, 2), "AZ or AZ,EL"), 0.0)[:2]
    if abs(elevation) > 90:
        raise argparse.ArgumentTypeError(f"elevation must be from -90 to 90, got {elevation:g}")
    return azimuth, elevation


def _origin(text: str) -> list[float]:
    return _numbers(text, (2,), "LAT,LON")


# No kind has a default here, so that one given with a study can be told and refused.
BEAM_OPTIONS: dict[str, dict[str, Any]] = {
    "frequency": {"metavar": "HZ", "type": float, "help": "frequency in Hz"},
    "steer": {
        "metavar": "AZ[,EL]",
        "type": _steering,
        "help": "azimuth from +x towards +y and elevation, in degrees (default 0,0)",
    },
    "sound_speed": {"metavar": "C", "type": float, "help": "m/s (default 1500)"},
}
# These go to `read_array` by name.
FILE_OPTIONS: dict[str, dict[str, Any]] = {
    "units": {"metavar": "U", "help": f"{', '.join(METRES)} (default: the header's, or m)"},
    "variable": {"metavar": "NAME", "help": "the variable or sheet to read, of several"},
    "columns": {"metavar": "NAMES", "help": "a heading for each column, as in name,x,y,-,z"},
    "missing": {"metavar": "MARK", "type": float, "help": "leave out positions marked so: -999"},
    "origin": {
        "metavar": "LAT,LON",
        "type": _origin,
        "help": "turn latitude and longitude into metres from this point",
    },
    "decimal": {"metavar": "MARK", "choices": [".", ","], "help": "the decimal mark, . or ,"},
    "encoding": {"metavar": "NAME", "help": "the file's code page, such as cp1251"},
    "transpose": {
        "action": argparse.BooleanOptionalAction,
        "help": "the table is stored by rows, with a column for each element",
    },
    "radius": {"metavar": "R", "type": float, "help": "in m, for a table of angles alone"},
}
HULL_OPTIONS: dict[str, dict[str, Any]] = {
    "hull": {
        "metavar": "MESH",
        "help": "the body that carries the elements: STL, OBJ, PLY or Gmsh",
    },
    "hull_units": {"metavar": "U", "help": "the mesh's unit of length (default: --units, or m)"},
    "wrap": {
        "metavar": "GAP",
        "type": float,
        "help": "take its outer skin, sealing gaps under GAP m",
    },
    "remesh": {
        "action": "store_true",
        "default": None,
        "help": "coarsen it as far as the frequency allows, and replace its slivers",
    },
    "defects": {"metavar": "PICTURE", "help": "if it is refused, draw its defects to this file"},
}
ARRAY_OPTIONS = {
    "the beam": BEAM_OPTIONS,
    "reading positions": FILE_OPTIONS,
    "a hull": HULL_OPTIONS,
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def parsed(words: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="hydro", description="Design sonar arrays.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"hydro {release()}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, about: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=about, description=about, allow_abbrev=False)

    analyze = command("analyze", "print the directivity, widths and lobes of an array")
    analyze.add_argument("file", metavar="FILE", help="positions: text, xlsx, MATLAB and more")
    _add_array_options(analyze, needs_frequency=True)
    analyze.add_argument("--json", action="store_true", help="print one JSON object")

    report = command("report", "write a design review as one HTML page")
    report.add_argument("file", metavar="FILE", help="positions, or a study (.toml)")
    report.add_argument(
        "--output", metavar="PAGE", default="report.html", help="(default report.html)"
    )
    for name in HEADING:
        report.add_argument(flag(name), metavar="TEXT", help="for the heading; a study may give it")
    _add_array_options(report, needs_frequency=False)

    add = command("init", "write a study to start from").add_argument
    add("file", metavar="STUDY", nargs="?", default="study.toml", help="(default study.toml)")
    add("--example", choices=EXAMPLES, default=EXAMPLES[0], help=f"(default {EXAMPLES[0]})")

    add = command("run", "compute a study, and judge it against its requirements").add_argument
    add("file", metavar="STUDY", help="a TOML file, such as hydro init writes")
    add("--output", metavar="RESULTS", help="save to this netCDF file, and resume from it")
    add("--overwrite", action="store_true", help="start afresh, whatever RESULTS holds")
    add("--scheduler", metavar="ADDRESS", help="compute on this Dask cluster")
    add("--json", action="store_true", help="print one JSON object")
    return parser.parse_args(_attach_negative_values(words))


def _add_array_options(command: argparse.ArgumentParser, needs_frequency: bool) -> None:
    for title, options in ARRAY_OPTIONS.items():
        group = command.add_argument_group(title)
        for name, settings in options.items():
            required = needs_frequency and name == "frequency"
            group.add_argument(flag(name), required=required, **settings)


def _attach_negative_values(words: Sequence[str]) -> list[str]:
    """Write `--steer -20,5` as `--steer=-20,5`; argparse would take the value for an option."""
    attached: list[str] = []
    for word in words:
        if attached and re.fullmatch(r"--[\w-]+", attached[-1]) and re.match(r"-[\d.,]", word):
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached
