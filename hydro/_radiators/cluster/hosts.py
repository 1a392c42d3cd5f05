"""Points on or close to a sphere, whose scattered waves converge too slowly near it.

The sphere's own radiator sums its answer to those points alone, to any order. The cluster adds what
that answer has beyond its truncated waves.
"""

import math
from dataclasses import dataclass

from ..._basics.types import Complexes, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..protocol import Radiator, near_field_map, port_map
from .multipoles import Multipoles
from .truncation import Cluster


def absorbed(amplitudes: Complexes, losses: Floats) -> Complexes:
    """Give k²R/ρc of what the spheres absorb, for each port's scaled amplitudes (N, waves)."""
    return (amplitudes.conj() * losses) @ amplitudes.T


@dataclass(frozen=True, eq=False)
class Host:
    cluster: Cluster
    sphere: int
    ports: Indices
    alone: Radiator  # about (0, 0, 0), in the axes of the array
    centre: Floats

    @property
    def _places(self) -> Floats:
        return self.cluster.k * self.cluster.scene.ports[self.ports]

    def _truncated(self, spheres: Multipoles) -> tuple[Multipoles, Complexes]:
        """Give its waves among those of all the spheres, and their amplitudes (ports, waves)."""
        part = spheres.part(slice(self.sphere, self.sphere + 1))
        waves = Multipoles(part.centres, part.orders, part.steps)
        diagonal = self.cluster.modes.diagonal[self.sphere, waves.degrees]
        return waves, self.cluster.k**2 * waves.at(self._places) / diagonal

    def missing_pressures(self, spheres: Multipoles, points: Floats) -> Complexes:
        k, (waves, amplitudes) = self.cluster.k, self._truncated(spheres)
        places = k * self.cluster.scene.local(points)
        scattered = RowBlocks((len(points), len(waves)), lambda rows: waves.at(places[rows]))
        direct = Multipoles.monopoles(self._places).at(places) * k**2 / math.sqrt(4 * math.pi)
        held = self.alone.medium.impedance * (direct + scattered.apply(amplitudes).T)
        return near_field_map(self.alone, points - self.centre).matrix() - held

    def missing_absorption(self, spheres: Multipoles) -> Complexes:
        alone, (waves, amplitudes) = self.alone, self._truncated(spheres)
        held = absorbed(amplitudes, self.cluster.modes.losses[self.sphere, waves.degrees])
        supplied, radiated = (
            port_map(alone, part).matrix() for part in (alone.port_resistance(), alone.resistance())
        )
        return supplied - radiated - alone.medium.impedance / self.cluster.k**2 * held
