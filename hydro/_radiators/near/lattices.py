"""Finds an axis along which both sources and points take whole steps of one length."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hydro_core._fits import find_levels

from ..._basics.types import Floats, Indices

_MOST_PARTS = 256  # into which the common step may cut the pitch


class Levels(NamedTuple):
    """Numbers as `values[labels]`, which is out by up to `error`."""

    values: Floats
    labels: Indices
    error: float

    @classmethod
    def of(cls, numbers: Floats, quantum: float) -> "Levels":
        """Numbers much closer than the quantum mostly share a level."""
        return cls(*find_levels(numbers, quantum))

    @classmethod
    def along(cls, axes: Floats, points: Floats, origin: Floats, quantum: float) -> list["Levels"]:
        """Give the levels of points (M, 3) along each of three unit vectors."""
        if not np.array_equal(axes, np.eye(3)):
            return [cls.of(numbers, quantum) for numbers in axes @ (points - origin).T]
        # Most maps need no turning, and so no copy.
        each = zip((cls.of(numbers, quantum) for numbers in points.T), origin, strict=True)
        return [levels._replace(values=levels.values - start) for levels, start in each]


class Lattice(NamedTuple):
    """A point lies `start + step * (stride * lanes - places)` beyond a source, within `error`.

    `lanes` has a whole number for each level of the points, and `places` for each of the sources.
    """

    start: float
    step: float
    stride: int
    lanes: Indices
    places: Indices
    error: float

    @classmethod
    def common(
        cls, points: Levels, sources: Levels, pitch: float, quantum: float
    ) -> "Lattice | None":
        """Give the likeliest lattice, for the caller to judge by its error."""
        if (spacing := step_of(points.values, quantum)) is None:
            return None
        ratio = Fraction(spacing / pitch).limit_denominator(_MOST_PARTS)
        if not 0 < ratio < 2**20:
            return None
        lanes = np.rint((points.values - points.values.min()) / spacing).astype(np.intp)
        places = np.rint((sources.values - sources.values.min()) / pitch).astype(np.intp)
        places *= ratio.denominator
        n_steps = ratio.numerator * int(lanes.max()) + int(places.max())
        step = float(np.ptp(points.values) + np.ptp(sources.values)) / n_steps
        here = points.values - step * (ratio.numerator * lanes)
        there = sources.values - step * places
        start = (here.max() + here.min() - there.max() - there.min()) / 2
        error = points.error + sources.error + (np.ptp(here) + np.ptp(there)) / 2
        return cls(float(start), step, ratio.numerator, lanes, places, float(error))


def step_of(values: Floats, quantum: float) -> float | None:
    """Give the longest step of which all the gaps look like multiples, if there is one."""
    if len(values) < 2:
        return None
    gaps = np.diff(np.sort(values))
    gaps = gaps[gaps > 4 * quantum]
    if not len(gaps):
        return None
    least = step = float(gaps.min())
    while step * _MOST_PARTS > least:
        counts = gaps / step
        misses = np.abs(counts - np.rint(counts))
        if counts.sum() > 2**24:
            break
        if misses.max() < 1 / _MOST_PARTS:
            return float(gaps.sum() / np.rint(counts).sum())
        worst = Fraction(counts[misses.argmax()]).limit_denominator(_MOST_PARTS)
        step /= max(worst.denominator, 2)
    return None


def may_share_step(values: Floats, pitch: float | None, *, slack: float) -> bool:
    """Say whether a few values, each out by up to the slack, lie whole parts of the pitch apart."""
    if pitch is None or np.ptp(values) <= slack:
        return False
    gaps, parts = (values - values[0]) / pitch, np.arange(1, _MOST_PARTS + 1)[:, None]
    # The pitch is itself known only to the slack.
    allowed = 4 * slack / pitch * (1 + np.abs(gaps)) * parts
    return bool((np.abs(gaps * parts - np.rint(gaps * parts)) <= allowed).all(axis=1).any())


def likely_axes(offsets: Floats) -> Iterator[Floats]:
    """Yield sets of three unit vectors, as rows, along which sources (N, 3) may stand in lines.

    The offsets are from one of the sources.
    """
    yield np.eye(3)
    first = _towards_neighbours(offsets)
    if first is None:
        return
    across = offsets - np.outer(offsets @ first, first)
    across[np.linalg.norm(across, axis=1) < 1e-6 * np.abs(offsets).max()] = 0
    second = _towards_neighbours(across)
    if second is None:
        second = np.eye(3)[np.abs(first).argmin()]
    second = second - (second @ first) * first
    second /= np.linalg.norm(second)
    axes = np.array([first, second, np.cross(first, second)])
    if np.abs(axes).max(axis=1).min() < 1:
        yield axes


def _towards_neighbours(offsets: Floats) -> Floats | None:
    """Give the direction of the nearest offset, as the farthest one in line with it has it."""
    lengths = np.linalg.norm(offsets, axis=1)
    if not lengths.any():
        return None
    nearest = np.where(lengths > 0, lengths, np.inf).argmin()
    along = np.abs(offsets @ offsets[nearest]) / lengths[nearest]
    farthest = np.where(along >= lengths * (1 - 1e-12), lengths, 0).argmax()
    return np.asarray(offsets[farthest] / lengths[farthest])
