"""Patches on a cylinder and caps on a sphere. Errors are of the largest value."""

from collections.abc import Callable
from functools import partial

import numpy as np

import hydro

from . import curved_peers as peers
from .inputs import FREQUENCY, FULL_SPHERE, TOWARD, K
from .measure import Job, Row, race
from .peers import Complexes

CYLINDER, WIDTH, HEIGHT, ROWS = 60 / K, 0.55, 0.45, (np.arange(16) - 7.5) * 0.5
SPHERE, CAP = 40 / K, 0.25
AIM = 30


def patches() -> hydro.Array:
    element, baffle = hydro.RectangularPiston(WIDTH, HEIGHT), hydro.RigidCylinder(CYLINDER)
    return hydro.layouts.cylinder(96, 16, CYLINDER, 0.5, element=element, baffle=baffle)


def _caps() -> hydro.Array:
    element, baffle = hydro.CircularPiston(CAP), hydro.RigidSphere(SPHERE)
    return hydro.layouts.sphere(1000, SPHERE, element=element, baffle=baffle)


def _field(array: Callable[[], hydro.Array]) -> Complexes:
    return hydro.far_field(hydro.steer(array(), FREQUENCY, TOWARD), FULL_SPHERE)


def _against(exact: Complexes, part: slice = slice(None)) -> Callable[[Complexes], float]:
    def error(values: Complexes) -> float:
        corner = values[(part,) * values.ndim]
        return float(np.abs(corner - exact).max() / np.abs(values).max())

    return error


def _entry_by_entry(array: hydro.Array, weights: Complexes) -> Callable[[Complexes], float]:
    """Against hydro's other path, the plain sum over elements, in 330 directions."""
    part = slice(None, None, 199)
    return _against(np.asarray(array.at(FREQUENCY).far_field(FULL_SPHERE[part])) @ weights, part)


def cylinder_pattern() -> Job:
    weights = hydro.steer(patches(), FREQUENCY, TOWARD).weights
    peer = partial(peers.cylinder_field, CYLINDER, WIDTH, HEIGHT, ROWS, weights.reshape(96, 16))
    rows = [
        Row("hydro", partial(_field, patches)),
        Row("`scipy.special`, modes first, on the grid", peer, 3),
    ]
    title = "Pattern, 96 x 16 patches on a cylinder, kR = 60, 1° grid"
    return title, race(rows, _entry_by_entry(patches(), weights))


def cylinder_matrix() -> Job:
    series = partial(peers.cylinder_matrix, CYLINDER, WIDTH, HEIGHT, ROWS, 96)
    rows = [
        Row("hydro", lambda: hydro.impedance_matrix(patches(), FREQUENCY)),
        Row("`scipy.special` and NumPy, distinct offsets only", partial(series, 25_000), AIM),
    ]
    return "Their impedance matrix", race(rows, _against(series(150_000)))


def sphere_pattern() -> Job:
    weights = hydro.steer(_caps(), FREQUENCY, TOWARD).weights
    inputs = (SPHERE, CAP / SPHERE, _caps().positions / SPHERE, weights)
    rows = [
        Row("hydro", partial(_field, _caps)),
        Row("`scipy.special`, cap by cap", partial(peers.sphere_by_caps, *inputs, FULL_SPHERE)),
        Row(
            "`scipy.special`, harmonics on the grid",
            partial(peers.sphere_by_harmonics, *inputs),
            AIM,
        ),
    ]
    title = "Pattern, 1,000 caps on a sphere, kR = 40, 1° grid"
    return title, race(rows, _entry_by_entry(_caps(), weights))


def sphere_matrix() -> Job:
    series, axes = partial(peers.sphere_matrix, SPHERE, CAP / SPHERE), _caps().positions / SPHERE
    rows = [
        Row("hydro", lambda: hydro.impedance_matrix(_caps(), FREQUENCY)),
        Row("`scipy.special`, one triangle", partial(series, axes, 2500), AIM),
    ]
    return "Their impedance matrix", race(rows, _against(series(axes[:80], 20_000), slice(80)))


JOBS = (cylinder_pattern, cylinder_matrix, sphere_pattern, sphere_matrix)
