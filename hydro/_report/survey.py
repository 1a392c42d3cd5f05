"""A study's figures at all of its points, or at as many as a page can show."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .._basics.progress import steps
from .._basics.types import Floats
from .._study.study import Study
from . import words
from .journal import Journal

_MOST_POINTS = 500


class Point(NamedTuple):
    frequency: float
    azimuth: float
    elevation: float


class Survey:
    """`figures` have the shape of the three `axes`, and are NaN where a point was refused."""

    def __init__(self, study: Study, journal: Journal) -> None:
        self.axes = _thinned([study.frequencies, study.azimuths, study.elevations])
        self.shape = tuple(map(len, self.axes))
        self.done = np.zeros(self.shape, dtype=bool)
        self.figures: dict[str, Floats] = defaultdict(lambda: np.full(self.shape, np.nan))
        frequencies, azimuths, elevations = self.axes
        with journal.recording():
            study._warn_of_steps()
        for row, frequency in enumerate(steps(frequencies, "the study's frequencies")):
            try:
                # The steerings of one frequency share its set-up.
                with journal.recording(words.hertz(frequency)):
                    self._measure(study, (row,), frequency, azimuths[:, None], elevations)
            except ValueError:
                for index in ((row, *steering) for steering in np.ndindex(self.shape[1:])):
                    with journal.attempt(words.aim(*self.point(index))):
                        self._measure(study, index, *self.point(index))
        self.figures = dict(self.figures)

    def _measure(self, study: Study, index: tuple[int, ...], *aim: float | Floats) -> None:
        for name, values in study.figures(*aim).items():
            self.figures[name][index] = values
        self.done[index] = True

    def point(self, index: tuple[int, ...]) -> Point:
        return Point(*(float(axis[place]) for axis, place in zip(self.axes, index, strict=True)))

    def name(self, places: dict[int, int]) -> str:
        """Name a place on each of some axes, leaving out those that have only one."""
        return ", ".join(
            f"{('az', 'el')[axis - 1]}\xa0{words.short(value)}°" if axis else words.hertz(value)
            for axis, value in ((axis, self.axes[axis][place]) for axis, place in places.items())
            if self.shape[axis] > 1
        )

    def nearest(self, point: Point) -> tuple[int, ...]:
        return tuple(int(np.abs(a - at).argmin()) for a, at in zip(self.axes, point, strict=True))

    def focus(self) -> Point:
        """Give the first steering at its highest frequency, or for a projector at its loudest."""
        steering = int(self.done.any(axis=0).argmax())
        merit = self.figures.get("source_level", self.axes[0][:, None, None])
        merits = np.where(self.done, merit, -np.inf).reshape(self.shape[0], -1)[:, steering]
        return self.point((int(merits.argmax()), *divmod(steering, self.shape[2])))


def evenly(count: int, most: int) -> list[int]:
    """Pick at most so many indices, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _thinned(axes: list[Floats]) -> list[Floats]:
    most = _MOST_POINTS
    while math.prod(min(len(axis), most) for axis in axes) > _MOST_POINTS:
        most -= 1
    return [axis[evenly(len(axis), most)] for axis in axes]
