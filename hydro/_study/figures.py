"""The figures of a study: their names and units, and how each is measured."""

from collections.abc import Iterator
from typing import NamedTuple, get_args

import numpy as np

from .._analyses.beam import Beam
from .._analyses.cuts import tangents_of
from .._analyses.directivity import directivity_index
from .._analyses.errors.model import Errors
from .._analyses.errors.trials import monte_carlo
from .._analyses.excitation import Excitation
from .._analyses.gain import array_gain_db, white_noise_gain_db
from .._analyses.lobes import lobes
from .._analyses.noise.base import Noise
from .._analyses.projectors.results import Drive
from .._basics.types import Figure, Floats, PlaneName, figure
from .._radiators.protocol import Radiator

Figures = dict[str, Figure]


class Label(NamedTuple):
    text: str
    units: str
    digits: int = 2
    """Decimals that are worth showing."""


_OF_A_BEAM = {
    "directivity_index": Label("Directivity index", "dB"),
    "array_gain_db": Label("Gain in the noise", "dB"),
    "white_noise_gain_db": Label("White-noise gain", "dB"),
    "horizontal_width": Label("Horizontal width", "deg", 3),
    "horizontal_sidelobe_db": Label("Horizontal side lobe", "dB"),
    "vertical_width": Label("Vertical width", "deg", 3),
    "vertical_sidelobe_db": Label("Vertical side lobe", "dB"),
    "back_level_db": Label("Back level", "dB"),
}
LABELS = {
    "frequency": Label("Frequency", "Hz"),
    "azimuth": Label("Azimuth", "deg"),
    "elevation": Label("Elevation", "deg"),
    **{
        prefix + name: label._replace(text=label.text + suffix)
        for prefix, suffix in (("", ""), ("damaged_", ", damaged"), ("built_", ", as built"))
        for name, label in _OF_A_BEAM.items()
    },
    "source_level": Label("Source level", "dB re 1 µPa·m"),
    "uncoupled_source_level": Label("Source level, uncoupled", "dB re 1 µPa·m"),
    "radiated_power": Label("Radiated power", "W", 1),
    "absorbed_power": Label("Absorbed power", "W", 1),
    "input_power": Label("Input power", "W", 1),
    "min_velocity": Label("Least peak velocity", "m/s", 5),
    "max_velocity": Label("Greatest peak velocity", "m/s", 5),
    "min_conductance": Label("Least conductance", "S", 6),
    "max_conductance": Label("Greatest conductance", "S", 6),
    "cavitation_margin_db": Label("Cavitation margin", "dB"),
    "pulse_source_level": Label("Pulse's highest source level", "dB re 1 µPa·m"),
    "pulse_voltage": Label("Pulse's peak voltage", "V", 1),
    "pulse_current": Label("Pulse's peak current", "A", 3),
    "pulse_energy": Label("Pulse's input energy", "J", 5),
    "pulse_cavitation_margin_db": Label("Pulse's cavitation margin", "dB"),
}


def beam_figures(beam: Beam, noise: Noise | None, *, receiving: bool) -> Figures:
    figures = {"directivity_index": directivity_index(beam)}
    if noise is not None:
        figures["array_gain_db"] = array_gain_db(beam, noise)
    if receiving and has_channels(beam._excitations[0].radiator):
        figures["white_noise_gain_db"] = white_noise_gain_db(beam)
    for plane in planes_of(beam):
        cut = lobes(beam, plane)
        figures |= {f"{plane}_width": cut.width, f"{plane}_sidelobe_db": cut.sidelobe_db}
    return figures | {"back_level_db": figure(beam._collect(_back_level_db))}


def built_figures(
    beam: Beam, noise: Noise | None, errors: Errors, trials: int, seed: int, probability: float
) -> Figures:
    """Give what this share of built arrays match or better; the gain is that of the mean powers."""
    figures = {} if noise is None else {"array_gain_db": array_gain_db(beam, noise, errors)}
    for plane in planes_of(beam):
        built = monte_carlo(beam, errors, trials, seed=seed, plane=plane)
        high = built.quantile(probability)
        figures["directivity_index"] = built.quantile(1 - probability).directivity_index
        figures |= {f"{plane}_width": high.width, f"{plane}_sidelobe_db": high.sidelobe_db}
    return figures


def drive_figures(driven: Drive, depth: float | Floats | None) -> Figures:
    speeds, conductances = np.abs(driven.velocities), driven.admittance.real
    figures = {
        "source_level": driven.source_level(),
        "uncoupled_source_level": driven.uncoupled.source_level(),
        "radiated_power": driven.radiated_power,
        "input_power": driven.input_power,
        "min_velocity": speeds.min(axis=-1),
        "max_velocity": speeds.max(axis=-1),
        # An element at zero volts has no admittance.
        "min_conductance": np.fmin.reduce(conductances, axis=-1),
        "max_conductance": np.fmax.reduce(conductances, axis=-1),
    }
    if driven._projector.absorbs:
        figures["absorbed_power"] = driven.absorbed_power
    if depth is not None:
        figures["cavitation_margin_db"] = driven.margins(depth).headroom_db
    return figures


def planes_of(beam: Beam) -> Iterator[PlaneName]:
    """Yield the cuts that exist: an endless antenna has a field only across its axis."""
    axis = beam._excitations[0].radiator.endless_axis
    for plane in get_args(PlaneName):
        if axis is None or np.abs(tangents_of(beam.toward, plane) @ axis).max() <= 1e-9:
            yield plane


def _back_level_db(part: Excitation) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return 20 * np.log10(np.abs(part.probe(-part.toward)[0]) / part.levels())


def has_channels(radiator: Radiator) -> bool:
    """A reflector's one port is its feed, whose self-noise is unknown."""
    return not (radiator.continuous or radiator.spillover)
