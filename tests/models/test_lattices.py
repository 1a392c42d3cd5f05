import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from reference import FREQUENCY, RHO_C
from scipy.special import erfc

import hydro
from hydro import CircularPiston, Point, RectangularPiston, Strip, direction, lattice

SQUARE, UP, PLANE = 0.5 * np.eye(2), [0, 0, 1], hydro.RigidPlane()


@pytest.mark.parametrize(
    ("element", "cell", "area"),
    [(RectangularPiston(0.7, 0.3), [[0.7, 0], [0.2, 0.3]], 0.21), (Strip(0.6), 0.6, 0.6)],
)
def test_full_cover_at_broadside_makes_a_plane_wave(element, cell, area):
    assert hydro.scan_impedance(element, cell, FREQUENCY, UP) == approx(RHO_C * area, rel=1e-13)


@pytest.mark.parametrize(
    ("element", "vector"),
    [
        (CircularPiston(0.2), [0.4, 0]),
        (RectangularPiston(0.4, 0.15), [0.4, 0]),
        (hydro.EllipticPiston(0.2, 0.6), [0.3, 0.3]),
        (CircularPiston(0.002), [0.4, 0.1]),
        (Strip(0.4), [0.45, 0]),
    ],
)
def test_a_row_is_the_tapered_sum_of_its_mutual_impedances(element, vector):
    steps, toward = np.arange(-200, 201), direction(0, 70)
    row = hydro.Array(np.outer(steps, [*vector, 0]), element, PLANE)
    velocities = hydro.steer(row, FREQUENCY, toward, erfc((np.abs(steps) - 100) / 18)).weights
    expected = hydro.active_impedance(row, FREQUENCY, velocities)[200]
    assert hydro.scan_impedance(element, [vector], FREQUENCY, toward) == approx(expected, rel=1e-9)


