"""Pistons with rigid faces in a surround that yields. Here k = 1, and results are over ρc."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import hydro
from hydro import (
    AccuracyWarning,
    Array,
    CircularPiston,
    CylinderBaffle,
    EllipticPiston,
    PlaneBaffle,
    RectangularPiston,
    SphereBaffle,
    Strip,
    direction,
)
from hydro._radiators.rigid_faces import choice, system

WATER, RHO_C, HERTZ = hydro.Medium(1500.0, 1000.0), 1.5e6, 1500 / (2 * np.pi)
X, ORIGIN, DISC = np.array([1.0, 0, 0]), [[0, 0, 0]], CircularPiston(1.0)
ROUND = 3 * direction([0, 55])
long = pytest.mark.long


def surface(z):
    return z if isinstance(z, str) else z * RHO_C


def at(positions, element, baffle, k=1.0, **more):
    return Array(positions, element, baffle, medium=WATER, **more).at(k * HERTZ)


def flat(positions, element, z, k=1.0, **more):
    return at(positions, element, PlaneBaffle(surface(z)), k, **more)


def impedance(radiator):
    return np.asarray(radiator.impedance()) / RHO_C


def far(radiator, units):
    return np.asarray(radiator.far_field(np.atleast_2d(units))) / RHO_C


def grid(count, pitch):
    return pitch * np.array([[x, y, 0] for x in range(count) for y in range(count)], dtype=float)


def assert_near(actual, desired, share):
    assert_allclose(actual, desired, rtol=0, atol=share * np.abs(desired).max())


WALL = {"normal": X, "point": 3 * X}
BESIDE = [[3, 0, 0], [3, 2.6, 0.4]]
PAIRS = {
    "discs": lambda z: at(BESIDE, DISC, PlaneBaffle(surface(z), **WALL)),
    "caps": lambda z: at(3 * direction([0, 50], [0, 20]), DISC, SphereBaffle(3, surface(z))),
    "staves": lambda z: at(ROUND, Strip(2.0), CylinderBaffle(3, surface(z))),
    "patches": lambda z: at(ROUND, RectangularPiston(2, 1.5), CylinderBaffle(3, surface(z))),
    "round on a cylinder": lambda z: at(ROUND, DISC, CylinderBaffle(3, surface(z))),
    "turned and unlike": lambda z: at(
        BESIDE,
        [RectangularPiston(2, 1.4), EllipticPiston(1.6, 1)],
        PlaneBaffle(surface(z), **WALL),
        width_axes=[[0, 1, 0], [0, 1, 1]],
    ),
}
EACH_PAIR = pytest.mark.parametrize(
    "pair",
    [
        pytest.param(one, id=name, marks=[long] * (n not in (1, 2)))
        for n, (name, one) in enumerate(PAIRS.items())
    ],
)


@pytest.mark.parametrize(("z", "level"), [(1j, -1.1), (0.1, -10.5), (0.01, -12.1)])
def test_a_cap_has_the_level_of_forty_graded_rings(z, level):
    own, rigid = (
        abs(far(at([X], CircularPiston(0.1), SphereBaffle(1, surface(one)), 5), X)[0, 0])
        for one in (z, "rigid")
    )
    assert 20 * np.log10(own / rigid) == pytest.approx(level, abs=0.05)


def test_a_disc_in_a_soft_plane_is_half_of_one_that_oscillates_freely():
    k, units = 1e-3, direction([0, 30, 100], [90, 40, 5])
    disc = flat(ORIGIN, DISC, "soft", k)
    (load,) = impedance(disc)[0]
    assert load.imag == pytest.approx(4 / 3 * k, rel=1e-6)
    assert load.real == pytest.approx(8 * k**4 / (27 * np.pi), rel=1e-4)
    assert_allclose(far(disc, units)[:, 0], -2 * k**2 / (3 * np.pi) * units[:, 2], rtol=1e-5)
    on_face = np.asarray(disc.near_field(np.array([[0, 0, 0], [0.6, 0, 0]])))[:, 0] / RHO_C
    assert_allclose(on_face, 2j * k / np.pi * np.array([1, 0.8]), rtol=1e-5)


def test_an_ellipse_in_a_soft_plane_has_the_added_mass_of_a_flat_ellipsoid():
    from scipy.special import ellipe

    element = EllipticPiston(3, 1)
    (a, b), k = element.half_sizes, 1e-4
    mass = 2 * np.pi * a * b**2 / (3 * ellipe(1 - (b / a) ** 2))
    assert impedance(flat(ORIGIN, element, "soft", k))[0, 0].imag == pytest.approx(k * mass, 1e-6)


@EACH_PAIR
def test_a_stiff_surround_tends_to_a_rigid_one(pair):
    units, rigid = direction([0, 40]), pair("rigid")
    for z, share in ((5e4j, 1e-4), (1e14, 1e-8)):
        assert_near(impedance(stiff := pair(z)), impedance(rigid), share)
        assert_near(far(stiff, units), far(rigid, units), share)


@EACH_PAIR
@pytest.mark.parametrize("z", [pytest.param("soft", marks=long), 0.3 - 0.5j])
def test_faces_move_as_told_and_the_surround_as_it_is_pushed(pair, z):
    radiator, step = pair(z), 1e-3
    centres, plane = radiator.positions, radiator.baffle_normal is not None
    places = np.array([centres[0] + [0, 0.3, 0.2], centres[1] + [0, 0, 0.2], [3, -2.5, 0]])
    outward = X
    if not plane:
        radial = places * [1, 1, radiator._body.baffle._radial[2]]
        outward = radial / np.linalg.norm(radial, axis=1, keepdims=True)
        places += 3 * outward - radial
    points = places + step * np.arange(3)[:, None, None] * outward
    pressures = (radiator.near_field(points.reshape(-1, 3)) @ [1, 0]).reshape(3, 3) / RHO_C
    velocities = 1j * np.array([-3, 4, -1]) @ pressures / (2 * step)
    assert_allclose(velocities[:2], [1, 0], atol=1e-3)
    assert abs(pressures[0, 2] + (0 if z == "soft" else z) * velocities[2]) < 1e-5


@EACH_PAIR
def test_a_lossless_mass_radiates_all_that_it_is_given(pair):
    radiator = pair(0.05j)
    assert not radiator.absorbs
    assert_near(np.asarray(radiator.resistance()) / RHO_C, impedance(radiator).real, 1e-7)


def test_a_lining_absorbs_what_is_not_radiated():
    z, (nodes, steps) = 0.8 + 0.4j, np.polynomial.legendre.leggauss(24)
    cap = at([X], CircularPiston(1.0), SphereBaffle(1, surface(z)), 2)
    angles = 1 + (np.pi - 1) * ((nodes + 1) / 2) ** 2
    areas = 2 * np.pi * np.sin(angles) * (np.pi - 1) * (nodes + 1) / 2 * steps
    with pytest.warns(AccuracyWarning, match="of the rim of a rigid face"):
        pressures = cap.near_field(direction(np.degrees(angles))) @ [1] / RHO_C
    absorbed = (1 / z).real * np.abs(pressures) ** 2 @ areas
    radiated = np.asarray(cap.resistance())[0, 0].real / RHO_C
    assert impedance(cap)[0, 0].real - radiated == pytest.approx(absorbed, rel=1e-3)


@pytest.mark.parametrize("z", ["soft", pytest.param(0.3 - 0.5j, marks=long)])
def test_tiles_that_move_together_are_one_face(z):
    positions, axes = [[0, 0, 0], [1, 0, 0]], [[1, 0, 0], [0, 1, 0]]
    tiles = flat(positions, [RectangularPiston(1, 2), RectangularPiston(2, 1)], z, width_axes=axes)
    whole = flat(ORIGIN, RectangularPiston(2, 2), z)
    assert impedance(tiles).sum() == pytest.approx(impedance(whole)[0, 0], rel=1e-5)


@long
def test_patches_that_close_round_a_cylinder_are_a_ring():
    cylinder = CylinderBaffle(1, "soft")
    patches = at(direction(60 * np.arange(6)), RectangularPiston(np.pi / 3, 1), cylinder)
    ring = at([X], RectangularPiston(2 * np.pi, 1), cylinder)
    assert impedance(patches).sum() == pytest.approx(impedance(ring)[0, 0], rel=1e-6)


def test_staves_that_cover_the_cylinder_leave_no_surround():
    staves = direction(30 * np.arange(12)), Strip(np.pi / 6)
    soft, rigid = (at(*staves, CylinderBaffle(1, one)) for one in ("soft", "rigid"))
    assert_near(impedance(soft), impedance(rigid), soft.accuracy.impedance)


def test_caps_that_cover_the_sphere_pulsate():
    for positions, radius in (([X], np.pi), ([X, -X], np.pi / 2)):
        ball = at(positions, CircularPiston(radius), SphereBaffle(1, "soft"))
        assert impedance(ball).sum() == pytest.approx(4 * np.pi * 1j / (1 + 1j), rel=1e-7)


@long
@pytest.mark.parametrize("z", ["soft", 0.5 + 0.8j])
def test_caps_agree_with_a_mesh(z):
    positions, units = direction([0, 50], [0, 20]), direction([0, 60, 170], [0, 30, -20])
    bodies = SphereBaffle(1, surface(z)), hydro.hulls.sphere(1, surface=surface(z))
    series, mesh = (at(positions, CircularPiston(0.3), body, 2) for body in bodies)
    assert_near(impedance(mesh), impedance(series), 0.02)
    assert_near(far(mesh, units), far(series, units), 0.02)


@long
@pytest.mark.parametrize(("element", "pitch"), [(DISC, 2.1), (RectangularPiston(2, 2), 2.0)])
def test_an_array_keeps_to_its_stated_error_with_few_shapes(element, pitch, monkeypatch):
    units, few = direction([0, 20, 40], [90, 50, 20]), flat(grid(4, pitch), element, "soft")
    stated = few.accuracy
    monkeypatch.setattr(choice, "_CROWD", 16)
    monkeypatch.setattr(choice, "_MOST_UNKNOWNS", 4000)
    many = flat(grid(4, pitch), element, "soft")
    assert_near(far(few, units), far(many, units), stated.field)
    assert_near(impedance(few), impedance(many), stated.impedance)
    assert max(stated.field, stated.impedance) < 1e-3


@long
@pytest.mark.parametrize("shift", [0, 0.1])
def test_iteration_gives_what_the_factors_do(shift, monkeypatch, rng):
    positions = (grid(4, 3.5) + shift * rng.normal(size=(16, 3)) * [1, 1, 0])[:-2] * [1, 1.1, 1]
    weights, units = rng.normal(size=14), direction([0, 50], [80, 30])
    direct = flat(positions, DISC, 0.2 + 0.3j).far_field(units) @ weights
    monkeypatch.setattr(system, "_ALWAYS_DIRECT", 0)
    monkeypatch.setattr(system.Response, "_step_cost", lambda *_: 0)
    field = flat(positions, DISC, 0.2 + 0.3j).far_field(units)
    assert_near(field @ weights, direct, 1e-9)
    assert_near(np.asarray(field) @ weights, direct, 1e-9)


@long
@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.floats(-3, 3), st.floats(-1.2, np.pi / 2), st.floats(40, 180), st.floats(0.1, 3))
def test_unlike_caps_are_reciprocal_and_passive(size, phase, apart, k):
    caps, sphere = (
        [CircularPiston(0.2), CircularPiston(0.4)],
        SphereBaffle(1, surface(10**size * np.exp(1j * phase))),
    )
    positions = direction([0, apart], [10, -5])
    radiator = at(positions, caps, sphere, k)
    own, swapped = impedance(radiator), impedance(at(positions[::-1], caps[::-1], sphere, k))
    assert_near(swapped[::-1, ::-1], own, 1e-6)
    lost = own.real - np.asarray(radiator.resistance()) / RHO_C
    assert np.linalg.eigvalsh(lost)[0] > -1e-7 * np.abs(own).max()


def test_functions_and_a_cylinders_layers_count_by_their_impedance():
    layers = hydro.Layers([(0.01, hydro.materials.steel)])
    number, *others = (
        impedance(at([X], Strip(1.0), CylinderBaffle(1, one)))
        for one in (complex(layers.impedance(HERTZ)), layers, layers.impedance)
    )
    assert_allclose(others, [number] * 2, rtol=1e-7)
    endless = at(ORIGIN, DISC, PlaneBaffle(lambda _: np.inf))
    assert_near(impedance(endless), impedance(flat(ORIGIN, DISC, "rigid")), 1e-8)


def test_a_spring_too_soft_to_follow_warns():
    with pytest.warns(AccuracyWarning, match="give the surface its loss"):
        impedance(flat(ORIGIN, DISC, -0.005j))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: impedance(flat(ORIGIN, DISC, "soft", 500)), 'too large .* pistons="yielding"'),
        (lambda: flat(ORIGIN, DISC, "soft").near_field(np.array([[0, 0, -1.0]])), "behind"),
        (lambda: PAIRS["caps"]("soft").near_field(np.zeros((1, 3))), "inside"),
        (lambda: at(ORIGIN, DISC, hydro.SoftPlane()), r'PlaneBaffle\("soft"\)'),
    ],
)
def test_what_cannot_be_solved_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
