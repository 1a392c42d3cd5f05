"""Directions that stand for everything outside a main lobe."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.types import Flags, Floats
from ..cuts import angles_between, cross_section, extent_of, on_circle, polar_crossings, tangents_of
from ..excitation import require_across
from ..lobes.mirrors import Symmetry
from ..receiver import ReceiveResponse

Region = Callable[[Floats], Flags]

# Samples to a lobe: a top between them is at most 0.003 dB higher on a circle, 0.1 on the sphere.
_ON_A_CIRCLE, _ON_THE_SPHERE = 64, 16
_SPARE_BANDWIDTH = 4
_MOST_DIRECTIONS = 1e7


def beyond(receiver: ReceiveResponse, toward: Floats, width: float) -> Region:
    """Flag what is over half the width, in radians, from `toward` and from its mirror images."""
    # An array far under a wavelength still has the symmetry of its own shape.
    symmetry = Symmetry(
        receiver.radiator, max(receiver.wavenumber, 20 / (receiver.radiator.size or np.inf))
    )

    def outside(units: Floats) -> Flags:
        return (
            np.linalg.norm(symmetry.images(toward, units) - toward, axis=1)
            >= 2 * math.sin(width / 4) - 1e-12
        )

    return outside


def directions_in(
    region: Region, receiver: ReceiveResponse, toward: Floats, plane: ArrayLike | None
) -> tuple[Floats, Floats]:
    """Sample the region with its boundary, and the rest, on a cut or else on the whole sphere."""
    grid = _grid(receiver, toward, plane)
    flags = region(grid.reshape(-1, 3)).reshape(grid.shape[:2])
    found = [grid[flags]]
    for axis in (0, 1):
        borders = flags != np.roll(flags, 1, axis)
        if axis == 0:
            borders[0] = False  # the poles are no neighbours
        one, other = grid[borders], np.roll(grid, 1, axis)[borders]
        inner, outer = (
            np.where(flags[borders, None], *ends) for ends in ((one, other), (other, one))
        )
        for _ in range(24 if len(inner) else 0):
            middles = (inner + outer) / np.linalg.norm(inner + outer, axis=1, keepdims=True)
            within = region(middles)[:, None]
            inner, outer = np.where(within, middles, inner), np.where(within, outer, middles)
        found.append(inner)
    return np.concatenate(found), grid[~flags]


def _grid(receiver: ReceiveResponse, toward: Floats, plane: ArrayLike | None) -> Floats:
    extent, k = extent_of(receiver.radiator), receiver.wavenumber
    along, round_it = (k * length + _SPARE_BANDWIDTH for length in (extent.radius, extent.girth))
    plane = cross_section(receiver.radiator, toward) if plane is None else plane
    if plane is not None:
        tangent = tangents_of(toward, plane)
        require_across(receiver.radiator, tangent, "plane")
        shape = (1, math.ceil(2 * _ON_A_CIRCLE * along))
    elif receiver.free_points is not None and k * extent.girth < 1e-6:  # one meridian shows it all
        shape = (math.ceil(_ON_A_CIRCLE * along), 1)
    else:
        shape = (math.ceil(_ON_THE_SPHERE * along), math.ceil(2 * _ON_THE_SPHERE * round_it))
    if math.prod(shape) > _MOST_DIRECTIONS:
        raise ValueError(
            f"the side lobes of this antenna take {math.prod(shape):.0e} "
            "directions, past the limit "
            f"of {_MOST_DIRECTIONS:.0e}: give a plane, or sidelobe_directions"
        )
    azimuths = np.linspace(0, 2 * np.pi, shape[1], endpoint=False)
    if shape[0] == 1:
        frame = np.array([toward, tangent])
        if len(edges := polar_crossings(receiver.radiator, frame)):
            azimuths = angles_between(edges, 2 * np.pi, shape[1], _ON_A_CIRCLE)[:-1]
        return on_circle(frame, azimuths)[None]
    rings = np.linspace(0, np.pi, shape[0])
    if len(edges := receiver.radiator.polar_edges):
        rings = angles_between(edges, np.pi, shape[0], _ON_THE_SPHERE)
    polar, azimuths = np.meshgrid(rings, azimuths, indexing="ij")
    return extent.directions(polar.ravel(), azimuths.ravel()).reshape(len(rings), -1, 3)
