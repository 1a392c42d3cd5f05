"""The least squares that fit a Van Dyke circuit, with or without a lead in series."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc

from ..._basics.reprs import brief
from ..._basics.types import Complexes, Floats

_CHANCE = 1e-4  # that noise alone is taken for a lead
_SIGNIFICANT = 5  # deviations
_ROUNDING = 1e-12
# A test lead with its contacts, which a measurement may hide: Ω and H.
USUAL_LEAD = np.array([1, 1.5e-6])
_BOUNDS = np.array([[-1e3, -10, -20, -20, 0, -1e3, -1e3], [1e3, 10, 20, 20, 10, 1e3, 1e3]])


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


@dataclass(frozen=True)
class Problem:
    """Least squares in steps from `start`: five for the circuit, and two more for a lead."""

    hertz: Floats
    measured: Complexes
    start: Floats
    noise: Floats | None = None

    def parameters(self, steps: Floats) -> Floats:
        """The resonance moves in bandwidths and the lead in motional resistances: all alike."""
        sizes = self.start * np.exp(steps[:4] / [self.start[1], 1, 1, 1])
        return np.concatenate([sizes, steps[4:5], steps[5:] * self._lead_steps[: len(steps) - 5]])

    def steps(self, parameters: Floats) -> Floats:
        """Give the steps to a circuit and its lead, within the bounds."""
        sizes = np.log(parameters[:4] / self.start) * [self.start[1], 1, 1, 1]
        steps = np.concatenate([sizes, parameters[4:5], parameters[5:] / self._lead_steps])
        return np.asarray(np.clip(steps, *_BOUNDS))

    @property
    def _lead_steps(self) -> Floats:
        return self.start[2] / np.array([1, 2 * np.pi * self.start[0]])

    def circuit(self, steps: Floats) -> Circuit:
        return Circuit(*_circuit(self.parameters(steps)[:5]).tolist())

    def fitted(self, steps: Floats) -> Complexes:
        return admittances_of(self.hertz, self.parameters(steps))

    def residual(self, steps: Floats) -> float:
        misses = self.fitted(steps) - self.measured
        return float(np.linalg.norm(misses) / np.linalg.norm(self.measured))

    def misfits(self, steps: Floats) -> Floats:
        noise = first_noise(self.measured) if self.noise is None else self.noise
        return ((self.fitted(steps) - self.measured) / noise).view(float)

    def solved(self, steps: Floats, without: int | None = None, tries: int | None = None) -> Floats:
        """Give the best steps near these, with the one of index `without` held at zero."""
        from scipy.optimize import least_squares

        free = np.flatnonzero(np.arange(len(steps)) != without)
        placed = np.eye(len(steps))[:, free]

        def misfits(some: Floats) -> Floats:
            return self.misfits(placed @ some)

        found = least_squares(
            misfits,
            steps[free],
            "3-point",
            tuple(_BOUNDS[:, free]),
            xtol=1e-14,
            ftol=1e-14,
            gtol=1e-14,
            max_nfev=tries,
        )
        return np.asarray(placed @ found.x)

    def reweighted(self, steps: Floats) -> tuple["Problem", Floats]:
        """Solve again, with the noise that the misfit of these steps suggests."""
        problem = replace(self, noise=likeliest_noise(self.fitted(steps), self.measured))
        return problem, problem.solved(steps)

    def leaves_only_noise(self, steps: Floats) -> bool:
        return _run_length(self.misfits(steps).view(complex)) < 2

    def shows_resonance(self, steps: Floats) -> bool:
        circuit, scatter = self.circuit(steps), Circuit(*self.deviations(steps, runs=False))
        return bool(
            self.hertz[0] < circuit.resonance < self.hertz[-1]
            and _SIGNIFICANT * scatter.motional_capacitance <= circuit.motional_capacitance
            and circuit.q >= 0.5
        )

    def _variance(self, steps: Floats, *, runs: bool = True) -> float:
        """Give that of independent noise which would mislead the fit as much as its misfit."""
        misfits = self.misfits(steps)
        variance = max(float(misfits @ misfits) / (len(misfits) - len(steps)), _ROUNDING**2)
        return float(variance * (_run_length(misfits.view(complex)) if runs else 1))

    def shows_lead(self, led: Floats, plain: Floats) -> bool:
        """Say whether a lead takes up more of the misfit than chance would, by the F test.

        It would also take up a part of any other misfit, so it must leave little, or only noise.
        """
        left = self.misfits(led)
        gain = max(float(np.sum(self.misfits(plain) ** 2) - left @ left), 0)
        chance = fdtrc(2, len(left) - len(led), gain / 2 / self._variance(led))
        explained = gain > 3 * left @ left or self.leaves_only_noise(led)
        return bool(explained and chance < _CHANCE)

    def deviations(self, steps: Floats, *, runs: bool = True) -> Floats:
        spread = _slopes(self.circuit, steps) @ np.linalg.pinv(_slopes(self.misfits, steps))
        return np.sqrt(self._variance(steps, runs=runs)) * np.linalg.norm(spread, axis=1)

    def lead_deviations(self, led: Floats) -> Floats:
        spread = np.linalg.norm(np.linalg.pinv(_slopes(self.misfits, led))[5:], axis=1)
        return np.asarray(np.sqrt(self._variance(led)) * spread * self._lead_steps)

    def deviations_with_usual_lead(self, plain: Floats) -> Floats:
        """Allow for a lead of the usual size, as far as the measurement leaves room for one."""
        steps, noise = np.append(plain, [0, 0]), np.sqrt(self._variance(plain))
        rows, slopes = _slopes(self.misfits, steps), _slopes(self.circuit, steps)
        prior = noise * np.eye(7)[5:] * (self._lead_steps / USUAL_LEAD)[:, None]
        inverse = np.linalg.pinv(np.vstack([rows, prior]))
        # The lead that the misfit hints at would shift the circuit, which is an error too.
        hinted = inverse[5:, : len(rows)] @ self.misfits(plain)
        shift = slopes[:, :5] @ np.linalg.pinv(rows[:, :5]) @ rows[:, 5:] @ hinted
        return np.hypot(noise * np.linalg.norm(slopes @ inverse, axis=1), shift)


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


def admittances_of(hertz: Floats, parameters: Floats) -> Complexes:
    resonance, q, resistance, capacitance, loss_tangent, *lead = parameters
    motional = 1 / (resistance * (1 + 1j * q * (hertz / resonance - resonance / hertz)))
    own = motional + 2 * np.pi * hertz * capacitance * (1j + loss_tangent)
    return own / (1 + own * (lead[0] + 2j * np.pi * hertz * lead[1])) if lead else own


def _circuit(parameters: Floats) -> Floats:
    resonance, q, resistance, capacitance, loss_tangent = parameters
    omega = 2 * np.pi * resonance
    motional = 1 / (omega * q * resistance)
    coupling = np.sqrt(motional / (motional + capacitance))
    return np.array(
        [
            resonance,
            q,
            coupling,
            capacitance,
            loss_tangent,
            resistance,
            q * resistance / omega,
            motional,
        ]
    )
