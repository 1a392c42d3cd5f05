"""Where the fit of a Van Dyke circuit starts. Frequencies are in rising order."""

import numpy as np

from ..._basics.types import Complexes, Floats
from .circuit_fit import admittances_of, first_noise

NO_RESONANCE = (
    "admittances show no resonance: measure across the peak of the conductance, and compensate "
    "the fixture for any lead in series"
)


def first_guess(hertz: Floats, measured: Complexes) -> Floats:
    """Give the resonance, Q, motional resistance and capacitance."""
    resonance, q, conductance, susceptance, _ = _scan(hertz, measured, [1j * hertz, hertz])
    if susceptance <= 0:
        raise ValueError(
            "admittances give a negative capacitance: B must be positive for a capacitor, so "
            "conjugate values for exp(-iωt), invert impedances, and compensate the fixture for "
            "any lead in series"
        )
    if conductance < 1e-7 * susceptance * resonance:
        raise ValueError(NO_RESONANCE)
    return np.array([resonance, q, 1 / conductance, susceptance / (2 * np.pi)])


def lead_inductance(hertz: Floats, measured: Complexes) -> float:
    """Estimate it from the impedance, whose peak at the antiresonance no lead can move.

    That peak is in series with the lead and the free capacitance.
    """
    others = [1j * hertz, 1j / hertz, np.ones_like(hertz)]
    return float(_scan(hertz, 1 / measured, others)[3] / (2 * np.pi))


def _scan(hertz: Floats, values: Complexes, others: list[Complexes | Floats]) -> Floats:
    """Try resonances about the real part's peak; for each, the rest is a linear fit.

    Gives the best one's frequency, Q and height, then the share of each of `others`.
    """
    top = int((values.real / hertz).argmax())
    near = hertz[max(top - 1, 0) : top + 2]
    rows = slice(None, None, len(hertz) // 2000 + 1)
    sizes = np.abs(others).max(axis=1)
    rest = np.array(others)[:, rows] / sizes[:, None]
    weights, trials = 1 / first_noise(values)[rows], []
    target = (values[rows] * weights).view(float)
    for resonance in (hertz[values.real.argmax()], *np.linspace(near[0], near[-1], 9)):
        for q in np.geomspace(1, 1e5, 21):
            peak = admittances_of(hertz[rows], np.array([resonance, q, 1, 0, 0]))
            columns = (np.array([peak, *rest]) * weights).view(float).T
            shares = np.linalg.lstsq(columns, target)[0]
            trials.append((np.linalg.norm(columns @ shares - target), resonance, q, *shares))
    return np.asarray(min(trials)[1:] / np.append([1, 1, 1], sizes))