@pytest.mark.parametrize("radius", [0.15, 0.12, 0.001])
def test_a_lattice_of_discs_is_the_tapered_sum_too(radius):
    element, toward = CircularPiston(radius), direction(20, 75)
    array = hydro.layouts.grid(151, 151, 0.3, element=element, baffle=PLANE)
    taper = erfc((np.linalg.norm(array.positions, axis=1) - 12) / 2.2)
    velocities = hydro.steer(array, FREQUENCY, toward, taper).weights
    expected = hydro.active_impedance(array, FREQUENCY, velocities)[len(array) // 2]
    found = hydro.scan_impedance(element, 0.3 * np.eye(2), FREQUENCY, toward)
    assert found == approx(expected, rel=1e-9)


@pytest.mark.parametrize("fill", [0.5, 0.9, 0.995, 0.99999])
def test_narrow_kerfs_against_the_plain_sum_of_orders(fill):
    width, sine = 0.4 * fill, 0.3
    orders = sine + np.arange(-(10**6), 10**6) / 0.4
    expected = np.sum(np.sinc(orders * width) ** 2 / np.sqrt(1 - orders**2 + 0j).conj())
    toward, per_metre = [sine, 0, np.sqrt(1 - sine**2)], RHO_C * width**2 / 0.4 * expected
    assert hydro.scan_impedance(Strip(width), 0.4, FREQUENCY, toward) == approx(
        per_metre, rel=1e-10
    )
    tiles = hydro.scan_impedance(RectangularPiston(width, 0.3), np.diag([0.4, 0.3]), 1500, toward)
    assert tiles == approx(0.3 * per_metre, rel=1e-10)


def test_any_basis_of_a_lattice_will_do_and_stacks_broadcast():
    frequencies, toward = np.array([[900], [1500]]), direction([0, 30, 77], 50)
    plain = hydro.scan_impedance(CircularPiston(0.2), SQUARE, frequencies, toward)
    skewed = hydro.scan_impedance(CircularPiston(0.2), [[0.5, 10], [0, -0.5]], 1500, toward[1])
    assert plain.shape == (2, 3)
    assert skewed == approx(plain[1, 1], rel=1e-12)


@pytest.mark.parametrize("cell", [np.diag([0.8, 0.5]), 0.8])
def test_a_grazing_order_is_reported(cell):
    blind = lattice.blind_directions(cell, FREQUENCY)
    assert_allclose(blind, [[0.25, 0, np.sqrt(15) / 4]], atol=1e-15)
    with pytest.warns(hydro.AccuracyWarning, match=r"toward\[1\].*grazing.*\(-1.0000, 0.0000"):
        found = hydro.scan_impedance(CircularPiston(0.2), cell, FREQUENCY, [UP, blind[0]])
    assert np.isnan(found).tolist() == [False, True]


@given(
    st.floats(0.3, 2.5), st.floats(0.3, 2.5), st.floats(-1, 1), st.floats(0, 360), st.floats(5, 90)
)
def test_grating_lobes_repeat_the_main_lobe(width, height, shear, azimuth, elevation):
    cell, toward = np.array([[width, 0], [shear, height]]), direction(azimuth, elevation)
    found = lattice.grating_lobes(cell, FREQUENCY, toward)
    turns = (found - toward)[:, :2] @ cell.T
    assert_allclose(turns, turns.round(), atol=1e-12)
    orders = np.stack(np.meshgrid(*[np.arange(-15, 16)] * 2), axis=-1) @ np.linalg.inv(cell).T
    assert len(found) + 1 == np.sum(np.linalg.norm(orders + toward[:2], axis=-1) <= 1 + 1e-12)
    for blind in lattice.blind_directions(cell, FREQUENCY, azimuth):
        assert np.abs(np.linalg.norm(orders + blind[:2], axis=-1) - 1).min() < 1e-9


def test_large_array_directivity():
    for element in (Point(), CircularPiston(0.2)):
        found = lattice.directivity(element, SQUARE, FREQUENCY, direction(0, 60), 100)
        assert found == approx(4 * np.pi * 100 * 0.25 * np.sin(np.pi / 3), rel=1e-13)
    assert lattice.directivity(Point(), 0.4, FREQUENCY, UP, 50) == approx(4 * 50 * 0.4, rel=1e-13)
    # Against the resistance of a lattice of free monopoles with no grating lobe, and with one.
    toward = [0.3, 0.2, np.sqrt(0.87)]
    found = lattice.directivity(Point(), np.diag([0.6, 0.7]), FREQUENCY, toward, 1)
    assert 2 / found == approx(0.406266689215, rel=1e-11)
    found = lattice.directivity(Point(), 0.7, FREQUENCY, direction(0, 60), 1)
    assert 2 / found == approx(1.42857142857, rel=1e-11)
    strips = hydro.layouts.line(400, 0.6, element=Strip(0.5), baffle=PLANE)
    exact = hydro.directivity(hydro.steer(strips, FREQUENCY, UP))
    assert lattice.directivity(Strip(0.5), 0.6, FREQUENCY, UP, 400) == approx(exact, rel=2e-3)


@pytest.mark.parametrize(
    ("element", "cell"),
    [
        (CircularPiston(0.2), [[0.5, 0], [0.2, 0.45]]),
        (RectangularPiston(0.45, 0.3), SQUARE),
        (hydro.EllipticPiston(0.4, 0.2), [[0.3, 0.4]]),
        (Strip(0.45), 0.5),
    ],
)
def test_a_stack_equals_its_members(element, cell, rng):
    hertz = np.append(np.geomspace(1, 2500, 39), 2900)
    toward = direction(0 if isinstance(element, Strip) else 25, rng.uniform(10, 90, 40))
    stack = hydro.scan_impedance(element, cell, hertz, toward)
    for i in (0, 30, 39):
        assert stack[i] == approx(hydro.scan_impedance(element, cell, hertz[i], toward[i]), 1e-10)


def test_a_stack_of_many_bands_equals_the_plain_sum_over_orders():
    hertz, toward = np.linspace(100, 40_000, 120), direction(0, 70)
    k = 2 * np.pi * hertz[::17, None] / hydro.Medium().sound_speed
    orders = k * toward[0] + 2 * np.pi / 0.5 * np.arange(-(10**5), 10**5)
    terms = (0.3 * np.sinc(0.15 * orders / np.pi)) ** 2 * k / np.sqrt(k**2 - orders**2 + 0j).conj()
    found = hydro.scan_impedance(Strip(0.3), 0.5, hertz, toward)[::17]
    assert_allclose(found, RHO_C / 0.5 * terms.sum(axis=1), rtol=1e-9)
