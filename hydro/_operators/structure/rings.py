"""Finds the turn about an axis that maps an array onto itself, but for any missing elements."""

from dataclasses import dataclass

import numpy as np

from ..._basics.distinct import distinct_together
from ..._basics.geometry import axes_about
from ..._basics.types import Complexes, Floats, Indices
from .cloud import Cloud

_LEAST_FILL = 0.25
_MOST_RINGS = 4096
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
    cloud: Cloud,
    slack: float,
    kind_of: Indices,
    *,
    axis: Floats | None = None,
    centred: bool = False,
    width_axes: Floats | None = None,
) -> Rings | None:
    """Search for the finest symmetry, taking places within `slack` (m) of one another as equal.

    A baffle may fix the `axis`, and with `centred` make it pass through the cloud's origin.
    `width_axes` are those of elements that are not round.
    """
    offsets = cloud.offsets
    spread = offsets - offsets.mean(axis=1, keepdims=True)
    axes = [np.eye(3)[2], *np.linalg.eigh(spread @ spread.T)[1].T] if axis is None else [axis]
    found = []
    for frame in map(axes_about, axes):
        heights, x, y = frame @ offsets
        across, to_plane = x + 1j * y, frame[1] + 1j * frame[2]
        turns = None if width_axes is None else width_axes @ to_plane
        centres = [0j] if centred else [across.mean(), _circle_centre(across)]
        for centre in centres[: 1 + (abs(centres[-1] - centres[0]) > 1e-9 * slack)]:
            if rings := _about_axis(across - centre, heights, slack, kind_of, turns):
                found.append(rings)
        # Only the regular solids have a second axis of more than two steps.
        if any(len(rings.ports) > 5 and rings.deviation < 1e-9 * slack for rings in found):
            break
    return min(found, key=lambda rings: (rings.ports.shape[1], rings.deviation), default=None)


def _circle_centre(across: Complexes) -> complex:
    """Fit one circle, which unlike the mean is not misled by missing elements."""
    columns = np.column_stack([across.real, across.imag])
    squares = np.abs(across) ** 2
    x, y = np.linalg.lstsq(2 * (columns - columns.mean(axis=0)), squares - squares.mean())[0]
    return complex(x, y)


def _clusters(values: Floats, slack: float) -> Indices:
    order = np.argsort(values)
    labels = np.empty(len(values), dtype=np.intp)
    labels[order] = np.cumsum(np.diff(values[order], prepend=values[order[0]]) > slack)
    return labels


def _about_axis(
    across: Complexes, heights: Floats, slack: float, kind_of: Indices, turns: Complexes | None
) -> Rings | None:
    radii, azimuths = np.abs(across), np.angle(across)
    if radii.min() <= slack:
        return None
    labels = [_clusters(radii, slack), _clusters(heights, slack), kind_of]
    if turns is not None:
        tilts = (turns * across.conj() / radii) ** 2
        labels += [_clusters(tilts.real, _ALIGNED), _clusters(tilts.imag, _ALIGNED)]
    picks, circle_of = distinct_together(labels)
    if len(picks) > _MOST_RINGS:
        return None
    n_steps = _common_steps(azimuths, circle_of, slack / radii.min())
    if n_steps < 3 or n_steps * len(picks) * _LEAST_FILL > len(radii):
        return None

    # Phases count from a circle's first element, with the seam just short of a whole step.
    step = 2 * np.pi / n_steps
    seam = np.minimum(slack / radii, step / 4)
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
    deviation = float(misses.max())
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
