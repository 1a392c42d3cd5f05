"""Laws for the sound that water takes from a wave along its path."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .checks import number_within, positive_number, within
from .types import Floats

NEPERS_PER_DB = float(np.log(10) / 20)


@dataclass(frozen=True)
class PowerLaw:
    """Absorption that grows as a power of frequency: α = α₀ xʸ, with x = f/f₀.

    Causality then adds α₀ tan(πy/2) (xʸ - x) to the wavenumber, or -(2/π) α₀ x ln x for y = 1, with
    α₀ in Np/m. So the medium's `sound_speed` is the phase speed at f₀.

    Parameters
    ----------
    db_per_metre : float
        α₀, in dB/m. Tissue's 0.5 dB/cm/MHz is `PowerLaw(50, 1, 1e6)`.
    exponent : float
        y, from 0 to 2.
    reference : float
        f₀, in Hz.
    dispersion : bool, default True
        Whether the phase speed varies with frequency. Without that, a pulse starts too early.
    """

    db_per_metre: float
    exponent: float
    reference: float
    dispersion: bool = True

    def __post_init__(self) -> None:
        checked = {
            "db_per_metre": number_within(self.db_per_metre, "db_per_metre", 0),
            "exponent": number_within(self.exponent, "exponent", 0, 2),
            "reference": positive_number(self.reference, "reference"),
        }
        vars(self).update(checked)

    def __call__(self, frequency: ArrayLike) -> Floats:
        """Give α in dB/m at frequencies in Hz."""
        ratios = within(frequency, "frequency", 0) / self.reference
        return self.db_per_metre * ratios**self.exponent

    def _added_wavenumber(self, frequencies: Floats) -> Floats:
        x, excess = frequencies / self.reference, self.exponent - 1
        # In this form nothing cancels as the exponent nears 1.
        logs = np.log(x)
        shape = np.expm1(excess * logs) / np.tan(np.pi * excess / 2) if excess else 2 / np.pi * logs
        return -self.dispersion * NEPERS_PER_DB * self.db_per_metre * x * shape


class SeaAbsorption:
    """To be written."""
