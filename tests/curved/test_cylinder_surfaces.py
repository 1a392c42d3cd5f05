"""Cylinders with a surface, points that stand off them, and round pistons on them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from linings import PLATE
from numpy.testing import assert_allclose
from pytest import approx
from reference import FREQUENCY, RHO_C, K, gauss, random_directions, random_weights
from scipy import special

import hydro
from hydro import (
    Array,
    Beam,
    CircularPiston,
    CylinderBaffle,
    EllipticPiston,
    RectangularPiston,
    RigidCylinder,
)
from hydro import direction as towards

X, UP = np.array([1.0, 0, 0]), np.array([0, 0, 1.0])


def hertz(k):
    return k * 1500 / (2 * np.pi)


def lined(z, radius=1):
    return CylinderBaffle(radius, z * RHO_C, pistons="yielding")


def at(r, angle, z=0):
    """Give points from cylindrical coordinates, with the angle in radians."""
    return r * towards(np.degrees(angle)) + np.multiply.outer(z, UP)


def resistances(array, frequency):
    radiator = array.at(frequency)
    return [np.asarray(one) / RHO_C for one in (radiator.resistance(), radiator.port_resistance())]


@pytest.mark.parametrize(
    ("z", "impedance", "radiated"),
    [(0, 0.19628316 + 0.06244082j, 0.19628316), (-0.6j, 0.27096313 - 0.21928474j, 0.17338404)],
)
def test_a_point_that_stands_off(z, impedance, radiated):
    array, steps = Array([1.5 * X], baffle=lined(z)), 5e-4 * np.array([-1, 1, -2, 2])
    scattered = hydro.near_field(Beam(array, hertz(2), X, 1), at(1.5, 0, steps)) / RHO_C
    scattered -= 2j * np.exp(-2j * abs(steps)) / (4 * np.pi * abs(steps))
    assert scattered @ [4, 4, -1, -1] / 6 + 1 / np.pi == approx(impedance, abs=1e-8)
    assert np.ravel(resistances(array, hertz(2))) == approx([radiated, impedance.real], abs=1e-8)
    assert array.at(hertz(2)).absorbs == bool(z)


def test_a_soft_cylinder_against_a_rigid_one():
    bodies = CylinderBaffle(0.25, "soft"), RigidCylinder(0.25)
    own, rigid = (hydro.response(Array([0.27 * X], baffle=b), 3000, [X, -X]) for b in bodies)
    assert 20 * np.log10(abs(own / rigid)).ravel() == approx([-11.4, -32.5], abs=0.05)


@settings(max_examples=12)
@given(st.floats(-2, 1.5), st.floats(1.01, 3), st.floats(-3, 3), st.floats(-1.57, 1.57))
def test_far_fields_against_bessel_functions(log_x, r, log_z, angle):
    k, z = 10**log_x, 10**log_z * np.exp(1j * angle)
    units = random_directions(np.random.default_rng(1), 6)
    m, sines = np.arange(int(1.5 * k) + 25)[:, None], np.hypot(*units.T[:2])
    x, turns = k * sines, np.arctan2(units[:, 1], units[:, 0])
    scattering = -(z * sines * special.jvp(m, x) - 1j * special.jv(m, x)) / (
        z * sines * special.h2vp(m, x) - 1j * special.hankel2(m, x)
    )
    terms = (2 - (m == 0)) * 1j**m * scattering * special.hankel2(m, x * r) * np.cos(m * turns)
    expected = np.exp(1j * k * r * units[:, 0]) + terms.sum(axis=0)
    found = hydro.far_field(Beam(Array([r * X], baffle=lined(z)), hertz(k), X, 1), units)
    assert_allclose(found * 4 * np.pi / (1j * k * RHO_C), expected, atol=1e-10)


@pytest.mark.parametrize("z", [0.5 + 0.8j, -0.3j, 0.05 - 0.2j])
@pytest.mark.parametrize("element", [hydro.Point(), RectangularPiston(0.4, 0.3)])
def test_the_near_field_keeps_the_boundary_condition(z, element):
    source = Array([X if element.reach else 1.05 * X], element, lined(z))
    pressures = hydro.near_field(
        Beam(source, hertz(2), X, 1), at(1 + 1e-4 * np.arange(4)[:, None], 0.9, 0.4)
    )
    assert z * (pressures @ [-11, 18, -9, 2]) / 6e-4 == approx(2j * pressures[0], rel=1e-6)


def guided_power(x, decay, places):
    """Give Re Z - R of points by a lossless spring of unit radius, from its modes' residues."""
    from scipy.optimize import brentq

    r, turns, z = places
    total = np.zeros((len(r), len(r)))
    for m in range(int(decay) + 1):

        def mismatch(y, m=m):
            return y * special.kvp(m, y) / special.kv(m, y) + decay

        y = brentq(mismatch, 1e-3, decay, xtol=1e-14)
        gamma, fades = np.hypot(x, y), special.kv(m, y * r) / special.kv(m, y)
        rate = (decay**2 - m**2 - y**2) / y**2 * gamma
        waves = np.cos(m * np.subtract.outer(turns, turns)) * np.cos(
            gamma * np.subtract.outer(z, z)
        )
        total += (2 - (m == 0)) * x / (2 * np.pi * rate) * np.outer(fades, fades) * waves
    return total


