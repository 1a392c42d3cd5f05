"""The compound interferometer: a uniform aperture's output times that of a pair of points.

The aperture has a `width`, the pair a `base`, and their centres lie `offset` apart along one line.
Lengths and baselines are in wavelengths.
"""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import finite, number_within, positive_number
from ..._basics.types import Floats


def _checked(width: float, base: float, offset: float) -> tuple[float, Floats]:
    """Give the width, and the centres of the four blocks of the spectrum."""
    half, apart = number_within(base, "base", 0) / 2, number_within(offset, "offset", 0)
    return positive_number(width, "width"), np.array(
        [-apart - half, -apart + half, apart - half, apart + half]
    )


def compound_pattern(sines: ArrayLike, width: float, base: float, offset: float) -> Floats:
    """Give the pattern of a uniform aperture's output times that of a pair of points.

    This compound interferometer has sinc(π width u) cos(π base u) cos(2π offset u).

    Parameters
    ----------
    sines : array_like
        The sines u of angles from broadside, of any shape.
    width : float
        The aperture's width in wavelengths.
    base : float
        The distance between the pair's points, in wavelengths.
    offset : float
        The distance between the centres of the aperture and the pair, along one line, in
        wavelengths.

    Returns
    -------
    ndarray
        The cross-power, which has both signs, shaped as `sines`.

    Raises
    ------
    ValueError
        If `width` is not positive, or `base` or `offset` is negative.
    """
    size, centres = _checked(width, base, offset)
    u = finite(sines, "sines")
    return np.sinc(size * u) * np.cos(2 * np.pi * u[..., None] * centres).mean(axis=-1)


def compound_spectrum(baselines: ArrayLike, width: float, base: float, offset: float) -> Floats:
    """Give the Fourier transform of `compound_pattern`: four blocks, each `width` wide.

    Parameters
    ----------
    baselines : array_like
        Spatial frequencies, as baselines in wavelengths, of any shape.
    width : float
        The aperture's width in wavelengths.
    base : float
        The distance between the pair's points, in wavelengths.
    offset : float
        The distance between the centres of the aperture and the pair, along one line, in
        wavelengths.

    Returns
    -------
    ndarray
        Shaped as `baselines`. On the edge of a block it is half way.

    Raises
    ------
    ValueError
        If `width` is not positive, or `base` or `offset` is negative.
    """
    size, centres = _checked(width, base, offset)
    inside = size / 2 - np.abs(finite(baselines, "baselines")[..., None] - centres)
    return np.where(np.abs(inside) < 1e-12 * size, 0.5, inside > 0).mean(axis=-1) / size


def compound_band(width: float, base: float, offset: float) -> Floats:
    """Give the runs of baselines from 0 on which `compound_spectrum` is not zero.

    Parameters
    ----------
    width : float
        The aperture's width in wavelengths.
    base : float
        The distance between the pair's points, in wavelengths.
    offset : float
        The distance between the centres of the aperture and the pair, along one line, in
        wavelengths.

    Returns
    -------
    ndarray
        Rows (from, to) in wavelengths, shape (R, 2).

    Raises
    ------
    ValueError
        If `width` is not positive, or `base` or `offset` is negative.

    Examples
    --------
    >>> compound_band(1.0, 2.0, 0.5).tolist()
    [[0.0, 2.0]]
    """
    size, centres = _checked(width, base, offset)
    centres = np.sort(centres)
    runs = [[centres[0] - size / 2, centres[0] + size / 2]]
    for before, centre in itertools.pairwise(centres):
        if centre - before > size * (1 + 1e-12):
            runs.append([centre - size / 2, 0])
        runs[-1][1] = centre + size / 2
    return np.maximum([run for run in runs if run[1] > 0], 0)
