"""The patterns of a stack of beams in one picture: over frequency, or over steering."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._analyses.beam import Beam, require_beam
from .._analyses.cuts import on_circle
from .._analyses.fields import far_field
from .._basics.checks import positive_number
from .._basics.geometry import angles_of, direction
from .._basics.types import Floats, Plane
from .canvas import (
    BLUE,
    LEVELS,
    LIGHT_BLUE,
    ORANGE,
    Axes,
    axes_for,
    colour_bar,
    degree_ticks,
    edges_of,
    finish,
    frequency_scale,
    legend,
    signed,
)
from .sampling import checked_span, decibels, frame_of, naming_of, phase_rate

_MAP_CELLS, _FAN_CELLS = 480, 1440
_SAMPLES_PER_TURN = 8  # which miss a lobe's top by 0.2 dB at most
_BLOCK = 2**20
_MOST_AS_LINES = 8


def frequency_map(
    beam: Beam,
    plane: Plane | None = None,
    *,
    span: float = 360.0,
    range_db: float = 50.0,
    ax: Axes | None = None,
) -> Axes:
    """Draw the level in colour, against the angle in one cut and frequency.

    It shows how the main lobe narrows, and where grating lobes come in. Each cell has the highest
    of its samples, and 0 dB is the highest level in the picture at the same frequency.

    Parameters
    ----------
    beam : Beam
        A stack of shape (F,), with a frequency for each beam and one `toward`.
    plane : {"horizontal", "vertical"} or array_like, optional
        The cut through `toward`, as for `lobes`; by default horizontal, or the cross-section of an
        endless antenna.
    span : float, default 360
        The degrees shown, centred on `toward`; at most 360.
    range_db : float, default 50
        The range of the colours, in dB.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    ValueError
        If the beams have fewer than two frequencies, repeat one, or differ in `toward`.
    """
    require_beam(beam)
    hertz, aims = np.broadcast_to(beam.frequency, beam.shape).ravel(), _aims(beam)
    if not 1 < len(hertz) == len(np.unique(hertz)) or np.ptp(aims, axis=0).any():
        raise ValueError(
            f"beam has shape {beam.shape}, and this picture needs one beam for each of several "
            "frequencies: give steer one direction, and numpy.linspace(100, 3000, 60) or the like"
        )
    depth, span = positive_number(range_db, "range_db"), checked_span(span)
    frame = frame_of(beam._excitations[0].radiator, aims[0], plane)
    return draw_frequency_map(hertz, cut_peaks(beam, frame, span), frame, span, depth, ax)


def fan(
    beam: Beam, *, span: float | None = None, range_db: float = 30.0, ax: Axes | None = None
) -> Axes:
    """Draw neighbouring beams together, with the best of them in each direction.

    Steerings of one elevation are drawn against azimuth at that elevation, and others on the great
    circle that holds them. 0 dB is the highest level of all, so the loss of a beam that is steered
    far shows. The lowest level of the best beam between the outer steerings is marked.

    Parameters
    ----------
    beam : Beam
        A stack at one frequency, steered to two or more directions.
    span : float, optional
        The degrees shown, centred on the fan, at most 360; by default a little more than the fan.
    range_db : float, default 30
        The depth shown, in dB.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    ValueError
        If the frequencies differ, or the steerings share neither an elevation nor a great circle.
    """
    require_beam(beam)
    depth, aims = positive_number(range_db, "range_db"), _aims(beam)
    if np.ptp(beam.frequency) or np.ptp(aims, axis=0).max() < 1e-12:
        raise ValueError(
            f"beam has shape {beam.shape}, and this picture needs several steerings at one "
            "frequency: give steer directions such as hydro.direction(range(-60, 61, 10))"
        )
    name, steerings, directions = _path_through(aims)
    first, last = steerings.min(), steerings.max()
    spare = max(4 * (last - first) / len(steerings), 0.2 * (last - first))
    span = min(last - first + spare, 360.0) if span is None else checked_span(span)
    middle = (first + last) / 2
    angles = middle + span * ((np.arange(_FAN_CELLS) + 0.5) / _FAN_CELLS - 0.5)
    peaks = _peaks(beam, lambda offsets: directions(middle + offsets), span, _FAN_CELLS)
    if not peaks.any():
        raise ValueError("the beams have no field in these directions: nothing to draw")
    levels = decibels(peaks / peaks.max())

    axes, best = axes_for(ax, "rectilinear"), levels.max(axis=0)
    many = len(levels) > _MOST_AS_LINES
    curves = axes.plot(angles, levels.T, color=LIGHT_BLUE, linewidth=0.6, rasterized=many)
    curves[0].set_label(f"{len(levels):,} beams")
    axes.plot(angles, best, color=BLUE, linewidth=1.4, label="Best beam")
    if (between := (angles >= first) & (angles <= last)).any():
        # A cell's highest sample would flatter a notch, so look for the lowest point itself.
        near = angles[np.where(between, best, np.inf).argmin()]
        close = np.clip(near + np.linspace(-2, 2, 201) * span / _FAN_CELLS, first, last)
        tops = np.abs(far_field(beam, directions(close))).reshape(-1, len(close)).max(axis=0)
        lowest = float(decibels(tops.min() / peaks.max()))
        label = signed(f"Lowest {lowest:z.1f} dB")
        place = close[tops.argmin()], max(lowest, -depth)
        axes.plot(*place, "^", color=ORANGE, clip_on=False, label=label)
    axes.set(xlim=(middle - span / 2, middle + span / 2), ylim=(-depth, depth / 20))
    finish(axes, f"{name}, deg", "Level, dB re highest beam")
    degree_ticks(axes, span)
    legend(axes)
    return axes


def cut_peaks(beam: Beam, frame: Floats, span: float) -> Floats:
    """Give the rows of a frequency map, as amplitudes."""
    return _peaks(beam, partial(_on_circle, frame), span, _MAP_CELLS)


def draw_frequency_map(
    hertz: Floats, peaks: Floats, frame: Floats, span: float, depth: float, ax: Axes | None
) -> Axes:
    if not peaks.any():
        raise ValueError("the beam has no field in this cut, at any frequency: nothing to draw")
    order, (name, centre) = np.argsort(hertz), naming_of(frame)
    tops = peaks.max(axis=1, keepdims=True)
    axes = axes_for(ax, "rectilinear")
    logarithmic = frequency_scale(axes, hertz, "y")
    cells = axes.pcolormesh(
        centre + np.linspace(-span / 2, span / 2, peaks.shape[1] + 1),
        edges_of(hertz[order], logarithmic),
        decibels(peaks / np.where(tops > 0, tops, 1))[order],
        cmap=LEVELS,
        vmin=-depth,
        vmax=0,
        rasterized=True,
    )
    axes.set(xlabel=f"{name}, deg", ylabel="Frequency, Hz")
    degree_ticks(axes, span)
    axes.grid(False)
    colour_bar(axes, cells, "Level, dB re each frequency's peak")
    return axes


def _aims(beam: Beam) -> Floats:
    return np.broadcast_to(beam.toward, (*beam.shape, 3)).reshape(-1, 3)


def _peaks(beam: Beam, directions: Callable[[Floats], Floats], span: float, cells: int) -> Floats:
    """Give each beam's highest amplitude in each cell; `directions` takes degrees off centre."""
    highest = max((part.radiator for part in beam._excitations), key=lambda one: one.frequency)
    turns = phase_rate(highest, np.eye(3)) * span / 360
    each = math.ceil(_SAMPLES_PER_TURN * turns / cells)
    angles = span * ((np.arange(cells * each) + 0.5) / (cells * each) - 0.5).reshape(cells, each)
    count = math.prod(beam.shape)
    blocks = np.array_split(angles, min(math.ceil(count * angles.size / _BLOCK), cells))
    fields = (far_field(beam, directions(block), tolerance=1e-8) for block in blocks)
    return np.hstack([np.abs(field).max(axis=-1).reshape(count, -1) for field in fields])


