"""Bodies of revolution against series, hidden sources, meshes and conservation laws."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from linings import COATED_PLATE
from reference import gauss, random_directions
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre, spherical_jn, spherical_yn

import hydro
from hydro import (
    Array,
    CircularPiston,
    EllipticPiston,
    Point,
    RectangularPiston,
    Revolved,
    RigidSphere,
    direction,
)
from hydro._radiators.revolved.belt import Belt
from hydro_core import _threads

RHO_C = 1.5e6
UNITS = random_directions(np.random.default_rng(1), 24)
OUTWARD = direction([0, 30, 100, 0], [0, 0, 80, -90])
long = pytest.mark.long


def longer(*cases):
    return [pytest.param(*np.array(case, dtype=object, ndmin=1), marks=long) for case in cases]


def hertz(k):
    return k * 1500 / (2 * np.pi)


def fields(antenna, k, units=UNITS):
    """Each port's far field, with ranges from (0, 0, 0)."""
    radiator = antenna.at(hertz(k))
    return np.asarray(radiator.far_field(units)) * np.exp(1j * k * units @ radiator.origin)[:, None]


def pressures(antenna, k, points):
    return np.asarray(antenna.at(hertz(k)).near_field(points))


def impedances(antenna, k):
    return hydro.impedance_matrix(antenna, hertz(k))


def assert_close(actual, expected, tolerance):
    error = np.abs(actual - expected).max() / np.abs(expected).max()
    assert error < tolerance


def hankel(n, x, derivative=False):
    return spherical_jn(n, x, derivative) - 1j * spherical_yn(n, x, derivative)


def scattered_terms(k, admittance):
    """A unit sphere turns j_n into this multiple of h_n."""
    n = np.arange(int(k + 6 * k ** (1 / 3) + 8))
    if np.isinf(admittance):
        return n, -spherical_jn(n, k) / hankel(n, k)
    held = spherical_jn(n, k, True) - 1j * admittance * spherical_jn(n, k)
    return n, -held / (hankel(n, k, True) - 1j * admittance * hankel(n, k))


def surface_of(admittance):
    return "soft" if np.isinf(admittance) else RHO_C / admittance if admittance else "rigid"


def green(points, sources, k):
    ranges = np.linalg.norm(points[:, None] - sources, axis=-1)
    return np.exp(-1j * k * ranges) / (4 * np.pi * ranges)


def green_slopes(points, normals, sources, k):
    ways = points[:, None] - sources
    ranges = np.linalg.norm(ways, axis=-1)
    along = np.vecdot(ways, normals[:, None]) / ranges
    return -(1j * k + 1 / ranges) * along * green(points, sources, k)


# 5.763... is the sphere's inner resonance in the modes 0, 1 and 2.
@pytest.mark.parametrize("k", [4e-5, 5.76345919689455, pytest.param(100, marks=long)])
@pytest.mark.parametrize(
    "element", [Point(), *longer(CircularPiston(0.25))], ids=["points", "caps"]
)
def test_rigid_sphere_equals_its_series(k, element):
    element = CircularPiston(0.05) if k > 50 and element.reach else element
    ours, exact = (Array(OUTWARD, element, body) for body in (Revolved.sphere(1), RigidSphere(1)))
    assert_close(fields(ours, k), fields(exact, k), 2e-6)
    assert_close(*(np.asarray(one.at(hertz(k)).resistance()) for one in (ours, exact)), 2e-6)
    if element.reach:
        assert_close(impedances(ours, k), impedances(exact, k), 1e-5)


@pytest.mark.parametrize(
    "element", [*longer(Point()), CircularPiston(0.25)], ids=["points", "caps"]
)
def test_near_field_of_a_sphere_down_to_its_surface(element):
    ours, exact = (Array(OUTWARD[:2], element, b) for b in (Revolved.sphere(1), RigidSphere(1)))
    units = direction([4, 12, 100], [7, 0, 0])
    for ranges, tolerance in (([3, 1.5], 1e-6), ([1.1, 1.01, 1], 1e-4)):
        points = np.multiply.outer(ranges, units).reshape(-1, 3)
        expected = pressures(exact, 3, points)
        assert_close(pressures(ours, 3, points), expected, tolerance)
    beam = hydro.Beam(ours, hertz(3), [1, 0, 0], [1, 2j])
    assert_close(hydro.near_field(beam, points), expected @ [1, 2j], 1e-4)


