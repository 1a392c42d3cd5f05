"""The pressure before flat pistons at any range, as an integral round each rim."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import exp1

from ..._basics.quadrature import adaptive_gauss
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..._operators.linear_map import LinearMap
from ..near.sources import Pistons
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
    pistons = Pistons(faces, centres, frames, one_sided=model == "visible")

    def entries(rows: Indices) -> Complexes:
        fields = pistons.matrix(points[rows], np.array([wavenumber], dtype=complex), 1e-13)[0]
        if model == "kirchhoff":
            x, y, z = np.einsum("nij,mnj->imn", frames, points[rows, None] - centres).reshape(3, -1)
            pairs = faces[np.tile(np.arange(len(centres)), len(rows))]
            oblique = _oblique_fields(pairs, x + 1j * y, z, wavenumber)
            fields = (fields + oblique.reshape(fields.shape)) / 2
        return rho_c * wavenumber * fields

    return RowBlocks((len(points), len(centres)), entries)


def _oblique_fields(faces: Faces, feet: Complexes, z: Floats, k: float) -> Complexes:
    """Give j ∫ (z/R) exp(-jkR)/2πR dS, whose integral along a spoke is not elementary."""
    heights = np.abs(z)
    at_feet = exp1(1j * k * (heights + 1e-200))

    def function(jobs: Indices, spokes: Complexes) -> Complexes:
        square = spokes.real**2 + spokes.imag**2 + 1e-200
        return (at_feet[jobs] - exp1(1j * k * np.sqrt(square + heights[jobs] ** 2))) / square

    return 1j * z / (2 * np.pi) * round_rims(faces, feet, heights, lambda _: k, function)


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
