"""The error of pulsating spheres that do not scatter one another's sound."""

import math
from typing import NamedTuple

import numpy as np

from .._basics.accuracy import TOLERATED, Accuracy, warn_accuracy
from .._basics.types import Floats

_MOST_PAIRS = 2**16
_WARN_AT_IMPEDANCE = 0.02


class Crowding(NamedTuple):
    """Sums over one sphere's neighbours of (a/d)² and (a/d)⁴, for the most crowded sphere."""

    squares: float
    fourth_powers: float

    @classmethod
    def of(cls, centres: Floats, radius: float) -> "Crowding":
        """A large array is judged by a sample of its spheres."""
        step = math.ceil(len(centres) ** 2 / _MOST_PAIRS)
        sample = centres[min(step, len(centres)) // 2 :: step]
        distances = sum((sample[:, None, axis] - centres[:, axis]) ** 2 for axis in range(3))
        ratios = radius**2 / np.where(distances, distances, np.inf)
        return cls(float(ratios.sum(axis=1).max()), float((ratios**2).sum(axis=1).max()))

    def accuracy(self, ka: float) -> Accuracy:
        """Estimate what the neighbours scatter by Rayleigh's monopole and dipole.

        A rigid sphere's scattering length is (ka)² a (cos θ / 2 - 1/3), whose rms is 0.44 (ka)² a.
        Close by, its dipole adds a part in (a/d)² to the field and in (a/d)⁴ to the impedance.
        """
        if not self.squares:
            return Accuracy()
        length, dipole = min(0.44 * ka**2, 0.5), min(0.45 * ka, 0.5)
        field = math.sqrt(length**2 * self.squares + dipole**2 * self.fourth_powers)
        impedance = 1.5 * ka * field + self.fourth_powers / 2
        return Accuracy(min(field, 1), min(impedance, 1), "spheres that do not scatter")

    def warn_of_fields(self, ka: float) -> None:
        if (error := self.accuracy(ka).field) > TOLERATED:
            _warn(ka, "field", error)

    def warn_of_impedance(self, ka: float) -> None:
        # The phase of a mutual impedance is off by the first term at any distance.
        error = 2 * (ka - math.atan(ka)) + self.accuracy(ka).field + self.fourth_powers / 2
        if self.squares and error > _WARN_AT_IMPEDANCE:
            _warn(ka, "mutual impedances and velocities", error)


def _warn(ka: float, what: str, error: float) -> None:
    size = "wholly off" if error >= 1 else f"{100 * error:.0f} % off or more"
    warn_accuracy(
        f"PulsatingSphere leaves out the scattering of one sphere by another, so at ka = {ka:.2g} "
        f"and this spacing the {what} may be {size}: use "
        "PulsatingSphere(radius, scattering=True), which includes it"
    )
