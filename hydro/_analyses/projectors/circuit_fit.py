"""The least squares that fit a Van Dyke circuit, with or without a lead in series."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc

from ..._basics.reprs import brief
from ..._basics.types import Complexes, Floats

_CHANCE = 1e-4  # that noise alone is taken for a lead
_ROUNDING = 1e-12
# A metre of test lead, which a measurement may hide. Its resistance grows with frequency.
_LEAD_OHMS, _LEAD_HENRIES, _LEAD_Q = 0.03, 1e-6, 20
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

    def solved(self, steps: Floats) -> Floats:
        from scipy.optimize import least_squares

        low, high = _BOUNDS[:, : len(steps)]
        found = least_squares(
            self.misfits, steps, "3-point", (low, high), xtol=1e-14, ftol=1e-14, gtol=1e-14
        )
        return np.asarray(found.x)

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
        explained = gain > 3 * left @ left or _run_length(left.view(complex)) < 2
        return bool(explained and chance < _CHANCE)

    def deviations(self, steps: Floats, *, runs: bool = True) -> Floats:
        spread = _slopes(self.circuit, steps) @ np.linalg.pinv(_slopes(self.misfits, steps))
        return np.sqrt(self._variance(steps, runs=runs)) * np.linalg.norm(spread, axis=1)

    def deviations_with_usual_lead(self, plain: Floats) -> Floats:
        """Allow for a lead of the usual size, as far as the measurement leaves room for one."""
        steps, noise = np.append(plain, [0, 0]), np.sqrt(self._variance(plain))
        rows, slopes = _slopes(self.misfits, steps), _slopes(self.circuit, steps)
        usual = [_LEAD_OHMS + 2 * np.pi * self.start[0] * _LEAD_HENRIES / _LEAD_Q, _LEAD_HENRIES]
        prior = noise * np.eye(7)[5:] * (self._lead_steps / usual)[:, None]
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
