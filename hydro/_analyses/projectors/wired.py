"""An array with its transducers, as an antenna whose weights are volts."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.checks import positive_number
from ..._basics.immutable import Immutable
from ..._basics.memory import require_memory
from ..._basics.types import Complexes, Floats
from ..._operators.choice import Request
from ..._operators.linear_map import FieldMap, LinearMap, linear_map
from ..._radiators.protocol import Antenna, Radiator, accuracy_of, far_field_map, port_map
from ..receiver import ReceiveResponse
from ..stack import FrequencyStack, rescaled
from .projector import Projector
from .transducers import Transducers, each_element
from .wiring import Wiring

# Up to this many entries, every channel's velocities are solved for once and kept.
_MOST_KEPT = 2**20


class WiredArray(Immutable):
    """An antenna for every analysis, whose ports are the channels and whose weights are sources.

    With `source="voltage"` the weights are peak volts. With "current" they are peak amperes, and
    by reciprocity they multiply in reception the voltages across the wiring's amplifier impedance,
    or the open-circuit ones. Positions are the channels' centres. It has no impedance matrix.
    """

    antenna: Antenna
    transducer: Transducers
    wiring: Wiring | None
    source: str

    def __init__(
        self,
        antenna: Antenna,
        transducer: Transducers,
        wiring: Wiring | None = None,
        *,
        source: Literal["voltage", "current"] = "voltage",
    ) -> None:
        if not isinstance(source, str) or source not in ("voltage", "current"):
            raise ValueError(f'source must be "voltage" or "current", got {source!r}')
        kept = tuple(transducer) if isinstance(transducer, list | np.ndarray) else transducer
        each_element(kept, np.size(np.array(kept, dtype=object)))
        self._set(antenna=antenna, transducer=kept, wiring=wiring, source=source)
        if isinstance(wiring, Wiring) and wiring.staves is not None:
            self._set(channels=np.unique(wiring.staves))
        else:
            self._set(
                **{
                    name: getattr(antenna, name)
                    for name in ("channels", "names")
                    if hasattr(antenna, name)
                }
            )

    def at(self, frequency: float) -> Radiator:
        sweep = FrequencyStack(self.antenna, positive_number(frequency, "frequency"))
        return _WiredRadiator(
            sweep.first,
            Projector.of(sweep, self.transducer, self.wiring, by_current=self.source == "current"),
        )

    def __repr__(self) -> str:
        return f"<WiredArray of {self.antenna!r}, by {self.source}>"


class _WiredRadiator(Radiator):
    def __init__(self, inner: Radiator, projector: Projector) -> None:
        self._inner, self._projector = inner, projector
        self._network = projector.network(inner, projector.two_ports)
        self.frequency, self.medium, self.origin = inner.frequency, inner.medium, inner.origin
        self.positions = projector.channels.centres(inner.positions)
        self.baffle_normal, self.endless_axis = inner.baffle_normal, inner.endless_axis
        self.outline, self.size, self.edge_normals = (
            inner.outline,
            inner.size,
            ReceiveResponse(inner).edge_normals,
        )
        self.accuracy = accuracy_of(inner)
        self._port_noun = projector.channels.noun
        self._last: tuple[bytes, Complexes] = (b"", np.empty(0, dtype=complex))

    @cached_property
    def port_areas(self) -> Floats:
        """What each channel would move if it were uncoupled; a dead one counts as the strongest."""
        alone, channels = replace(self._projector, coupled=False), self._projector.channels
        state = alone.network(self._inner, alone.two_ports).driven(
            np.ones((1, channels.count), dtype=complex)
        )
        areas = np.abs(
            channels.total(np.abs(state.velocities[0]) * ReceiveResponse(self._inner).areas + 0j)
        )
        return np.where(areas > 0, areas, areas.max() or 1)

    @cached_property
    def transfer(self) -> Complexes:
        """Each channel's velocities for a unit source, (C, N)."""
        count = len(self.positions)
        require_memory(
            300.0 * count * len(self._inner.positions),
            "each channel's velocities",
            "use fewer channels",
        )
        return self._network.driven(np.eye(count, dtype=complex)).velocities

    def velocities(self, weights: Complexes) -> Complexes:
        if len(self.positions) * len(self._inner.positions) <= _MOST_KEPT:
            return weights @ self.transfer
        last = self._last  # a search for lobes asks again and again for the same beam
        if last[0] != (key := weights.tobytes()):
            last = self._last = (key, self._network.driven(weights).velocities)
        return last[1]

    def far_field(self, directions: Floats) -> LinearMap:
        return _Field(far_field_map(self._inner, np.reshape(directions, (-1, 3))), self)

    def near_field(self, points: Floats) -> LinearMap:
        places = np.reshape(points, (-1, 3))
        return _Field(
            linear_map(self._inner.near_field(places), len(places), len(self._inner.positions)),
            self,
        )

    def resistance(self) -> LinearMap:
        return _Power(port_map(self._inner, self._inner.resistance()), self)

    def impedance(self) -> LinearMap:
        raise ValueError(
            "a WiredArray's ports are electrical, so it has no impedance matrix: use its antenna"
        )


class _Field(FieldMap):
    def __init__(self, inner: LinearMap, radiator: _WiredRadiator) -> None:
        self._inner, self._radiator, self.shape = (
            inner,
            radiator,
            (inner.shape[0], len(radiator.positions)),
        )

    def radiate(self, weights: Complexes, request: Request) -> Complexes:
        return self._inner.radiate(self._radiator.velocities(weights), request)

    def apply_paired(self, weights: Complexes) -> Complexes:
        return self._inner.apply_paired(self._radiator.velocities(weights))

    def matrix(self) -> Complexes:
        self._require_room(copies=2)
        if self.shape[0] * self._inner.shape[1] <= 4 * _MOST_KEPT:
            return self._inner.matrix() @ self._radiator.transfer.T
        return self._inner.apply(self._radiator.transfer).T.copy()


class _Power(LinearMap):
    def __init__(self, inner: LinearMap, radiator: _WiredRadiator) -> None:
        self._inner, self._radiator, self.shape = inner, radiator, (len(radiator.positions),) * 2

    def apply(self, weights: Complexes) -> Complexes:
        return (
            self._inner.apply(self._radiator.velocities(weights)) @ self._radiator.transfer.conj().T
        )

    def quadratic_form(self, weights: Complexes, request: Request) -> Floats:
        velocities, scales = rescaled(self._radiator.velocities(weights))
        return self._inner.quadratic_form(velocities, request) * scales**2
