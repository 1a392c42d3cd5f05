"""The water."""

import math
from dataclasses import dataclass

from .checks import positive_number


@dataclass(frozen=True)
class Medium:
    """A uniform, lossless fluid: sound speed in m/s, density in kg/m³."""

    sound_speed: float = 1500.0
    density: float = 1000.0

    def __post_init__(self) -> None:
        for name in ("sound_speed", "density"):
            object.__setattr__(self, name, positive_number(getattr(self, name), name))

    @property
    def impedance(self) -> float:
        """Density times sound speed, Pa·s/m."""
        return self.density * self.sound_speed

    def wavenumber(self, frequency: float) -> float:
        """Give k = 2πf/c in rad/m for one frequency in Hz."""
        return 2 * math.pi * (positive_number(frequency, "frequency") / self.sound_speed)
