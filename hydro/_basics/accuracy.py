"""The warning that a result has fewer digits than promised."""

import inspect
import sys
import warnings

EPSILON = sys.float_info.epsilon


class AccuracyWarning(UserWarning):
    """A model is outside its range, or a result has lost its digits."""

    __module__ = "hydro"


def warn_accuracy(message: str) -> None:
    """Warn at the line of the user's code that called into hydro."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("hydro."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
