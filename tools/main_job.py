"""What any install must do: a large beam and a coupled solve, against NumPy."""

import importlib.util
import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

import hydro
import hydro_core

for package in (hydro, hydro_core):
    assert Path(package.__file__).resolve().is_relative_to(Path(sys.prefix).resolve()), package
assert (importlib.util.find_spec("finufft") is not None) == ("--with-extras" in sys.argv)

FREQUENCY, K = 1500.0, 2 * np.pi

# Large and flat enough that finufft is chosen, if it is there.
positions = np.random.default_rng(0).uniform(0, 10, (3000, 3)) * [1, 1, 0]
toward, directions = hydro.direction(20, 40), hydro.direction(np.c_[:360], np.arange(-90, 91))
beam = hydro.steer(hydro.Array(positions), FREQUENCY, toward)
expected = np.exp(1j * K * (directions[20] - toward) @ positions.T).mean(axis=1)
assert_allclose(hydro.pattern(beam, directions)[20], expected, atol=1e-12)

panel = hydro.layouts.grid(
    24, 24, 0.5, element=hydro.CircularPiston(0.2), baffle=hydro.RigidPlane()
)
forces = hydro.steer(panel, FREQUENCY, toward).weights
matrix = hydro.impedance_matrix(panel, FREQUENCY) + 3e4 * np.eye(len(panel))
for method in ("auto", "dense", "double", "lattice", "iterative"):
    velocities = hydro.solve_velocities(panel, FREQUENCY, forces, 3e4, method=method)
    assert_allclose(velocities, np.linalg.solve(matrix, forces), rtol=1e-9)
