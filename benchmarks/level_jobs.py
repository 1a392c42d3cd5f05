"""A flank array's flow noise, beside the closed form for each pair of squares in NumPy."""

import numpy as np

import hydro

from .measure import Job, Row, race

_SIDE, _SPEED = 0.04, 5.0
_HERTZ = np.geomspace(300, 3000, 8)
_FLOW = hydro.noise.Flow(_SPEED, [1, 0, 0], thickness=0.1, friction_speed=0.15)
_PLACES = hydro.layouts.grid(64, 16, 0.05).positions


def _by_hydro() -> np.ndarray:
    array = hydro.Array(_PLACES, hydro.RectangularPiston(_SIDE, _SIDE), hydro.RigidPlane())
    return np.asarray(hydro.noise_level_db(hydro.steer(array, _HERTZ, [0, 0, 1]), _FLOW))


def _by_numpy() -> np.ndarray:
    """Each factor is worked out once for each distinct distance."""
    factors = np.ones((len(_HERTZ), len(_PLACES) ** 2))
    for axis, rate in enumerate([0.116 + 1j, 0.7]):
        steps = np.abs(np.subtract.outer(_PLACES[:, axis], _PLACES[:, axis])).ravel()
        distances, places = np.unique(steps.round(9), return_inverse=True)
        z = rate * 2 * np.pi * _HERTZ[:, None] / (0.7 * _SPEED) * _SIDE
        apart = np.exp(-z * np.maximum(distances / _SIDE - 1, 0)) * (np.expm1(-z) / z) ** 2
        factors *= np.where(distances > 0, apart, 2 * (np.expm1(-z) + z) / z**2).real[:, places]
    return np.asarray(_FLOW.level_db(_HERTZ) + 10 * np.log10(factors.mean(axis=1) / 4))


def flow_noise() -> Job:
    known = _by_numpy()
    rows = [Row("hydro", _by_hydro), Row("NumPy", _by_numpy)]
    title = "The flow noise of 1,024 square pistons in a baffle, at 8 frequencies"
    return title, race(rows, lambda levels: float(np.abs(10 ** ((levels - known) / 10) - 1).max()))


JOBS = (flow_noise,)
