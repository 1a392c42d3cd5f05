"""Bowls and curved probes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import j1

import hydro
from hydro import Array, CircularPiston, LocalPlanes, RectangularPiston, RigidPlane

RHO_C = 1.5e6


def bowl(count=24, radius=0.13, piston=0.0035):
    """Discs on a spiral about -z, which all face the origin."""
    steps = np.arange(count) + 0.5
    outward = hydro.direction(137.50776 * steps, np.degrees(np.arcsin(0.18 * steps / count - 1)))
    return Array(radius * outward, CircularPiston(piston), LocalPlanes(), normals=-outward)


def probe(count, radius, pitch, element):
    outward = hydro.direction(np.degrees((np.arange(count) - (count - 1) / 2) * pitch / radius))
    along = np.cross([0, 0, 1], outward)
    return Array(radius * outward, element, LocalPlanes(), normals=outward, width_axes=along)


def rayleigh(array, weights, k, points):
    """Sum Gauss nodes on each rectangle, for the points in front of it."""
    nodes, shares = np.polynomial.legendre.leggauss(40)
    half_width, half_height = array.element.half_sizes
    total = np.zeros(len(points), dtype=complex)
    for centre, normal, axis, w in zip(
        array.positions, array.normals, array.width_axes, weights, strict=True
    ):
        face = centre + half_width * nodes[:, None, None] * axis
        face = face + half_height * nodes[:, None] * np.cross(normal, axis)
        ranges = np.linalg.norm(points[:, None, None] - face, axis=-1)
        integrals = np.exp(-1j * k * ranges) / ranges @ shares @ shares * half_width * half_height
        total += w * integrals * ((points - centre) @ normal > 0)
    return 1j * k * RHO_C / (2 * np.pi) * total


def test_the_centre_of_a_bowl_lies_on_every_discs_axis():
    k, array = 2 * np.pi * 1e6 / 1500, bowl()
    each = RHO_C * (np.exp(-1j * k * 0.13) - np.exp(-1j * k * np.hypot(0.13, 0.0035)))
    beam = hydro.Beam(array, 1e6, [0, 0, 1], np.ones(24))
    assert_allclose(hydro.near_field(beam, [0, 0, 0]), 24 * each, rtol=1e-10)


def test_a_convex_probe_equals_rayleighs_integral_over_the_faces_in_view(rng):
    array = probe(16, 0.01, 1e-3, RectangularPiston(0.9e-3, 3e-3))
    weights = rng.normal(size=16) + 1j * rng.normal(size=16)
    points = hydro.direction([0, 35, 80, -100], [0, 10, -5, 3]) * [[0.02], [0.014], [0.03], [0.04]]
    found = hydro.near_field(hydro.Beam(array, 2e6, [1, 0, 0], weights), points)
    assert_allclose(found, rayleigh(array, weights, 2 * np.pi * 2e6 / 1500, points), rtol=1e-9)


@pytest.mark.parametrize("element", [CircularPiston(0.2), RectangularPiston(0.4, 0.3)])
def test_a_flat_array_is_that_of_a_rigid_plane(element, rng):
    places = [[0, 0, 0], [0.55, 0.1, 0], [0.1, 0.7, 0], [2, 1.5, 0]]
    axes = [[1, 0, 0], [0, 1, 0], [1, 2, 0], [1, -1, 0]]
    local, plane = (
        Array(places, element, baffle, normals=[0, 0, 1], width_axes=axes)
        for baffle in (LocalPlanes(), RigidPlane())
    )
    expected = hydro.impedance_matrix(plane, 1500.0)
    assert_allclose(
        hydro.impedance_matrix(local, 1500.0), expected, atol=1e-8 * abs(expected).max()
    )
    points = rng.uniform(0, 2, (5, 3))
    points[0, 2] = 0
    for field in (hydro.near_field, hydro.far_field):
        found, expected = (field(hydro.steer(a, 1500.0, [1, 0, 2]), points) for a in (local, plane))
        assert_allclose(found, expected, rtol=1e-9)


def test_a_gently_curved_probe_is_loaded_as_on_a_rigid_cylinder():
    element = RectangularPiston(0.45, 0.45)
    local = probe(6, 10.0, 0.5, element)
    exact = hydro.impedance_matrix(Array(local.positions, element, hydro.RigidCylinder(10.0)), 1500)
    assert abs(hydro.impedance_matrix(local, 1500.0) - exact).max() < 0.03 * abs(exact).max()


def test_faces_that_touch_at_an_angle_put_in_about_the_power_that_is_radiated():
    array = probe(5, 5.0, 2 * 5.0 * np.arctan(0.25 / 5.0), RectangularPiston(0.5, 0.5))
    transducer = hydro.VanDyke(4, 50.0, 4e9, 0, 2e-8)
    driven = hydro.drive(array, transducer, 1500.0, 100.0, toward=hydro.direction(20))
    radiated = hydro.radiated_power(array, 1500.0, driven.velocities)
    assert_allclose(radiated, driven.input_power, rtol=0.03)


@pytest.mark.parametrize("frequency", [1e3, 3e4, 1e5])
def test_a_full_bowl_is_reciprocal_and_passive(frequency):
    impedance = hydro.impedance_matrix(bowl(200, piston=0.004), frequency)
    assert (impedance == impedance.T).all()
    assert np.linalg.eigvalsh(impedance.real).min() > -1e-12 * abs(impedance).max()


def test_a_sharp_bend_warns_of_its_impedance():
    with pytest.warns(hydro.AccuracyWarning, match="face so differently"):
        hydro.impedance_matrix(probe(3, 0.2, 0.3, CircularPiston(0.12)), 1500.0)


def test_the_water_is_in_front_of_some_element():
    array, points = bowl(), np.array([[0, 0, 0], [0.3, 0, -0.1], [0, 0, -0.2]])
    assert array.at(1e6).in_water(points).tolist() == [True, True, False]
    with pytest.raises(ValueError, match=r"points\[2\] is behind every element"):
        hydro.near_field(hydro.focus(array, 1e6, [0, 0, 0]), points)


def test_bad_input_names_its_cause():
    with pytest.raises(ValueError, match="normals is missing"):
        Array([[0, 0, 0]], CircularPiston(0.1), LocalPlanes())
    with pytest.raises(ValueError, match="use points or flat pistons"):
        Array([[0, 0, 0]], hydro.PulsatingSphere(0.1), LocalPlanes(), normals=[0, 0, 1])
    with pytest.raises(ValueError, match="overlap"):
        bowl(piston=0.03)
    with pytest.raises(ValueError, match="impedance"):
        hydro.impedance_matrix(Array([[0, 0, 0]], baffle=LocalPlanes(), normals=[0, 0, 1]), 1e3)


def mutual_resistance(array, m, n, k, factor):
    """Integrate two elements' far fields over the lune in front of both."""
    nodes, shares = np.polynomial.legendre.leggauss(240)
    x, other = array.normals[[m, n]]
    z = np.cross(x, other) / np.linalg.norm(np.cross(x, other))
    angle = np.arccos(x @ other)
    polar, azimuths = np.pi / 2 * (1 + nodes[:, None, None]), (angle + (np.pi - angle) * nodes) / 2
    rim = np.outer(np.cos(azimuths), x) + np.outer(np.sin(azimuths), np.cross(z, x))
    units = np.sin(polar) * rim + np.cos(polar) * z
    waves = np.exp(1j * k * units @ (array.positions[n] - array.positions[m]))
    product = factor(units, m) * factor(units, n) * waves * np.sin(polar[..., 0])
    return RHO_C * k**2 * (np.pi - angle) / (16 * np.pi) * (shares @ product @ shares)


