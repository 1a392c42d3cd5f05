"""Special functions in the book's conventions."""

from typing import Any

import numpy as np

from .types import Floats


def sinc(x: Any) -> Floats:
    """Give sin(x)/x, without NumPy's π."""
    return np.sinc(x / np.pi)
