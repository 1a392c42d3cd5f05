"""Spheres with any surface, and points that stand off them."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from linings import AIR, CARBIDE, COATED_PLATE, FLOAT_WALL, GLASS, RUBBER, STEEL
from numpy.testing import assert_allclose
from pytest import approx
from reference import RHO_C, gauss, random_directions, random_weights, sphere_quadrature
from scipy import special

import hydro
from hydro import (
    Array,
    Beam,
    CircularPiston,
    Layers,
    Material,
    Medium,
    RigidSphere,
    SphereBaffle,
    target_strength,
)

X, WATER, Z = np.array([1.0, 0, 0]), Medium(), (0.5 + 0.8j) * RHO_C
FLOAT, CALIBRATION = SphereBaffle(0.216, FLOAT_WALL), SphereBaffle(0.01905, Layers([], CARBIDE))


def hertz(k):
    return k * 1500 / (2 * np.pi)


def impedances(sphere, frequency, count):
    return np.divide(*sphere._modal_reactions(frequency, WATER, count))


def own_impedance(sphere, r, frequency):
    """Give a point's Z/ρc less the free reactance, from the pressure close by on either side."""
    k, step = WATER.wavenumber(frequency), 1e-3 * (r - sphere.radius)
    beam = Beam(Array([r * X], baffle=sphere), frequency, X, 1)
    steps = step * np.array([-1, 1, -2, 2])
    scattered = hydro.near_field(beam, np.outer(r + steps, X)) / RHO_C
    scattered -= 1j * k * np.exp(-1j * k * abs(steps)) / (4 * np.pi * abs(steps))
    return scattered @ [4, 4, -1, -1] / 6 + k * k / (4 * np.pi)


def test_the_float():
    assert_allclose(impedances(FLOAT, 3000, 3)[::2], [-1.3646794j, 0.018653178j], rtol=4e-8)
    assert own_impedance(FLOAT, 0.266, 3000) == approx(5.8756535 - 7.2173985j, rel=1e-8)
    radiator = Array([0.266 * X], baffle=FLOAT).at(3000)
    assert not radiator.absorbs
    assert np.asarray(radiator.resistance())[0, 0] / RHO_C == approx(5.8756535, rel=1e-8)
    bodies = FLOAT, RigidSphere(0.216)
    own, rigid = (hydro.response(Array([0.266 * X], baffle=b), 3000, [X, -X]) for b in bodies)
    assert 20 * np.log10(abs(own / rigid)).ravel() == approx([-4.6, -9.9], abs=0.05)
    assert [target_strength(b, 3000, X) for b in bodies] == approx([-30.1, -20.0], abs=0.05)


def test_a_point_by_an_impedance():
    sphere = SphereBaffle(1, Z)
    assert own_impedance(sphere, 1.5, hertz(2)) == approx(0.32765677 + 0.03503792j, abs=1e-8)
    radiator = Array([1.5 * X], baffle=sphere).at(hertz(2))
    assert radiator.absorbs
    found = [
        np.asarray(r)[0, 0] / RHO_C for r in (radiator.resistance(), radiator.port_resistance())
    ]
    assert found == approx([0.28660520, 0.32765677], abs=1e-8)


def test_a_yielding_cap():
    radiator = Array([X], CircularPiston(0.3), SphereBaffle(1, Z, pistons="yielding")).at(hertz(3))
    found = [radiator.impedance(), radiator.resistance(), radiator.port_resistance()]
    expected = [0.041566167 + 0.090876499j, 0.016412112, 0.041566167]
    assert [np.asarray(one)[0, 0] / RHO_C for one in found] == approx(expected, abs=1e-9)


@pytest.mark.parametrize(("z", "level"), [(1j, -3.8), (0.1, -19.9), (0.01, -39.2)])
def test_a_soft_surface_shorts_a_yielding_cap(z, level):
    bodies = SphereBaffle(1, z * RHO_C, pistons="yielding"), RigidSphere(1)
    own, rigid = (hydro.response(Array([X], CircularPiston(0.1), b), hertz(5), X) for b in bodies)
    assert 20 * np.log10(abs(own / rigid)) == approx(level, abs=0.05)


