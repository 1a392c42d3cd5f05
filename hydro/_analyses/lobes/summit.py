"""The highest point of a field near a direction, on the cut or off it."""

import math
from collections.abc import Callable

import numpy as np

from ..._basics.geometry import axes_about
from ..._basics.types import Complexes, Floats

_MOST_STEPS = 200  # to each side


def summit_near(
    field: Callable[[Floats], Complexes], bandwidth: float, centre: Floats, seed: Floats
) -> Floats:
    """Search about `centre`, and climb from `seed`; of tops within 1 dB the nearest wins.

    `bandwidth` is the most that the field's phases turn per radian.
    """
    step = 1.5 / (bandwidth + 16)
    count = min(math.ceil(np.pi / step), _MOST_STEPS)
    offsets = step * np.mgrid[-count : count + 1, -count : count + 1].reshape(2, -1).T
    units = _moved(centre, offsets)
    levels = np.abs(field(units))
    high = units[levels >= 0.6 * levels.max()]
    starts = (high[(high @ centre).argmax()], units[levels.argmax()], seed)
    tops = np.array([_climbed(field, start, step) for start in starts])
    levels = np.abs(field(tops))
    best = tops[levels >= 0.89 * levels.max()]
    return np.asarray(best[(best @ centre).argmax()])


def _moved(start: Floats, offsets: Floats) -> Floats:
    """Go from a direction along great circles, by radians (M, 2) along two axes across it."""
    angles = np.linalg.norm(offsets, axis=1, keepdims=True)
    return np.cos(angles) * start + np.sinc(angles / np.pi) * offsets @ axes_about(start)[1:]


def _climbed(field: Callable[[Floats], Complexes], start: Floats, step: float) -> Floats:
    from scipy.optimize import minimize  # slow to import

    found = minimize(  # type: ignore[call-overload]
        lambda offset: -float(np.abs(field(_moved(start, offset[None])))[0]),
        np.zeros(2),
        method="Nelder-Mead",
        options={"initial_simplex": step * np.eye(3, 2, -1), "xatol": 1e-3 * step, "fatol": np.inf},
    )
    return np.asarray(_moved(start, found.x[None])[0])
