"""Self and mutual impedance of equal circular pistons in a rigid plane."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from numpy.polynomial.polynomial import polyval
from scipy.fft import dct
from scipy.special import ive, j1, kve, struve

from ..._basics.stacks import padded
from ..._basics.types import Complexes, Floats

_STEP = 0.25
_TOLERANCE = 5e-15
# Below this ka the resistance needs the small imaginary part to more digits than a fit keeps.
_INTERPOLATED_FROM = 0.05
_TINY_KA = 1e-7
# SciPy's Bessel functions give NaN past 1e9; from here two asymptotic terms are exact.
_ASYMPTOTIC = 1e8


def self_impedance(ka: float | Floats) -> Complexes:
    """Give z11 / ρcS = 1 - J1(2ka)/ka + j H1(2ka)/ka, with Struve's H1; compare (5.39)."""
    # The closed form cancels at small ka; this is its series.
    terms = [0.0, *(-1 / (math.factorial(n) * math.factorial(n + 1)) for n in range(1, 14))]
    small = polyval(-(np.minimum(ka, 1) ** 2), terms)
    return np.where(ka < 1, small, 1 - j1(2 * ka) / ka) + 1j * struve(1, 2 * ka) / ka


def mutual_envelope(ka: float) -> Complexes:
    """Give the Chebyshev series of g in 2 sqrt(1 - 2a/d) - 1, for every distance d from 2a up.

    g is the mutual impedance over that of two points of equal strength,
    z12 = g · ρck²S²/2π · j exp(-jkd)/(kd). Near contact it goes as (d - 2a)^(5/2), which is
    smooth in this variable, so one short series replaces Pritchard's (6.33) even where that
    hardly converges.
    """
    if ka < _TINY_KA:  # g is linear in jka here, and its imaginary part would drown in rounding
        series = mutual_envelope(_TINY_KA)
        series.imag *= ka / _TINY_KA
        return series
    for n_nodes in (40, 80, 160, 320, 640):
        root = (chebpts1(n_nodes)[::-1] + 1) / 2
        series = dct(_envelope(ka, 2 * root**2 / ((1 - root) * (1 + root)))) / n_nodes
        series[0] /= 2
        n_terms = np.flatnonzero(np.abs(series) > _TOLERANCE * np.abs(series).sum())[-1] + 1
        if n_terms <= n_nodes - 6:
            return np.asarray(series[:n_terms], dtype=complex)
    raise ArithmeticError(f"the series for the mutual impedance did not converge at ka = {ka}")


def envelopes_between(low: float, high: float, *, most_nodes: int) -> Callable[[float], Complexes]:
    """Give `mutual_envelope` for a range of ka, interpolated in log ka if so few nodes suffice."""
    middle, half = math.log(low * high) / 2, math.log(high / low) / 2
    n_nodes = math.ceil(14 + (12 + 4 * high) * half)
    if low < _INTERPOLATED_FROM or n_nodes > most_nodes:
        return mutual_envelope
    nodes = [mutual_envelope(math.exp(middle + half * x)) for x in chebpts1(n_nodes)[::-1]]
    table = dct(padded(nodes, (n_nodes,), 0), axis=0) / n_nodes
    table[0] /= 2
    if np.abs(table[-2:]).max() > 2 * _TOLERANCE * min(np.abs(series).sum() for series in nodes):
        return mutual_envelope

    def envelope(ka: float) -> Complexes:
        angle = math.acos(min(max((math.log(ka) - middle) / half, -1), 1))
        return (np.cos(angle * np.arange(n_nodes))[:, None] * table).sum(axis=0)

    return envelope


def _envelope(ka: float, gaps: Floats) -> Complexes:
    """Give g at each gap (d - 2a)/a.

    Sommerfeld's integral, taken along its path of steepest descent β = τ + jk, makes a point
    source a sum of line sources: exp(-jkd)/d = (2/π) ∫ K0(βd) β / sqrt(τ(τ + 2jk)) dτ over
    τ > 0. Averaging over a disc multiplies a line source by 2 I1(βa)/(βa). The integrand hardly
    oscillates at any ka or d, and decays as τ^(-7/2) exp(-τ(d - 2a)).
    """
    distances = gaps[:, None] + 2
    # Equal steps in log τ, drawn together doubly exponentially below the smallest scale.
    smallest, largest = min(ka, 1 / distances.max()), 40 / gaps.min()
    steps = np.arange(-4.5, math.log(largest / smallest) + 2, _STEP)
    tau = smallest * np.exp(steps - 2 - np.exp(-steps))
    beta = tau + 1j * ka
    disc = 2 * _scaled_i1(beta) / beta
    weights = _STEP * (1 + np.exp(-steps)) * np.sqrt(tau / (tau + 2j * ka)) * beta * disc**2

    decay = tau * gaps[:, None]
    needed = decay < 40
    terms = np.zeros(decay.shape, dtype=complex)
    terms[needed] = _scaled_k0((beta * distances)[needed]) * np.exp(-decay[needed])
    return 2 / np.pi * (terms * weights * distances).sum(axis=1)


def _scaled_i1(z: Complexes) -> Complexes:
    asymptotic = np.exp(1j * z.imag) * (1 - 3 / (8 * z)) / np.sqrt(2 * np.pi * z)
    return np.where(z.real > _ASYMPTOTIC, asymptotic, ive(1, z))


def _scaled_k0(z: Complexes) -> Complexes:
    return np.where(
        np.abs(z) > _ASYMPTOTIC, (1 - 1 / (8 * z)) * np.sqrt(np.pi / (2 * z)), kve(0, z)
    )
