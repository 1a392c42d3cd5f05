"""An antenna with its transducers and wiring, at the frequencies of a stack."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._basics.accuracy import is_exact
from ..._basics.memory import require_memory
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.choice import AUTO, Request
from ..._radiators.protocol import Antenna, Radiator, accuracy_of, impedance_of
from ..cancellation import check_power
from ..stack import FrequencyStack
from .network import Network, RadiationLoad, State
from .transducers import Transducers, two_ports
from .wiring import Channels, Wiring


@dataclass(frozen=True, eq=False)
class Projector:
    antenna: Antenna
    frequency: Floats
    two_ports: Complexes  # (..., 3, 1 or N), whose leading axes broadcast with the stack's
    channels: Channels
    by_current: bool = False
    request: Request = AUTO
    coupled: bool = True

    @classmethod
    def of(
        cls, sweep: FrequencyStack, transducer: Transducers, wiring: Wiring | None, **options: Any
    ) -> "Projector":
        if sweep.first.continuous:
            raise ValueError(
                "an aperture has no elements to give transducers to: make an Array of it with "
                "aperture.sampled(pitch, element), of pistons if it has a baffle and else of "
                "PulsatingSphere"
            )
        count = len(sweep.first.positions)
        ports = two_ports(transducer, sweep.frequency, count)
        return cls(
            sweep.antenna, sweep.frequency, ports, Channels(wiring, sweep.antenna, count), **options
        )

    def network(self, radiator: Radiator, two_port: Complexes, **source: Any) -> Network:
        impedance = impedance_of(radiator)
        radiation = (
            RadiationLoad.coupled(impedance, self.request, accuracy_of(radiator))
            if self.coupled
            else RadiationLoad.uncoupled(impedance)
        )
        stages = self.channels.stages(radiator.frequency, by_current=self.by_current, **source)
        return Network(radiation, two_port, self.channels, stages, by_current=self.by_current)

    def networks(
        self, shape: tuple[int, ...], **source: Any
    ) -> Iterator[tuple[Radiator, Network, Indices]]:
        """Yield each set of the stack's rows that shares a frequency and its transducers."""
        leading = self.two_ports.shape[:-2]
        sets = np.broadcast_to(np.arange(math.prod(leading)).reshape(leading), shape).ravel()
        ports = self.two_ports.reshape(-1, *self.two_ports.shape[-2:])
        for radiator, rows in FrequencyStack(self.antenna, self.frequency).groups(
            shape, same_ports=True
        ):
            rows = rows[np.argsort(sets[rows], kind="stable")]
            for own in np.split(rows, np.flatnonzero(np.diff(sets[rows])) + 1):
                yield radiator, self.network(radiator, ports[sets[own[0]]], **source), own

    def states(
        self, shape: tuple[int, ...], solve: Callable[[Radiator, Network, Indices], State]
    ) -> State:
        """Gather a state for each member of the stack; fields that are one array stay one."""
        count = math.prod(shape)
        fields: list[Any] = []
        require_memory(
            16.0 * count * (5 * len(self.channels.of) + 4 * self.channels.count),
            f"the result for {count} drives",
            "work through them in parts",
        )
        for radiator, network, rows in self.networks(shape):
            state = solve(radiator, network, rows)
            if self.coupled and not is_exact(accuracy_of(radiator)):
                forms = np.vecdot(state.velocities, state.forces).real
                check_power(radiator, state.velocities, forms)
            firsts = [next(i for i, other in enumerate(state) if other is one) for one in state]
            if not fields:
                own = {i: np.empty((count, *state[i].shape[1:]), state[i].dtype) for i in firsts}
                fields = [own[i] for i in firsts]
            for i in set(firsts):
                fields[i][rows] = state[i]
        return State._make(field.reshape(shape + field.shape[1:]) for field in fields)