@pytest.mark.parametrize("admittance", [0, np.inf, 0.5 + 0.3j, 0.02 + 2j, 300 - 100j])
@pytest.mark.parametrize("k", [1e-4, 4, pytest.param(100, marks=long)])
def test_sphere_scatters_as_its_series(k, admittance):
    body, (n, terms) = Revolved.sphere(1, surface_of(admittance)), scattered_terms(k, admittance)
    toward = direction(20, 35)
    legendre = (2 * n + 1) * eval_legendre(n, (UNITS @ toward)[:, None])
    expected = np.abs(legendre @ ((-1.0) ** n * terms)) / k
    assert_close(10 ** (hydro.target_strength(body, hertz(k), toward, UNITS) / 20), expected, 1e-5)

    # By reciprocity a point's far field is the pressure of a plane wave at that point.
    scattered = legendre @ (1j**n * terms * hankel(n, 1.02 * k))
    expected = 1j * k * RHO_C / (4 * np.pi) * (np.exp(1.02j * k * UNITS @ toward) + scattered)
    assert_close(fields(Array([1.02 * toward], baffle=body), k)[:, 0], expected, 1e-5)


def test_many_directions_give_the_echoes_of_few():
    body, units = Revolved.spheroid(0.3, 1, 2e6), random_directions(np.random.default_rng(2), 400)
    for observers in (units, units[::-1]):
        many = hydro.target_strength(body, 2e3, units, observers)
        assert_close(many[:5], hydro.target_strength(body, 2e3, units[:5], observers[:5]), 1e-7)
    assert_close(many, many[::-1], 1e-5)


@pytest.mark.parametrize(
    ("admittance", "k"),
    [
        *longer((0.5 + 0.3j, 8), (0.5 + 0.3j, 0.8), (0.05 + 2j, 8), (-3j, 8), (20, 8), (1e4, 8)),
    ],
)
def test_yielding_cap_equals_its_series(admittance, k):
    n, cosine = np.arange(400_000), np.cos(0.25)
    legendre = np.polynomial.legendre.legvander(cosine, 4000)[0]
    strengths = (np.append(1, legendre[:-2]) - legendre[1:]) ** 2
    # Past there the squares are taken at their mean.
    strengths = np.append(strengths, 4 * np.sin(0.25) / (np.pi * (n[4000:] + 0.5)))
    ratios = [1 / k + 1j]
    for order in range(1, 4000):
        ratios.append((2 * order + 1) / k - 1 / ratios[-1])
    slopes = np.append(n[:4000] / k - ratios, -(n[4000:] + 1) / k)
    terms = np.pi * strengths / (2 * n + 1) / (admittance + 1j * slopes)
    expected = RHO_C * (terms.sum() + terms[-1] * len(n) / (1 + (abs(admittance) * k < 1e5)))
    body = Revolved.sphere(1, RHO_C / admittance, pistons="yielding")
    for place in ([1, 0, 0], [0, 0, 1]):
        array = Array([place], CircularPiston(0.25), body)
        assert_close(impedances(array, k)[0, 0], expected, 1e-4)


@long
def test_slow_waves_carry_a_points_sound_all_over_a_springy_sphere():
    surface, points = RHO_C / (0.02 + 3j), 1.02 * direction([30, 170], [-50, 20])
    bodies = Revolved.sphere(1, surface), hydro.SphereBaffle(1, surface)
    assert_close(*(pressures(Array([direction(0, 20)], baffle=b), 6, points) for b in bodies), 1e-4)


def test_a_flat_spheroid_has_its_capacity():
    """At low frequency a soft spheroid's length is its capacity."""
    plate, focus = Revolved.spheroid(1, 0.02, "soft"), np.sqrt(1 - 0.01**2)
    length = 10 ** (hydro.target_strength(plate, 0.01, [1, 0, 0]) / 20)
    assert_close(length, focus / np.arcsin(focus), 1e-7)


