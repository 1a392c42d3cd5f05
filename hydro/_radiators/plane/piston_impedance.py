"""Self and mutual impedance of equal circular pistons in a rigid plane."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from numpy.polynomial.polynomial import polyval
from scipy.fft import dct
from scipy.special import ive, j1, kve, struve

from ..._basics.stacks import padded
from ..._basics.types import Complexes, Floats

_STEP = 0.25
_TOLERANCE = 5e-15
# Panels of ka this wide reach the tolerance with so many nodes.
_PANEL, _N_NODES, _N_FIRST_NODES = 2.0, 20, 14
# The first panels hold nearly all real pistons, so their tables will be used again.
_ALWAYS_TABULATED = 3
# SciPy's Bessel functions give NaN past 1e9; from here two asymptotic terms are exact.
_ASYMPTOTIC = 1e8
# From this ka on |βd| is at least 60, where these terms of Hankel's expansion give K0 to rounding.
_HANKEL_KA = 30.0
_HANKEL = np.cumprod([1.0, *(-((2 * n - 1) ** 2) / (8 * n) for n in range(1, 14))])
# The closed form of the self resistance cancels at small ka; this is its series in -(ka)².
_SMALL_RESISTANCE = [0.0, *(-1 / (math.factorial(n) * math.factorial(n + 1)) for n in range(1, 14))]


def self_impedance(ka: float | Floats) -> Complexes:
    """Give z11 / ρcS = 1 - J1(2ka)/ka + j H1(2ka)/ka, with Struve's H1; compare (5.39)."""
    small = polyval(-(np.minimum(ka, 1) ** 2), _SMALL_RESISTANCE)
    return np.where(ka < 1, small, 1 - j1(2 * ka) / ka) + 1j * struve(1, 2 * ka) / ka


def mutual_envelopes(ka: Floats) -> Complexes:
    """Give for each ka the Chebyshev series of g in 2 sqrt(1 - 2a/d) - 1, shape (F, terms).

    g is the mutual impedance over that of two points of equal strength,
    z12 = g · ρck²S²/2π · j exp(-jkd)/(kd). Near contact it goes as (d - 2a)^(5/2), which is
    smooth in this variable, so one short series serves every distance d from 2a up, even where
    Pritchard's (6.33) hardly converges.

    Paths between two faces differ from d by at most 2a, so g is also smooth in ka. It is
    interpolated on fixed panels, whose tables serve all arrays.
    """
    panels, rows = (ka // _PANEL).astype(int), []
    for panel in np.unique(panels):
        own = np.flatnonzero(panels == panel)
        if panel < _ALWAYS_TABULATED or len(own) > _N_NODES:
            rows.append((own, _interpolated(int(panel), ka[own])))
        else:
            rows.extend((one, _series(ka[one[0]])[None]) for one in own[:, None])
    series = np.zeros((len(ka), max(terms.shape[1] for _, terms in rows)), dtype=complex)
    for own, terms in rows:
        series[own, : terms.shape[1]] = terms
    return series[:, : _n_terms(series)]


def _interpolated(panel: int, ka: Floats) -> Complexes:
    x = 2 * (ka / _PANEL) ** 2 - 1 if panel == 0 else 2 * (ka / _PANEL - panel) - 1
    table = _table(panel)
    basis = np.cos(np.arccos(x)[:, None] * np.arange(len(table)))
    series: Complexes = np.einsum("fn,nt->ft", basis, table.view(float)).view(complex)
    if panel == 0:
        series.imag *= ka[:, None]
    return series


@lru_cache(maxsize=64)
def _table(panel: int) -> Complexes:
    """Give the Chebyshev coefficients in ka of each term, shape (nodes, terms).

    On the first panel Re g and Im g / ka are series in (ka)². The resistance of small pistons
    needs all the digits of that small imaginary part.
    """
    shares = (chebpts1(_N_NODES if panel else _N_FIRST_NODES)[::-1] + 1) / 2
    nodes = _PANEL * (panel + shares if panel else np.sqrt(shares))
    series = padded([_series(ka) for ka in nodes], nodes.shape, 0)
    if panel == 0:
        series.imag /= nodes[:, None]
    table = dct(series[:, : _n_terms(series)], axis=0) / len(nodes)
    table[0] /= 2
    return np.ascontiguousarray(table)


def _series(ka: float) -> Complexes:
    for n_nodes in (40, 80, 160, 320, 640):
        root = (chebpts1(n_nodes)[::-1] + 1) / 2
        series = dct(_envelope(ka, 2 * root**2 / ((1 - root) * (1 + root)))) / n_nodes
        series[0] /= 2
        if _n_terms(series[None]) <= n_nodes - 6:
            return np.asarray(series, dtype=complex)
    raise ArithmeticError(f"the series for the mutual impedance did not converge at ka = {ka}")


def _n_terms(series: Complexes) -> int:
    sizes = np.abs(series)
    needed = (sizes > _TOLERANCE * sizes.sum(axis=1, keepdims=True)).any(axis=0)
    return int(np.flatnonzero(needed)[-1]) + 1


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
    if ka >= _HANKEL_KA:
        # Hankel's expansion of K0 is in powers of βd, so the sum over τ is one real product.
        powers = np.arange(len(_HANKEL)) + 0.5
        columns = (weights / np.sqrt(beta))[:, None] * np.vander(1 / beta, len(_HANKEL), True)
        columns *= _HANKEL
        sums = (np.exp(-np.minimum(decay, 200)) @ columns.view(float)).view(complex)
        return np.asarray(math.sqrt(2 / np.pi) * (sums * distances ** (1 - powers)).sum(axis=1))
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