def _path_through(aims: Floats) -> tuple[str, Floats, Callable[[Floats], Floats]]:
    """Name the angle along the steerings, and give theirs and the direction at any."""
    azimuths, elevations = angles_of(aims)
    if np.ptp(elevations) < 1e-6:
        return "Azimuth", _unwrapped(azimuths), lambda angles: direction(angles, elevations[0])
    normal = np.linalg.eigh(aims.T @ aims).eigenvectors[:, 0]
    if np.abs(aims @ normal).max() > 1e-6:
        raise ValueError(
            "the steerings share neither an elevation nor a great circle: draw one row of them"
        )
    name, frame = "Angle from the first steering", np.array([aims[0], np.cross(normal, aims[0])])
    if abs(normal[2]) < 1e-9:
        name, level = "Elevation", direction(azimuths[np.abs(elevations).argmin()])
        frame = np.array([level, [0, 0, 1]])
    elif (aims @ frame[1]).sum() < 0:
        frame[1] *= -1
    steerings = _unwrapped(np.degrees(np.arctan2(aims @ frame[1], aims @ frame[0])))
    return name, steerings, partial(_on_circle, frame)


def _on_circle(frame: Floats, degrees: Floats) -> Floats:
    return on_circle(frame, np.radians(degrees))


def _unwrapped(angles: Floats) -> Floats:
    """Cut the circle in the widest gap between the angles, and by choice at 180 degrees."""
    rising = np.sort(angles)
    gaps = np.diff(rising, prepend=rising[-1] - 360)
    start = rising[np.argmax(gaps >= gaps.max() - 1e-6)]
    return np.where(angles < start, angles + 360, angles)
