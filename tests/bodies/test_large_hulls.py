"""Hulls that solve for beams and run on a grid, against the matrix, series and `Revolved`."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from meshes import lathed, volume
from numpy.testing import assert_allclose, assert_array_equal
from reference import RHO_C, random_weights
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import hydro
from hydro import Array, Body, CircularPiston, Point, RigidSphere, direction, hulls
from hydro._basics import memory
from hydro._radiators.hull import gridded, near_field, solution
from hydro._radiators.hull.methods import Methods
from hydro._radiators.hull.span import Span
from hydro_core._bem import Balls, components

AROUND, UP, DISC = hydro.layouts.sphere(60, 1.0).positions, (0, 0, 1), CircularPiston(0.2)
long = pytest.mark.long
_CANDIDATES = Methods._candidates


def error(found, exact):
    return np.abs(np.asarray(found) - exact).max() / np.abs(exact).max()


def solves(used):
    return [one for one in used if one.job == "solve"]


@pytest.fixture
def as_if_large(monkeypatch):
    """Give a function that makes small hulls go the way of large ones, by one method."""

    def use(method):
        def candidates(*arguments):
            return [one for one in _CANDIDATES(*arguments) if one.method == method]

        monkeypatch.setattr(Methods, "_candidates", candidates)
        monkeypatch.setattr(solution, "QUICK_SECONDS", 0)
        monkeypatch.setattr(solution, "_AS_QUICK", 1)
        if method == "grid":
            monkeypatch.setattr(near_field, "QUICK_SECONDS", 0)
            monkeypatch.setattr(near_field, "_EXACT", 1e12)

    return use


def on_box(sizes=(1.5, 1, 0.6), element=DISC, lift=0.0, **options):
    places = np.array([[0.3, 0.1, 1], [-0.4, -0.2, 1], [0.1, 0.2, 1]]) * [1, 1, sizes[2] / 2]
    places[2] = [-0.1, 0.29, sizes[2] / 2 + lift]
    return Array(places, element, hulls.box(*sizes, **options))


def by_a_plane(plane, gap, **options):
    return hydro.beside(on_box(**options), plane(UP, (0, 0, -0.3 - gap)))


def ringing():
    box = hulls.box(1.5, 1, 0.6)
    modes = {"even": lambda p: 1 + 0 * p[:, 0], "running": lambda p: np.exp(3j * p[:, 0])}
    return Body(box.vertices, box.faces, [0, 0, 1, 1] + [-1] * 8, profile=modes)


LINED = {"top": (1 + 1j) * RHO_C, "+x": "soft"}
ANTENNAS = {
    "box": (on_box, 1500.0),
    "plate": (lambda: on_box((4, 3, 0.05)), 1500.0),
    "sheet": (lambda: on_box((3, 3, 0.004)), 1500.0),
    "soft plate": (lambda: on_box((1.5, 1, 0.05), surface="soft"), 1500.0),
    "lined": (lambda: on_box(surface=LINED), 1500.0),
    "yielding": (lambda: on_box(surface=2 * RHO_C, pistons="yielding"), 1500.0),
    "points": (lambda: on_box(element=Point(), lift=0.1, surface=2j * RHO_C), 1500.0),
    "one hertz": (on_box, 1.0),
    "profiles": (ringing, 1500.0),
    "on a floor": (lambda: by_a_plane(hydro.RigidPlane, 0, surface=2 * RHO_C), 1200.0),
    "by the surface": (lambda: by_a_plane(hydro.SoftPlane, 0.1), 1200.0),
}


@pytest.mark.parametrize(
    "name", [name if name == "box" else pytest.param(name, marks=long) for name in ANTENNAS]
)
def test_the_grid_equals_the_matrix(name, as_if_large, rng):
    make, frequency = ANTENNAS[name]
    units, top = AROUND[AROUND[:, 2] > 0], make().at(frequency).positions[0]
    points = np.vstack([3 * units + [0, 0, 0.5], top + np.outer([0, 1e-3, 0.3], UP) + [0.02, 0, 0]])
    points = points[: len(units)] if name == "profiles" else points
    weights = random_weights(rng, len(make().at(frequency).positions))

    def answers():
        radiator = make().at(frequency)
        return [
            radiator.far_field(units) @ weights,
            radiator.near_field(points) @ weights,
            np.asarray(radiator.far_field(units[:1])),
            hydro.radiated_power(make(), frequency, weights),
            np.asarray(radiator.resistance() if name == "points" else radiator.impedance()),
            np.asarray(radiator.far_field(np.tile(units, (3, 1)))),
        ]

    exact = answers()
    as_if_large("grid")
    with hydro.methods_used() as used:
        errors = [error(*pair) for pair in zip(answers(), exact, strict=True)]
    assert {one.method for one in used if one.job in ("solve", "product")} == {"grid"}
    assert max(errors) < 3e-3


@pytest.mark.parametrize("surface", ["rigid", pytest.param(LINED, marks=long)])
def test_echoes_on_the_grid_equal_the_matrix_s(surface, as_if_large):
    def lengths():
        box = hulls.box(1.5, 1, 0.6, surface=surface)
        return 10 ** (hydro.target_strength(box, 1500.0, direction(20, 30), AROUND) / 20)

    exact = lengths()
    as_if_large("grid")
    assert error(lengths(), exact) < 2e-3


@pytest.mark.parametrize("method", ["grid", pytest.param("dense", marks=long)])
def test_one_beam_takes_one_solve_and_keeps_it(method, as_if_large):
    as_if_large(method)
    array = hydro.layouts.ring(40, 1.0, element=Point(), baffle=hulls.sphere(1))
    with hydro.methods_used() as used:
        beam = hydro.steer(array, 500.0, [1, 0, 0])
        hydro.directivity(beam), hydro.pattern(beam, AROUND), hydro.near_field(beam, 2 * AROUND)
        hydro.radiated_power(array, 500.0, 3j * beam.weights)
        hydro.pattern(hydro.steer(array, 500.0, [1, 0, 0]), AROUND)
    assert ["1 side" in one.detail for one in solves(used)] == [True]
    assert_allclose(hydro.directivity(pickle.loads(pickle.dumps(beam))), hydro.directivity(beam))


@long
@pytest.mark.parametrize("name", ["lined", "points", "on a floor"])
def test_beams_and_directions_on_the_matrix_equal_its_ports(name, as_if_large, monkeypatch, rng):
    make, frequency = ANTENNAS[name]
    exact, weights = np.asarray(make().at(frequency).far_field(AROUND)), random_weights(rng, 3)
    as_if_large("dense")
    monkeypatch.setattr(solution, "_AS_QUICK", 0)
    radiator = make().at(frequency)
    assert error(radiator.far_field(AROUND) @ weights, exact @ weights) < 1e-4
    row = np.abs(exact).min(axis=1).argmax()
    assert error(radiator.far_field(AROUND[[row]]), exact[[row]]) < 1e-4


@settings(max_examples=20)
@given(st.integers(1, 6), st.integers(0, 2**32 - 1))
def test_a_span_computes_only_what_is_new(n_ports, seed):
    rng, calls = np.random.default_rng(seed), []
    matrix, span = rng.normal(size=(n_ports, 4)), Span(10 ** rng.uniform(-3, 3, n_ports))
    first, second = rng.normal(size=(2, 1, n_ports, 2)) @ [1, 1j]

    def function(weights):
        calls.append(len(weights))
        return weights @ matrix

    for weights in (first, 1e-200j * first, second, np.vstack([first - second, 0 * first])):
        assert error(np.matmul(*span.factors(weights, function)), weights @ matrix) < 1e-8
    assert sum(calls) == min(2, n_ports)


@settings(max_examples=20)
@given(st.integers(1, 200), st.floats(0, 1), st.integers(0, 2**32 - 1))
def test_balls_near_points_equal_a_search_of_all(count, reach, seed):
    rng = np.random.default_rng(seed)
    centres, radii, points = rng.random((count, 3)), rng.random(count) / 9, rng.random((7, 3))
    near = np.linalg.norm(points[:, None] - centres, axis=2) <= reach + radii
    starts, found = Balls(centres, radii).near(points, reach)
    assert_array_equal(np.diff(starts), near.sum(axis=1))
    assert_array_equal(found, near.nonzero()[1])


def test_the_grid_gives_the_same_bits_on_any_number_of_threads(as_if_large, set_threads):
    as_if_large("grid")
    fields = []
    for threads in (1, 3):
        set_threads(threads)
        fields.append(on_box().at(1000.0).far_field(AROUND) @ np.ones(3))
    assert_array_equal(*fields)


@long
@pytest.mark.usefixtures("each_simd_level")
def test_every_instruction_set_gives_the_same_grid(as_if_large):
    exact = hydro.impedance_matrix(on_box(surface=2 * RHO_C), 1000.0)
    as_if_large("grid")
    assert error(hydro.impedance_matrix(on_box(surface=2 * RHO_C), 1000.0), exact) < 1e-3


def test_work_on_the_grid_reports_its_phases_and_can_be_stopped(as_if_large, monkeypatch):
    as_if_large("grid")
    monkeypatch.setattr("hydro._basics.progress._SECONDS_BETWEEN", 0)
    beam = hydro.steer(on_box(), 1000.0, UP)

    def stop(state):
        if state.task == "solving":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), hydro.progress(stop, after=0):
        hydro.directivity(beam)
    assert hydro.directivity(beam) == hydro.directivity(hydro.steer(on_box(), 1000.0, UP))


def test_a_grid_that_stalls_gives_way_to_the_matrix(monkeypatch):
    exact = hydro.impedance_matrix(on_box(), 1000.0)
    monkeypatch.setattr(Methods, "dense_seconds", lambda *_: 100.0)
    monkeypatch.setattr(gridded, "MOST_STEPS", 4)
    with hydro.methods_used() as used:
        assert error(hydro.impedance_matrix(on_box(), 1000.0), exact) < 1e-10
    assert "gave up" in solves(used)[0].detail


def test_a_mesh_that_cannot_fit_is_refused_at_once_and_pointed_to_revolved(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**31)
    with pytest.raises(MemoryError, match=r"at least .* GB of memory.*Revolved"):
        on_box((60, 60, 60)).at(1500.0)


@pytest.mark.parametrize(
    "step",
    [
        lambda _: hulls.sphere(1.0, segments=32),
        lambda _: hulls.sphere(1.0, segments=1001),
        lambda hull: hydro.Hull(hull.vertices, hull.faces),
        lambda hull: Body(hull.vertices, hull.faces, np.zeros(len(hull.faces), dtype=int)),
        lambda hull: Array([UP], DISC, hull),
        lambda hull: hydro.target_strength(hull, 1500.0, UP),
    ],
    ids=["wrapped", "stitched", "hull", "body", "mounting", "echo"],
)
def test_the_memory_of_a_mesh_itself_is_counted_first(monkeypatch, step):
    hull = hulls.sphere(1.0, segments=32)
    monkeypatch.setattr(memory, "_UNCHECKED_BYTES", 0)
    monkeypatch.setattr(memory, "available_bytes", lambda: 300 * len(hull.faces))
    with pytest.raises(MemoryError, match=r"a mesh of [\d,]+ triangles needs .* coarser mesh"):
        step(hull)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(1, 200), st.integers(0, 300), st.integers(0, 2**16))
def test_components_are_numbered_as_scipy_numbers_them(count, n_links, seed):
    first, second = np.random.default_rng(seed).integers(count, size=(2, n_links))
    graph = coo_array((np.ones(n_links), (first, second)), shape=(count, count))
    assert_array_equal(components(count, first, second), connected_components(graph, False)[1])


@pytest.mark.parametrize("links", [([0], [3]), ([-1], [0]), ([0, 1], [1]), ([[0]], [[1]])])
def test_links_that_name_no_thing_are_refused(links):
    with pytest.raises(ValueError, match="numbers under 3"):
        components(3, *links)


def test_rectangles_turn_with_their_hull():
    places = [[-0.1, 0, 0.25], [0.1, 0, 0.25]]
    pair = Array(places, hydro.RectangularPiston(0.2, 0.4), hulls.box(1, 0.8, 0.5))
    turned = pair.rotated([1, 2, 3], 70)
    assert error(*(hydro.impedance_matrix(one, 500.0) for one in (turned, pair))) < 0.005


def against_revolved(places, element, mesh, body, frequency):
    meshed, exact = (Array(places, element, baffle) for baffle in (mesh, body))
    assert error(*(hydro.impedance_matrix(one, frequency) for one in (meshed, exact))) < 0.01
    beams = [hydro.Beam(one, frequency, UP, [1, 1j]) for one in (meshed, exact)]
    assert error(*(hydro.far_field(beam, AROUND) for beam in beams)) < 0.01
    assert error(*(hydro.near_field(beam, 4 * AROUND) for beam in beams)) < 0.01


@long
def test_a_lined_cylinder_as_a_mesh_and_as_a_body_of_revolution():
    z, options = (1 - 1j) * RHO_C, {"pistons": "yielding"}
    mesh = hulls.cylinder(0.25, 0.6, surface={"side": z}, **options)
    body = hydro.Revolved.cylinder(0.25, 0.6, surface=["rigid", z, "rigid"], **options)
    against_revolved([[0.12, 0, 0.3], [0, 0.25, 0.1]], CircularPiston(0.05), mesh, body, 4000.0)


def test_a_vehicle_as_a_mesh_and_as_a_body_of_revolution():
    turns = np.linspace(0, np.pi / 2, 9)
    shoulder = np.column_stack([0.2 + 0.06 * np.sin(turns), 0.06 * (np.cos(turns) - 1)])
    rest = [(0.26, -1.4), (0.08, -2.0), (0, -2.0)]
    body = hydro.Revolved([(0, 0), (0.2, 0), (0.26, -0.06, 0.06), *rest])
    radii, heights = np.vstack([[0, 0], shoulder, rest]).T
    mesh = hydro.Hull(*lathed(radii, heights, 40))
    against_revolved([[0.1, 0, 0], [-0.05, 0.05, 0]], CircularPiston(0.06), mesh, body, 1000.0)


@long
@pytest.mark.parametrize(("kr", "segments"), [(25, 200), (100, 800)])
def test_a_beam_on_a_large_sphere_against_its_series(kr, segments):
    radius = kr / (2 * np.pi)
    places = radius * direction(np.degrees([0, 0.7, 1.4, 2.1]) / radius, 10)
    beams = [
        hydro.steer(Array(places, CircularPiston(0.3), baffle), 1500.0, places[1])
        for baffle in (hulls.sphere(radius, segments=segments), RigidSphere(radius))
    ]
    units, points = (
        direction(np.arange(360), 10),
        radius * 1.02 * direction(np.arange(3600) / 10, 10),
    )
    with hydro.methods_used() as used:
        assert error(*(hydro.far_field(beam, units) for beam in beams)) < 0.004
        assert error(*(hydro.near_field(beam, points) for beam in beams)) < 0.005
        assert_allclose(*map(hydro.directivity, beams), rtol=0.004)
    assert [one.method for one in solves(used)] == ["grid"]


def test_a_stitched_sphere_is_as_good_as_a_wrapped_one(monkeypatch):
    wrapped = hulls.sphere(1, segments=101)
    monkeypatch.setattr("hydro._antennas.hull_shapes._MOST_WRAPPED", 0)
    stitched = hulls.sphere(1, segments=101)
    assert_array_equal(stitched.vertices, wrapped.vertices)
    assert_allclose(volume(stitched), volume(wrapped), rtol=1e-6)


def test_a_far_field_in_parts_is_the_same_on_any_number_of_threads(monkeypatch, set_threads):
    field = on_box().at(500.0).far_field(AROUND)
    whole, parts = field @ np.ones(3), []
    monkeypatch.setattr("hydro._radiators.hull.nodes._PART", 100)
    for threads in (1, 3):
        set_threads(threads)
        parts.append(field @ np.ones(3))
    assert_array_equal(*parts)
    assert error(parts[0], whole) < 1e-12
