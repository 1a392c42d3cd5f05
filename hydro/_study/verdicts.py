"""Whether a study meets its requirements, and where it comes off worst."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._basics.accuracy import warn_accuracy
from .._basics.types import Flags, Floats
from .._sweep.dataset import known_in
from .._sweep.results import Results
from .._sweep.running import fill_in
from .job import job_of
from .labels import AXES, LABELS
from .requirements import Requirement

if TYPE_CHECKING:
    from .study import Study


@dataclass(frozen=True)
class Verdict:
    """How a `Study` stands against one `Requirement`.

    A point fails if its figure is out of bounds, could not be computed or does not exist. The one
    exception is a side lobe or a mirror that does not exist, which is under any ceiling.

    Attributes
    ----------
    requirement : Requirement
        What was asked.
    value : float
        The figure at the worst point, in `units`; NaN if it has none there.
    margin : float
        How far that is inside the nearer bound, in `units`, and negative if it fails. It is -inf
        at a point that fails for want of a value, and inf where there is no lobe to bound.
    frequency, azimuth, elevation : float
        The worst point, in Hz and degrees. One out of bounds comes before one with no value.
    points : int
        How many of the study's points the requirement covers.
    failures : int
        How many of those fail.
    uncomputed : int
        How many of the failures are points at which the figure could not be computed.
    """

    requirement: Requirement
    value: float
    margin: float
    frequency: float
    azimuth: float
    elevation: float
    points: int
    failures: int
    uncomputed: int

    @property
    def passed(self) -> bool:
        """Whether every point meets the requirement."""
        return not self.failures

    @property
    def units(self) -> str:
        """The unit of `value`, and of `margin` but for a level's reference."""
        return LABELS[self.requirement.figure].units

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        name = f"{self.requirement.name}: " if self.requirement.name else ""
        return f"{'PASS' if self.passed else 'FAIL'}  {name}{self.requirement}\n      {self._how()}"

    def _how(self) -> str:
        digits = LABELS[self.requirement.figure].digits
        place = (
            f"at {self.frequency:.7g} Hz, azimuth {self.azimuth:z.7g}, "
            f"elevation {self.elevation:z.7g}"
        )
        if math.isnan(self.value):
            only_uncomputed = self.uncomputed == self.failures
            worst = f"{'not computed' if only_uncomputed else 'there is none'} {place}"
            parts = ["there is none at any point" if self.passed else worst]
        else:
            tiny = 0 < abs(self.margin) < 10.0**-digits  # a failure must not read as a margin of 0
            margin = f"{self.margin:+.1g}" if tiny else f"{self.margin:+.{digits}f}"
            parts = [
                f"worst {self.value:z.{digits}f} {self.units} {place}",
                f"margin {margin} {self.units.partition(' re ')[0]}",
            ]
        if self.failures:
            parts.append(f"fails at {self.failures} of {self.points} points")
        if self.uncomputed:
            parts.append(f"{self.uncomputed} not computed")
        return "; ".join(parts)


def verdicts_from(study: Study, figures: Mapping[str, Any]) -> tuple[Verdict, ...]:
    """Take what is known from `figures`, and compute the rest at the points that need it."""
    needed: dict[str, Flags] = {}
    for one in study.requirements:
        needed[one.figure] = needed.get(one.figure, False) | one._chosen(study._axes).ravel()
    results = Results(job_of(study))
    for name in needed:
        if name in figures:
            results.values[name], results.known[name] = _taken(study, figures, name)
            if "done" in figures:  # a run's own record of what failed is final
                needed[name] = np.zeros_like(needed[name])
    fill_in(results, needed)
    results.repeat_warnings()
    if failure := results.failure():
        warn_accuracy(failure)
    return tuple(verdict_on(one, study, results) for one in study.requirements)


def _taken(study: Study, figures: Mapping[str, Any], name: str) -> tuple[Floats, Flags]:
    def flat(key: str) -> Any:
        given = figures[key]
        same_axes = not hasattr(given, "coords") or (
            given.dims == tuple(AXES)
            and all(map(np.array_equal, (given[axis] for axis in AXES), study._axes))
        )
        if np.shape(given) != study.shape or not same_axes:
            raise ValueError(
                f"{key} is not given at the study's own points, of shape {study.shape}: pass all "
                "that figures() or run() gave"
            )
        return np.array(given).ravel()

    values = flat(name).astype(float)
    if "done" not in figures:
        # Nothing says whether a NaN is a lobe that is absent or one that was never looked for.
        return values, ~(np.isnan(values) & LABELS[name].may_be_absent)
    missing = flat("missing") if "missing" in figures else None
    return values, known_in(name, flat("done").astype(bool), missing)


def verdict_on(requirement: Requirement, study: Study, results: Results) -> Verdict:
    name = requirement.figure
    rows = np.flatnonzero(requirement._chosen(study._axes))
    known = results.has(name)[rows]
    values = np.where(known, results.values[name][rows] if known.any() else np.nan, np.nan)
    levels = np.where(known & np.isnan(values) & LABELS[name].may_be_absent, -np.inf, values)
    margins = np.full(len(rows), np.inf)
    if requirement.at_least is not None:
        margins = np.minimum(margins, levels - requirement.at_least)
    if requirement.at_most is not None:
        margins = np.minimum(margins, requirement.at_most - levels)
    margins[np.isnan(margins)] = -np.inf
    failing = margins < 0
    # A number that fails says more than a figure that is absent, and that more than a gap.
    worst = np.lexsort((margins, ~known, np.isnan(values), ~failing))[0]
    place = results.job.points(rows[worst : worst + 1])
    return Verdict(
        requirement,
        float(values[worst]),
        float(margins[worst]),
        **{axis: float(value.item()) for axis, value in place.items()},
        points=len(rows),
        failures=int(failing.sum()),
        uncomputed=int((~known).sum()),
    )
