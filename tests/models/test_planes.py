import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from reference import (
    FREQUENCY,
    RHO_C,
    K,
    flat_face,
    gauss,
    piston_mutual_impedance,
    plane_impedance,
    random_directions,
)
from scipy import integrate, special

import hydro
from hydro import Array, Beam, CircularPiston, EllipticPiston, RectangularPiston, Strip, direction

PLANE, ORIGIN, UP = hydro.RigidPlane(), [0, 0, 0], [0, 0, 1]
sizes = st.floats(0.02, 1.5)
pistons = st.builds(RectangularPiston, sizes, sizes) | st.builds(EllipticPiston, sizes, sizes)


def pair_matrix(elements, offset, turn=0, frequency=FREQUENCY):
    array = Array([ORIGIN, offset], elements, PLANE, width_axes=direction([0, turn]))
    return hydro.impedance_matrix(array, frequency)


@given(pistons, pistons, st.floats(1.15, 4), st.floats(0, 360), st.sampled_from([0, 90, 33]))
def test_any_two_pistons_against_rayleigh_s_integral(first, second, spacing, azimuth, turn):
    offset = direction(azimuth) * (first.reach + second.reach) * spacing
    expected = plane_impedance(flat_face(first, ORIGIN, 0, 26), flat_face(second, offset, turn, 26))
    matrix = pair_matrix([first, second], offset, turn)
    assert abs(matrix[0, 1] - expected) < 1e-10 * np.abs(matrix.diagonal()).min()


@pytest.mark.parametrize("ka", [1e-4, 0.3, 2, 20])
def test_round_ellipses_are_circular_pistons_also_when_they_touch(ka):
    radius = ka / K
    for distance in (2, 2.001, 2.5, 3.01, 30):
        offset = direction(27) * distance * radius
        matrix = pair_matrix(EllipticPiston(2 * radius, 2 * radius), offset, 10)
        assert matrix[0, 0] == approx(pair_matrix(CircularPiston(radius), offset)[0, 0], rel=1e-13)
        expected = piston_mutual_impedance(ka, distance) * RHO_C * np.pi * radius**2
        assert abs(matrix[0, 1] - expected) < 1e-9 * abs(expected)
        assert abs(matrix[0, 1].real - expected.real) < 1e-11 * matrix[0, 0].real


@pytest.mark.parametrize("frequency", [0.1, FREQUENCY, 2e4])
def test_touching_tiles_add_up_to_one_piston(frequency):
    tiles = hydro.layouts.grid(6, 4, (0.2, 0.1), element=RectangularPiston(0.2, 0.1), baffle=PLANE)
    total = hydro.impedance_matrix(tiles, frequency).sum()
    whole = hydro.impedance_matrix(Array([ORIGIN], RectangularPiston(1.2, 0.4), PLANE), frequency)
    assert (total.real, total.imag) == approx(
        (whole[0, 0].real, whole[0, 0].imag), rel=1e-10, abs=0
    )


def test_a_shared_edge_that_is_not_quite_parallel():
    piston = RectangularPiston(0.5, 0.3)
    square, askew = (pair_matrix(piston, [0.5, 0.1, 0], turn) for turn in (0, 1e-8))
    assert_allclose(askew, square, rtol=1e-7)


@pytest.mark.parametrize("element", [EllipticPiston(1.2, 0.15), RectangularPiston(0.4, 0.9)])
def test_self_impedance_is_the_force_of_the_near_field(element):
    array = Array([ORIGIN], element, PLANE)
    points, areas = flat_face(element, ORIGIN, order=60)
    force = hydro.near_field(Beam(array, FREQUENCY, UP, 1), points) @ areas
    assert force == approx(hydro.impedance_matrix(array, FREQUENCY)[0, 0], rel=1e-6)


@pytest.mark.parametrize("model", ["kirchhoff", "visible"])
def test_near_field_on_a_convex_body_is_that_of_its_points(model):
    element, body = EllipticPiston(0.8, 0.5), hydro.ConvexBody(model)
    points, areas = flat_face(element, ORIGIN)
    places = [[0.1, 0.2, 0.3], [2, 1, 0.1], [0.3, 0, -0.6]]
    whole = Beam(Array([ORIGIN], element, body, normals=UP), FREQUENCY, UP, 1)
    parts = Beam(Array(points, baffle=body, normals=UP), FREQUENCY, UP, areas)
    assert_allclose(hydro.near_field(whole, places), hydro.near_field(parts, places), rtol=1e-11)


