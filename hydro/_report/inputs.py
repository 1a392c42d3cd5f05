"""What was put in."""

import inspect
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._analyses.noise.base import Noise
from .._antennas.composed import AntennaBehind, AntennaBeside, GroupedAntenna, PlacedAntenna
from .._basics.absorption import NEPERS_PER_DB
from .._basics.types import Floats
from .._radiators.hull.cad.repairs import Repairs
from . import words
from .describe import described
from .review import Review

_MOST_NOISES = 12


def inputs(review: Review) -> Iterator[tuple[str, str]]:
    study, antenna, medium = review.study, review.parts[-1], review.radiator.medium
    if kinds := kinds_of(antenna):
        counts = Counter(antenna.element).values() if len(kinds) > 1 else [review.count]
        shown = [
            f"{count:,} \N{MULTIPLICATION SIGN} {described(kind)}"
            for kind, count in zip(kinds, counts, strict=True)
        ]
        yield "Elements", words.listed(shown, "; ")
        yield "Baffle", "none" if antenna.baffle is None else described(antenna.baffle)
    else:
        yield "Antenna", described(antenna)
    if repairs := repairs_of(review):
        yield "Mesh repairs", str(repairs)
    for part in review.parts[-2::-1]:
        yield from _composition(part)
    sides = " \N{MULTIPLICATION SIGN} ".join(
        words.short(side, 5) for side in np.ptp(review.scene.points, axis=0).round(9)
    )
    yield "Extent in x, y, z", f"{sides} m"
    if len(gaps := review.gaps):
        in_waves = _range(gaps / review.wavelength)
        yield "Nearest neighbour", f"{_range(gaps)} m, or {in_waves} λ"
    yield "Water", f"{words.short(medium.sound_speed)} m/s, {words.short(medium.density)} kg/m³"
    if medium.absorption is not None:
        nepers = -float(medium.path_wavenumber(review.point.frequency).imag)
        loss = words.short(1e3 * nepers / NEPERS_PER_DB, 4)
        yield "Absorption", f"{loss} dB/km at this frequency, by {described(medium.absorption)}"
    yield "Wavelength λ", f"{words.short(review.wavelength, 4)} m"
    yield "Frequencies", _axis(study.frequencies, " Hz")
    yield "Azimuths", _axis(study.azimuths, "°")
    yield "Elevations", _axis(study.elevations, "°")
    yield "Shading", _shading(study.shading)
    yield "Steering phase", study.phase
    if study.sector is not None:
        yield "Active sector", f"±{words.short(study.sector)}° about the steering"
    if study.mirror is not None:
        yield "Mirror plane", f"normal ({', '.join(words.short(part, 3) for part in study.mirror)})"
    if study.dead:
        yield "Dead channels", review.named(review.dead)
    if study.noise is not None:
        yield from _noises(study.noise)
    for name in ("errors", "transducer", "wiring"):
        if (value := getattr(review.wired, name, getattr(study, name))) is not None:
            yield name.capitalize(), described(value).removeprefix(f"{name}: ")
    if study._detection is not None:
        yield "Sonar equation", described(study._detection)
    if study.transducer is not None:
        yield "Drive", f"{words.short(study.voltage)} V peak, times the shading"
    if study.pulse is not None:
        yield "Pulse", f"{described(study.pulse)}, times that drive"
    if study.depth is not None:
        ends = np.unique([np.min(study.depth), np.max(study.depth)])
        yield "Depth", f"{' to '.join(words.short(end) for end in ends)} m"


def _noises(noise: Noise) -> Iterator[tuple[str, str]]:
    if len(terms := noise._terms) == 1 and terms[0][0] == 1:
        yield "Noise", described(terms[0][1])
        return
    for number, (power, part) in enumerate(terms[:_MOST_NOISES], 1):
        yield f"Noise {number}", described(part) + f"; power {words.short(power, 4)}" * (power != 1)
    if len(terms) > _MOST_NOISES:
        yield "Further noises", f"{len(terms) - _MOST_NOISES:,}"


def _composition(part: Any) -> Iterator[tuple[str, str]]:
    if isinstance(part, GroupedAntenna):
        weights = "a function of frequency" if callable(part.weights) else _shading(part.weights)
        yield "Channels", f"{len(part):,}, whose elements' weights are {weights}"
    elif isinstance(part, PlacedAntenna):
        from scipy.spatial.transform import Rotation

        turn = Rotation.from_matrix(part.rotation.copy()).as_rotvec(degrees=True)
        angle = float(np.linalg.norm(turn))
        moves = [f"turned {words.short(angle, 5)}° about {words.vector(turn / (angle or 1))}"]
        moves = moves * (angle > 0) + [f"moved by {words.vector(part.offset)} m"] * any(part.offset)
        yield "Placed", ", then ".join(moves) or "as it is"
    elif isinstance(part, AntennaBeside):
        yield "Beside", described(part.plane)
    elif isinstance(part, AntennaBehind):
        normal, point = words.vector(part.normal), words.vector(part.point)
        face = f"facing {normal}, with its outer face through {point} m"
        yield "Window", f"{described(part.layers)}, {face}"


def kinds_of(antenna: Any) -> list[Any]:
    element = getattr(antenna, "element", ())
    return list(dict.fromkeys(element)) if isinstance(element, tuple) else [element]


def repairs_of(review: Review) -> Repairs:
    antenna = review.parts[-1]
    found = getattr(getattr(antenna, "baffle", antenna), "repairs", None)
    return found if isinstance(found, Repairs) else Repairs()


def _range(values: Floats) -> str:
    return " to ".join(dict.fromkeys(words.short(end, 4) for end in (values.min(), values.max())))


def _axis(values: Floats, units: str) -> str:
    if len(values) <= 6:
        return ", ".join(map(words.short, values)) + units
    return f"{len(values):,} from {words.short(values.min())} to {words.short(values.max())}{units}"


def _shading(shading: Any) -> str:
    if inspect.isroutine(shading):
        return "a function of position"
    if not isinstance(shading, np.ndarray | float | complex | None):
        return described(shading)
    if shading is None or np.size(shading) == 1:
        return "uniform"
    return f"{np.size(shading):,} values, of modulus {_range(np.abs(shading))}"
