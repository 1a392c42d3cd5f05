"""The noise of a beam, in absolute levels."""

from __future__ import annotations

import numpy as np

from .._basics.types import Figure, figure
from .beam import Beam, require_beam
from .errors.model import Errors
from .gain import array_gain_db
from .noise.base import Noise, with_level


def noise_level_db(beam: Beam, noise: Noise, errors: Errors | None = None) -> Figure:
    """Give a beam's noise, as the level of a plane wave from `toward` that would equal it.

    It is `noise.level_db(frequency) - array_gain_db(beam, noise, errors)`, the NL - AG of the sonar
    equations.

    Parameters
    ----------
    beam : Beam
        One beam or a stack of them.
    noise : Noise
        One that has a level: `Ambient`, `Flow`, `Electronic`, any noise's `at_level`, or their sum.
    errors : Errors, optional
        Random errors of the channels. Signal and noise are then mean powers.

    Returns
    -------
    float or ndarray
        In dB re 1 µPa²/Hz, of the beam's shape.

    Raises
    ------
    ValueError
        If the noise has no level, or does not suit the antenna or the frequency.

    Examples
    --------
    >>> import hydro
    >>> beam = hydro.steer(hydro.layouts.line(10, 0.5, "y"), 1500.0, [1, 0, 0])
    >>> print(f"{noise_level_db(beam, hydro.noise.Isotropic().at_level(60)):.2f} dB")
    50.00 dB
    """
    require_beam(beam)
    level = with_level(noise).level_db(beam.frequency, medium=beam._sweep.first.medium)
    return figure(np.asarray(level - array_gain_db(beam, noise, errors)))
