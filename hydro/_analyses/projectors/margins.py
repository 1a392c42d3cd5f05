"""How far a drive is from what breaks hardware."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import number_within, positive
from ..._basics.reprs import brief
from ..._basics.types import Complexes, Figure, Floats, Indices
from ..._radiators.protocol import Radiator
from ..listener import Listener

_ATMOSPHERE, _GRAVITY = 101_325.0, 9.81
# Each limit, and the field of a state that it holds.
LIMITED = {
    "cavitation": "forces",
    "voltage": "voltages",
    "current": "currents",
    "velocity": "velocities",
}


@brief
class Worst(NamedTuple):
    """The least margin of a whole stack, and where it is."""

    margin_db: float
    element: int
    """Its channel number in the array."""
    place: tuple[int, ...]
    """Its index in the stack."""
    frequency: float
    toward: Floats | None
    """The steering, if the drive was given `toward`."""


@brief
class Margin(NamedTuple):
    """20 log10 of a limit over the largest peak value; a negative margin has passed the limit."""

    margin_db: Figure
    """For each member of the stack."""
    element: Figure
    """The channel number of each member's worst element."""
    worst: Worst


@brief
class Margins(NamedTuple):
    """The margin to each limit that was given, and None for the others."""

    cavitation: Margin | None
    voltage: Margin | None
    current: Margin | None
    velocity: Margin | None
    headroom_db: Figure
    """The least of them, by which each member's drive may be raised."""
    source_level: Figure
    """The level at `toward` after that, in dB rms re 1 µPa·m; NaN without a `toward`."""


def peak_limits(
    radiator: Radiator, depth: float | None, **given: ArrayLike | None
) -> dict[str, Floats]:
    """Give the largest peak value for each element. For cavitation it is a force."""
    listener, limits = Listener(radiator), {}
    if depth is not None:
        static = _ATMOSPHERE + radiator.medium.density * _GRAVITY * number_within(
            depth, "depth", 0, 1e5
        )
        limits["cavitation"] = static * listener.areas
    for name, value in given.items():
        if value is not None:
            limits[name] = positive(value, name)
            if limits[name].shape not in ((), (listener.n_ports,)):
                raise ValueError(
                    f"{name} must be one limit, or one for each of the {listener.n_ports} "
                    f"elements; got shape {limits[name].shape}"
                )
    if not limits:
        raise ValueError("give at least one limit: depth, voltage, current or velocity")
    return limits


def margin_of(
    values: Complexes, limit: Floats, numbers: Indices, frequency: Figure, toward: Floats | None
) -> Margin:
    shares: Any = np.abs(values)
    shares /= limit
    elements = shares.argmax(axis=-1)
    with np.errstate(divide="ignore"):
        margins = -20 * np.log10(np.take_along_axis(shares, elements[..., None], -1)[..., 0])
    shape = np.shape(margins)
    place = tuple(int(index) for index in np.unravel_index(margins.argmin(), shape))
    worst = Worst(
        float(margins[place]),
        int(numbers[elements[place]]),
        place,
        float(np.broadcast_to(frequency, shape)[place]),
        None if toward is None else np.broadcast_to(toward, (*shape, 3))[place],
    )
    return Margin(margins[()], numbers[elements], worst)
