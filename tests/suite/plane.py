"""Planes of any surface, for the shared suite."""

import numpy as np
from linings import COATED_PLATE

import hydro
from hydro import Array, PlaneBaffle

FLAT = np.array([[0, 0, 0], [0.4, 0, 0], [0.1, 0.5, 0]])
RAISED = FLAT + np.outer([0.1, 0.3, 0.25], [0, 0, 1])
PISTONS = [hydro.CircularPiston(0.1), hydro.RectangularPiston(0.2, 0.1), hydro.CircularPiston(0.1)]

CASES = {
    "spheres off a coated plate": (
        Array(RAISED, hydro.PulsatingSphere(0.01), PlaneBaffle(COATED_PLATE)),
        1.0,
        1e-4,  # the suite's own rule does not follow the plate's dip
    ),
    "yielding pistons in a lining": (
        Array(FLAT, PISTONS, PlaneBaffle(1e6 + 2e6j, pistons="yielding")),
        1.0,
        1e-8,
    ),
}
