"""Shading from SciPy's windows."""

from __future__ import annotations

import functools
import math
import warnings
from typing import Literal

import numpy as np

from .._basics.checks import whole_number
from .._basics.memory import require_memory
from .._basics.types import Floats

# SciPy's windows that need no parameter.
WindowName = Literal[
    "barthann", "bartlett", "blackman", "blackmanharris", "bohman", "boxcar", "cosine",
    "exponential", "flattop", "hamming", "hann", "lanczos", "nuttall", "parzen", "taylor", "triang",
    "tukey",
]  # fmt: skip


def window(kind: WindowName | tuple[str | float, ...], count: int, *counts: int) -> Floats:
    """Give a symmetric window, to be used as shading.

    Parameters
    ----------
    kind : str or tuple
        What `scipy.signal.get_window` takes: "hamming", ("chebwin", 30) for side lobes at -30 dB,
        ("taylor", 4, 30) or ("kaiser", 6).
    count : int
        The number of values.
    *counts : int
        Further counts give the product of one window along each index.

    Returns
    -------
    ndarray
        Shape (N,) for the product N of the counts, in the order of `hydro.layouts`.

    Raises
    ------
    ValueError
        If SciPy has no such window, or its values are not finite.

    Examples
    --------
    >>> window(("chebwin", 10), 6)[:3].round(6).tolist()
    [1.0, 0.60712, 0.680839]
    """
    from scipy.signal import get_window  # slow to import, and few programs need it

    sizes = [whole_number(size, "count") for size in (count, *counts)]
    require_memory(32 * math.prod(sizes), f"a window of {math.prod(sizes)} values", "check count")
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # A caution about spectral analysis; shallow Chebyshev shading is right for arrays.
        warnings.filterwarnings("ignore", "This window is not suitable")
        try:
            factors = [get_window(kind, size, fftbins=False) for size in sizes]  # type: ignore
        except (TypeError, ValueError, ArithmeticError) as error:
            raise ValueError(f"kind {kind!r} is not one of SciPy's windows: {error}") from None
    values: Floats = functools.reduce(np.multiply.outer, factors).ravel()
    if not np.isfinite(values).all():
        raise ValueError(f"kind {kind!r} gives values that are not finite: check its parameters")
    return values
