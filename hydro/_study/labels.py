"""The names of a study's figures, with their words and units."""

from typing import NamedTuple

from .values import nearest


class Label(NamedTuple):
    text: str
    units: str
    digits: int = 2
    """Decimals that are worth showing."""
    may_be_absent: bool = False
    """Whether it is the level of a lobe, so that having none is better than any value."""


AXES = {"frequency": "frequencies", "azimuth": "azimuths", "elevation": "elevations"}
CASES = {"": "", "damaged_": ", damaged", "built_": ", as built"}
OF_A_BEAM = {
    "directivity_index": Label("Directivity index", "dB"),
    "peak_sidelobe_db": Label("Peak side lobe", "dB", may_be_absent=True),
    "mirror_level_db": Label("Mirror lobe", "dB", may_be_absent=True),
    "array_gain_db": Label("Gain in the noise", "dB"),
    "noise_level_db": Label("Beam's noise", "dB re 1 µPa²/Hz"),
    "detection_range": Label("Detection range", "m", 0),
    "signal_excess_db": Label("Signal excess", "dB"),
    "white_noise_gain_db": Label("White-noise gain", "dB"),
    "horizontal_width": Label("Horizontal width", "deg", 3),
    "horizontal_sidelobe_db": Label("Horizontal side lobe", "dB", may_be_absent=True),
    "vertical_width": Label("Vertical width", "deg", 3),
    "vertical_sidelobe_db": Label("Vertical side lobe", "dB", may_be_absent=True),
    "back_level_db": Label("Back level", "dB"),
    "equivalent_beam_angle_db": Label("Equivalent beam angle", "dB re 1 sr"),
    "bearing_bound": Label("Least bearing error", "deg", 4),
}
OF_A_PROJECTOR = {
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
}
OF_A_PULSE = {
    "pulse_source_level": Label("Pulse's highest source level", "dB re 1 µPa·m"),
    "pulse_voltage": Label("Pulse's peak voltage", "V", 1),
    "pulse_current": Label("Pulse's peak current", "A", 3),
    "pulse_energy": Label("Pulse's input energy", "J", 5),
    "pulse_cavitation_margin_db": Label("Pulse's cavitation margin", "dB"),
}
FIGURES = {
    **{
        prefix + name: label._replace(text=label.text + suffix)
        for prefix, suffix in CASES.items()
        for name, label in OF_A_BEAM.items()
    },
    **OF_A_PROJECTOR,
    **OF_A_PULSE,
}
LABELS = {
    "frequency": Label("Frequency", "Hz"),
    "azimuth": Label("Azimuth", "deg"),
    "elevation": Label("Elevation", "deg"),
    **FIGURES,
}


def split_case(name: str) -> tuple[str, str]:
    """Give a figure's prefix, which may be empty, and the rest of its name."""
    prefix = max((prefix for prefix in CASES if name.startswith(prefix)), key=len)
    return prefix, name.removeprefix(prefix)


def checked_figure(name: object, key: str) -> str:
    if not isinstance(name, str):
        raise ValueError(f'{key} must be a name such as "directivity_index", got {name!r:.60}')
    if name in FIGURES:
        return name
    prefix, rest = split_case(name)
    if rest in FIGURES and not split_case(rest)[0]:
        raise ValueError(f'{key} cannot be "{name}": only the figures of a beam take "{prefix}"')
    hint = nearest(name, [one for one in FIGURES if split_case(one)[0] == prefix])
    raise ValueError(f'{key} cannot be "{name:.60}": {hint}')
