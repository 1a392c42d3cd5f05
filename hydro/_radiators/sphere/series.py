"""A sphere's modes at one frequency, and their sums between two places."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hydro_core import legendre_sums

from ..._basics.accuracy import warn_accuracy
from ..._basics.caching import cached_property
from ..._basics.medium import Medium
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..modal import SLOWEST_WAVE, last_felt, tapers
from ..radial import Load, RadialWaves
from .harmonics import zonal_sums

if TYPE_CHECKING:
    from .baffle import SphereBaffle

# Gives a face's volume velocity in each of so many modes.
Face = Callable[[int], Floats]


class SphereSeries:
    def __init__(self, sphere: SphereBaffle, frequency: float, medium: Medium) -> None:
        self._sphere, self._frequency, self._medium = sphere, frequency, medium
        self.radius, self._x = sphere.radius, medium.wavenumber(frequency) * sphere.radius
        self._shells = sphere._shells
        self._longest: Load | None = None
        # The load of a locally reacting surface, which is the same at every order.
        self.local = None if self._shells else sphere._load(frequency, medium)
        self.softness = self.local.softness if self.local else 0.0

    @property
    def is_lossy(self) -> bool:
        return self._shells.are_lossy if self._shells else self.load(1).is_lossy

    def load(self, count: int) -> Load:
        if self.local is not None:
            return self.local
        if (load := self._longest) is None or len(load.value) < count:
            reactions = self._sphere._modal_reactions(self._frequency, self._medium, count)
            self._longest = load = Load.of(reactions, self._x)
        return Load(load.value[:count], load.slope[:count])

    def waves(self, count: int) -> RadialWaves:
        return RadialWaves(np.array([1j * self._x]), count, spherical=True)

    def far_terms(self, count: int, ranges: Floats | None = None) -> Complexes:
        """Give the far fields of unit points on the surface, or off it at these ranges, (5.77)."""
        stretches = None if ranges is None else ranges / self.radius
        modes = self.waves(count).far_modes(self.load(count), stretches)
        return (
            -self._medium.impedance / (4 * np.pi * self.radius) * (2 * np.arange(count) + 1) * modes
        )

    def near_terms(self, count: int, r: float, *, scattered: bool = False) -> Complexes:
        """Give the pressure at range r of a unit point on the surface, or its scattered part."""
        waves, load = self.waves(count), self.load(count)
        scale = -1j * self._x * self._medium.impedance / (4 * np.pi * self.radius**2)
        factors = scale * (2 * np.arange(count) + 1)
        terms = factors * load.scattered(waves) if scattered else load.driven(waves, factors)
        return (terms * waves.fades(r / self.radius) if r > self.radius else terms)[0]

    @cached_property
    def _slowest_wave(self) -> tuple[float, float]:
        if self._shells:
            return self._shells.slowest_wave(self._frequency, self._medium)
        load = self.load(1)
        return (float(np.hypot(self._x, load.softness)), load.damping) if load.guides else (0, 0)

    def last_wave(self, height: float) -> float:
        """Give the order up to which terms may resonate, for places that stand off so much in all.

        `height` is the logarithm of the product of their stretches.
        """
        order, damping = self._slowest_wave
        if order <= self._x:
            return self._x
        order = min(order, last_felt(self._x, height))
        if order > SLOWEST_WAVE and damping < 0.01:
            warn_accuracy(
                f"at {self._frequency:g} Hz the surface may carry waves with over {SLOWEST_WAVE:g} "
                "wavelengths round the sphere, which the pressure on it leaves out: give it its "
                "loss, or make it stiffer"
            )
        return min(order, SLOWEST_WAVE)

    def tapered(self, r: float, x: float, most: int, slowest: int = 2) -> TaperedSums:
        return TaperedSums(self, r, lambda gaps: list(tapers(gaps, x, most, slowest)))


@dataclass(frozen=True)
class TaperedSums:
    """Pressures at the range r, each summed as far as its gap needs."""

    series: SphereSeries
    r: float
    groups: Callable[[Floats], list[tuple[Indices, Floats]]]

    def from_surface(self, faces: Sequence[Face], versines: Floats, gaps: Floats) -> Complexes:
        """Give the pressure of one face, or its force on a second."""
        groups = self.groups(gaps)
        terms = self.series.near_terms(max(len(taper) for _, taper in groups), self.r)
        for face in faces:
            terms *= face(len(terms))
        sums = np.empty(len(gaps), dtype=complex)
        for chosen, taper in groups:
            sums[chosen] = legendre_sums(terms[: len(taper)] * taper, versines[chosen])
        return sums

    def from_points(
        self, ranges: Floats, kinds: Indices, versines: Floats, gaps: Floats
    ) -> Complexes:
        """Give the pressure of points that stand off at `ranges[kinds]`, as `Load.between` does."""
        groups, radius = self.groups(gaps), self.series.radius
        longest = max(len(taper) for _, taper in groups)
        terms = self.series.near_terms(longest, self.r, scattered=self.r > radius)
        sums = np.empty(len(gaps), dtype=complex)
        for chosen, taper in groups:
            waves, common = self.series.waves(len(taper)), terms[: len(taper)] * taper
            used, rows = np.unique(kinds[chosen], return_inverse=True)
            for part in chunks(len(used), 2**20 // len(taper)):
                table = common * waves.fades(ranges[used[part]] / radius)
                own = (rows >= part.start) & (rows < part.stop)
                sums[chosen[own]] = zonal_sums(table, rows[own] - part.start, versines[chosen[own]])
        return sums
