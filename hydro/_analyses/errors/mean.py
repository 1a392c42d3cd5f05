"""The pattern with errors, one direction at a time, §23."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chndtrix, ndtri

from ..._basics.checks import unit_vectors
from ..._basics.types import Figure, Floats, Reference, figure
from ..beam import Beam, require_beam
from ..excitation import Excitation, require_across
from ..fields import normalisers, pattern
from ..receiver import ReceiveResponse
from .model import Errors, require_errors, strictly_between

# Past this ratio of level to deviation, Rice's law is normal to rounding.
_NORMAL_FROM = 3e3


def sensitivity(
    beam: Beam, directions: ArrayLike | None = None, *, reference: Reference = None
) -> Figure:
    """Give G = Σ |each element's share of the pattern|², (8.7).

    Errors of variance Δ² add a floor of Δ² G to the power pattern.

    Parameters
    ----------
    beam : Beam
        The error-free beam, or a stack of them.
    directions : array_like, optional
        Vectors (..., 3) of any length; by default each beam's `toward`.
    reference : "peak" or array_like, optional
        Where the error-free pattern is 1, as for `pattern`; by default at `toward`.

    Returns
    -------
    float or ndarray
        G, of shape `beam.shape` + (...). For N free points, steered and unshaded, it is 1/N.

    Raises
    ------
    ValueError
        If a direction is zero or not finite, or the reference lies in a null.

    Examples
    --------
    >>> import hydro
    >>> beam = hydro.steer(hydro.layouts.line(8, 0.5), 1500.0, [0, 1, 0])
    >>> print(f"{hydro.sensitivity(beam):.3f}")
    0.125
    """
    require_beam(beam)
    units = None if directions is None else unit_vectors(directions, "directions")
    normaliser = normalisers(beam, reference)

    def shares(part: Excitation) -> Floats:
        receiver, weights = ReceiveResponse(part.radiator), part.unit_weights
        if units is None:
            sums = receiver.own_incoherent(part.toward, weights)[:, None]
        else:
            require_across(part.radiator, units, "directions")
            sums = receiver.incoherent(units.reshape(-1, 3), np.abs(weights) ** 2)
        return sums * np.abs(normaliser(part) * receiver.free_field) ** 2

    return figure(beam._collect(shares, () if units is None else units.shape[:-1]))


def mean_power_pattern(
    beam: Beam, errors: Errors, directions: ArrayLike, *, reference: Reference = None
) -> Floats:
    """Give the mean of the squared field with errors, over its error-free value at the reference.

    It is |E g|² R² + (E|g|² - |E g|²) G, the exact form of (8.6), for the channels' gains g, the
    pattern R and the `sensitivity` G. The highest side lobe of a built array is well above this
    mean: see `monte_carlo`.

    Parameters
    ----------
    beam : Beam
        The error-free beam, or a stack of them.
    errors : Errors
        The statistics of each channel's errors.
    directions : array_like
        Vectors (..., 3) of any length.
    reference : "peak" or array_like, optional
        Where the error-free pattern is 1, as for `pattern`; by default at `toward`.

    Returns
    -------
    ndarray
        Power ratios of shape `beam.shape` + (...). The level in dB is 10 log10 of them.

    Raises
    ------
    ValueError
        If a direction is zero or not finite, or the reference lies in a null.
    """
    return _with_errors(np.add, beam, errors, directions, reference)


def pattern_quantile(
    beam: Beam,
    errors: Errors,
    directions: ArrayLike,
    probability: float,
    *,
    reference: Reference = None,
) -> Floats:
    """Give the amplitude that the pattern stays under with some probability, by Rice's law (8.8).

    It holds for one direction, not for the highest side lobe. It needs many elements, and is off
    in main and grating lobes, where amplitude and phase errors act differently.

    Parameters
    ----------
    beam : Beam
        The error-free beam, or a stack of them.
    errors : Errors
        The statistics of each channel's errors.
    directions : array_like
        Vectors (..., 3) of any length.
    probability : float
        Strictly between 0 and 1.
    reference : "peak" or array_like, optional
        Where the error-free pattern is 1, as for `pattern`; by default at `toward`.

    Returns
    -------
    ndarray
        Amplitude ratios of shape `beam.shape` + (...).

    Raises
    ------
    ValueError
        If the probability is out of range, a direction is zero or not finite, or the reference
        lies in a null.
    """
    chance = strictly_between(probability)

    def quantile(coherent: Floats, scattered: Floats) -> Floats:
        return rice_quantile(np.sqrt(coherent), np.sqrt(scattered / 2), chance)

    return _with_errors(quantile, beam, errors, directions, reference)


def rice_quantile(level: Floats, deviation: Floats, probability: float) -> Floats:
    narrow = level >= _NORMAL_FROM * deviation
    ratios = np.divide(level, deviation, out=np.zeros(np.shape(level)), where=~narrow)
    nearly_normal = np.hypot(level + deviation * ndtri(probability), deviation)
    return np.where(
        narrow, nearly_normal, deviation * np.sqrt(chndtrix(probability, 2, ratios**2))
    )[()]


def _with_errors(
    combine: Callable[[Floats, Floats], Floats],
    beam: Beam,
    errors: Errors,
    directions: ArrayLike,
    reference: Reference,
) -> Floats:
    """Combine the coherent and the scattered power."""
    require_errors(errors)
    powers = np.abs(pattern(beam, directions, reference=reference)) ** 2
    floors = sensitivity(beam, directions, reference=reference)
    shares = beam._collect(
        lambda part: np.tile(errors._shares(part.wavenumber), (len(part.rows), 1)), (2,)
    )
    coherent, scattered = np.moveaxis(shares, -1, 0).reshape(
        2, *beam.shape, *[1] * (powers.ndim - len(beam.shape))
    )
    return combine(coherent * powers, scattered * floors)
