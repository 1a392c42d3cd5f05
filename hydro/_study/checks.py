"""What a study refuses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._analyses.beam import Weights
from .._analyses.errors.model import require_errors
from .._analyses.noise.base import require_noise
from .._analyses.projectors.transducers import each_element
from .._analyses.projectors.wiring import Channels
from .._analyses.pulses.waveform import require_waveform
from .._basics.channels import Selection, selected
from .._basics.checks import finite, one_vector, per_port, unit_vectors, within
from .._basics.types import Floats
from .designed import ConstantWidth
from .detection import Active, Passive
from .figures import has_channels
from .labels import checked_figure
from .offer import require_figure
from .requirements import Requirement

if TYPE_CHECKING:
    from .study import Study


def require_kinds(noise: Any, errors: Any, pulse: Any, passive: Any, active: Any) -> None:
    if noise is not None:
        require_noise(noise)
    if errors is not None:
        require_errors(errors)
    if pulse is not None:
        require_waveform(pulse, "pulse")
    for given, kind in ((passive, Passive), (active, Active)):
        if given is not None and not isinstance(given, kind):
            name = kind.__name__
            raise ValueError(f"{name.lower()} must be a hydro.study.{name}, got {given!r:.60}")


def require_parts_to_agree(study: Study) -> None:
    antenna: Any = study.antenna
    projector = study.transducer is not None
    staves = getattr(study.wiring, "staves", None) is not None
    listed = np.size(study.shading) > 1  # type: ignore[arg-type]
    for wrong, message in (
        (
            study.sector and getattr(antenna, "normals", None) is None,
            "sector needs an Array with normals or a baffle",
        ),
        (
            (listed or projector or study.errors) and not has_channels(study._radiator),
            "an aperture has no channels, so no errors, transducer or list of shading values: "
            "use an array",
        ),
        (
            not projector and (study.wiring or study.depth is not None or study.voltage != 1),
            "voltage, wiring and depth are those of a projector: give a transducer too",
        ),
        (not projector and study.pulse, "a pulse is a projector's: give a transducer too"),
        (
            study.pulse and len(study.pulse.shape) > 1,
            "pulse must be one waveform, or a stack with one for each channel",
        ),
        (projector and study.phase == "matched", 'a projector takes only phase "geometric"'),
        (
            staves and (study.dead or study.sector or callable(study.shading)),
            "with staves, shading is a list with a value for each, and there is no sector or "
            "dead: give failed elements to the wiring, as open or shorted",
        ),
        (
            isinstance(study.shading, ConstantWidth)
            and (projector or study.sector or study.phase == "matched"),
            "a constant_width shading sets a receiver's whole weights, so it takes no transducer, "
            "sector or phase",
        ),
        (study.passive and study.active, "give either passive or active: a study has one range"),
        (
            study._detection and not (study.noise and study.noise.has_level),
            'a detection range needs noise with a level: use kind = "ambient", or give each noise '
            "a level",
        ),
        (
            study.active and study.active.source_level is None and not projector,
            "active needs a source_level, since the study has no transducer",
        ),
    ):
        if wrong:
            raise ValueError(message)
    if hasattr(antenna, "channels") and hasattr(antenna, "__len__"):
        if study.transducer is not None:
            each_element(study.transducer, len(antenna))
        count = Channels(study.wiring, antenna, len(antenna)).count
        if listed:
            per_port(study.shading, "shading", count)  # type: ignore[arg-type]


def checked_shading(shading: Weights | None) -> Weights | None:
    if shading is None or callable(shading) or isinstance(shading, ConstantWidth):
        return shading
    values = finite(shading, "shading", complex)
    if values.ndim > 1 or not values.any():
        raise ValueError("shading must be one list of values, not all zero, or a function")
    return (values if values.imag.any() else values.real).copy()


def checked_depth(depth: ArrayLike) -> float | Floats:
    depths = within(depth, "depth", 0, 1e5)
    if depths.ndim > 1:
        raise ValueError(f"depth must be one number or one for each element, got {depths.shape}")
    return depths.copy() if depths.ndim else float(depths)


def dead_channels(antenna: Any, dead: Selection) -> tuple[int, ...]:
    if isinstance(dead, tuple | list) and not dead:
        return ()
    if not hasattr(antenna, "channels"):
        raise ValueError("dead: only an Array has channels to lose, or an antenna made of one")
    try:
        flags = selected(dead, antenna.channels, getattr(antenna, "names", None))
    except ValueError as error:
        raise ValueError(str(error).replace("channels:", "dead:", 1)) from None
    if flags.all():
        raise ValueError("dead lists every channel, which leaves no beam")
    return tuple(antenna.channels[flags].tolist())


def checked_requirements(
    study: Study, requirements: Requirement | Sequence[Requirement]
) -> tuple[Requirement, ...]:
    listed: Any = requirements if isinstance(requirements, list | tuple) else [requirements]
    for index, one in enumerate(listed):
        if not isinstance(one, Requirement):
            raise ValueError(f"requirements must be hydro.study.Requirement, got {one!r:.60}")
        try:
            require_figure(study, one.figure)
            one._chosen(study._axes)
        except ValueError as error:
            raise ValueError(f"requirements[{index}]: {error}") from None
    return tuple(listed)


def checked_extras(study: Study, names: Sequence[str]) -> tuple[str, ...]:
    listed: Any = names if isinstance(names, list | tuple) else [names]
    for name in listed:
        require_figure(study, checked_figure(name, "extra_figures"))
    return tuple(listed)


def checked_mirror(normal: ArrayLike) -> tuple[float, ...]:
    return tuple(one_vector(unit_vectors(normal, "mirror"), "mirror").tolist())
