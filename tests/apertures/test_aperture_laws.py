"""What holds for every aperture, and for any shading."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import FREQUENCY, RHO_C, K, gauss, random_directions, sphere_quadrature
from scipy import special

import hydro
from hydro import apertures as ap
from hydro import direction

X, Y, Z = np.eye(3)
TOWARD = direction(15, 50)
POINT_FIELD = 1j * K * RHO_C / (4 * np.pi)


def helix(t):
    return np.column_stack([0.5 * np.cos(12 * t), 0.5 * np.sin(12 * t), 1.5 * t * t])


def lopsided(r):
    return np.exp(0.4j * r[:, 1]) * (2 + r[:, 0] - 0.3 * r[:, 2] ** 2)


APERTURES = [
    ap.Segment(2.4),
    ap.Arc(1.2, 100),
    ap.Ring(0.7),
    ap.Curve(helix),
    ap.Curve([[0, 0, 0], [1, 0, 0], [1, 0.8, 0.6]]),
    ap.Rectangle(1.6, 0.8),
    ap.Disc(0.8, baffled=False),
    ap.Ellipse(2, 0.8),
    ap.Sector(0.8, 70, 0.8),
    ap.Cylinder(0.4, 0.8, rigid=True),
    ap.Cap(0.7, 60, rigid=True),
    ap.Sphere(0.5),
    ap.Stack(ap.Ring(0.5), [0, 0.3, 0.9]),
    ap.Filled(ap.Rectangle(0.4, 0.8), 0.4),
    ap.Ball(0.3),
    ap.Screened(ap.Rectangle(0.8, 0.4, False), hydro.SoftPlane(point=(0, 0, -0.2))),
]
each = pytest.mark.parametrize("aperture", APERTURES, ids=lambda a: type(a).__name__)
seeds = st.integers(0, 2**32)


@each
def test_power_equals_the_far_field_integral(aperture):
    beam = hydro.Beam(aperture, FREQUENCY, TOWARD, lopsided)
    directions, solid_angles = sphere_quadrature(order=40)
    integral = np.abs(hydro.far_field(beam, directions)) ** 2 @ solid_angles
    assert_allclose(hydro.radiated_power(aperture, FREQUENCY, lopsided), integral / 2 / RHO_C, 1e-9)
    index = 10 * np.log10(4 * np.pi * abs(hydro.far_field(beam, TOWARD)) ** 2 / integral)
    assert_allclose(hydro.directivity_index(beam), index, atol=1e-8)
    zones = 0.75 * hydro.noise.Zone(-90, 30) + 0.25 * hydro.noise.Zone(30, 90)
    assert_allclose(hydro.array_gain_db(beam, zones), index, atol=1e-6)


@each
def test_near_field_tends_to_the_far_field(aperture):
    beam, units = hydro.steer(aperture, FREQUENCY, TOWARD, lopsided), direction([0, 100], [60, 20])
    far = hydro.far_field(beam, units)
    near = hydro.near_field(beam, 3000 * units) * 3000 * np.exp(3000j * K)
    assert np.abs(near - far).max() < 5e-3 * np.abs(far).max()


@each
def test_a_dense_array_converges_to_it(aperture, rng):
    units = random_directions(rng, 30)
    exact = hydro.pattern(hydro.steer(aperture, FREQUENCY, TOWARD, lopsided), units)
    errors = [
        np.abs(hydro.pattern(hydro.steer(array, FREQUENCY, TOWARD, lopsided), units) - exact).max()
        for array in (aperture.sampled(0.2), aperture.sampled(0.0125))
    ]
    assert errors[1] < min(errors[0] / 5, 0.015)


@each
def test_stacks_and_pickles(aperture):
    hertz, aims = np.array([[700.0], [FREQUENCY]]), np.array([TOWARD, direction(70, 80)])
    stack = hydro.steer(aperture, hertz, aims, lambda r: lopsided(r) * (1 + (r[:, 2] > 0.21)) ** 0)
    one = hydro.steer(pickle.loads(pickle.dumps(aperture)), 700, aims[1], lopsided)
    assert_allclose(hydro.far_field(stack, Z)[0, 1], hydro.far_field(one, Z), rtol=1e-10)
    assert_array_equal(
        hydro.far_field(pickle.loads(pickle.dumps(stack)), Z), hydro.far_field(stack, Z)
    )
    assert one.antenna == aperture
    assert len(repr(aperture)) < 170


@pytest.mark.parametrize("aperture", APERTURES[:8:3], ids=repr)
def test_each_operator_equals_its_matrix(aperture):
    radiator = aperture.at(300.0)
    weights = lopsided(radiator.positions)
    assert isinstance(radiator, hydro.Radiator)
    for operator in (
        radiator.far_field(direction([0, 70], 30)),
        radiator.near_field([[0.5, 0.01, 0.01], [0, 0.2, 0.9], [9, 9, 9]]),
        radiator.resistance(),
    ):
        expected = np.asarray(operator) @ weights
        assert_allclose(operator @ weights, expected, rtol=0, atol=1e-12 * np.abs(expected).max())


def test_bands_focus_and_difference_beams():
    disc, units = ap.Disc(1.2), direction([0, 40], [70, 10])
    hertz, steps = gauss([800, 2000], 40)
    fields = hydro.far_field(hydro.steer(disc, hertz, TOWARD, lopsided), np.vstack([TOWARD, units]))
    powers = steps / hertz**2 @ np.abs(fields) ** 2
    found = hydro.band_pattern(disc, (800, 2000), TOWARD, units, lopsided)
    assert_allclose(found, np.sqrt(powers[1:] / powers[0]), atol=1e-9)

    focused = hydro.near_field(hydro.focus(disc, FREQUENCY, 2 * Z), 2 * Z)
    assert_allclose(abs(focused), K * RHO_C * (np.hypot(2, 1.2) - 2), rtol=1e-9)

    x = K * 3 * np.cos(np.radians(80)) / 2
    split = hydro.far_field(hydro.difference_beam(ap.Segment(3), FREQUENCY, Y), direction([90, 80]))
    assert_allclose(np.abs(split / POINT_FIELD), [0, 3 * (1 - np.cos(x)) / x], atol=1e-9)
    halves = hydro.difference_beam(disc, FREQUENCY, direction(33, 90), plane=direction(33))
    x = K * 1.2 * np.cos(np.radians(80))
    expected = 4 * np.pi * 1.2**2 * special.struve(1, x) / x
    assert_allclose(abs(hydro.far_field(halves, direction(33, 80)) / POINT_FIELD), expected, 1e-8)


def wave(rng):
    rates, phases = rng.uniform(-5, 5, 3), rng.uniform(0, 6, 3)
    return lambda x: 1.5 + np.cos(np.multiply.outer(x, rates) + phases) @ [0.3, 0.5j, 0.4]


@given(seeds)
@settings(max_examples=12)
def test_product_theorem(seed):
    rng = np.random.default_rng(seed)
    (width, height), along, up = rng.uniform(0.1, 4, 2), wave(rng), wave(rng)
    toward, units = random_directions(rng, 1)[0], random_directions(rng, 9)

    def field(aperture, shading):
        return (
            hydro.far_field(hydro.steer(aperture, FREQUENCY, toward, shading), units) / POINT_FIELD
        )

    both = field(ap.Sector(width, 50, height), lambda r: along(r[:, 1]) * up(r[:, 2]))
    arc = field(ap.Arc(width, 50), lambda r: along(r[:, 1]))
    line = field(ap.Curve(np.outer([-0.5, 0.5], height * Z)), lambda r: up(r[:, 2]))
    assert_allclose(both, 2 * arc * line, rtol=0, atol=1e-10 * width * height)


@given(seeds)
@settings(max_examples=12)
def test_projection_theorem(seed):
    rng = np.random.default_rng(seed)
    radius, along, units = rng.uniform(0.1, 3), wave(rng), direction(0, rng.uniform(0, 180, 9))
    disc = hydro.Beam(ap.Disc(radius), FREQUENCY, Z, lambda r: along(r[:, 0]))

    def chords(r):
        return 2 * np.sqrt(radius**2 - r[:, 0] ** 2) * along(r[:, 0])

    line = hydro.far_field(hydro.Beam(ap.Segment(2 * radius), FREQUENCY, Z, chords), units)
    assert_allclose(
        hydro.far_field(disc, units), 2 * line, atol=1e-9 * abs(POINT_FIELD) * radius**2
    )


@given(seeds)
@settings(max_examples=12)
def test_addition_theorem_with_an_undeclared_jump(seed):
    rng = np.random.default_rng(seed)
    outer, along, units = rng.uniform(0.2, 3), wave(rng), random_directions(rng, 9)
    inner = outer * rng.uniform(0.02, 0.98)

    def field(radius, hole=0):
        def shading(r):
            return along(r[:, 1]) * (np.hypot(r[:, 0], r[:, 1]) > hole)

        return hydro.far_field(hydro.steer(ap.Disc(radius), FREQUENCY, TOWARD, shading), units)

    whole = field(inner) + field(outer, inner)
    assert_allclose(whole, field(outer), rtol=0, atol=1e-10 * abs(POINT_FIELD) * outer**2)


KNOTS = np.linspace(-2, 2, 41)
ROUGH = {
    "steps": (lambda x: np.floor(3 * x + 0.1), (np.arange(-5, 7) - 0.1) / 3),
    "a jump by the end": (lambda x: 1 + 50 * (x > 1.9999), [1.9999]),
    "a kink": (lambda x: 2 - np.abs(x - 0.37), [0.37]),
    "samples": (lambda x: np.interp(x, KNOTS, np.cos(KNOTS**3)), KNOTS),
    "a slot": (lambda x: 1 - 40 * (np.abs(x - 0.613) < 1e-3), [0.612, 0.614]),
    "a spike": (lambda x: np.exp(-(((x - 1.1) / 2e-3) ** 2)), np.linspace(1.08, 1.12, 9)),
    "fast": (lambda x: 0.01 + np.cos(900 * x), np.linspace(-2, 2, 401)),
    "cusp": (lambda x: np.abs(x - 0.5) ** 0.3, 0.5 + np.outer([-1, 1], 0.5 ** np.arange(40))),
}


@pytest.mark.parametrize(("profile", "edges"), ROUGH.values(), ids=ROUGH)
def test_a_rough_shading_is_followed(profile, edges):
    x, steps = gauss(np.union1d(np.linspace(-2, 2, 9), edges))
    units = direction(np.arange(0, 180, 20))
    expected = np.exp(1j * K * np.outer(units[:, 0] - TOWARD[0], x)) @ (profile(x) * steps)
    beam = hydro.steer(ap.Segment(4), FREQUENCY, TOWARD, lambda r: profile(r[:, 0]))
    tolerance = 1e-9 * np.abs(profile(x)) @ steps
    assert_allclose(hydro.far_field(beam, units) / POINT_FIELD, expected, rtol=0, atol=tolerance)


def test_declared_jumps_show_what_sampling_would_miss():
    def slotted(r):
        return 1 + 1e6 * (np.abs(r[:, 1] - 0.1) < 1e-6)

    plate = ap.Rectangle(2, 1, jumps={"y": [0.1 - 1e-6, 0.1 + 1e-6]})
    assert_allclose(
        hydro.far_field(hydro.steer(plate, FREQUENCY, Z, slotted), Z), 12 * POINT_FIELD, 1e-9
    )


def test_a_spot_on_a_plate_is_found():
    def spot(r):
        return np.exp(-((r[:, 0] - 0.71) ** 2 + (r[:, 1] + 0.33) ** 2) / 0.01**2)

    field = hydro.far_field(hydro.steer(ap.Rectangle(3, 2), FREQUENCY, Z, spot), Z)
    assert_allclose(field, 2 * POINT_FIELD * np.pi * 1e-4, rtol=1e-9)


@pytest.mark.parametrize(
    ("aperture", "shading", "integral"),
    [
        (ap.Rectangle(2, 2), lambda r: np.hypot(r[:, 0], r[:, 1]) < 0.9, 2 * np.pi * 0.81),
        (ap.Segment(2), lambda r: 1 / np.sqrt(1 - r[:, 0] ** 2), np.pi),
        (ap.Segment(2), lambda r: 1 + np.sin(1e7 * r[:, 0] ** 2 + 1), 2),
    ],
)
def test_what_cannot_be_resolved_warns(aperture, shading, integral):
    with pytest.warns(hydro.AccuracyWarning, match="shading is too rough"):
        beam = hydro.steer(aperture, FREQUENCY, Z, shading)
    assert_allclose(hydro.far_field(beam, Z) / POINT_FIELD, integral, rtol=0.02)


def test_a_curve_finds_its_corners_and_needs_no_even_speed(rng):
    def bent(t):
        return np.outer(np.minimum(t, 0.3) / 0.3, 2 * X) + np.outer(
            np.maximum(t - 0.3, 0) ** 2, Y / 0.49
        )

    def ring(t):
        return 3 * direction(360 * t**1.5)

    units = random_directions(rng, 9)
    for path, same in ((bent, ap.Curve([0 * X, 2 * X, 2 * X, 2 * X + Y])), (ring, ap.Ring(3))):
        beams = [hydro.steer(line, FREQUENCY, TOWARD, lopsided) for line in (ap.Curve(path), same)]
        assert_allclose(*(hydro.pattern(beam, units) for beam in beams), atol=1e-9)


def test_sampling_keeps_the_pitch_the_baffle_and_the_medium():
    assert_allclose(ap.Segment(2.2).sampled(0.5).positions[:, 0], [-0.75, -0.25, 0.25, 0.75])
    sea, piston = hydro.Medium(1480), hydro.CircularPiston(0.1)
    array = ap.Rectangle(0.9, 0.6, medium=sea).sampled(0.3, piston)
    assert (len(array), array.baffle, array.medium, array.element) == (
        6,
        hydro.RigidPlane(),
        sea,
        piston,
    )
    assert len(ap.Cylinder(1, 1, rigid=True).sampled(0.25)) == 25 * 4
    assert_allclose(ap.Ring(1).sampled(0.5).normals, ap.Ring(1).sampled(0.5).positions)
    assert len(ap.Disc(0.1).sampled(5)) == len(ap.Cap(1, 5).sampled(5)) == 1


DISC = ap.Disc(1)
BEAM = hydro.steer(DISC, FREQUENCY, Z)
ERRORS = hydro.Errors(0.1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ap.Segment(0), "length is 0"),
        (lambda: ap.Disc(np.nan), "radius is nan"),
        (lambda: ap.Rectangle(1, -1), "height is -1"),
        (lambda: ap.Arc(1, 181), "half_angle is 181"),
        (lambda: ap.Cap(1, 0), "half_angle is 0"),
        (lambda: ap.Disc(1, "no"), "baffled must be True or False"),
        (lambda: ap.Disc(1, medium=1500), "medium must be"),
        (lambda: ap.Segment(2, jumps=[3]), r"jumps\[0\] is 3"),
        (lambda: ap.Disc(1, jumps={"x": 0}), "radius and azimuth"),
        (lambda: ap.Curve([X]), "vertices"),
        (lambda: ap.Curve([X, X]), "no length"),
        (lambda: ap.Curve(lambda t: np.ones((len(t), 3))), "no length"),
        (lambda: ap.Curve(lambda t: t), "path"),
        (lambda: ap.Stack(DISC, [0, 1]), "baffled=False"),
        (lambda: ap.Stack(ap.Ring(1), []), "heights"),
        (lambda: ap.Filled(ap.Ring(1), 1), "a Rectangle, a Disc"),
        (lambda: ap.Screened(ap.Sphere(1), hydro.RigidPlane()), "1 m behind"),
        (lambda: ap.Screened(ap.Ring(1), hydro.SoftPlane()), "silent"),
        (lambda: hydro.steer(DISC, FREQUENCY, Z, [1, 2, 3]), "takes no vector"),
        (lambda: hydro.steer(DISC, FREQUENCY, Z, lambda r: r), "one value for each"),
        (lambda: hydro.steer(DISC, FREQUENCY, Z, lambda r: 0 * r[:, 0]), "all zero"),
        (
            lambda: hydro.steer(DISC, FREQUENCY, Z, lambda r: np.where(r[:, 0] > 0.5, np.nan, 1)),
            "finite",
        ),
        (lambda: hydro.steer(DISC, 1e8, Z), "past the limit"),
        (lambda: hydro.steer(ap.Segment(1e12), FREQUENCY, Z), "past the limit"),
        (lambda: DISC.sampled(1e-7), "wider pitch"),
        (lambda: hydro.impedance_matrix(DISC, FREQUENCY), "no impedance"),
        (lambda: hydro.near_field(BEAM, -Z), "behind"),
        (lambda: hydro.near_field(hydro.steer(ap.Ring(1), FREQUENCY, Z), Y), "on the line"),
        (lambda: hydro.near_field(hydro.steer(ap.Sphere(1, rigid=True), 100, Z), Y), "too close"),
        (lambda: hydro.white_noise_gain_db(BEAM), "sampled"),
        (lambda: hydro.directivity(BEAM, errors=ERRORS), "sampled"),
        (lambda: hydro.mean_power_pattern(BEAM, ERRORS, Z), "sampled"),
        (lambda: hydro.monte_carlo(BEAM, ERRORS), "sampled"),
        (lambda: hydro.damage(BEAM, [0]), "sampled"),
        (lambda: hydro.optimal_beam(DISC, FREQUENCY, Z), "sampled"),
        (lambda: hydro.coherence(DISC, FREQUENCY, hydro.noise.Surface()), "sampled"),
        (lambda: hydro.slow_wave_beam(DISC, FREQUENCY, Z), "no length along"),
        (lambda: hydro.slow_wave_beam(DISC, FREQUENCY, X, slowness=0.5), "slowness"),
        (lambda: ap.shaped_beam(DISC, FREQUENCY, 30), "Segment or an Arc"),
        (lambda: ap.shaped_beam(ap.Segment(9), FREQUENCY, 100), "only 90"),
        (lambda: ap.shaped_beam(ap.Arc(9, 20), FREQUENCY, 130), "without crossing"),
        (lambda: ap.profile_efficiency([0, 0, 0]), "zero everywhere"),
        (lambda: ap.profile_efficiency([1, 2, 3], [0, 2, 1]), "rising"),
        (lambda: ap.profile_efficiency(ap.cubic_profile(0, 0, -1, 2, 0), (1, 3)), "no real branch"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_short_aperture_cannot_shape_a_beam():
    with pytest.warns(hydro.AccuracyWarning, match="stationary phase"):
        ap.shaped_beam(ap.Segment(2), FREQUENCY, 20)
