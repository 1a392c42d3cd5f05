"""The sources' distribution, from a line array's scan of them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.accuracy import warn_accuracy
from ..._basics.checks import finite, number_within
from ..._basics.medium import Medium
from ..._basics.memory import require_memory
from ..._basics.types import Floats
from .lags import spectrum

_WARN_AT_CONDITION = 1e8


def restore(
    array: ArrayLike | object,
    frequency: float,
    sines: ArrayLike,
    scan: ArrayLike,
    shading: ArrayLike = 1.0,
    *,
    regularisation: float = 0.0,
    tolerance: float | None = None,
) -> Floats:
    """Give the sources' distribution from a line array's scan of them, within the array's band.

    Each spatial frequency is F = G conj(A) / (|A|² + γ A(0)²), by Khanberdiev's (2) and (3), for
    the scan's spectrum G and the array's A. That is exact for a scan over one period, λ/d; any
    other is fitted by least squares.

    Parameters
    ----------
    array : Array or array_like
        A line at whole steps of a pitch d, or its positions in m, shape (N, 3), which are then in
        the default medium.
    frequency : float
        One frequency in Hz.
    sines : array_like
        The sine of each steering's angle from broadside, shape (M,).
    scan : array_like
        The mean of |w @ x|² at each of those steerings, shape (..., M).
    shading : array_like, default 1
        The real shading of the scan, shape (N,), or one for all.
    regularisation : float, default 0
        The damping γ, from 0.
    tolerance : float, optional
        In m, as for `spectrum`.

    Returns
    -------
    ndarray
        The sources' power per unit of sine at `sines`, shape (..., M).

    Raises
    ------
    ValueError
        If the array is not such a line, or the shapes disagree.

    Warns
    -----
    AccuracyWarning
        If the scan does not fix every spatial frequency. The result is then for γ = 1e-12.
    """
    found = spectrum(array, finite(shading, "shading"), tolerance=tolerance)
    pitch = float(np.linalg.norm(found._on_lattice("restore", 1).basis))
    phase = getattr(array, "medium", Medium()).wavenumber(frequency) * pitch
    places, powers = finite(sines, "sines"), finite(scan, "scan")
    if places.ndim != 1 or not places.size or powers.shape[-1:] != places.shape:
        raise ValueError(
            f"sines must have shape (M,) and scan (..., M); got {places.shape} and {powers.shape}"
        )
    damping = number_within(regularisation, "regularisation", 0)
    steps, shares = found._steps[found._present, 0], found.values[found._present].real
    require_memory(80.0 * len(places) * len(steps), "the restoration", "scan in fewer steps")

    waves = np.exp(-1j * phase * np.outer(places, steps))
    scale = shares.max() * np.sqrt(len(places))
    left, singular, right = np.linalg.svd(waves * (shares / scale), full_matrices=False)
    smallest = singular[-1] if len(places) >= len(steps) else 0
    if smallest**2 + damping < (singular[0] / _WARN_AT_CONDITION) ** 2:
        damping = 1e-12
        warn_accuracy(
            "the scan does not fix every spatial frequency, since it is too coarse or "
            "covers too little of "
            f"a period; this is for regularisation={damping:g}. Pass that or more, such as 1e-4"
        )
    components = (
        powers / scale @ left.conj() * (singular / (singular**2 + damping))
    ) @ right.conj()
    return (components @ waves.T).real * phase / (2 * np.pi)
