"""Beams focused on a point, and the range beyond which focusing is needless."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._basics.checks import coordinates
from .._basics.types import Complexes, Figure, Floats
from .._operators.linear_map import linear_map
from .._radiators.protocol import Antenna, Radiator, wavenumber_of
from .beam import Beam, Weights, phased_beam, undo_phases
from .stack import Sweep


def focus(
    antenna: Antenna,
    frequency: ArrayLike,
    point: ArrayLike,
    shading: Weights | None = None,
    *,
    phase: Literal["geometric", "matched"] = "geometric",
) -> Beam:
    """Give the `Beam` whose elements arrive in phase at `point`, shape (..., 3), in m.

    The "geometric" phase is exp(+jk (|point - r| - |point|)) for an element at r, which tends to
    that of `steer`. The "matched" phase undoes that of each element's true near field. The beam's
    `toward` runs from the middle of the antenna to the point.
    """
    sweep, points = Sweep(antenna, frequency), coordinates(point, "point")
    offsets = _section(sweep.first, points - sweep.first.origin)
    # A focus in the very middle, as of a ring, has no direction; any will do.
    offsets[~offsets.any(axis=-1)] = _section(sweep.first, np.array([1.0, 0.0, 1e-3]))
    phasings = {"geometric": _geometric, "matched": _matched}
    return phased_beam(sweep, offsets, shading, phasings, phase, points)


def far_zone_distance(antenna: Antenna, frequency: ArrayLike) -> Figure:
    """Give 2L²/λ in m, beyond which the far field holds to a phase of π/8, §4.

    L is the greatest distance across the antenna, its images and its body. An antenna smaller
    than a wavelength also needs a range of a few wavelengths. The shape is the frequency's.
    """
    sweep = Sweep(antenna, frequency)
    distances = np.empty(sweep.frequency.size)
    for radiator, rows in sweep.groups(sweep.frequency.shape):
        distances[rows] = radiator.size**2 * wavenumber_of(radiator) / np.pi
    return distances.reshape(sweep.frequency.shape)[()]


def _section(radiator: Radiator, vectors: Floats) -> Floats:
    """Drop the part along an endless antenna's axis."""
    axis = radiator.endless_axis
    return vectors.copy() if axis is None else vectors - (vectors @ axis)[..., None] * axis


def _geometric(radiator: Radiator, points: Floats) -> Complexes:
    # Differences of ranges come from those of their squares, which keep their digits far away.
    origin = np.asarray(radiator.origin)
    offsets = _section(radiator, np.vstack([radiator.positions, np.zeros(3)]) - origin)
    targets = _section(radiator, points - origin)[:, None]
    ranges = np.linalg.norm(targets - offsets, axis=2) + np.linalg.norm(targets, axis=2)
    detours = np.vecdot(offsets - 2 * targets, offsets) / np.maximum(ranges, 1e-300)
    phases = np.exp(1j * wavenumber_of(radiator) * detours)
    return phases[:, :-1] * phases[:, -1:].conj()


def _matched(radiator: Radiator, points: Floats) -> Complexes:
    fields = linear_map(radiator.near_field(points), len(points), len(radiator.positions))
    return undo_phases(fields.matrix(), _geometric(radiator, points))
