"""Finds the turn about an axis that maps an array onto itself, but for any missing elements."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._basics.distinct import distinct_together
from ..._basics.geometry import axes_about, spread_sample
from ..._basics.types import Complexes, Floats, Indices
from .point_set import PointSet

_LEAST_FILL = 0.25
_MOST_RINGS = 4096
# A lattice has at most six steps round, which past this size cannot beat its own transform.
_MOST_ON_A_LATTICE = 2000
_NEIGHBOURS = 24
# Square and triangular lattices have circles of up to six steps everywhere.
_FEWEST_LOCAL_STEPS = 7
# Elements that look alike after a turn have width axes that agree to this.
_ALIGNED = 1e-13


@dataclass(frozen=True, eq=False)
class Rings:
    """Each element is within `deviation` of one of the equal steps round one of the rings."""

    ports: Indices  # (steps, rings), -1 where there is none
    deviation: float

    def __str__(self) -> str:
        n_steps, n_rings = self.ports.shape
        return f"{n_rings} rings of {n_steps}, regular to {self.deviation:.0e} m"


def find_rings(
    point_set: PointSet,
    slack: float,
    kind_of: Indices,
    *,
    axis: Floats | None = None,
    centred: bool = False,
    width_axes: Floats | None = None,
) -> Rings | None:
    """Search for the finest symmetry, taking places within `slack` (m) of one another as equal.

    A baffle may fix the `axis`, and with `centred` make it pass through the set's origin.
    `width_axes` are those of elements that are not round.
    """
    if len(point_set) > _MOST_ON_A_LATTICE and point_set.lattice is not None:
        return None

    def about(pole: Floats, centre: Floats) -> Rings | None:
        frame = axes_about(pole)
        heights, x, y = frame @ (point_set.offsets - centre[:, None])
        turns = None if width_axes is None else width_axes @ (frame[1] + 1j * frame[2])
        return _about_axis(x + 1j * y, heights, slack, kind_of, turns)

    found: list[Rings] = []
    for pole, centre in _guesses(point_set.offsets, axis, centred=centred, slack=slack):
        if (rings := about(pole, centre)) is None:
            continue
        if rings.deviation > point_set.slack(1, 0) and not (centred and axis is not None):
            pole, centre = _refitted(point_set.offsets, rings.ports, axis)
            found += filter(None, [about(pole, centre * (not centred))])
        found.append(rings)
        if len(rings.ports) >= _FEWEST_LOCAL_STEPS:  # no other axis can have as many
            break
    return min(found, key=lambda rings: (rings.ports.shape[1], rings.deviation), default=None)


def _guesses(
    offsets: Floats, axis: Floats | None, *, centred: bool, slack: float
) -> Iterator[tuple[Floats, Floats]]:
    """Yield axes and points on them: from the whole array, and then from neighbours on one ring.

    The first kind bears rounded positions, and the second missing elements.
    """
    mean = offsets.mean(axis=1)
    spread = offsets - mean[:, None]
    for pole in [np.eye(3)[2], *np.linalg.eigh(spread @ spread.T)[1].T] if axis is None else [axis]:
        yield pole, mean * (not centred)
        if not centred:
            centre = _refitted(offsets, np.arange(offsets.shape[1])[:, None], pole)[1]
            if np.linalg.norm(np.cross(centre - mean, pole)) > 1e-9 * slack:
                yield pole, centre
    for anchor in offsets.T[spread_sample(offsets.shape[1], 4)]:
        for pole, centre in _circles_through(offsets - anchor[:, None]):
            if axis is None or np.linalg.norm(np.cross(pole, axis)) < 1e-6:
                yield pole if axis is None else axis, (anchor + centre) * (not centred)


def _circles_through(vectors: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Yield the circles on which zero and two of its neighbours are whole steps apart."""
    squares = np.einsum("in,in->n", vectors, vectors)
    near = np.argpartition(squares, min(_NEIGHBOURS, len(squares) - 1))[:_NEIGHBOURS]
    near, squares = vectors.T[near[squares[near] > 0]], squares[near[squares[near] > 0]]
    with np.errstate(divide="ignore"):
        steps = 2 * np.pi / np.arccos(np.clip(-(near @ near.T) / squares, -1, 1))
    steps = np.minimum(steps, 1e9)
    whole = (
        (np.abs(steps - np.rint(steps)) < 1e-4)
        & (steps > _FEWEST_LOCAL_STEPS - 0.5)
        & (steps < 1e6)
    )
    pairs = np.argwhere(np.triu(whole & (np.abs(squares[:, None] / squares - 1) < 1e-9)))
    for first, second in sorted(pairs.tolist(), key=lambda pair: -steps[pair[0], pair[1]])[:2]:
        pole, inward = np.cross(near[first], near[second]), near[first] + near[second]
        yield pole / np.linalg.norm(pole), inward * squares[first] / (inward @ inward)


