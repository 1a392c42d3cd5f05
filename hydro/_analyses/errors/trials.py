"""Monte Carlo trials of a built array, and the tolerances that they allow."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from hydro_core import PairKernel, TrialFields, pair_sum

from ..._basics.checks import AS_SHARE, checked_seed, finite_number, whole_number, within
from ..._basics.immutable import Immutable
from ..._basics.memory import require_memory
from ..._basics.types import Complexes, Figure, Floats, Plane
from ..._operators.choice import Request
from ..._radiators.protocol import all_round, port_map
from ..beam import Beam, require_beam
from ..noise.axial import Isotropic
from ..receiver import ReceiveResponse
from .cut import SampledCut, sampled_cuts
from .model import Errors, require_errors, strictly_between

EQUAL_SHARES = Errors(amplitude=0.1, phase_deg=math.degrees(0.1))
_FIGURES = ("sidelobe_db", "pointing_error", "width", "directivity_index")
_MOST_TRIALS = 10**8
_MOST_TABULATED = 1024
_BLOCK = 2**20


class Trials(Immutable):
    """The figures of each trial, with the beam's shape and then one axis for the trials.

    A figure that a trial lacks, as when every channel has failed, is NaN.

    Attributes
    ----------
    sidelobe_db : ndarray
        The highest side lobe on the cut, in dB re the trial's own peak.
    pointing_error : ndarray
        Degrees from the error-free peak to the trial's, signed along the cut.
    width : ndarray
        Degrees between the half-power points.
    directivity_index : ndarray
        At `toward`, in dB.
    """

    sidelobe_db: Figure
    pointing_error: Figure
    width: Figure
    directivity_index: Figure

    def quantile(self, probability: ArrayLike) -> Trials:
        """Give the values that each figure stays under with some probability.

        The pointing error counts without its sign, and trials that lack a figure are left out.

        Parameters
        ----------
        probability : array_like
            From 0 to 1, of any shape.

        Returns
        -------
        Trials
            The probability's axes replace that of the trials.

        Raises
        ------
        ValueError
            If a probability is out of range.
        """
        chances = within(probability, "probability", 0, 1, AS_SHARE)
        n_bytes = 32 * chances.size * math.prod(np.shape(self.width)[:-1])
        require_memory(n_bytes, "the result", "ask for fewer probabilities")

        def of(values: Floats) -> Floats:
            known = values[~np.isnan(values)]
            if not len(known):
                return np.full(chances.shape, np.nan)
            return np.quantile(
                known, chances, method="linear" if np.isfinite(known).all() else "nearest"
            )

        figures = {name: getattr(self, name) for name in _FIGURES}
        figures["pointing_error"] = np.abs(self.pointing_error)
        result = Trials()
        result._set(
            **{name: np.apply_along_axis(of, -1, values)[()] for name, values in figures.items()}
        )
        return result

    def __repr__(self) -> str:
        if np.ndim(self.width):
            return f"<Trials {self.width.shape}>"
        return (
            f"<Trials: side lobe {self.sidelobe_db:.2f} dB, pointing "
            f"{self.pointing_error:.3g} deg, "
            f"width {self.width:.4g} deg, DI {self.directivity_index:.2f} dB>"
        )


def monte_carlo(
    beam: Beam, errors: Errors, trials: int = 1000, plane: Plane = "horizontal", *, seed: int = 0
) -> Trials:
    """Draw the errors many times, and measure each built beam on the cut that `lobes` takes.

    Levels are good to 0.01 dB. Every beam of a stack sees the same built arrays.

    Parameters
    ----------
    beam : Beam
        The error-free beam, or a stack of them.
    errors : Errors
        The statistics of each channel's errors.
    trials : int, default 1000
        How many arrays to build, up to 10⁸.
    plane : {"horizontal", "vertical"} or array_like, default "horizontal"
        The cut, as for `lobes`.
    seed : int, default 0
        The same seed gives the same trials, on any number of threads.

    Returns
    -------
    Trials
        Each trial's side lobe, pointing error, width and directivity index, of shape
        `beam.shape` + (trials,).

    Raises
    ------
    ValueError
        If the antenna has no channels, as an aperture, or the beam has no main lobe on the cut.

    Examples
    --------
    >>> import hydro
    >>> shading = hydro.window(("chebwin", 30), 16)
    >>> beam = hydro.steer(hydro.layouts.line(16, 0.5), 1500.0, [0, 1, 0], shading)
    >>> built = hydro.monte_carlo(beam, hydro.Errors(amplitude=0.05, phase_deg=5))
    >>> print(f"{built.quantile(0.9).sidelobe_db:.0f} dB")
    -21 dB
    """
    _check(beam, errors, trials, seed)
    errors._check_position(max(part.wavenumber for part in beam._excitations))
    figures = np.empty((4, math.prod(beam.shape), trials))
    for cut in sampled_cuts(beam, plane, errors.position):
        own, mean_powers = (
            figures[:, cut.row],
            _mean_powers(cut.receiver, 0 if errors.position else trials),
        )
        powers = (
            _displaced_powers(cut, errors, trials, seed) if errors.position else np.empty(trials)
        )
        for batch, gains, shifts in errors._draws(len(cut.weights), trials, seed, cut.batch):
            own[:, batch] = cut.measure(gains, shifts)
            if shifts is None:
                powers[batch] = mean_powers(gains * cut.weights)
        with np.errstate(divide="ignore", invalid="ignore"):
            own[3] = 10 * np.log10(own[3] / powers)
    result = Trials()
    result._set(**dict(zip(_FIGURES, figures.reshape(4, *beam.shape, trials), strict=True)))
    return result


def _mean_powers(receiver: ReceiveResponse, trials: int) -> Callable[[Complexes], Floats]:
    """Give the mean of |F|² over all directions, from the resistance's matrix if that pays."""
    radiator, count = receiver.radiator, receiver.n_ports
    resistance, scale = (
        port_map(radiator, radiator.resistance()),
        radiator.medium.impedance / all_round(radiator),
    )

    def exact(weights: Complexes) -> Floats:
        return scale * resistance.quadratic_form(weights, Request(tolerance=1e-8))

    if receiver.free_points is not None or count > min(trials, _MOST_TABULATED):
        return exact
    matrix = scale * resistance.matrix()
    # The core's product has the same bits on any number of threads, which BLAS does not promise.
    product = TrialFields(matrix, np.zeros((count, 3)), 0)

    def tabulated(weights: Complexes) -> Floats:
        form = np.vecdot(weights, product.sums(weights)).real
        cancelled = form < 1e-3 * np.vecdot(weights, weights * matrix.diagonal()).real
        if cancelled.any():
            form[cancelled] = exact(weights[cancelled])
        return form

    return tabulated


