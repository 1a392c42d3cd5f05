"""Which elements of an array face a direction."""

from typing import Any

import numpy as np

from .._basics.geometry import across
from .._basics.types import Flags, Floats
from .._radiators.baffle import Baffle
from .._radiators.curved import CurvedBaffle
from .._radiators.cylinder.baffle import CylinderBaffle
from .._radiators.layout import DRAWING_ROUNDING


def facing(normals: Floats, baffle: Baffle | None, toward: Floats, half_angle: float) -> Flags:
    spreads, axes = np.linalg.eigh(normals.T @ normals)
    on_cylinder = isinstance(baffle, CylinderBaffle)
    if on_cylinder or spreads[0] < 1e-9 * spreads[2] < spreads[1]:  # the normals lie in one plane
        axis = np.array([0.0, 0.0, 1.0]) if on_cylinder else axes[:, 0]
        if abs(toward @ axis) > 1 - 1e-14:
            raise ValueError("toward runs along the array's axis, which all staves face alike")
        toward = across(toward, axis)
    sines = np.linalg.norm(np.cross(normals, toward), axis=1)
    angles = np.degrees(np.arctan2(sines, normals @ toward))
    # A stave on the very edge stays in, also when its normal comes from a rounded position.
    slack = (
        min(DRAWING_ROUNDING / baffle.radius, 5e-3) if isinstance(baffle, CurvedBaffle) else 1e-9
    )
    kept = angles <= half_angle + np.degrees(slack)
    if not kept.any():
        raise ValueError(
            f"half_angle is {half_angle:g}, but the nearest element faces {angles.min():.4g} "
            "degrees away from toward"
        )
    return kept


def facing_elements(antenna: Any, toward: Floats, half_angle: float) -> Flags:
    """The same for an array however it is placed, since a cylinder's staves follow its own axis."""
    while hasattr(antenna, "antenna"):
        toward, antenna = toward @ getattr(antenna, "rotation", np.eye(3)), antenna.antenna
    return facing(antenna.normals, getattr(antenna, "baffle", None), toward, half_angle)