def test_the_calibration_sphere():
    level = target_strength(CALIBRATION, 38e3, X, medium=Medium(1490.0))
    assert level == approx(-42.402600, abs=1e-6)


GAS, WEAK = Material(345, 1.24), Material(1480.3, 1028.9)


@pytest.mark.parametrize(
    ("surface", "levels"),
    [
        ("rigid", {12: -54.44, 38: -49.09, 120: -46.09}),
        ("soft", {12: -42.29, 38: -45.00, 120: -45.85}),
        (Layers([], GAS), {12: -42.34, 14: -42.93}),
        (Layers([], WEAK), {12: -103.95, 14: -101.62}),
        (Layers([(1e-3, WEAK)]), {12: -42.83, 14: -43.40}),
        (Layers([(1e-3, Material(1570, 1070))], GAS), {12: -42.80, 14: -43.44}),
        (Layers([(1e-3, WEAK)], Material(1483.3, 1031)), {12: -99.15, 14: -96.79}),
    ],
)
def test_the_spheres_of_jech(surface, levels):
    """Jech et al., JASA 138, 3742 (2015), in kHz and dB."""
    sphere, sea = SphereBaffle(0.01, surface), Medium(1477.3, 1026.8)
    found = [target_strength(sphere, 1e3 * f, X, medium=sea) for f in levels]
    assert found == approx(list(levels.values()), abs=0.01)


@pytest.mark.parametrize("size", [1e-3, 0.7, np.pi, 40.0, 3000.0])
@pytest.mark.parametrize("loss", [0, 0.01])
def test_a_fluid_ball_against_bessel_functions(size, loss):
    x, orders = size * 3 / np.sqrt(1 + 1j * loss), np.arange(30)
    ball = SphereBaffle(1, Layers([(0.4, fluid := Material(500, 700, loss=loss))], fluid))
    values = np.array([special.spherical_jn(orders, x, slope) for slope in (False, True)])
    values /= abs(values).max(axis=0)
    pressure, velocity = ball._modal_reactions(hertz(size), WATER, 30)
    assert_allclose(pressure * values[1], velocity * 0.7j * size / x * values[0], atol=1e-11)


@settings(max_examples=40)
@given(st.floats(-2, 6.6), st.floats(0.02, 0.98), st.sampled_from([GLASS, RUBBER, STEEL]))
def test_cutting_a_solid_into_shells_changes_nothing(log_hertz, share, solid):
    inner = [(0.01, WATER), (0.2, GLASS)]
    for whole, cut in (
        (Layers([], solid), Layers([(share, solid), (1 - share, solid)], AIR)),
        (
            Layers([(0.1, solid), *inner], "rigid"),
            Layers([(0.1 * share, solid), (0.1 - 0.1 * share, solid), *inner], "rigid"),
        ),
    ):
        (p, v), (q, w) = (
            SphereBaffle(1, one)._modal_reactions(10**log_hertz, WATER, 600) for one in (whole, cut)
        )
        assert_allclose(p * w, q * v, rtol=1e-7, atol=1e-9 * (log_hertz > 3))
        assert (p * v.conj()).real.min() > -1e-12


def test_static_limits():
    frequency, (a, b) = 0.01, (0.216, 0.202)
    x, z = WATER.wavenumber(frequency) * a, impedances(FLOAT, frequency, 2)
    shear = 2230 * 3280.0**2
    bulk = 2230 * 5640.0**2 - 4 / 3 * shear
    give = (a**4 / (3 * bulk) + a * b**3 / (4 * shear)) / (a**3 - b**3)  # Lamé's hollow sphere
    mass = 2.23 * (1 - (b / a) ** 3)
    assert_allclose(z, [1 / (2j * np.pi * frequency * give * RHO_C), 1j * x * mass], rtol=1e-9)


def test_a_huge_sphere_has_the_reactions_of_a_plane():
    radius, orders = 2e4 / WATER.wavenumber(3e4), np.array([0, 3000, 12000, 30000])
    cosines = np.conj(np.sqrt(1 - ((orders + 0.5) / 2e4) ** 2 + 0j))
    flat = np.divide(*COATED_PLATE._reaction(3e4, cosines, WATER))
    assert_allclose(impedances(SphereBaffle(radius, COATED_PLATE), 3e4, 30001)[orders], flat, 1e-3)


