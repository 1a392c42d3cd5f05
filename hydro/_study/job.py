"""A study as a sweep."""

from functools import partial
from typing import Protocol

from numpy.typing import ArrayLike

from .._antennas.array import Array
from .._antennas.composed import Composite
from .._radiators.protocol import Antenna
from .._sweep.job import Columns, Job
from .figures import LABELS, Figures

_AXES = {"frequency": "frequencies", "azimuth": "azimuths", "elevation": "elevations"}


class Design(Protocol):
    """What a sweep needs of a study, besides its public attributes."""

    antenna: Antenna
    _text: str

    def figures(
        self, frequency: ArrayLike, azimuth: ArrayLike, elevation: ArrayLike
    ) -> Figures: ...


def job_of(study: Design) -> Job:
    design = {
        name: value
        for name, value in vars(study).items()
        if name not in _AXES.values() and not name.startswith("_")
    }
    inputs = design | {"medium": getattr(study.antenna, "medium", None)}
    antenna = study.antenna
    while isinstance(antenna, Composite):
        inputs |= {name: getattr(antenna, name) for name in antenna._fields[1:]}
        antenna = antenna.antenna
    if isinstance(antenna, Array):  # its own file may be edited or lost
        inputs |= antenna._arguments()
    return Job(
        partial(_figures, study),
        {axis: getattr(study, name) for axis, name in _AXES.items()},
        identity=(type(study), design | {"title": ""}),
        inputs=inputs | {"file": study._text or None},
        labels={name: {"long_name": one.text, "units": one.units} for name, one in LABELS.items()},
        batched=True,
    )


def _figures(study: Design, points: Columns) -> Figures:
    return study.figures(points["frequency"][0], points["azimuth"], points["elevation"])
