"""Meshes with linings, points that stand off, and profiles."""

import numpy as np

import hydro

LINED = hydro.hulls.sphere(0.15, segments=16, surface={"top": 1e6 + 1e6j})
BOX = hydro.hulls.box(0.3, 0.25, 0.2)
BALL = hydro.hulls.sphere(0.15, segments=16)
CAPS = 0.15 * hydro.direction([0, 30], [50, -50])
MODES = {"swelling": np.ones(12), "rocking": BOX.vertices[:, 0] + 0.1}

CASES = {
    "lined hull": (hydro.Array(CAPS, hydro.CircularPiston(0.08), LINED), 1.0, 1e-6),
    "points off a hull": (hydro.Array(CAPS * [[1.3], [1]], baffle=BALL), 1.0, 1e-6),
    "modes of a body": (hydro.Body(BOX.vertices, BOX.faces, [0] * 12, profile=MODES), 1.0, 1e-6),
}
