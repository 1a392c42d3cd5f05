"""The page's pictures, each an SVG file held in a data address."""

import base64
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._analyses.pulses.signals import matched_filter
from .._antennas.array import Array
from .._basics.types import PlaneName
from .._plot import cuts, layouts, near, patterns, trends
from .._plot.canvas import BLUE, GREY, ORANGE, RED, Projection, legend, matplotlib
from .._plot.sampling import Section
from .._plot.waveforms import waveform
from .._study.figures import LABELS
from .journal import Journal
from .review import Review
from .survey import evenly
from .tables import Column, element_columns, variants_of

_INCHES, _DPI = (5.2, 3.7), 150
_COLOURS = [BLUE, ORANGE, "#2e8b6b", RED, "#7a5aa6", GREY]
_STYLE = {
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.labelcolor": "#24303c",
    "xtick.color": "#52606d",
    "ytick.color": "#52606d",
    "font.size": 10.5,
    "svg.hashsalt": "hydro",  # so that the same study gives the same bytes
}
_TRENDS = (
    "source_level",
    "directivity_index",
    "array_gain_db",
    "radiated_power",
    "absorbed_power",
    "max_velocity",
    "cavitation_margin_db",
    "horizontal_width",
    "horizontal_sidelobe_db",
    "vertical_width",
    "vertical_sidelobe_db",
)
_AXES = ("frequency", "azimuth", "elevation")
# A close view is this many widths across, and is drawn if that is a small part of the circle.
_CLOSE_WIDTHS, _WIDEST_CLOSE_VIEW = 14, 60
_MOST_FOR_OCTAVES = 2000


class Sketch(NamedTuple):
    title: str
    caption: str
    draw: Callable[..., Any]  # takes `ax`
    projection: Projection = "rectilinear"


class Picture(NamedTuple):
    title: str
    caption: str
    address: str


def pictures(review: Review, journal: Journal) -> dict[str, list[Picture]]:
    """Draw each part of the page, in a style that owes nothing to the user's settings."""
    colours = {"axes.prop_cycle": matplotlib("matplotlib").cycler(color=_COLOURS)}
    parts = {
        "beam": _beam,
        "pulse": _pulse,
        "faults": _faults,
        "trends": _trends,
        "elements": _elements,
    }
    drawn: dict[str, list[Picture]] = {part: [] for part in parts}
    with matplotlib("matplotlib.style").context(["default", _STYLE | colours]):
        for part, sketches in parts.items():
            for sketch in sketches(review):
                with journal.attempt(sketch.title):
                    drawn[part].append(_drawn(sketch))
    return drawn


def _drawn(sketch: Sketch) -> Picture:
    figure, file = (
        matplotlib("matplotlib.figure").Figure(_INCHES, layout="constrained"),
        io.BytesIO(),
    )
    sketch.draw(ax=figure.add_subplot(projection=sketch.projection))
    figure.savefig(file, format="svg", dpi=_DPI, metadata={"Date": None})
    address = "data:image/svg+xml;base64," + base64.b64encode(file.getvalue()).decode()
    return Picture(sketch.title, sketch.caption, address)


def _close_span(section: Section) -> float | None:
    span = _CLOSE_WIDTHS * float(section.lobes.width)
    return span if span < _WIDEST_CLOSE_VIEW else None


def _beam(review: Review) -> Iterator[Sketch]:
    for plane, section in review.sections.items():
        cut, title = partial(cuts.draw_cut, section), f"{plane.capitalize()} cut"
        if (
            section.has_main_lobe
            and np.isnan([section.lobes.width, section.lobes.sidelobe_db]).all()
        ):
            caption = "The level never falls to half power, so there is no width."
        else:
            caption = "The whole circle through the steering."
        yield Sketch(title, caption, partial(cut, projection="polar"), "polar")
        if not np.isnan(section.lobes.width):
            yield Sketch(f"{title}, unrolled", "The same levels against angle.", cut)
        if span := _close_span(section):
            yield Sketch(
                f"{title}, main lobe", "With the first side lobes.", partial(cut, span=span)
            )
    if review.radiator.endless_axis is None:
        yield from _sphere(review)
    if review.drive is not None:
        plane = list(review.sections)[-1]
        if (sheet := near.Slice(review.beam, review.sections[plane].frame[1])).is_quick:
            caption = f"In the plane of the {plane} cut; grey is not water."
            yield Sketch("Near field", caption, partial(near.draw_slice, sheet))


def _sphere(review: Review) -> Iterator[Sketch]:
    """Show as much of the sphere as can be sampled without missing a lobe."""
    beam, (_, azimuth, elevation) = review.beam, review.point
    azimuth = (azimuth + 180) % 360 - 180
    across, up, half = (-180.0, 180.0), (-90.0, 90.0), 90.0
    title, caption = "All directions", "Each cell shows its highest level, so no lobe is missed."
    while not patterns.is_quick(patterns.map_turns(beam, across, up)):
        half /= 2
        across = (azimuth - half, azimuth + half)
        up = (max(elevation - half, -90), min(elevation + half, 90))
        title, caption = "Near the steering", "The whole sphere has too many lobes to draw."
    yield Sketch(title, caption, partial(patterns.pattern_map, beam, azimuth=across, elevation=up))
    if patterns.is_quick(patterns.solid_turns(beam)):
        caption = "The radius is the level in dB."
        yield Sketch("The beam in space", caption, partial(patterns.pattern_3d, beam), "3d")