@pytest.mark.parametrize(("count", "scatter"), [(40, 0), (96, 1e-8), (12, 1e-3)])
def test_a_bowls_resistance_is_the_integral_of_its_far_fields(count, scatter, rng):
    """The first two are interpolated between pairs, and the last is too rough for that."""
    k, ideal = 400.0, bowl(count)
    places = ideal.positions + scatter * rng.uniform(-1, 1, (count, 1)) * ideal.normals
    array = Array(places, ideal.element, LocalPlanes(), normals=ideal.normals)

    def disc(units, port):
        x = k * 0.0035 * np.linalg.norm(np.cross(units, array.normals[port]), axis=-1)
        return np.pi * 0.0035**2 * 2 * j1(x) / x

    found = np.asarray(array.at(k * 1500 / (2 * np.pi)).resistance())
    for m, n in [(0, 1), (3, count - 1), (count - 2, count - 1)]:
        expected = mutual_resistance(array, m, n, k, disc)
        assert abs(found[m, n] - expected) < 1e-11 * found[0, 0].real


def test_a_convex_probes_resistance_is_the_integral_of_its_far_fields():
    k, array = 7000.0, probe(3, 0.04, 0.01, RectangularPiston(0.5e-3, 6e-3))

    def rectangle(units, port):
        across, up = (
            k / (2 * np.pi) * (units @ array.width_axes[port]),
            k / (2 * np.pi) * units[..., 2],
        )
        return 3e-6 * np.sinc(0.5e-3 * across) * np.sinc(6e-3 * up)

    found = np.asarray(array.at(k * 1500 / (2 * np.pi)).resistance())
    for n in (1, 2):  # by lunes, and by rings about the line between the two
        expected = mutual_resistance(array, 0, n, k, rectangle)
        assert abs(found[0, n] - expected) < 1e-11 * found[0, 0].real


def test_a_loss_past_all_reason_is_named():
    medium = hydro.Medium(absorption=hydro.PowerLaw(1e10, 1, 1e6, dispersion=False))
    array = Array(
        [[0, 0, 0]], CircularPiston(0.01), LocalPlanes(), normals=[0, 0, 1], medium=medium
    )
    with pytest.raises(ValueError, match="units of the absorption"):
        hydro.near_field(hydro.steer(array, 1e6, [0, 0, 1]), [0, 0, 0.1])
