"""What a colleague would point out about the design."""

import math
from collections.abc import Iterator

import numpy as np

from .._basics.geometry import angles_of
from .._basics.types import Floats
from . import words
from .review import Review

_GRATING_DB = -3.0
_SPARSE_WAVELENGTHS = 20


def findings(review: Review) -> Iterator[str]:
    yield from _of_the_beam(review)
    yield from _of_the_elements(review)
    yield from _of_other_points(review)


def _of_the_beam(review: Review) -> Iterator[str]:
    if review.figures["directivity_index"] < 0:
        yield (
            "The directivity index is negative: the antenna is weaker in the steering direction "
            "than on average. Check the steering against the baffle, the normals and the shading."
        )
    for plane, section in review.sections.items():
        found = section.lobes
        if len(found.grating_lobes):
            yield (
                f"The {plane} cut has {words.counted(len(found.grating_lobes), 'grating lobe')}, "
                f"up to {words.number(found.sidelobe_db, 1)} dB re the main lobe, at (azimuth, "
                f"elevation) {words.listed([_angles(lobe) for lobe in found.grating_lobes])}."
            )
        if (squint := abs(section.angles_of(found.peak)[0] - section.centre)) > found.width / 4:
            yield (
                f"In the {plane} cut the main lobe peaks {words.short(squint, 3)}° from the "
                f"steering, at (azimuth, elevation) {_angles(found.peak)}."
            )
    if (margin := review.figures.get("cavitation_margin_db", 0)) < 0:
        assert review.drive is not None
        cavitation = review.drive.margins(review.study.depth).cavitation
        assert cavitation is not None
        yield (
            f"The drive is {-margin:.2f} dB past the cavitation limit, worst at element "
            f"{review.named(review.in_ports([cavitation.worst.element]))}."
        )
    if (margin := review.figures.get("pulse_cavitation_margin_db", 0)) < 0:
        yield f"The pulse's peak is {-margin:.2f} dB past the cavitation limit."


def _of_the_elements(review: Review) -> Iterator[str]:
    drive = review.drive
    # An idle element can only absorb, which is no fault.
    if drive is not None and (absorbing := drive.absorbing & (drive.voltages != 0)).any():
        yield (
            "These driven elements take more power from their neighbours than they radiate: "
            f"{review.named(absorbing)}."
        )
    if (shared := review.gaps <= 1e-9 * review.radiator.size).any():
        yield f"These elements share their position with another: {review.named(shared)}."
    if len(review.gaps) and (gap := review.gaps.min() / review.wavelength) > _SPARSE_WAVELENGTHS:
        yield (
            f"Even the closest elements are {gap:,.0f} wavelengths apart. Check the units of the "
            "positions and of the frequency."
        )


def _of_other_points(review: Review) -> Iterator[str]:
    survey = review.survey
    if survey.done.size < (total := math.prod(review.study.shape)):
        yield (
            f"This page covers {survey.done.size} of the study's {total:,} points, spread evenly. "
            "Run the study to get them all."
        )
    nothing = np.full(survey.shape, np.nan)
    horizontal, vertical, margin = (
        survey.figures.get(name, nothing)
        for name in ("horizontal_sidelobe_db", "vertical_sidelobe_db", "cavitation_margin_db")
    )
    for wrong, what in (
        (np.fmax(horizontal, vertical) >= _GRATING_DB, "There are grating lobes"),
        (margin < 0, "The drive is past the cavitation limit"),
    ):
        indices = [tuple(index) for index in np.argwhere(wrong)]
        if any(survey.point(index) != review.point for index in indices):
            names = [survey.name(dict(enumerate(index))) for index in indices]
            yield (
                f"{what} at {len(indices)} of {words.counted(wrong.size, 'point')}: "
                f"{words.listed([name or words.aim(*survey.focus()) for name in names], '; ')}."
            )


def _angles(unit: Floats) -> str:
    return "({}°, {}°)".format(*(words.number(float(angle), 1) for angle in angles_of(unit)))
