"""The echo of an elastic sphere."""

import warnings

import numpy as np
from scipy import special

import hydro

from .measure import Job, Row, race

CARBIDE = hydro.Material(6853, 14900, 4171)
BALL, SWEEP = 0.01905, np.linspace(10e3, 260e3, 2000)


def _bessel(kind: np.ufunc, x: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Give the function and x times its derivative, each (F, count), from one table."""
    orders = np.arange(count + 1)
    table = kind(orders, x[:, None])
    return table[:, :-1], orders[:-1] * table[:, :-1] - x[:, None] * table[:, 1:]


def _wall_waves(
    kind: np.ufunc, solid: hydro.Material, omega: np.ndarray, r: float, count: int
) -> np.ndarray:
    """Give the radial displacement and both stresses of the P and S waves: (F, count, 3, 2)."""
    degree, s = np.arange(count) * (np.arange(count) + 1.0), omega * r / solid.shear_speed
    (p, dp), (q, dq) = _bessel(kind, omega * r / solid.sound_speed, count), _bessel(kind, s, count)
    square, mu = s[:, None] ** 2, solid.density * solid.shear_speed**2 / r**2
    rows = [
        [dp / r, degree * q / r],
        [mu * ((2 * degree - square) * p - 4 * dp), mu * 2 * degree * (dq - q)],
        [mu * 2 * (dp - p), mu * ((2 * degree - 2 - square) * q - 2 * dq)],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (2, 3))


def _scattering(x: np.ndarray, displacements: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """Give T_n from the surface's displacement under unit tension."""
    count = displacements.shape[1]
    (j, dj), (y, dy) = (_bessel(f, x, count) for f in (special.spherical_jn, special.spherical_yn))
    load = (1.5e6 * omega * x)[:, None] * displacements
    return -(dj + load * j) / (dj + load * j - 1j * (dy + load * y))


def _peer_echo() -> np.ndarray:
    levels = []
    for omega in np.split(2 * np.pi * SWEEP, 10):
        x = omega * BALL / 1500
        orders = np.arange(int(x[-1] + 6 * np.cbrt(x[-1]) + 4))
        waves = _wall_waves(special.spherical_jn, CARBIDE, omega, BALL, len(orders))
        free = waves[..., :2, 0] * waves[..., 2:, 1] - waves[..., :2, 1] * waves[..., 2:, 0]
        terms = _scattering(x, free[..., 0] / free[..., 1], omega)
        levels.append(20 * np.log10(abs(terms @ ((2 * orders + 1) * (-1) ** orders)) * BALL / x))
    return np.concatenate(levels)


def _own_echo() -> np.ndarray:
    ball = hydro.SphereBaffle(BALL, hydro.Layers([], CARBIDE))
    with warnings.catch_warnings(action="ignore"):  # the search for resonances is timed too
        return np.asarray(hydro.target_strength(ball, SWEEP, [1, 0, 0]))


def calibration_sphere() -> Job:
    rows = [
        Row("hydro", _own_echo),
        Row("`scipy.special`, all frequencies at once", _peer_echo, 1.5),
    ]
    exact = _peer_echo()
    title = "Target strength of a 38.1 mm carbide sphere, 2,000 frequencies; error in dB"
    return title, race(rows, lambda levels: float(abs(levels - exact).max()))


JOBS = (calibration_sphere,)