def test_layers_act_by_their_normal_impedance():
    bodies = (Revolved.sphere(0.2, one) for one in (COATED_PLATE, COATED_PLATE.impedance(3e3)))
    assert_close(*(hydro.target_strength(body, 3e3, [0, 0, 1], UNITS) for body in bodies), 1e-10)


@long
@pytest.mark.parametrize(
    "face", [RectangularPiston(0.7, 0.3), EllipticPiston(0.3, 0.8)], ids=["rectangle", "ellipse"]
)
def test_a_turned_face_over_a_pole_is_the_sum_of_its_points(face):
    centre, (a, b) = direction(40, 83), face.half_sizes
    array = Array([centre], face, Revolved.sphere(1), width_axes=[1, 2, 0])
    (u, du), (v, dv) = gauss([-1, 1], 16), gauss([-1, 1], 16)
    nodes, areas = u[:, None] + 1j * v, np.outer(du, dv)
    if isinstance(face, EllipticPiston):
        nodes = (u[:, None] + 1) / 2 * np.exp(1j * np.pi * np.arange(16) / 8)
        areas = np.abs(nodes) * du[:, None] * np.pi / 16
    width = np.cross(centre, np.cross([1, 2, 0], centre))
    width /= np.linalg.norm(width)
    ways = np.outer(a * nodes.real, width) + np.outer(b * nodes.imag, np.cross(centre, width))
    angles = np.linalg.norm(ways, axis=1, keepdims=True)
    points = Array(centre * np.cos(angles) + ways * np.sinc(angles / np.pi), baffle=RigidSphere(1))
    weights = a * b * areas.ravel() * np.sinc(angles[:, 0] / np.pi)
    assert_close(fields(array, 3)[:, 0], fields(points, 3) @ weights, 1e-6)
    assert_close(array.at(1e3).port_areas, weights.sum(), 1e-7)

    # A sphere is the same everywhere, but its meridians and modes are not.
    elsewhere = Array([[1, 0, 0]], face, Revolved.sphere(1), width_axes=[0, 1, 0])
    assert_close(impedances(array, 3), impedances(elsewhere, 3), 1e-5)


@long
def test_a_cap_across_a_joint_of_a_sphere_given_upwards():
    body = Revolved([(0, -1), (0.6, 0.8, 1), (0, 1, 1)])
    places = direction([0, 90], [50, -20])
    ours, exact = (Array(places, CircularPiston(0.3), one) for one in (body, RigidSphere(1)))
    assert_close(impedances(ours, 2), impedances(exact, 2), 1e-5)


@long
def test_touching_rectangles_add_up_to_the_whole():
    body, turn = Revolved.cylinder(0.25, 0.6, "round"), np.degrees(0.05 / 0.25)
    whole = Array([[0.25, 0, 0]], RectangularPiston(0.2, 0.2), body)
    halves = Array(0.25 * direction([-turn, turn]), RectangularPiston(0.1, 0.2), body)
    assert_close(impedances(halves, 12).sum(), impedances(whole, 12)[0, 0], 1e-5)


@long
def test_impedance_across_a_step_in_curvature_is_the_force_of_the_near_field():
    array = Array([[0.25, 0, 0.28]], CircularPiston(0.08), Revolved.cylinder(0.25, 0.6, "round"))
    (t, dt), chart = gauss([0, 1], 12), array.at(hertz(12))._ports.sources[0].chart
    radii, steps = 0.08 * (1 - t**3), 0.24 * t**2 * dt
    nodes = np.outer(radii, np.exp(2j * np.pi * np.arange(32) / 32)).ravel()
    areas = (radii * steps).repeat(32) * np.pi / 16 * chart.at(nodes)[:, 3]
    assert_close(areas @ pressures(array, 12, chart.places(nodes)), impedances(array, 12)[0], 5e-5)


