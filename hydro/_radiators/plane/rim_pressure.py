"""The pressure before flat pistons at any range, as an integral round each rim."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import exp1

from ..._basics.quadrature import adaptive_gauss
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..._operators.linear_map import LinearMap
from .faces import Faces

QUARTERS = np.arange(4.0)[:, None]
# A ten-point rule holds to 1e-13 on a stretch this many of its radii from any singularity, and
# with this much phase along its radius.
CLEARANCE, PHASE = 3.0, 3.0


def face_pressures(
    faces: Faces,
    centres: Floats,
    frames: Floats,
    points: Floats,
    wavenumber: float,
    rho_c: float,
    model: str = "baffled",
) -> LinearMap:
    """Map velocities to pressures by Rayleigh's integral (2.37), or by (2.41) or (2.42)."""

    def entries(rows: Indices) -> Complexes:
        x, y, z = np.einsum("nij,mnj->imn", frames, points[rows, None] - centres).reshape(3, -1)
        pairs = faces[np.tile(np.arange(len(centres)), len(rows))]
        values = _rim_integral(pairs, x + 1j * y, z, wavenumber, model == "kirchhoff")
        if model == "visible":
            values[z < -1e-12 * pairs.reaches] = 0
        return rho_c / (2 * np.pi) * values.reshape(len(rows), -1)

    return RowBlocks((len(points), len(centres)), entries)


def _rim_integral(faces: Faces, feet: Complexes, z: Floats, k: float, oblique: bool) -> Complexes:
    """Give ∮ (exp(-jkz) - exp(-jkR)) dθ, with θ seen from the field point's foot.

    With `oblique`, average it with the same integral weighted by the cosine z/R.
    """
    heights = np.abs(z)

    def function(jobs: Indices, spokes: Complexes) -> Complexes:
        height = heights[jobs]
        square = spokes.real**2 + spokes.imag**2 + 1e-200
        distance = np.sqrt(square + height**2)
        # In this form nothing cancels as a spoke shrinks.
        values = -np.expm1(-1j * k * square / (distance + height)) * np.exp(-1j * k * height)
        if oblique:
            layer = exp1(1j * k * (height + 1e-200)) - exp1(1j * k * distance)
            values = (values + 1j * k * z[jobs] * layer) / 2
        return values / square

    return round_rims(faces, feet, heights, lambda _: k, function)


def round_rims(
    faces: Faces,
    feet: Complexes,
    heights: Floats,
    rates: Callable[[Floats], Any],
    function: Callable[[Indices, Complexes], Complexes],
) -> Complexes:
    """Give ∮ function(jobs, spokes) |spoke|² dθ, for the spokes from each foot to its face's rim.

    `rates` gives the function's greatest wavenumber from some distances on.
    """
    smallest = 1e-7 * faces.reaches

    def axis_to_split(jobs: Indices, lows: Floats, highs: Floats) -> Indices:
        middles, radii = faces[jobs].arc(lows[:, 0], highs[:, 0])
        lengths = np.abs(middles - feet[jobs])
        close = (np.hypot(lengths, heights[jobs]) < CLEARANCE * radii) & (radii > smallest[jobs])
        return np.where(close | (rates(lengths - radii) * radii > PHASE), 0, -1)

    def integrand(jobs: Indices, t: Floats) -> Complexes:
        rim, tangents = faces[jobs].rim(t)
        spokes = rim - feet[jobs]
        return function(jobs, spokes) * (spokes.conj() * tangents).imag

    return adaptive_gauss(len(feet), QUARTERS, QUARTERS + 1, axis_to_split, integrand)
