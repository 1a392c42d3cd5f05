"""A beam's noise, source by source."""

from __future__ import annotations

import re

import numpy as np

from .._analyses.beam import Beam, require_beam
from .._analyses.noise.base import AtLevel, Noise, with_level
from .._analyses.noise_level import noise_level_db
from .._basics.types import Floats
from .canvas import BLUE, Axes, axes_for, finish, legend, plain, signed
from .trends import draw_trends

_LEVEL = "Beam's noise, dB re 1 µPa²/Hz"
_DASHES = ("--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_DEEPEST_DB = 60.0  # under the total's lowest


def noise_budget(beam: Beam, noise: Noise, *, ax: Axes | None = None) -> Axes:
    """Draw `hydro.noise_level_db` against frequency, for each source of noise and for their sum.

    The sources are the terms that were added to make `noise`. At one frequency each gets a row.

    Parameters
    ----------
    beam : Beam
        One beam, or a stack with a different frequency for each.
    noise : Noise
        One that has a level, such as `Ambient(5) + Electronic(4e-9, -200)`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    ValueError
        If the noise has no level, or two beams share a frequency.
    """
    require_beam(beam)
    hertz = np.broadcast_to(beam.frequency, beam.shape).ravel()
    if len(np.unique(hertz)) < len(hertz):
        raise ValueError(
            f"beam has shape {beam.shape}, and this picture needs one beam for each frequency: "
            "give steer one direction and one shading"
        )
    return draw_noises(hertz, levels_by_source(beam, noise), noise, ax)


def levels_by_source(beam: Beam, noise: Noise) -> Floats:
    """Give dB re 1 µPa²/Hz, shape (sources, beams)."""
    parts = [factor * part for factor, part in with_level(noise)._terms if factor] or [noise]
    return np.array([np.ravel(noise_level_db(beam, part)) for part in parts])


def draw_noises(hertz: Floats, levels: Floats, noise: Noise, ax: Axes | None) -> Axes:
    with np.errstate(divide="ignore"):
        total = 10 * np.log10(np.sum(10 ** (levels / 10), axis=0))
    if not np.isfinite(total).any():
        raise ValueError("the beam hears no signal or no noise, at any frequency: nothing to draw")
    names, axes = _names(noise), axes_for(ax, "rectilinear")
    if len(names) > 1:
        names, levels = [*names, "Total"], np.vstack([levels, total])
    if len(hertz) == 1:
        rows = -np.arange(len(names))
        axes.plot(levels[:, 0], rows, "o", color=BLUE)
        ticks = (signed(f"{level:.1f}") if np.isfinite(level) else "none" for level in levels[:, 0])
        axes.set_yticks(rows, [f"{plain(a)}: {b}" for a, b in zip(names, ticks, strict=True)])
        axes.margins(0.15)
        finish(axes, _LEVEL, "")
        return axes
    before = len(axes.lines)
    draw_trends(hertz, levels, names, _LEVEL, axes)
    *sources, whole = axes.lines[before:]
    for number, line in enumerate(sources):
        line.set(linestyle=_DASHES[number % len(_DASHES)], marker="", zorder=3)
    if sources:
        whole.set(color="black", linewidth=2.2)
    floor = total.min(where=np.isfinite(total), initial=np.inf) - _DEEPEST_DB
    if axes.get_ylim()[0] < floor:
        axes.set_ylim(bottom=floor, auto=None)
    legend(axes)
    return axes


def _names(noise: Noise) -> list[str]:
    """Name each source by its class, and number those that share one."""
    parts = [part for factor, part in noise._terms if factor]
    kinds = [type(part.noise if isinstance(part, AtLevel) else part).__name__ for part in parts]
    names = [re.sub("(?<=[a-z])(?=[A-Z])", " ", kind).capitalize() for kind in kinds]
    return [
        name if names.count(name) == 1 else f"{name} {names[: place + 1].count(name)}"
        for place, name in enumerate(names)
    ]
