"""How each figure of a study is measured."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from .._analyses.beam import Beam
from .._analyses.cuts import tangents_of
from .._analyses.directivity import directivity_index
from .._analyses.errors.trials import monte_carlo
from .._analyses.excitation import Excitation
from .._analyses.gain import array_gain_db, white_noise_gain_db
from .._analyses.lobes import lobes
from .._analyses.projectors.results import Drive
from .._basics.types import Figure, Floats, PlaneName, figure
from .._radiators.protocol import Radiator
from .labels import CASES, OF_A_PROJECTOR, OF_A_PULSE, split_case
from .labels import LABELS as LABELS

if TYPE_CHECKING:
    from .study import Study

Figures = dict[str, Figure]


def measured(study: Study, aim: tuple[Any, Any, Any], names: Collection[str]) -> Figures:
    """Give those of these figures that the antenna has, and spend no time on others."""
    wanted: dict[str, set[str]] = {case: set() for case in CASES}
    for case, name in map(split_case, names):
        wanted[case].add(name)
    figures: Figures = {}
    if wanted[""] & OF_A_PROJECTOR.keys():
        driven = study.drive(*aim)
        beam, figures = driven.beam(), drive_figures(driven, study._depth)
    else:
        beam = study.beam(*aim)
    if wanted[""] & OF_A_PULSE.keys():
        figures |= study._pulse_figures(np.broadcast_to(beam.toward, (*beam.shape, 3)))
    cases = {"": beam_figures(study, beam, wanted[""])}
    if wanted["damaged_"]:
        damaged = study.beam(*aim, damaged=True)
        cases["damaged_"] = beam_figures(study, damaged, wanted["damaged_"])
    if wanted["built_"]:
        cases["built_"] = built_figures(study, beam, wanted["built_"])
    for prefix, found in cases.items():
        figures |= {prefix + name: value for name, value in found.items()}
    return {name: figures[name] for name in names if name in figures}


def beam_figures(study: Study, beam: Beam, wanted: set[str]) -> Figures:
    figures: Figures = {}
    if "directivity_index" in wanted:
        figures["directivity_index"] = directivity_index(beam)
    if study.noise is not None and "array_gain_db" in wanted:
        figures["array_gain_db"] = array_gain_db(beam, study.noise)
    if "white_noise_gain_db" in wanted and has_channels(beam._excitations[0].radiator):
        figures["white_noise_gain_db"] = white_noise_gain_db(beam)
    for plane in planes_of(beam):
        if wanted & {f"{plane}_width", f"{plane}_sidelobe_db"}:
            cut = lobes(beam, plane)
            figures |= {f"{plane}_width": cut.width, f"{plane}_sidelobe_db": cut.sidelobe_db}
    if "back_level_db" in wanted:
        figures["back_level_db"] = figure(beam._collect(_back_level_db))
    return figures


def built_figures(study: Study, beam: Beam, wanted: set[str]) -> Figures:
    """Give what a share of built arrays match or better; the gain is that of the mean powers."""
    assert study.errors is not None
    figures: Figures = {}
    if study.noise is not None and "array_gain_db" in wanted:
        figures["array_gain_db"] = array_gain_db(beam, study.noise, study.errors)
    for plane in planes_of(beam):
        if wanted & {"directivity_index", f"{plane}_width", f"{plane}_sidelobe_db"}:
            built = monte_carlo(beam, study.errors, study.trials, seed=study.seed, plane=plane)
            high = built.quantile(study.probability)
            figures["directivity_index"] = built.quantile(1 - study.probability).directivity_index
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
    return cuts_across(beam._excitations[0].radiator, beam.toward)


def cuts_across(radiator: Radiator, toward: Floats) -> Iterator[PlaneName]:
    """Yield the cuts that exist: an endless antenna has a field only across its axis."""
    axis = radiator.endless_axis
    for plane in get_args(PlaneName):
        if axis is None or np.abs(tangents_of(toward, plane) @ axis).max() <= 1e-9:
            yield plane


def _back_level_db(part: Excitation) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return 20 * np.log10(np.abs(part.probe(-part.toward)[0]) / part.levels())


def has_channels(radiator: Radiator) -> bool:
    """A reflector's one port is its feed, whose self-noise is unknown."""
    return not (radiator.continuous or radiator.spillover)
