"""The course of a fit: the best circuit for a measurement, and what to say of it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._basics.accuracy import TOLERATED, warn_accuracy
from ..._basics.types import Complexes, Floats
from .circuit_fit import Circuit, Figures, Problem
from .circuit_guess import (
    NO_RESONANCE,
    first_guess,
    guess_behind,
    inductance_beside_capacitor,
    lead_inductance,
)
from .circuit_lead import behind_long_lead, lead_advice, with_lead
from .circuit_model import Model, Water
from .circuit_search import VAGUE, Fit, grown, one_more, ranked
from .circuit_water import InWater, Tank

_POOR = 0.1
_TRIES = 150


def best_fit(
    hertz: Floats,
    measured: Complexes,
    count: int | None,
    lead: bool,
    water: Water | None,
    tank: Tank | None,
    main_motion: Callable[[Model], float] | None,
) -> Fit:
    """Fit `count` resonances, or all that show. Frequencies are in rising order."""
    try:
        if lead:
            starts = _starts_with_lead(hertz, measured)
        else:
            start = first_guess(hertz, measured)
            problem = Problem(hertz, measured, start)
            starts = [Fit(problem, problem.solved(problem.steps(start)))]
        if count == 1 and not lead and water is None:
            return _with_resonance(Fit(*starts[0].problem.reweighted(starts[0].steps)))
        fit = (
            _in_air(starts, count)
            if water is None
            else _in_water(starts, count, water, tank, main_motion)
        )
    except ValueError:
        found = None if lead else behind_long_lead(hertz, measured)
        if found and found[0].residual(found[1]) <= _POOR and count == 1:
            raise ValueError(f"no circuit fits at the terminals: {lead_advice(*found)}") from None
        raise
    if count and len(fit.model.modes) < count:
        raise ValueError(
            f"only {len(fit.model.modes)} of the {count} resonances stand out of the noise of "
            'these admittances: ask for fewer or for "auto", or measure more frequencies'
        )
    return fit


def _starts_with_lead(hertz: Floats, measured: Complexes) -> list[Fit]:
    """Give two starts, since a long lead's resonance can be mistaken for the element's."""
    ohms = max(float((1 / measured).real.min()), 0) / 2
    henries = (0, lead_inductance(hertz, measured), inductance_beside_capacitor(hertz, measured))
    starts = [one for size in henries if (one := guess_behind(hertz, measured, ohms, size))]
    starts = starts or [first_guess(hertz, measured)._replace(lead=np.zeros(2))]
    best, *others = ranked(Problem(hertz, measured, starts[0], least_lead=0), starts)
    return [best, *(one for one in others if one.cost > 1.05 * best.cost)][:2]


def _in_air(starts: list[Fit], count: int | None) -> Fit:
    fits = [grown(one, count, lambda fit: ranked(fit.problem, one_more(fit))) for one in starts]
    return _with_resonance(_polished(_likeliest(fits)))


def _in_water(
    starts: list[Fit],
    count: int | None,
    water: Water,
    tank: Tank | None,
    main_motion: Callable[[Model], float] | None,
) -> Fit:
    loaded = _with_resonance(starts[0])
    problem = replace(loaded.problem, water=water, main_motion=main_motion)

    def searched(*, recoils: bool) -> Fit:
        search = InWater(problem, loaded, tank, recoils=recoils)
        fit = _polished(grown(search.first(), count, search.more))
        return tank.settled(fit) if tank else fit

    held = searched(recoils=False)
    exact = held.problem.residual(held.steps) < 1e-6
    if exact or (len(held.model.modes) == 1 and held.problem.leaves_only_noise(held.steps)):
        return held
    return _likeliest([held, searched(recoils=True)])


def _likeliest(fits: list[Fit]) -> Fit:
    """Pick by the Bayesian information criterion, which charges for each parameter."""

    def score(fit: Fit) -> float:
        count, cost = 2 * len(fit.problem.hertz), replace(fit.problem, noise=None).cost(fit.steps)
        return float(count * np.log(cost + 1e-20) + len(fit.steps) * np.log(count))

    return min(fits, key=score)


def _polished(fit: Fit) -> Fit:
    problem, steps = replace(fit.problem, noise=None, least_lead=0).about(fit.model)
    return Fit(*problem.reweighted(problem.solved(steps, tries=_TRIES, rough=True), _TRIES))


def _with_resonance(fit: Fit) -> Fit:
    if not fit.problem.shows_resonance(fit.steps):
        raise ValueError(NO_RESONANCE)
    return fit


def judged(fit: Fit) -> Figures:
    """Give the deviations, and warn of the chief thing that is wrong with the fit."""
    (problem, steps), model = fit, fit.model
    if len(model.lead):
        spread = problem.deviations(steps)
    elif problem.shows_lead(led := with_lead(problem, steps), steps):
        spread = problem.deviations_with_lead(led, steps)
        # In water a lead can take up much of any misfit, so it must explain all.
        plausible = problem.residual(led) <= (1e-5 if problem.water else _POOR)
        plausible |= bool(problem.water) and problem.leaves_only_noise(led)
        if plausible and _differ(problem.circuit(led), problem.circuit(steps)):
            warn_accuracy(lead_advice(problem, led))
            return spread
    else:
        spread = problem.deviations_with_usual_lead(steps)
    if (residual := problem.residual(steps)) > _POOR:
        warn_accuracy(_misfit_advice(fit, residual))
        return spread
    # With several modes, one can mimic a lead. Better data would then not shrink the allowance for
    # a lead, so the advice leaves that allowance out.
    own = problem.deviations(steps) if len(model.modes) > 1 else spread
    if advice := _water_advice(fit, own) if problem.water else _loose_advice(fit, own):
        warn_accuracy(advice)
    return spread


def _differ(first: Circuit, second: Circuit) -> bool:
    """Say whether the resonance moves by 1 % of its width, or any other figure by 1 %."""
    changes = np.abs(np.subtract(first, second))
    scales = first._replace(resonance=first.resonance / first.q, loss_tangent=1)
    return bool(np.any(changes > 0.01 * np.array(scales)))


def _misfit_advice(fit: Fit, residual: float) -> str:
    count = len(fit.model.modes)
    subject = "one resonance misses" if count == 1 else f"{count} resonances miss"
    cures = ['pass more resonances or "auto"', "fit a narrower band"]
    cures += ["pass lead=True for a lead in series"] * (not len(fit.model.lead))
    cures += [
        "check the water, and any turns_ratio or mass"
        if fit.problem.water
        else "give the antenna if it was in water"
    ]
    return f"{subject} these admittances by {residual:.0%}: {', '.join(cures[:-1])}, or {cures[-1]}"


def _loose_advice(fit: Fit, spread: Figures, loaded: Floats | float = 1.0) -> str:
    """`loaded` is how many times the water widens each resonance, which then hides its own Q."""
    model = fit.model
    widths = np.broadcast_to(loaded, len(model.modes))
    for index in np.union1d(0, np.flatnonzero(model.inside(fit.problem.hertz))):
        width = widths[index]
        circuit, deviation = Circuit(*model.circuits[index]), Circuit(*spread.circuits[index])
        share = VAGUE if index else 0.1
        for name, most in (
            ("resonance", share * width * circuit.resonance / circuit.q),
            ("q", share * width * circuit.q),
            ("capacitance", 0.1 * circuit.capacitance),
            ("loss_tangent", 0.03),
        ):
            if getattr(deviation, name) > most:
                several = len(widths) > 1
                where = f" at {circuit.resonance:.6g} Hz" if several and name == "q" else ""
                return (
                    f"these admittances fix {name}{where} only as {getattr(circuit, name):.6g} ± "
                    f"{getattr(deviation, name):.2g}: measure a wider band, past the "
                    "antiresonance, or with less noise" + ", or fit fewer resonances" * several
                )
    return ""


def _water_advice(fit: Fit, spread: Figures) -> str:
    problem, model = fit.problem, fit.model
    assert problem.water is not None
    # A mode's motion over the root of its inductance is 1 over the root of its mass.
    lightness, errors = np.array([model.motions, spread.motions]) / np.sqrt(model.inductances)
    if errors[0] > TOLERATED * abs(lightness[0]):
        return (
            f"these admittances fix the turns ratio only as {1 / abs(model.motions[0]):.3g} ± "
            f"{spread.motions[0] / model.motions[0] ** 2:.2g} N/V, since the water hardly shows "
            "in their shape: give turns_ratio or mass, measure a wider band, or pass lead=True if "
            "there is one"
        )
    if problem.main_motion and (advice := _scale_advice(fit)):
        return advice
    loose = errors > VAGUE * np.maximum(np.abs(lightness), abs(lightness[0]))
    if (loose := loose & model.inside(problem.hertz)).any():
        return (
            "these admittances do not fix how far the resonance at "
            f"{model.modes[loose.argmax(), 0]:.6g} Hz moves the face, so the sound near it is "
            "uncertain: fit fewer resonances, or measure a wider band or with less noise"
        )
    water = np.interp(model.modes[:, 0], problem.hertz, np.abs(problem.water.load))
    loaded = 1 + water * model.motions**2 / model.modes[:, 2]
    misfits = problem.residual(fit.steps) > 1e-3 and not problem.leaves_only_noise(fit.steps)
    if misfits and np.any(loaded > 1e3, where=model.inside(problem.hertz)):
        return (
            "the water takes all the loss that these admittances show, so the element's own is "
            "missing, its efficiency too high, and its source level may be 3 dB off: check the "
            "water and any turns_ratio or mass, fit one more resonance, or fit a narrower band"
        )
    return _loose_advice(fit, spread, loaded)


def _scale_advice(fit: Fit) -> str:
    """See whether the admittances contradict the turns ratio or mass that was given."""
    problem, given = replace(fit.problem, main_motion=None), abs(fit.model.motions[0])
    if fit.problem.leaves_only_noise(fit.steps) or fit.problem.residual(fit.steps) < 1e-3:
        return ""
    held = fit.model._replace(recoil=np.empty(0))
    free = ranked(problem, [fit.model, held])[0]
    found, error = abs(free.model.motions[0]), free.problem.deviations(free.steps).motions[0]
    if free.cost > fit.cost / 4 or abs(found - given) < max(3 * error, TOLERATED * given):
        return ""
    return (
        f"these admittances suggest a turns ratio of {1 / found:.3g} N/V, not {1 / given:.3g}: "
        "check the water and the turns_ratio or mass, or leave that to the fit"
    )
