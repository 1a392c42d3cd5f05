"""A Van Dyke circuit from a measured admittance."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.accuracy import warn_accuracy
from ..._basics.checks import finite, positive
from ..._basics.reprs import brief, summary
from ..._basics.types import Complexes, Floats
from .transducers import VanDyke

_FEWEST_POINTS = 8
_SIGNIFICANT = 5  # deviations
_POOR = 0.1
_NO_RESONANCE = "admittances show no resonance: measure across the peak of the conductance"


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


class AdmittanceFit(NamedTuple):
    circuit: Circuit
    deviation: Circuit
    """Standard errors, widened where the misfit runs on from one frequency to the next."""
    residual: float
    """The rms of fitted - measured, over that of the measured admittance."""
    fitted: Complexes
    """The circuit's admittance at the measured frequencies, S."""

    def transducer(
        self,
        *,
        turns_ratio: float | None = None,
        mass: float | None = None,
        radiation_impedance: complex = 0,
    ) -> VanDyke:
        """Give the `VanDyke`, as `VanDyke.from_data_sheet` does.

        Admittance alone cannot give the turns ratio: every mechanical impedance shows in it divided
        by that ratio squared. Give it or the moving mass, from a measured velocity or a drawing.
        """
        found = self.circuit
        free = found.capacitance + found.motional_capacitance
        return VanDyke.from_data_sheet(
            found.resonance,
            found.q,
            found.coupling,
            free,
            found.loss_tangent,
            turns_ratio=turns_ratio,
            mass=mass,
            radiation_impedance=radiation_impedance,
        )

    def __repr__(self) -> str:
        chief = {name: getattr(self.circuit, name) for name in Circuit._fields[:4]}
        return summary(self, chief | {"residual": self.residual})


def fit_admittance(frequencies: ArrayLike, admittances: ArrayLike) -> AdmittanceFit:
    """Fit one resonance to admittances G + jB, in S, by weighted least squares.

    The noise is taken as a share of each value plus a floor, in the likeliest proportion.
    A capacitor has B > 0. The resonance must lie within the frequencies, in Hz. A misfit above
    10 %, as from a second resonance, gives an `AccuracyWarning`.
    """
    from scipy.optimize import least_squares

    hertz, measured = (
        positive(frequencies, "frequencies"),
        finite(admittances, "admittances", complex),
    )
    if hertz.ndim != 1 or measured.shape != hertz.shape or len(np.unique(hertz)) < _FEWEST_POINTS:
        raise ValueError(
            "frequencies and admittances must be two lists of one length, with "
            f"{_FEWEST_POINTS} or more "
            f"different frequencies; got shapes {hertz.shape} and {measured.shape}"
        )
    if not measured.all() or not measured.imag.any():
        raise ValueError("admittances must be complex, G + jB, and none of them zero")
    start = _first_guess(hertz, measured)

    def parameters(steps: Floats) -> Floats:
        """The resonance moves in bandwidths, so that all five steps are of one size."""
        return np.append(start[:4] * np.exp(steps[:4] / [start[1], 1, 1, 1]), steps[4])

    def misfits(steps: Floats, noise: Floats) -> Floats:
        return ((_admittances(hertz, parameters(steps)) - measured) / noise).view(float)

    bounds = ([-1e3, -10, -20, -20, 0], [1e3, 10, 20, 20, 10])
    steps, noise = np.array([0, 0, 0, 0, 1e-3]), _first_noise(measured)
    for _ in range(2):
        found = least_squares(
            misfits, steps, "3-point", bounds, xtol=1e-14, ftol=1e-14, gtol=1e-14, args=(noise,)
        )
        steps, fitted = found.x, _admittances(hertz, parameters(found.x))
        noise = _likeliest_noise(fitted, measured)
    spread = np.linalg.pinv(np.asarray(found.jac)) * np.sqrt(2 * found.cost / (2 * len(hertz) - 5))
    values = _circuit(parameters(found.x))
    slopes = (
        np.array([_circuit(parameters(found.x + step)) - values for step in 1e-6 * np.eye(5)])
        / 1e-6
    )
    circuit, deviation = (
        Circuit(*values.tolist()),
        Circuit(*np.linalg.norm(slopes.T @ spread, axis=1).tolist()),
    )
    inside = hertz.min() < circuit.resonance < hertz.max()
    if (
        not inside
        or _SIGNIFICANT * deviation.motional_capacitance > circuit.motional_capacitance
        or circuit.q < 0.5
    ):
        raise ValueError(_NO_RESONANCE)
    residual = float(np.linalg.norm(fitted - measured) / np.linalg.norm(measured))
    if residual > _POOR:
        warn_accuracy(
            f"one resonance misses these admittances by {residual:.0%}: fit a "
            "narrower band about it"
        )
    widening = _run_length(found.fun.view(complex)[np.argsort(hertz)]) ** 0.5
    return AdmittanceFit(circuit, Circuit(*(widening * one for one in deviation)), residual, fitted)


