"""Linings, points that stand off, planes and echoes, against series and other solvers."""

import pickle

import lined_sphere
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from linings import COATED_PLATE
from meshes import centres, gridded_box, octahedral_sphere
from numpy.testing import assert_allclose, assert_array_equal
from reference import RHO_C

import hydro
from hydro import AccuracyWarning, Array, Body, CircularPiston, Hull, Point, direction, hulls

AROUND, AXIS, UP = hydro.layouts.sphere(60, 1.0).positions, direction(20, 35), (0, 0, 1)
V, F = gridded_box([-0.5, 0.5], [-0.4, 0.4], [-0.25, 0.25])
long = pytest.mark.long


def hertz(k):
    return k * 1500 / (2 * np.pi)


def error(found, exact):
    return np.abs(np.asarray(found) - exact).max() / np.abs(exact).max()


def slow(*values):
    return pytest.param(*values, marks=long)


def ball(z, **options):
    return hulls.sphere(1, surface=z * RHO_C if abs(z) > 1e-6 else "soft", **options)


@pytest.mark.parametrize(
    ("k", "z", "angle", "pistons"),
    [
        (3, 1e-9, 0.3, "rigid"),
        slow(3, 0.5 + 0.8j, 0.3, "yielding"),
        slow(3, 0.5 + 0.8j, 0.3, "rigid"),
        slow(0.01, 1e-9, 0.2, "rigid"),
        slow(5, 0.1, 0.1, "rigid"),
        slow(5, 1j, 0.1, "rigid"),
        slow(5, 0.001, 0.1, "yielding"),
        slow(2, 0.1 - 0.6j, 0.2, "rigid"),
    ],
)
def test_a_cap_in_a_lined_sphere(k, z, angle, pistons):
    radiator = Array([AXIS], CircularPiston(angle), ball(z, pistons=pistons)).at(hertz(k))
    impedance, far = lined_sphere.cap(k, z, angle, AROUND @ AXIS, rigid=pistons == "rigid")
    assert error(radiator.impedance() / RHO_C, impedance) < 0.01
    assert error(radiator.far_field(AROUND) @ np.ones(1) / RHO_C, far) < 0.01
    if pistons == "yielding" and k == 3:
        assert_allclose(radiator.impedance() / RHO_C, 0.041566167 + 0.090876499j, rtol=0.01)
        assert_allclose(radiator.resistance() / RHO_C, 0.016412112, rtol=0.01)


def test_points_on_and_off_a_lined_sphere():
    z, radii = 0.5 + 0.8j, np.array([1.5, 1.01, 1])
    axes = direction([20, 100, 200], [35, 0, -40])
    radiator = Array(radii[:, None] * axes, Point(), ball(z)).at(hertz(2))
    fields = np.asarray(radiator.far_field(AROUND)) / RHO_C
    for field, radius, axis in zip(fields.T, radii, axes, strict=True):
        assert error(field, lined_sphere.point(2, z, radius, AROUND @ axis)) < 0.01
    assert_allclose(radiator.resistance()[0, 0] / RHO_C, 0.28660520, rtol=0.005)
    with pytest.raises(ValueError, match="infinite power"):
        radiator.port_resistance()
    with pytest.raises(ValueError, match="point 0 lies on element 0"):
        radiator.near_field(radiator.positions)


@long
def test_a_point_off_a_lined_sphere_puts_in_what_is_radiated_and_absorbed():
    radiator = Array([1.5 * AXIS], Point(), ball(0.5 + 0.8j)).at(hertz(2))
    assert_allclose(radiator.port_resistance() / RHO_C, 0.32765677, rtol=0.005)
    place = 1.5 * AXIS + [0, 0, 1e-3]
    own = radiator.near_field(place) / RHO_C - 2j * np.cos(2e-3) / (4e-3 * np.pi)
    assert_allclose(own, 0.32765677 + 0.03503792j, rtol=0.005)


@long
def test_the_field_of_a_point_over_a_soft_face_is_in_proportion_to_its_height():
    box = Hull(V, F, surface="soft")
    fields = [
        Array([[0.1, 0, 0.25 + h]], Point(), box).at(500.0).far_field(AROUND) @ [1 / h]
        for h in (6e-4, 2e-3, 8e-3)
    ]
    assert error(fields[1], fields[2]) < 0.003
    assert error(fields[0], fields[2]) < 0.015  # the least height that counts as off the surface


@pytest.mark.parametrize(("k", "z"), [(3, 0), slow(3, 0.5 + 0.8j), slow(3, 1e20), slow(1e-4, 1e20)])
def test_echoes_of_a_sphere_at_all_angles(k, z):
    hull = hulls.sphere(1) if z == 1e20 else ball(z)
    exact = lined_sphere.echo(k, z, -AROUND @ AXIS)
    assert (
        error(10 ** (hydro.target_strength(hull, hertz(k), AROUND, AXIS) / 20), abs(exact)) < 0.006
    )


