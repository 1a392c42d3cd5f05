"""Spheres and cylinders that are not rigid."""

import numpy as np
from linings import RUBBER, STEEL

from hydro import (
    Array,
    CircularPiston,
    CylinderBaffle,
    Layers,
    SphereBaffle,
    direction,
)

OUTWARD = direction([0, 40, 100], [0, 10, -40])
STANDING = OUTWARD * np.array([[0.4], [0.5], [0.8]])
AROUND = 0.4 * direction([0, 40, 170]) + np.outer([0, 0.1, -0.3], [0, 0, 1])
LINED = (0.5 + 0.8j) * 1.5e6

CASES = {
    "points by shells": (
        Array(STANDING, baffle=SphereBaffle(0.4, Layers([(0.05, RUBBER)], STEEL))),
        [1, 2j, 1],
        1e-9,
    ),
    "yielding caps": (
        Array(0.4 * OUTWARD, CircularPiston(0.12), SphereBaffle(0.4, LINED, pistons="yielding")),
        1.0,
        1e-9,
    ),
    "points off a soft cylinder": (
        Array(AROUND, baffle=CylinderBaffle(0.35, "soft")),
        1.0,
        1e-4,
    ),
    "yielding discs on a cylinder": (
        Array(AROUND, CircularPiston(0.1), CylinderBaffle(0.4, LINED, pistons="yielding")),
        1.0,
        1e-4,
    ),
}