def _run_length(misfits: Complexes) -> float:
    """Give how many neighbouring misfits count as one: their summed autocorrelation.

    The sum ends at the first lag that independent noise could explain.
    """
    count = len(misfits)
    products = np.fft.ifft(np.abs(np.fft.fft(misfits, 2 * count)) ** 2)[:count].real
    end = int(np.argmax(products <= 2 * products[0] / np.sqrt(count)))
    return float(1 + 2 * products[1:end].sum() / products[0]) if end > 1 else 1.0


def _first_noise(measured: Complexes) -> Floats:
    return np.hypot(np.abs(measured), np.median(np.abs(measured)))


def _likeliest_noise(fitted: Complexes, measured: Complexes) -> Floats:
    sizes = np.abs(fitted)
    shapes = np.hypot(sizes, np.geomspace(1e-2 * np.median(sizes), 10 * sizes.max(), 25)[:, None])
    squares = ((np.abs(fitted - measured) / shapes) ** 2).mean(axis=1)
    return shapes[(np.log(squares + 1e-300) + 2 * np.log(shapes).mean(axis=1)).argmin()]


def _admittances(hertz: Floats, parameters: Floats) -> Complexes:
    resonance, q, resistance, capacitance, loss_tangent = parameters
    motional = 1 / (resistance * (1 + 1j * q * (hertz / resonance - resonance / hertz)))
    return motional + 2 * np.pi * hertz * capacitance * (1j + loss_tangent)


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


def _first_guess(hertz: Floats, measured: Complexes) -> Floats:
    """Try resonances about the conductance's peak; for each, the rest is a linear fit."""
    order = np.argsort(hertz)
    top = int((measured.real / hertz)[order].argmax())
    near = hertz[order][max(top - 1, 0) : top + 2]
    peak = hertz[order][measured.real[order].argmax()]
    rows = order[:: len(order) // 2000 + 1]
    weights, trials = 1 / _first_noise(measured)[rows], []
    for resonance in (peak, *np.linspace(near[0], near[-1], 9)):
        for q in np.geomspace(1, 1e5, 21):
            motional = _admittances(hertz[rows], np.array([resonance, q, 1, 0, 0]))
            columns = (
                (np.array([motional, 1j * hertz[rows] / peak, hertz[rows] / peak]) * weights)
                .view(float)
                .T
            )
            target = (measured[rows] * weights).view(float)
            shares = np.linalg.lstsq(columns, target)[0]
            trials.append((np.linalg.norm(columns @ shares - target), resonance, q, *shares[:2]))
    _, resonance, q, conductance, susceptance = min(trials)
    if susceptance <= 0:
        raise ValueError(
            "admittances give a negative capacitance: B must be positive for a "
            "capacitor, so conjugate "
            "values for exp(-iωt), and invert impedances"
        )
    if conductance < 1e-7 * susceptance:
        raise ValueError(_NO_RESONANCE)
    return np.array([resonance, q, 1 / conductance, susceptance / (2 * np.pi * peak)])
