"""Bodies against series, closed forms and sources hidden inside them."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from meshes import centres, gridded_box, octahedral_sphere, volume
from numpy.testing import assert_allclose, assert_array_equal
from reference import RHO_C, random_weights, sphere_quadrature

import hydro
from hydro import Array, Body, CircularPiston, Hull, Point, RectangularPiston, RigidSphere, hulls

AROUND = hydro.layouts.sphere(60, 1.0).positions
HALVES = Array([[0, 0, 1], [0, 0, -1]], CircularPiston(np.pi / 2), RigidSphere(1.0))
PLACES = hydro.direction([3, 40, 130], [2, 10, 50])


def hertz(k):
    return k * 1500 / (2 * np.pi)


def error(found, exact):
    found, exact = np.asarray(found), np.asarray(exact)
    return np.abs(found - exact).max() / np.abs(exact).max()


def fields(antenna, k):
    beam = hydro.Beam(antenna, hertz(k), [0, 0, 1], np.eye(len(antenna)))
    return hydro.far_field(beam, AROUND)


def errors(antenna, exact, k):
    impedances = (hydro.impedance_matrix(each, hertz(k)) for each in (antenna, exact))
    return error(*impedances), error(fields(antenna, k), fields(exact, k))


def split_sphere(times):
    vertices, faces = octahedral_sphere(times)
    return Body(vertices, faces, (centres(vertices, faces)[:, 2] < 0).astype(int))


@pytest.fixture(scope="module")
def ball():
    return split_sphere(4)


@pytest.mark.parametrize("k", [1e-4, 0.01, 0.7, 1.5, np.pi, 4.5])
def test_a_sphere_of_2048_faces_against_its_series(ball, k):
    impedance, far = errors(ball, HALVES, k)
    assert impedance < 0.005
    assert far < 0.009
    assert error(ball.at(hertz(k)).resistance(), HALVES.at(hertz(k)).resistance()) < 0.007


@pytest.mark.parametrize("root", [np.pi, 4.493409458])
@pytest.mark.parametrize("detuning", [-5e-4, 0, 5e-4])
def test_the_mesh_s_own_interior_resonances_do_no_harm(ball, root, detuning):
    k = root * (4 * np.pi / 3 / volume(ball)) ** (1 / 3) + detuning
    impedance, far = errors(ball, HALVES, k)
    assert impedance < 0.003
    assert far < 0.009


def test_the_error_falls_at_second_order(ball):
    found = [errors(body, HALVES, 1.5) for body in (split_sphere(3), ball, split_sphere(5))]
    assert_allclose(np.divide(found[:-1], found[1:]), 4, rtol=0.06)


def test_the_coupling_parameter_has_the_sign_that_converges():
    with hydro.methods_used() as used:
        split_sphere(5).at(hertz(12)).resistance()
    assert used[0].method == "iterative"
    assert int(used[0].detail.split()[-2]) < 20


@pytest.mark.parametrize("radius", [0.1, 0.3])
@pytest.mark.parametrize("k", [0.3, 4])
def test_caps_match_the_rigid_sphere(radius, k):
    on = [Array(PLACES, CircularPiston(radius), b) for b in (hulls.sphere(1), RigidSphere(1))]
    assert max(errors(*on, k)) < 0.007


def test_hemispheres_laid_as_pistons():
    laid = Array(HALVES.positions, HALVES.element, hulls.sphere(1))
    assert max(errors(laid, HALVES, 2)) < 0.005


@pytest.mark.parametrize(("k", "tolerance"), [(0.01, 0.003), (3, 0.01), (8, 0.02)])
def test_points_match_the_rigid_sphere(k, tolerance):
    on = [Array(PLACES, Point(), baffle) for baffle in (hulls.sphere(1), RigidSphere(1))]
    assert error(*(fields(array, k) for array in on)) < tolerance


def test_patches_on_a_long_cylinder_load_each_other_as_on_an_endless_one():
    on = [
        hydro.layouts.arc(3, 0.3, 45, element=RectangularPiston(0.2, 0.1), baffle=baffle)
        for baffle in (hulls.cylinder(0.3, 2, "round", segments=40), hydro.RigidCylinder(0.3))
    ]
    assert error(*(hydro.impedance_matrix(array, hertz(5)) for array in on)) < 0.01


@pytest.mark.parametrize(
    "element",
    [CircularPiston(0.002), RectangularPiston(0.004, 0.01), hydro.EllipticPiston(0.01, 0.006)],
)
def test_small_pistons_on_a_box_are_as_in_a_plane(element):
    places, turn = [[0.1, 0.07, 0.5], [0.1, 0.08, 0.5]], hydro.direction(0)
    on = [
        Array(places, element, baffle, width_axes=turn)
        for baffle in (hulls.box(1, 1, 1), hydro.RigidPlane(point=[0, 0, 0.5]))
    ]
    assert error(*(hydro.impedance_matrix(array, hertz(4)).imag for array in on)) < 0.008


def test_a_port_of_one_cell_has_its_own_impedance():
    vertices, faces = gridded_box(*[[-0.5, -0.01, 0.01, 0.5]] * 3)
    ports = np.where(np.abs(centres(vertices, faces) - [0, 0, 0.5]).max(axis=1) < 1e-9, 0, -1)
    plane = Array([[0, 0, 0]], RectangularPiston(0.02, 0.02), hydro.RigidPlane())
    found = (
        hydro.impedance_matrix(a, hertz(4)).imag for a in (Body(vertices, faces, ports), plane)
    )
    assert error(*found) < 0.008


def hidden_source(vertices, faces, source, k):
    """Move every face as a unit source inside would, and give the errors of the fields."""
    body = Body(vertices, faces, np.arange(len(faces)))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    a, b, _, d = vertices[faces].transpose(1, 0, 2)
    s, t = (np.ravel(x)[:, None, None] for x in np.meshgrid(*[(nodes + 1) / 2] * 2))
    rays = a + s * (b - a) + t * (d - a) - source
    normals = np.cross(b - a, d - a)
    normals *= (np.sign(np.vecdot(normals, a)) / np.linalg.norm(normals, axis=1))[:, None]
    r = np.linalg.norm(rays, axis=2)
    speeds = (1 + 1j * k * r) * np.exp(-1j * k * r) / (4 * np.pi * r**3) * np.vecdot(rays, normals)
    beam = hydro.Beam(body, hertz(k), [0, 0, 1], np.outer(weights, weights).ravel() / 4 @ speeds)
    free = hydro.Beam(Array([source]), hertz(k), [0, 0, 1], [1])
    far = (hydro.far_field(each, AROUND) for each in (beam, free))
    return error(*far), error(*(hydro.near_field(each, AROUND) for each in (beam, free)))


def test_a_cube_at_its_interior_resonance_returns_the_source_inside():
    coarse, fine = (
        hidden_source(*gridded_box(*[np.linspace(-0.5, 0.5, n + 1)] * 3), [0.1, 0, -0.05], 5.4414)
        for n in (8, 16)
    )
    assert max(fine) < 0.008
    assert coarse[0] > 3 * fine[0]


@pytest.mark.parametrize("thickness", [0.04, 0.005])
def test_a_thin_plate_returns_the_source_inside(thickness):
    ticks = np.linspace(-0.5, 0.5, 11)
    ticks = np.sort([*ticks, -thickness, thickness])
    plate = gridded_box(ticks, ticks, [-thickness / 2, thickness / 2])
    assert max(hidden_source(*plate, [0, 0, 0], 3)) < 0.01


def test_a_thin_plate_has_the_added_mass_of_a_square():
    """Meyerhoff's value for a square of no thickness is 0.579 of the cylinder that holds it."""
    vertices, faces = gridded_box([-0.5, 0.5], [-0.5, 0.5], [-5e-4, 5e-4])
    plate = Body(vertices, faces, [-1, -1, -1, -1, 0, 1])
    impedance = [1, -1] @ hydro.impedance_matrix(plate, hertz(0.01)) @ [1, -1]
    assert_allclose(impedance.imag / (0.01 * RHO_C), 0.579 * np.pi / 4, rtol=0.02)


