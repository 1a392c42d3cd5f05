"""Which figures a study gives, and why it cannot give the others."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._basics.geometry import direction
from .figures import OF_A_SONAR, ON_THE_SPHERE, cuts_across, has_channels
from .labels import FIGURES, OF_A_PROJECTOR, OF_A_PULSE, split_case

if TYPE_CHECKING:
    from .study import Study

# These take longer than all the others together, or need more of the antenna.
_ON_REQUEST = ("equivalent_beam_angle_db", "bearing_bound")
_NOT_AS_BUILT = ("white_noise_gain_db", "back_level_db", "mirror_level_db", *_ON_REQUEST)
_IN_NOISE = ("array_gain_db", "noise_level_db", "bearing_bound", *OF_A_SONAR)
_OF_A_CUT = ("horizontal_", "vertical_")
# Whether these exist is known only once the antenna is set up at a frequency.
_BY_ANTENNA = ("white_noise_gain_db", "absorbed_power", "cavitation_margin_db", "pulse_cavitation")


def offered(study: Study) -> tuple[str, ...]:
    """Give the figures to measure, of which the antenna may turn out to lack some."""
    asked = {one.figure for one in study.requirements}.union(study.extra_figures)
    return tuple(
        name
        for name in FIGURES
        if not _lack_of_input(study, name) and (name in asked or not _is_on_request(name))
    )


def is_certain(name: str) -> bool:
    """Say whether every antenna has this figure, once it is offered."""
    return not split_case(name)[1].startswith(_BY_ANTENNA + _OF_A_CUT)


def require_figure(study: Study, name: str) -> None:
    if lack := _lack_of_input(study, name) or _lack_of_antenna(study, name):
        raise ValueError(f"this study cannot give {name}: {lack}")


def _is_on_request(name: str) -> bool:
    return split_case(name)[1] in _ON_REQUEST or name == "built_peak_sidelobe_db"


def _lack_of_input(study: Study, name: str) -> str:
    case, base = split_case(name)
    projector, detection = study.transducer is not None, study._detection
    lacks = {
        "that is not measured as built": case == "built_" and base in _NOT_AS_BUILT,
        "it lists no dead channels": case == "damaged_" and not study.dead,
        "it has no errors": case == "built_" and study.errors is None,
        "it has no noise": base in _IN_NOISE and study.noise is None,
        "that is a receiver's, and it has a transducer": projector
        and base in ("white_noise_gain_db", "bearing_bound"),
        "it has no transducer": name in OF_A_PROJECTOR and not projector,
        "it has no pulse": name in OF_A_PULSE and study.pulse is None,
        "its noise has no level": base == "noise_level_db"
        and not (study.noise and study.noise.has_level),
        "it has neither passive nor active": base in OF_A_SONAR and detection is None,
        "its sonar states no range": base == "signal_excess_db"
        and not (detection and detection.range),
        "what errors take from a projector's source level is not measured": case == "built_"
        and base in OF_A_SONAR
        and not (detection and detection.source_level is not None),
        "that bound is on the whole antenna": name == "damaged_bearing_bound",
    }
    return next((lack for lack, holds in lacks.items() if holds), "")


def _lack_of_antenna(study: Study, name: str) -> str:
    base = split_case(name)[1]
    if is_certain(name) and base not in (*_ON_REQUEST, *ON_THE_SPHERE):
        return ""
    try:
        radiator = study._radiator
    except ValueError:  # the frequency is refused, which its points will say
        return ""
    if base in ("white_noise_gain_db", "bearing_bound") and not has_channels(radiator):
        return "an aperture has no channels"
    if base == "absorbed_power" and not radiator.absorbs:
        return "no surface takes power"
    if base.endswith("cavitation_margin_db") and study._depth is None:
        return "it has no depth"
    if base == "equivalent_beam_angle_db" and radiator.endless_axis is not None:
        return "an endless antenna's beam has no solid angle"
    if base.startswith(_OF_A_CUT) and radiator.endless_axis is not None:
        steerings = direction(*np.ix_(study.azimuths, study.elevations))
        if not base.startswith(tuple(cuts_across(radiator, steerings))):
            return "an endless antenna has only the cut across its axis"
    return ""
