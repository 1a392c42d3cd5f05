"""The power of free points or spheres before any plane, at all the frequencies of a band.

The power is an integral over the angle from the normal. The surface's part of it is rough but
cheap, and is followed at each frequency. The array's part is dear but smooth, so it is taken at a
few Chebyshev nodes, whose weights come from the moments of the surface's part.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.special import j0

from hydro_core import band_phase_sum, label_distances
from hydro_core._layers import panel_moments

from ..._basics.chebyshev import chebyshev_nodes
from ..._basics.medium import Medium
from ..._basics.sphere_rules import highest_order
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..plane.sommerfeld.panels import divided, nodes_of, resolve_poles
from ..plane.sommerfeld.reflection import fitted_pressures, with_echo
from ..surfaces.surface import SurfaceLike

# A Gauss rule errs by the square of this, unless a pole as weak has been missed.
_TOLERANCE = 1e-9
_DIGITS = 14
_MOST_VALUES, _BLOCK = 2**24, 2**17
_ONE_RULE = 1.25  # the ratio of frequencies that share their directions

# Gives polar angles and their slopes for places from 0 to 1.
Angles: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
# Gives azimuths and their shares of 2π, (J, L), for polar angles (J,) and a highest harmonic.
Azimuths: TypeAlias = Callable[[Floats, int], tuple[Floats, Floats]]


class _Samples(NamedTuple):
    """The nodes (P, n) of each frequency's panels."""

    starts: Indices  # each frequency's first panel
    places: Floats
    sines: Floats
    cosines: Floats
    steps: Floats  # in cos θ
    phases: Floats  # kh cos θ
    pressures: Complexes

    def moments(self, variables: Floats, values: Floats, count: int) -> Floats:
        moments = panel_moments(variables, values * self.steps, count)
        return np.add.reduceat(moments, self.starts)


