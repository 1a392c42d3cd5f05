"""Meshes with linings, points that stand off, and profiles."""

import numpy as np

import hydro

LINED = hydro.hulls.box(0.3, 0.25, 0.2, surface={"sides": 1e6 + 1e6j, "top": "soft"})
BOX = hydro.hulls.box(0.3, 0.25, 0.2)
PLACES = np.array([[0.15, 0, 0], [0, 0.02, -0.1]])
MODES = {"swelling": np.ones(12), "rocking": BOX.vertices[:, 0] + 0.1}

CASES = {
    "lined hull": (hydro.Array(PLACES, hydro.CircularPiston(0.06), LINED), 1.0, 1e-6),
    "points off a hull": (hydro.Array(PLACES * [[1.3], [1]], baffle=BOX), 1.0, 1e-6),
    "modes of a body": (hydro.Body(BOX.vertices, BOX.faces, [0] * 12, profile=MODES), 1.0, 1e-6),
}