def _pulse(review: Review) -> Iterator[Sketch]:
    if (pulse := review.study.pulse) is None:
        return
    ping = review.study._ping(review.beam.toward)

    def sent(ax: Any) -> None:
        waveform(ping.sent / 1e3, quantity="Pressure times range, kPa·m", ax=ax)

    def compressed(ax: Any) -> None:
        waveform(matched_filter(ping.sent, pulse[0] if pulse.shape else pulse), range_db=50, ax=ax)

    def highest(name: str, quantity: str, ax: Any) -> None:
        stack = getattr(ping.drive, name)
        element = int(stack.peak.argmax())
        called = review.named(review.in_ports([element]))
        waveform(stack[element], label=f"Element {called}", quantity=quantity, ax=ax)

    yield Sketch("The pulse in the water", "Far off, in the steering direction.", sent)
    yield Sketch("The compressed pulse", "After a filter matched to the drive.", compressed)
    for name, unit in (("voltage", "V"), ("current", "A")):
        draw = partial(highest, f"{name}s", f"{name.capitalize()}, {unit}")
        yield Sketch(f"The highest {name}", "At an element's terminals.", draw)


def _faults(review: Review) -> Iterator[Sketch]:
    study = review.study
    for plane, section in review.sections.items():
        if np.isnan(section.lobes.width):
            continue
        span = min(3 * (_close_span(section) or 360), 360)
        if study.errors is not None:
            yield Sketch(
                f"Tolerances, {plane} cut",
                "The band holds for each direction alone; the highest side lobe often passes it.",
                partial(cuts.draw_band, section, study.errors, study.probability, span),
            )
        if study.dead:
            yield Sketch(
                f"Dead channels, {plane} cut",
                "Each curve is referred to its own main lobe.",
                partial(_damage, review, plane, span),
            )


def _damage(review: Review, plane: PlaneName, span: float, ax: Any) -> None:
    damaged = Section(review.study.beam(*review.point, damaged=True), plane)
    for section, label in ((review.sections[plane], "Intact"), (damaged, "Damaged")):
        cuts.draw_cut(section, span, label=label, ax=ax)


def _trends(review: Review) -> Iterator[Sketch]:
    survey = review.survey
    if max(survey.shape) > 2:
        along = 0 if survey.shape[0] >= 4 else int(np.argmax(survey.shape))
        for name in _TRENDS:
            if name in survey.figures and np.isfinite(survey.figures[name]).sum() > 1:
                title = f"{LABELS[name].text} against {_AXES[along]}"
                yield Sketch(title, "", partial(_trend, review, name, along))
    elif review.drive is None and _is_small_array(review):
        caption = "The same steering and shading, from three octaves below to one above."
        yield Sketch("Directivity index against frequency", caption, partial(_octaves, review))


def _is_small_array(review: Review) -> bool:
    plain = isinstance(review.parts[-1], Array) and not review.scene.on_a_mesh
    return plain and review.count <= _MOST_FOR_OCTAVES


def _octaves(review: Review, ax: Any) -> None:
    frequency, azimuth, elevation = review.point
    stack = review.study.beam(frequency * 2 ** np.linspace(-3, 1, 25), azimuth, elevation)
    trends.directivity_index(stack, ax=ax)
    ax.axvline(frequency, color=GREY, linewidth=0.8, linestyle=":")


def _trend(review: Review, name: str, along: int, ax: Any) -> None:
    """Draw a few lines along one axis of the study, and the variants of the reviewed one."""
    survey, own = review.survey, list(review.survey.nearest(review.point))
    others = [axis for axis in range(3) if axis != along]
    first = tuple(own[axis] for axis in others)
    rest = [line for line in np.ndindex(*(survey.shape[axis] for axis in others)) if line != first]
    lines = [first, *(rest[pick] for pick in evenly(len(rest), len(_COLOURS) - 1))]

    def values(figure: str, line: tuple[int, ...]) -> Any:
        return np.moveaxis(survey.figures[figure], along, -1)[line]

    def called(line: tuple[int, ...]) -> str:
        return survey.name(dict(zip(others, line, strict=True)))

    label, across = LABELS[name], LABELS[_AXES[along]]
    variants = {word: key for word, key in variants_of(name).items() if key in survey.figures}
    rows = [values(name, line) for line in lines] + [values(v, first) for v in variants.values()]
    names = [called(line) or label.text.lower() * bool(variants) for line in lines]
    names += [f"{called(first)}, {word}".lstrip(", ") for word in variants]
    quantity = f"{label.text}, {label.units}"
    trends.draw_trends(
        survey.axes[along], np.array(rows), names, quantity, ax, f"{across.text}, {across.units}"
    )
    for line, dashes in zip(ax.lines[len(lines) :], ("--", ":"), strict=False):
        line.set(color=BLUE, linestyle=dashes, marker="", linewidth=1.2)
    ax.lines[0].set_zorder(3)
    legend(ax)


def _elements(review: Review) -> Iterator[Sketch]:
    beam = review.beam
    yield Sketch(
        "Layout", "To scale.", partial(layouts.layout, beam), layouts.layout_projection(beam)
    )
    # A projector's phases are mostly those of the steering.
    for column in element_columns(review) if review.count > 1 else ():
        finite = column.values[np.isfinite(column.values)]
        wanted = review.drive is None or column.units in ("mm/s", "mS", "W")
        if wanted and len(finite) and np.ptp(finite) > 10.0**-column.digits:
            title = f"{column.text} of each element"
            yield Sketch(title, "", partial(_map, review, column), layouts.map_projection(beam))


def _map(review: Review, column: Column, ax: Any) -> None:
    label = f"{column.text}, {column.units}".rstrip(", ")
    layouts.draw_map(review.scene, column.values, label, ax)
