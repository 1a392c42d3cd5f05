"""The arrays and directions of the jobs. The wavelength is 1 m."""

import numpy as np
from numpy.typing import NDArray

import hydro

FREQUENCY, K = 1500.0, 2 * np.pi
TOWARD = hydro.direction(30, 10)
FULL_SPHERE = hydro.direction(np.arange(361)[:, None], np.arange(-90, 91)).reshape(-1, 3)


def ball(count: int, diameter: float = 30) -> NDArray[np.float64]:
    rng = np.random.default_rng(count)
    points = rng.normal(size=(count, 3))
    radii = diameter / 2 * rng.random(count) ** (1 / 3)
    return points * (radii / np.linalg.norm(points, axis=1))[:, None]


def irregular_plane(side: int) -> NDArray[np.float64]:
    """A shuffled, jittered grid at 0.6 m, in which no two distances are the same."""
    rng = np.random.default_rng(side)
    jitter = rng.uniform(-0.05, 0.05, (side * side, 3)) * [1, 1, 0]
    return rng.permutation(hydro.layouts.grid(side, side, 0.6).positions + jitter)


def hydro_pattern(
    positions: NDArray[np.float64], units: NDArray[np.float64]
) -> NDArray[np.complex128]:
    return hydro.pattern(hydro.steer(hydro.Array(positions), FREQUENCY, TOWARD), units)
