import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import FREQUENCY, RHO_C, K, gauss, sphere_quadrature
from scipy import special

import hydro
from hydro import apertures as ap
from hydro import direction

X, Y, Z = np.eye(3)


def forward(power):
    return lambda angles: np.maximum(np.cos(np.radians(angles)), 0) ** power


def all_round(angles):
    return 1.0


def dish(half_angle, feed):
    return hydro.steer(ap.Paraboloid(30 / K, half_angle, feed), FREQUENCY, Z)


def test_reference_reflectors():
    beam = dish(60, forward(1))
    assert_allclose(abs(hydro.far_field(beam, Z)), 11.0323631361, 1e-10)
    assert_allclose(hydro.directivity(beam), 730.278218206, 1e-10)
    found = hydro.pattern(beam, direction([0, 70, 0], [87, 80, -20]))
    assert_allclose(found, [0.763353151885, -0.0621429690829, 0], 1e-10, 1e-15)
    assert_allclose(
        [beam.antenna.efficiency(), beam.antenna.spillover], [0.811420242451, 0.125], 1e-10
    )
    assert_allclose(hydro.directivity(dish(100, forward(2))), 236.399370521, 1e-10)
    assert_allclose(hydro.directivity(dish(100, all_round)), 495.060178023, 1e-10)
    assert pickle.loads(pickle.dumps(dish(100, all_round))).antenna == dish(100, all_round).antenna


@pytest.mark.parametrize("half_angle", [0.5, 30, 126, 179])
def test_an_isotropic_feed_equals_its_closed_form(half_angle):
    half = np.radians(half_angle) / 2
    expected = 4 * (np.log1p(-2 * np.sin(half / 2) ** 2) / np.tan(half)) ** 2
    beam = dish(half_angle, all_round)
    assert_allclose([hydro.directivity(beam) / 900, beam.antenna.efficiency()], expected, 1e-9)


@pytest.mark.parametrize(
    ("feed", "angle", "efficiency"),
    [
        (forward(0.5), 77.099, 0.848538711168),
        (forward(1), 65.989, 0.828992593221),
        (forward(2), 53.307, 0.819621974100),
        (all_round, 126.415, 0.647610237892),
        (lambda a: (a < 47.3) / np.cos(np.radians(np.minimum(a, 90)) / 2) ** 2, 47.3, 1),
    ],
)
def test_best_rim_half_angle(feed, angle, efficiency):
    best = ap.best_rim_half_angle(feed)
    assert_allclose(best, angle, atol=6e-4)
    assert_allclose(ap.Paraboloid(1, best, feed).efficiency(), efficiency, 1e-9)


def test_spillover_makes_up_the_power_and_hears_noise():
    beam = dish(60, forward(1))
    directions, solid_angles = sphere_quadrature()
    ahead = np.abs(hydro.far_field(beam, directions)) ** 2 @ solid_angles
    power = 2 * RHO_C * hydro.radiated_power(beam.antenna, FREQUENCY, 1.0)
    assert_allclose(power, 2 * np.pi / 3, 1e-11)
    assert_allclose(ahead + power / 8, power, rtol=0.015)
    index = hydro.directivity_index(beam)
    assert_allclose(hydro.array_gain_db(beam, hydro.noise.Isotropic()), index, atol=1e-10)
    below = hydro.array_gain_db(beam, hydro.noise.Zone(-90, 0))
    assert_allclose(below, index + 10 * np.log10(8 / 2), atol=1e-6)


def test_near_field_of_a_reflector():
    beam, units = dish(60, forward(1)), direction(20, [90, 85])
    near = hydro.near_field(beam, 1e5 * units) * 1e5 * np.exp(1e5j * K)
    assert_allclose(near, hydro.far_field(beam, units), atol=5e-3)
    focal = beam.antenna.focal_length
    just_in_front = hydro.near_field(beam, [0, 0, 1e-4]) * np.exp(
        1j * K * (focal + (30 / K) ** 2 / 4 / focal)
    )
    assert_allclose(just_in_front, 1 / focal, rtol=2e-3)


def test_a_small_reflector_warns():
    with pytest.warns(hydro.AccuracyWarning, match="wavelengths across"):
        hydro.steer(ap.Paraboloid(0.3, 60, all_round), FREQUENCY, Z)


def horn(ka, half_angle=30, height=None, weights=1.0):
    return hydro.Beam(ap.Horn(ka / K, half_angle, height), FREQUENCY, X, weights)


