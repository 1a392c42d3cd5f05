"""The equivalent beam angle, beside a Gauss rule in NumPy. Errors are against a finer rule."""

import numpy as np

import hydro

from .measure import Job, Row, race

FREQUENCY, WAVENUMBER = 1500.0, 2 * np.pi
_PLACES = np.random.default_rng(0).uniform(-4, 4, (512, 3)) * [1, 1, 0]


def _by_hydro() -> float:
    array = hydro.Array(_PLACES, hydro.Point(), hydro.RigidPlane())
    return hydro.equivalent_beam_angle(hydro.steer(array, FREQUENCY, [0, 0, 1]))


def _by_numpy(degree: int = 144) -> float:
    """Real weights make opposite azimuths equal, and the rule need only cover the front."""
    cosines, weights = np.polynomial.legendre.leggauss(degree // 2)
    azimuths = np.linspace(0, np.pi, degree // 2, endpoint=False)
    across = WAVENUMBER * np.column_stack([np.cos(azimuths), np.sin(azimuths)]) @ _PLACES[:, :2].T
    sines, weights = np.sqrt(1 - cosines[cosines > 0] ** 2), weights[cosines > 0]
    rings = [np.mean(np.abs(np.exp(1j * sine * across).mean(axis=1)) ** 4) for sine in sines]
    return float(2 * np.pi * weights @ rings)


def beam_angle() -> Job:
    known = _by_numpy(400)
    rows = [Row("hydro", _by_hydro), Row("NumPy", _by_numpy)]
    title = "The equivalent beam angle of 512 scattered points in a baffle, 8 wavelengths across"
    return title, race(rows, lambda angle: abs(angle / known - 1))


JOBS = (beam_angle,)