@long
@pytest.mark.parametrize("z", [0, 0.3 + 0.3j])
def test_interior_resonances_do_no_harm(z):
    for k in np.pi * np.array([1.0008, 1.0014, 1.002]):
        found = 10 ** (hydro.target_strength(ball(z), hertz(k), AXIS, AROUND) / 20)
        assert error(found, abs(lined_sphere.echo(k, z, -AROUND @ AXIS))) < 0.005


# Jech et al., JASA 138, 3742 (2015); the spheroid and cylinder are Francis's boundary elements.
ASPECTS = direction(0, [90, 60, 30, 0])


@long
@pytest.mark.parametrize(
    ("shape", "surface", "expected", "tolerance"),
    [
        ("sphere", "rigid", [-54.44, -49.09, -46.09], 0.1),
        ("sphere", "soft", [-42.29, -45.00, -45.85], 0.1),
        ("spheroid", "rigid", [-69.17, -65.25, -49.96, -30.07], 0.15),
        ("spheroid", "soft", [-54.23, -52.81, -46.95, -28.62], 0.15),
        ("cylinder", "rigid", [-44.55, -44.99, -48.85, -34.12], 0.15),
        ("cylinder", "soft", [-40.41, -43.68, -48.29, -31.34], 0.7),
    ],
)
def test_published_target_strengths(shape, surface, expected, tolerance):
    sizes, frequency, toward = {
        "sphere": ([0.01], [12e3, 38e3, 120e3], AXIS),
        "spheroid": ([0.01, 0.14], 38e3, ASPECTS),
        "cylinder": ([0.01, 0.07], 38e3, ASPECTS),
    }[shape]
    hull, medium = getattr(hulls, shape)(*sizes, surface=surface), hydro.Medium(1477.3, 1026.8)
    found = hydro.target_strength(hull, frequency, toward, medium=medium)
    assert_allclose(found, expected, atol=tolerance)


# Values from a solver for bodies of revolution, good to five digits or more.
def polar(radius, azimuth, height):
    return radius * direction(azimuth) + [0, 0, height]


def assert_fields(radiator, expected):
    peaks = np.abs(np.asarray(radiator.far_field(AROUND))).max(axis=0)
    for (port, *angles), value in expected.items():
        found = np.asarray(radiator.far_field(direction(*angles)[None]))[0, port]
        assert abs(found - value) < 0.01 * peaks[port]


@long
def test_a_cylinder_with_a_lined_side():
    hull = hulls.cylinder(0.25, 0.6, surface={"side": (1 - 1j) * RHO_C}, pistons="yielding")
    places = [polar(0.12, 0, 0.3), polar(0.25, 45, 0.1), polar(0.25, 90, -0.2)]
    pistons = Array(places, CircularPiston(0.04), hull).at(6e3)
    expected = [3180.1617 + 4823.3754j, 4333.48 + 2531.24j, -81.178 + 16.693j, -99.504 + 49.667j]
    assert error(pistons.impedance()[[0, 1, 0, 1], [0, 1, 1, 2]], expected) < 0.01
    assert_fields(pistons, {
        (0, 0, 90): -33367.722 + 11749.522j, (0, 180, -30): 5040.6401 - 3158.1715j,
        (1, 45, 0): 5299.013 + 18524.057j, (1, 225, 0): 2208.6197 + 6317.7733j,
    })  # fmt: skip
    points = Array([polar(0.18, 60, -0.3), [0.35, 0, 0.2]], Point(), hull).at(6e3)
    assert_fields(points, {(0, 0, 30): 935251.1 - 1754145.1j, (1, 150, 10): 1350588.4 + 193899.5j})


@long
def test_a_point_off_a_soft_cylinder():
    hull = hulls.cylinder(0.25, 0.6, surface="soft")
    expected = {(0, 150, 10): 457127.18 + 351736.93j, (0, 0, 0): -3194193.7 - 741029.6j}
    assert_fields(Array([[0.35, 0, 0.2]], Point(), hull).at(6e3), expected)
    echo = 10 ** (hydro.target_strength(hull, 6e3, direction(0, 30)) / 20)
    assert_allclose(echo, abs(-0.029870833 + 0.056549387j), rtol=0.01)


