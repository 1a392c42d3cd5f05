"""What stands in a file for the designs of `hydro.design`."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Literal

from .._analyses.beam import Beam
from .._analyses.synthesis.constant_width import constant_width
from .._antennas.array import Array
from .._basics.types import Floats
from .._radiators.protocol import Antenna


def furnished(place: Callable[..., Array]) -> Callable[..., Array]:
    """Let a search for positions take the options of `Array` too, as a layout does."""
    own = inspect.signature(place, eval_str=True)

    def made(**arguments: Any) -> Array:
        placed = place(**{k: arguments.pop(k) for k in own.parameters if k in arguments})
        return Array(placed.positions, medium=placed.medium, **arguments)

    options = inspect.Parameter("options", inspect.Parameter.VAR_KEYWORD)
    made.__signature__ = own.replace(parameters=[*own.parameters.values(), options])  # type: ignore[attr-defined]
    return made


@dataclass(frozen=True)
class ConstantWidth:
    """A shading that is designed anew for each frequency and steering.

    Parameters
    ----------
    width : float or list of float
        The width to hold, in degrees.
    plane, min_white_noise_gain_db, loading
        As for `hydro.design.constant_width`.
    """

    width: float | list[float]
    plane: Literal["horizontal", "vertical", "both"] = "horizontal"
    min_white_noise_gain_db: float | None = None
    loading: float = 1e-3

    def beam(self, antenna: Antenna, hertz: Floats, toward: Floats) -> Beam:
        return constant_width(antenna, hertz, toward, **asdict(self))
