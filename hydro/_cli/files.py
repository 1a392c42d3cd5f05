"""The files that a command is given."""

import os
import re
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .._antennas.array import Array
from .._basics.accuracy import warn_accuracy
from .._basics.checks import positive_number
from .._basics.geometry import box_centre
from .._basics.medium import Medium
from .._io.array_columns import POSITIONS
from .._io.array_file import read_array
from .._io.atomic import replacing
from .._io.mesh_file import read_hull
from .._plot.canvas import matplotlib
from .._plot.defects import defects
from .._radiators.hull.baffle import Hull
from .._radiators.hull.cad.defects import MeshError
from .options import FILE_OPTIONS, HULL_OPTIONS, flag

# In hull lengths. A hull with no element this near does not carry them.
_FAR = 3


def is_study(name: str) -> bool:
    return name.lower().endswith(".toml")


def inputs_of(options: Namespace) -> list[Path]:
    return [Path(name) for name in (options.file, options.hull) if name is not None]


def array_of(options: Namespace) -> Array:
    medium = Medium() if options.sound_speed is None else Medium(options.sound_speed)
    given = {name: getattr(options, name) for name in FILE_OPTIONS}
    hull = _hull_of(options, medium)
    try:
        array = read_array(options.file, baffle=hull, medium=medium, **given)
    except ValueError as error:
        # The reader's cure is a keyword argument, which here is a flag.
        cured = re.sub(rf"\boption ({'|'.join(FILE_OPTIONS)})\b", r"option --\1", str(error))
        raise ValueError(cured) from None
    if hull is not None:
        _warn_of_far_hull(array, hull)
    return array


def _warn_of_far_hull(array: Array, hull: Hull) -> None:
    """Points may stand off a hull, so one that was read far too small would pass in silence."""
    length = np.ptp(hull.vertices, axis=0).max()
    nearest = np.linalg.norm(array.positions - box_centre(hull.vertices), axis=1).min()
    if nearest > _FAR * length:
        warn_accuracy(
            f"the hull is {length:.4g} m long, and the nearest element is {nearest:.4g} m from its "
            "centre: check --hull-units, and that both files have the same axes"
        )


def _hull_of(options: Namespace, medium: Medium) -> Hull | None:
    if options.hull is None:
        for name in HULL_OPTIONS:
            if getattr(options, name) is not None:
                raise ValueError(f"{flag(name)} is for a hull: give --hull MESH too")
        return None
    if options.defects is not None:
        require_apart(options.defects, inputs_of(options), "--defects")
    spelt = options.hull_units or options.units
    units: Any = spelt and (POSITIONS.unit_named(spelt) or spelt)
    wavelength = medium.sound_speed / positive_number(options.frequency, "frequency")
    try:
        return read_hull(
            options.hull, units=units, wrap=options.wrap, remesh=options.remesh and wavelength
        )
    except MeshError as error:
        raise ValueError(f"{error}; {_drawn(error, options.defects)}") from None


def _drawn(error: MeshError, name: str | None) -> str:
    if name is None:
        return "--defects PICTURE.png draws the places"
    figure = matplotlib("matplotlib.figure").Figure((9, 7), layout="constrained")
    defects(error, ax=figure.add_subplot(projection="3d"))
    with replacing(name) as temporary:
        figure.savefig(temporary, format=Path(name).suffix[1:] or "png", dpi=150)
    return f"{name} shows the places"


def with_flags(message: str) -> str:
    """Write a cure for the hull as the command takes it."""
    message = re.sub(r"\bremesh=[\d.e+-]*\d", "--remesh", message.replace("Hull or read_hull ", ""))
    return re.sub(r'\bunits="(\w+)"', r"--hull-units \1", message).replace("wrap=", "--wrap ")


def require_apart(output: str, inputs: Iterable[Path], option: str = "--output") -> None:
    if not output:
        raise ValueError(f"{option} is empty: give the name of a file")
    if os.path.exists(output) and any(path.samefile(output) for path in inputs):
        raise ValueError(f"{option} {output} would replace an input: choose another name")