@pytest.mark.parametrize(
    ("x", "decay"),
    [(2, 3.3), pytest.param(6, 9.5, marks=pytest.mark.long), (12, 24.4), (0.01, 2.5)],
)
@pytest.mark.parametrize("ranges", [(1, 1, 1), (1, 1.05, 1.3)])
def test_a_spring_guides_what_it_does_not_radiate(x, decay, ranges, rng):
    places = np.array([ranges, [0, 0.7, 2.5], [0, 0.4, -1]])
    array = Array(at(places[0][:, None], *places[1:]), baffle=lined(-1j * x / decay))
    radiated, supplied = resistances(array, hertz(x))
    guided = guided_power(x, decay, places)
    assert_allclose(supplied - radiated, guided, atol=1e-8 * supplied.real.max())
    weights = random_weights(rng, 3)
    power = hydro.radiated_power(array, hertz(x), weights)
    assert 2 * power / RHO_C == approx(np.vdot(weights, radiated @ weights).real, rel=1e-9)


@pytest.mark.long
def test_the_power_follows_the_cones_of_a_slightly_lossy_spring():
    array, (polar, steps) = (
        Array([X], baffle=lined(0.002 - 0.63j)),
        gauss(np.linspace(0, 90, 301), 6),
    )
    fields = hydro.response(array, hertz(6), towards(np.arange(40)[:, None] * 9, 90 - polar))
    mean = (abs(fields[..., 0]) ** 2).mean(axis=0) @ (np.radians(steps) * np.sin(np.radians(polar)))
    radiated = np.asarray(array.at(hertz(6)).resistance())[0, 0] / RHO_C
    assert radiated == approx(36 / (4 * np.pi) * mean, rel=1e-6)


@pytest.mark.long
def test_points_supply_what_is_radiated_and_absorbed():
    z, array = 0.5 + 0.8j, Array([at(1.5, 0), at(1.8, 1, 0.5)], baffle=lined(0.5 + 0.8j))
    (radiated, supplied), weights = resistances(array, hertz(2)), np.array([1, 0.3 + 1j])
    heights, steps = gauss([-80, -30, -10, -3, 0, 3, 10, 30, 80], 12)
    surface = at(1, np.arange(32)[:, None] * np.pi / 16, heights)
    squares = abs(hydro.near_field(Beam(array, hertz(2), X, weights), surface) / RHO_C) ** 2
    absorbed = 2 * np.pi * squares.mean(axis=0) @ steps * (1 / z).real
    assert abs(radiated[0, 1].imag) > 1e-3
    assert np.vdot(weights, (supplied - radiated) @ weights) == approx(absorbed, rel=1e-3)


@pytest.mark.parametrize("z", [0.5 + 0.8j, -0.3j, 0.02])
def test_yielding_patches_and_staves_add_up_to_rings(z):
    body, patch, ring = (
        lined(z),
        RectangularPiston(np.pi / 3, 0.3),
        RectangularPiston(2 * np.pi, 0.6),
    )
    tiles = hydro.layouts.cylinder(6, 2, 1, 0.3, element=patch, baffle=body)
    whole = hydro.impedance_matrix(Array([X], ring, body), hertz(2))[0, 0]
    assert hydro.impedance_matrix(tiles, hertz(2)).sum() == approx(whole, rel=1e-8)
    staves = hydro.layouts.ring(6, 1, element=hydro.Strip(np.pi / 3), baffle=body)
    water = 1j * special.hankel2(0, 2) / special.hankel2(1, 2)
    expected = 2 * np.pi * RHO_C / (1 / water + 1 / z)
    assert hydro.impedance_matrix(staves, hertz(2)).sum() == approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "element",
    [RectangularPiston(0.4, 0.3), pytest.param(EllipticPiston(0.4, 0.3), marks=pytest.mark.long)],
)
def test_a_lossless_mass_absorbs_nothing(element):
    array = Array([X, at(1, 0.5, 0.1)], element, lined(0.7j))
    assert not array.at(FREQUENCY).absorbs
    radiated = resistances(array, FREQUENCY)[0]
    assert_allclose(hydro.impedance_matrix(array, FREQUENCY).real / RHO_C, radiated, atol=1e-13)


def test_layers_count_by_their_normal_impedance():
    for layers, absorbs in ((PLATE, True), (hydro.Layers([(0.01, hydro.Medium())]), False)):
        bodies = CylinderBaffle(1, layers), CylinderBaffle(1, layers.impedance(900.0))
        own, plain = (Array([X], baffle=body) for body in bodies)
        assert own.at(900).absorbs == absorbs
        assert_allclose(*(hydro.response(one, 900, [X, -X]) for one in (own, plain)), rtol=1e-12)


