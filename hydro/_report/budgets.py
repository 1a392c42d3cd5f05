"""Pictures of absolute levels: the noise by source, and the sonar equation."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .._analyses.noise.base import Noise
from .._analyses.sonar.budget import Budget
from .._plot import noises
from .._plot.budgets import signal_excess
from .._plot.canvas import GREY, legend
from . import words
from .review import Review
from .sketch import Sketch
from .survey import evenly

_MOST_FREQUENCIES = 24


def budgets(review: Review) -> Iterator[Sketch]:
    noise = review.study.noise
    if noise is not None and noise.has_level:
        yield _noise_budget(review, noise)
    if review.study._detection is not None:
        caption = f"The target is detected where it is positive: {words.aim(*review.point)}."
        yield Sketch("Signal excess against range", caption, partial(_excess, review))


def _noise_budget(review: Review, noise: Noise) -> Sketch:
    survey, (frequency, *steering) = review.survey, review.point
    title, caption = "Noise by source", "As the plane wave from the steering that would equal it"
    if len(survey.noises) > 1:
        levels, first = np.hstack(list(survey.noises.values())), survey.point((0, 0, 0))[1:]
        draw = partial(noises.draw_noises, np.array(list(survey.noises)), levels, noise)
        return Sketch(title, f"{caption}: {words.steering(*first)}.", draw)
    _, azimuth, elevation = survey.nearest(review.point)
    hertz = survey.axes[0][survey.done[:, azimuth, elevation]]
    if not survey.is_quick or len(hertz) < 2:
        draw = partial(noises.noise_budget, review.beam, noise)
        return Sketch(title, f"{caption}: {words.aim(frequency, *steering)}.", draw)

    def draw_band(ax: Any) -> None:
        beams = review.study.beam(hertz[evenly(len(hertz), _MOST_FREQUENCIES)], *steering)
        noises.noise_budget(beams, noise, ax=ax)

    return Sketch(title, f"{caption}: {words.steering(*steering)}.", draw_band)


def _excess(review: Review, ax: Any) -> None:
    study = review.study
    for damaged in (False, True)[: 1 + bool(study.dead)]:
        budget = _budget(review, damaged)
        name = ("Damaged: " if damaged else "Intact: ") if study.dead else "Range "
        reach = words.figure("detection_range", float(budget.detection_range))
        signal_excess(budget, label=f"{name}{reach} m", ax=ax)
    if study.dead:
        ax.lines[-2].set_linestyle("--")  # the last is the line of 0 dB
    if (stated := getattr(study._detection, "range", None)) is not None:
        ax.axvline(stated, color=GREY, linestyle=":", label=f"Stated: {words.short(stated)} m")
    legend(ax)


def _budget(review: Review, damaged: bool) -> Budget:
    study, detection = review.study, review.study._detection
    assert detection is not None and study.noise is not None
    driven = study.drive(*review.point, damaged=True) if damaged and review.drive else review.drive
    sent = driven.source_level() if driven else None
    return detection._budget(review.damaged if damaged else review.beam, study.noise, sent)
