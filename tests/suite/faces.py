"""Pistons with rigid faces in a surround that yields, for the shared suite."""

import numpy as np

import hydro
from hydro import Array, CircularPiston, CylinderBaffle, PlaneBaffle, SphereBaffle, direction

PAIR, ROUND = np.array([[0, 0, 0], [0.5, 0.2, 0]]), 0.4 * direction([0, 70])

CASES = {
    "rigid faces in a soft plane": (
        Array(PAIR, CircularPiston(0.1), PlaneBaffle("soft")),
        1.0,
        1e-7,
    ),
    "rigid faces on a lined sphere": (
        Array(ROUND, CircularPiston(0.1), SphereBaffle(0.4, 1e6 - 2e6j)),
        1.0,
        1e-7,
    ),
    "rigid faces of staves": (
        Array(ROUND, hydro.Strip(0.2), CylinderBaffle(0.4, "soft")),
        1.0,
        1e-7,
    ),
}
