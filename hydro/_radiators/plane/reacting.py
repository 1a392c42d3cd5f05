"""Pistons in a locally reacting plane, as the sources that the plane then mirrors, (2.20)."""

from ..._basics.medium import Medium
from ..._basics.types import Floats
from ..._operators.linear_map import LinearMap
from ..._operators.patterns.groups import group_sum
from ..mounting import ArrayRadiator, Mounting
from .flat_pistons import FlatLayout


class OpenPistons(ArrayRadiator):
    """Without its image a piston radiates to both sides, with half the field."""

    def __init__(
        self, flat: FlatLayout, mounting: Mounting, frequency: float, medium: Medium
    ) -> None:
        super().__init__(mounting, frequency, medium)
        self._groups = flat.groups(mounting, self._k, self._rho_c / 2)

    def _far_field(self, units: Floats) -> LinearMap:
        return group_sum(self._groups, len(self.positions), self._k, units)
