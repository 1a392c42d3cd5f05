"""The true level and width of placed points, which are rows (N, 1) or (N, 2) in wavelengths."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from hydro_core import phase_sum

from ..._basics.types import Floats
from .annulus import Annulus, as_rows

# At this density a lobe's best sample is within 0.7 dB of its top, or 3 dB for one half as wide.
SURVEY_DENSITY, _MARGIN = 6, 0.5
_ZOOMS, _SHRINKAGE = 12, 0.6
# Within the main lobe's width, a plane is searched up to this many lobes from the axis.
_INNER_LOBES = 24


class Peak(NamedTuple):
    """The highest level on an annulus, its s, and the largest |s| that comes within 1 dB of it."""

    level_db: float
    place: Floats
    farthest: float


def powers(points: Floats, places: Floats) -> Floats:
    """Give |F / N|² at each s, shape (..., rank)."""
    rank = points.shape[1]
    positions, directions = np.zeros((len(points), 3)), np.zeros((places.size // rank, 3))
    positions[:, :rank], directions[:, :rank] = points, places.reshape(-1, rank)
    weights = np.full((1, len(points)), 1 / len(points), dtype=complex)
    field = phase_sum(positions, weights, directions, 2 * math.pi).reshape(places.shape[:-1])
    return field.real**2 + field.imag**2


def peak_on(annulus: Annulus, points: Floats) -> Peak:
    places = annulus.samples(SURVEY_DENSITY).highest(points, 1 - _MARGIN)
    parts = np.array_split(places, math.ceil(len(places) / 2**15))
    peaks = [_highest_top(annulus, points, part) for part in parts]
    best = max(peaks, key=lambda peak: peak.level_db)
    farthest = max(peak.farthest for peak in peaks if peak.level_db > best.level_db - 1)
    return best._replace(farthest=farthest)


def _highest_top(annulus: Annulus, points: Floats, places: Floats) -> Peak:
    """Close in on the top near every sample, dropping those that can no longer win."""
    margin, steps = _MARGIN, annulus.spacings(SURVEY_DENSITY) / 2
    stencil = np.array(list(itertools.product((0, -1, 1), repeat=len(steps))))
    farthest = 0.0
    for zoom in range(_ZOOMS):
        trials = places[:, None] + stencil * steps
        radii = np.maximum(np.linalg.norm(trials, axis=-1, keepdims=True), 1e-300)
        trials *= radii.clip(annulus.inner, annulus.outer) / radii
        values = powers(points, trials)
        places, tops = trials[np.arange(len(trials)), values.argmax(axis=1)], values.max(axis=1)
        if zoom == 0:
            farthest = np.linalg.norm(places[tops >= 0.8 * tops.max()], axis=1).max()
        margin, steps = margin * _SHRINKAGE, steps * _SHRINKAGE
        best, places = places[tops.argmax()], places[tops >= (1 - margin) * tops.max()]
    return Peak(10 * math.log10(max(tops.max(), 1e-30)), best, float(farthest))


def first_dip(points: Floats, toward: Floats, reach: float) -> float:
    """Give the |s| of the first minimum along a direction; infinity if there is none in reach."""
    unit = toward / np.linalg.norm(toward)
    spread = max(float((points * unit).sum(axis=1).std()), 1e-300)
    radii = np.linspace(0, min(reach, 4 / spread), 1025)
    rising = np.diff(powers(points, radii[:, None] * unit)) > 1e-12
    return float(radii[rising.argmax()]) if rising.any() else math.inf


def inner_lobe(points: Floats, inner: float) -> tuple[float, float]:
    """Give the level in dB of the highest side lobe short of `inner`, and the first dip's |s|.

    A side lobe is whatever rises again along a ray from s = 0. With none, the level is -300.
    """
    size = float(np.linalg.norm(np.ptp(points, axis=0)))
    reach, units = inner, np.ones((1, 1))
    if points.shape[1] == 2:
        reach = min(inner, _INNER_LOBES / size)
        angles = np.linspace(0, math.pi, 16 + math.ceil(24 * reach * size), endpoint=False)
        units = as_rows(np.exp(1j * angles))
    radii = np.linspace(0, reach, 32 + math.ceil(12 * reach * size))
    values = powers(points, radii[:, None, None] * units)
    rising = np.diff(values, axis=0) > 1e-12
    highest = values[1:][rising].max(initial=1e-30)
    return 10 * math.log10(highest), float(radii[rising.any(axis=1).argmax()])


def half_power_sine(points: Floats) -> float:
    """Give the largest |s| at which the main lobe falls to half power; NaN if that is over 1."""
    centred = points - points.mean(axis=0)
    units = np.ones((1, 1))
    if points.shape[1] == 2:
        # The fan of cuts starts across the points' long axis, where the beam is widest.
        across = np.angle(-((centred[:, 0] + 1j * centred[:, 1]) ** 2).sum()) / 2
        units = as_rows(np.exp(1j * (across + np.radians(np.arange(0, 180, 2)))))
    spreads = np.sqrt(((centred * units[:, None]).sum(axis=-1) ** 2).mean(axis=1))
    # Half power comes at 0.125 / spread or a little later, unless a few outliers make the spread.
    low, high = np.zeros(len(units)), 1 / np.maximum(spreads, 1)
    rays = np.arange(len(units))
    while (high - low > 1e-6 * high).any():
        radii = np.linspace(low, high, 17, axis=1)
        below = powers(centred, radii[..., None] * units[:, None]) <= 0.5
        first = below.argmax(axis=1)
        missed = ~below.any(axis=1)
        low = np.where(missed, high, radii[rays, first - 1])
        high = np.where(missed, np.minimum(4 * high, 1), radii[rays, first])
    return math.nan if missed.any() else float((low + high).max() / 2)