@long
def test_a_rectangle_all_round_is_a_belt_and_the_sum_of_its_staves():
    body = Revolved.cylinder(0.25, 0.6, 0.1)
    ring = Array([[0.25, 0, 0]], RectangularPiston(np.pi / 2, 0.4), body)
    belt = Array([[0, 0, 0]], Belt(height=0.4), body)
    staves = Array(0.25 * direction(np.arange(16) * 22.5), RectangularPiston(np.pi / 32, 0.4), body)
    assert_close(impedances(ring, 10), impedances(belt, 10), 1e-9)
    assert_close(impedances(staves, 10).sum(), impedances(belt, 10), 1e-5)
    assert_close(fields(staves, 10).sum(axis=1), fields(belt, 10)[:, 0], 1e-6)


def test_belts_on_a_sphere_equal_caps_and_multipoles():
    body, k = Revolved.sphere(1), 3
    halves = Array([[0, 0, 1], [0, 0, -1]], CircularPiston(np.pi / 3), RigidSphere(1))
    for belts in (
        Array([[0, 0, 0.75], [0, 0, -0.75]], Belt(height=0.5), body),
        Array([[0, 0, 0]] * 2, [Belt(lambda r, z: z > 0.5), Belt(lambda r, z: z < -0.5)], body),
        Array(halves.positions, halves.element, body),
    ):
        assert_close(impedances(belts, k), impedances(halves, k), 1e-6)
        assert_close(fields(belts, k), fields(halves, k), 1e-6)

    modes = Array([[0, 0, 0]] * 2, [Belt(2), Belt(lambda r, z: 1j + z)], body)
    own = 4j * np.pi * RHO_C / np.array([-1, -3]) * hankel([0, 1], k) / hankel([0, 1], k, True)
    shares = np.array([[2, 1j], [0, 1]])
    assert_close(impedances(modes, k), shares.conj().T * own @ shares, 1e-7)


@long
def test_a_belt_and_a_piston_share_an_array():
    elements = [Belt(height=0.5), CircularPiston(0.3)]
    ours = Array([[0, 0, 0.75], [1, 0, 0]], elements, Revolved.sphere(1))
    exact = Array([[0, 0, 1], [1, 0, 0]], [CircularPiston(np.pi / 3), elements[1]], RigidSphere(1))
    assert_close(impedances(ours, 2), impedances(exact, 2), 2e-6)
    points = 1.05 * direction([0, 20], [10, 40])
    assert_close(pressures(ours, 2, points), pressures(exact, 2, points), 1e-5)


def test_a_torus_that_moves_as_a_ring_source_inside_it_has_that_field():
    body, k = Revolved([(0.7, 0), (1.3, 0, 0.3), (0.7, 0, 0.3)]), 6
    hidden = 1.05 * direction(np.arange(240) * 1.5) + [0, 0, 0.05]

    def velocity(r, z):
        places, normals = (np.column_stack([x, 0 * r, z]) for x in (r, r - 1))
        return -green_slopes(places, normals / 0.3, hidden, k).sum(axis=1)

    ring, points = Array([[0, 0, 0]], Belt(velocity), body), np.array([[0, 0, 0], [0.7, 0, 0.0]])
    assert_close(fields(ring, k)[:, 0], fields(Array(hidden), k).sum(axis=1), 1e-6)
    expected = 1j * k * RHO_C * green(points, hidden, k).sum(axis=1)
    assert_close(pressures(ring, k, points)[:, 0], expected, 1e-6)


@pytest.mark.parametrize("lining", ["soft", (0.3 - 1j) * RHO_C])
@long
def test_a_rigid_belt_in_a_lining_feels_the_force_of_its_near_field(lining):
    belt = Array([[0, 0, 0.75]], Belt(height=0.5), Revolved.sphere(1, lining))
    t, dt = gauss([0, 1], 40)
    polar, steps = np.pi / 3 * (1 - t**4), 4 * np.pi / 3 * t**3 * dt
    on_face = pressures(belt, 3, direction(0, 90 - np.degrees(polar)))[:, 0]
    z, radiator = impedances(belt, 3)[0, 0], belt.at(hertz(3))
    assert_close(2 * np.pi * (on_face * np.sin(polar)) @ steps, z, 1e-5)
    radiated = np.asarray(radiator.resistance())[0, 0].real
    assert radiator.absorbs == (lining != "soft") == (z.real > 1.001 * radiated)


