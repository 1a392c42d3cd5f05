"""The elements, their circuits and the water, solved together at F frequencies, (1.45).

A channel's elements share one quantity s, and add up another, t: voltage and current if they are
in parallel, the reverse if in series. Each has t = y s + m v, and puts the force n s - z v on the
water. The source fixes a mix of the two, alpha s + beta Σt.

Values of the circuit have shape (F, 1, N or C), and amplitudes (F, B, N or C) for B drives.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._basics.memory import require_memory
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.choice import Request
from ..._operators.coupling.base import Coupling
from ..._operators.linear_map import Operator
from ..._radiators.band import Band
from ..._radiators.protocol import Derived, port_map
from .ladder import Chain, Stage
from .wiring import Channels

# A coil that cancels the clamped capacitance this nearly leaves nothing to divide by.
_TUNED_OUT = 1e-4
_LIGHT = 20
_MOST_ANSWERS = 2**18  # velocities at a time, for the channels that need a solve of their own


class RadiationLoad(NamedTuple):
    solve: Callable[[Complexes, Complexes], Complexes]  # velocities, from loads and forces
    forces: Callable[[Complexes], Complexes]
    own: Complexes | None  # the self impedances, where they cost next to nothing

    @classmethod
    def coupled(cls, band: Band, request: Request) -> "RadiationLoad":
        options: dict[str, Any] = {"tolerance": request.tolerance, "method": request.method}
        return cls(
            lambda load, forces: band.solve(load[:, 0], forces, **options),
            lambda moving: band.forces(moving, tolerance=request.tolerance),
            band.self_impedances()[:, None] if band._has_cheap_diagonal else None,
        )

    @classmethod
    def uncoupled(cls, band: Band) -> "RadiationLoad":
        own = band.self_impedances()[:, None]
        return cls(lambda load, forces: forces / (own + load), lambda moving: own * moving, own)


class _Receiving(Derived):
    def impedance(self) -> Operator:
        own = self.inner.impedance()
        return own.T if isinstance(own, np.ndarray) else port_map(self.inner, own).T


def in_reception(band: Band) -> Band:
    """By reciprocity a receiver is loaded by Zᵀ, which differs from Z only behind complex gains."""
    return band if isinstance(band.sample.impedance(), Coupling) else band.mapped(_Receiving)


class State(NamedTuple):
    """Rows of peak amplitudes: for each element, for each channel, and last the heat in W."""

    velocities: Complexes
    forces: Complexes
    voltages: Complexes
    currents: Complexes
    stave_voltages: Complexes
    stave_currents: Complexes
    source_voltages: Complexes
    source_currents: Complexes
    losses: Floats


class Network:
    def __init__(
        self,
        radiation: RadiationLoad,
        two_port: Complexes,
        channels: Channels,
        stages: list[Stage],
        *,
        by_current: bool,
    ) -> None:
        """`two_port` has shape (F, 3, 1 or N)."""
        self._radiation, self._channels = radiation, channels
        shape = (len(two_port), 1, len(channels.of))
        self._port = admittance, ratio, impedance = np.broadcast_to(
            two_port.swapaxes(0, 1)[:, :, None], (3, *shape)
        )
        by_charge = channels.open | (channels.in_series & channels.working)
        if not admittance[..., by_charge].all():
            raise ValueError("an element that is open or in series needs a capacitance above 0")
        inverse = np.divide(1, admittance, out=np.zeros_like(admittance), where=by_charge)
        self._z, self._inverse = impedance + ratio**2 * inverse, inverse
        terms = (
            (inverse, ratio * inverse, -ratio * inverse)
            if channels.in_series
            else (admittance, ratio, ratio)
        )
        self._y, self._n, self._m = (term * channels.working for term in terms)

        self._chain = Chain(stages, (*shape[:2], channels.count), by_current=by_current)
        *law, self._gain = self._chain.at_stave
        self._alpha, self._beta = law[::-1] if channels.in_series else law
        blocked = self._beta * channels.total(self._y)
        # A source that meets an open circuit, or a short, drives nothing.
        self._live = (self._alpha != 0) | (channels.total(channels.working + 0j) != 0)
        self._live &= ~channels.broken
        self._whole = np.where(self._live, self._alpha + blocked, 1)
        tuned_out = np.abs(self._whole) <= _TUNED_OUT * (np.abs(self._alpha) + np.abs(blocked))
        # Other channels fold into their element's load, and leave the coupled system as it is.
        bordered = self._live & (self._beta != 0) & ((channels.sizes > 1) | tuned_out)
        self._bordered, self._n_bordered = bordered.any(axis=(0, 1)), bordered.sum(axis=(1, 2))

    def parts(self) -> list[Indices]:
        """Split the frequencies so that the extra solves stay few, and go only where needed."""
        if len(self._n_bordered) == 1 or not self._bordered.any():
            return [np.arange(len(self._n_bordered))]
        parts = []
        for count in np.unique(self._n_bordered):
            alike = np.flatnonzero(self._n_bordered == count)
            size = _MOST_ANSWERS // max(1, count * len(self._channels.of))
            parts += [alike[own] for own in chunks(len(alike), size)]
        return parts

    def driven(self, sources: Complexes, incident: Complexes | None = None) -> State:
        """Solve for the sources, and for any forces of a wave on the blocked faces."""
        channels, bordered = self._channels, np.flatnonzero(self._bordered)
        folded = np.divide(
            self._live, self._whole, out=np.zeros_like(self._whole), where=~self._bordered
        )
        load = self._z + self._n * self._m * channels.spread(self._beta * folded)
        direct = not self._beta.any() and (folded == 1).all()
        fixed = sources * self._gain if np.ndim(self._gain) else sources
        shared = fixed if direct else fixed * folded
        forces = channels.spread(shared) * self._n
        if incident is not None:
            forces -= incident
        if len(bordered):
            velocities, shared[..., bordered] = self._solve_bordered(load, forces, fixed)
        else:
            velocities = self._radiation.solve(load, forces)
        if self._beta.any():
            shared -= channels.total(self._m * velocities) * (self._beta * folded)
        # The force on the water is the driving force less the load's. Under a load far heavier
        # than the water's that difference would be mostly rounding, so Z v is computed instead.
        alone = self._radiation.own
        light = alone is not None and np.all(np.abs(load + alone) <= _LIGHT * alone.real)
        if len(bordered) or incident is not None or not light:
            forces = self._radiation.forces(velocities)
        else:
            forces -= load * velocities
        return self._state(shared, velocities, forces, sources)

    def _solve_bordered(
        self, load: Complexes, forces: Complexes, sources: Complexes
    ) -> tuple[Complexes, Complexes]:
        """Give the velocities, and the shared quantity of each channel that does not fold."""
        channels, bordered = self._channels, np.flatnonzero(self._bordered)
        require_memory(
            64.0 * len(bordered) * load.size,
            "solving for each stave or tuned channel",
            "use fewer channels, or give coil_q",
        )
        sides = np.concatenate([forces, (channels.of == bordered[:, None]) * self._n], axis=1)
        velocities, answers = np.split(self._radiation.solve(load, sides), [sources.shape[1]], 1)
        own, mutual = (
            (self._beta * channels.total(self._m * each))[..., bordered]
            for each in (velocities, answers)
        )
        matrix = mutual + np.eye(len(bordered)) * self._whole[..., bordered]
        try:
            shares = np.linalg.solve(matrix.mT, ((sources * self._live)[..., bordered] - own).mT).mT
        except np.linalg.LinAlgError:
            raise ValueError("a channel's circuit has no solution: is its turns ratio 0?") from None
        return velocities + shares @ answers, shares

    def moving(self, velocities: Complexes) -> State:
        """Give the state with these velocities, where each element is a working channel."""
        if not self._n.all():
            raise ValueError("a transducer's turns ratio is 0, so no voltage moves it")
        forces = self._radiation.forces(velocities)
        return self._state(
            self._channels.total((forces + self._z * velocities) / self._n), velocities, forces
        )

    def _state(
        self,
        shared: Complexes,
        velocities: Complexes,
        forces: Complexes,
        sources: Complexes | None = None,
    ) -> State:
        channels, (admittance, ratio, impedance) = self._channels, self._port
        own = channels.spread(shared)
        parts = self._y * own
        parts += self._m * velocities
        voltages, currents = (parts, own) if channels.in_series else (own, parts)
        if not channels.working.all():
            voltages = np.where(channels.working, voltages, -ratio * self._inverse * velocities)
            currents = np.where(channels.working, currents, channels.shorted * ratio * velocities)
        summed = channels.total(parts)
        if sources is not None and (gaps := channels.broken & (self._beta != 0)).any():
            inverse = np.divide(self._gain, self._beta, out=0 * self._beta, where=gaps)
            summed = summed + sources * inverse
        at_stave = (summed, shared) if channels.in_series else (shared, summed)
        *at_source, loss = self._chain.at_source(*at_stave, sources)
        heat = np.vecdot(velocities, (impedance.real + 0j) * velocities)
        if admittance.real.any():
            heat += np.vecdot(voltages, (admittance.real + 0j) * voltages)
        if ratio.imag.any():
            heat += np.vecdot(velocities, -2j * ratio.imag * voltages)
        circuit = (voltages, currents, *at_stave, *at_source)
        return State._make([velocities, forces, *circuit, loss + heat.real / 2])
