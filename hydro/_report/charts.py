"""Pictures over the study's frequencies and steerings."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .._antennas.array import Array
from .._basics.geometry import direction
from .._plot import stacks, trends
from .._plot.canvas import GREY, RED
from .._plot.figures import MOST_LINES, Trend
from .._study.verdicts import Verdict, witness_of
from . import verdict, words
from .review import Review
from .sketch import Sketch
from .survey import Point, evenly
from .tables import variants_of

_TRENDS = (
    "source_level",
    "detection_range",
    "signal_excess_db",
    "peak_sidelobe_db",
    "directivity_index",
    "array_gain_db",
    "noise_level_db",
    "radiated_power",
    "absorbed_power",
    "max_velocity",
    "cavitation_margin_db",
    "horizontal_width",
    "horizontal_sidelobe_db",
    "vertical_width",
    "vertical_sidelobe_db",
)
_MOST_FOR_OCTAVES = 2000
_OCTAVES = (-3, 1)
_MAP_ROWS, _MAP_DEPTH = 48, 50.0
_MOST_IN_A_FAN = 120
_MOST_FAILURES = 6


def failures(review: Review) -> Iterator[Sketch]:
    """Show where each failed requirement fails."""
    survey = review.survey
    for one in survey.failed[:_MOST_FAILURES] if max(survey.shape) > 1 else ():
        if (chart := _chart(review, one.requirement.figure)) is None:
            continue
        title = one.requirement.name or chart.label.text
        yield Sketch(
            f"Fails: {title}", f"{verdict.asked(one)}.", partial(_worst, review, chart, one)
        )
        if len(chart.lines) > 1:
            yield Sketch(f"Where it fails: {title}", f"{_cells(review, chart)}.", chart.as_cells)


def _worst(review: Review, chart: Trend, one: Verdict, ax: Any) -> None:
    point = Point(one.frequency, one.azimuth, one.elevation)
    chart.as_lines(ax, chart.line_at(review.survey.nearest(point)))
    if not math.isfinite(one.margin):
        return
    place = point[chart.along], one.value
    ax.plot(*place, "o", color=RED, markersize=14, fillstyle="none", clip_on=False, zorder=5)
    ax.margins(y=0.1)
    ax.autoscale_view(scalex=False)
    left = (ax.transScale + ax.transLimits).transform(place)[0] > 0.5
    ax.annotate(
        f"misses by {verdict.margin(one)}",
        place,
        xytext=(-12 if left else 12, 0),
        textcoords="offset points",
        ha="right" if left else "left",
        va="center",
        color=RED,
        fontsize="small",
        weight="bold",
        bbox={"color": "white", "alpha": 0.85, "pad": 1},
        zorder=6,
    )


def coverage(review: Review) -> Iterator[Sketch]:
    yield from _frequency_map(review)
    yield from _fans(review)


def _frequency_map(review: Review) -> Iterator[Sketch]:
    """Show the cut in which the beam is narrowest."""
    survey, (frequency, *steering) = review.survey, review.point
    widths = {plane: one.lobes.width for plane, one in review.sections.items()}
    if not widths:
        return
    plane = min(widths, key=lambda plane: round(float(np.fmin(widths[plane], 360)), 6))
    title, ends = f"Frequency and angle, {plane}", review.study.frequencies
    if len(rows := survey.cuts.get(plane, {})) > 2:
        hertz, peaks = np.array(list(rows)), np.vstack(list(rows.values()))
        draw = partial(
            stacks.draw_frequency_map, hertz, peaks, survey.frames[plane], 360, _MAP_DEPTH
        )
        yield Sketch(title, f"Steered to {words.steering(*survey.point((0, 0, 0))[1:])}.", draw)
        return
    caption = f"Steered to {words.steering(*steering)}"
    if survey.is_quick and len(ends) > 1:
        spaced = np.geomspace if ends.max() >= 10 * ends.min() else np.linspace
        hertz = spaced(ends.min(), ends.max(), _MAP_ROWS)
    elif survey.is_quick and _has_octaves(review):
        hertz = frequency * 2 ** np.linspace(*_OCTAVES, _MAP_ROWS)
        caption += ", from three octaves below to one above"
    else:
        return

    def draw_dense(ax: Any) -> None:
        stacks.frequency_map(
            review.study.beam(hertz, *steering), review.sections[plane].frame[1], ax=ax
        )

    yield Sketch(title, f"{caption}.", draw_dense)


def _fans(review: Review) -> Iterator[Sketch]:
    """Draw them where the gaps between beams are deepest, unless that costs another solution."""
    survey, point, endless = review.survey, review.point, review.radiator.endless_axis
    if survey.is_quick and review.drive is None and survey.done.any():
        point = point._replace(frequency=float(survey.axes[0][survey.done.any(axis=(1, 2))].max()))
    for axis, name in ((1, "azimuth"), (2, "elevation")):
        if name == "azimuth" and endless is not None and abs(endless[2]) < 1 - 1e-9:
            continue  # its field lies in no level plane
        row: list[Any] = list(survey.nearest(point))
        row[axis] = slice(None)
        done = survey.done[tuple(row)]
        angles = review.study._axes[axis] if done.all() else survey.axes[axis][done]
        shown = np.sort(angles)[evenly(len(angles), _MOST_IN_A_FAN)]
        aim = point._replace(**{name: shown})  # type: ignore[arg-type]
        if len(shown) > 1 and np.ptp(direction(*aim[1:]), axis=0).max() > 1e-9:
            some = f" {len(shown)} of the {len(angles):,} are drawn." * (len(shown) < len(angles))
            caption = f"The study's steerings at {words.hertz(point.frequency)}.{some}"
            yield Sketch(f"Fan of beams in {name}", caption, partial(_fan, review, aim))


def _fan(review: Review, aim: Point, ax: Any) -> None:
    stacks.fan(review.study.beam(*aim), ax=ax)


def all_trends(review: Review) -> Iterator[Sketch]:
    survey = review.survey
    required = [one.figure for one in review.study.requirements]
    # A free line or plane hears its mirror as well as its main lobe, which needs no picture.
    mirror = np.abs(survey.figures.get("mirror_level_db", 0)) > 0.1
    usual = (*_TRENDS, *["mirror_level_db"] * bool(mirror.any())) if max(survey.shape) > 2 else ()
    for name in dict.fromkeys([*required, *usual]) if max(survey.shape) > 1 else ():
        if (chart := _chart(review, name)) is None:
            continue
        title = f"{chart.label.text}{',' * (',' in chart.label.text)} against {chart.across}"
        own = [verdict.asked(one) for one in survey.verdicts if one.requirement.figure == name]
        asked = f"Required: {words.listed(own, '; ')}." * bool(own)
        if len(chart.lines) > MOST_LINES:
            yield Sketch(title, f"{_cells(review, chart)}. {asked}".strip(), chart.as_cells)
            continue
        # A variant that crossed this figure's bound would look like a failure.
        keys = {} if chart.bounds else variants_of(name)
        variants = {
            word: survey.figures[key] for word, key in keys.items() if key in survey.figures
        }
        chief = chart.line_at(survey.nearest(review.point))
        yield Sketch(title, asked, partial(chart.as_lines, chief=chief, variants=variants))
    if max(survey.shape) <= 2 and _has_octaves(review):
        caption = "The same steering and shading, from three octaves below to one above."
        yield Sketch("Directivity index against frequency", caption, partial(_octaves, review))


def _cells(review: Review, chart: Trend) -> str:
    kept, total = review.survey.done.size, math.prod(review.study.shape)
    sample = f", of {kept} that stand for the study's {total:,}" * (kept < total)
    blank = "; a grey one has no value" * bool(np.isnan(chart.rows).any())
    return f"Each cell is one point{sample}{blank}"


def _chart(review: Review, name: str) -> Trend | None:
    survey = review.survey
    if name not in survey.figures:
        return None
    values, witness = survey.figures[name], survey.figures.get(witness_of(name))
    chart = Trend(review.study, name, values, survey.known[name], survey.picks, witness)
    return chart if np.isfinite(chart.rows).sum() > (not chart.bounds) else None


def _has_octaves(review: Review) -> bool:
    plain = isinstance(review.parts[-1], Array) and not review.scene.on_a_mesh
    # Weights that are designed for the study's band may not exist outside it.
    shading = review.study.shading
    plain &= callable(shading) or isinstance(shading, np.ndarray | None)
    return plain and review.drive is None and review.count <= _MOST_FOR_OCTAVES


def _octaves(review: Review, ax: Any) -> None:
    frequency, azimuth, elevation = review.point
    stack = review.study.beam(frequency * 2 ** np.linspace(*_OCTAVES, 25), azimuth, elevation)
    trends.directivity_index(stack, ax=ax)
    ax.axvline(frequency, color=GREY, linewidth=0.8, linestyle=":")