@pytest.mark.parametrize("plane", [hydro.RigidPlane, hydro.SoftPlane])
def test_a_sphere_beside_a_plane_equals_a_fit_of_hidden_sources(plane):
    k, sign, source = 2, 1 if plane is hydro.RigidPlane else -1, np.array([[2.5, 0.5, 0.3]])
    hidden, surface = (hydro.layouts.sphere(n, r).positions for n, r in ((250, 0.55), (500, 1)))

    def with_images(kernel, sources):
        return kernel(sources) + sign * kernel(sources * [1, 1, -1] + [0, 0, 3.2])

    def slopes(sources):
        return green_slopes(surface, surface, sources, k)

    strengths = np.linalg.lstsq(with_images(slopes, hidden), -with_images(slopes, source))[0]
    points = np.array([[0, 0.2, 1.3], [-2, 0, 0], [1.1, 0.1, 0.1], [5, 5, -9]])
    waves = with_images(lambda at: green(points, at, k), np.vstack([source, hidden]))
    antenna = hydro.beside(Array(source, baffle=Revolved.sphere(1)), plane((0, 0, -1), (0, 0, 1.6)))
    expected = 1j * k * RHO_C * waves @ np.vstack([[1], strengths])
    assert_close(pressures(antenna, k, points), expected, 1e-5)


@long
def test_impedance_beside_a_plane_is_the_force_of_the_near_field():
    caps = Array(direction([0, 120], [-50, 10]), CircularPiston(0.3), Revolved.sphere(1))
    antenna = hydro.beside(caps, hydro.RigidPlane(point=(0, 0, -1.1)))
    (t, dt), turns = gauss([0, 1], 10), np.exp(2j * np.pi * np.arange(10) / 10)
    polar, steps = 0.3 * (1 - t**3), 0.9 * t**2 * dt
    flat = np.outer(np.sin(polar), turns).ravel()
    local = np.column_stack([flat.real, flat.imag, np.cos(polar).repeat(10)])
    points = Rotation.align_vectors(caps.positions[0], [0, 0, 1])[0].apply(local)
    forces = (np.sin(polar) * steps).repeat(10) * np.pi / 5 @ pressures(antenna, 2, points)
    z = impedances(antenna, 2)
    assert_close(z[0], forces, 1e-4)
    assert_close(z.real, np.asarray(antenna.at(hertz(2)).resistance()).real, 1e-7)


@long
def test_a_piston_all_but_on_the_plane_is_the_belt_that_covers_it():
    """Off the axis by a hair, it is solved as any piston is."""
    body, floor = Revolved.cylinder(0.25, 0.2), hydro.RigidPlane(point=(0, 0, -0.101))
    pistons = (Array([[x, 0, -0.1]], CircularPiston(0.1), body) for x in (1e-6, 0))
    assert_close(*(impedances(hydro.beside(one, floor), 3) for one in pistons), 1e-4)


@long
def test_near_field_of_a_yielding_cap_equals_the_series():
    points = np.multiply.outer([1.2, 1.02, 1], direction([3, 9, 40], 5)).reshape(-1, 3)
    bodies = (
        make(1, 2e6 - 1e6j, pistons="yielding") for make in (Revolved.sphere, hydro.SphereBaffle)
    )
    caps = (Array([[1, 0, 0]], CircularPiston(0.25), body) for body in bodies)
    assert_close(*(pressures(cap, 6, points) for cap in caps), 1e-4)


@long
def test_a_cylinder_equals_its_mesh():
    places = [[0.12, 0, 0.3], [0, 0.25, 0.1]]
    elements = [CircularPiston(0.04), RectangularPiston(0.08, 0.12)]
    mesh = hydro.hulls.cylinder(0.25, 0.6, edges_per_wavelength=12)
    ours, meshed = (Array(places, elements, body) for body in (Revolved.cylinder(0.25, 0.6), mesh))
    assert_close(impedances(ours, 12), impedances(meshed, 12), 3e-3)
    assert_close(fields(ours, 12), fields(meshed, 12), 1e-2)


