"""What a radiator says of itself if its near field is a plain sum over sources."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._basics.medium import Medium
from ..._basics.types import Floats
from .sources import Sources


@dataclass(frozen=True, eq=False)
class Emitters:
    """One source for each port, the same at all frequencies, whose pressure is ρω times its field.

    `require_in_water` refuses points (M, 3) that are not. `gain` gives any further factor, from
    one wavenumber of the paths or from an array of them.
    """

    sources: Sources
    require_in_water: Callable[[Floats], None]
    gain: Callable[[Any], Any] | None = None

    def factors(self, frequencies: Any, wavenumbers: Any, medium: Medium) -> Any:
        rho_omega = 2 * np.pi * medium.density * frequencies
        return rho_omega if self.gain is None else rho_omega * self.gain(wavenumbers)
