"""How to end the series and the integral of round faces, whose transforms do not separate.

No ray can take the integral over γ to infinity, so it is tapered as the series is; see `modal`.
Lengths are in units of the smallest half axes, in which a face's transform has the period 2π.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import erfc

from ..._basics.accuracy import warn_accuracy
from ..._basics.quadrature import gauss_panels
from ..._basics.types import Complexes, Floats, Indices
from ..modal import extrapolating_steps, radiating_terms
from ..plane.faces import Faces
from .patches import Patches
from .paths import past_the_waves
from .transfer import DebyeWaves, Transfer

# The extrapolated tapers' length that leaves about 1e-7 where faces touch.
_TOUCHING = 200
_LONGEST_NEAR = 1500
# Lengths of taper, times the gap, that leave about 1e-10 and 1e-5.
_TAPER_GAP, _LEAST_TAPER_GAP = 90, 45


class Step(NamedTuple):
    """Weights that fall smoothly from 1 to 0."""

    middle: float
    width: float

    @property
    def end(self) -> float:
        return self.middle + 5.5 * self.width

    def __call__(self, places: Floats) -> Floats:
        return erfc((places - self.middle) / self.width) / 2


class Ending(NamedTuple):
    """One tapered sum, which adds `share` of itself to the pairs `chosen`."""

    chosen: Indices
    share: float
    around: Step  # in the order
    along: Step  # in γ


class RoundEndings:
    def __init__(self, patches: Patches, transfer: Transfer, kinds: list[int]) -> None:
        self._transfer = transfer
        halves, heights = patches.half_angles[kinds], patches.heights[kinds] / 2
        self._angle, self._height = float(halves.min()), float(heights.min())
        self._longer = max(self._angle, self._height / patches.radius)  # over the radius
        scaled = halves / self._angle + 1j * heights / self._height
        self._faces = [Faces(*one) for one in zip(scaled, patches.round[kinds], strict=True)]
        self._length = (
            _TOUCHING
            + 20 * self._longer * math.hypot(transfer.last_wave, 2)
            + min(10 * self._longer * transfer.load.softness, 1.5 * _TOUCHING)
        )

    def of_pressures(self, turns: Floats, offsets: Floats) -> Iterator[Ending]:
        to_rims = np.abs(self._places(turns, offsets)) - 1
        gaps = np.hypot(to_rims, self._transfer.height / self._longer)
        if gaps.min() < (least := _LEAST_TAPER_GAP / _LONGEST_NEAR):
            warn_accuracy(
                f"one of the points is within {least * self._longer * self._transfer.radius:.1g} m "
                "of an element's edge, where the near field keeps only about three digits"
            )
        return self._smooth(np.arange(len(gaps)), gaps, _LONGEST_NEAR)

    def of_forces(self, turns: Floats, offsets: Floats) -> Iterator[Ending]:
        places = self._places(turns, offsets)
        normals = np.array(np.broadcast_arrays(np.exp(1j * np.angle(places)), 1, 1j))
        taken = sum(face.support(normals) for face in self._faces)
        gaps = ((places * normals.conj()).real - taken).max(axis=0)
        # Tapers of nearly the longest would cost as much again, so those pairs share it.
        close = gaps * self._length < 2.5 * _TAPER_GAP
        yield from self._smooth(np.flatnonzero(~close), gaps[~close], self._length)
        for share, middle, width in extrapolating_steps() if close.any() else ():
            around, along = (
                Step(middle * self._length / unit, width * self._length / unit)
                for unit in (self._angle, self._height)
            )
            yield Ending(np.flatnonzero(close), share, around, along)

    def are_coincident(self, turns: Floats, offsets: Floats) -> Indices:
        return np.flatnonzero(np.abs(self._places(turns, offsets)) < 1e-6)

    def own_remainder(self) -> complex:
        """Give what the extrapolation misses of a face's own sum of G, for unit volume velocity.

        It expects a rigid surface's remainder, and a soft one's takes that form only far beyond the
        tapers. Out there the sum is an integral, and the squared transform has the mean 4/πu³.
        """
        k, radius = self._transfer.k, self._transfer.radius
        fractions, steps = gauss_panels(np.append(np.arange(25) / 25, 4.0 ** np.arange(13)), 6)
        tapers = [(c, Step(*shape)(fractions)) for c, *shape in extrapolating_steps()]
        left = 1 - sum(c * np.outer(taper, taper) for c, taper in tapers)
        u = fractions * self._length
        y = radius * np.sqrt((u / self._height) ** 2 - k**2 + 0j)
        symbol = radius * self._transfer.load.driven(DebyeWaves(y, u / self._angle))
        terms = np.where(np.abs(left) > 1e-10, left * symbol / np.hypot(u[:, None], u) ** 3, 0)
        return (
            complex(steps @ terms @ steps)
            * 8
            / np.pi
            * self._length**2
            / (self._angle * self._height)
        )

    def _places(self, turns: Floats, offsets: Floats) -> Complexes:
        return turns / self._angle + 1j * offsets / self._height

    def _smooth(self, pairs: Indices, gaps: Floats, longest: float) -> Iterator[Ending]:
        needed = np.maximum(_TAPER_GAP / np.maximum(gaps, 1e-9), 0.25)
        grain = np.where(needed > 32, 2, 0.5)  # long tapers are dear, and short ones are many
        lengths = np.minimum(2 ** (np.ceil(grain * np.log2(needed)) / grain), longest)
        starts = radiating_terms(self._transfer.last_wave), past_the_waves(self._transfer)
        for length in np.unique(lengths).tolist():
            spans = max(32, length / self._angle), length / self._height
            steps = (Step(a + span / 2, span / 11) for a, span in zip(starts, spans, strict=True))
            yield Ending(pairs[lengths == length], 1, *steps)
