"""Steering past end-fire."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._basics.checks import number_within, unit_vectors
from .._basics.types import Complexes, Floats
from .._radiators.protocol import Antenna, Radiator, wavenumber_of
from .beam import Beam, Weights, phased_beam
from .excitation import geometric_phases
from .stack import FrequencyStack

# The lag, in radians, that gives a long uniform line its highest K. The book takes π.
_BEST_LAG = 2.92151


def slow_wave_beam(
    antenna: Antenna,
    frequency: ArrayLike,
    toward: ArrayLike,
    shading: Weights | None = None,
    *,
    slowness: float | None = None,
) -> Beam:
    """Give the `Beam` with the phase exp(-jkβ toward·r) of a wave slower than sound, (4.22).

    By default the wave lags sound by 2.92 radians over the antenna's length along `toward`, after
    Hansen and Woodyard. That raises the end-fire K of a long line from 4 to 7.2 times its length in
    wavelengths, and its side lobes to about -10 dB.

    Parameters
    ----------
    antenna : Antenna
        An `Array`, a `Body`, an aperture or your own.
    frequency : array_like
        Frequency in Hz, of any shape.
    toward : array_like
        Steering direction, shape (..., 3), of any length but zero.
    shading : array_like or callable, optional
        Amplitudes, shape (..., N), or a function of positions (M, 3), as for `steer`; by default
        uniform.
    slowness : float, optional
        The ratio β of the speed of sound to that of the wave, from 1 to 100.

    Returns
    -------
    Beam
        Shaped as `steer`'s.

    Raises
    ------
    ValueError
        If `slowness` is out of range, or is left out for an antenna with almost no length along
        `toward`.
    """
    sweep = FrequencyStack(antenna, frequency)
    places = np.asarray(sweep.first.landmarks, dtype=float)
    units = unit_vectors(toward, "toward").reshape(-1, 3)

    sweep.stack_shape(toward=np.shape(toward)[:-1])

    def excess(wavenumber: float, aims: Floats) -> Floats:
        if slowness is not None:
            return np.full(len(aims), number_within(slowness, "slowness", 1, 100) - 1)
        lengths = np.array([np.ptp((places - places[0]) @ aim) for aim in aims])
        if np.any(wavenumber * lengths * 99 < _BEST_LAG):
            raise ValueError(
                "the antenna has almost no length along toward, so no slow wave: aim along it"
            )
        return _BEST_LAG / (wavenumber * lengths)

    def phasing(radiator: Radiator, aims: Floats) -> Complexes:
        slowed = aims * (1 + excess(wavenumber_of(radiator), aims))[:, None]
        return geometric_phases(radiator, slowed)

    lowest = sweep.first.medium.wavenumber(float(sweep.frequency.min()))
    most = 1 + excess(lowest, units).max(initial=0)
    return phased_beam(sweep, toward, shading, {"slow": phasing}, "slow", slowness=most)