def on_ellipse(width, height, order):
    """Give nodes across and along an ellipse, and their areas."""
    (squares, shares), spokes = (
        gauss([0, 1], order),
        np.exp(0.5j * np.pi * np.arange(4 * order) / order),
    )
    nodes = np.outer(np.sqrt(squares), spokes).ravel()
    areas = shares.repeat(4 * order) * np.pi * width * height / (16 * order)
    return nodes.real * width / 2, nodes.imag * height / 2, areas


@pytest.mark.parametrize("z", [np.inf, pytest.param(0.03 - 0.5j, marks=pytest.mark.long)])
def test_a_round_piston_is_the_points_on_its_face(z):
    body, (arcs, heights, areas) = (
        RigidCylinder(1) if z == np.inf else lined(z),
        on_ellipse(0.4, 0.3, 7),
    )
    disc = Beam(Array([X], EllipticPiston(0.4, 0.3), body), FREQUENCY, X, 1)
    points = Beam(Array(at(1, arcs, heights), baffle=body), FREQUENCY, X, areas)
    units, places = (
        random_directions(np.random.default_rng(2), 9),
        [at(1, 0.8, 0.1), at(1.7, 0.1, 0.2)],
    )
    assert_allclose(*(hydro.far_field(beam, units) for beam in (disc, points)), rtol=1e-9)
    assert_allclose(*(hydro.near_field(beam, places) for beam in (disc, points)), rtol=1e-8)
    assert_allclose(*map(hydro.directivity, (disc, points)), rtol=1e-9)


@pytest.mark.long
def test_the_force_of_a_patch_s_near_field_on_a_disc_is_the_mutual_impedance():
    elements, (arcs, heights, areas) = (
        [RectangularPiston(0.3, 0.4), CircularPiston(0.15)],
        on_ellipse(0.3, 0.3, 8),
    )
    array = Array([X, at(1, 0.5, 0.2)], elements, RigidCylinder(1))
    pressures = hydro.near_field(
        Beam(array.without(1), FREQUENCY, X, 1), at(1, 0.5 + arcs, 0.2 + heights)
    )
    assert hydro.impedance_matrix(array, FREQUENCY)[0, 1] == approx(pressures @ areas, rel=1e-7)


@pytest.mark.long
@pytest.mark.parametrize("rise", [0, 0.24])
def test_touching_discs_on_a_huge_cylinder_are_those_on_a_plane(rise):
    arc, disc, radii = np.sqrt(0.4**2 - rise**2), CircularPiston(0.2), 120 / np.array([1, 2, 4, 8])
    pairs = (Array([r * X, at(r, arc / r, rise)], disc, RigidCylinder(r)) for r in radii)
    rows = np.array([hydro.impedance_matrix(pair, FREQUENCY)[0] for pair in pairs])
    flat = hydro.impedance_matrix(
        Array([[0, 0, 0], [0.4, 0, 0]], disc, hydro.RigidPlane()), FREQUENCY
    )
    limit = np.polynomial.polynomial.polyfit(1 / radii, rows, 3)[0]
    assert_allclose(limit, flat[0], atol=3e-7 * abs(flat[0, 0]))


@pytest.mark.long
def test_a_yielding_disc_on_a_huge_cylinder_is_one_on_a_plane():
    radii, disc = 800 / np.array([1, 2, 4, 8]), CircularPiston(1)
    own = [
        hydro.impedance_matrix(Array([r * X], disc, lined(1 + 1j, r)), hertz(1))[0, 0]
        for r in radii
    ]
    limit = np.polynomial.polynomial.polyfit(1 / radii, own, 3)[0]
    assert limit / (np.pi * RHO_C) == approx(0.26727153 + 0.41088314j, abs=1e-7)


@settings(max_examples=10)
@given(st.floats(0.05, 1.5))
def test_discs_may_touch_but_not_overlap(angle):
    def pair(distance):
        second = at(1, distance * np.cos(angle), distance * np.sin(angle))
        return Array([X, second], CircularPiston(0.1), RigidCylinder(1), width_axes=UP)

    assert len(pair(0.2)) == 2
    with pytest.raises(ValueError, match="overlap"):
        pair(0.199)


def test_the_field_fades_at_both_ends_of_a_yielding_axis():
    array = Array([1.2 * X], baffle=CylinderBaffle(1, "soft"))
    levels = abs(hydro.response(array, 1500 / K, [[1e-3, 0, 1], [1e-9, 0, 1], UP, -UP])).ravel()
    assert levels[0] > levels[1] > levels[2] == approx(levels[3])


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: Array([X], baffle=CylinderBaffle(1, "soft")), "element 0 lies in a surface"),
        (lambda: Array([1.1 * X], CircularPiston(0.1), RigidCylinder(1)), "0.1 m outside"),
        (lambda: Array([X], baffle=lined(1)).at(50).port_resistance(), "endless power"),
        (
            lambda: Array([X], CircularPiston(0.1), lined(-1e-6j)).at(900).impedance() @ [1],
            "soft a",
        ),
        (lambda: hydro.target_strength(RigidCylinder(1), 900, X), "endless"),
    ],
)
def test_refusals(action, message):
    with pytest.raises(ValueError, match=message):
        action()
