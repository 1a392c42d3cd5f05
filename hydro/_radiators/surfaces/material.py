"""What a layer is made of."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..._basics.accuracy import warn_accuracy
from ..._basics.checks import number_within, positive_number
from ..._basics.medium import Medium
from ..._basics.slips import warn_of_slip

_MOST_LOSS = 1e3


@dataclass(frozen=True)
class Material:
    """A uniform fluid, or an isotropic solid.

    Its longitudinal modulus is ρc²(1 + jη), and its shear modulus is alike. A loss of α dB in a
    wavelength is η = α/27.3. `hydro.materials` has common ones.

    Parameters
    ----------
    sound_speed : float
        The longitudinal speed in the bulk, not in a bar, in m/s.
    density : float
        In kg/m³.
    shear_speed : float, default 0
        In m/s; 0 for a fluid.
    loss, shear_loss : float, default 0
        The η of the longitudinal and of the shear modulus.

    Raises
    ------
    ValueError
        If a value is negative, or the shear speed is √3/2 of the sound speed or more, which leaves
        no bulk modulus.

    Warns
    -----
    AccuracyWarning
        If the shear loss is more than the longitudinal loss allows, so that the material would give
        out power when compressed; or if the values look like km/s or g/cm³.

    Examples
    --------
    >>> Material(1550.0, 1100.0, shear_speed=100.0, loss=0.05, shear_loss=0.3).density
    1100.0
    """

    sound_speed: float
    density: float
    shear_speed: float = 0.0
    loss: float = 0.0
    shear_loss: float = 0.0

    def __post_init__(self) -> None:
        fluid = Medium(self.sound_speed, self.density)
        checked = {
            "sound_speed": fluid.sound_speed,
            "density": fluid.density,
            "shear_speed": number_within(self.shear_speed, "shear_speed", 0),
        }
        for name in ("loss", "shear_loss"):
            unit = "since a negative loss would give out power"
            checked[name] = number_within(getattr(self, name), name, 0, _MOST_LOSS, unit)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.shear_speed:
            self._check_solid()

    def _check_solid(self) -> None:
        share = 4 / 3 * (positive_number(self.shear_speed, "shear_speed") / self.sound_speed) ** 2
        if share >= 1:
            raise ValueError(
                f"shear_speed is {self.shear_speed:g} m/s: with a sound speed of "
                f"{self.sound_speed:g} m/s it must be under "
                f"{math.sqrt(0.75) * self.sound_speed:.5g}. The order is sound_speed, density, "
                "shear_speed"
            )
        if self.shear_speed < 5 and self.sound_speed > 2500:
            warn_of_slip(f"shear_speed is {self.shear_speed:g} m/s", "km/s", "m/s, such as 3200")
        if self.loss < share * self.shear_loss * (1 - 1e-9):
            warn_accuracy(
                f"loss is {self.loss:g}, but shear_loss alone adds {share * self.shear_loss:.3g} "
                "to it. With less, the material gives out power when it is compressed: raise loss"
            )

    @property
    def _is_lossy(self) -> bool:
        return bool(self.loss or (self.shear_speed and self.shear_loss))

    def _slowness_squares(self, sound_speed: float) -> tuple[complex, complex]:
        """Give each wave's k² over that of a wave at `sound_speed`; a fluid's second is 0."""
        shear = (sound_speed / self.shear_speed) ** 2 if self.shear_speed else 0.0
        longitudinal = (sound_speed / self.sound_speed) ** 2
        return longitudinal / complex(1, self.loss), shear / complex(1, self.shear_loss)


def checked_material(material: object, name: str, others: str = "") -> Material:
    if isinstance(material, Medium):
        return Material(material.sound_speed, material.density)
    if not isinstance(material, Material):
        raise ValueError(
            f"{name} must be a Material, such as hydro.materials.steel{others}; got {material!r}"
        )
    return material
