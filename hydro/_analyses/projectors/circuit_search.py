"""Finding the resonances, one after another. Frequencies are in rising order."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._basics.types import Floats
from .circuit_fit import Problem, likeliest_noise
from .circuit_model import Model
from .modal import branch_admittances

MOST_RESONANCES = 12
VAGUE = 0.3  # the relative deviation that a lesser resonance's figures may have
_TRIES = 25  # strides from each start, which is enough to rank them
_STARTS = 3
# A new mode must lower the cost by this many variances, as noise does once in 10,000 searches.
_GAIN = 40
# A mode that removes this share of the cost is judged as if the rest were independent noise, since
# the rest may be resonances that are still to be found.
_EVIDENT = 0.2
# "auto" stops once no admittance is missed by this share. It stops sooner in water, where a mode
# that only patches a misfit spoils the turns ratio.
_NEGLIGIBLE, _NEGLIGIBLE_IN_WATER = 2e-3, 0.03


class Fit(NamedTuple):
    problem: Problem
    steps: Floats

    @property
    def model(self) -> Model:
        return self.problem.model(self.steps)

    @property
    def cost(self) -> float:
        return self.problem.cost(self.steps)

    @property
    def squares(self) -> Floats:
        """The cost at each frequency."""
        return np.abs(self.problem.misfits(self.steps).view(complex)) ** 2


def ranked(problem: Problem, starts: Iterable[Model]) -> list[Fit]:
    """Solve roughly from each start; the best comes first."""
    placed = map(problem.about, starts)
    fits = [Fit(own, own.solved(steps, tries=_TRIES, rough=True)) for own, steps in placed]
    return sorted(fits, key=lambda fit: fit.cost)


def grown(fit: Fit, count: int | None, more: Callable[[Fit], list[Fit]]) -> Fit:
    """Add resonances up to `count`, or else while the misfit shows one.

    `more` ranks fits that have one more than a given fit.
    """
    hertz = fit.problem.hertz
    least = 1e-9 if count else _NEGLIGIBLE_IN_WATER if fit.problem.water else _NEGLIGIBLE
    while len(fit.model.modes) < (count or MOST_RESONANCES):
        noise = likeliest_noise(fit.problem.fitted(fit.steps), fit.problem.measured)
        fit = Fit(replace(fit.problem, noise=noise), fit.steps)
        misses = np.abs(fit.problem.fitted(fit.steps) / fit.problem.measured - 1)
        if len(fit.steps) + 4 > len(hertz) or misses.max() < least:
            break
        better = next((one for one in more(fit) if _gains(one, fit, asked=bool(count))), None)
        if better is None:
            break
        problem, steps = better.problem.about(better.model.with_main_first(hertz))
        fit = Fit(problem, problem.solved(steps, tries=2 * _TRIES, rough=True))
    return fit if count or fit.problem.water else _without_patches(fit)


def _gains(new: Fit, old: Fit, *, asked: bool) -> bool:
    """Say whether the last mode takes up more than chance would, and more than one bad sample."""
    gains = old.squares - new.squares
    gain = float(gains.sum())
    if not asked and gains.max() > 0.8 * gain:
        return False
    evident = asked or gain > _EVIDENT * old.squares.sum() or _is_peak(new, -1, old)
    return gain > _GAIN * new.problem.variance(new.steps, runs=not evident)


def _is_peak(fit: Fit, index: int, without: Fit) -> bool:
    """Say whether a mode is narrow beside the band, and takes up most of the misfit round it."""
    resonance, q, _ = fit.model.modes[index]
    near = np.abs(np.log(fit.problem.hertz / resonance)) * q < 1
    return bool(near.mean() < 0.25 and without.squares[near].sum() > 3 * fit.squares[near].sum())


def _without_patches(fit: Fit) -> Fit:
    """Drop modes in the band whose Q is vague and which are no peaks: they only patch a misfit."""
    problem, model = fit.problem, fit.model
    if len(model.modes) == 1:
        return fit
    q, errors = model.modes[:, 1], problem.deviations(fit.steps).circuits[:, 1]
    vague = model.inside(problem.hertz) & ((q < 1) | (errors > VAGUE * q))
    for index in np.flatnonzero(vague[1:])[::-1] + 1:
        (fewer,) = ranked(problem, [model._replace(modes=np.delete(model.modes, index, axis=0))])
        if not _is_peak(fit, index, fewer):
            return _without_patches(fewer)
    return fit


def one_more(fit: Fit) -> Iterator[Model]:
    """Yield starts with a further mode, which in water leaves the face still.

    Each trial mode is judged by the misfit that it takes up once the others have adjusted to it.
    """
    problem, model, hertz = fit.problem, fit.model, fit.problem.hertz
    misfits, slopes = problem.misfits(fit.steps), problem.slopes(fit.steps)
    basis = np.linalg.qr(slopes)[0]
    # The loss tangent adds a conductance, so its slope shows how any added admittance acts.
    weights = slopes[:, model.modes.size + 1].copy().view(complex)
    weights /= 2 * np.pi * hertz * model.capacitance
    trials = []
    for resonance, q in _trial_modes(hertz, misfits, model):
        column = (weights * branch_admittances(hertz, resonance, q, 1)).view(float)
        new = column - basis @ (column @ basis)
        if (pull := -float(new @ misfits)) > 0:
            size = float(new @ new)
            height = pull / size * min(1, 3 * np.sqrt(size / (column @ column)))
            trials.append((pull**2 / size, resonance, q, 1 / height))
    picked: list[Floats] = []
    for _, resonance, q, resistance in sorted(trials, reverse=True):
        if len(picked) < _STARTS and not any(_alike(resonance, q, *one[:2]) for one in picked):
            picked.append(np.array([resonance, q, resistance]))
    still = np.zeros(min(len(model.motions), 1))
    for mode in picked:
        yield model._replace(
            modes=np.vstack([model.modes, mode]), motions=np.append(model.motions, still)
        )

    # Two close resonances may have passed for one.
    worst = hertz[np.abs(misfits.view(complex)).argmax()]
    index = int(np.argmin(np.abs(np.log(model.modes[:, 0] / worst)) * model.modes[:, 1]))
    apart = np.exp(0.2 / max(model.modes[index, 1], 1))
    modes = np.vstack([model.modes, model.modes[index] * [apart, 1.2, 2 / 1.2]])
    modes[index] *= [1 / apart, 1.2, 2 / 1.2]
    yield model._replace(
        modes=modes, motions=np.append(model.motions, model.motions[index : index + 1])
    )


def _alike(resonance: float, q: float, other: float, its_q: float) -> bool:
    return bool(abs(np.log(resonance / other)) * max(q, its_q) < 1 and 0.2 < q / its_q < 5)


def _trial_modes(hertz: Floats, misfits: Floats, model: Model) -> Iterator[tuple[float, float]]:
    """Yield resonances and Qs: where the misfit peaks at each width, by each mode, and outside."""
    sums, last = np.cumsum(np.append(0, misfits.view(complex))), len(hertz) - 1
    for width in (2**power for power in range(last.bit_length() - 1)):
        firsts = np.arange(0, last - width + 1, max(width // 2, 1))
        for first in firsts[np.argsort(-np.abs(sums[firsts + width + 1] - sums[firsts]))[:8]]:
            low, high = hertz[[first, first + width]]
            if high > low:
                for resonance in (low, (low + high) / 2, high):
                    yield resonance, resonance / (high - low)
    for resonance, q, _ in model.modes:
        for widths in (-1, -0.5, 0.5, 1):
            yield resonance * np.exp(widths / max(q, 1)), 2 * q
    span = np.log(hertz[-1] / hertz[0])
    for beyond in np.exp(span * np.array([0.02, 0.1, 0.3])):
        yield hertz[0] / beyond, 2 / np.log(beyond)
        yield hertz[-1] * beyond, 2 / np.log(beyond)
