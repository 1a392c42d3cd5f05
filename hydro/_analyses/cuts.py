"""Great circles through a beam's `toward`."""

import numpy as np
from numpy.typing import ArrayLike

from .._basics.checks import entry, one_of, unit_vectors
from .._basics.geometry import angles_of, direction
from .._basics.types import Floats
from .._radiators.protocol import Radiator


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
