"""Far field, pattern, near field and directivity against closed forms and long arithmetic."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from reference import (
    FREQUENCY,
    RHO_C,
    K,
    array_factor,
    exact_directivity,
    random_directions,
    random_weights,
    sphere_quadrature,
)
from scipy import optimize, special

import hydro
from hydro import Array, Beam, CircularPiston, RigidPlane, direction
from hydro.layouts import grid, line

ORIGIN, UP = [[0, 0, 0]], [0, 0, 1]
SURVEY = np.array([512_345.0, 6_543_210.0, -2048.0])
seeds = st.integers(0, 2**32)


def single(element, baffle=None, position=ORIGIN):
    return Beam(Array(position, element, baffle), FREQUENCY, UP, 1)


def test_direction():
    assert_array_equal(
        direction([0, 90, 180, -90, 450])[:, :2], [[1, 0], [0, 1], [-1, 0], [0, -1], [0, 1]]
    )
    azimuth, elevation = np.linspace(-900, 900, 77)[:, None], np.linspace(-90, 90, 13)
    units = direction(azimuth, elevation)
    horizontal = np.cos(np.radians(elevation)) * np.exp(1j * np.radians(azimuth))
    assert_allclose(units[..., 0] + 1j * units[..., 1], horizontal, atol=1e-14)
    assert_allclose(units[0, :, 2], np.sin(np.radians(elevation)), atol=1e-15)


def test_far_fields_of_single_elements():
    point = 1j * K * RHO_C / (4 * np.pi)
    assert hydro.far_field(single(hydro.Point()), UP) == approx(point, rel=1e-14)
    on_plane = hydro.far_field(single(hydro.Point(), RigidPlane()), [UP, [1, 0, 0], [1, 0, -1e-9]])
    assert_allclose(on_plane, [2 * point, 2 * point, 0], rtol=1e-14)
    sphere = hydro.far_field(single(hydro.PulsatingSphere(0.03)), UP)
    assert sphere == approx(-18.2217032 + 8335.49002j, rel=1e-9)
    piston = single(CircularPiston(0.25), RigidPlane(), [[0.5, 0, 0]])
    assert hydro.far_field(piston, direction(0, 60)) == approx(-272390.879, rel=3e-9)
    assert hydro.directivity(piston) == approx(3.01340529, rel=2e-9)


def test_a_point_off_a_plane_has_an_image(rng):
    beam = single(hydro.Point(), RigidPlane(point=(0, 0, -0.3)))
    units = random_directions(rng, 50)
    expected = (1 + np.exp(-0.6j * K * units[:, 2])) * (units[:, 2] > 0) * 1j * K * RHO_C
    assert_allclose(hydro.far_field(beam, units), expected / (4 * np.pi), rtol=1e-12)


@pytest.mark.usefixtures("each_simd_level")
def test_pattern_of_a_large_volume(rng):
    positions, units = rng.uniform(-15, 15, (2000, 3)), random_directions(rng, 300)
    beam = hydro.steer(Array(positions), FREQUENCY, units[0], rng.uniform(0.2, 1, 2000))
    exact = array_factor(positions, beam.weights, units)
    assert_allclose(hydro.pattern(beam, 7 * units), exact / exact[0], rtol=0, atol=1e-14)


def test_pattern_of_a_vast_array(rng):
    positions, units = 3e4 / K * random_directions(rng, 64), random_directions(rng, 300)
    beam = hydro.steer(Array(positions), FREQUENCY, units[0])
    exact = array_factor(positions, beam.weights, units)
    assert_allclose(hydro.pattern(beam, units), exact / exact[0], rtol=0, atol=1e-12)


@given(seeds, st.integers(1, 30))
def test_moving_and_turning_an_array_carries_its_beam_along(seed, count):
    rng = np.random.default_rng(seed)
    array, weights = Array(rng.normal(size=(count, 3))), random_weights(rng, count)
    units, axis, shift = random_directions(rng, 9), rng.normal(size=3), rng.normal(size=3)
    turned = Array(units).rotated(axis, 40).positions
    before = Beam(array, FREQUENCY, units[0], weights)
    after = Beam(array.rotated(axis, 40).moved(shift), FREQUENCY, turned[0], weights)
    expected = hydro.far_field(before, units) * np.exp(1j * K * turned @ shift)
    assert_allclose(hydro.far_field(after, turned), expected, rtol=1e-10)
    assert hydro.directivity(after) == approx(hydro.directivity(before), rel=1e-10)


@pytest.mark.parametrize(
    "options", [{}, {"element": CircularPiston(0.125), "baffle": RigidPlane(point=(0, 0, 0))}]
)
def test_survey_coordinates_cost_no_digits(rng, options):
    array, units = grid(9, 7, 0.25, **options), random_directions(rng, 100)
    near, far = (hydro.steer(a, 2345.6, direction(20, 40)) for a in (array, array.moved(SURVEY)))
    assert hydro.directivity(far) == approx(hydro.directivity(near), rel=1e-14)
    levels = [np.abs(hydro.pattern(beam, units)) for beam in (near, far)]
    assert_allclose(*levels, rtol=0, atol=1e-14)


def difference(order):
    return special.comb(order, np.arange(order + 1)).round() * (-1) ** np.arange(order + 1)


@pytest.mark.usefixtures("each_simd_level")
@pytest.mark.parametrize("shift", [np.zeros(3), np.array([0.1, 0.2, 0.3]), SURVEY])
@pytest.mark.parametrize(("order", "kd"), [(1, 1e-8), (2, 1e-2), (2, 1e-4), (4, 1e-2), (7, 0.1)])
def test_superdirective_weights_keep_their_digits(order, kd, shift):
    array = line(order + 1, kd / K).moved(shift)
    found = hydro.directivity(Beam(array, FREQUENCY, [1, 0, 0], difference(order)))
    expected = exact_directivity(array.positions, difference(order), [1, 0, 0])
    assert found == approx(expected, rel=1e-11)


def test_superdirective_pistons():
    array = line(3, 2e-4, element=CircularPiston(1e-4), baffle=RigidPlane())
    beam = Beam(array, FREQUENCY, [1, 0, 0], difference(2))
    directions, solid_angles = sphere_quadrature()
    power = np.abs(hydro.pattern(beam, directions)) ** 2 @ solid_angles
    assert hydro.directivity(beam) == approx(4 * np.pi / power, rel=1e-12)
    assert hydro.directivity(beam) == approx(10, rel=1e-6)


def test_weights_that_no_rounding_would_survive_are_exact_and_warn():
    array = line(7, 1e-3 / K)
    with pytest.warns(hydro.AccuracyWarning, match="last digit") as caught:
        found = hydro.directivity(Beam(array, FREQUENCY, [1, 0, 0], difference(6)))
    assert found == approx(exact_directivity(array.positions, difference(6), [1, 0, 0]), rel=1e-11)
    assert caught[0].filename == __file__


def test_cancellation_that_cannot_be_cured_warns():
    cluster = line(3, 1e-4)
    array = cluster.joined(cluster.moved([1e5, 0, 0]), cluster.moved([0, 1e5, 0]))
    with pytest.warns(hydro.AccuracyWarning, match="lost its digits"):
        hydro.directivity(Beam(array, FREQUENCY, [1, 0, 0], np.tile(difference(2), 3)))


def test_directivity_of_a_null_and_of_silence():
    assert hydro.directivity_index(Beam(line(2, 0.5), FREQUENCY, UP, [1, -1])) == -np.inf
    with pytest.warns(hydro.AccuracyWarning):
        assert np.isnan(hydro.directivity(Beam(Array(ORIGIN * 2), FREQUENCY, UP, [1, -1])))


def test_references():
    beam = hydro.steer(line(8, 0.5, "y").moved([1, 2, 3]), [1000, 1500], direction(20))
    units = direction([0, 20, 50])
    fields = hydro.far_field(beam, units)
    assert_allclose(hydro.pattern(beam, units), fields / fields[:, 1:2], rtol=1e-13)
    assert_allclose(hydro.pattern(beam, units, reference="peak"), fields / fields[:, 1:2])
    each_its_own = hydro.pattern(beam, units, reference=units[[0, 2]])
    assert_allclose(each_its_own, fields / fields[[0, 1], [0, 2]][:, None], rtol=1e-13)


@pytest.mark.parametrize("count", [2, 16, 1000])
def test_a_difference_beam_is_referred_to_its_peak(count):
    beam = hydro.steer(line(count, 0.5, "y"), FREQUENCY, direction(17), lambda r: np.sign(r[:, 1]))
    with pytest.raises(ValueError, match=r'null at toward.*reference="peak"'):
        hydro.pattern(beam, UP)
    level = hydro.pattern(beam, hydro.lobes(beam).peak, reference="peak")
    assert abs(level) == approx(1, abs=1e-11)


def test_a_null_of_the_element_or_behind_the_baffle_is_refused():
    array = Array(ORIGIN, CircularPiston(1.0), RigidPlane())
    sine = special.jn_zeros(1, 1)[0] / K
    for toward in ([sine, 0, np.sqrt(1 - sine**2)], [0, 0, -1]):
        with pytest.raises(ValueError, match="null at toward"):
            hydro.pattern(Beam(array, FREQUENCY, toward, 1), UP)


@given(seeds, st.integers(2, 9), st.booleans())
def test_no_direction_is_higher_than_the_peak(seed, count, baffled):
    rng = np.random.default_rng(seed)
    positions = rng.normal(size=(count, 3)) * [1, 1, not baffled]
    array = Array(positions, baffle=RigidPlane() if baffled else None)
    beam = Beam(array, FREQUENCY, UP, random_weights(rng, count))
    units = sphere_quadrature(order=100)[0]
    levels = np.abs(hydro.pattern(beam, units, reference="peak"))
    unit = levels.max() / np.abs(hydro.far_field(beam, units[levels.argmax()]))
    polished = optimize.minimize(
        lambda u: -unit * abs(hydro.far_field(beam, u)),
        units[levels.argmax()],
        method="Nelder-Mead",
    )
    assert 0.98 < -polished.fun < 1 + 1e-9


def test_near_field_of_a_piston():
    beam = single(CircularPiston(1.3), RigidPlane())
    off_axis = hydro.near_field(beam, [0.4, 0, 0.7])
    assert off_axis / RHO_C == approx(-0.22345674232 + 1.06280447468j, rel=1e-10)
    z = np.array([0, 1e-9, 0.2, 3, 500])
    on_axis = np.exp(-1j * K * z) - np.exp(-1j * K * np.hypot(z, 1.3))
    assert_allclose(hydro.near_field(beam, np.outer(z, UP)) / RHO_C, on_axis, rtol=1e-10)
    rim = (1 - special.j0(2.6 * K) + 1j * special.struve(0, 2.6 * K)) / 2
    for radius in (1.3, 1.3 + 1e-13):
        assert hydro.near_field(beam, [0, radius, 0]) / RHO_C == approx(rim, rel=1e-10)


def test_pressure_on_a_sphere_gives_its_impedance():
    beam = single(hydro.PulsatingSphere(0.3))
    force = hydro.near_field(beam, [0, 0.3, 0]) * 4 * np.pi * 0.3**2
    assert force == approx(hydro.impedance_matrix(beam.antenna, FREQUENCY)[0, 0], rel=1e-14)


def test_weights_are_kept_as_given():
    array, given_weights = line(3, 0.5), np.array([1, 2j, -3])
    beam = Beam(array, [1000, 2000], direction([[0], [10], [20]]), given_weights)
    given_weights[0] = 99
    assert beam.shape == (3, 2)
    assert_array_equal(beam.weights, [1, 2j, -3], strict=True)
    assert_array_equal(Beam(array, FREQUENCY, UP, 2).weights, [2, 2, 2])
    assert_array_equal(Beam(array, FREQUENCY, UP, lambda r: r[:, 0]).weights, [-0.5, 0, 0.5])
    assert hydro.pattern(beam, np.empty((0, 3)), reference=[1, 1, 1]).shape == (3, 2, 0)
    with pytest.raises(AttributeError, match="immutable"):
        beam.frequency = 1
