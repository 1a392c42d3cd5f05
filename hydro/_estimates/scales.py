"""The arguments that the rules share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics.accuracy import warn_accuracy
from .._basics.checks import AS_SHARE, positive, within
from .._basics.medium import Medium, checked_medium
from .._basics.slips import suspect_radians
from .._basics.types import Floats


def wavelength(frequency: ArrayLike, medium: Medium) -> Floats:
    return checked_medium(medium).sound_speed / positive(frequency, "frequency")


def in_waves(length: ArrayLike, name: str, frequency: ArrayLike, medium: Medium) -> Floats:
    return positive(length, name) / wavelength(frequency, medium)


def tilt(steering: ArrayLike) -> Floats:
    """Give the radians from broadside, to either side."""
    suspect_radians(degrees := within(steering, "steering", -90, 90), "steering")
    return np.radians(np.abs(degrees))


def opening(angle: ArrayLike, name: str, most: float) -> Floats:
    suspect_radians(degrees := within(positive(angle, name), name, 0, most), name)
    return np.radians(degrees)


def counted(count: ArrayLike, least: int = 1) -> Floats:
    values = within(count, "count", least)
    if np.any(values % 1):
        raise ValueError(f"count must be a whole number, got {count!r}")
    return values


def share(efficiency: ArrayLike) -> Floats:
    return within(positive(efficiency, "efficiency"), "efficiency", 0, 1 + 1e-12, unit=AS_SHARE)


def holds(condition: Any, rule: str) -> None:
    if not np.all(condition):
        warn_accuracy(f"this estimate is outside its range: it needs {rule}")


def at_least(values: Any, least: Any) -> Any:
    """Compare with a limit that the caller may have hit to within rounding."""
    return values >= least * (1 - 1e-9)