@long
def test_a_lined_spheroid():
    def on(azimuth, height):
        return polar(0.2 * np.sqrt(1 - 4 * height**2), azimuth, height)

    hull = hulls.spheroid(0.2, 1, surface=(2 + 1j) * RHO_C, pistons="yielding")
    pistons = Array([on(0, 0.4), on(40, 0.1)], CircularPiston(0.03), hull).at(8e3)
    expected = [1369.796 + 1864.821j, 1420.26 + 1892.28j, -13.290287 + 16.067156j]
    assert error(pistons.impedance()[[0, 1, 0], [0, 1, 1]], expected) < 0.01
    assert_fields(
        pistons, {(0, 180, -45): -1642.0988 - 574.2157j, (1, 0, 90): 1339.4522 - 6123.7481j}
    )
    points = Array([on(90, -0.3), [0.3, 0, 0]], Point(), hull).at(8e3)
    assert_fields(
        points, {(0, 270, 0): -41360.41 - 968787.61j, (1, 120, 20): -3115843.9 - 723792.3j}
    )


@long
def test_a_small_disc_in_a_soft_wall_has_half_the_mass_of_one_in_a_rigid_wall():
    disc = Array([[0.03, 0.02, 0.25]], CircularPiston(0.02), Hull(V, F, surface="soft"))
    mass = hydro.impedance_matrix(disc, 1.0).imag / (2 * np.pi)
    assert_allclose(mass, 4 / 3 * 1000 * 0.02**3, rtol=0.01)


@long
def test_touching_rectangles_in_a_soft_wall_are_one_piston_and_one_face_group():
    box, x = Hull(V, F, surface="soft"), [1, 0, 0]
    pair = Array(
        [[-0.05, 0, 0.25], [0.05, 0, 0.25]], hydro.RectangularPiston(0.1, 0.2), box, width_axes=x
    )
    vertices, faces = gridded_box([-0.5, -0.1, 0.1, 0.5], [-0.4, -0.1, 0.1, 0.4], [-0.25, 0.25])
    ports = np.where(np.abs(centres(vertices, faces) - [0, 0, 0.25]).max(axis=1) < 1e-9, 0, -1)
    group = hydro.impedance_matrix(Body(vertices, faces, ports, surface="soft"), 900.0)
    assert_allclose(hydro.impedance_matrix(pair, 900.0).sum(), group, rtol=0.01)


@pytest.mark.parametrize(
    ("plane", "expected"),
    [
        slow(hydro.SoftPlane, 0.42179221 + 0.61906078j),
        slow(hydro.RigidPlane, 0.60546998 + 0.32933676j),
    ],
)
def test_a_pulsating_sphere_beside_a_plane(plane, expected):
    body = Body(*octahedral_sphere(4), np.zeros(2048))
    radiator = hydro.beside(body, plane(UP, (0, 0, -1.5))).at(hertz(1))
    impedance = np.asarray(radiator.impedance())
    assert_allclose(impedance / (4 * np.pi * RHO_C), expected, rtol=0.006)
    assert_allclose(impedance.real, np.asarray(radiator.resistance()).real, rtol=1e-6)


@pytest.mark.parametrize(("plane", "sign"), [(hydro.RigidPlane, 1), slow(hydro.SoftPlane, -1)])
@pytest.mark.parametrize(("gap", "surface"), [(0, "rigid"), slow(0, 2e6 + 1e6j), slow(0.02, 2e6)])
def test_a_box_by_a_plane_is_half_of_a_pair(plane, sign, gap, surface):
    raised, places = V + (0.25 + gap) * np.array(UP), np.array([[0.5, 0, 0.2], [0.5, 0, -0.2]])
    both = (
        (np.vstack([raised, raised * [1, 1, -1]]), [*F, *F + len(V)]) if gap else (V * [1, 1, 2], F)
    )
    pair = Array(places, CircularPiston(0.1), Hull(*both, surface=surface)).at(700.0)
    one = Array(places[:1], CircularPiston(0.1), Hull(raised, F, surface=surface))
    one, above = hydro.beside(one, plane(UP)).at(700.0), AROUND[AROUND[:, 2] > 0]
    assert error(one.impedance(), pair.impedance()[0] @ [1, sign]) < 0.005
    assert (
        error(
            one.far_field(above)
            @ np.ones(1)
            * np.exp(1j * 2 * np.pi * 700 / 1500 * above @ one.origin),
            pair.far_field(above) @ np.array([1, sign]),
        )
        < 0.005
    )


@long
def test_a_point_off_a_hull_by_a_plane_hears_as_it_sends():
    hull = Hull(V + 0.4 * np.array(UP), F, surface=1e6 + 2e6j)
    places = np.array([[0.6, 0, 0.3], [-0.2, 0.1, 0.7]])
    radiator = hydro.beside(Array(places, Point(), hull), hydro.SoftPlane(UP)).at(600.0)
    fields = np.asarray(radiator.near_field(places + 1e-6))
    assert_allclose(fields[0, 1], fields[1, 0], rtol=0.01)


