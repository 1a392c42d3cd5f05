"""The least squares that fit a circuit to an admittance, and the errors that they leave."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc

from ..._basics.caching import cached_property
from ..._basics.reprs import brief
from ..._basics.types import Complexes, Floats
from .circuit_model import Model, Water

_CHANCE = 1e-4  # that noise alone is taken for a lead
_SIGNIFICANT = 5  # deviations
# The least noise that is assumed. It is higher in water, where rounding in the slopes would
# otherwise give a small deviation to a turns ratio that the data do not fix.
_ROUNDING, _ROUNDING_IN_WATER = 1e-12, 1e-8
_MOST_RECOIL = 3  # the main mode's mass over the whole: about the head's over the tail's
# A test lead with its contacts, which a measurement may hide: Ω and H.
USUAL_LEAD = np.array([1, 1.5e-6])


@brief
class Circuit(NamedTuple):
    """A lossy clamped capacitance, beside a series resistance, inductance and capacitance."""

    resonance: float
    """Hz."""
    q: float
    coupling: float
    """The effective coupling factor k."""
    capacitance: float
    """Clamped, F."""
    loss_tangent: float
    motional_resistance: float
    motional_inductance: float
    motional_capacitance: float


class Figures(NamedTuple):
    """Values of a model, or their deviations."""

    circuits: Floats  # (M, 8)
    motions: Floats
    lead: Floats


@dataclass(frozen=True)
class Problem:
    """Least squares in steps from `start`.

    There are three for each mode and two for the capacitor. In water each mode has one more, for
    the face's motion, and a recoil has one. Any two after those are a lead's.
    """

    hertz: Floats
    measured: Complexes
    start: Model
    noise: Floats | None = None
    water: Water | None = None
    main_motion: Callable[[Model], float] | None = None  # where the user has settled it
    least_lead: float = -1e3

    def about(self, model: Model) -> tuple["Problem", Floats]:
        """Give the problem with this model as its start, and the steps to that model.

        SciPy's first stride is as long as the steps, so the capacitance's is made 1 and not 0.
        """
        problem = replace(self, start=model._replace(capacitance=model.capacitance / math.e))
        return problem, problem.steps(model)

    @cached_property
    def _sizes(self) -> tuple[Floats, Floats]:
        """The values that a step multiplies by exp(step / rate), and their rates.

        A resonance's rate is its Q, so that a step of 1 moves it by one bandwidth.
        """
        rates = np.ones_like(self.start.modes)
        rates[:, 0] = self.start.modes[:, 1]
        return np.append(self.start.modes, self.start.capacitance), np.append(rates, 1)

    @cached_property
    def _units(self) -> Floats:
        """What a step of 1 adds to the loss tangent, the motions, the recoil and the lead."""
        (resonance, _, resistance), motions = self.start.modes[0], self.start.motions
        if len(motions):
            lightness, inductances = (
                motions[0] ** 2 / self.start.inductances[0],
                self.start.inductances,
            )
            motions = np.append(
                np.sqrt(lightness * inductances), [lightness] * len(self.start.recoil)
            )
        return np.concatenate([[1], motions, resistance / np.array([1, 2 * np.pi * resonance])])

    @property
    def n_own(self) -> int:
        """The count of steps without a lead's."""
        return self.start.modes.size + 2 + len(self.start.motions) + len(self.start.recoil)

    @cached_property
    def _bounds(self) -> Floats:
        modes, motions = [1e3, 10, 20] * len(self.start.modes), [1e3] * len(self.start.motions)
        high = np.array(
            [*modes, 20, 10, *motions, *[_MOST_RECOIL] * len(self.start.recoil), 1e3, 1e3]
        )
        low = -high
        low[len(modes) + 1] = low[len(modes) + 2 + len(motions) : -2] = 0
        low[-2:] = self.least_lead
        return np.array([low, high])

    def model(self, steps: Floats) -> Model:
        start, rates = self._sizes
        sizes = start * np.exp(steps[: len(start)] / rates)
        rest = steps[len(start) :] * self._units[: len(steps) - len(start)]
        first, last = 1 + len(self.start.motions), self.n_own - len(start)
        motions, recoil, lead = rest[1:first], rest[first:last], rest[last:]
        model = Model(sizes[:-1].reshape(-1, 3), sizes[-1], rest[0], motions, recoil, lead)
        if self.main_motion and len(motions):
            motions[0] = self.main_motion(model)
        return model

    def steps(self, model: Model) -> Floats:
        """Give the steps to a model, within the bounds."""
        start, rates = self._sizes
        sizes = np.log(np.append(model.modes, model.capacitance) / start) * rates
        rest = np.concatenate([[model.loss_tangent], model.motions, model.recoil, model.lead])
        steps = np.append(sizes, rest / self._units[: len(rest)])
        return np.asarray(np.clip(steps, *self._bounds[:, : len(steps)]))

    def circuit(self, steps: Floats) -> Circuit:
        """Give the main mode's."""
        return Circuit(*self.model(steps).circuits[0].tolist())

    def fitted(self, steps: Floats) -> Complexes:
        return self.model(steps).admittances(self.hertz, self.water)

    def residual(self, steps: Floats) -> float:
        misses = self.fitted(steps) - self.measured
        return float(np.linalg.norm(misses) / np.linalg.norm(self.measured))

    @cached_property
    def _noise(self) -> Floats:
        return first_noise(self.measured) if self.noise is None else self.noise

    def misfits(self, steps: Floats) -> Floats:
        return ((self.fitted(steps) - self.measured) / self._noise).view(float)

    def cost(self, steps: Floats) -> float:
        return float(np.sum(self.misfits(steps) ** 2))

    def slopes(self, steps: Floats) -> Floats:
        return _slopes(self.misfits, steps)

    def solved(
        self,
        steps: Floats,
        without: int | None = None,
        tries: int | None = None,
        *,
        rough: bool = False,
    ) -> Floats:
        """Give the best steps near these, with the one of index `without` held at zero."""
        from scipy.optimize import least_squares

        settled = self.start.modes.size + 2 if self.main_motion else None
        free = np.array([index for index in range(len(steps)) if index not in (without, settled)])
        placed = np.eye(len(steps))[:, free]

        def misfits(some: Floats) -> Floats:
            return self.misfits(placed @ some)

        # A stride that overflows is refused, and a shorter one tried.
        with np.errstate(all="ignore"):
            found = least_squares(
                misfits,
                steps[free],
                "2-point" if rough else "3-point",
                tuple(self._bounds[:, free]),
                xtol=1e-14,
                ftol=1e-4 if rough else 1e-14,
                gtol=1e-14,
                max_nfev=tries,
            )
        return np.asarray(placed @ found.x)

    def reweighted(self, steps: Floats, tries: int | None = None) -> tuple["Problem", Floats]:
        """Solve again, with the noise that the misfit of these steps suggests."""
        problem = replace(self, noise=likeliest_noise(self.fitted(steps), self.measured))
        return problem, problem.solved(steps, tries=tries)

    def leaves_only_noise(self, steps: Floats) -> bool:
        return _run_length(self.misfits(steps).view(complex)) < 2

    def shows_resonance(self, steps: Floats) -> bool:
        circuit = self.circuit(steps)
        scatter = Circuit(*self.deviations(steps, runs=False).circuits[0])
        return bool(
            self.hertz[0] < circuit.resonance < self.hertz[-1]
            and _SIGNIFICANT * scatter.motional_capacitance <= circuit.motional_capacitance
            and circuit.q >= 0.5
        )

    def variance(self, steps: Floats, *, runs: bool = True) -> float:
        """Give that of independent noise which would mislead the fit as much as its misfit."""
        misfits = self.misfits(steps)
        least = _ROUNDING_IN_WATER if self.water else _ROUNDING
        variance = max(float(misfits @ misfits) / (len(misfits) - len(steps)), least**2)
        return float(variance * (_run_length(misfits.view(complex)) if runs else 1))

    def shows_lead(self, led: Floats, plain: Floats) -> bool:
        """Say whether a lead takes up more of the misfit than chance would, by the F test.

        It would also take up a part of any other misfit, so it must leave little, or only noise.
        """
        left = self.misfits(led)
        gain = max(float(np.sum(self.misfits(plain) ** 2) - left @ left), 0)
        chance = fdtrc(2, len(left) - len(led), gain / 2 / self.variance(led))
        explained = gain > 3 * left @ left or self.leaves_only_noise(led)
        return bool(explained and chance < _CHANCE)

    def deviations(self, steps: Floats, *, runs: bool = True) -> Figures:
        spread = _slopes(self._figures, steps) @ np.linalg.pinv(self.slopes(steps))
        noise = np.sqrt(self.variance(steps, runs=runs))
        return self._sorted_out(noise * np.linalg.norm(spread, axis=1))

    def deviations_with_lead(self, led: Floats, plain: Floats) -> Figures:
        """Add how far a lead that shows would move each figure."""
        own = self._figures(plain)
        spread = np.concatenate([np.ravel(part) for part in self.deviations(led)[:2]])
        return self._sorted_out(np.hypot(spread, self._figures(led)[: len(own)] - own))

    def deviations_with_usual_lead(self, plain: Floats) -> Figures:
        """Allow for a lead of the usual size, as far as the measurement leaves room for one."""
        steps, noise, own = np.append(plain, [0, 0]), np.sqrt(self.variance(plain)), self.n_own
        rows, slopes = self.slopes(steps), _slopes(self._figures, steps)[:-2]
        prior = noise * np.eye(own + 2)[own:] * (self._units[-2:] / USUAL_LEAD)[:, None]
        inverse = np.linalg.pinv(np.vstack([rows, prior]))
        # The lead that the misfit hints at would shift the circuit, which is an error too.
        hinted = inverse[own:, : len(rows)] @ self.misfits(plain)
        shift = slopes[:, :own] @ np.linalg.pinv(rows[:, :own]) @ rows[:, own:] @ hinted
        return self._sorted_out(np.hypot(noise * np.linalg.norm(slopes @ inverse, axis=1), shift))

    def _figures(self, steps: Floats) -> Floats:
        model = self.model(steps)
        return np.concatenate([model.circuits.ravel(), model.motions, model.lead])

    def _sorted_out(self, figures: Floats) -> Figures:
        ends = np.cumsum([self.start.circuits.size, len(self.start.motions)])
        circuits, motions, lead = np.split(figures, ends)
        return Figures(circuits.reshape(len(self.start.modes), -1), motions, lead)


