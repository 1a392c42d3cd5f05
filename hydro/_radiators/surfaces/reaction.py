"""A surface's impedance as a pair, so that rigid and soft are no special cases."""

from typing import Any, NamedTuple

import numpy as np

from ..._basics.types import Complexes

# A wave exactly along a surface is taken as the limit of grazing ones.
GRAZING_COSINE = 1e-50


class Reaction(NamedTuple):
    """A pressure, and ρc times the inward velocity that it causes, in any common scale near 1.

    Their ratio is z/ρc. Both are numbers, or arrays of one shape.
    """

    pressure: Any
    velocity: Any

    def reflection(self, cosines: Any) -> Complexes:
        """Give R = (z cos θ - ρc)/(z cos θ + ρc), (2.16)."""
        load = self.pressure * off_grazing(cosines)
        return (load - self.velocity) / (load + self.velocity)


def off_grazing(cosines: Any) -> Any:
    return np.where(np.abs(cosines) < GRAZING_COSINE, GRAZING_COSINE, cosines)
