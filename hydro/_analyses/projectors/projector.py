"""An antenna with its transducers and wiring, at the frequencies of a stack."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._basics.accuracy import is_exact, warn_accuracy
from ..._basics.memory import require_memory
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.choice import AUTO, Request
from ..._radiators.band import Band
from ..._radiators.protocol import Antenna
from ..batch import check_powers
from ..stack import FrequencyStack, take_rows
from .network import Network, RadiationLoad, State, in_reception
from .transducers import Transducers, two_ports, with_elements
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
    absorbs: bool = False
    kept: FrequencyStack | None = None

    @property
    def sweep(self) -> FrequencyStack:
        return self.kept or FrequencyStack(self.antenna, self.frequency)

    def lightened(self) -> "Projector":
        """Let go of the radiators if they are large."""
        return self if self.kept is None or self.kept.band._is_small else replace(self, kept=None)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"kept": None}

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
        channels = Channels(wiring, sweep.antenna, count)
        _warn_of_doubts(sweep, transducer)
        options |= {"absorbs": sweep.first.absorbs, "kept": sweep}
        return cls(sweep.antenna, sweep.frequency, ports, channels, **options)

    def network(self, band: Band, two_ports: Complexes, **source: Any) -> Network:
        if source.get("receiving"):
            band = in_reception(band)
        radiation = (
            RadiationLoad.coupled(band, self.request)
            if self.coupled
            else RadiationLoad.uncoupled(band)
        )
        stages = self.channels.stages(band.frequencies, by_current=self.by_current, **source)
        return Network(radiation, two_ports, self.channels, stages, by_current=self.by_current)

    def networks(
        self, shape: tuple[int, ...], n_drives: float = 1, **source: Any
    ) -> Iterator[tuple[Band, Network, Indices]]:
        """Yield batches of the stack's rows (F, B) that share a frequency and its transducers.

        Each row will take `n_drives`; with infinitely many, each batch has one frequency.
        """
        sweep, leading = self.sweep, self.two_ports.shape[:-2]
        ports = self.two_ports.reshape(*leading, -1)
        trials = leading != self.frequency.shape
        sets = np.arange(math.prod(leading)).reshape(leading) if trials else None
        for band, rows in sweep.batches(shape, n_drives * len(self.channels.of), sets):
            own = take_rows(ports, shape, rows[:, 0]).reshape(len(rows), 3, -1)
            network = self.network(band, own, **source)
            if len(parts := network.parts()) == 1:
                yield band, network, rows
                continue
            for picks in parts:
                part = band.part(picks)
                yield part, self.network(part, own[picks], **source), rows[picks]

    def states(
        self,
        shape: tuple[int, ...],
        solve: Callable[[Band, Network, Indices], State],
        n_drives: float = 1,
    ) -> State:
        """Gather a state for each member of the stack; fields that are one array stay one."""
        count = math.prod(shape)
        fields: list[Any] = []
        require_memory(
            16.0 * count * (5 * len(self.channels.of) + 4 * self.channels.count),
            f"the result for {count} drives",
            "work through them in parts",
        )
        for band, network, rows in self.networks(shape, n_drives):
            state = solve(band, network, rows)
            if self.coupled and not is_exact(band.accuracy):
                check_powers(band, state.velocities, np.vecdot(state.velocities, state.forces).real)
            firsts = [next(i for i, other in enumerate(state) if other is one) for one in state]
            if not fields:
                own = {i: np.empty((count, *state[i].shape[2:]), state[i].dtype) for i in firsts}
                fields = [own[i] for i in firsts]
            for i in set(firsts):
                fields[i][rows] = state[i]
        return State._make(field.reshape(shape + field.shape[1:]) for field in fields)


def _warn_of_doubts(sweep: FrequencyStack, transducer: Transducers) -> None:
    """A transducer's `_doubt` says why it may not suit its elements or these frequencies."""
    for one, elements in with_elements(transducer, len(sweep.first.positions)):
        doubt = getattr(one, "_doubt", None)
        if doubt and (message := doubt(sweep.first, elements, sweep.frequency)):
            warn_accuracy(message)
            return
