"""Values of the book's formulas at a wavelength of 1 m, from independent computations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from reference import FREQUENCY, RHO_C, K, gauss

import hydro
from hydro import (
    Array,
    Beam,
    CircularPiston,
    RectangularPiston,
    RigidCylinder,
    RigidPlane,
    RigidSphere,
    Strip,
    direction,
)

PLANE, SPHERE, CYLINDER, X, UP = (
    RigidPlane(),
    RigidSphere(1),
    RigidCylinder(1),
    [1, 0, 0],
    [0, 0, 1],
)
ARC = np.radians(20)
RECTANGLE, CAP = RectangularPiston(0.5, 0.3), CircularPiston(ARC / 2)
PATCH, RING = RectangularPiston(ARC, 0.4), RectangularPiston(2 * np.pi, 0.4)
DISCS = [CircularPiston(0.25), CircularPiston(0.1)]


def assert_nine_digits(value, expected):
    assert_allclose([value.real, value.imag], [expected.real, expected.imag], rtol=6e-9, atol=1e-9)


def around(azimuth, z=0):
    return direction(azimuth) + np.array([0, 0, z])


@pytest.mark.parametrize(
    ("element", "baffle", "second", "own", "mutual"),
    [
        (DISCS, PLANE, [1.4, 0, 0], 241158.934 + 196823.948j, 12241.1606 - 11527.1396j),
        (RECTANGLE, PLANE, [1.5, 0, 0], 147410.638 + 146534.637j, 20813.8477 - 24800.8072j),
        (RECTANGLE, PLANE, [1.5, 0.3, 0], None, -5660.97046 - 29572.2207j),
        (RECTANGLE, PLANE, [2.5, 0.9, 0], None, -9374.72526 - 1029.34664j),
        (Strip(0.4), PLANE, [1.4, 0, 0], 584106.314 + 253941.543j, 40582.8840 - 209519.942j),
        (CAP, SPHERE, around(20), 60875.1375 + 91460.3554j, 22452.3337 - 8504.23362j),
        (CAP, SPHERE, UP, None, -1506.56256 - 1009.08782j),
        (PATCH, CYLINDER, around(20), 125325.705 + 138630.849j, 45571.3911 - 18151.0540j),
        (PATCH, CYLINDER, around(0, 0.4), None, 38369.3193 - 22745.8397j),
        (PATCH, CYLINDER, around(60, 0.8), None, 5486.11277 - 4106.01335j),
        (RING, CYLINDER, around(0, 0.4), 3441364.35 + 1795121.26j, 398322.458 - 1178185.63j),
        (RING, CYLINDER, around(77, 2), None, 236945.231 + 420626.726j),
        (Strip(ARC), CYLINDER, around(20), 444244.164 + 251695.438j, 83549.7286 - 143143.903j),
    ],
)
@pytest.mark.usefixtures("each_simd_level")
def test_impedance(element, baffle, second, own, mutual):
    matrix = hydro.impedance_matrix(Array([X, second], element, baffle), FREQUENCY)
    assert_nine_digits(matrix[0, 1], mutual)
    if own is not None:
        assert_nine_digits(matrix[0, 0], own)


def test_spheres_differ_from_the_blocked_force_by_their_own_phase():
    pair = hydro.layouts.line(2, 0.3, element=hydro.PulsatingSphere(0.03))
    passive, ka = hydro.impedance_matrix(pair, FREQUENCY)[0, 1], K * 0.03
    blocked = passive * np.exp(2j * (ka - np.arctan(ka)))
    assert_nine_digits(blocked, 294.103719 - 94.1405065j)
    with_all_scattering = 294.105425 - 94.1385563j
    assert abs(passive / with_all_scattering - 1) < 5e-3


SQUARE, SKEW = [[0.5, 0], [0, 0.5]], [[0.8, 0], [0.4, 0.7]]


@pytest.mark.parametrize(
    ("element", "cell", "toward", "expected"),
    [
        (CircularPiston(0.2), SQUARE, UP, 94748.2023 + 39966.7206j),
        (CircularPiston(0.2), SQUARE, direction(0, 60), 99041.8510 + 55591.6278j),
        (RECTANGLE, SKEW, direction(20, 40), 121210.829 + 130995.041j),
        (CircularPiston(0.2), 0.5, direction(0, 60), 116244.475 + 108268.243j),
    ],
)
def test_scan_impedance(element, cell, toward, expected):
    assert_nine_digits(hydro.scan_impedance(element, cell, FREQUENCY, toward), expected)


@pytest.mark.parametrize(
    ("element", "baffle", "position", "toward", "expected"),
    [
        (RECTANGLE, PLANE, [0, 0, 0], direction(30, 50), 194398.908j),
        (CAP, SPHERE, X, X, -12606.6983 + 136608.492j),
        (CAP, SPHERE, UP, [0, 0, -1], -42018.0228 - 52642.4202j),
        (PATCH, CYLINDER, X, X, -7859.06184 + 205769.496j),
        (PATCH, CYLINDER, X, direction(120, 30), 7281.92371 - 72096.6581j),
        (PATCH, CYLINDER, X, UP, 79254.7097j),
    ],
)
def test_far_field(element, baffle, position, toward, expected):
    beam = Beam(Array([position], element, baffle), FREQUENCY, toward, 1)
    assert_nine_digits(hydro.far_field(beam, toward), expected)


@pytest.mark.parametrize(
    ("element", "baffle", "toward", "expected"),
    [
        (CAP, SPHERE, X, 2.59010242),
        (PATCH, CYLINDER, X, 2.83448068),
        (RING, CYLINDER, X, 0.868306104),
        (RectangularPiston(2, 2), PLANE, UP, 51.2684360),
        (hydro.EllipticPiston(12, 4), PLANE, UP, 473.666458482),
    ],
)
def test_directivity(element, baffle, toward, expected):
    beam = Beam(Array([X], element, baffle), FREQUENCY, toward, 1)
    assert hydro.directivity(beam) == approx(expected, rel=2e-9)


def spherical_cap(low):
    """Points on the unit sphere above z = `low`, with their areas."""
    cosines, weights = gauss([low, 1], 40)
    points = direction(np.arange(60) * 6, np.degrees(np.arcsin(cosines))[:, None]).reshape(-1, 3)
    return points, weights.repeat(60) * 2 * np.pi / 60


def test_steered_surfaces_as_dense_arrays():
    x, weights = gauss([-1, 1])
    square = Array(np.dstack(np.broadcast_arrays(x[:, None], x, 0)).reshape(-1, 3), baffle=PLANE)
    beam = hydro.steer(square, FREQUENCY, direction(0, 30), np.outer(weights, weights).ravel())
    assert hydro.directivity(beam) == approx(32.8794076, rel=2e-9)
    points, areas = spherical_cap(-1)
    beam = hydro.steer(Array(points), FREQUENCY, UP, areas)
    assert hydro.directivity(beam) == approx(41.5239317, rel=2e-9)


@pytest.mark.parametrize(
    ("baffle", "expected"),
    [
        (SPHERE, -0.56908821197 + 4.66473962371j),
        (hydro.ConvexBody("kirchhoff"), 4.375j),
        (hydro.ConvexBody("visible"), 5j),
    ],
)
def test_a_steered_cap_by_each_model(baffle, expected):
    points, areas = spherical_cap(0.5)
    beam = hydro.steer(Array(points, baffle=baffle, normals=points), 1e4 * 1.5 / K, UP, areas)
    assert hydro.far_field(beam, UP) / RHO_C == approx(expected, rel=1e-10)


def test_collinear_segments():
    pair = hydro.layouts.line(2, 0.75, element=hydro.LineElement(0.5, 0.01))
    assert hydro.impedance_matrix(pair, FREQUENCY)[0, 1].real == approx(-370.346605859, rel=1e-10)
    row = hydro.layouts.line(10, 1.5, element=hydro.LineElement(0.9, 0.01))
    found = hydro.directivity(hydro.steer(row, FREQUENCY, direction([90, 60])))
    assert_allclose(found, [19.8839834295, 9.72440124450], rtol=1e-10)
    one = Array([X], hydro.LineElement(2, 0.01))
    assert 2 * hydro.radiated_power(one, FREQUENCY, 1) == approx(17672.4491990, rel=1e-10)


def test_a_point_on_a_rigid_sphere():
    beam = Beam(Array([X], baffle=SPHERE), 3000 / K, X, 1)
    free = 2 * RHO_C / (4 * np.pi)
    levels = 20 * np.log10(np.abs(hydro.far_field(beam, direction([0, 90, 180]))) / free)
    assert_allclose(levels, [4.4072, 1.5374, 1.0455], atol=5e-5)


def test_bow_array():
    staves = hydro.layouts.cylinder(24, 8, 0.5, 0.15, baffle=RigidCylinder(0.5)).sector(X, 60)
    assert len(staves) == 9 * 8
    beam = hydro.steer(staves, 5000, X)
    found, astern = hydro.lobes(beam), 20 * np.log10(abs(hydro.pattern(beam, [-1, 0, 0])))
    figures = (found.width, found.sidelobe_db, astern, hydro.directivity_index(beam))
    assert figures == approx((15.14, -10.59, -20.25, 21.67), abs=5e-3)