def test_a_ball_of_water_leaves_points_free(rng):
    places = random_directions(rng, 9) * np.r_[1, 1, 1.01, 1.2, 1.2, 2, 3, 7, 30][:, None]
    ball, free = Array(places, baffle=SphereBaffle(1, Layers([(1, WATER)]))), Array(places)
    units, weights = random_directions(rng, 3000), random_weights(rng, 9)
    beams = [Beam(one, 900, X, weights) for one in (ball, free)]
    points = units[:4] * np.r_[1, 1.001, 1.5, 50][:, None]
    for method in ("direct", "modes"):
        expected = hydro.far_field(beams[1], units)
        found = hydro.far_field(beams[0], units, method=method)
        assert_allclose(found, expected, atol=1e-11 * abs(expected).max())
    assert_allclose(*(hydro.near_field(beam, points) for beam in beams), rtol=1e-9)
    assert_allclose(*map(hydro.directivity, beams), rtol=1e-11)
    assert_allclose(*(np.asarray(one.at(900).resistance()) for one in (ball, free)), atol=1e-4)


@pytest.mark.parametrize("z", [0.5 + 0.8j, -0.02j, 0])
def test_the_near_field_keeps_the_boundary_condition(z):
    beam = Beam(Array([1.02 * X, [0, 2, 0]], baffle=SphereBaffle(1, z * RHO_C)), hertz(2), X, 1)
    unit, step = hydro.direction(50, 20), 1e-5
    pressures = hydro.near_field(beam, np.outer(1 + step * np.arange(4), unit))
    gradient = pressures @ [-11, 18, -9, 2] / (6 * step)
    assert z * gradient == approx(2j * pressures[0], rel=1e-6, abs=1e-30)


def test_points_supply_what_is_radiated_and_absorbed(rng):
    array = Array(random_directions(rng, 3) * [[1.5], [1.7], [3]], baffle=SphereBaffle(1, Z))
    beam, radiator = Beam(array, hertz(2), X, w := random_weights(rng, 3)), array.at(hertz(2))
    units, shares = sphere_quadrature(X)
    radiated = abs(hydro.far_field(beam, units)) ** 2 @ shares / RHO_C
    absorbed = abs(hydro.near_field(beam, units)) ** 2 @ shares * (1 / Z).real
    assert np.vdot(w, radiator.resistance() @ w) == approx(radiated, rel=1e-11)
    assert np.vdot(w, radiator.port_resistance() @ w) == approx(radiated + absorbed, rel=1e-10)


@pytest.mark.long
def test_a_point_on_lossy_shells_supplies_what_a_small_cap_does():
    sphere = SphereBaffle(0.5, Layers([(0.05, STEEL)]), pistons="yielding")
    point, cap = (
        Array([0.5 * X], one, sphere).at(2000) for one in (hydro.Point(), CircularPiston(1e-3))
    )
    lost = [
        (np.asarray(r.port_resistance()) - np.asarray(r.resistance()))[0, 0] / r.port_areas[0] ** 2
        for r in (point, cap)
    ]
    assert lost[0] == approx(lost[1], rel=0.01)


def test_the_force_of_a_cap_s_near_field_is_the_mutual_impedance():
    array = Array(
        [X, [0, 0, 1]], CircularPiston(0.4), SphereBaffle(1, -0.05j * RHO_C, pistons="yielding")
    )
    cosines, weights = gauss([np.cos(0.4), 1], 30)
    face = hydro.direction(np.arange(0, 360, 5)[:, None], np.degrees(np.arcsin(cosines)))
    force = 2 * np.pi * hydro.near_field(Beam(array, hertz(3), X, [1, 0]), face).mean(0) @ weights
    assert force == approx(hydro.impedance_matrix(array, hertz(3))[0, 1], rel=1e-9)


def test_bistatic_echoes_are_the_field_of_a_distant_point(rng):
    units, k, far = random_directions(rng, 5), WATER.wavenumber(4000), 1e6
    beam = Beam(Array([far * X], baffle=FLOAT), 4000, X, 1)
    direct = hydro.near_field(Beam(Array([far * X]), 4000, X, 1), 1e3 * units)
    lengths = (hydro.near_field(beam, 1e3 * units) - direct) * 1e3 * far * 4 * np.pi / (k * RHO_C)
    levels = target_strength(FLOAT, [[4000], [4000]], X, units)
    assert_allclose(levels, np.tile(20 * np.log10(abs(lengths)), (2, 1)), atol=0.02)


