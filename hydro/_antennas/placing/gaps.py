"""The search for a line's gaps, in wavelengths."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import erf, erfinv

from hydro_core._placing import LineDescent, Samples

from ..._basics.progress import stage as task
from ..._basics.types import Floats
from .annulus import Annulus
from .search import Contest, Report, Stage, work_of

_START = (Stage(8, 3, 20), Stage(32, 4, 30))
_HOP = (Stage(32, 4, 30),)
_SHARPEN = (Stage(128, 8, 100),)
_FINISH = (Stage(512, 16, 150), Stage(4096, 32, 200))
# Starts and hops together stop growing at this many multiply-adds, some seconds.
_MOST_WORK = 1e11


def best_gaps(
    annulus: Annulus, least: Floats, most: Floats, symmetric: bool, seed: int, effort: float
) -> Floats:
    """Give the gaps, each within its bounds to rounding, whose side lobes are lowest."""
    (length,) = annulus.sizes
    # From a sparseness of 1, an even line would have a grating lobe among the side lobes.
    sparseness = length * annulus.outer / len(least)
    descent = LineDescent(least, most, length, symmetric, max(sparseness, 1) ** -3)
    random = np.random.default_rng(seed)

    def descend(gaps: Floats, samples: Samples, stage: Stage, tell: Report) -> tuple[float, Floats]:
        return descent.descend(gaps, samples, *stage.settings(annulus), tell)

    n_starts, n_hops = _budget(annulus, sparseness, effort)
    n_kept = min(n_starts, math.ceil(4 * effort**0.5))
    planned = [(n_starts, _START), (n_hops, _HOP), (n_kept, _SHARPEN), (1, _FINISH)]
    with task("placing elements") as reach:
        contest = Contest(annulus, descend, planned, reach)
        starts = (tapered_gaps(annulus, least, random) for _ in range(n_starts))
        kept = contest.best(starts, _START, n_kept)
        for hop in range(n_hops):
            # The hops go to all of the layouts at first, and to the best alone in the end.
            which = hop % math.ceil(n_kept * (1 - hop / n_hops) ** 2)
            trial = contest.run(_hopped(kept[which][1], least, symmetric, random), _HOP)
            if trial[0] < kept[which][0]:
                kept[which] = trial
                kept.sort(key=lambda entry: entry[0])
        ((_, gaps),) = contest.best((gaps for _, gaps in kept), _SHARPEN, 1)
        return contest.run(gaps, _FINISH)[1]


def _budget(annulus: Annulus, sparseness: float, effort: float) -> tuple[int, int]:
    """Count the starts and the hops. Only a sparse line has many basins to hop between."""
    n_starts = 30 + annulus.count // 5
    n_hops = round(np.interp(sparseness, [0.66, 1], [n_starts, 1000 + 10 * annulus.count]))
    work = work_of([(n_starts, _START), (n_hops, _HOP)], annulus)
    scale = effort * min(1, _MOST_WORK / work)
    return math.ceil(scale * n_starts), round(scale * n_hops)


def tapered_gaps(annulus: Annulus, least: Floats, random: np.random.Generator) -> Floats:
    """Space the elements by a random bell, up to as steep as the main lobe's width allows."""
    (length,) = annulus.sizes
    steepness, jitter = random.random(2)
    scale = 1 / annulus.inner / (0.9 + 1.6 * steepness)  # the bell is exp(-(x / scale)²)
    ranks = np.arange(annulus.count) + 0.5 + 0.6 * jitter * (random.random(annulus.count) - 0.5)
    places = scale * erfinv((2 * ranks / annulus.count - 1) * erf(length / 2 / scale))
    places[0], places[-1] = -length / 2, length / 2
    spare = np.maximum(np.diff(places) - least, 1e-9 * length)
    return least + spare * ((length - least.sum()) / spare.sum())


def _hopped(gaps: Floats, least: Floats, symmetric: bool, random: np.random.Generator) -> Floats:
    """Take one element out, and put it into another gap: most likely a wide one."""
    size = len(gaps) // 2 if symmetric else len(gaps)
    if size < 2:
        return gaps
    which, where, share = random.random(3)
    moved = gaps[:size].tolist()
    taken = int(which * (size - 1))
    moved[taken : taken + 2] = [moved[taken] + moved[taken + 1]]
    odds = np.cumsum(np.maximum(np.array(moved) - least[0], 0) ** 2)
    split = int(np.searchsorted(odds, where * odds[-1]))
    part = (0.25 + 0.5 * share) * moved[split]
    moved[split : split + 1] = [part, moved[split] - part]
    if symmetric:
        moved += [*gaps[size : len(gaps) - size], *moved[::-1]]
    return np.array(moved)
