"""A study as a sweep."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from .._antennas.array import Array
from .._antennas.composed import Composite
from .._sweep.job import Columns, Job
from .figures import Figures, measured
from .labels import AXES, LABELS
from .offer import is_certain, offered

if TYPE_CHECKING:
    from .study import Study

# These change no figure, so saved results outlive them.
_ASIDE = ("requirements", "extra_figures", "author", "date", "revision")


def job_of(study: Study) -> Job:
    names = offered(study)
    design = {
        name: value
        for name, value in vars(study).items()
        if name not in (*AXES.values(), *_ASIDE) and not name.startswith("_")
    }
    inputs = design | {"medium": getattr(study.antenna, "medium", None)}
    antenna = study.antenna
    while isinstance(antenna, Composite):
        inputs |= {name: getattr(antenna, name) for name in antenna._fields[1:]}
        antenna = antenna.antenna
    if isinstance(antenna, Array):  # its own file may be edited or lost
        inputs |= antenna._arguments()
    return Job(
        partial(_figures, study, names=names),
        {axis: getattr(study, name) for axis, name in AXES.items()},
        identity=(type(study), design | {"title": ""}),
        inputs=inputs | {"file": study._text or None},
        labels={name: {"long_name": one.text, "units": one.units} for name, one in LABELS.items()},
        batched=True,
        expected=tuple(filter(is_certain, names)),
    )


def _figures(study: Study, points: Columns, names: tuple[str, ...]) -> Figures:
    return measured(study, (points["frequency"][0], points["azimuth"], points["elevation"]), names)
