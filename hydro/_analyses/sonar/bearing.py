"""The Cramér-Rao bound on a source's azimuth."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import zpocon, zpotrf

from ..._basics.accuracy import IN_PHASE, warn_if_amplified
from ..._basics.checks import positive, unit_vectors, within
from ..._basics.memory import require_memory
from ..._basics.progress import steps
from ..._basics.types import Complexes, Figure, Floats, figure
from ..._radiators.protocol import Antenna, Radiator, accuracy_of, require_channels
from ..cuts import tangents_of
from ..excitation import require_across
from ..gain import noise_matrix
from ..noise.base import Noise, require_noise
from ..receiver import ReceiveResponse
from ..stack import FrequencyStack, take_rows
from .slopes import Slopes

# The least reciprocal condition number at which the noise's own rounding leaves four digits.
_SINGULAR = 1e-12
_ADD_SELF_NOISE = "add the channels' self-noise, as in 0.99 * noise + 0.01 * Uncorrelated()"


def bearing_bound(
    antenna: Antenna,
    frequency: ArrayLike,
    toward: ArrayLike,
    noise: Noise,
    *,
    snr_db: ArrayLike = 0,
    snapshots: ArrayLike = 1,
    band_axis: int | None = None,
) -> Figure:
    """Give the least standard deviation of an unbiased estimate of azimuth, at a known elevation.

    This is the Cramér-Rao bound for one far Gaussian source of unknown power P in known noise Q.
    With a = `response`, a' its derivative by azimuth, and K snapshots, the variance is
    (1 + 1/Pg)/(2KPh), where g = aᴴQ⁻¹a and h = a'ᴴQ⁻¹a' - |aᴴQ⁻¹a'|²/g. The bound is local: it
    knows nothing of mirror lobes, or of the side lobes that capture a weak signal's estimate.

    Parameters
    ----------
    antenna : Antenna
        An antenna with N channels.
    frequency : array_like
        In Hz, of any shape.
    toward : array_like
        The source's direction, shape (..., 3).
    noise : Noise
        A field from `hydro.noise`, or a mixture of them. Its absolute level plays no part.
    snr_db : array_like, default 0
        The signal's power over the noise's, at one free omnidirectional sensor.
    snapshots : array_like, default 1
        The number of independent spectra: bandwidth times duration.
    band_axis : int, optional
        An axis of the stack whose members are independent looks at one source, such as the bins
        of a band. Their inverse variances add, and the axis is dropped.

    Returns
    -------
    float or ndarray
        In degrees, with the leading axes of the arguments, broadcast. It is infinite where the
        channels cannot tell: at end-fire, straight up or down, behind a baffle, or if N is 1.

    Raises
    ------
    ValueError
        If the antenna is an aperture, or the noise's matrix is singular for want of self-noise.

    Warns
    -----
    AccuracyWarning
        If the bound rests on cancelling the noise further than the model is accurate, or the far
        field has a kink at `toward`.

    Examples
    --------
    >>> import hydro
    >>> line, white = hydro.layouts.line(16, 0.5, "y"), hydro.noise.Uncorrelated()
    >>> print(f"{bearing_bound(line, 1500.0, hydro.direction(20), white, snapshots=100):.4f}°")
    0.0767°
    """
    require_noise(noise)
    sweep, units = FrequencyStack(antenna, frequency), unit_vectors(toward, "toward")
    require_channels(sweep.first)
    power = 10 ** (within(snr_db, "snr_db", -300, 300) / 10)
    looks = positive(snapshots, "snapshots")
    whole = sweep.stack_shape(toward=units.shape[:-1], snr_db=power.shape, snapshots=looks.shape)
    if band_axis is not None and band_axis not in range(-len(whole), len(whole)):
        raise ValueError(f"band_axis is {band_axis!r}, but the stack has shape {whole}")
    shape = sweep.stack_shape(toward=units.shape[:-1])
    forms = np.empty((2, math.prod(shape)))
    for radiator, rows in steps(sweep.groups(shape), "frequencies", len(sweep.band)):
        forms[:, rows] = _forms(radiator, take_rows(units, shape, rows), noise)
    gain, spread = power * forms[0].reshape(shape), power * forms[1].reshape(shape)
    information = 2 * looks * spread * gain / (1 + gain)
    if band_axis is not None:
        information = information.sum(axis=band_axis)
    with np.errstate(divide="ignore"):
        return figure(np.degrees(1 / np.sqrt(information)))


def _forms(radiator: Radiator, toward: Floats, noise: Noise) -> Floats:
    """Give g and h for each direction, shape (2, B)."""
    receiver, slopes = ReceiveResponse(radiator), Slopes(radiator)
    frames = np.stack([toward, tangents_of(toward, "horizontal")], axis=1)
    require_across(radiator, frames, "toward, and the way in which its azimuth grows,")
    solve = _whitener(receiver, noise)
    scales = receiver.areas * receiver.free_field
    found = [slopes.along(frame, lambda field: field.matrix() / scales) for frame in frames]
    values, turns, errors = (np.array(each) for each in zip(*found, strict=True))
    turns = _across(turns, values)
    levels = np.hypot(toward[:, 0], toward[:, 1])
    blind = (np.linalg.norm(turns, axis=1) <= errors) | (levels < 1e-15) | ~values.any(axis=1)
    turns *= np.where(blind, 0, levels)[:, None]

    heard = solve(values, "N")
    telling = _across(solve(turns, "N"), heard)
    forms = np.linalg.norm([heard, telling], axis=2) ** 2
    if not blind.all():
        sizes = np.linalg.norm(solve(telling[~blind], "C"), axis=1) / np.sqrt(forms[1, ~blind])
        what = f"the bound rests on cancelling this noise by {20 * math.log10(sizes.max()):.0f} dB"
        amplified = IN_PHASE * sizes.max()
        warn_if_amplified(accuracy_of(radiator), "field", amplified, what, _ADD_SELF_NOISE)
    return np.asarray(forms)


def _across(rows: Complexes, others: Complexes) -> Complexes:
    """Give the part of each row that is orthogonal to the other's."""
    squares = np.vecdot(others, others).real
    return rows - others * (np.vecdot(others, rows) / np.where(squares, squares, 1))[:, None]


def _whitener(receiver: ReceiveResponse, noise: Noise) -> Callable[..., Complexes]:
    """Give the solver for rows (B, N) by L, or with "C" by Lᴴ, where LLᴴ is Q per unit area."""
    require_memory(64.0 * receiver.n_ports**2, "the noise's matrix", "group the elements")
    matrix = noise_matrix(receiver, noise) / np.outer(receiver.areas, receiver.areas)
    factor, failed = zpotrf(matrix, lower=True)
    if failed or zpocon(factor, np.linalg.norm(matrix, 1), "L")[0] < _SINGULAR:
        raise ValueError(
            f"the noise's matrix is singular at {receiver.radiator.frequency:g} Hz, so some "
            f"weights hear no noise and nothing bounds the bearing: {_ADD_SELF_NOISE}"
        )
    return lambda rows, trans: solve_triangular(factor, rows.T, trans, lower=True).T
