"""Finds the narrow resonances that a sweep steps over.

A lossless shell has resonances of any sharpness. The search adds the little loss that every real
material has, which leaves those that could be observed, and bounds how narrow they are. A pole
between samples shows in their fourth difference, so a coarse grid is halved wherever that is large.
Frequencies, spacings and widths are logarithms.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._basics.accuracy import warn_accuracy
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..modal import scattering_terms

# Takes values of kR (F,) and a count; gives a result's terms (F, count), and its size (F,).
Response = Callable[[Floats, int], tuple[Complexes, Floats]]

LEAST_LOSS = 1e-4
_LEAST_HALF_WIDTH = LEAST_LOSS / 2
# A fourth difference of this share of the result is a peak of 1 dB or more, about a spacing wide.
_PEAK = 0.8
# A resonance is narrow if it is still unresolved at this spacing, and at this step in kR. The
# second sets it apart from the ripple that a body's own size gives.
_WIDEST, _WIDEST_STEP = 0.02, 0.1
_STENCIL, _DIFFERENCE = np.arange(-2, 3), np.array([1, -4, 6, -4, 1])


def warn_if_stepped_over(response: Response, frequencies: Floats, size_per_hertz: float) -> None:
    """Check a sweep, whose frequencies are distinct and in ascending order."""
    places = np.log(frequencies * size_per_hertz)
    steps = np.diff(places)
    top = min(places[-1], math.log(_WIDEST_STEP / _LEAST_HALF_WIDTH))
    if top <= places[0] or steps.max() < LEAST_LOSS:
        return
    centres, spacings, heights = _peaks(response, places[0], top, len(places)).T
    gaps = np.searchsorted(places, centres) - 1
    inside = (gaps >= 0) & (gaps < len(steps))
    missed = np.flatnonzero(inside & (steps.take(gaps, mode="clip") > 3 * spacings))
    if missed.size:
        worst = missed[(heights * spacings)[missed].argmax()]
        hertz = math.exp(centres[worst]) / size_per_hertz
        named = np.format_float_positional(hertz, 5, fractional=False, trim="-")
        warn_accuracy(
            f"the frequencies step over a narrow resonance of the sphere near {named} Hz, and "
            "perhaps others. Each value is right, but a curve through them is not: take steps "
            f"under {hertz * spacings[worst]:.2g} Hz there, or give the materials their loss",
            of_steps=True,
        )


def _peaks(response: Response, low: float, high: float, effort: int) -> Floats:
    """Give rows of a peak's place, the finest spacing that leaves it unresolved, and its height.

    The work is in proportion to `effort`. Where peaks are too many for that, the highest are found.
    """
    spacing = min(_WIDEST, max(4 * (high - low) / effort, LEAST_LOSS))
    most = max(12, min(60 + effort // 30, 30_000 // scattering_terms(math.exp(high))))
    nodes, found = np.arange(math.ceil((high - low) / spacing) + 1), np.empty((0, 3))
    while nodes.size and spacing > _LEAST_HALF_WIDTH / 3:
        heights, centres = _roughness(response, low, spacing, nodes), low + spacing * nodes
        peaked = (heights > _PEAK) & (spacing * np.exp(centres) < _WIDEST_STEP)
        # From one spacing away, the narrowest peak shows only this much of its height.
        suspect = heights > 0.5 * _LEAST_HALF_WIDTH / max(spacing, LEAST_LOSS)
        suspect[np.argsort(heights)[:-most]] = False
        bounds = found[:, :1] + 2.5 * found[:, 1:2] * [-1, 1]
        finer = np.diff(np.searchsorted(centres[peaked], bounds), axis=1)[:, 0] > 0
        level = np.column_stack([centres, np.full(len(nodes), spacing), heights])
        found = np.vstack([found[~finer], level[peaked & suspect]])
        nodes, spacing = np.unique(2 * nodes[suspect, None] + [-1, 0, 1]), spacing / 2
    return found


def _roughness(response: Response, origin: float, spacing: float, nodes: Indices) -> Floats:
    """Give the largest fourth difference of any term about each node, over the result's size."""
    heights = np.empty(len(nodes))
    for part in chunks(len(nodes), 128):
        needed, places = np.unique(nodes[part, None] + _STENCIL, return_inverse=True)
        sizes, places = np.exp(origin + spacing * needed), places.reshape(-1, len(_STENCIL))
        terms, results = response(sizes, scattering_terms(sizes[-1]))
        differences = np.abs(_DIFFERENCE @ terms[places]).max(axis=1)
        heights[part] = differences / np.maximum(results[places].max(axis=1), 1e-300)
    return heights