@long
def test_a_free_flooded_ring_equals_its_mesh():
    corners = np.array([0.08 + 0.04j, 0.1 + 0.04j, 0.1 - 0.04j, 0.08 - 0.04j, 0.08 + 0.04j])
    counts, n = [4, 12, 4, 12], 96
    loop = np.interp(np.arange(32), np.cumsum([0, *counts]), corners)
    vertices = loop.real[:, None, None] * direction(np.arange(n) * 360 / n)
    vertices[..., 2] = loop.imag[:, None]
    i, j = np.indices((32, n)).reshape(2, -1)
    quads = np.column_stack(
        [(i + a) % 32 * n + (j + b) % n for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
    )
    mesh = hydro.Body(vertices.reshape(-1, 3), quads, np.repeat([-1, 0, -1, 1], counts)[i])
    ring = Array([[0, 0, 0]], Belt([0, 1, 0, -1]), Revolved.ring(0.08, 0.1, 0.08))
    weights = np.array([1, -1])
    for k in (8, 16):
        assert_close(impedances(ring, k)[0, 0], weights @ impedances(mesh, k) @ weights, 2e-2)
        assert_close(fields(ring, k)[:, 0], fields(mesh, k) @ weights, 2e-2)


@long
def test_a_thin_disc_scatters_as_an_endlessly_thin_one():
    """At low frequency a soft disc's length is its capacity, 2a/π."""
    disc = Revolved.cylinder(1, 1e-3, surface="soft")
    assert_close(10 ** (hydro.target_strength(disc, 0.01, [0, 0, 1]) / 20), 2 / np.pi, 3e-3)


@settings(max_examples=2, deadline=None, derandomize=True)
@given(st.lists(st.floats(0.15, 0.5), min_size=3, max_size=3), st.floats(0.5, 4))
def test_points_by_any_body_hear_each_other_alike(radii, k):
    body = Revolved([(0, 0.6), *zip(radii, [0.4, 0, -0.4], strict=True), (0, -0.4)], 2e6 + 1e6j)
    places = np.array([[1.5, 0.2, 0.5], [-0.6, 1.3, -0.9]])
    there, back = (pressures(Array(places[[i]], baffle=body), k, places[[1 - i]]) for i in range(2))
    assert_close(there, back, 1e-5)


def test_a_moved_array_is_the_placed_one():
    array = Array([[0.2, 0, 0], [0, 0.2, 0]], RectangularPiston(0.05, 0.1), Revolved.sphere(0.2))
    turn, offset = Rotation.from_rotvec([0, np.radians(50), 0]), np.array([5e5, 6e6, -30])
    moved, placed = array.rotated([0, 1, 0], 50).moved(offset), hydro.placed(array, turn, offset)
    assert_close(*(np.asarray(one.at(2e3).far_field(UNITS)) for one in (moved, placed)), 1e-7)
    assert_close(*(pressures(one, 8, offset + UNITS[:3]) for one in (moved, placed)), 1e-6)
    assert not moved.at(2e3).in_water(offset[None])[0]
    egg = Array([[0, 0, 1]], baffle=Revolved.spheroid(0.2, 0.8))
    assert_close(
        hydro.target_strength(egg.rotated([0, 1, 0], 50).baffle, 2e3, turn.apply(UNITS)),
        hydro.target_strength(egg.baffle, 2e3, UNITS),
        1e-9,
    )


def test_threads_change_no_bit():
    results, before = [], _threads.count()
    try:
        for count in (1, 3):
            _threads.set_count(count)
            array = Array([[0.3, 0, 0]], CircularPiston(0.2), Revolved.spheroid(0.3, 0.7))
            results.append([impedances(array, 9), fields(array, 9), pressures(array, 9, UNITS)])
    finally:
        _threads.set_count(before)
    assert all(map(np.array_equal, *results))
