"""Figures against frequency."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._analyses import directivity, gain
from .._analyses.beam import Beam, require_beam
from .._analyses.errors.model import Errors
from .._analyses.noise.base import Noise
from .._basics.geometry import angles_of
from .._basics.types import Floats
from .canvas import Axes, axes_for, finish, frequency_scale, legend, plain, signed

_MOST_NAMED = 12
_MOST_MARKED = 30
_FREQUENCY = "Frequency, Hz"


def directivity_index(
    beam: Beam, errors: Errors | None = None, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw `hydro.directivity_index` against frequency, for a stack of beams.

    Parameters
    ----------
    beam : Beam
        A stack with frequency along one axis. Each place on its other axes gets a line, named by
        its steering.
    errors : Errors, optional
        Random errors of the channels.
    label : str, optional
        A name for these lines in the legend.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    ValueError
        If the frequencies do not run along one axis, or the beam has no field at `toward`.
    """
    along = _frequency_axis(beam)
    values = directivity.directivity_index(beam, errors=errors)
    return _draw(beam, along, np.asarray(values), "Directivity index, dB", label, ax)


def array_gain(
    beam: Beam,
    noise: Noise,
    errors: Errors | None = None,
    *,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw `hydro.array_gain_db` against frequency, for a stack of beams.

    Parameters
    ----------
    beam : Beam
        A stack with frequency along one axis. Each place on its other axes gets a line, named by
        its steering.
    noise : Noise
        A field from `hydro.noise`, or a mixture of them.
    errors : Errors, optional
        Random errors of the channels.
    label : str, optional
        A name for these lines in the legend.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    ValueError
        If the frequencies do not run along one axis, or the beam has no field at `toward`.
    """
    along = _frequency_axis(beam)
    values = gain.array_gain_db(beam, noise, errors)
    return _draw(beam, along, np.asarray(values), "Array gain, dB", label, ax)


def _steering_name(toward: Floats) -> str:
    azimuth, elevation = (round(float(angle), 4) for angle in angles_of(toward))
    return signed(f"az {azimuth:zg}°, el {elevation:zg}°")


def draw_trends(
    places: Floats,
    rows: Floats,
    names: Sequence[str],
    quantity: str,
    ax: Axes | None,
    across: str = _FREQUENCY,
) -> Axes:
    """Draw one line for each row of values (L, F)."""
    axes, order = axes_for(ax, "rectilinear"), np.argsort(places)
    marker = "o" if len(places) <= _MOST_MARKED else None
    for values, name in zip(rows, names, strict=True):
        shown = plain(name) if len(names) <= _MOST_NAMED and np.isfinite(values).any() else None
        axes.plot(places[order], values[order], marker=marker, markersize=3.5, label=shown)
    if across == _FREQUENCY:
        frequency_scale(axes, places)
    # Rounding in a level that does not change must not fill the picture.
    axes.ticklabel_format(axis="y", useOffset=False)
    if np.ptp(axes.get_ylim()) < 1 and ", dB" in quantity:
        axes.set_ylim(np.mean(axes.get_ylim()) + np.array([-0.5, 0.5]), auto=None)
    # A second quantity on the same axes leaves the naming to the legend.
    shared = axes.get_ylabel() not in ("", quantity)
    finish(axes, across, "Gain, dB" if shared else quantity)
    legend(axes)
    return axes


def _frequency_axis(beam: Beam) -> int:
    require_beam(beam)
    shape = (1,) * (len(beam.shape) - np.ndim(beam.frequency)) + np.shape(beam.frequency)
    varying = [axis for axis, size in enumerate(shape) if size > 1]
    if len(varying) != 1:
        raise ValueError(
            f"beam has frequencies of shape {np.shape(beam.frequency)}, and this picture needs "
            "several along one axis: give steer an array such as numpy.linspace(100, 3000, 30)"
        )
    return varying[0]


def _draw(
    beam: Beam, along: int, values: Floats, quantity: str, label: str | None, ax: Axes | None
) -> Axes:
    if not np.isfinite(values).any():
        raise ValueError("the beam has no field at toward, at any frequency: nothing to draw")
    frequencies = np.ravel(beam.frequency)
    rows = np.moveaxis(values, along, -1).reshape(-1, len(frequencies))
    aims = np.moveaxis(np.broadcast_to(beam.toward, (*beam.shape, 3)), along, 0)[0]
    names = [_steering_name(toward) for toward in aims.reshape(-1, 3)]
    if len(set(names)) < len(names):
        names = [f"{name}, beam {index}" for index, name in enumerate(names)]
    if label is not None:
        names = [label] if len(names) == 1 else [f"{label}, {name}" for name in names]
    return draw_trends(frequencies, rows, names, quantity, ax)
