"""Finding a lead in series with a measured circuit, and saying how to take it off."""

import numpy as np

from ..._basics.types import Complexes, Floats
from .circuit_fit import USUAL_LEAD, Problem
from .circuit_guess import first_guess, lead_inductance

_SHOWN = 3  # deviations


def behind_long_lead(hertz: Floats, measured: Complexes) -> tuple[Problem, Floats] | None:
    """Fit a circuit behind a lead so long that the plain circuit is no place to start."""
    inductance = lead_inductance(hertz, measured)
    own = 1 / measured - 2j * np.pi * hertz * inductance
    if inductance <= 0 or not own.all():
        return None
    try:
        problem = Problem(hertz, measured, first_guess(hertz, 1 / own))
    except ValueError:
        return None
    start = problem.steps(np.append(problem.start, [1e-3, 0, inductance]))
    # A true lead is found in a few tries, while a search for a false one wanders.
    led = problem.solved(start, tries=40)
    return (problem, led) if problem.shows_resonance(led) else None


def lead_advice(problem: Problem, led: Floats) -> str:
    """Name the parts of the lead that stand out of the noise, and the cure."""
    problem, led = problem.reweighted(led)
    errors = problem.lead_deviations(led)
    scores = np.abs(problem.parameters(led)[5:]) / errors
    shown = scores >= min(_SHOWN, scores.max())
    if not shown.all():
        led = problem.solved(led, without=5 + int(scores.argmin()))
        errors = problem.lead_deviations(led)
    parameters = problem.parameters(led.round(7))
    lead = parameters[5:]
    parts = " and ".join(
        f"{size:z.3g} ± {error:.1g} {unit}"
        for size, error, unit, seen in zip(lead, errors, "ΩH", shown, strict=True)
        if seen
    )
    found = f"the admittances look as if measured through a lead of {parts} in series"
    if np.any(lead < 0):
        return f"{found}, but no real lead is negative: check the fixture's compensation"
    # A second fit allows only for the usual lead, so no more than that may be left behind.
    if np.any((errors > USUAL_LEAD) & shown):
        return (
            f"{found}, which is too uncertain to take off: compensate the fixture, or measure a "
            "wider band or with less noise"
        )
    return (
        f"{found}, behind which the resonance is {parameters[0]:.6g} Hz with Q "
        f"{parameters[1]:.3g}: compensate the fixture, or fit 1 / (1 / admittances - "
        f"({lead[0]:z.6g} + {2 * np.pi * lead[1]:z.6g}j * frequencies))"
    )
