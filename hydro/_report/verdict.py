"""How the study stands against its requirements, as the page says it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .._study.labels import LABELS
from .._study.verdicts import Verdict
from . import words


class Ruling(NamedTuple):
    passed: bool
    name: str
    asked: str
    worst: str
    margin: str
    place: str
    extent: str


def headline(verdicts: Sequence[Verdict]) -> str:
    count, failed = len(verdicts), sum(not one.passed for one in verdicts)
    if count == 1:
        return f"The requirement is {'not ' * failed}met."
    if not failed:
        return f"{'Both' if count == 2 else f'All {count:,}'} requirements are met."
    return f"{failed:,} of {count:,} requirements {'is' if failed == 1 else 'are'} not met."


def rulings(verdicts: Sequence[Verdict]) -> list[Ruling]:
    """Put those that fail first."""
    return [_ruling(one) for one in sorted(verdicts, key=lambda one: one.passed)]


def asked(verdict: Verdict) -> str:
    return words.signed_numbers(str(verdict.requirement))


def margin(verdict: Verdict) -> str:
    """Write the margin's size, with digits enough that a near miss does not read as 0."""
    digits = LABELS[verdict.requirement.figure].digits
    size = words.number(abs(verdict.margin), digits, significant=1)
    return f"{size}\xa0{verdict.units.partition(' re ')[0]}"


def _ruling(verdict: Verdict) -> Ruling:
    name = verdict.requirement.figure
    worst = words.figure(name, verdict.value)
    place = words.aim(verdict.frequency, verdict.azimuth, verdict.elevation)
    if math.isfinite(verdict.margin):
        worst += f"\xa0{verdict.units}"
        by = f"{margin(verdict)} to spare" if verdict.passed else f"misses by {margin(verdict)}"
    elif verdict.passed:
        by, place = "nothing to bound", "at any point"
    else:
        by = "no value to judge" if math.isnan(verdict.value) else "out of bounds"
        worst = "not computed" if verdict.uncomputed == verdict.failures else worst
    points = words.counted(verdict.points, "point")
    extent = f"met at {points}" if verdict.passed else f"fails at {verdict.failures:,} of {points}"
    if verdict.absent and math.isfinite(verdict.margin):
        extent += f", {verdict.absent:,} with none"
    extent += f", {verdict.uncomputed:,} not computed" * bool(verdict.uncomputed)
    return Ruling(
        verdict.passed, verdict.requirement.name, asked(verdict), worst, by, place, extent
    )
