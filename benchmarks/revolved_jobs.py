"""A whole vehicle at its own frequency, beside a dense solve. Errors are against known values."""

import numpy as np

import hydro

from .inputs import FULL_SPHERE
from .measure import Job, Row, on_two_threads, race

FREQUENCY = 25e3
_CELLS = [(i, j, 0) for i in np.arange(-3.5, 4) for j in np.arange(-3.5, 4) if i * i + j * j < 16]
# The sum of all impedances, and the far field of all pistons dead ahead.
_KNOWN = np.array([73170.115 + 23726.269j, 22.0 + 1628121.4j])


def _vehicle() -> hydro.Array:
    piston = hydro.CircularPiston(0.02)
    return hydro.Array(0.042 * np.array(_CELLS), piston, hydro.Revolved.vehicle())


def _everything() -> tuple[np.ndarray, np.ndarray]:
    radiator = _vehicle().at(FREQUENCY)
    return np.asarray(radiator.impedance()), np.asarray(radiator.far_field(FULL_SPHERE))


def _error(results: tuple[np.ndarray, np.ndarray]) -> float:
    impedances, fields = results
    middle = np.exp(-1.5j * hydro.Medium().wavenumber(FREQUENCY))  # ranges are from there
    ahead = fields[FULL_SPHERE[:, 2].argmax()].sum() * middle
    return float(np.abs([impedances.sum(), ahead] / _KNOWN - 1).max())


def vehicle() -> Job:
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(4096, 8192)).view(complex)
    rows = [
        Row("hydro", _everything, most_megabytes=300),
        Row("`numpy.linalg.solve` of 4,096", lambda: np.linalg.solve(matrix, matrix[0]), 2, False),
    ]
    title = "A vehicle 50 wavelengths long: 52 x 52 impedance, and 52 far fields on a 1° grid"
    return title, race(rows, _error, rounds=2)


def vehicle_threads() -> Job:
    return "The same on two threads", on_two_threads(_everything, 1.6, 3, 3)


JOBS = (vehicle, vehicle_threads)
