"""A sphere at many frequencies: its scattering length, and the resonances that show in a sweep."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hydro_core._special import cap_means, legendre_rows

from ..._basics.medium import Medium
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats
from ..band import Band
from ..curved import MAX_KR
from ..modal import scattering_terms
from ..mounting import Mounting
from ..protocol import Antenna
from ..radial import Load, RadialWaves
from .resonances import LEAST_LOSS, warn_if_stepped_over

if TYPE_CHECKING:
    from .baffle import SphereBaffle


class Echoes:
    def __init__(self, sphere: SphereBaffle, medium: Medium) -> None:
        self._sphere, self._medium = sphere, medium
        self._size_per_hertz = medium.wavenumber(1.0) * sphere.radius

    def lengths(self, frequencies: Floats, toward: Floats, observers: Floats) -> Complexes:
        """Give the scattering lengths in m, at frequencies in ascending order."""
        lengths = np.empty(len(frequencies), dtype=complex)
        if not len(frequencies):
            return lengths
        hertz, starts, rows = np.unique(frequencies, return_index=True, return_inverse=True)
        sizes, starts = hertz * self._size_per_hertz, np.append(starts, len(rows))
        if sizes[-1] > MAX_KR:
            raise ValueError(
                f"at frequency {hertz[-1]:g} Hz, the sphere's kR = {sizes[-1]:.3g} is past the "
                f"limit of {MAX_KR:g}: check the units"
            )
        chords = toward - observers
        versines = np.minimum(np.vecdot(chords, chords) / 2, 2)
        for part in chunks(len(hertz), 2**14 // scattering_terms(sizes[-1])):
            terms = self._terms(hertz[part], scattering_terms(sizes[part][-1]))
            own = slice(starts[part.start], starts[part.start + len(terms)])
            lengths[own] = legendre_rows(terms, rows[own] - part.start, versines[own])
        if self._sphere._rings:
            warn_if_stepped_over(self._echo, hertz, self._size_per_hertz)
        return lengths

    def check_sweep(self, frequencies: Floats, mounting: Mounting) -> None:
        """Warn of resonances that show in the far field of the nearest and smallest element.

        They are judged against its level straight ahead, or its mean all round if that is more.
        """
        radius, layout = self._sphere.radius, mounting.layout
        stretch = float(self._sphere._ranges(layout.positions).min()) / radius
        versine = 2 * math.sin(layout.least_half_size / radius / 2) ** 2

        def response(sizes: Floats, count: int) -> tuple[Complexes, Floats]:
            waves, load = self._modes(sizes / self._size_per_hertz, count, LEAST_LOSS)
            doubled, y = 2 * np.arange(count) + 1, 1j * sizes[:, None]
            if stretch == 1:
                whole = varying = waves.far_modes(load) * cap_means(versine, count) / y
                rest = np.zeros(1)
            else:
                whole = waves.far_modes(load, stretch) / y
                scattered = waves.inverses * load.between(waves, stretch, 1.0) / y
                varying = scattered * np.exp(y * (stretch - 1))
                # The direct field has unit power, part of it in higher orders.
                rest = np.maximum(1 - np.abs(whole - scattered) ** 2 @ doubled, 0)
            mean = np.sqrt(np.abs(whole) ** 2 @ doubled + rest)
            return doubled * varying, np.maximum(np.abs(whole @ doubled), mean)

        warn_if_stepped_over(response, np.unique(frequencies), self._size_per_hertz)

    def _modes(self, hertz: Floats, count: int, added_loss: float) -> tuple[RadialWaves, Load]:
        sizes = hertz * self._size_per_hertz
        reactions = self._sphere._reactions(hertz, self._medium, count, added_loss)
        return RadialWaves(1j * sizes, count, spherical=True), Load.of(reactions, sizes[:, None])

    def _terms(self, hertz: Floats, count: int, added_loss: float = 0.0) -> Complexes:
        """Give the Legendre series (F, count) in the angle between source and observer."""
        waves, load = self._modes(hertz, count, added_loss)
        inverses = waves.inverses / (hertz[:, None] * self._size_per_hertz)
        return (
            self._sphere.radius * (2 * np.arange(count) + 1) * inverses**2 * load.scattered(waves)
        )

    def _echo(self, sizes: Floats, count: int) -> tuple[Complexes, Floats]:
        """A resonance is judged against the echo, or in its nulls against the mean all round."""
        terms = self._terms(sizes / self._size_per_hertz, count, LEAST_LOSS)
        mean = np.sqrt(np.abs(terms) ** 2 @ (1 / (2 * np.arange(count) + 1)))
        return terms, np.clip(np.abs(terms.sum(axis=1)), mean / 10, mean)


def checked_band(
    sphere: SphereBaffle, mounting: Mounting, antenna: Antenna, frequencies: ArrayLike
) -> Band:
    """Give the plain band, after a look for resonances between its frequencies."""
    band = Band(antenna, frequencies)
    if len(band) > 1:
        Echoes(sphere, band.sample.medium).check_sweep(band.frequencies, mounting)
    return band
