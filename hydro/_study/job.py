"""A study as a sweep."""

from functools import partial
from typing import TYPE_CHECKING

from .._antennas.array import Array
from .._sweep.job import Columns, Job
from .figures import LABELS, Figures

if TYPE_CHECKING:
    from .study import Study

_AXES = {"frequency": "frequencies", "azimuth": "azimuths", "elevation": "elevations"}


def job_of(study: "Study") -> Job:
    design = {
        name: value
        for name, value in vars(study).items()
        if name not in _AXES.values() and not name.startswith("_")
    }
    inputs = design | {"medium": getattr(study.antenna, "medium", None)}
    if isinstance(study.antenna, Array):  # its own file may be edited or lost
        inputs |= study.antenna._arguments()
    return Job(
        partial(_figures, study),
        {axis: getattr(study, name) for axis, name in _AXES.items()},
        identity=(type(study), design | {"title": ""}),
        inputs=inputs | {"file": study._text or None},
        labels={name: {"long_name": one.text, "units": one.units} for name, one in LABELS.items()},
        batched=True,
    )


def _figures(study: "Study", points: Columns) -> Figures:
    return study.figures(points["frequency"][0], points["azimuth"], points["elevation"])
