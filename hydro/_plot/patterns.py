"""A pattern over the sphere: as a map, and as a solid."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._analyses.beam import Beam
from .._analyses.fields import far_field
from .._basics.accuracy import warn_accuracy
from .._basics.checks import positive_number, within
from .._basics.geometry import Extent, angles_of, axes_about, direction
from .._basics.slips import suspect_radians
from .._basics.types import Floats
from .._radiators.outlines import quads
from .._radiators.protocol import Radiator, outline_offsets
from .canvas import LEVELS, Axes, axes_for, colour_bar, lighting, matplotlib
from .sampling import decibels, phase_rate, radiator_of

_MOST_DIRECTIONS = 2**23
# Samples to a turn of the fastest phase. The fewest miss a main lobe's top by about 1 dB.
_AMPLE, _FEWEST = 16, 4
_PLENTY, _BLOCK = 2**19, 2**20
_MAP_CELLS, _SOLID_CELLS = (240, 480), (120, 120)
_LEVEL = "Level, dB re peak"


def pattern_map(
    beam: Beam,
    *,
    azimuth: ArrayLike = (-180.0, 180.0),
    elevation: ArrayLike = (-90.0, 90.0),
    range_db: float = 50.0,
    ax: Axes | None = None,
) -> Axes:
    """Draw the level in colour, against azimuth and elevation.

    Each cell shows the highest of its samples, so no lobe is lost between cells. 0 dB is the
    highest level in the picture or at `toward`.

    Parameters
    ----------
    beam : Beam
        One beam, not a stack.
    azimuth, elevation : array_like, optional
        The two rising limits of each, in degrees; by default the whole sphere.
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
        If the beam is a stack, the antenna is endless, or there is no field to draw.

    Warns
    -----
    AccuracyWarning
        If the antenna needs over 8 million samples. It gets that many: narrow the angles.
    """
    depth = positive_number(range_db, "range_db")
    across, up = _limits(azimuth, "azimuth", 360), _limits(elevation, "elevation", 90)
    levels = _peak_levels(
        beam,
        lambda rows, columns: direction(
            np.interp(columns, [0, 1], across), np.interp(rows, [0, 1], up)
        ),
        map_turns(beam, across, up),
        _MAP_CELLS,
        _AMPLE,
        "narrow azimuth and elevation in pattern_map",
    )
    axes = axes_for(ax, "rectilinear")
    image = axes.imshow(
        levels, LEVELS, vmin=-depth, vmax=0, origin="lower", extent=(*across, *up), aspect="auto"
    )
    image.set_interpolation_stage("rgba")  # or the depth of a null would swamp its neighbours
    for name, limits in (("x", across), ("y", up)):
        if np.ptp(limits) > 100:
            axes.locator_params(axis=name, steps=[1, 1.5, 3, 6, 9, 10], nbins=6)
    axes.set(xlabel="Azimuth, deg", ylabel="Elevation, deg")
    axes.ticklabel_format(useOffset=False)
    axes.grid(False)
    colour_bar(axes, image, _LEVEL)
    return axes


def pattern_3d(beam: Beam, *, range_db: float = 40.0, ax: Axes | None = None) -> Axes:
    """Draw a solid whose radius is the level above a floor `range_db` under the peak.

    It is sampled as `pattern_map` is, and its mesh is coarser: a lobe narrower than 1.5 degrees
    keeps its level but is drawn that wide.

    Parameters
    ----------
    beam : Beam
        One beam, not a stack.
    range_db : float, default 40
        The depth of the floor in dB.
    ax : matplotlib.axes.Axes, optional
        Axes with the projection "3d"; by default those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    ValueError
        If the beam is a stack, the antenna is endless, or `ax` is not "3d".

    Warns
    -----
    AccuracyWarning
        If the antenna needs over 8 million samples.
    """
    depth, extent = positive_number(range_db, "range_db"), _solid_extent(beam)

    def directions(rows: Floats, columns: Floats) -> Floats:
        polar, around = np.broadcast_arrays(np.pi * rows, 2 * np.pi * columns)
        return extent.directions(polar, around)

    # More samples to these wide cells would only fatten the lobes.
    hint = "use pattern_map over a few degrees"
    levels = _peak_levels(beam, directions, solid_turns(beam), _SOLID_CELLS, _FEWEST, hint)
    # Close the mesh at both poles and along its seam.
    poles = [np.full(levels.shape[1], levels[row].mean()) for row in (0, -1)]
    levels = np.pad(np.vstack([poles[0], levels, poles[1]]), ((0, 0), (0, 1)), mode="wrap")
    rows = np.concatenate([[0], _centres(_SOLID_CELLS[0]), [1]])
    columns = (np.arange(levels.shape[1]) + 0.5) / _SOLID_CELLS[1]
    radii = np.maximum(levels + depth, 0)
    points = radii[..., None] * directions(rows[:, None], columns)

    colours = matplotlib("matplotlib.cm").ScalarMappable(cmap=LEVELS)
    colours.set_clim(-depth, 0)
    axes = axes_for(ax, "3d")
    faces = quads(points)
    tops = np.linalg.norm(faces, axis=-1).max(axis=1)
    faces, tops = faces[tops > 0], tops[tops > 0]
    shades = lighting(faces) * colours.to_rgba(tops - depth)[:, :3]
    kind = matplotlib("mpl_toolkits.mplot3d.art3d").Poly3DCollection
    solid = kind(faces, facecolors=shades, edgecolors=shades, linewidths=0.2, rasterized=True)
    axes.add_collection(solid, autolim=False)
    low, high = points.min(axis=(0, 1)), points.max(axis=(0, 1))
    half = np.maximum(high - low, (high - low).max() / 2) / 2
    for name, middle, reach in zip("xyz", (low + high) / 2, half, strict=True):
        axes.set(**{f"{name}lim": (middle - reach, middle + reach), f"{name}label": name})
        getattr(axes, f"{name}axis").set_major_formatter("")
        getattr(axes, f"{name}axis").labelpad = -10
    axes.set_box_aspect(half, zoom=1.05)
    axes.locator_params(nbins=4)
    # Seen from one side, so that the main lobe neither hides nor is hidden.
    azimuth, elevation = angles_of(beam.toward)
    axes.view_init(elev=-20 if elevation < -45 else 22, azim=float(azimuth) - 55)
    colour_bar(axes, colours, _LEVEL)
    return axes


def map_turns(beam: Beam, azimuth: ArrayLike, elevation: ArrayLike) -> Floats:
    """Give the most turns of phase along a map's elevations, and along its azimuths."""
    radiator, level = _spatial(beam), np.clip(0, *np.asarray(elevation))
    sideways = phase_rate(radiator, np.eye(3)[:2]) * math.cos(math.radians(level))
    rates = np.array([phase_rate(radiator, np.eye(3)), sideways])
    return rates * [np.ptp(elevation), np.ptp(azimuth)] / 360


