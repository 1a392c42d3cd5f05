"""Special functions in the book's conventions."""

from typing import Any

import numpy as np
from scipy.special import hankel2e

from .types import Complexes, Floats


def sinc(x: Any) -> Floats:
    """Give sin(x)/x, without NumPy's π."""
    return np.sinc(x / np.pi)


def log_hankel(order: Any, x: Any) -> Complexes:
    """Give the logarithm of the outgoing Hankel function, for real orders and x > 0.

    Where that overflows it is -jY, and Debye's expansion of Y is good to about 1e-9.
    """
    order, x = np.broadcast_arrays(order, x)
    scaled = np.asarray(hankel2e(order, x))
    huge = ~(np.abs(scaled) < 1e250) | (scaled == 0)
    logs = np.asarray(np.log(np.where(huge, 1, scaled)) - 1j * x)
    nu, z = order[huge], x[huge] / order[huge]
    tanh = np.sqrt(1 - z * z)
    t2 = 1 / tanh**2
    terms = (
        (3 - 5 * t2) / 24,
        (81 - t2 * (462 - 385 * t2)) / 1152,
        (30375 - t2 * (369603 - t2 * (765765 - 425425 * t2))) / 414720,
    )
    series = sum(term * (-1 / (nu * tanh)) ** (n + 1) for n, term in enumerate(terms))
    exponent = nu * (np.log((1 + tanh) / z) - tanh)
    logs[huge] = exponent - np.log(np.pi * nu * tanh / 2) / 2 + np.log1p(series) + 0.5j * np.pi
    return logs
