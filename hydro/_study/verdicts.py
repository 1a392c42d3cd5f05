"""Whether a study meets its requirements, and where it comes off worst."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._basics.accuracy import warn_accuracy
from .._basics.types import Flags, Floats
from .._sweep.dataset import known_in
from .._sweep.results import Results
from .._sweep.running import fill_in
from .job import job_of
from .labels import AXES, LABELS, split_case
from .requirements import Requirement

if TYPE_CHECKING:
    from .study import Study


@dataclass(frozen=True)
class Verdict:
    """How a `Study` stands against one `Requirement`.

    A point fails if its figure is out of bounds, could not be computed or does not exist. The one
    exception is a beam with no side lobe, or with no image in the study's stated `mirror` plane,
    which is under any ceiling on that.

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
    absent : int
        At how many points the figure does not exist, whether they pass or fail.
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
    absent: int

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
        if self.absent and not math.isnan(self.value):
            parts.append(f"there is none at {self.absent} of {self.points} points")
        if self.uncomputed:
            parts.append(f"{self.uncomputed} not computed")
        return "; ".join(parts)


def verdicts_from(study: Study, figures: Mapping[str, Any]) -> tuple[Verdict, ...]:
    """Take what is known from `figures`, and compute the rest at the points that need it."""
    needed: dict[str, Flags] = {}
    for one in study.requirements:
        needed[one.figure] = needed.get(one.figure, False) | one._chosen(study._axes).ravel()
    results = Results(job_of(study))
    lobes = [name for name in needed if LABELS[name].may_be_absent]
    for name in {*needed, *map(witness_of, lobes)}:
        if name in figures:
            results.values[name], results.known[name] = known_values(study, figures, name)
    # A point that is known to have failed is not tried again.
    tried = _flat(study, figures, "done").astype(bool) if "done" in figures else True
    fill_in(results, {name: rows & tried for name, rows in needed.items()})
    for name in filter(results.values.__contains__, lobes):
        absent = needed[name] & results.known[name] & np.isnan(results.values[name])
        fill_in(results, {witness_of(name): absent})
    results.repeat_warnings()
    if failure := results.failure():
        warn_accuracy(failure)
    verdicts = tuple(verdict_on(one, study, results) for one in study.requirements)
    if study.mirror is None and any(
        one.absent and is_mirror(one.requirement.figure) for one in verdicts
    ):
        warn_accuracy(
            "a requirement on the mirror lobe fails where the array's own shape gives the beam no "
            "image: state the normal of the plane that you mean, as in mirror = [0, 1, 0]"
        )
    return verdicts


def witness_of(lobe: str) -> str:
    """Name the figure that is finite where there is a beam, for behind a baffle no lobe exists."""
    return split_case(lobe)[0] + "directivity_index"


def _flat(study: Study, figures: Mapping[str, Any], name: str) -> Any:
    given = figures[name]
    same_axes = not hasattr(given, "coords") or (
        given.dims == tuple(AXES)
        and all(map(np.array_equal, (given[axis] for axis in AXES), study._axes))
    )
    if np.shape(given) != study.shape or not same_axes:
        raise ValueError(
            f"{name} is not given at the study's own points, of shape {study.shape}: pass all "
            "that figures() or run() gave"
        )
    return np.array(given).ravel()


def known_values(study: Study, figures: Mapping[str, Any], name: str) -> tuple[Floats, Flags]:
    """Give a figure's values, and where they are known."""
    flat = partial(_flat, study, figures)
    values = flat(name).astype(float)
    done = flat("done").astype(bool) if "done" in figures else np.ones(len(values), dtype=bool)
    if "hydro_format" in getattr(figures, "attrs", ()):
        return values, known_in(name, done, flat("missing") if "missing" in figures else None)
    # Only a run records whether a NaN is a lobe that is absent, or one that was never looked for.
    return values, done & ~(np.isnan(values) & LABELS[name].may_be_absent)


def levels_to_judge(
    study: Study, name: str, values: Floats, known: Flags, witness: Floats | None
) -> Floats:
    """Give -inf for a lobe that a beam is known to lack, and NaN where a point has no value."""
    levels = np.where(known, values, np.nan)
    # With no plane stated, a mirror is also absent where the search found no plane to look in.
    unsought = is_mirror(name) and study.mirror is None
    if LABELS[name].may_be_absent and witness is not None and not unsought:
        levels[known & np.isnan(values) & np.isfinite(witness)] = -np.inf
    return levels


def is_mirror(name: str) -> bool:
    return split_case(name)[1] == "mirror_level_db"


def verdict_on(requirement: Requirement, study: Study, results: Results) -> Verdict:
    name = requirement.figure
    rows = np.flatnonzero(requirement._chosen(study._axes))
    known = results.has(name)[rows]
    values = np.where(known, results.values[name][rows] if known.any() else np.nan, np.nan)
    absent = known & np.isnan(values)
    witness = results.values.get(witness_of(name))
    levels = levels_to_judge(study, name, values, known, None if witness is None else witness[rows])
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
        absent=int(absent.sum()),
    )
