"""The waves of each order about a sphere or a cylinder, and what its surface makes of them.

With y = jκr for the radial wavenumber κ, outgoing waves are K_n(y) and regular ones I_n(y),
spherical or cylindrical. Only their ratios appear, since the functions themselves overflow. A slope
is r f'/f, and a stretch is a range over the body's radius.
"""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.special import j0, j1, kve, y0, y1

from hydro_core._special import bessel_ratios, regular_ratios, running_quotients

from .._basics.caching import cached_property
from .._basics.types import Complexes, Floats
from .surfaces.reaction import Reaction

# A surface wave whose wavenumber lies further than this angle off the real axis is no wave.
_MOST_DAMPING = 1.2


def _scaled_k0_and_ratio(y: Complexes) -> tuple[Complexes, Complexes]:
    """Give K_0(y) exp(y) and y K_1(y) / K_0(y)."""
    scaled, ratios = np.empty_like(y), np.empty_like(y)
    large = np.abs(y) > 1e5
    waves = (y.real == 0) & ~large  # the real Bessel functions keep the digits of a small loss
    x, z, rest = y.imag[waves], y[large], ~(large | waves)
    hankel = j0(x) - 1j * y0(x)
    scaled[waves] = -0.5j * np.pi * hankel * np.exp(1j * x)
    ratios[waves] = x * (j1(x) - 1j * y1(x)) / hankel
    scaled[large] = np.sqrt(np.pi / (2 * z)) * (1 - 1 / (8 * z) + 9 / (128 * z * z))
    ratios[large] = z + 0.5 - 1 / (8 * z)
    scaled[rest] = kve(0, y[rest])
    ratios[rest] = y[rest] * kve(1, y[rest]) / scaled[rest]
    return scaled, ratios


class Waves(Protocol):
    """Tables with a row for each y, and a column for each order."""

    @property
    def slopes(self) -> Complexes: ...

    @property
    def regular_slopes(self) -> Complexes: ...

    def fades(self, stretch: float) -> Complexes:
        """Give the outgoing wave at this stretch over that on the surface."""


class RadialWaves:
    """The orders under `count`, by recurrences. Either y or a stretch may be a vector."""

    def __init__(self, y: Complexes, count: int, *, spherical: bool) -> None:
        self._y, self._count, self._spherical = y, count, spherical
        self._scaled, first = (1 / y, 1 + y) if spherical else _scaled_k0_and_ratio(y)
        self._ratios = bessel_ratios(y * y, first, count, spherical / 2)

    @cached_property
    def slopes(self) -> Complexes:
        return np.arange(self._count) - self._ratios

    @cached_property
    def regular_slopes(self) -> Complexes:
        ratios = regular_ratios(self._y * self._y, self._count, self._spherical / 2)
        return np.arange(self._count) + ratios

    @cached_property
    def inverses(self) -> Complexes:
        """1 / K_n(y), which falls smoothly to zero where K_n overflows."""
        return running_quotients(np.exp(self._y) / self._scaled, self._y, None, self._ratios)

    def fades(self, stretch: float | Floats) -> Complexes:
        return self._fades(self._at(stretch), stretch)

    def far_modes(self, load: Load, stretch: float | Floats | None = None) -> Complexes:
        """Give `load.between` a source and a range, over K_n at that range, as it grows.

        The source lies on the surface, or stands off it. Then its direct field is included.
        """
        if stretch is None:
            return load.driven(self, self.inverses)
        source = self._at(stretch)
        direct = source.inverses / (source.slopes - source.regular_slopes)
        if self._spherical:
            direct /= np.reshape(stretch, (-1, 1))
        return direct + self.inverses * load.scattered(self) * self._fades(source, stretch)

    def _at(self, stretch: float | Floats) -> RadialWaves:
        return RadialWaves(self._y * stretch, self._count, spherical=self._spherical)

    def _fades(self, far: RadialWaves, stretch: float | Floats) -> Complexes:
        first = far._scaled / self._scaled * np.exp(-self._y * (stretch - 1))
        return running_quotients(first, 1 / stretch, far._ratios, self._ratios)


class Load(NamedTuple):
    """A surface on which the pressure has the slope `slope / value`, which is jkR ρc/z.

    Both are numbers, or tables that broadcast against those of the waves.
    """

    value: Any
    slope: Any

    @classmethod
    def of(cls, reaction: Reaction, x: Any) -> Load:
        return cls(reaction.pressure, 1j * x * reaction.velocity)

    @property
    def is_rigid(self) -> bool:
        return isinstance(self.slope, complex) and not self.slope

    def driven(self, waves: Waves, factors: Any = 1.0) -> Complexes:
        """Give `factors` times the pressure on the surface, for a source of unit slope in it."""
        if self.is_rigid:
            return np.asarray(factors / waves.slopes)
        return np.asarray(factors * self.value / (self.value * waves.slopes - self.slope))

    def scattered(self, waves: Waves) -> Complexes:
        """Give what the body adds to that source's field in free water."""
        outgoing, regular = waves.slopes, waves.regular_slopes
        mismatch = (self.value * outgoing - self.slope) * (regular - outgoing)
        return np.asarray((self.value * regular - self.slope) / mismatch)

    def between(self, waves: Waves, *stretches: float) -> Complexes:
        """Give the pressure at one place for a source at another, on the surface unless stretched.

        If both stand off it, the direct field is left out, which the caller has in closed form.
        """
        terms = self.scattered(waves) if len(stretches) == 2 else self.driven(waves)
        for stretch in stretches:
            terms *= waves.fades(stretch)
        return terms

    # The rest is for a locally reacting surface, whose load is the same at every order.

    @property
    def softness(self) -> float:
        """The order above which the surface is as good as rigid; 0 if it never is."""
        return float(abs(self.slope / self.value)) if self.value else 0.0

    @property
    def is_lossy(self) -> bool:
        return bool((self.slope * np.conj(self.value)).imag)

    @property
    def damping(self) -> float:
        """The angle by which a surface wave's decay rate, off the surface, is not real."""
        return float(abs(np.angle(-self.slope * np.conj(self.value))))

    @property
    def guides(self) -> bool:
        """Whether it is springy enough to carry surface waves."""
        return self.softness > 0 and self.damping < _MOST_DAMPING