class EchoPowers:
    """Gives the mean over all directions of |field|², for sources whose own far field is 1."""

    def __init__(
        self, surface: SurfaceLike, frequencies: Floats, medium: Medium, places: Floats
    ) -> None:
        """`places` are (x, y, height) in m."""
        self._surface, self._frequencies, self._medium = surface, frequencies, medium
        self._k = 2 * np.pi * frequencies / medium.sound_speed
        middle = (places.min(axis=0) + places.max(axis=0)) / 2
        self._offsets, self._height = places - middle, middle[2]
        self._width = 2 * float(np.linalg.norm(self._offsets, axis=1).max())
        self._level = not self._offsets[:, 2].any()

    def all_round(self, weights: Complexes) -> tuple[Floats, Floats] | None:
        """Give the means (F, B), and a size (F, 1) for each source against which they round."""
        return self.between(weights, _evenly, np.pi / 2, _all_round, np.ones_like)

    def between(
        self,
        weights: Complexes,
        angles: Angles,
        slope: float,
        azimuths: Azimuths,
        even: Callable[[Floats], Floats] | None,
    ) -> tuple[Floats, Floats] | None:
        """The same for some polar angles, whose slope is at most `slope`, and with an intensity.

        `even` gives it from cos θ, if it is the same round each ring.
        """
        count = int(highest_order(self._k.max() * self._width, _DIGITS) / 2) + 2
        if even and self._level and count * len(self._offsets) ** 2 < _MOST_VALUES:
            samples = self._sampled(angles, slope)
            steps = samples.steps * even(samples.cosines)
            return self._by_pairs(weights, count, samples._replace(steps=steps))
        means = self._by_rings(weights, angles, slope, azimuths)
        return None if means is None else (means, np.zeros((len(means), 1)))

    def _by_pairs(self, weights: Complexes, count: int, samples: _Samples) -> tuple[Floats, Floats]:
        """Round a ring a pair has J0(κd), whose nodes in κ² serve all frequencies."""
        highest = self._k.max()
        k = self._k.repeat(np.diff(samples.starts, append=len(samples.places)))[:, None]
        fields = with_echo(samples.pressures, samples.phases)
        squares = 2 * (samples.sines * (k / highest)) ** 2 - 1
        moments = samples.moments(squares, (fields.real**2 + fields.imag**2) / 2, count)
        (distances, labels), (nodes, to_series) = (
            label_distances(self._offsets),
            chebyshev_nodes(count),
        )
        bessels = j0(np.outer(highest * np.sqrt(nodes), np.append(distances, 0)))
        shares, means = moments @ to_series, np.empty(weights.shape[:2])
        for own in chunks(len(weights), 2 * _BLOCK // labels.size):
            parts = np.stack([weights[own].real, weights[own].imag], axis=2)
            rows = parts.reshape(len(parts), -1, len(labels))
            products = rows @ (shares[own] @ bessels).take(labels, axis=1)
            means[own] = np.vecdot(rows, products).reshape(parts.shape[:3]).sum(axis=2)
        return means, moments[:, :1]

    def _by_rings(
        self, weights: Complexes, angles: Angles, slope: float, azimuths: Azimuths
    ) -> Floats | None:
        """Split the sum into its parts that are even and odd in height about the sources' middle.

        Then nothing cancels beside a soft plane.
        """

        def sizes(k: float) -> tuple[int, int]:
            phase = k * self._width
            rings, harmonic = (highest_order(x, _DIGITS) for x in (phase * slope / 2, phase))
            return max(int(rings) + 10, 48), int(harmonic) + 1

        if math.prod(sizes(self._k.max())) * weights[0].size > _MOST_VALUES:
            return None
        samples, most = self._sampled(angles, slope), sizes(self._k.max())[0]
        even = with_echo(samples.pressures, samples.phases)
        symbols = [even.real**2 + even.imag**2]
        if not self._level:
            mixed = 2 * even.conj() * (2 - even)
            symbols += [np.abs(2 - even) ** 2, mixed.real, -mixed.imag]
        moments = [samples.moments(2 * samples.places - 1, one / 2, most) for one in symbols]

        means = np.zeros(weights.shape[:2])
        for group in self._groups():
            count, harmonic = sizes(self._k[group].max())
            nodes, to_series = chebyshev_nodes(count)
            polar = angles(nodes)[0]
            turns, shares = azimuths(polar, harmonic)
            across = np.sin(polar)[:, None] * np.exp(1j * turns)
            parts = np.broadcast_arrays(across.real, across.imag, np.cos(polar)[:, None])
            units = np.stack(parts, axis=2).reshape(-1, 3)
            for part in chunks(len(group), _BLOCK // (len(units) * weights.shape[1])):
                own = group[part]
                for moment, values in zip(moments, self._sums(weights, own, units), strict=True):
                    rings = np.vecdot(values.reshape(*values.shape[:2], *shares.shape), shares)
                    means[own] += np.vecdot(rings, (moment[own, :count] @ to_series)[:, None])
        return means

    def _sums(self, weights: Complexes, own: Indices, units: Floats) -> list[Floats]:
        """Give the array's part that goes with each of the surface's, (F, B, M)."""

        def summed(directions: Floats) -> Complexes:
            k, origin = self._k[own, None], np.zeros(3)
            return band_phase_sum(self._offsets, weights[own], directions, k, origin)

        if self._level:
            return [np.abs(summed(units)) ** 2]
        up, down = summed(units), summed(units * [1, 1, -1])
        even, odd = (up + down) / 2, (up - down) / 2
        mixed = even.conj() * odd
        return [np.abs(even) ** 2, np.abs(odd) ** 2, mixed.real, mixed.imag]

    def _groups(self) -> Iterator[Indices]:
        sizes = np.log(self._k * self._width + 20) // np.log(_ONE_RULE)
        return (np.flatnonzero(sizes == size) for size in np.unique(sizes))

    def _sampled(self, angles: Angles, slope: float) -> _Samples:
        pressures = fitted_pressures(self._surface, self._frequencies, self._medium)
        reach = math.hypot(self._width, 2 * self._height + np.ptp(self._offsets[:, 2]))
        whole = np.zeros(len(self._k)), np.ones(len(self._k))
        owners, lows, highs, values, _ = resolve_poles(
            lambda own, places: pressures(own, np.cos(angles(places)[0])),
            *divided(*whole, self._k * reach * slope),
            _TOLERANCE,
        )
        places, steps = nodes_of(lows, highs)
        polar, slopes = angles(places)
        sines, cosines = np.sin(polar), np.cos(polar)
        phases = self._k[owners, None] * self._height * cosines
        starts = np.searchsorted(owners, np.arange(len(self._k)))
        return _Samples(starts, places, sines, cosines, steps * slopes * sines, phases, values)


def _evenly(places: Floats) -> tuple[Floats, Any]:
    return np.pi / 2 * places, np.pi / 2


def _all_round(polar: Floats, harmonic: int) -> tuple[Floats, Floats]:
    turns = np.tile(2 * np.pi / harmonic * np.arange(harmonic), (len(polar), 1))
    return turns, np.full(turns.shape, 1 / harmonic)