@long
@settings(max_examples=5)
@given(st.floats(-2, 2), st.floats(-60, 90), st.floats(1, 3))
def test_any_lining_is_reciprocal_and_absorbs(decades, degrees, log_hertz):
    surface = RHO_C * 10**decades * np.exp(1j * np.radians(degrees))
    hull = hulls.box(1, 0.8, 0.5, surface={"sides": surface, "top": "soft"})
    places = [[0.5, 0, 0], [0, 0.1, -0.25]]
    radiator = Array(places, CircularPiston(0.15), hull).at(10**log_hertz)
    matrix = radiator.impedance()
    assert_array_equal(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix.real - radiator.resistance())[0] > -1e-12 * matrix.real.max()


def test_surfaces_follow_their_faces_however_they_are_given():
    listed = ["rigid", 1e6, "rigid", COATED_PLATE, "soft", 0]
    hull = Hull(V, F, surface=listed)
    mapped = {"aft": 1e6, "port": COATED_PLATE, 7: "soft"}
    groups = ["fore", "aft", "fore", "port", 7, 7]
    assert hull == Hull(V, F[::-1], surface=mapped, groups=groups[::-1]) != Hull(V, F)
    assert (
        hull
        == Hull(hull.vertices, hull.faces, surface=hull.surface)
        == pickle.loads(pickle.dumps(hull))
    )
    moved = Array([[-0.5, 0, 0]], Point(), hull).moved([1e6, 0, 0]).baffle
    flat = np.abs(centres(hull.vertices, hull.faces)[:, 2]) == 0.25
    assert_array_equal(moved.surface == "soft", flat)
    assert Hull(V, F, surface=[np.inf] * 6) == Hull(V, F)
    assert hulls.box(1, 1, 1, surface=np.full(12, 2e6)).surface == 2e6


def test_a_rigid_mesh_pickles_nothing_of_linings():
    for antenna in (Hull(V, F), Body(V, F, range(6))):
        assert not any(word in pickle.dumps(antenna) for word in (b"lining", b"patch", b"profile"))


def beside_floor(antenna):
    return hydro.beside(antenna, hydro.RigidPlane(UP, (0, 0, -0.25))).at(100.0)


TOP = [[0, 0, 0.25]]
FAULTS = {
    "lists 2 surfaces for 6 faces": lambda: Hull(V, F, surface=["soft", 1]),
    r"surface\[1\] is .* active": lambda: Hull(V, F, surface=[0, -1, 0, 0, 0, 0]),
    "give groups": lambda: Hull(V, F, surface={1: "soft"}),
    "no face is in the group 9": lambda: Hull(V, F, surface={9: "soft"}, groups=range(6)),
    "share faces": lambda: hulls.box(1, 1, 1, surface={"ends": "soft", "top": 1}),
    "nose": lambda: hulls.cylinder(1, 1, surface={"nose": "soft"}),
    "pistons": lambda: Hull(V, F, pistons="soft"),
    "element 0 lies in a surface that is soft": lambda: Array(TOP, Point(), Hull(V, F, surface=0)),
    "soft at 50 Hz": lambda: Array(TOP, Point(), Hull(V, F, surface=lambda _: 0)).at(50),
    "port 0 lies in": lambda: Body(V, F, range(6), surface="soft", pistons="yielding"),
    "0.05 m inside the hull": lambda: Array([[0, 0, 0.2]], Point(), Hull(V, F)),
    "port 4 lies against the plane": lambda: beside_floor(Body(V, F, range(6))),
    "behind the plane": lambda: beside_floor(
        Array(TOP, Point(), Hull(V * [1, 1, 2] - [0, 0, 0.25], F)).moved([0, 0, 0.1])
    ),
    "body reaches 0.25 m behind": lambda: hydro.beside(
        Array(TOP, Point(), hulls.box(1, 1, 0.5, surface={"bottom": 0})), hydro.RigidPlane()
    ).at(100.0),
}


@pytest.mark.parametrize(("message", "call"), FAULTS.items(), ids=list(FAULTS))
def test_is_refused(message, call):
    with pytest.raises(ValueError, match=message):
        call()


def test_what_the_mesh_cannot_follow_is_warned_of():
    with pytest.warns(AccuracyWarning, match="springy surface guides waves"):
        Array(TOP, Point(), Hull(V, F, surface=-0.05j * RHO_C)).at(3000.0)
    with pytest.warns(AccuracyWarning, match="off a yielding surface"):
        Array([1.008 * AXIS], Point(), ball(0)).at(100.0)
