"""grouped, placed and beside, against the same thing built element by element."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from reference import FREQUENCY, RHO_C, random_directions, random_weights, sphere_quadrature, spiral
from scipy.spatial.transform import Rotation

import hydro
from hydro import (
    AccuracyWarning,
    Array,
    Beam,
    CircularPiston,
    PulsatingSphere,
    RigidPlane,
    SoftPlane,
    beside,
    grouped,
    noise,
    placed,
    steer,
)
from hydro import apertures as ap
from hydro.layouts import grid, line

X, Y, Z = np.eye(3)
SEA, FLOOR, FLIP = SoftPlane(-Z), RigidPlane(), np.array([1, 1, -1])
PISTONS = {"element": CircularPiston(0.1), "baffle": RigidPlane()}
TRANSDUCER = hydro.VanDyke(4, 3, 3e8, 2e3, 1e-8)
SEEDS = st.integers(0, 2**32)


@given(SEEDS)
def test_a_grouped_beam_is_the_ports_own(seed):
    rng = np.random.default_rng(seed)
    array, groups = (
        grid(4, 3, 0.4, **PISTONS),
        rng.permutation([7, 7, 7, 2, 2, 2, 9, 9, 9, 9, 0, 0]),
    )
    gains, weights = random_weights(rng, 12), random_weights(rng, 4)
    channels = grouped(array, groups, gains)
    assert channels.channels.tolist() == [0, 2, 7, 9]
    assert_allclose(channels.at(900.0).positions[1], array.positions[groups == 2].mean(axis=0))
    own = Beam(channels, FREQUENCY, Z, weights)
    ports = Beam(array, FREQUENCY, Z, gains * weights[np.searchsorted([0, 2, 7, 9], groups)])
    for analysis in (
        hydro.directivity,
        hydro.white_noise_gain_db,
        lambda b: hydro.far_field(b, X + Z),
    ):
        assert analysis(own) == approx(analysis(ports), rel=1e-11)
    matrix = hydro.impedance_matrix(channels, FREQUENCY)
    power = np.vdot(weights, matrix @ weights).real / 2
    assert power == approx(hydro.radiated_power(array, FREQUENCY, ports.weights), rel=1e-10)


def test_errors_and_failures_act_on_channels():
    staves = grouped(grid(8, 4, 0.5), np.arange(32) // 4)
    beam = steer(staves, FREQUENCY, Z)
    assert hydro.sensitivity(beam) == approx(1 / 8)
    assert hydro.white_noise_gain_db(beam) == approx(10 * np.log10(32))
    assert hydro.damage(beam, [3], noise.Uncorrelated()).gain_loss_db == approx(
        10 * np.log10(8 / 7)
    )


def test_a_band_follows_weights_that_resonate():
    def gains(hertz):
        return [1, 1 / (1 + 60j * (hertz / 1200 - 1200 / hertz)), 1, 1]

    channels, toward = grouped(line(4, 0.3, "y"), [0, 0, 1, 1], gains), hydro.direction(30)
    hertz = np.linspace(1000, 1400, 801)
    powers = (
        np.abs(hydro.far_field(steer(channels, hertz, toward), [toward, -Y]) / hertz[:, None]) ** 2
    )
    ahead, aside = np.trapezoid(powers, axis=0)
    assert hydro.band_pattern(channels, (1000, 1400), toward, -Y) == approx(
        np.sqrt(aside / ahead), rel=1e-5
    )


def test_many_channels_are_solved_by_their_products(rng):
    channels = grouped(grid(40, 3, 0.3, **PISTONS), np.arange(120) // 3, np.tile([0.5, 1, 0.5], 40))
    forces, matrix = random_weights(rng, 40), hydro.impedance_matrix(channels, FREQUENCY)
    found = hydro.solve_velocities(channels, FREQUENCY, forces, 1e4)
    assert_allclose(found, np.linalg.solve(matrix + 1e4 * np.eye(40), forces), rtol=1e-9)


@given(SEEDS, st.sampled_from([{}, PISTONS, {"element": hydro.Cardioid(), "normals": X}]))
def test_a_placed_array_is_the_turned_and_moved_one(seed, options):
    rng = np.random.default_rng(seed)
    turn, offset, array = Rotation.random(rng=rng), rng.normal(size=3), grid(3, 2, 0.4, **options)
    moved = array.rotated(turn.as_rotvec(), np.degrees(turn.magnitude())).moved(offset)
    toward, units = (
        turn.apply([0.3, 0.2, 1]) + 0.1 * random_directions(rng, 20),
        random_directions(rng, 9),
    )
    own, known = (steer(one, FREQUENCY, toward) for one in (placed(array, turn, offset), moved))
    for analysis in (
        lambda beam: hydro.far_field(beam, units) / RHO_C,
        lambda beam: hydro.near_field(beam, offset + 3 * toward[0]),
        hydro.directivity,
    ):
        assert_allclose(analysis(own), analysis(known), rtol=1e-9, atol=1e-12)


def test_a_placed_sphere_is_heard_in_the_new_axes():
    ball = Array(0.3 * spiral(6), baffle=hydro.RigidSphere(0.3))
    over = steer(placed(ball, np.diag([1, -1, -1]), (4, 5, -6)), FREQUENCY, X)
    upright = steer(ball, FREQUENCY, X)
    assert hydro.array_gain_db(over, noise.Zone(20, 90)) == approx(
        hydro.array_gain_db(upright, noise.Zone(-90, -20))
    )


def test_a_placed_aperture_takes_its_shading_in_the_new_axes():
    along_y = placed(ap.Segment(4.0), Rotation.from_euler("z", 90, degrees=True), (0, 7, 0))
    own = steer(along_y, FREQUENCY, X, lambda r: np.where(np.abs(r[:, 1] - 7) < 0.8, 1.0, 0.3))
    known = steer(
        ap.Segment(4.0), FREQUENCY, Y, lambda r: np.where(np.abs(r[:, 0]) < 0.8, 1.0, 0.3)
    )
    assert hydro.directivity(own) == approx(hydro.directivity(known), rel=1e-10)


def test_a_tilted_reflector_keeps_its_spillover():
    dish = ap.Paraboloid(2, 50, lambda angles: np.maximum(np.cos(np.radians(angles)), 0))
    turn = Rotation.from_euler("y", 70, degrees=True)
    beam = steer(placed(dish, turn), FREQUENCY, turn.apply(Z))
    upright = steer(dish, FREQUENCY, Z)
    wave = noise.PlaneWave(hydro.direction(0, -20))
    turned = noise.PlaneWave(turn.apply(wave.direction.copy()))
    assert hydro.array_gain_db(beam, turned) == approx(hydro.array_gain_db(upright, wave))
    assert hydro.array_gain_db(beam, noise.Zone(-90, 90)) == approx(
        hydro.directivity_index(upright), abs=1e-5
    )
    with pytest.raises(ValueError, match="cannot be steered"):
        steer(beam.antenna, FREQUENCY, Z)


def with_images(places):
    return np.vstack([places, places * FLIP])


DEEP = np.array([[0, 0, -0.3], [0, 0.5, -0.2], [0, -0.1, -0.9]])
RING = 0.4 * hydro.direction([0, 70, 200]) + DEEP * Z
OWN_IMAGES = {
    "spheres": (DEEP, {"element": PulsatingSphere(0.02)}),
    "tubes": (DEEP, {"element": hydro.LineElement(0.3, 0.005)}),
    "pistons in a wall": (DEEP, {"element": CircularPiston(0.2), "baffle": RigidPlane(X)}),
    "patches": (
        RING,
        {"element": hydro.RectangularPiston(0.2, 0.3), "baffle": hydro.RigidCylinder(0.4)},
    ),
}


@pytest.mark.parametrize(("plane", "sign"), [(SEA, -1), (RigidPlane(-Z), 1)])
@pytest.mark.parametrize(("places", "options"), OWN_IMAGES.values(), ids=OWN_IMAGES)
def test_beside_is_the_array_with_its_images(places, options, plane, sign, rng):
    own, both = beside(Array(places, **options), plane), Array(with_images(places), **options)
    weights, units = random_weights(rng, 3), np.abs(random_directions(rng, 6)) * FLIP
    doubled = np.append(weights, sign * weights)
    beams = Beam(own, FREQUENCY, units[0], weights), Beam(both, FREQUENCY, units[0], doubled)
    assert_allclose(*(hydro.far_field(beam, units) for beam in beams), rtol=1e-10)
    assert_allclose(*(hydro.near_field(beam, 2 * units) for beam in beams), rtol=1e-9)
    assert not hydro.far_field(beams[0], units * FLIP).any()
    assert hydro.directivity(beams[0]) == approx(2 * hydro.directivity(beams[1]), rel=1e-8)
    matrix = hydro.impedance_matrix(both, FREQUENCY)
    assert_allclose(
        hydro.impedance_matrix(own, FREQUENCY), matrix[:3, :3] + sign * matrix[:3, 3:], rtol=1e-9
    )


class FarFieldOnly(hydro.Radiator):
    def __init__(self, inner):
        self.inner, self.origin, self.impedance = inner, inner.origin, inner.impedance
        self.frequency, self.medium, self.positions = inner.frequency, inner.medium, inner.positions

    def far_field(self, directions):
        return np.asarray(self.inner.far_field(directions))


@pytest.mark.parametrize("frequency", [15.0, FREQUENCY])
def test_an_images_impedance_follows_from_the_far_field_alone(frequency):
    array = Array(DEEP - [0, 0, 1], PulsatingSphere(0.002))

    class Own:
        def at(self, frequency):
            return FarFieldOnly(array.at(frequency))

    free = hydro.impedance_matrix(array, frequency)
    own, known = (
        hydro.impedance_matrix(beside(one, SEA), frequency) - free for one in (Own(), array)
    )
    assert_allclose(own, known, rtol=1e-4)


def test_spheres_in_a_corner(rng):
    places = DEEP + np.array([0.25, 0, 0])
    corner = beside(Array(places, PulsatingSphere(0.02), RigidPlane(X)), SEA)
    four = Array(
        np.vstack([with_images(places), with_images(places) * [-1, 1, 1]]), PulsatingSphere(0.02)
    )
    blocks = hydro.impedance_matrix(four, FREQUENCY)[:3].reshape(3, 4, 3)
    expected = np.einsum("mgn,g->mn", blocks, [1, -1, 1, -1])
    assert_allclose(hydro.impedance_matrix(corner, FREQUENCY), expected, rtol=1e-10)
    assert_allclose(
        np.asarray(corner.at(FREQUENCY).resistance()),
        expected.real,
        atol=1e-8 * expected.real.max(),
    )


def test_a_body_warns_near_the_plane_and_is_right_far_from_it():
    ball = Array([[0, 0, 0.1]], CircularPiston(0.1 * np.pi), hydro.RigidSphere(0.1))
    with pytest.warns(AccuracyWarning, match="would scatter the sound that the plane sends back"):
        steer(beside(placed(ball, offset=-0.3 * Z), hydro.ImpedancePlane(1e5, -Z)), FREQUENCY, -Z)
    own = beside(placed(ball, offset=-3.1 * Z), SEA)
    known = Array([-3.1 * Z], PulsatingSphere(0.1), SEA)
    with pytest.warns(AccuracyWarning, match="PulsatingSphere leaves out"):
        expected = hydro.impedance_matrix(known, FREQUENCY)
    assert_allclose(hydro.impedance_matrix(own, FREQUENCY), expected, rtol=2e-3)
    ball = Array([[0, 0, 0.1]], baffle=ball.baffle)
    with pytest.raises(ValueError, match=r"a sphere reaches 0\.05 m behind the plane"):
        steer(beside(placed(ball, np.diag([1, -1, -1]), -0.05 * Z), SEA), FREQUENCY, -Z)


def test_an_endless_baffle_warns_unless_it_is_square_to_the_plane_or_faces_away():
    array = grid(2, 2, 0.4, **PISTONS)
    with pytest.warns(AccuracyWarning, match="wholly off"):
        steer(beside(placed(array, offset=-5 * Z), SEA), FREQUENCY, -Z)
    keel = placed(array, np.diag([1, -1, -1]), -5 * Z)
    assert hydro.directivity(steer(beside(keel, SEA), FREQUENCY, -Z)) == approx(
        hydro.directivity(steer(keel, FREQUENCY, -Z))
    )


def test_a_wired_array_feels_its_images():
    array = Array(DEEP, PulsatingSphere(0.02))
    inside = hydro.WiredArray(Array(DEEP, PulsatingSphere(0.02), SEA), TRANSDUCER)
    outside = beside(placed(hydro.WiredArray(array.moved(Z), TRANSDUCER), offset=-Z), SEA)
    assert_allclose(
        *(hydro.response(one, FREQUENCY, X - Z) for one in (inside, outside)), rtol=1e-10
    )


def test_a_lattice_beside_a_plane_keeps_its_quick_methods():
    array = beside(placed(grid(60, 60, 0.5, element=PulsatingSphere(0.03)), offset=-Z), SEA)
    with hydro.methods_used() as used:
        hydro.directivity(steer(array, FREQUENCY, -Z))
        hydro.solve_velocities(array, FREQUENCY, 1, 1e4)
    assert [one.method for one in used if one.job != "pattern"] == ["lattice", "lattice"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: grouped(line(4, 1), [0, 0, 1]), "groups has 3 numbers, but the antenna has 4"),
        (lambda: grouped(line(4, 1), [0, 0, -1, 1]), "give it the weight 0"),
        (lambda: grouped(line(4, 1), [0, 0, 1, 1], [1, 2]), "one for each of the 4 ports"),
        (lambda: grouped(line(2, 1), [0, 0], lambda f: np.nan).at(9.0), "weights at 9 Hz is"),
        (lambda: grouped(ap.Disc(1), [0]).at(FREQUENCY), "no separate channels"),
        (lambda: placed(line(2, 1), 2 * np.eye(3)), "stretches"),
        (lambda: placed(line(2, 1), -np.eye(3)), "mirrors"),
        (lambda: placed(line(2, 1), Rotation.identity(2)), "one 3 x 3 matrix"),
        (lambda: placed(line(2, 1), offset=[1, 2]), "offset must have shape"),
        (lambda: placed(np.eye(3)), "antenna must be an Array"),
        (lambda: beside(line(2, 1), "sea"), "plane must be an object"),
        (lambda: beside(line(2, 1, "z"), SEA), "element 1 is 0.5 m behind the plane"),
        (lambda: beside(line(2, 1), SEA), "lies in the soft plane"),
        (lambda: beside(ap.Ball(1), FLOOR).at(FREQUENCY), "the antenna is .* behind the plane"),
        (
            lambda: beside(Array([-0.01 * Z], PulsatingSphere(0.02)), SEA).at(9.0),
            "a sphere reaches",
        ),
        (
            lambda: beside(Array(DEEP, CircularPiston(0.25), RigidPlane(X)), SEA).at(9.0),
            "an element reaches",
        ),
    ],
)
def test_bad_compositions(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_compositions_are_values():
    def make():
        return beside(placed(grouped(line(4, 0.3), [0, 0, 1, 1]), offset=-Z), SEA)

    assert make() == make() == pickle.loads(pickle.dumps(make()))
    assert make() != beside(placed(grouped(line(4, 0.3), [0, 1, 1, 1]), offset=-Z), SEA)
    assert (len(make()), make().medium) == (2, hydro.Medium())
    with pytest.raises(AttributeError, match="immutable"):
        make().plane = FLOOR


STUDY = """
format = 1
frequencies = [1500.0]
elevations = [-30.0]
dead = [1]
shading = { kind = "window", name = "hamming" }
[transducer]
kind = "van_dyke"
turns_ratio = 4
mass = 3
stiffness = 3e8
resistance = 2e3
capacitance = 1e-8
[array]
kind = "grid"
columns = 4
rows = 2
pitch = 0.4
element = { kind = "circular_piston", radius = 0.1 }
baffle = { kind = "rigid_plane" }
[grouped]
groups = [0, 0, 1, 1, 2, 2, 3, 3]
[placed]
axis = [0, 1, 0]
angle = 90
offset = [0, 0, -3]
[beside]
kind = "soft_plane"
normal = [0, 0, -1]
"""


def test_a_study_file_composes_and_its_report_says_so(tmp_path):
    (tmp_path / "flank.toml").write_text(STUDY)
    study = hydro.study.read(tmp_path / "flank.toml")
    staves = grouped(grid(4, 2, 0.4, **PISTONS), np.arange(8) // 2)
    known = beside(placed(staves, Rotation.from_euler("y", 90, degrees=True), -3 * Z), SEA)
    driven = hydro.drive(
        known, TRANSDUCER, 1500.0, hydro.window("hamming", 4), toward=hydro.direction(0, -30)
    )
    with pytest.warns(hydro.AccuracyWarning, match="mean pressure"):
        level = study.run(tmp_path / "flank.nc")["source_level"].item()
        hydro.report.write(study, tmp_path / "flank.html")
    assert level == approx(driven.source_level())
    page = (tmp_path / "flank.html").read_text("utf-8")
    assert all(
        words in page for words in ("turned 90° about (0, 1, 0)", "soft plane", "mirror image")
    )


BALLS = Array(np.vstack([DEEP, DEEP + np.array([0.3, 0.1, -0.2])]), PulsatingSphere(0.02))
TURN = Rotation.from_rotvec([0.1, -0.1, 0.7])
OVER_A_BAND = {
    "placed": placed(grid(3, 2, 0.4, **PISTONS), TURN, (5e3, 2, -1)),
    "grouped": grouped(BALLS, [0, 1, 2, 0, 1, 2], [1, 0.5, 1, 2, 1, -1]),
    "beside": beside(BALLS, SEA),
    "all three": beside(grouped(placed(BALLS, TURN, -Z), [0, 0, 1, 1, 2, 2]), RigidPlane(-Z)),
    "off its own plane": Array(BALLS.positions, BALLS.element, SEA),
}


@pytest.mark.parametrize("antenna", OVER_A_BAND.values(), ids=OVER_A_BAND)
def test_a_composed_band_is_compiled_and_equals_its_frequencies(antenna, rng):
    hertz, units = np.linspace(300, 2000, 12), random_directions(rng, 7)
    toward = [0.3, 0.2, 1 if antenna is OVER_A_BAND["placed"] else -1]
    assert antenna.band(hertz).vectorised
    for analysis in (
        lambda f: hydro.far_field(steer(antenna, f, toward), units),
        lambda f: hydro.pattern(steer(antenna, f, toward), units),
        lambda f: hydro.directivity(steer(antenna, f, toward)),
        lambda f: (
            10
            ** hydro.array_gain_db(
                steer(antenna, f, toward), noise.Zone(-50, 40) + noise.Uncorrelated()
            )
        ),
        lambda f: hydro.impedance_matrix(antenna, f),
        lambda f: hydro.active_impedance(antenna, f, 1),
        lambda f: hydro.drive(antenna, TRANSDUCER, f, 1, toward=toward).source_level(),
        lambda f: hydro.drive(antenna, TRANSDUCER, f, 1).uncoupled.velocities,
    ):
        expected = np.array([analysis(one) for one in hertz])
        assert_allclose(analysis(hertz), expected, rtol=1e-8, atol=1e-12 * np.abs(expected).max())


def test_margins_take_depths_from_the_sea_surface():
    array = beside(placed(BALLS, offset=-4 * Z), SoftPlane(-Z, 2 * Z))
    driven = hydro.drive(array, TRANSDUCER, FREQUENCY, 100)
    assert driven.margins().headroom_db == approx(
        driven.margins(6 - BALLS.positions[:, 2]).headroom_db
    )
    study = hydro.study.Study(array, FREQUENCY, transducer=TRANSDUCER, voltage=100)
    assert study.figures()["cavitation_margin_db"].item() == approx(
        study.drive().margins().headroom_db.item()
    )


def test_a_groups_cavitation_margin_warns_that_it_is_a_mean():
    stave = grouped(line(4, 0.25, **PISTONS), [0] * 4)
    driven = hydro.drive(stave, TRANSDUCER, FREQUENCY, 100.0)
    with pytest.warns(hydro.AccuracyWarning, match="mean pressure"):
        driven.margins(3.0)
    assert driven.margins(voltage=200.0).headroom_db == approx(20 * np.log10(2))


def test_a_soft_wall_leaves_the_sea_surface_in_place():
    ball, wall = Array([[0, 0, -5]], PulsatingSphere(0.02)), SoftPlane(X, -X)
    for corner in (beside(beside(ball, SEA), wall), beside(beside(ball, wall), SEA)):
        assert corner.at(FREQUENCY).sea_surface == SEA


def test_reception_behind_complex_weights_is_reciprocal():
    pistons = line(6, 0.12, element=CircularPiston(0.055), baffle=RigidPlane())
    pairs, toward = grouped(pistons, [0, 0, 1, 1, 2, 2], [1, 1j] * 3), hydro.direction(10, 40)
    resonant = hydro.VanDyke(4, 0.5, (2 * np.pi * FREQUENCY) ** 2, 100, 2e-8)
    heard = hydro.receive(pairs, resonant, FREQUENCY, toward).open_circuit_voltages
    sent = hydro.response(hydro.WiredArray(pairs, resonant, source="current"), FREQUENCY, toward)
    assert_allclose(np.abs(heard), np.abs(sent), rtol=1e-12)


def test_a_horn_is_its_own_image_only_along_its_axis():
    horn = ap.Horn(1.0, 20)
    on_its_side = placed(horn, Rotation.from_rotvec(X * np.pi / 2), -3 * Z)
    with pytest.warns(hydro.AccuracyWarning, match="would scatter"):
        beside(on_its_side, SEA).at(FREQUENCY)
    upright = placed(ap.Horn(1.0, 20, height=1.0), offset=-3 * Z)
    assert beside(upright, SEA).at(FREQUENCY).accuracy == upright.at(FREQUENCY).accuracy


def test_every_order_keeps_the_quick_methods():
    long, groups = line(20_000, 0.4, "y"), np.arange(20_000) // 4
    first = beside(placed(grouped(long, groups), offset=-3 * Z), SEA)
    last = grouped(beside(placed(long, offset=-3 * Z), SEA), groups)
    toward = hydro.direction(10, -20)
    beams = [hydro.steer(antenna, FREQUENCY, toward) for antenna in (first, last)]
    assert hydro.directivity(beams[0]) == approx(hydro.directivity(beams[1]), rel=1e-9)


def test_a_wrapper_that_is_no_subclass_is_fitted():
    class Wrapper:
        def __init__(self, inner):
            self.inner = inner

        def __getattr__(self, name):
            return getattr(self.inner, name)

        def at(self, frequency):
            return Wrapper(self.inner.at(frequency))

        def fitted(self, *fit):
            return Wrapper(self.inner.fitted(*fit))

    segment = ap.Segment(4.0)
    beams = [
        hydro.steer(antenna, FREQUENCY, Y, lambda r: np.cos(60 * r[:, 0]) + 0.1)
        for antenna in (Wrapper(segment), segment)
    ]
    assert hydro.directivity(beams[0]) == approx(hydro.directivity(beams[1]), rel=1e-9)


def test_delays_of_staves_are_written(tmp_path):
    staves = beside(placed(grouped(line(4, 0.75), [3, 3, 7, 7]), offset=-Z), SEA)
    hydro.io.write_delays(tmp_path / "delays.csv", staves, X)
    rows = [row.split(",") for row in (tmp_path / "delays.csv").read_text().splitlines()[-2:]]
    assert [float(row[-1]) for row in rows] == approx([0, 1e-3])


@pytest.mark.parametrize(
    "body", [hydro.SphereBaffle(0.2), hydro.Revolved.sphere(0.2), hydro.hulls.sphere(0.2)]
)
@pytest.mark.parametrize("height", [0, 0.1])
def test_a_body_that_cuts_its_plane_is_refused(body, height):
    floor = RigidPlane(point=(0, 0, -height))
    with pytest.raises(ValueError, match=r"behind the plane|cuts? the plane"):
        beside(Array([[0, 0, 0.3]], baffle=body), floor).at(FREQUENCY)


def test_a_deep_body_radiates_the_integral_of_its_far_field(rng):
    caps = hydro.layouts.sphere(4, 0.2, element=CircularPiston(0.05), baffle=hydro.RigidSphere(0.2))
    under, weights = beside(placed(caps, offset=-2 * Z), SEA), random_weights(rng, 4)
    units, solid_angles = sphere_quadrature()
    fields = hydro.far_field(hydro.Beam(under, FREQUENCY, -Z, weights), units)
    expected = np.abs(fields) ** 2 @ solid_angles / 3e6
    assert_allclose(hydro.radiated_power(under, FREQUENCY, weights), expected, rtol=1e-10)
    matrix = np.asarray(under.at(FREQUENCY).resistance())
    assert_allclose(weights.conj() @ matrix @ weights / 2, expected, rtol=1e-10)
    abyss = beside(placed(caps, offset=-1e5 * Z), SEA)
    powers = (hydro.radiated_power(one, FREQUENCY, weights) for one in (abyss, caps))
    assert_allclose(*powers, rtol=1e-5)
