"""The water."""

import math
from dataclasses import dataclass

from .checks import number_within, positive_number
from .extras import require_extra


@dataclass(frozen=True)
class Medium:
    """A uniform, lossless fluid: sound speed in m/s, density in kg/m³."""

    sound_speed: float = 1500.0
    density: float = 1000.0

    def __post_init__(self) -> None:
        for name in ("sound_speed", "density"):
            object.__setattr__(self, name, positive_number(getattr(self, name), name))

    @classmethod
    def sea_water(
        cls,
        temperature: float,
        salinity: float = 35.0,
        depth: float = 0.0,
        *,
        latitude: float = 45.0,
        longitude: float | None = None,
    ) -> "Medium":
        """Give the water by TEOS-10, from a thermometer's °C, practical salinity and depth in m.

        The latitude, in degrees, sets gravity. A longitude adds that place's own composition, worth
        up to 0.03 m/s. It needs the `sea` extra.
        """
        gsw = require_extra("gsw", "sea", "Medium.sea_water")
        practical, north = (
            number_within(salinity, "salinity", 0, 42),
            number_within(latitude, "latitude", -90, 90),
        )
        pressure = gsw.p_from_z(-number_within(depth, "depth", 0, 11_000), north)
        absolute = gsw.SR_from_SP(practical)
        if longitude is not None:
            absolute = gsw.SA_from_SP(
                practical, pressure, number_within(longitude, "longitude", -360, 360), north
            )
        if math.isnan(absolute):
            raise ValueError(f"no composition is known at latitude {north:g}: leave longitude out")
        celsius = number_within(temperature, "temperature", -3, 40)
        # The Gibbs function also holds for warm, deep or fresh water, unlike gsw's quick fit.
        return cls(
            float(gsw.sound_speed_t_exact(absolute, celsius, pressure)),
            float(gsw.rho_t_exact(absolute, celsius, pressure)),
        )

    @property
    def impedance(self) -> float:
        """Density times sound speed, Pa·s/m."""
        return self.density * self.sound_speed

    def wavenumber(self, frequency: float) -> float:
        """Give k = 2πf/c in rad/m for one frequency in Hz."""
        return 2 * math.pi * (positive_number(frequency, "frequency") / self.sound_speed)


def checked_medium(medium: Medium) -> Medium:
    if not isinstance(medium, Medium):
        raise ValueError(f"medium must be an object such as Medium(1500.0), got {medium!r}")
    return medium