def _slopes(function: Callable[[Floats], ArrayLike], steps: Floats) -> Floats:
    nudges = 1e-6 * np.eye(len(steps))
    rises = [np.subtract(function(steps + one), function(steps - one)) for one in nudges]
    return np.transpose(rises) / 2e-6


def _run_length(misfits: Complexes) -> float:
    """Give how many neighbouring misfits count as one: their summed autocorrelation.

    The sum ends at the first lag that independent noise could explain.
    """
    count = len(misfits)
    products = np.fft.ifft(np.abs(np.fft.fft(misfits, 2 * count)) ** 2)[:count].real
    end = int(np.argmax(products <= 2 * products[0] / np.sqrt(count)))
    return float(1 + 2 * products[1:end].sum() / products[0]) if end > 1 else 1.0


def first_noise(measured: Complexes) -> Floats:
    return np.hypot(np.abs(measured), np.median(np.abs(measured)))


def likeliest_noise(fitted: Complexes, measured: Complexes) -> Floats:
    sizes = np.abs(fitted)
    shapes = np.hypot(sizes, np.geomspace(1e-2 * np.median(sizes), 10 * sizes.max(), 25)[:, None])
    squares = ((np.abs(fitted - measured) / shapes) ** 2).mean(axis=1)
    return shapes[(np.log(squares + 1e-300) + 2 * np.log(shapes).mean(axis=1)).argmin()]