def test_a_function_of_frequency_serves_as_its_values():
    varying, frequencies = SphereBaffle(1, lambda f: Z * f / 500), [900.0, 300.0]
    expected = [target_strength(SphereBaffle(1, Z * f / 500), f, X) for f in frequencies]
    assert_allclose(target_strength(varying, frequencies, X), expected, rtol=1e-12)


SWEEPS = {
    "echo": lambda sphere, f: target_strength(sphere, f, X),
    "beam": lambda sphere, f: hydro.steer(Array([0.266 * X], baffle=sphere), f, X),
}


@pytest.mark.parametrize("sweep", SWEEPS.values(), ids=SWEEPS)
def test_a_sweep_names_the_resonance_that_it_steps_over(sweep):
    with pytest.warns(hydro.AccuracyWarning, match="narrow resonance") as caught:
        sweep(FLOAT, np.linspace(1e3, 1e4, 10))
    named = float(str(caught[0].message).split("near ")[1].split()[0])
    sweep(FLOAT, named)
    sweep(FLOAT, named * np.linspace(0.97, 1.03, 400))
    assert np.ptp(target_strength(FLOAT, named * np.linspace(0.97, 1.03, 400), X)) > 3
    sweep(FLOAT, [10, 100, 1000])
    for surface in ("rigid", Layers([], WEAK), Layers([], RUBBER)):
        sweep(SphereBaffle(0.216, surface), np.linspace(1e3, 1e5, 5))


def test_the_rigid_sphere_is_a_case():
    rigid, general = RigidSphere(1), SphereBaffle(1)
    assert isinstance(rigid, SphereBaffle)
    assert (repr(rigid), vars(rigid)) == ("RigidSphere(radius=1.0)", {"radius": 1.0})
    assert len(Array([X], baffle=rigid).joined(Array([-2 * X], baffle=general))) == 2
    array = Array([X, -2 * X], baffle=SphereBaffle(1, FLOAT_WALL))
    assert pickle.loads(pickle.dumps(array)) == array


def test_a_small_stand_off_is_real_on_a_yielding_sphere():
    for surface, height in (("rigid", 0), ("soft", 3e-3)):
        array = Array([5.003 * X], baffle=SphereBaffle(5, surface))
        assert array.positions[0, 0] == approx(5 + height, abs=1e-12)
    assert abs(hydro.response(array, 3e4, X)) == approx(2 * np.sin(0.12 * np.pi), rel=1e-3)
    assert Array([5.00005 * X], baffle=SphereBaffle(5, Z)).positions[0, 0] == 5.00005


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: SphereBaffle(0.01, FLOAT_WALL), "more than the radius"),
        (lambda: SphereBaffle(1, -RHO_C), "active"),
        (lambda: Array([0.9 * X], baffle=SphereBaffle(1, Z)), "0.1 m inside"),
        (lambda: Array([2 * X, X], baffle=SphereBaffle(1, "soft")), "element 1 lies in a surface"),
        (lambda: Array([X], baffle=SphereBaffle(1, lambda _: 0)).at(50), "soft at 50 Hz"),
        (lambda: Array([0.216 * X], CircularPiston(0.1), FLOAT), '"yielding"'),
        (lambda: Array([X], baffle=SphereBaffle(1, Z)).at(50).port_resistance(), "endless power"),
        (lambda: target_strength(FLOAT, 1e9, X), "past the limit"),
    ],
)
def test_refusals(action, message):
    with pytest.raises(ValueError, match=message):
        action()


@pytest.mark.parametrize("body", [hydro.SphereBaffle(0.2, 10.0), hydro.CylinderBaffle(0.2, 10.0)])
def test_a_hair_off_a_nearly_soft_surface_the_pressure_follows_the_height(body):
    heard = hydro.response(Array([[0.20004, 0, 0], [0.20008, 0, 0]], baffle=body), 3000, [1, 0, 0])
    assert_allclose(abs(heard[1] / heard[0]), 2, rtol=1e-3)