def _refitted(offsets: Floats, ports: Indices, axis: Floats | None) -> tuple[Floats, Floats]:
    """Fit one axis to the circles that are the columns of `ports`, by least squares."""
    filled = (ports >= 0)[..., None]
    points = offsets.T[ports]

    def centred(values: Floats) -> Floats:
        return (values - (values * filled).sum(axis=0) / filled.sum(axis=0))[filled[..., 0]]

    rows = centred(points)
    pole = np.linalg.svd(np.linalg.qr(rows, mode="r"))[2][-1] if axis is None else axis
    level = axes_about(pole)[1:]
    squares = centred(((points @ level.T) ** 2).sum(axis=2, keepdims=True))[:, 0]
    return pole, np.linalg.lstsq(2 * rows @ level.T, squares)[0] @ level


def _clusters(values: Floats, slack: float) -> Indices:
    order = np.argsort(values)
    labels = np.empty(len(values), dtype=np.intp)
    labels[order] = np.cumsum(np.diff(values[order], prepend=values[order[0]]) > slack)
    return labels


def _about_axis(
    across: Complexes, heights: Floats, slack: float, kind_of: Indices, turns: Complexes | None
) -> Rings | None:
    radii, azimuths = np.abs(across), np.angle(across)
    # An element on the axis is a ring with one of its steps filled.
    on_axis = radii <= slack
    if on_axis.all() or (on_axis.any() and turns is not None):
        return None
    labels = [_clusters(radii, slack), _clusters(heights, slack), kind_of]
    if turns is not None:
        tilts = (turns * across.conj() / radii) ** 2
        labels += [_clusters(tilts.real, _ALIGNED), _clusters(tilts.imag, _ALIGNED)]
    picks, circle_of = distinct_together(labels)
    if len(picks) > _MOST_RINGS:
        return None
    n_steps = _common_steps(azimuths, circle_of, slack / radii[~on_axis].min())
    if n_steps < 3 or n_steps * len(picks) * _LEAST_FILL > len(radii):
        # A square or an oblong has several rings on some circles, and four or two steps.
        n_steps = int(np.gcd.reduce(np.bincount(circle_of[~on_axis]), initial=4))
    if n_steps < 2:
        return None

    # Phases count from a circle's first element, with the seam just short of a whole step.
    step = 2 * np.pi / n_steps
    seam = np.minimum(slack / np.maximum(radii, slack), step / 4)
    steps, phases = np.divmod(azimuths - azimuths[picks][circle_of] + seam, step)
    picks, ring_of = distinct_together([circle_of, _clusters(phases * radii, slack)])
    if n_steps * len(picks) * _LEAST_FILL > len(radii):
        return None
    ports = np.full((n_steps, len(picks)), -1)
    ports[steps.astype(np.intp) % n_steps, ring_of] = np.arange(len(radii))
    turned_back = across * np.exp(-1j * step * steps)
    misses = np.hypot(
        np.abs(turned_back - turned_back[picks][ring_of]), heights - heights[picks][ring_of]
    )
    deviation = float(np.where(on_axis, 2 * radii, misses).max())
    return (
        Rings(ports, deviation) if (ports >= 0).sum() == len(radii) and deviation < slack else None
    )


def _common_steps(azimuths: Floats, circle_of: Indices, slack: float) -> int:
    """Give the greatest number of steps that divides those of every circle."""
    order = np.lexsort((azimuths, circle_of))
    same = np.diff(circle_of[order]) == 0
    gaps, circles = np.diff(azimuths[order])[same], circle_of[order][1:][same]
    if not len(gaps):
        return 0
    smallest = np.full(circle_of.max() + 1, np.inf)
    np.minimum.at(smallest, circles, gaps)
    # The mean of the gaps of one step is steadier than the smallest, where positions are rounded.
    single = gaps < smallest[circles] + 2 * slack
    sums, counts = np.bincount(circles[single], gaps[single]), np.bincount(circles[single])
    steps = 2 * np.pi * counts[sums > 0] / sums[sums > 0]
    return int(np.gcd.reduce(np.rint(np.minimum(steps, 1e9)).astype(np.intp)))
