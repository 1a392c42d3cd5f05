"""An array with its transducers, as an antenna whose weights are volts."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.caching import cached_property
from ..._basics.checks import one_of, positive_number
from ..._basics.immutable import Immutable
from ..._basics.memory import require_memory
from ..._basics.types import Complexes, Floats
from ..._operators.linear_map import LinearMap
from ..._radiators.band import Band, band_of
from ..._radiators.compose.channels import Channelled
from ..._radiators.protocol import (
    Antenna,
    Radiator,
    adopted,
    port_areas,
    wavenumber_of,
)
from ..stack import FrequencyStack
from .network import Network
from .projector import Projector
from .transducers import Transducers, each_element
from .wiring import Channels, Wiring

# Up to this many entries, every channel's velocities are solved for once and kept.
_MOST_KEPT = 2**20


class WiredArray(Immutable):
    """An antenna for every analysis, whose ports are the channels and whose weights are sources.

    Positions are the channels' centres. It has no impedance matrix.

    Parameters
    ----------
    antenna : Antenna
        Any that has an impedance.
    transducer : Transducer or list of Transducer
        One for all the elements, or one for each.
    wiring : Wiring, optional
        The circuit of each channel. By default each element has an ideal source of its own.
    source : {"voltage", "current"}
        The weights are peak volts, or peak amperes. By reciprocity the latter multiply in reception
        the voltages across the wiring's amplifier impedance, or the open-circuit ones.

    Raises
    ------
    ValueError
        If `source` is neither of its options.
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
        one_of(source, "source", ("voltage", "current"))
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
        """Give the wired array at one frequency.

        Parameters
        ----------
        frequency : float
            In Hz.

        Returns
        -------
        Radiator
            Its ports are the channels.
        """
        sweep = FrequencyStack(self.antenna, positive_number(frequency, "frequency"))
        return _WiredRadiator(
            sweep.first,
            Projector.of(sweep, self.transducer, self.wiring, by_current=self.source == "current"),
        )

    def band(self, frequencies: ArrayLike) -> Band:
        """Give the wired array at many frequencies.

        Parameters
        ----------
        frequencies : array_like
            In Hz, shape (F,).

        Returns
        -------
        Band
            One radiator after another. It warns if the antenna's own band does.
        """
        return Band(self, band_of(self.antenna, frequencies).frequencies)

    def __repr__(self) -> str:
        return f"<WiredArray of {self.antenna!r}, by {self.source}>"


class _WiredRadiator(Channelled):
    def __init__(self, inner: Radiator, projector: Projector) -> None:
        channels = projector.channels
        sources = _Sources(
            projector.network(projector.sweep.band, projector.two_ports[None]), channels
        )
        super().__init__(inner, sources, channels.of)
        self._projector, self._port_noun = projector, channels.noun
        # Elements that are free to move scatter as a body a radian across does, at resonance.
        self.scattering_radius = max(inner.scattering_radius, 1 / wavenumber_of(inner))

    @cached_property
    def port_areas(self) -> Floats:
        """What each channel would move if it were uncoupled; a dead one counts as the strongest."""
        alone, channels = replace(self._projector, coupled=False), self._projector.channels
        state = alone.network(alone.sweep.band, alone.two_ports[None]).driven(
            np.ones((1, 1, channels.count), dtype=complex)
        )
        areas = np.abs(channels.total(np.abs(state.velocities[0, 0]) * port_areas(self.inner) + 0j))
        return np.where(areas > 0, areas, areas.max() or 1)

    @cached_property
    def noise_areas(self) -> Floats:
        return self.port_areas

    def in_open_water(self) -> Radiator | None:
        """The transducers still feel their images."""
        inner = self.inner.in_open_water()
        return (
            None if inner is None else Channelled(adopted(inner), self._mapping, self._channel_of)
        )

    def impedance(self) -> LinearMap:
        raise ValueError(
            "a WiredArray's ports are electrical, so it has no impedance matrix: use its antenna"
        )


class _Sources(LinearMap):
    """Maps the channels' sources to the elements' velocities."""

    def __init__(self, network: Network, channels: Channels) -> None:
        self._network, self.shape = network, (len(channels.of), channels.count)
        self._last: tuple[bytes, Complexes] = (b"", np.empty(0, dtype=complex))

    @cached_property
    def _transfer(self) -> Complexes:
        """Each channel's velocities for a unit source, (C, N)."""
        require_memory(
            300.0 * math.prod(self.shape), "each channel's velocities", "use fewer channels"
        )
        return self._network.driven(np.eye(self.shape[1], dtype=complex)[None]).velocities[0]

    def apply(self, weights: Complexes) -> Complexes:
        if math.prod(self.shape) <= _MOST_KEPT:
            return weights @ self._transfer
        last = self._last  # a search for lobes asks again and again for the same beam
        if last[0] != (key := weights.tobytes()):
            last = self._last = (key, self._network.driven(weights[None]).velocities[0])
        return last[1]

    def apply_transposed(self, values: Complexes) -> Complexes:
        return values @ self._transfer.T