def test_two_bodies_far_apart_couple_as_two_spheres():
    vertices, faces = octahedral_sphere(4)
    places = np.array([[-10.0, 0, 0], [10, 0, 0]])
    both = np.concatenate([vertices + place for place in places])
    body = Body(both, np.concatenate([faces, faces + len(vertices)]), np.repeat([0, 1], len(faces)))
    found = hydro.impedance_matrix(body, hertz(0.3))
    own = 4 * np.pi * RHO_C * 0.3j / (1 + 0.3j)
    mutual = own * np.exp(-0.3j * 18) / (1 + 0.3j) / 20
    assert_allclose(found, [[own, mutual], [mutual, own]], rtol=0.007)


@pytest.mark.parametrize("gap", [0.3, 0.01, 1e-5, 0])
def test_the_near_field_holds_up_to_the_surface(ball, gap):
    points = (1 + gap) * AROUND[np.abs(AROUND[:, 2]) > 0.2]
    found = (
        hydro.near_field(hydro.Beam(a, 500, [0, 0, 1], [1, 0.5j]), points) for a in (ball, HALVES)
    )
    assert error(*found) < 0.008


def test_the_near_field_on_the_mesh_s_own_vertices_and_just_inside_its_faces(ball):
    points = np.concatenate([ball.vertices[::9], 0.9999 * centres(ball.vertices, ball.faces)[::19]])
    found = hydro.near_field(hydro.Beam(ball, hertz(1), [0, 0, 1], [1, 1]), points)
    assert_allclose(found, RHO_C * 1j / (1 + 1j), rtol=0.01)


