"""The patches of the apertures. Lengths are in m and angles in degrees."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.types import Floats
from .patch import Patch

_DEGREE = math.pi / 180
_MOST_SKEW = 8


def _ends(low: float, high: float) -> Floats:
    return np.array([low, high], dtype=float)


def _constant(value: float, *coordinates: Any) -> float:
    return value


def _flat(x: Any, y: Any = 0.0) -> tuple[Any, Any, Any]:
    return x, y, 0.0


def span(low: float, high: float, between: ArrayLike = ()) -> Patch:
    """A stretch of the x axis."""
    return Patch(_flat, partial(_constant, 1.0), (np.union1d(_ends(low, high), between),))


def rectangle(width: float, height: float) -> Patch:
    edges = (_ends(-width / 2, width / 2), _ends(-height / 2, height / 2))
    return Patch(_flat, partial(_constant, 1.0), edges)


def _polar(across: float, up: float, radius: Any, angle: Any) -> tuple[Any, Any, Any]:
    return across * radius * np.cos(_DEGREE * angle), up * radius * np.sin(_DEGREE * angle), 0.0


def _polar_measure(scale: float, radius: Any, angle: Any) -> Any:
    return scale * _DEGREE * radius


def disc(radius: float) -> Patch:
    edges = (_ends(0, radius), _ends(-180, 180))
    return Patch(partial(_polar, 1, 1), partial(_polar_measure, 1), edges)


def ellipse(width: float, height: float) -> Patch:
    """The unit disc, stretched."""
    return Patch(
        partial(_polar, width / 2, height / 2),
        partial(_polar_measure, width * height / 4),
        disc(1).edges,
        min((width / height + height / width) / 2, _MOST_SKEW),
    )


def arc(radius: float, half_angle: float) -> Patch:
    edges = (_ends(-half_angle, half_angle),)
    return Patch(partial(_polar, 1, 1, radius), partial(_constant, radius * _DEGREE), edges)


def _spherical(radius: Any, polar: Any, azimuth: Any) -> tuple[Any, Any, Any]:
    x, y, _ = _polar(1, 1, radius * np.sin(_DEGREE * polar), azimuth)
    return x, y, radius * np.cos(_DEGREE * polar)


def _spherical_measure(radius: Any, polar: Any, azimuth: Any) -> Any:
    return (radius * _DEGREE) ** 2 * np.sin(_DEGREE * polar)


def cap(radius: float, half_angle: float) -> Patch:
    edges = (_ends(0, half_angle), _ends(-180, 180))
    return Patch(partial(_spherical, radius), partial(_spherical_measure, radius), edges)


def ball(radius: float) -> Patch:
    return Patch(_spherical, _spherical_measure, (_ends(0, radius), *cap(radius, 180).edges))
