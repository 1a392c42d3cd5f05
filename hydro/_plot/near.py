"""The pressure in front of an antenna."""

import math

import numpy as np

from .._analyses import fields
from .._analyses.beam import Beam
from .._basics.checks import positive_number
from .._basics.geometry import box_centre
from .._basics.types import Floats
from .._radiators.cylinder.baffle import RigidCylinder
from .._radiators.protocol import wavenumber_of
from .canvas import LEVELS, PALE, Axes, axes_for, colour_bar, matplotlib
from .cuts import Plane
from .sampling import frame_of, radiator_of
from .scene import Scene

_CELLS_PER_WAVELENGTH = 6
_FEWEST, _MOST = 121, 361
# Cells times ports, past which the grid is coarsened; a face costs far more than a point.
_MOST_PAIRS, _COST_OF_A_FACE = 3e9, 300
_RMS_MICROPASCAL = math.sqrt(2) * 1e-6


def near_field(
    beam: Beam,
    plane: Plane = None,
    *,
    distance: float | None = None,
    width: float | None = None,
    range_db: float = 40.0,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the pressure level in dB rms re 1 µPa, in the plane of a `cut` through the antenna.

    The picture reaches `distance` m along `toward` from the antenna's centre, by default to where
    the beam starts to spread, and is `width` m across. What is not water is grey. Cells are a sixth
    of a wavelength, but at most 361 to a side, and fewer for a large array: narrow the picture
    to see the fringes close to one.
    """
    radiator, frame, scene = radiator_of(beam), frame_of(beam, plane), Scene(beam)
    depth, wavelength = positive_number(range_db, "range_db"), 2 * np.pi / wavenumber_of(radiator)
    size = max(radiator.size, 2 * wavelength)
    if distance is None:
        distance = max(size**2 / (2 * wavelength), 2 * size)
    distance = positive_number(distance, "distance")
    width = 2 * size if width is None else positive_number(width, "width")

    centre = box_centre(scene.points)
    # Start at the antenna's rearmost point, unless that would crowd out the field.
    behind = min(-((scene.points - centre) @ frame[0]).min(), distance)
    extent = (-behind, distance, -width / 2, width / 2)
    sides = np.array([distance + behind, width])
    counts = np.clip(_CELLS_PER_WAVELENGTH * sides / wavelength, _FEWEST, _MOST)
    pairs = counts.prod() * len(radiator.positions) * (_COST_OF_A_FACE if scene.reach else 1)
    counts = np.maximum(counts * min(math.sqrt(_MOST_PAIRS / pairs), 1), 40).astype(int) | 1
    along, across = (
        start + side * (np.arange(count) + 0.5) / count
        for start, side, count in zip(extent[::2], sides, counts, strict=True)
    )
    points = (centre + along[:, None] * frame[0] + across[:, None, None] * frame[1]).reshape(-1, 3)
    step = float((sides / counts).min())
    if isinstance(scene.baffle, RigidCylinder):
        points = _on_shells(points, step / 2)
    wet = scene.in_water(points, min(step / 4, wavelength / 8))
    if not wet.any():
        raise ValueError(
            "the picture holds no water: widen distance, or steer away from the baffle"
        )
    levels = np.full(len(points), np.nan)
    pressures = np.abs(fields.near_field(beam, points[wet]))
    levels[wet] = 20 * np.log10(np.maximum(pressures, 1e-300) / _RMS_MICROPASCAL)

    axes = axes_for(ax, "rectilinear")
    # The few cells that touch a source would otherwise take the whole scale.
    top = float(np.quantile(levels[wet], 0.999))
    image = axes.imshow(
        levels.reshape(len(across), len(along)),
        matplotlib("matplotlib").colormaps[LEVELS].with_extremes(bad=PALE),
        vmin=top - depth,
        vmax=top,
        origin="lower",
        extent=extent,
        aspect="auto",
    )
    axes.set(xlabel="Range along the beam, m", ylabel="Across the beam, m")
    axes.grid(False)
    colour_bar(axes, image, "Pressure level, dB re 1 µPa")
    return axes


def _on_shells(points: Floats, step: float) -> Floats:
    """Move points, within their cells, to few distances from z: a cylinder pays for each one."""
    radii = np.hypot(points[:, :1], points[:, 1:2])
    scales = np.divide(np.round(radii / step) * step, radii, out=radii * 0, where=radii > 0)
    return np.hstack([points[:, :2] * scales, points[:, 2:]])
