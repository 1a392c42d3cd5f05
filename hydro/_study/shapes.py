"""What stands in a file for Python's ranges, functions and chains of calls."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from .._analyses.projectors.fit import fit_admittance
from .._analyses.projectors.ladder import Place, Rung
from .._analyses.projectors.transducers import Transducer
from .._analyses.pulses import signals
from .._analyses.pulses.waveform import Waveform
from .._antennas.composed import grouped, placed
from .._antennas.windows import WindowName, window
from .._basics.channels import Selection
from .._basics.checks import finite, finite_number, number_within, positive_number, whole_number
from .._basics.geometry import rotation_about
from .._basics.types import Complexes, Floats
from .._radiators.protocol import Antenna

_MOST_STEPS = 10**6


def linear(start: float, stop: float, count: int) -> Floats:
    return np.linspace(finite_number(start, "start"), finite_number(stop, "stop"), _steps(count))


def logarithmic(start: float, stop: float, count: int) -> Floats:
    ends = positive_number(start, "start"), positive_number(stop, "stop")
    return np.geomspace(*ends, _steps(count))


def span(start: float | None = None, stop: float | None = None) -> slice:
    return slice(start, stop)


def spectrum(frequencies: list[float], values: list[float]) -> tuple[list[float], list[float]]:
    if len(values) != len(frequencies):
        raise ValueError(f"values must list one for each of the {len(frequencies)} frequencies")
    return frequencies, values


def _steps(count: int) -> int:
    return int(number_within(whole_number(count, "count"), "count", 2, _MOST_STEPS))


def windowed(name: str, counts: list[int], parameters: list[float] | None = None) -> Floats:
    if not counts:
        raise ValueError("counts is empty: give the number of elements along each index")
    return window((name, *parameters) if parameters else cast(WindowName, name), *counts)


def fitted(
    admittance: tuple[Floats, Complexes],
    turns_ratio: float | list[float] | None = None,
    mass: float | None = None,
    radiation_impedance: complex | list[complex] = 0,
    resonances: int | Literal["auto"] = 1,
    lead: bool = False,
    in_water: bool = False,
    driven: Selection | None = None,
    idle: Literal["open", "shorted"] = "open",
    array: Antenna | None = None,
) -> Transducer:
    """The water is a list of impedances, one at the resonance, or by `in_water` the array's."""
    scale: dict[str, Any] = {"turns_ratio": turns_ratio, "mass": mass}
    fit = partial(
        fit_admittance, *admittance, resonances=resonances, lead=lead, driven=driven, idle=idle
    )
    if in_water and (array is None or np.any(radiation_impedance)):
        raise ValueError(
            "in_water takes the water from the study's [array], and no radiation_impedance"
        )
    if not in_water and (driven is not None or idle != "open"):
        raise ValueError("driven and idle need in_water = true")
    if in_water:
        return fit(antenna=array, **scale).transducer()
    if isinstance(radiation_impedance, list):
        return fit(radiation_impedance=radiation_impedance, **scale).transducer()
    return fit().transducer(radiation_impedance=radiation_impedance, **scale)


def tone_burst(
    frequency: float, cycles: float, window: str = "hann", parameters: list[float] | None = None
) -> Waveform:
    return signals.tone_burst(frequency, cycles, window=_taper(window, parameters))


def chirp(
    first: float,
    last: float,
    duration: float,
    sweep: Literal["linear", "hyperbolic"] = "linear",
    window: str = "tukey",
    parameters: list[float] | None = None,
) -> Waveform:
    if window == "tukey" and parameters is None:
        return signals.chirp(first, last, duration, sweep=sweep)
    return signals.chirp(first, last, duration, sweep=sweep, window=_taper(window, parameters))


def _taper(name: str, parameters: list[float] | None) -> signals.Window:
    return (name, *parameters) if parameters else name


def rung(
    place: Place,
    resistance: ArrayLike | None = None,
    inductance: ArrayLike | None = None,
    capacitance: ArrayLike | None = None,
    connection: Literal["series", "parallel"] = "series",
    impedance: ArrayLike | None = None,
) -> Rung:
    parts = {"resistance": resistance, "inductance": inductance, "capacitance": capacitance}
    if impedance is None:
        return place, parts | {"connection": connection}
    if any(size is not None for size in parts.values()):
        raise ValueError("give either impedance, or resistance, inductance and capacitance")
    return place, impedance


def ideal_transformer(ratio: ArrayLike) -> Rung:
    return "transformer", ratio


class Table:
    """Straight lines between `values` at rising `places`, and zero outside them."""

    def __init__(self, places: ArrayLike, values: ArrayLike, name: str) -> None:
        self.places, self.values = finite(places, name), finite(values, "values", complex)
        if self.places.ndim != 1 or self.places.size < 2 or np.diff(self.places).min() <= 0:
            raise ValueError(f"{name} must be a rising list of two or more")
        if self.values.shape != self.places.shape:
            raise ValueError(f"values must list one for each of the {self.places.size} {name}")

    def __call__(self, places: Floats) -> Complexes:
        # An element on the table's very end stays in, whatever its rounding.
        ends = self.places[[0, -1]] + 1e-9 * np.ptp(self.places) * np.array([-1, 1])
        inside = (places >= ends[0]) & (places <= ends[1])
        return inside * np.interp(places, self.places, self.values)


class Profile:
    """A shading tabulated along one coordinate, in m; "radius" is the distance from the z axis."""

    def __init__(
        self, along: Literal["x", "y", "z", "radius"], places: ArrayLike, values: ArrayLike
    ) -> None:
        self.along, self.table = along, Table(places, values, "places")

    def __call__(self, positions: Floats) -> Complexes:
        x, y, z = positions.T
        return self.table({"x": x, "y": y, "z": z, "radius": np.hypot(x, y)}[self.along])


def tabulated_feed(angles: ArrayLike, values: ArrayLike) -> Table:
    return Table(angles, values, "angles")


@dataclass(frozen=True)
class CosineFeed:
    """The amplitude cos^`exponent` of the degrees from the feed's axis, and zero behind."""

    exponent: float = 1.0

    def __post_init__(self) -> None:
        number_within(self.exponent, "exponent", 0, 1000)

    def __call__(self, angles: Floats) -> Floats:
        return (angles < 90) * np.abs(np.cos(np.radians(angles))) ** self.exponent


Composition: TypeAlias = Callable[[Antenna], Antenna]


def grouping(groups: ArrayLike, weights: ArrayLike = 1) -> Composition:
    return partial(grouped, groups=groups, weights=weights)


def placing(
    offset: ArrayLike = (0, 0, 0),
    rotation: ArrayLike | None = None,
    axis: ArrayLike | None = None,
    angle: float | None = None,
) -> Composition:
    """The turn is a matrix, or `angle` degrees right-handed about `axis`."""
    if (axis is None) != (angle is None) or (axis is not None and rotation is not None):
        raise ValueError("give either rotation, or both axis and angle")
    if axis is not None and angle is not None:
        rotation = rotation_about(axis, angle)
    return partial(placed, rotation=rotation, offset=offset)
