"""`hydro report`: a page from a study, or from a file of positions."""

import sys
import warnings
from argparse import Namespace
from contextlib import nullcontext
from itertools import chain
from pathlib import Path

from .. import report
from .._basics.checks import positive_number
from .._basics.progress import progress
from .._study.file import read
from .._study.study import Study
from .files import array_of, inputs_of, is_study, require_apart
from .options import ARRAY_OPTIONS, HEADING, flag
from .reply import Reply


def command(options: Namespace) -> Reply:
    with warnings.catch_warnings(record=True) as caught:
        study = _from_study(options) if is_study(options.file) else _from_positions(options)
    require_apart(options.output, study._files or inputs_of(options))
    heading = {name: text for name in HEADING if (text := getattr(options, name)) is not None}
    doubts = [str(one.message) for one in caught]
    with progress() if sys.stderr.isatty() else nullcontext():
        report.write(study, options.output, warnings=doubts, **heading)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    return Reply(f"Wrote {options.output}")


def _from_study(options: Namespace) -> Study:
    for name in chain(*ARRAY_OPTIONS.values()):
        if getattr(options, name) is not None:
            raise ValueError(f"{flag(name)} is for a file of positions: edit the study instead")
    return read(options.file)


def _from_positions(options: Namespace) -> Study:
    if options.frequency is None:
        raise ValueError("a file of positions needs --frequency HZ; a study's name ends in .toml")
    frequency = positive_number(options.frequency, "frequency")
    return Study(
        array_of(options), frequency, *options.steer or (0, 0), title=Path(options.file).name
    )
