"""Spheres and cylinders that are not rigid."""

import numpy as np
from linings import COATED_PLATE

from hydro import Array, CircularPiston, SphereBaffle, direction

OUTWARD = direction([0, 40, 100], [0, 10, -40])
STANDING = OUTWARD * np.array([[0.4], [0.5], [0.8]])
LINED = (0.5 + 0.8j) * 1.5e6

CASES = {
    "points by shells": (Array(STANDING, baffle=SphereBaffle(0.4, COATED_PLATE)), [1, 2j, 1], 1e-9),
    "yielding caps": (
        Array(0.4 * OUTWARD, CircularPiston(0.12), SphereBaffle(0.4, LINED, pistons="yielding")),
        1.0,
        1e-9,
    ),
}
