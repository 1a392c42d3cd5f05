"""A Van Dyke circuit from a measured admittance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.accuracy import warn_accuracy
from ..._basics.checks import finite, positive
from ..._basics.reprs import as_written, summary
from ..._basics.types import Complexes, Floats
from .circuit_fit import Circuit, Problem, admittances_of
from .circuit_guess import NO_RESONANCE, first_guess
from .circuit_lead import behind_long_lead, lead_advice
from .transducers import VanDyke

_FEWEST_POINTS = 8
_CLOSE, _POOR = 1e-3, 0.1


@as_written
class AdmittanceFit(NamedTuple):
    """What `fit_admittance` found.

    Attributes
    ----------
    circuit : named tuple
        The `resonance` in Hz, its `q`, the `coupling` factor k, the clamped `capacitance` in F with
        its `loss_tangent`, and the `motional_resistance` in Ω, `motional_inductance` in H and
        `motional_capacitance` in F.
    deviation : named tuple
        Their standard errors. They allow for a misfit that runs on from one frequency to the next,
        and for a lead in series: one that shows, or else one of 1 Ω and 1.5 µH that might not.
    residual : float
        The rms of fitted - measured, over that of the measured admittance.
    fitted : ndarray
        The circuit's admittance at the measured frequencies, in S, shape (F,).
    """

    circuit: Circuit
    deviation: Circuit
    residual: float
    fitted: Complexes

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

        Parameters
        ----------
        turns_ratio : float, optional
            In N/V. Give this or `mass`.
        mass : float, optional
            The moving mass in kg, without the water's.
        radiation_impedance : complex, default 0
            For figures taken in water, the element's radiation impedance at the resonance, in
            N·s/m. It is taken off.

        Returns
        -------
        VanDyke
            The element without the water.

        Raises
        ------
        ValueError
            If both or neither of `turns_ratio` and `mass` are given, or the radiation impedance is
            more than the figures allow.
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
    """Fit one resonance to a measured admittance, by weighted least squares.

    The noise is taken as a share of each value plus a floor, in the likeliest proportion.

    Parameters
    ----------
    frequencies : (F,), Hz
        Eight or more, on both sides of the resonance.
    admittances : (F,), S
        G + jB. A capacitor has B > 0.

    Returns
    -------
    AdmittanceFit
        The circuit as seen from the terminals, its standard errors, and the misfit.

    Raises
    ------
    ValueError
        If the admittances show no resonance, or a negative capacitance. Where a lead in series
        is the cause, the message says how to take it off.

    Warns
    -----
    AccuracyWarning
        If the admittances show an impedance in series, such as a lead's; if the misfit is above
        10 %, as from a second resonance; or if the band is too narrow to fix the circuit.

    Examples
    --------
    >>> hertz = np.linspace(8e3, 12e3, 101)
    >>> motional = 1 / (500 + 6000j * (hertz / 1e4 - 1e4 / hertz))
    >>> found = fit_admittance(hertz, motional + 1e-7j * hertz).circuit
    >>> print(f"{found.resonance:.0f} Hz, Q {found.q:.1f}")
    10000 Hz, Q 12.0
    """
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
    order = np.argsort(hertz)
    problem, plain = _plain_fit(hertz[order], measured[order])
    circuit, led = problem.circuit(plain), _lead_fit(problem, plain)
    if has_lead := problem.shows_lead(led, plain):
        spread = np.hypot(problem.deviations(led), np.subtract(problem.circuit(led), circuit))
    else:
        spread = problem.deviations_with_usual_lead(plain)
    deviation, residual = Circuit(*spread.tolist()), problem.residual(plain)
    if has_lead and problem.residual(led) <= _POOR and _differ(problem.circuit(led), circuit):
        warn_accuracy(lead_advice(problem, led))
    elif residual > _POOR:
        warn_accuracy(
            f"one resonance misses these admittances by {residual:.0%}: fit a "
            "narrower band about it, and compensate the fixture for any lead in series"
        )
    else:
        _warn_if_loose(circuit, deviation)
    fitted = admittances_of(hertz, problem.parameters(plain))
    return AdmittanceFit(circuit, deviation, residual, fitted)


def _plain_fit(hertz: Floats, measured: Complexes) -> tuple[Problem, Floats]:
    """Fit the circuit alone. If none fits, see whether a lead is the cause before refusing."""
    try:
        problem = Problem(hertz, measured, first_guess(hertz, measured))
        problem, plain = problem.reweighted(problem.solved(np.array([0, 0, 0, 0, 1e-3])))
        if not problem.shows_resonance(plain):
            raise ValueError(NO_RESONANCE)
    except ValueError:
        found = behind_long_lead(hertz, measured)
        if found and found[0].residual(found[1]) <= _POOR:
            raise ValueError(f"no circuit fits at the terminals: {lead_advice(*found)}") from None
        raise
    return problem, plain


def _lead_fit(problem: Problem, plain: Floats) -> Floats:
    led = problem.solved(np.append(plain, [0, 0]))
    if problem.residual(led) < _CLOSE or problem.leaves_only_noise(led):
        return led
    found = behind_long_lead(problem.hertz, problem.measured)
    if found is None:
        return led
    other = problem.steps(found[0].parameters(found[1]))
    return min(led, other, key=lambda steps: float(np.linalg.norm(problem.misfits(steps))))


def _differ(first: Circuit, second: Circuit) -> bool:
    """Say whether the resonance moves by 1 % of its width, or any other figure by 1 %."""
    changes = np.abs(np.subtract(first, second))
    scales = first._replace(resonance=first.resonance / first.q, loss_tangent=1)
    return bool(np.any(changes > 0.01 * np.array(scales)))


def _warn_if_loose(circuit: Circuit, deviation: Circuit) -> None:
    for name, most in (
        ("resonance", 0.1 * circuit.resonance / circuit.q),
        ("q", 0.1 * circuit.q),
        ("capacitance", 0.1 * circuit.capacitance),
        ("loss_tangent", 0.03),
    ):
        if getattr(deviation, name) > most:
            warn_accuracy(
                f"these admittances fix {name} only as {getattr(circuit, name):.6g} ± "
                f"{getattr(deviation, name):.2g}: measure a wider band, past the antiresonance, "
                "or with less noise"
            )
            return
