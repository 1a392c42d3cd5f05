"""The page's numbers: headline figures, the study's points and the elements."""

import math
from typing import NamedTuple

import numpy as np

from .._basics.types import Floats, Indices
from .._study.figures import LABELS
from . import words
from .review import Review

_MOST_ELEMENTS = 2048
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
    note: str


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


def cards(figures: dict[str, float]) -> list[Card]:
    leading = [name for name in figures if not name.startswith(tuple(_VARIANTS))]
    return [
        Card(
            LABELS[name].text,
            words.figure(name, figures[name]),
            "" if math.isnan(figures[name]) else LABELS[name].units,
            [
                (word, words.figure(other, figures[other]))
                for word, other in variants_of(name).items()
                if other in figures and not math.isnan(figures[other])
            ],
        )
        for name in sorted(leading, key=lambda name: name != "source_level")
    ]


def points_table(review: Review) -> Table:
    survey = review.survey
    names = [name for name, values in survey.figures.items() if not np.isnan(values).all()]
    indices = list(np.ndindex(survey.shape))
    return Table(
        [LABELS[name][:2] for name in ("frequency", "azimuth", "elevation", *names)],
        [
            [words.short(value, 7) for value in survey.point(index)]
            + [
                words.figure(name, survey.figures[name].item(index))
                if survey.done[index]
                else "failed"
                for name in names
            ]
            for index in indices
        ],
        [survey.point(index) == review.point for index in indices],
        "A shaded row is the beam that is shown in full.",
    )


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
    shown = _listed_elements(columns, np.flatnonzero(dead))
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
        cut_short * (len(shown) < review.count)
        + (
            "Phases are those of the velocities."
            if review.drive
            else "Weights multiply the channels as they are."
        ),
    )


def _listed_elements(columns: list[Column], dead: Indices) -> Indices:
    filled = [np.nan_to_num(column.values) for column in columns]
    extremes = [pick(values) for values in filled for pick in (np.argmin, np.argmax)]
    first = np.arange(min(len(filled[0]), _MOST_ELEMENTS))
    return np.unique(np.concatenate([first, dead[:_MOST_ELEMENTS], extremes]))


def _digits(values: Floats, significant: int = 4) -> int:
    """Give the decimals that a column needs for its largest value."""
    largest = np.abs(values).max(where=np.isfinite(values), initial=0) or 1
    return max(significant - 1 - math.floor(math.log10(largest) + 1e-9), 0)
