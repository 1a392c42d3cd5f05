"""Figures that the book reads off charts in §§15-20, against their recomputed values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from reference import FREQUENCY, K
from scipy import optimize

import hydro
from hydro import Array, Beam, CircularPiston, RigidCylinder, direction

X, UP, PLANE = [1, 0, 0], [0, 0, 1], hydro.RigidPlane()


def directivity_of_one(element, baffle, position, toward, frequency=FREQUENCY):
    return hydro.directivity(Beam(Array([position], element, baffle), frequency, toward, 1))


def staves(x, width, pitch, count):
    """Long staves on a cylinder with kR = x, centred on +x."""
    azimuths = np.degrees((np.arange(count) - (count - 1) / 2) * pitch * K / x)
    return Array(x / K * direction(azimuths), hydro.Strip(width), RigidCylinder(x / K))


def steered_directivity(array, toward=X):
    return hydro.directivity(hydro.steer(array, FREQUENCY, toward))


def test_side_lobes_and_directivity_of_a_disc():
    found = hydro.lobes(Beam(Array([X], CircularPiston(3), PLANE), FREQUENCY, UP, 1), "vertical")
    assert_allclose(10 ** (found.levels_db[:4] / 20), [0.1323, 0.0645, 0.0400, 0.0279], atol=5e-5)
    ka = np.linspace(np.pi, 6 * np.pi, 400)
    ratios = directivity_of_one(CircularPiston(1), PLANE, X, UP, ka / K * FREQUENCY) / ka**2
    assert (ratios.min(), ratios.max()) == approx((0.937, 1.069), abs=5e-4)


@pytest.mark.parametrize(
    ("x", "expected"), [(10, [3.02, 2.66]), (20, [2.84, 2.86]), (40, [2.53, 2.65])]
)
def test_steered_transparent_cylinder(x, expected):
    ring = hydro.layouts.ring(2000, x / K)
    beam = hydro.steer(ring, FREQUENCY, X, [np.ones(2000), np.abs(ring.normals[:, 0])])
    mean_power = np.mean(np.abs(hydro.pattern(beam, direction(np.arange(360)))) ** 2, axis=1)
    assert_allclose(2 / (x * mean_power), expected, atol=5e-3)


def test_best_height_of_a_cap():
    radius = 25 / K

    def loss(height):
        cap = CircularPiston(radius * np.arccos(1 - height / radius))
        return -directivity_of_one(cap, hydro.RigidSphere(radius), [0, 0, radius], UP) / radius

    best = optimize.minimize_scalar(loss, bounds=(0.2, 0.6))
    assert best.x == approx(0.363, abs=5e-4)
    assert -best.fun == approx(18.24, abs=5e-3)


@pytest.mark.parametrize(("height", "expected"), [(0.5, [1.21, 0.95]), (1, [1.08, 1.03])])
def test_ring_against_a_line_of_its_height(height, expected):
    for x, ratio in zip((0.5, 25), expected, strict=True):
        ring, baffle = hydro.RectangularPiston(x, height), RigidCylinder(x / K)
        found = directivity_of_one(ring, baffle, [x / K, 0, 0], X)
        assert found / (2 * height) == approx(ratio, abs=5e-3)


@pytest.mark.parametrize(
    ("pitch", "expected"), [(0.8, [0.971, 0.963, 0.962]), (6, [0.785, 0.371, 0.215])]
)
def test_grid_of_discs_against_its_outline(pitch, expected):
    for radius, ratio in zip(pitch / np.array([2, 3, 4]), expected, strict=True):
        array = hydro.layouts.grid(10, 10, pitch, element=CircularPiston(radius), baffle=PLANE)
        outline = 4 * np.pi * (9 * pitch + 2 * radius) ** 2
        assert steered_directivity(array, UP) / outline == approx(ratio, abs=5e-4)


@pytest.mark.parametrize(("width", "ratio"), [(0.4, 0.073), (0.5, -0.070)])
def test_mutual_resistance_of_touching_staves_changes_sign(width, ratio):
    resistance = hydro.impedance_matrix(staves(25, width, width, 2), FREQUENCY).real
    assert resistance[0, 1] / resistance[0, 0] == approx(ratio, abs=5e-4)


@pytest.mark.parametrize(
    ("width", "degrees", "share"), [(0.3, 4.32, 0.36), (0.5, 7.2, -0.06), (0.7, 10.08, 0.03)]
)
def test_mutual_share_of_a_steered_sector(width, degrees, share):
    array = staves(25, width, width, round(120 / degrees))
    assert_allclose(np.degrees(np.arccos(array.normals[0] @ array.normals[1])), degrees)
    total = 2 * hydro.radiated_power(array, FREQUENCY, hydro.steer(array, FREQUENCY, X).weights)
    own = np.trace(hydro.impedance_matrix(array, FREQUENCY).real)
    assert total / own - 1 == approx(share, abs=5e-3)


@pytest.mark.parametrize(("x", "sector"), [(25, 158), (60, 147)])
def test_best_sector(x, sector):
    pitch = np.degrees(0.5 * K / x)
    counts = range(int(120 / pitch), int(190 / pitch))
    best = max(counts, key=lambda count: steered_directivity(staves(x, 0.5, 0.5, count)))
    assert best * pitch == approx(sector, abs=0.5)


@pytest.mark.parametrize(("count", "expected"), [(9, 0.49), (14, 0.39)])
def test_coarse_staves_halve_the_directivity(count, expected):
    # Sectors of 120 and 180 degrees hold no whole number of staves, so the last digit may differ.
    found = 2 * steered_directivity(staves(25, 0.9, 0.9, count)) / (4 * np.pi * 2 * 25 / K)
    assert found == approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("x", "count", "fill", "percent", "decimals"),
    [
        (25, 31, 0.9, 2.6, 1),
        (25, 31, 0.8, 5.6, 1),
        (25, 31, 0.6, 11.6, 1),
        (10, 12, 0.6, 75, 0),
        (10, 13, 0.6, 7, 0),
    ],
)
def test_ripple_of_a_ring_of_staves(x, count, fill, percent, decimals):
    beam = Beam(staves(x, fill * x / count, x / count, count), FREQUENCY, X, 1)
    levels = np.abs(hydro.far_field(beam, direction(np.linspace(0, 360 / count, 721))))
    assert round(100 * (1 - levels.min() / levels.max()), decimals) == percent
