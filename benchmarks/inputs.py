"""The arrays and directions of the jobs. The wavelength is 1 m."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import hydro

Floats, Complexes = NDArray[np.float64], NDArray[np.complex128]

FREQUENCY, K = 1500.0, 2 * np.pi
TOWARD = hydro.direction(30, 10)
FULL_SPHERE = hydro.direction(np.arange(361)[:, None], np.arange(-90, 91)).reshape(-1, 3)
FAN, BAND = hydro.direction(np.arange(360)), np.linspace(500, FREQUENCY, 100)
PISTON = {"element": hydro.CircularPiston(1 / K), "baffle": hydro.RigidPlane()}
RHO_C_AREA = hydro.Medium().impedance * np.pi / K**2
# At resonance when alone in the baffle, with a loss of 0.3 of the self resistance.
LOAD = (0.127 - 0.647j) * RHO_C_AREA


def ball(count: int, diameter: float = 30) -> Floats:
    rng = np.random.default_rng(count)
    points = rng.normal(size=(count, 3))
    radii = diameter / 2 * rng.random(count) ** (1 / 3)
    return points * (radii / np.linalg.norm(points, axis=1))[:, None]


def irregular_plane(side: int) -> Floats:
    """A shuffled, jittered grid at 0.6 m, in which no two distances are the same."""
    rng = np.random.default_rng(side)
    jitter = rng.uniform(-0.05, 0.05, (side * side, 3)) * [1, 1, 0]
    return rng.permutation(hydro.layouts.grid(side, side, 0.6).positions + jitter)


def random_plane(count: int) -> Floats:
    """A square with one point for each half wavelength squared."""
    return np.random.default_rng(count).uniform(-1, 1, (count, 3)) * [1, 1, 0] * count**0.5 / 4


def shuffled_grid(side: int) -> Floats:
    return np.random.default_rng(side).permutation(hydro.layouts.grid(side, side, 0.5).positions)


def steering(positions: Floats) -> Complexes:
    """Weights that make the pattern 1 at TOWARD."""
    return np.exp(-1j * K * (positions @ TOWARD)) / len(positions)


def pattern_error(positions: Floats, units: Floats) -> Callable[[Complexes], float]:
    """The largest error, of the peak, on some of the directions against long double."""
    rows = slice(None, None, len(units) // min(360, 4_000_000 // len(positions)))
    phases = (units[rows].astype(np.longdouble) - TOWARD) @ positions.T * K
    exact = np.exp(1j * phases).mean(axis=1)
    return lambda values: float(np.abs(values[rows] - exact).max())


def loaded_matrix(positions: Floats) -> Complexes:
    matrix = hydro.impedance_matrix(hydro.Array(positions, **PISTON), FREQUENCY)
    matrix[np.diag_indices(len(matrix))] += LOAD
    return matrix


def hydro_pattern(positions: Floats, units: Floats, method: str = "auto") -> Complexes:
    return hydro.pattern(
        hydro.steer(hydro.Array(positions), FREQUENCY, TOWARD), units, method=method
    )


def hydro_directivity(positions: Floats, method: str = "auto") -> float:
    return hydro.directivity(hydro.steer(hydro.Array(positions), FREQUENCY, TOWARD), method=method)


def hydro_band(positions: Floats, method: str = "auto") -> Floats:
    return hydro.directivity(hydro.steer(hydro.Array(positions), BAND[:, None], FAN), method=method)


def hydro_solve(positions: Floats, method: str = "auto") -> Complexes:
    array = hydro.Array(positions, **PISTON)
    return hydro.solve_velocities(array, FREQUENCY, steering(positions), LOAD, method=method)
