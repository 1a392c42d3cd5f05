"""The system that every solver is given, and what a good solution of it is."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._basics.accuracy import EPSILON
from ..._basics.types import Complexes, Floats
from ..choice import Plan, Request
from ..coupling.base import Coupling

# A residual under this may be all that rounding allows, whatever the tolerance.
ROUNDING_RESIDUAL = 1e-10
# Rounding in Z, times the condition number, bounds the relative error of v.
WARN_AT_CONDITION = 1e-8 / EPSILON
SURELY_SOUND = 1e7
SINGULAR = (
    "mechanical_impedance cancels the radiation impedance for one mode of the array; "
    "give it a positive real part, the elements' own loss"
)


class System(NamedTuple):
    """(Z + diag load) v = F for each row of `forces` (B, N), whose sizes are near 1."""

    impedance: Coupling
    load: Complexes
    forces: Complexes
    request: Request

    def sizes(self, own: Complexes) -> Floats:
        """Give the scale of each row.

        Dividing by it makes a clamped port harmless, and lets a load that cancels Z show in the
        condition number.
        """
        sizes = np.abs(own) + np.abs(self.load)
        return np.where(sizes > 0, sizes, 1)

    def is_surely_sound(self, own: Complexes) -> bool:
        """Say whether the loss alone bounds the condition number, so that it needs no measuring."""
        # A port that is all but clamped cannot take part in a resonance.
        free = np.abs(self.load) < 10 * len(own) * np.abs(own)
        return bool(np.all(self.sizes(own)[free] < SURELY_SOUND * self.load.real[free]))


class Solution(NamedTuple):
    velocities: Complexes
    residual: float
    condition: float
    detail: str = ""


class NotConverged(Exception):
    """Says how far an iteration got."""


# Takes the seconds that another method would need, after which it is not worth going on.
SolvePlan: TypeAlias = Plan[Callable[[float], Solution]]
