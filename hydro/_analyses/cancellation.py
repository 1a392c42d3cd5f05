"""How far weights cancel, which is how much they amplify the error of a radiator's model."""

import math

import numpy as np

from .._basics.accuracy import IN_PHASE, is_exact, tolerated_amplification, warn_if_amplified
from .._basics.types import Complexes, Floats
from .._operators.choice import Request, unrecorded
from .._radiators.protocol import (
    Radiator,
    accuracy_of,
    all_round,
    far_field_map,
    free_field,
    port_areas,
    port_map,
)

# A baffle at most doubles a port's field.
MOST_GAIN = 2.0
_ROUGHLY = Request(tolerance=1e-6)


def radiated(radiator: Radiator, weights: Complexes, request: Request) -> Floats:
    """Give conj(w)·R w for weights (B, N) of a size near 1, and warn if they cancel too far."""
    forms = port_map(radiator, radiator.resistance()).quadratic_form(weights, request)
    check_power(radiator, weights, forms)
    return forms


def check_rounding(radiator: Radiator, weights: Complexes, forms: Floats) -> None:
    """For a figure of a beam. That of a model which is not exact is judged by `check_fields`."""
    if is_exact(accuracy_of(radiator)):
        check_power(radiator, weights, forms)


def check_power(radiator: Radiator, weights: Complexes, forms: Floats) -> None:
    """Compare each beam's conj(w)·R w with the sum of its ports' own."""
    accuracy, strengths = accuracy_of(radiator), np.abs(weights) * port_areas(radiator)
    squares = np.vecdot(strengths, strengths)
    # Per unit volume velocity; the true self resistance is asked for only if this bound fails.
    most = all_round(radiator) * abs(MOST_GAIN * free_field(radiator)) ** 2
    allowed = tolerated_amplification(accuracy) ** 2 * np.maximum(forms, 0)
    if not (suspect := most / radiator.medium.impedance * squares > allowed).any():
        return
    port = int(strengths[suspect][0].argmax())
    alone = np.eye(1, weights.shape[1], port, dtype=complex) / port_areas(radiator)[port]
    with unrecorded():
        own = port_map(radiator, radiator.resistance()).quadratic_form(alone, _ROUGHLY)[0]
    ratio = amplification(own * squares[suspect], forms[suspect])
    if is_exact(accuracy):
        what = "the weights cancel by more than 210 dB"
        hint = "it is for exactly these numbers, and would change with their last digit"
    else:
        what = f"the weights cancel by {decibels(ratio)}"
        loading = 10.0 ** math.ceil(-2 * math.log10(tolerated_amplification(accuracy)))
        hint = (
            f"use weights that cancel less, as optimal_beam gives with loading={loading:g} or a "
            "higher min_white_noise_gain_db, or a more exact model"
        )
    warn_if_amplified(accuracy, "field", ratio, what, hint)


def check_fields(radiator: Radiator, weights: Complexes, levels: Floats) -> None:
    """The same for beams whose far fields reach these levels, which mostly settles it at once."""
    strengths = np.linalg.norm(weights * port_areas(radiator), axis=1)
    most = abs(MOST_GAIN * free_field(radiator)) * strengths
    if (suspect := most > tolerated_amplification(accuracy_of(radiator)) * levels).any():
        with unrecorded():
            radiated(radiator, weights[suspect], _ROUGHLY)


def check_sidelobe_at(radiator: Radiator, weights: Complexes, peak: Floats, level: float) -> None:
    """Judge a side lobe of the beam that peaks there.

    Each port's own field may cost a solve, so it is asked for only if the bound on it fails.
    """
    field = far_field_map(radiator, peak[None])
    most = abs(MOST_GAIN * free_field(radiator)) * np.linalg.norm(weights * port_areas(radiator))
    allowed = tolerated_amplification(accuracy_of(radiator)) * level
    if most > allowed * abs(field.apply(weights[None])[0, 0]):
        fields = field.matrix()[0] * weights
        check_sidelobe(radiator, fields / fields.sum(), level)


def check_sidelobe(radiator: Radiator, shares: Complexes, level: float) -> None:
    """Judge a side lobe by each port's field (N,), both as shares of the main lobe."""
    if not is_exact(accuracy := accuracy_of(radiator)) and level > 0:
        warn_if_amplified(
            accuracy,
            "field",
            IN_PHASE * float(np.linalg.norm(shares)) / level,
            f"the side lobes are {decibels(1 / level)} down",
            "take that level as the model's floor, or use a more exact model",
        )


def amplification(incoherent: Floats, coherent: Floats) -> float:
    """Give the highest ratio in amplitude of the ports' own powers to their coherent sum."""
    heard = incoherent > 0
    with np.errstate(divide="ignore", over="ignore"):
        return math.sqrt((incoherent[heard] / np.maximum(coherent[heard], 0.0)).max(initial=0))


def decibels(ratio: float) -> str:
    return f"{20 * math.log10(ratio):.0f} dB" if 0 < ratio < 1e15 else "over 300 dB"
