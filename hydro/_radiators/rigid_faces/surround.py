"""The surround at one frequency, and how the sums over its waves are ended."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import erfc

from ..._basics.types import Complexes, Floats
from ..plane.faces import Faces

# A softer surround, over the water's load on a face, counts as a mass of this size.
_SOFTEST = 1e-8
# A surface wave whose wavenumber is this far off the real axis, in radians, makes no sharp pole.
_DAMPED = 0.5
_MOST_SURFACE_PHASE = 150.0  # radians in half a face, beyond those of the water's waves
# A taper of 2 · 4 widths, each of 8 radians in its reach, leaves about 1e-7.
_HALF_TAPER, _WIDTH = 4.0, 8.0


class Taper(NamedTuple):
    """Weights that fall from 1 at the wavenumber `start`, and change no kernel beyond `reach`."""

    start: float
    reach: float

    @property
    def width(self) -> float:
        return _WIDTH / self.reach

    @property
    def end(self) -> float:
        return self.start + 2 * _HALF_TAPER * self.width

    def __call__(self, wavenumbers: Any) -> Any:
        return erfc((wavenumbers - self.start) / self.width - _HALF_TAPER) / 2


def reaches_for(gaps: Floats, least: Any, most: float) -> Floats:
    """Round gaps down to a few reaches, so that many pairs share each taper."""
    return np.minimum(least * 2 ** np.floor(np.log2(np.maximum(gaps / least, 1))), most)


class Surround:
    """A locally reacting surface round some kinds of face.

    Attributes
    ----------
    impedance : complex
        Over ρc, as it is solved.
    pressure, velocity : complex
        Its reaction (P, V).
    is_stiff : bool
        Whether it yields less than the water. The sums are then of pressures, and else of
        velocities: each gives the other by P u + V p = q, which cancels only the other way round.
    softness : float
        How much it yields, as a share of what the water does, up to 1.
    error : float
        What the results lose where `impedance` is not the one that was asked for.
    """

    def __init__(self, impedance: complex, k: float, kinds: Faces) -> None:
        least = float(narrowest(kinds).min())
        self.k, self.error, load = k, 0.0, min(k * least, 1)
        self.impedance = impedance if abs(impedance) > _SOFTEST * load else 1j * _SOFTEST * load
        phase = (self._pole.real - k) * mean_halves(kinds).max()
        if phase > _MOST_SURFACE_PHASE and self._is_sharp:
            # Waves so short carry little, and are damped where they start.
            self.impedance = cmath.rect(abs(impedance), 1.1 * _DAMPED - math.pi / 2)
            self.error = min(3 * abs(impedance) / (k * least), 1)
        z = self.impedance
        self.pressure, self.velocity = (z, 1 + 0j) if abs(z) < 1 else (1 + 0j, 1 / z)
        self.is_stiff, self.softness = abs(z) > load, min(load / abs(z), 1)

    @property
    def _pole(self) -> complex:
        """The wavenumber of its surface wave, or 0."""
        z = self.impedance
        return self.k * cmath.sqrt(1 - 1 / (z * z)) if z.imag < 0 else 0j

    @property
    def _is_sharp(self) -> bool:
        return abs(self._pole.imag) < math.tan(_DAMPED) * self._pole.real

    def last_wave(self, reach: float) -> float:
        """Give the greatest wavenumber of the waves that last for this distance."""
        lasts = self._is_sharp or abs(self._pole.imag) * reach < 16
        return max(self.k, self._pole.real * lasts)

    @property
    def layer(self) -> float:
        """The width in m of the layer at a rim, in which the pressure leaves its square root."""
        return abs(self.impedance) / self.k

    def pressures(self, admittances: Any) -> Complexes:
        return 1 / (self.pressure * admittances + self.velocity)

    def symbol(self, admittances: Any) -> Complexes:
        """Give what the sums between faces are of."""
        return self.pressures(admittances) * (1 if self.is_stiff else admittances)


def _heights(kinds: Faces) -> Floats:
    """Half heights, in which an endless face counts as a square."""
    return np.where(kinds.halves.imag, kinds.halves.imag, kinds.halves.real)


def narrowest(kinds: Faces) -> Floats:
    return np.minimum(kinds.halves.real, _heights(kinds))


def mean_halves(kinds: Faces) -> Floats:
    return np.sqrt(kinds.halves.real * _heights(kinds))
