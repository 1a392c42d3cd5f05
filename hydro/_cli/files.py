"""The files that a command is given."""

import os
import re
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from .._antennas.array import Array
from .._basics.medium import Medium
from .._io.array_file import read_array
from .options import FILE_OPTIONS


def is_study(name: str) -> bool:
    return name.lower().endswith(".toml")


def array_of(options: Namespace) -> Array:
    medium = Medium() if options.sound_speed is None else Medium(options.sound_speed)
    given = {name: getattr(options, name) for name in FILE_OPTIONS}
    try:
        return read_array(options.file, medium=medium, **given)
    except ValueError as error:
        # The reader's cure is a keyword argument, which here is a flag.
        cured = re.sub(rf"\boption ({'|'.join(FILE_OPTIONS)})\b", r"option --\1", str(error))
        raise ValueError(cured) from None


def require_apart(output: str, inputs: Iterable[Path]) -> None:
    if not output:
        raise ValueError("--output is empty: give the name of a file")
    if os.path.exists(output) and any(path.samefile(output) for path in inputs):
        raise ValueError(f"--output {output} would replace an input: choose another name")
