"""The page's numbers: headline figures, the study's points and the elements."""

import math
from typing import NamedTuple

import numpy as np

from .._basics.types import Flags, Floats, Indices
from .._study.labels import LABELS, OF_A_PROJECTOR, OF_A_PULSE, split_case
from . import words
from .review import Review
from .survey import Point, evenly

_MOST_ELEMENTS = 2048
_MOST_PRINTED = 48  # rows of a table, besides those that stand out
_MOST_COLUMNS = 8  # of figures, which is what a page has room for
_LEADING = ("source_level", "detection_range", "peak_sidelobe_db", "mirror_level_db")
# A figure with such a prefix goes with the one that has the second prefix in its place.
_VARIANTS = {
    "damaged_": ("", "damaged"),
    "built_": ("", "as built"),
    "uncoupled_": ("", "uncoupled"),
    "min_": ("max_", "least"),
    "input_": ("radiated_", "input"),
}


class Card(NamedTuple):
    label: str
    value: str
    units: str
    variants: list[tuple[str, str]]


class Table(NamedTuple):
    heads: list[tuple[str, str]]  # text and units
    rows: list[list[str]]
    marked: list[bool]
    printed: list[bool]
    title: str
    note: str
    print_note: str


class Column(NamedTuple):
    text: str
    units: str
    values: Floats
    digits: int


def variants_of(name: str) -> dict[str, str]:
    """Give the figures that may go with this one, by the word that tells them apart."""
    return {
        word: prefix + name.removeprefix(own)
        for prefix, (own, word) in _VARIANTS.items()
        if name.startswith(own)
    }


def cards(review: Review) -> list[Card]:
    figures = review.figures
    leading = [name for name in figures if not name.startswith(tuple(_VARIANTS))]
    return [
        Card(
            LABELS[name].text,
            *_reading(review, name),
            [
                (word, words.figure(other, figures[other]))
                for word, other in variants_of(name).items()
                if other in figures and not math.isnan(figures[other])
            ],
        )
        for name in sorted(leading, key=lambda name: (*_LEADING, name).index(name))
        if name != "mirror_level_db" or not math.isnan(figures[name])
    ]


def _reading(review: Review, name: str) -> tuple[str, str]:
    """Give a number and its unit, or else a word and what it means."""
    text = words.figure(name, review.figures[name])
    if text == "silent" and name == "back_level_db":
        hidden = review.radiator.baffle_normal is not None or bool(review.scene.body)
        return "none", "behind the baffle" if hidden else "in a null"
    if text == "silent":
        return "none", "heard" if name == "noise_level_db" else "in the steering direction"
    if text == "none" and name.endswith("_width"):
        return text, "at half power"
    return text, "" if text in ("none", "unbounded") else LABELS[name].units


def points_tables(review: Review) -> list[Table]:
    """Share the figures among tables that are narrow enough for a page."""
    groups: dict[str, list[str]] = {}
    for name, values in review.survey.figures.items():
        if not np.isnan(values).all():
            groups.setdefault(_group_of(name), []).append(name)
    return [
        _points_table(review, part.tolist(), title + ", continued" * bool(number))
        for title, names in groups.items()
        for number, part in enumerate(np.array_split(names, math.ceil(len(names) / _MOST_COLUMNS)))
    ]


def _group_of(name: str) -> str:
    if name in OF_A_PROJECTOR or name in OF_A_PULSE:
        return "The drive" if name in OF_A_PROJECTOR else "The pulse"
    return {"": "The beam", "damaged_": "Damaged", "built_": "As built"}[split_case(name)[0]]


