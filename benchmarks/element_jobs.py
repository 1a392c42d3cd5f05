"""The power of pattern elements, and infinite lattices. Errors of gains are in dB."""

from functools import partial

import numpy as np
from scipy.special import j1

import hydro

from .inputs import FREQUENCY, TOWARD, K
from .measure import Job, Row, race
from .peers import Complexes, Floats


def vector_sensors() -> Job:
    places = np.random.default_rng(0).uniform(-2, 2, (48, 3)).repeat(4, axis=0)
    parts, axes = [hydro.Point(), *[hydro.Dipole()] * 3] * 48, [[0, 0, 1], *np.eye(3)] * 48

    def beam() -> hydro.Beam:
        return hydro.steer(hydro.Array(places, parts, normals=axes), FREQUENCY, TOWARD)

    def in_zone() -> float:
        return hydro.array_gain_db(beam(), hydro.noise.Zone(-90, 90))

    rows = [
        Row("hydro", lambda: hydro.directivity_index(beam())),
        Row("hydro's gain in a `Zone` of the whole sphere", in_zone, 1),
    ]
    exact = in_zone()
    return "Directivity of 48 vector sensors", race(rows, lambda value: abs(value - exact))


def cosine_shell() -> Job:
    def index(element: hydro.PatternElement) -> float:
        shell = hydro.layouts.sphere(200, 2.0, element=element)
        return hydro.directivity_index(hydro.steer(shell, FREQUENCY, TOWARD))

    rows = [
        Row("hydro", partial(index, hydro.CosinePower()), checked=False),
        Row("the same for cardioids", partial(index, hydro.Cardioid()), 1, checked=False),
    ]
    return "Directivity of 200 `CosinePower` on a shell", race(rows, float)


def visible_gain() -> Job:
    def gain(body: hydro.ConvexBody) -> float:
        points = hydro.layouts.sphere(6, 1.0, baffle=body).rotated([1, 2, 3], 20)
        return hydro.array_gain_db(hydro.steer(points, FREQUENCY, TOWARD), hydro.noise.Surface())

    rows = [
        Row("hydro", partial(gain, hydro.ConvexBody("visible")), checked=False),
        Row('the same for `"kirchhoff"`', partial(gain, hydro.ConvexBody("kirchhoff")), 1, False),
    ]
    return 'Gain in surface noise of 6 points on a `"visible"` body', race(rows, float)


def _summed_orders(radius: float, pitch: float, k: Floats, toward: Floats, span: int) -> Complexes:
    """Sum (6.19) for discs in a square lattice, with the tail of the sum as an integral."""
    steps = 2 * np.pi / pitch * np.arange(-span, span + 1)
    values, end = np.empty((len(k), len(toward)), dtype=complex), steps[-1]
    for i, j in np.ndindex(values.shape):
        sizes = np.hypot(k[i] * toward[j, 0] + steps[:, None], k[i] * toward[j, 1] + steps)
        sizes = np.maximum(sizes[sizes < end], 1e-20)
        powers, squares = (
            (2 * np.pi * radius * j1(radius * sizes) / sizes) ** 2,
            k[i] ** 2 - sizes**2,
        )
        terms = powers / np.sqrt(np.abs(squares))
        orders = terms[squares > 0].sum() + 1j * terms[squares < 0].sum()
        values[i, j] = k[i] * (orders / pitch**2 + 1j * radius / end**2)
    return hydro.Medium().impedance * values


def scan_impedance() -> Job:
    shares, toward = np.linspace(0.5, 0.95, 101), hydro.direction(20, np.linspace(30, 90, 61))
    piston, cell = hydro.CircularPiston(0.2), 0.5 * np.eye(2)
    plain = partial(_summed_orders, 0.2, 0.5)
    exact = plain(K * shares[::50], toward[::30], 1000)
    rows = [
        Row(
            "hydro",
            partial(hydro.scan_impedance, piston, cell, FREQUENCY * shares[:, None], toward),
        ),
        Row("5,000 orders and their tail in NumPy", partial(plain, K * shares, toward, 40)),
    ]
    race(rows, lambda values: float(np.abs(values[::50, ::30] / exact - 1).max()))
    return "Scan impedance of discs, 101 frequencies x 61 angles", rows


JOBS = (vector_sensors, cosine_shell, visible_gain, scan_impedance)