def solid_turns(beam: Beam) -> Floats:
    radiator, axes = _spatial(beam), _solid_extent(beam).axes
    return np.array([phase_rate(radiator, axes) / 2, phase_rate(radiator, axes[1:])])


def is_quick(turns: Floats) -> bool:
    """Say whether a picture can be sampled in full, with room to spare."""
    return _directions_needed(turns) <= _MOST_DIRECTIONS / 2


def _directions_needed(turns: Floats) -> float:
    return float(np.prod(np.maximum(_FEWEST * turns, _MAP_CELLS[0])))


def _spatial(beam: Beam) -> Radiator:
    radiator = radiator_of(beam)
    if radiator.endless_axis is not None:
        raise ValueError("an endless antenna has a field in one plane only: draw it with cut")
    return radiator


def _solid_extent(beam: Beam) -> Extent:
    """Put the mesh's pole on a long antenna's axis, which its cones circle, or on the beam's."""
    offsets = outline_offsets(_spatial(beam))
    extent = Extent.of(offsets)
    slender = extent.girth < extent.radius / 4
    return extent if slender else Extent.of(offsets, axes_about(beam.toward))


def _limits(angles: ArrayLike, name: str, most: float) -> Floats:
    limits = within(angles, name, -most, most)
    if limits.shape != (2,) or not 0 < limits[1] - limits[0] <= 360:
        raise ValueError(
            f"{name} must be two rising angles in degrees, at most 360 apart; got {limits.tolist()}"
        )
    suspect_radians(limits, name)
    return limits


def _centres(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def _peak_levels(
    beam: Beam,
    directions: Callable[[Floats, Floats], Floats],
    turns: Floats,
    cells: tuple[int, int],
    per_turn: float,
    hint: str,
) -> Floats:
    """Give each cell's highest level. `directions` maps shares of both sides, from 0 to 1."""

    def samples(per_turn: float) -> Floats:
        return np.maximum(np.ceil(per_turn * turns / cells), 1)

    area = math.prod(cells)
    while area * samples(per_turn).prod() > (_PLENTY if per_turn > _FEWEST else _MOST_DIRECTIONS):
        per_turn /= 2**0.25 if per_turn < _FEWEST else 2
    if per_turn < _FEWEST:
        warn_accuracy(
            f"the pattern needs {_directions_needed(turns):.0e} directions, past the limit of "
            f"{_MOST_DIRECTIONS:.0e}, so the picture may miss lobes: {hint}"
        )
    tall, wide = samples(per_turn).astype(int)
    rows, columns = _centres(cells[0] * tall).reshape(-1, tall), _centres(cells[1] * wide)
    blocks = np.array_split(rows, math.ceil(area * tall * wide / _BLOCK))
    peaks = np.vstack(
        [
            np.abs(far_field(beam, directions(block.reshape(-1, 1), columns), tolerance=1e-8))
            .reshape(len(block), tall, cells[1], wide)
            .max(axis=(1, 3))
            for block in blocks
        ]
    )
    if not (highest := max(peaks.max(), abs(far_field(beam, beam.toward)))):
        raise ValueError("the beam has no field in these directions or at toward: nothing to draw")
    return decibels(peaks / highest)
