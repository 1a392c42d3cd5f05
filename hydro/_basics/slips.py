"""Warns of a value that is possible, but far likelier to be in another unit."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .accuracy import warn_accuracy
from .types import Complexes, Floats

# In wavelengths. Elements a twentieth of one apart are 50 apart when millimetres pass as metres.
_SPARSE_GAP, SPARSE_SIZE, _SOLID_SIZE = 50, 5e3, 1e4


def warn_of_slip(finding: str, suspected: str, wanted: str) -> None:
    warn_accuracy(f"{finding}, which suggests {suspected}: give {wanted}")


def suspect_radians(angles: ArrayLike, name: str) -> None:
    """Small angles are honest in a narrow table, so they must also be round once converted."""
    values = np.asarray(angles, dtype=float)
    end = float(max(values.max(initial=0), -values.min(initial=0)))
    if not 0.008 < end < 6.3:
        return
    halves = 2 * math.degrees(end)
    suspect = abs(halves - round(halves)) < 1e-12 * halves
    if not suspect and values.size > 2:  # A table may have been printed to a few decimals.
        turned = np.degrees(values)
        whole = np.abs(turned - np.rint(turned)).max() < 0.005 and len(np.unique(values)) > 3
        suspect = whole or any(abs(halves / 2 / turn - 1) < 6e-4 for turn in (90, 180, 360))
    if suspect:
        verb = "reaches" if values.size > 1 else "is"
        warn_of_slip(
            f"{name} {verb} only {end:.5g} degrees",
            f"{halves / 2:.4g} degrees written in radians",
            "degrees, as numpy.degrees does",
        )


def suspect_decibels(amplitudes: Floats | Complexes, name: str) -> None:
    """Levels in dB are real, span several units, and reach farther below zero than above it."""
    low, high = amplitudes.real.min(), amplitudes.real.max()
    if low < min(-3, high - 3, -1.05 * high) and not amplitudes.imag.any():
        warn_of_slip(
            f"{name} runs from {high:.4g} down to {low:.4g}",
            "levels in dB",
            "amplitudes, 10 ** (dB / 20)",
        )


def suspect_linear(levels_db: Floats, name: str) -> None:
    """A normalised pattern falls from 1 towards 0, where one in dB falls from 0."""
    if 0 <= levels_db.min() < 0.5 and abs(levels_db.max() - 1) < 1e-3:
        warn_of_slip(
            f"{name} lies between 0 and 1 dB", "a linear pattern", "dB, 20 log10 of the amplitudes"
        )


def suspect_per_cent(share: float, name: str, most: float) -> None:
    if share > most:
        warn_of_slip(
            f"{name} is {share:g}, or {100 * share:g} %",
            "a value in per cent",
            f"a share of 1, such as {share / 100:g} for {share:g} %",
        )


def suspect_small_farads(capacitance: ArrayLike, name: str) -> None:
    if (largest := np.asarray(capacitance).max(initial=0)) >= 0.01:
        warn_of_slip(f"{name} is {largest:g} F", "µF, nF or pF", "farads, such as 2e-9 for 2 nF")


def suspect_millimetres(size: float, wavelength: float, positions: Floats | None) -> None:
    """A long array is honest if its elements are close. An aperture has no `positions`."""
    across = size / wavelength
    finding = f"the antenna is {size:.4g} m, or {across:.0f} wavelengths, across"
    if positions is None or len(positions) == 1:
        if across <= _SOLID_SIZE:
            return
    else:
        # Two elements far apart are an interferometer.
        if across <= SPARSE_SIZE or len(positions) == 2:
            return
        ranges = (
            np.linalg.norm(positions - positions[index], axis=1)
            for index in np.linspace(0, len(positions) - 1, 15).astype(int)
        )
        gap = np.median([own[own > 0].min(initial=size) for own in ranges]) / wavelength
        if gap <= _SPARSE_GAP:
            return
        finding += f", with its elements {gap:.0f} wavelengths apart"
    warn_of_slip(finding, "millimetres taken as metres", "positions and sizes in m")