def _points_table(review: Review, names: list[str], title: str) -> Table:
    survey = review.survey
    indices = list(np.ndindex(survey.shape))
    axes = [axis for axis in range(3) if survey.shape[axis] > 1]
    marked = [survey.point(index) == review.point for index in indices]
    printed = np.array(marked)
    printed[evenly(len(indices), _MOST_PRINTED)] = True
    printed[_extremes([survey.figures[name].ravel() for name in names])] = True
    heads = (*(Point._fields[axis] for axis in axes), *(split_case(name)[1] for name in names))
    rows = [
        [words.short(survey.point(index)[axis], 7) for axis in axes]
        + [
            words.figure(name, survey.figures[name].item(index))
            if survey.known[name][index]
            else "left out"
            if survey.done[index]
            else "failed"
            for name in names
        ]
        for index in indices
    ]
    silent = any("silent" in row for row in rows)
    return Table(
        [LABELS[name][:2] for name in heads],
        rows,
        marked,
        printed.tolist(),
        title,
        "The bold row is the beam that is shown in full." * any(marked)
        + " Silent means no sound at all, as behind a baffle." * silent,
        _in_print(printed, "spread evenly"),
    )


def _in_print(printed: Flags, which: str) -> str:
    return (
        f"Printed are {printed.sum():,} of its {len(printed):,} rows: {which}, and each column's "
        "extremes. The page on a screen has them all."
    ) * (not printed.all())


def element_columns(review: Review) -> list[Column]:
    """Give what differs between elements, besides their places."""
    weights, drive = review.beam.weights[review.scene.port_of], review.drive
    phases = np.where(weights == 0, np.nan, np.angle(weights, deg=True))
    phase = Column("Phase", "deg", phases, 1)
    if drive is None:
        return [Column("Weight", "", np.abs(weights), _digits(np.abs(weights))), phase]
    power = "Acoustic power" if review.radiator.absorbs else "Radiated power"
    velocity, *others = (
        Column(text, units, values[review.scene.port_of], _digits(values))
        for text, units, values in (
            ("Peak velocity", "mm/s", 1e3 * np.abs(drive.velocities)),
            ("Conductance", "mS", 1e3 * drive.admittance.real),
            (power, "W", drive.element_radiated_power),
            ("Peak voltage", "V", np.abs(drive.voltages)),
            ("Peak current", "A", np.abs(drive.currents)),
        )
    )
    return [velocity, phase, *others]


def elements_table(review: Review) -> Table:
    positions, dead = review.scene.positions, review.dead
    digits = max(_digits(np.ptp(positions, axis=0), 5), 3)
    columns = [
        *(Column(axis, "m", along, digits) for axis, along in zip("xyz", positions.T, strict=True)),
        *element_columns(review),
    ]
    if review.staves is not None:
        columns.insert(0, Column("Stave", "", review.staves.astype(float), 0))
    shown = _listed_elements(columns, np.flatnonzero(dead), _MOST_ELEMENTS)
    few = _MOST_PRINTED if review.count > 2 * _MOST_PRINTED else review.count
    printed = np.isin(shown, _listed_elements(columns, np.flatnonzero(dead), few))
    cut_short = (
        f"{len(shown):,} of {review.count:,} elements: the first, the dead, and those with the "
        "least and the greatest value in each column. "
    )
    return Table(
        [("Name", ""), ("Channel", ""), *(column[:2] for column in columns)]
        + [("State", "")] * bool(dead.any()),
        [
            [review.names[index], str(review.channels[index])]
            + [words.number(column.values[index], column.digits) for column in columns]
            + ["dead" if dead[index] else ""] * bool(review.study.dead)
            for index in shown
        ],
        dead[shown].tolist(),
        printed.tolist(),
        "",
        cut_short * (len(shown) < review.count)
        + (
            "Phases are those of the velocities."
            if review.drive
            else "Weights multiply the channels as they are."
        ),
        _in_print(printed, "the first" + ", the first dead" * bool(dead.any())),
    )


def _listed_elements(columns: list[Column], dead: Indices, most: int) -> Indices:
    first = np.arange(min(len(columns[0].values), most))
    extremes = _extremes([column.values for column in columns])
    return np.unique(np.concatenate([first, dead[:most], extremes]))


def _extremes(columns: list[Floats]) -> list[int]:
    return [
        int(np.where(np.isnan(values), -np.inf, sign * values).argmax())
        for values in columns
        for sign in (-1, 1)
    ]


def _digits(values: Floats, significant: int = 4) -> int:
    """Give the decimals that a column needs for its largest value."""
    largest = np.abs(values).max(where=np.isfinite(values), initial=0) or 1
    return max(significant - 1 - math.floor(math.log10(largest) + 1e-9), 0)