def test_width_follows_x_and_turns_with_the_array():
    piston = RectangularPiston(2, 0.1)
    along_x = Array([ORIGIN], piston, hydro.RigidPlane((0, 1, 0)))
    along_y = Array([ORIGIN], piston, hydro.RigidPlane((1, 0, 0)))
    turned = Array([ORIGIN], piston, PLANE).rotated(UP, 90)
    for array, normal, axis in ((along_x, 1, 0), (along_y, 0, 1), (turned, 2, 1)):
        null = np.sqrt(0.75) * np.eye(3)[normal] + 0.5 * np.eye(3)[axis]
        assert abs(hydro.pattern(Beam(array, FREQUENCY, np.eye(3)[normal], 1), null)) < 1e-14


def test_soft_plane_gives_lloyd_s_mirror(rng):
    units, depth = random_directions(rng, 50), 0.7
    beam = Beam(
        Array([[0, 0, -depth]], baffle=hydro.SoftPlane((0, 0, -1))), FREQUENCY, -units[0], 1
    )
    expected = K * RHO_C / (2 * np.pi) * np.sin(K * depth * units[:, 2]) * (units[:, 2] < 0)
    assert_allclose(hydro.far_field(beam, units), expected, rtol=1e-12)
    assert abs(hydro.near_field(beam, [3, 1, 0])) < 1e-9
    shallow = Beam(beam.antenna, 1e-3, [0, 0, -1], 1)
    assert hydro.directivity(shallow) == approx(6, rel=1e-10)


@pytest.mark.parametrize("ratio", [0.01, 1, 3 - 2j, 50j, 1e6])
def test_impedance_plane(ratio, rng):
    units, piston = random_directions(rng, 50), CircularPiston(0.3)
    rigid, reacting = (
        Beam(Array([ORIGIN], piston, baffle), FREQUENCY, UP, 1)
        for baffle in (PLANE, hydro.ImpedancePlane(ratio * RHO_C))
    )

    def factor(cosine):
        return ratio * cosine / (ratio * cosine + 1)

    expected = hydro.far_field(rigid, units) * factor(np.maximum(units[:, 2], 0))
    assert_allclose(hydro.far_field(reacting, units), expected, rtol=1e-12)
    cosines, weights = gauss(np.append(0, 2.0 ** np.arange(-40, 1)))
    x = K * 0.3 * np.sqrt(1 - cosines**2)
    power = weights @ np.abs(factor(cosines) * 2 * special.j1(x) / x) ** 2
    assert hydro.directivity(reacting) == approx(2 * abs(factor(1)) ** 2 / power, rel=1e-10)


STRIPS = {
    "plane": Array(
        [ORIGIN, [0.35, 5, 0], [-1, 0, 0]], [Strip(0.4), Strip(0.3), Strip(0.4)], PLANE
    ).rotated([1, 0, 0], -90),
    "cylinder": Array(
        0.5 * direction([0, 40, 150]),
        [Strip(0.3), Strip(0.39), Strip(0.3)],
        hydro.RigidCylinder(0.5),
    ),
}


@pytest.mark.parametrize("array", STRIPS.values(), ids=STRIPS)
def test_endless_elements_obey_the_laws_of_two_dimensions(array):
    weights, toward = np.array([1, 0.5j, -2]), direction(70)
    beam, matrix = Beam(array, FREQUENCY, toward, weights), hydro.impedance_matrix(array, FREQUENCY)
    assert_allclose(matrix, matrix.T, rtol=0)
    assert_allclose(np.asarray(array.at(FREQUENCY).resistance()), matrix.real, rtol=1e-11)
    azimuths, steps = gauss([0, 90, 180, 270, 360], 40)
    integral = np.abs(hydro.far_field(beam, direction(azimuths))) ** 2 @ np.radians(steps)
    power = np.vdot(weights, matrix.real @ weights).real / 2
    assert power == approx(integral / (2 * RHO_C), rel=1e-11)
    assert power == approx(hydro.radiated_power(array, FREQUENCY, weights), rel=1e-11)
    far = hydro.far_field(beam, toward)
    assert hydro.directivity(beam) == approx(2 * np.pi * abs(far) ** 2 / integral, rel=1e-11)
    assert hydro.near_field(beam, 1e6 * toward) * 1e3 == approx(far, rel=1e-5)
    top = hydro.lobes(beam).peak
    assert abs(hydro.pattern(beam, top, reference="peak")) <= 1 + 1e-12
    for call in (lambda: hydro.far_field(beam, [1, 1, 1]), lambda: hydro.lobes(beam, "vertical")):
        with pytest.raises(ValueError, match="across the endless strips"):
            call()


def test_reactance_of_touching_line_elements():
    pair = hydro.layouts.line(2, 0.5, element=hydro.LineElement(0.5, 0.01))
    integral = integrate.quad(
        lambda s: min(s, 1 - s) * np.cos(K * s) / s, 0, 1, points=[0.5], epsabs=1e-13
    )[0]
    expected = K * RHO_C * np.pi * 0.01**2 * integral
    assert hydro.impedance_matrix(pair, FREQUENCY)[0, 1].imag == approx(expected, rel=1e-10)
