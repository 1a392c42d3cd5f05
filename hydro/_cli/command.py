"""Arguments in, exit status out."""

import argparse
import json
import math
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from .._basics.accuracy import AccuracyWarning
from .._basics.medium import Medium
from .._io.array_columns import METRES
from .._io.array_file import read_array
from .analyze import analyze, summary

_BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_INPUT, f"hydro: error: {message} (see {self.prog} --help)\n")


def _steering(text: str) -> tuple[float, float]:
    try:
        angles = [float(part) for part in text.split(",")]
    except ValueError:
        angles = []
    if len(angles) not in (1, 2) or not all(map(math.isfinite, angles)):
        raise argparse.ArgumentTypeError(f"expected AZ or AZ,EL in degrees, got {text!r}")
    azimuth, elevation = (*angles, 0.0)[:2]
    if abs(elevation) > 90:
        raise argparse.ArgumentTypeError(f"elevation must be from -90 to 90, got {elevation:g}")
    return azimuth, elevation


def _parser() -> _Parser:
    parser = _Parser(prog="hydro", description="Design sonar arrays.", allow_abbrev=False)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    about = "print the directivity, widths and lobes of an array of hydrophones"
    command = commands.add_parser("analyze", help=about, description=about, allow_abbrev=False)
    add = command.add_argument
    add("file", metavar="FILE", help="delimited text with columns x, y, z or east, north, depth")
    add("--frequency", metavar="HZ", type=float, required=True, help="frequency in Hz")
    add(
        "--steer",
        metavar="AZ[,EL]",
        type=_steering,
        default=(0.0, 0.0),
        help="azimuth from +x towards +y and elevation, in degrees (default 0,0)",
    )
    add("--sound-speed", metavar="C", type=float, default=1500.0, help="m/s (default 1500)")
    add("--units", metavar="U", help=f"{', '.join(METRES)} (default: the header's, or m)")
    add("--decimal", metavar="MARK", choices=[".", ","], help="the file's decimal mark, . or ,")
    add("--json", action="store_true", help="print one JSON object")
    return parser


def _attach_negative_values(words: Sequence[str]) -> list[str]:
    """Write `--steer -20,5` as `--steer=-20,5`; argparse would take the value for an option."""
    attached: list[str] = []
    for word in words:
        if attached and re.fullmatch(r"--[\w-]+", attached[-1]) and re.match(r"-[\d.]", word):
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached


def _run(options: argparse.Namespace) -> str:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        medium = Medium(options.sound_speed)
        array = read_array(
            options.file, units=options.units, decimal=options.decimal, medium=medium
        )
        report = {"file": options.file} | analyze(array, options.frequency, *options.steer)
    report["warnings"] = list(dict.fromkeys(str(warning.message) for warning in caught))
    for message in report["warnings"]:
        print(f"hydro: warning: {message}", file=sys.stderr)
    return json.dumps(report, indent=2, allow_nan=False) if options.json else summary(report)


def main(arguments: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if arguments is None else arguments
    options = _parser().parse_args(_attach_negative_values(words))
    try:
        # A file's name may hold letters that the terminal's encoding lacks.
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        print(_run(options).encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the flush at exit
        return _PIPE_CLOSED
    except OSError as error:
        print(f"hydro: error: {error.filename or 'output'}: {error.strerror}", file=sys.stderr)
        return _BAD_INPUT
    except (ValueError, MemoryError) as error:
        print(f"hydro: error: {error}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0
