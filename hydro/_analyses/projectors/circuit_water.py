"""Fitting an admittance that was measured in water. Frequencies are in rising order."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..._basics.accuracy import warn_accuracy
from ..._basics.channels import Selection, selected
from ..._basics.checks import one_of
from ..._basics.types import Floats, Indices
from ..._radiators.band import Band
from ..._radiators.protocol import Antenna
from ..stack import FrequencyStack
from .circuit_fit import Problem
from .circuit_model import Model, Water
from .circuit_search import Fit, one_more, ranked
from .ladder import Impedance, passive
from .network import Network, State
from .projector import Projector
from .transducers import Transducer, VanDyke
from .wiring import Wiring

_ROUNDS = 15
_SETTLED = 1e-7
_ASTRAY = 0.05


def water_of(impedance: Impedance, hertz: Floats, order: Indices) -> Water:
    """Check one element's radiation impedance, given at the frequencies before their sorting."""
    name = "radiation_impedance"
    given: Any = list(map(impedance, hertz.tolist())) if callable(impedance) else impedance
    values = passive(given, name)
    if values.shape not in ((), hertz.shape):
        raise ValueError(
            f"{name} must give one value in N·s/m for each of the {len(hertz)} frequencies; got "
            f"shape {values.shape}"
        )
    if not values.any():
        raise ValueError(f"{name} is 0: leave it out for a measurement in air")
    return Water(np.broadcast_to(values, hertz.shape)[order])


class Tank:
    """An antenna of like elements as it was measured, with some of them driven in parallel."""

    def __init__(
        self, antenna: Antenna, hertz: Floats, driven: Selection | None, idle: str
    ) -> None:
        one_of(idle, "idle", ("open", "shorted"))
        self._sweep = FrequencyStack(antenna, hertz)
        count = len(self._sweep.first.positions)
        numbers = np.asarray(getattr(antenna, "channels", np.arange(count)))
        names = getattr(antenna, "names", None)
        self._driven = np.ones(count, bool) if driven is None else selected(driven, numbers, names)
        if not self._driven.any():
            raise ValueError("driven is empty: name the elements that were measured")
        self._open = ~self._driven & (idle == "open")

    def water(self, transducer: Transducer | None = None) -> Water:
        """Solve for the faces' pattern; without a transducer only the driven move, all alike."""
        wiring = Wiring(open=self._open) if transducer else None
        projector = Projector.of(self._sweep, transducer or VanDyke(1, 0, 0, 1, 0), wiring)

        def solve(_: Band, network: Network, rows: Indices) -> State:
            unit = np.tile(self._driven + 0j, (*rows.shape, 1))
            return network.driven(unit) if transducer else network.moving(unit)

        velocities, forces, *_ = projector.states(self._sweep.frequency.shape, solve)
        count = int(self._driven.sum())
        size = np.sum(np.abs(velocities) ** 2, axis=1)
        return Water(
            np.sum(velocities * forces, axis=1) / size,
            np.sum(velocities**2, axis=1) / size,
            velocities**2 @ self._open / size,
            (velocities @ self._driven) ** 2 / size,
            count,
        )

    def settled(self, fit: Fit, *, rough: bool = False) -> Fit:
        """Solve for the pattern and fit the element in turn, until they agree."""
        problem, steps = fit
        for _ in range(4 if rough else _ROUNDS):
            before = problem.fitted(steps)
            problem = replace(problem, water=self.water(problem.model(steps).transducer()))
            change = float(np.abs(problem.fitted(steps) / before - 1).max())
            if change < _SETTLED:
                break
            problem, steps = problem.about(problem.model(steps))
            steps = problem.solved(steps, tries=25 if rough else 100, rough=rough)
        else:
            if not rough and change > 1e-3:
                warn_accuracy(
                    f"the fit and the antenna's coupling still differ by {change:.1%} after "
                    f"{_ROUNDS} rounds: check driven and idle, or give turns_ratio or mass"
                )
        return Fit(problem, steps)


class InWater:
    """Makes fits in water from those that take the water as part of the element."""

    def __init__(self, problem: Problem, loaded: Fit, tank: Tank | None, *, recoils: bool) -> None:
        assert problem.water is not None
        self._problem, self._tank, self._count = problem, tank, problem.water.n_driven
        self._impedances, self._loaded, self._recoils = problem.water.load, loaded, recoils

    def first(self) -> Fit:
        return self._ranked(self._problem, list(self._unloaded(self._loaded.model)))[0]

    def more(self, fit: Fit) -> list[Fit]:
        """Rank fits with one more mode. The water may be taken off before it is added, or after."""
        problem = replace(self._loaded.problem, noise=fit.problem.noise)
        self._loaded = ranked(problem, one_more(self._loaded))[0]
        return self._ranked(fit.problem, [*self._unloaded(self._loaded.model), *one_more(fit)])

    def _ranked(self, problem: Problem, starts: list[Model]) -> list[Fit]:
        fits, tank = ranked(problem, starts), self._tank
        if tank is None:
            return fits
        fits = [tank.settled(one, rough=True) for one in fits[:2]]
        if min(one.problem.residual(one.steps) for one in fits) > _ASTRAY:
            # Strong coupling makes the first pattern mislead, so each start gets its own.
            fits += [tank.settled(Fit(*problem.about(one)), rough=True) for one in starts]
        return sorted(fits, key=lambda one: one.cost)

    def _unloaded(self, loaded: Model) -> Iterator[Model]:
        """Yield starts in which the water has made a small or a large share of each mode."""
        hertz, loaded = self._problem.hertz, loaded.with_main_first(self._problem.hertz)
        resonance, q, resistance = (loaded.modes * [1, 1, self._count]).T
        water = np.interp(resonance, hertz, self._impedances)
        reactance = q * resistance
        # The most that the face can move, before the water takes all the loss or all the mass.
        most = 1 / np.maximum.reduce(
            [water.real / resistance, water.imag / reactance, 1e-3 * np.abs(water) / resistance]
        )
        ranks = resonance.argsort().argsort()
        signs = [(-1.0) ** (ranks - ranks[0]), np.ones(len(ranks))][: len(ranks)]
        for share in (0.2, 0.6, 0.9):
            squares = share * most
            own = resistance - squares * water.real, reactance - squares * water.imag
            in_air = resonance * np.sqrt(reactance / own[1])
            modes = np.transpose([in_air, own[1] * in_air / resonance / own[0], own[0]])
            # A Tonpilz's whole mass is a few times its mode's.
            recoil = np.full(
                int(self._recoils), 0.3 * squares[0] * 2 * np.pi * in_air[0] / own[1][0]
            )
            for sign in signs:
                capacitance = loaded.capacitance / self._count
                yield loaded._replace(
                    modes=modes,
                    capacitance=capacitance,
                    motions=sign * np.sqrt(squares),
                    recoil=recoil,
                )
