"""Arrays whose near field is a plain sum over points or flat pistons."""

from abc import abstractmethod

from ..._basics.types import Floats
from ..._operators.linear_map import LinearMap
from ..mounting import ArrayRadiator
from .emitters import Emitters
from .field import SourceField
from .routes import Route, route_of


class SourceRadiator(ArrayRadiator):
    """A model that defines `_emitters` has every quick method, at one frequency and over a band."""

    @abstractmethod
    def _emitters(self) -> Emitters | None:
        """Give the sources, or None to leave the near field to the next base class.

        The mounting keeps the answer, so it must not depend on frequency or refer to the radiator.
        """

    def _kept_emitters(self) -> Emitters | None:
        return self._mounting.kept("emitters", self._emitters)

    def _near_field(self, points: Floats) -> LinearMap:
        if (emitters := self._kept_emitters()) is None:
            return super()._near_field(points)
        emitters.require_in_water(points)
        frequency, medium = self.frequency, self.medium
        k = self._k if medium.absorption is None else complex(medium.path_wavenumber(frequency))
        return SourceField(emitters.sources, points, k, emitters.factors(frequency, k, medium))


@route_of.register
def _(radiator: SourceRadiator) -> Route | None:
    emitters = radiator._kept_emitters()
    return None if emitters is None else Route(emitters, radiator.medium)