def test_reference_horns():
    beam = horn(10)
    assert_allclose(
        hydro.pattern(beam, direction([15, 31])), [0.337967343685 - 0.312687892912j, 0], 1e-10
    )
    assert_allclose(hydro.directivity(beam) * 2 * 5, 169.401375789, 1e-10)
    assert_allclose(
        hydro.near_field(beam, 20 / K * direction(10)) / RHO_C,
        -0.765065406029 + 0.242631174896j,
        1e-10,
    )
    assert_allclose(hydro.directivity(horn(2)) * 2 * 5, 120.001349894, 1e-10)
    assert_allclose(hydro.directivity(horn(10, height=200)), 40 * 169.401375789, 1e-3)


@pytest.mark.parametrize("height", [None, 2])
def test_a_narrow_horn_far_below_cut_off_keeps_its_one_mode(height):
    beam = horn(1e-3, 0.5, height)
    assert_allclose(hydro.pattern(beam, direction(0.2)), np.cos(np.pi / 5), 1e-10)
    assert np.isfinite(hydro.directivity(beam))
    assert_allclose(hydro.lobes(beam).width, 0.5, 1e-6)


def test_a_half_open_horn_is_a_cylinder_with_an_odd_mode_too():
    def weights(r):
        angles = np.arctan2(r[:, 1], r[:, 0])
        return np.cos(angles) + 0.5j * np.sin(2 * angles)

    angle, kr = np.radians(25), 9
    shapes = {1: np.cos(angle), 2: 0.5j * np.sin(2 * angle)}
    expected = sum(
        -1j * RHO_C * s * special.hankel2(m, kr) / special.h2vp(m, 3) for m, s in shapes.items()
    )
    beam = horn(3, 90, weights=weights)
    assert_allclose(hydro.near_field(beam, kr / K * direction(25)), expected, 1e-10)
    far = hydro.near_field(beam, 1e6 * direction(25)) * 1e3 * np.exp(1e6j * K)
    assert_allclose(far, hydro.far_field(beam, direction(25)), 1e-6)


def test_near_the_arc_the_high_orders_do_not_overflow():
    def term(m):
        order = 3 * (2 * m + 1)
        slope = mpmath.hankel2(order - 1, 2) - order / 2 * mpmath.hankel2(order, 2)
        return complex(
            4 * (-1) ** m / ((2 * m + 1) * mpmath.pi) * mpmath.hankel2(order, 2.1) / slope
        )

    expected = -1j * RHO_C * sum(term(m) for m in range(70))
    assert_allclose(hydro.near_field(horn(2), 2.1 / K * X), expected, 1e-9)


def test_a_finite_horn_radiates_its_far_field_integral():
    beam = hydro.steer(ap.Horn(1.5, 40, 1.2), FREQUENCY, direction(12))
    (azimuths, across), (elevations, up) = gauss([-40, 40], 60), gauss(np.linspace(-90, 90, 13), 40)
    powers = np.abs(hydro.pattern(beam, direction(azimuths[:, None], elevations))) ** 2
    integral = np.radians(across) @ powers @ (np.radians(up) * np.cos(np.radians(elevations)))
    assert_allclose(hydro.directivity(beam), 4 * np.pi / integral, 1e-9)
    assert_allclose(
        hydro.array_gain_db(beam, hydro.noise.Zone(-90, 90)),
        hydro.directivity_index(beam),
        atol=1e-5,
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ap.Paraboloid(1, 180, all_round), "half_angle is 180"),
        (lambda: ap.Paraboloid(-1, 60, all_round), "radius is -1"),
        (lambda: ap.Paraboloid(1, 60, 1.0), "feed must be a function"),
        (lambda: ap.Paraboloid(1, 60, lambda a: 0 * a), "feed is zero"),
        (lambda: ap.Paraboloid(1, 60, lambda a: np.where(a < 90, 1, np.nan)), "feed is .*nan"),
        (lambda: hydro.steer(ap.Paraboloid(5, 60, all_round), FREQUENCY, X), "cannot be steered"),
        (lambda: hydro.steer(ap.Paraboloid(5, 60, all_round), FREQUENCY, Z, np.abs), "its feed"),
        (lambda: hydro.near_field(dish(60, all_round), -Z), "not in front"),
        (lambda: ap.Horn(1, 200), "half_angle is 200"),
        (lambda: horn(1e4), "past the limits"),
        (lambda: hydro.near_field(horn(3), 5 * Y), "not in the horn"),
        (lambda: hydro.near_field(horn(3, height=1), 5 * X), "leave height out"),
        (lambda: hydro.far_field(horn(3), Z), "across"),
        (lambda: ap.Horn(1, 30).sampled(0.1), "no walls"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()
