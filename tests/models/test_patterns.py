"""Elements known by their pattern, and convex bodies."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from reference import FREQUENCY, RHO_C, K, gauss, random_directions, random_weights
from scipy import special

import hydro
from hydro import Array, Beam, CosinePower, direction

ORIGIN, UP = [0, 0, 0], [0, 0, 1]
POINT_RESISTANCE = RHO_C * K**2 / (4 * np.pi)


def resistance(array):
    return np.asarray(array.at(FREQUENCY).resistance())


@pytest.mark.parametrize(
    ("element", "expected"),
    [
        (hydro.Cardioid(), 3),
        (hydro.Dipole(), 3),
        *((CosinePower(n), 4 * n + 2) for n in (0, 0.1, 0.5, 1, 7, 1000)),
        (hydro.CustomPattern(lambda u: 1.0 * (u[:, 2] > 0)), 2),
        (hydro.TabulatedPattern([0, 20, 60], [1, 1, 1]), 4),
    ],
)
def test_directivity_of_one_element(element, expected):
    beam = Beam(Array([ORIGIN], element, normals=[1, 2, 3]), FREQUENCY, [1, 2, 3], 1)
    assert hydro.directivity(beam) == approx(expected, rel=1e-10)


@pytest.mark.parametrize("angle", [1e-3, 5, 60, 90, 135, 179, 180])
def test_mutual_resistance_of_coincident_elements(angle):
    normals, t = direction([0, angle]), np.radians(angle)
    for n, expected in ((0, (np.pi - t) / 2), (1, (np.sin(t) + (np.pi - t) * np.cos(t)) / 6)):
        matrix = resistance(Array([ORIGIN] * 2, CosinePower(n), normals=normals))
        assert matrix[0, 1] / POINT_RESISTANCE == approx(expected / np.pi, abs=1e-12)


@given(st.integers(0, 2**32), st.sampled_from([0, 0.3, 1, 2.5]))
def test_pairwise_resistance_equals_that_of_parallel_elements(seed, exponent):
    rng = np.random.default_rng(seed)
    positions, normal, other = rng.normal(size=(4, 3)) * 2, *random_directions(rng, 2)
    mixed = resistance(Array(positions, CosinePower(exponent), normals=[normal] * 3 + [other]))
    parallel = resistance(Array(positions[:3], CosinePower(exponent), normals=normal))
    assert_allclose(mixed[:3, :3], parallel, rtol=0, atol=1e-10 * parallel[0, 0].real)
    assert np.linalg.eigvalsh(mixed)[0] > 0


@pytest.mark.parametrize(
    "options",
    [
        {"element": CosinePower(0.5)},
        {"element": hydro.RectangularPiston(0.3, 0.5), "baffle": hydro.ConvexBody("visible")},
    ],
)
def test_a_cylinder_of_elements_with_edges(options, rng):
    array = hydro.layouts.cylinder(8, 3, 1, 0.6, **options)
    beam = Beam(array, FREQUENCY, [1, 0, 0], random_weights(rng, 24))
    t, weights = gauss([0, 1], 60)
    eased, weights = np.sin(np.pi * t / 2) ** 2, weights * np.pi / 2 * np.sin(np.pi * t)
    azimuths, elevations = (np.arange(8)[:, None] + eased).ravel() * 45, 180 * eased - 90
    power = np.abs(hydro.pattern(beam, direction(azimuths[:, None], elevations))) ** 2
    integral = (
        np.tile(weights, 8) @ power @ (weights * np.cos(np.radians(elevations))) * np.pi**2 / 4
    )
    assert hydro.directivity(beam) == approx(4 * np.pi / integral, rel=1e-10)


@pytest.mark.parametrize("exponent", [0.1, 30, 1000])
def test_a_silent_neighbour_changes_nothing(exponent):
    pair = Array([ORIGIN, [0.02, 0, 0]], CosinePower(exponent), normals=[UP, [1, 0, 0]])
    found = hydro.directivity(Beam(pair, FREQUENCY, UP, [1, 0]))
    assert found == approx(4 * exponent + 2, rel=1e-10)


def test_weights_that_cancel_in_the_pairwise_resistance_warn():
    array = hydro.layouts.line(4, 1e-3, element=CosinePower(), normals=[UP, UP, UP, [1, 0, 0]])
    with pytest.warns(hydro.AccuracyWarning, match="lost its digits"):
        hydro.directivity(Beam(array, FREQUENCY, [1, 0, 1], [1, -2, 1, 0]))


def test_a_table_follows_the_pattern_it_samples():
    angles = np.arange(0, 181, 5)
    table = hydro.TabulatedPattern(angles, (1 + np.cos(np.radians(angles))) / 2)
    found, expected = (
        hydro.directivity(hydro.steer(hydro.layouts.ring(6, 0.5, element=e), FREQUENCY, [1, 0, 0]))
        for e in (table, hydro.Cardioid())
    )
    assert found == approx(expected, rel=1e-6)


def test_a_function_is_turned_by_normals_and_width_axes():
    element = hydro.CustomPattern(lambda u: u @ [1, 10, 100])
    array = Array([ORIGIN], element, normals=[1, 0, 0], width_axes=[0.3, 0, 1])
    values = hydro.pattern(Beam(array, FREQUENCY, UP, 1), np.eye(3))
    assert_allclose(values, [100, -10, 1], rtol=1e-14)


def test_a_function_that_jumps_elsewhere_warns():
    element = hydro.CustomPattern(lambda u: 1.0 * (u[:, 2] > 0.3))
    with pytest.warns(hydro.AccuracyWarning, match="converged only"):
        found = hydro.directivity(Beam(Array([ORIGIN], element, normals=UP), FREQUENCY, UP, 1))
    assert found == approx(2 / 0.7, rel=0.05)


@pytest.mark.parametrize("x", [6 * np.pi, 7 * np.pi])
def test_both_models_of_a_pulsating_sphere(x):
    cosines, weights = gauss([-1, 0, 1], 40)
    normals = direction(0, np.degrees(np.arcsin(cosines)))  # along the axis, rings act as points
    kirchhoff = 1j * x * (special.spherical_jn(0, x) + 1j * special.spherical_jn(1, x))
    for model, expected in (("kirchhoff", kirchhoff), ("visible", np.exp(1j * x) - 1)):
        array = Array(normals, baffle=hydro.ConvexBody(model), normals=normals)
        beam = Beam(array, x / K * FREQUENCY, UP, 2 * np.pi * weights)
        assert hydro.far_field(beam, UP) / RHO_C == approx(expected, abs=1e-11)


def plain(element):
    """The same pattern, with nothing known of it."""
    return hydro.CustomPattern(lambda units: element.pattern(units, FREQUENCY))


@given(st.integers(0, 2**32), st.sampled_from([0, 0.4, 1, 3]), st.sampled_from([0.1, 2]))
@settings(max_examples=8)
def test_compiled_cosine_powers_equal_the_plain_integral(seed, exponent, size):
    rng = np.random.default_rng(seed)
    places, normals = size * rng.normal(size=(3, 3)), random_directions(rng, 3)
    elements = [CosinePower(exponent), CosinePower(2), CosinePower(exponent)]
    found, expected = (
        resistance(Array(places, kinds, normals=normals))
        for kinds in (elements, list(map(plain, elements)))
    )
    assert_allclose(found, expected, rtol=0, atol=1e-11 * found[0, 0].real)


@pytest.mark.parametrize("exponent", [0, 0.3, 1])
@pytest.mark.parametrize(
    "normals", [[[1, 2, 3], [-1, 1, 0.2]], [UP, [1e-3, 1, 0]], [UP, [1, 0, 0]]]
)
def test_rings_about_a_long_line_equal_the_lunes(exponent, normals):
    found, expected = (
        resistance(Array([ORIGIN, [200, 0, 0]], element, normals=normals))
        for element in (plain(CosinePower(exponent)), CosinePower(exponent))
    )
    assert_allclose(found, expected, rtol=0, atol=1e-11 * found[0, 0].real)


@pytest.mark.parametrize("size", [0.5, 3000])
def test_dipoles_that_face_different_ways_have_their_closed_form(size, rng):
    (a, b), offset = random_directions(rng, 2), size * np.array([0.6, 0.5, -0.7])
    x, along = K * np.linalg.norm(offset), offset / np.linalg.norm(offset)
    j1, j2 = special.spherical_jn([1, 2], x)
    expected = a @ b * j1 / x - (a @ along) * (b @ along) * j2
    for element in (hydro.Dipole(), plain(hydro.Dipole())):
        matrix = resistance(Array([ORIGIN, offset], element, normals=[a, b]))
        assert matrix[0, 1] / POINT_RESISTANCE == approx(expected, abs=1e-13)


@pytest.mark.parametrize(
    ("function", "n_edges"),
    [
        (lambda u: np.exp(5j * u[:, 0]) * (2 + u[:, 1]), 0),
        (lambda u: 1 + 1e-9 * np.abs(u[:, 2]), 1),
        (lambda u: 1.0 + (u[:, 2] > 0.99999), 1),
        (lambda u: 0 * u[:, 0], 1),
    ],
)
def test_only_a_function_that_proves_smooth_has_no_edge(function, n_edges):
    array = Array([ORIGIN], hydro.CustomPattern(function), normals=UP)
    assert len(array.at(FREQUENCY).edge_normals) == n_edges


def test_cancelling_cardioids_keep_their_digits():
    array = hydro.layouts.line(2, 1e-6, element=hydro.Cardioid(), normals=[1, 0, 0])
    assert hydro.directivity(Beam(array, FREQUENCY, [1, 0, 0], [1, -1])) == approx(7.5, rel=1e-9)


def test_gain_on_a_visible_body_follows_the_corners_of_its_edges(rng):
    normals = random_directions(rng, 6)
    array = Array(normals, baffle=hydro.ConvexBody("visible"), normals=normals)
    beam = hydro.steer(array, FREQUENCY, normals[0])
    # Zones that tile the sphere add up to isotropic noise, which is integrated pair by pair.
    powers = [
        share / 10 ** (hydro.array_gain_db(beam, hydro.noise.Zone(*zone)) / 10)
        for share, zone in ((0.75, (-90, 30)), (0.25, (30, 90)))
    ]
    assert 1 / sum(powers) == approx(hydro.directivity(beam), rel=1e-9)


class Gaussian(hydro.PatternElement):
    axisymmetric = front_only = True

    def pattern(self, directions, frequency):
        return np.exp((4 + 2j) * (directions[:, 2] - 1)) * (directions[:, 2] > 0)


@pytest.mark.parametrize("other", [Gaussian(), CosinePower(2), CosinePower(0.5)])
def test_compiled_tables_equal_the_plain_integral(other, rng):
    places, normals = rng.normal(size=(4, 3)), random_directions(rng, 4)
    elements = [Gaussian(), other] * 2
    found, expected = (
        resistance(Array(places, kinds, normals=normals))
        for kinds in (elements, list(map(plain, elements)))
    )
    assert_allclose(found, expected, rtol=0, atol=1e-11 * found[0, 0].real)


@pytest.mark.parametrize("radius", [0.1, 1.5])
def test_visible_discs_equal_their_patterns(radius):
    normals = direction([0, 50, 130], [0, 20, -30])

    def disc(units):
        x = K * radius * np.hypot(units[:, 0], units[:, 1])
        return 4 * np.pi * radius**2 * special.j1(x) / x * (units[:, 2] > 0)

    body = hydro.ConvexBody("visible")
    found = resistance(
        Array(3 * radius * normals, hydro.CircularPiston(radius), body, normals=normals)
    )
    expected = resistance(Array(3 * radius * normals, hydro.CustomPattern(disc), normals=normals))
    assert_allclose(found, expected, rtol=0, atol=1e-11 * found[0, 0].real)