def _displaced_powers(cut: SampledCut, errors: Errors, trials: int, seed: int) -> Floats:
    """Give the mean of |F|² over all directions, which no resistance knows once elements move."""
    receiver, n_ports, powers = cut.receiver, len(cut.weights), np.zeros(trials)
    if (points := receiver.free_points) is not None:
        kernel, offsets = PairKernel(receiver.wavenumber, 1.0, 1.0), points.point_set.offsets.T
        for batch, gains, shifts in errors._draws(n_ports, trials, seed, cut.batch):
            built = zip(offsets + np.asarray(shifts), gains[:, None] * cut.weights, strict=True)
            powers[batch] = [pair_sum(kernel, places, weights)[0] for places, weights in built]
        return powers * np.abs(points.factor) ** 2
    total, refinement = (
        0.0,
        1 + 4 * receiver.wavenumber * errors.position / (receiver.reach[0] + 10),
    )
    for units, shares in Isotropic()._directions(receiver, refinement, max(32, _BLOCK // n_ports)):
        terms = receiver.far_field(units).matrix() * cut.weights * np.sqrt(shares)[:, None]
        heard = terms.any(axis=1)
        fields, total = (
            TrialFields(terms[heard], units[heard], receiver.wavenumber),
            total + shares.sum(),
        )
        for batch, gains, shifts in errors._draws(
            n_ports, trials, seed, max(32, _BLOCK // max(terms.shape))
        ):
            powers[batch] += (np.abs(fields.sums(gains, shifts)) ** 2).sum(axis=1)
    return powers / total


def allowed_errors(
    beam: Beam,
    sidelobe_db: float,
    probability: float = 0.9,
    errors: Errors = EQUAL_SHARES,
    plane: Plane = "horizontal",
    *,
    trials: int | None = None,
    seed: int = 0,
) -> Errors:
    """Give the largest errors that hold the highest side lobe under a level with some probability.

    Parameters
    ----------
    beam : Beam
        The error-free beam. All the beams of a stack must hold at once.
    sidelobe_db : float
        The level, in dB re each built beam's peak.
    probability : float, default 0.9
        Strictly between 0 and 1.
    errors : Errors, optional
        The proportions. Its deviations are scaled together and its failure rate is kept; if it has
        no deviations, that rate is scaled. By default amplitude and phase, in radians, are equal.
    plane : {"horizontal", "vertical"} or array_like, default "horizontal"
        The cut, as for `lobes`.
    trials : int, optional
        By default enough for 400 to fall on the rarer side of the level.
    seed : int, default 0
        The same seed gives the same trials, on any number of threads.

    Returns
    -------
    Errors
        The scaled errors.

    Raises
    ------
    ValueError
        If the level cannot be held even without errors, or holds with errors of 100 %, or the
        trials are too few for the probability.
    """
    from scipy.optimize import brentq

    level, chance = finite_number(sidelobe_db, "sidelobe_db"), strictly_between(probability)
    rarer = min(chance, 1 - chance)
    count = math.ceil(round(400 / rarer, 6)) if trials is None else trials
    if trials is None and count > _MOST_TRIALS:
        raise ValueError(
            f"probability of {chance!r} needs {count:.0e} trials, past the limit of "
            f"{_MOST_TRIALS:.0e}: choose one nearer 0.5, or give trials"
        )
    _check(beam, errors, count, seed)
    if count * rarer < 5:
        raise ValueError(
            f"trials is {count}: a probability of {chance:g} needs {5 / rarer:.0f} or more"
        )
    names = [name for name in ("amplitude", "phase_deg", "position") if getattr(errors, name)] or [
        "failure"
    ]
    k = max(part.wavenumber for part in beam._excitations)
    size = (
        math.hypot(errors.amplitude, math.radians(errors.phase_deg), k * errors.position)
        or errors.failure
    )
    if not size:
        raise ValueError("errors are all zero: give the kinds of error in the proportions wanted")

    def scaled(total: float) -> Errors:
        return replace(errors, **{name: getattr(errors, name) / size * total for name in names})

    cuts = list(sampled_cuts(beam, plane, scaled(1).position))

    @cache
    def excess(root: float) -> float:
        """The root of the errors' size is searched, since they may be tiny."""
        worst = np.full(count, -1e3)
        for cut in cuts:
            for batch, gains, shifts in scaled(root**2)._draws(
                len(cut.weights), count, seed, cut.batch
            ):
                levels = np.where(gains.any(axis=1), cut.measure(gains, shifts)[0], 1e3)
                worst[batch] = np.fmax(worst[batch], levels)
        return float(np.quantile(worst, chance)) - level

    if excess(0) > 0:
        raise ValueError(
            f"sidelobe_db of {level:g} cannot be held: the best reachable is "
            f"{level + excess(0):.2f} dB, "
            "with no "
            f"errors{' but the failures' if errors.failure and names != ['failure'] else ''}"
        )
    if excess(1) + level < -500:
        raise ValueError("the beam has no side lobes on this cut: choose another plane")
    if excess(1) < 0:
        raise ValueError(
            f"sidelobe_db of {level:g} holds even with errors of 100 %: is its sign right?"
        )
    return scaled(brentq(excess, 0, 1, xtol=1e-9, rtol=2e-4) ** 2)


def _check(beam: Beam, errors: Errors, trials: int, seed: int) -> None:
    require_beam(beam)
    require_errors(errors)
    if whole_number(trials, "trials") > _MOST_TRIALS:
        raise ValueError(f"trials is {trials}, past the limit of {_MOST_TRIALS:.0e}")
    checked_seed(seed)
    require_memory(64.0 * trials * math.prod(beam.shape), "the trials", "ask for fewer")
