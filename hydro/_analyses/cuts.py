"""Great circles through a beam's `toward`, and where to sample them and the sphere."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from .._basics.checks import entry, one_of, unit_vectors
from .._basics.geometry import Extent, angles_of, axes_about, direction
from .._basics.types import Floats
from .._radiators.protocol import Radiator, outline_offsets, pole_of


def tangents_of(toward: Floats, plane: ArrayLike) -> Floats:
    """Give the unit vector along the named circle at each `toward`."""
    if isinstance(plane, str):
        azimuth, elevation = angles_of(toward)
        if one_of(plane, "plane", ("horizontal", "vertical"), "a direction") == "horizontal":
            return direction(azimuth + 90)
        return direction(azimuth, elevation + 90)
    second = unit_vectors(plane, "plane")
    try:
        normals = np.cross(toward, np.broadcast_to(second, toward.shape))
    except ValueError:
        raise ValueError(
            f"plane must be one direction, or one for each beam, {toward.shape}; "
            f"got shape {second.shape}"
        ) from None
    parallel = np.linalg.norm(normals, axis=-1) < 1e-12
    if parallel.any():
        raise ValueError(
            f"plane is parallel to {entry('toward', parallel.shape, parallel.argmax())}, so the "
            "two fix no circle: give a direction to one side"
        )
    return unit_vectors(np.cross(normals, toward), "plane")


def cross_section(radiator: Radiator, toward: Floats) -> Floats | None:
    """Give the only plane in which an endless antenna has a field; None for any other."""
    return None if radiator.endless_axis is None else np.cross(radiator.endless_axis, toward)


def on_circle(frame: Floats, angles: Floats) -> Floats:
    """Give the directions (..., M, 3) at these radians from frame[..., 0] towards frame[..., 1]."""
    x, y = frame[..., :1, :], frame[..., 1:, :]
    return np.cos(angles)[..., None] * x + np.sin(angles)[..., None] * y


def polar_crossings(radiator: Radiator, frame: Floats) -> Floats:
    """Give the angles, from 0 to 2π, at which a circle crosses the radiator's polar edges."""
    x, y = frame @ pole_of(radiator)
    cosines, reach = np.cos(radiator.polar_edges), math.hypot(x, y)
    turns = np.arccos(cosines[np.abs(cosines) < reach] / reach)
    return (math.atan2(y, x) + np.append(-turns, turns)) % (2 * np.pi)


def angles_between(edges: Floats, span: float, count: int, least: int) -> Floats:
    """Give `count` even steps from 0 to `span`, or more, so that each stretch has `least`."""
    pieces = (
        np.linspace(low, high, max(least, math.ceil(count * (high - low) / span)), endpoint=False)
        for low, high in pairwise(np.union1d(edges, [0, span]))
    )
    return np.concatenate([*pieces, [span]])


def extent_of(radiator: Radiator) -> Extent:
    """Give the axes of a grid on the sphere: its rings follow any polar edges."""
    if len(radiator.polar_edges):
        return Extent.of(outline_offsets(radiator), axes_about(pole_of(radiator)))
    return Extent.of(outline_offsets(radiator))
