"""Finding a lead in series with a measured circuit, and saying how to take it off."""

import numpy as np

from ..._basics.types import Complexes, Floats
from .circuit_fit import USUAL_LEAD, Problem
from .circuit_guess import guess_behind, lead_inductance

_SHOWN = 3  # deviations
_CLOSE = 1e-3


def behind_long_lead(hertz: Floats, measured: Complexes) -> tuple[Problem, Floats] | None:
    """Fit a circuit behind a lead so long that the plain circuit is no place to start."""
    start = guess_behind(hertz, measured, 0, lead_inductance(hertz, measured))
    if start is None:
        return None
    problem = Problem(hertz, measured, start)
    # A true lead is found in a few tries, while a search for a false one wanders.
    led = problem.solved(problem.steps(start), tries=40)
    return (problem, led) if problem.shows_resonance(led) else None


def with_lead(problem: Problem, plain: Floats) -> Floats:
    """Fit again with a lead, to see whether one shows."""
    steps = np.append(plain, [0, 0])
    if problem.water or len(problem.start.modes) > 1:
        return problem.solved(steps, tries=30, rough=True)
    led = problem.solved(steps)
    if problem.residual(led) < _CLOSE or problem.leaves_only_noise(led):
        return led
    found = behind_long_lead(problem.hertz, problem.measured)
    return min(led, problem.steps(found[0].model(found[1])), key=problem.cost) if found else led


def lead_advice(problem: Problem, led: Floats) -> str:
    """Name the parts of the lead that stand out of the noise, and the cure."""
    problem, led = problem.reweighted(led)
    errors = problem.deviations(led).lead
    scores = np.abs(problem.model(led).lead) / errors
    shown = scores >= min(_SHOWN, scores.max())
    if not shown.all():
        led = problem.solved(led, without=problem.n_own + int(scores.argmin()))
        errors = problem.deviations(led).lead
    model = problem.model(led.round(7))
    lead, (resonance, q, _) = model.lead, model.modes[0]
    parts = " and ".join(
        f"{size:z.3g} ± {error:.1g} {unit}"
        for size, error, unit, seen in zip(lead, errors, "ΩH", shown, strict=True)
        if seen
    )
    found = f"the admittances look as if measured through a lead of {parts} in series"
    if np.any(lead < 0):
        return (
            f"{found}, but no real lead is negative: check the fixture's compensation, or try "
            'resonances="auto"'
        )
    # The error of a lead that is taken off stays in the data, and the next fit's deviations allow
    # only for the usual lead.
    if np.any((errors > np.minimum(USUAL_LEAD, lead)) & shown):
        return (
            f"{found}, which is too uncertain to take off: compensate the fixture, or measure a "
            "wider band or with less noise"
        )
    return (
        f"{found}, behind which the resonance is {resonance:.6g} Hz with Q "
        f"{q:.3g}: pass lead=True, compensate the fixture, or fit 1 / (1 / admittances - "
        f"({lead[0]:z.6g} + {2 * np.pi * lead[1]:z.6g}j * frequencies))"
    )