@pytest.mark.parametrize("r", [300, 3e5])
def test_the_near_field_tends_to_the_far_field(ball, r):
    beam = hydro.Beam(ball, hertz(2), [0, 0, 1], [1, 0.5j])
    near = hydro.near_field(beam, r * AROUND) * r * np.exp(2j * r)
    assert error(near, hydro.far_field(beam, AROUND)) < 3 / r


@pytest.mark.parametrize("k", [0.01, 3])
def test_many_ports_are_reciprocal_and_passive(k, rng):
    vertices, faces = octahedral_sphere(3)
    body = Body(vertices, faces, np.arange(512))
    matrix = hydro.impedance_matrix(body, hertz(k))
    assert_array_equal(matrix, matrix.T)
    eigenvalues = np.linalg.eigvalsh(matrix.real)
    assert eigenvalues[0] > -1e-14 * eigenvalues[-1]
    weights, (directions, solid_angles) = random_weights(rng, 512), sphere_quadrature([0, 0, 1.0])
    far = hydro.far_field(hydro.Beam(body, hertz(k), [0, 0, 1], weights), directions)
    power = hydro.radiated_power(body, hertz(k), weights)
    assert_allclose(power, np.abs(far) ** 2 @ solid_angles / (2 * RHO_C), rtol=2e-3)
    whole = Array([[0, 0, 0]], hydro.PulsatingSphere(1.0))
    assert_allclose(matrix.sum(), hydro.impedance_matrix(whole, hertz(k))[0, 0], rtol=0.02)


def test_each_operator_equals_its_matrix(ball, rng):
    radiator = ball.at(700.0)
    for operator in (radiator.far_field(AROUND), radiator.near_field(2 * AROUND)):
        for weights in (random_weights(rng, 2), random_weights(rng, 2, 40)):
            assert error(operator @ weights, np.asarray(operator) @ weights) < 1e-12


