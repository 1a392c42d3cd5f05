"""Where the fit of a Van Dyke circuit starts. Frequencies are in rising order."""

import numpy as np

from ..._basics.types import Complexes, Floats
from .circuit_fit import first_noise
from .circuit_model import Model
from .modal import branch_admittances

NO_RESONANCE = (
    "admittances show no resonance: measure across the peak of the conductance, and for any lead "
    "in series compensate the fixture or pass lead=True"
)


def first_guess(hertz: Floats, measured: Complexes) -> Model:
    resonance, q, conductance, susceptance, _ = _scan(hertz, measured, [1j * hertz, hertz])
    if susceptance <= 0:
        raise ValueError(
            "admittances give a negative capacitance: B must be positive for a capacitor, so "
            "conjugate values for exp(-iωt), invert impedances, and for any lead in series "
            "compensate the fixture or pass lead=True"
        )
    if conductance < 1e-7 * susceptance * resonance:
        raise ValueError(NO_RESONANCE)
    return Model(np.array([[resonance, q, 1 / conductance]]), susceptance / (2 * np.pi))


def guess_behind(hertz: Floats, measured: Complexes, ohms: float, henries: float) -> Model | None:
    """Give a start with this lead, if a resonance shows behind it."""
    own = 1 / measured - ohms - 2j * np.pi * hertz * henries
    if henries < 0 or not own.all():
        return None
    try:
        return first_guess(hertz, 1 / own)._replace(lead=np.array([ohms, henries]))
    except ValueError:
        return None


def inductance_beside_capacitor(hertz: Floats, measured: Complexes) -> float:
    """Estimate a lead's that resonates with the capacitance, where the modes are weak."""
    omega = 2 * np.pi * hertz
    columns = np.array([omega / omega[-1], -omega[0] / omega]) * np.abs(measured)
    return float(np.linalg.lstsq(columns.T, -measured.imag / np.abs(measured))[0][0] / omega[-1])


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
            peak = branch_admittances(hertz[rows], resonance, q, 1)
            columns = (np.array([peak, *rest]) * weights).view(float).T
            shares = np.linalg.lstsq(columns, target)[0]
            trials.append((np.linalg.norm(columns @ shares - target), resonance, q, *shares))
    return np.asarray(min(trials)[1:] / np.append([1, 1, 1], sizes))