def test_every_analysis_agrees_with_the_rigid_sphere():
    def figures(baffle):
        array = hydro.layouts.ring(6, 1.0, element=CircularPiston(0.3), baffle=baffle)
        beam = hydro.steer(array.sector([1, 0, 0], 61), 500.0, [1, 0, 0])
        best = hydro.optimal_beam(array, 500.0, [1, 0, 0], hydro.noise.Surface(), loading=0.01)
        forces = hydro.solve_velocities(array, 500.0, np.arange(6), 1e5)
        return [
            hydro.directivity(beam),
            hydro.lobes(beam).width,
            10 ** (hydro.array_gain_db(beam, hydro.noise.Surface()) / 10),
            hydro.directivity(best),
            hydro.radiated_power(array, 500.0, forces),
            hydro.monte_carlo(beam, hydro.Errors(0.1, 5), 20, seed=1).width.mean(),
        ]

    assert_allclose(figures(hulls.sphere(1)), figures(RigidSphere(1)), rtol=0.006)


@settings(max_examples=4)
@given(st.floats(-180, 180), st.floats(0, 1e6))
def test_turning_and_moving_an_array_takes_its_hull_along(angle, distance):
    array = Array([[0.1, 0, 0.25], [0.5, 0.1, 0]], CircularPiston(0.1), hulls.box(1, 0.7, 0.5))
    moved = array.rotated([1, 2, 3], angle).moved([distance, 0, 0])
    assert error(*(hydro.impedance_matrix(each, 600.0) for each in (moved, array))) < 0.005


def test_copies_give_the_same_bits_on_any_number_of_threads(set_threads):
    array = Array(PLACES, CircularPiston(0.2), hulls.sphere(1, segments=32))
    for antenna in (array, split_sphere(3)):
        copy = pickle.loads(pickle.dumps(antenna))
        assert copy == antenna
        assert hash(copy) == hash(antenna)
        set_threads(1)
        expected = hydro.impedance_matrix(antenna, 400.0)
        set_threads(3)
        assert_array_equal(hydro.impedance_matrix(copy, 400.0), expected)


@pytest.mark.usefixtures("each_simd_level")
def test_every_instruction_set_gives_the_same_sphere():
    body = split_sphere(3)
    assert_allclose(errors(body, HALVES, 1.5), [0.01374, 0.0128], atol=2e-4)
    beams = (hydro.Beam(each, hertz(1.5), [0, 0, 1], [1, 1]) for each in (body, HALVES))
    assert error(*(hydro.near_field(beam, 1.02 * AROUND) for beam in beams)) < 0.02


def test_the_change_under_refinement_foretells_the_error():
    vertices, faces = gridded_box(*[[-0.5, 0.5]] * 3)
    usual, fine = (Body(vertices, faces, range(6), edges_per_wavelength=n) for n in (6, 18))
    change = hulls.refinement_change(usual, 300.0)
    actual = error(*(hydro.impedance_matrix(body, 300.0) for body in (usual, fine)))
    assert actual / 2 < change.impedance < actual < 0.015
    assert change.far_field < 0.005


def test_long_thin_faces_are_cut_across():
    hull = hulls.cylinder(0.1, 2, segments=24)
    array = Array([[0.1, 0, 0]], Point(), Hull(hull.vertices, hull.faces))
    assert hulls.refinement_change(array, 3000.0).n_faces < 2500


@pytest.mark.parametrize(
    ("hull", "expected"),
    [
        (hulls.sphere(2), 32 * np.pi / 3),
        (hulls.spheroid(1, 10), 20 * np.pi / 3),
        (hulls.spheroid(1, 0.2), 0.4 * np.pi / 3),
        (hulls.box(1, 2, 3), 6),
        (hulls.cylinder(1, 3), 3 * np.pi),
        (hulls.cylinder(1, 3, "round"), 13 * np.pi / 3),
    ],
)
def test_ready_made_hulls_have_their_volumes(hull, expected):
    assert_allclose(volume(hull), expected, rtol=0.005)
