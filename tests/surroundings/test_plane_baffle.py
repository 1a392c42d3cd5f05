"""Planes of any surface, against quadrature on the real axis, closed forms and conservation."""

import pickle
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from linings import AIR, COATED_PLATE, PLATE, ROCK, RUBBER, SAND, STEEL
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from reference import RHO_C, flat_face, gauss, random_directions, random_weights, unscattered
from scipy.special import j0, j1

import hydro
from hydro import (
    Array,
    Beam,
    CircularPiston,
    EllipticPiston,
    ImpedancePlane,
    Layers,
    Material,
    PlaneBaffle,
    PulsatingSphere,
    RectangularPiston,
    RigidPlane,
    SoftPlane,
    beside,
)
from hydro._radiators.surfaces.surface import reaction

pytestmark = unscattered
UP, ORIGIN = np.array([0.0, 0, 1]), np.zeros(3)
UNIT = 1500 / (2 * np.pi)  # the frequency at which k = 1
SEABED = Layers([], SAND)
# Just under a thickness resonance, 50 mm of this carry a backward wave.
SLOW_AND_HEAVY = partial(Material, 150, 20000, 82.5)
BACKWARD = 1381


def wavenumber(frequency):
    return frequency / UNIT


def reflection(surface, frequency, cosines):
    return reaction(surface, frequency, hydro.Medium(), cosines).reflection(cosines)


# Where a steel plate in air is rough: the elevation of its longitudinal wave, and the air's decay.
DIP = np.linspace(1.27, 1.31, 300)
GRAZING = np.geomspace(1e-6, 0.1, 12)
AIR_EDGE = np.sqrt((1500 / 340) ** 2 - 1) + np.outer([-1, 1], np.geomspace(1e-9, 0.3, 30)).ravel()


def real_axis(surface, frequency, top, count=400):
    """Give sines, cosines and R dc, for a surface with loss."""
    angles, steps = gauss(np.unique([*np.linspace(0, np.pi / 2, 100), *DIP, *GRAZING]), 12)
    slow = np.linspace(0, 8, 1000)  # with the flexural wave
    decays, lengths = gauss(np.unique([*np.linspace(0, top, count), *AIR_EDGE, *GRAZING, *slow]))
    cosines = np.append(np.sin(angles), -1j * decays)
    weights = np.append(steps * np.cos(angles), 1j * lengths)
    sines = np.append(np.cos(angles), np.hypot(1, decays))
    return sines, cosines, weights * reflection(surface, frequency, cosines)


def pressure(surface, frequency, source, targets):
    """Over ρc, for a point of unit volume velocity."""
    radiator = Array([source], baffle=PlaneBaffle(surface)).at(frequency)
    return np.asarray(radiator.near_field(np.atleast_2d(targets)))[:, 0] / RHO_C


def real_axis_pressure(surface, frequency, source, targets, count=400):
    k, offsets = wavenumber(frequency), np.atleast_2d(targets) - source
    r, heights = np.linalg.norm(offsets, axis=1), k * (offsets[:, 2:] + 2 * source[2])
    sines, cosines, weights = real_axis(surface, frequency, 30 / heights.min(), count)
    waves = j0(k * np.hypot(*offsets.T[:2])[:, None] * sines) * np.exp(-1j * heights * cosines)
    return k / (4 * np.pi) * (1j * np.exp(-1j * k * r) / r + k * waves @ weights)


def pistons(surface, positions, element, **options):
    return Array(positions, element, PlaneBaffle(surface, pistons="yielding"), **options)


# Points and spheres.


def test_mutual_impedances_of_points():
    assert pressure(PLATE, 2000, [0, 0, 0.05], [0.3, 0, 0.05])[0] == approx(
        1.3883219 - 0.2239180j, abs=1e-7
    )
    assert pressure((1 + 1j) * RHO_C, UNIT, [0, 0, 0.2], [3, 0, 0.3])[0] == approx(
        0.004331994 - 0.018779723j, abs=1e-9
    )


@pytest.mark.parametrize(("heights", "spring"), [((0.2, 0.3), 0.5), ((0, 0), 0.3), ((0, 0.1), 40)])
def test_a_spring_guides_its_residue(heights, spring):
    places = [[0, 0, heights[0]], [3, 0, heights[1]]]
    radiator = Array(places, baffle=ImpedancePlane(-1j * spring * RHO_C)).at(UNIT)
    guided = (np.asarray(radiator.port_resistance()) - np.asarray(radiator.resistance())) / RHO_C
    decay, distances = 1 / spring, 3 - 3 * np.eye(2)
    expected = np.exp(-decay * np.add.outer(heights, heights)) * j0(distances * np.hypot(1, decay))
    assert_allclose(guided.real, decay / 2 * expected, rtol=0, atol=1e-8)
    if spring == 0.5:
        assert guided[0, 1].real == approx(0.10515350, abs=1e-8)


@pytest.mark.parametrize(
    ("surface", "frequency", "cosine", "decibels"),
    [
        *((PLATE, f, 1, dB) for f, dB in [(300, -20.2), (1e3, -10.1), (3e3, -3.1), (1e4, -0.4)]),
        (SEABED, 1e3, 1, -3.4),
        (SEABED, 1e3, 0.1, -7.7),
    ],
)
def test_levels_against_a_rigid_plane(surface, frequency, cosine, decibels):
    array = Array([ORIGIN], baffle=PlaneBaffle(surface))
    heard = hydro.response(array, frequency, [np.sqrt(1 - cosine**2), 0, cosine])[0]
    assert 20 * np.log10(abs(heard) / 2) == approx(decibels, abs=0.05)


@pytest.mark.parametrize(
    "surface", [COATED_PLATE, SEABED, Layers([(0.02, RUBBER)], ROCK), (0.1 - 0.4j) * RHO_C]
)
def test_near_field_equals_quadrature_on_the_real_axis(surface, rng):
    source, targets = np.array([0, 0, 0.06]), rng.uniform([-2, -2, 0], [2, 2, 1], (8, 3)) ** 3
    expected = real_axis_pressure(surface, 3000, source, targets)
    assert_allclose(pressure(surface, 3000, source, targets), expected, rtol=1e-7)


@settings(max_examples=6)
@given(st.floats(-3, 3), st.floats(0.1, 1.5), st.floats(-3, 1.5))
def test_points_on_the_plane_against_a_line_of_images(size, phase, distance):
    """On a mass, 1 + R = 2 - 2β ∫ exp(-j(c + β)t) j dt, and t is the depth of an image."""
    admittance, r = 10**-size * np.exp(-1j * phase), 10**distance
    if abs(admittance) * r > 300:
        r = 300 / abs(admittance)
    depths, steps = gauss(np.append(0, np.geomspace(1e-3 * r, 1e7 * r + 1e6, 400)))
    turn = np.exp(-0.25j * np.pi)  # along which both the image's wave and its strength decay
    ranges = np.sqrt(r**2 + (turn * depths) ** 2)
    line = steps * turn @ (np.exp(-1j * (admittance * turn * depths + ranges)) / ranges)
    expected = (1j * np.exp(-1j * r) / r + admittance * line) / (2 * np.pi)
    assert pressure(RHO_C / admittance, UNIT, ORIGIN, [r, 0, 0])[0] == approx(expected, rel=1e-7)


def test_a_backward_wave_is_the_limit_of_little_loss():
    source, targets = np.array([0, 0, 0.01]), [[0.1, 0, 0.01], [0.4, 0, 0.02]]

    def layer(loss):
        return Layers([(0.05, SLOW_AND_HEAVY(loss, loss))])

    lossy = pressure(layer(0.01), BACKWARD, source, targets)
    expected = real_axis_pressure(layer(0.01), BACKWARD, source, targets, 2500)
    assert_allclose(lossy, expected, rtol=1e-7)
    lossless, once, twice = (pressure(layer(x), BACKWARD, source, targets) for x in (0, 1e-7, 2e-7))
    assert_allclose(lossless, 2 * once - twice, rtol=1e-5)


def test_spheres_feel_the_pressure_of_points():
    places, radius, k = np.array([[0, 0, 0.05], [0.3, 0, 0.08]]), 0.004, wavenumber(2000)
    spheres = Array(places, PulsatingSphere(radius), PlaneBaffle(COATED_PLATE))
    matrix = hydro.impedance_matrix(spheres, 2000)
    strength = RHO_C * (4 * np.pi * radius**2) ** 2 / (1 + (k * radius) ** 2)
    mutual = real_axis_pressure(COATED_PLATE, 2000, places[0], places[1])[0]
    assert matrix[0, 1] == approx(strength * mutual, rel=1e-8)
    _, cosines, weights = real_axis(COATED_PLATE, 2000, 40)
    echo = k**2 / (4 * np.pi) * weights @ np.exp(-0.1j * k * cosines)
    free = hydro.impedance_matrix(Array(places[:1], PulsatingSphere(radius)), 2000)[0, 0]
    assert matrix[0, 0] - free == approx(strength * echo, rel=1e-8)
    assert_allclose(np.asarray(spheres.at(2000).port_resistance()), matrix.real, rtol=1e-12)


@pytest.mark.parametrize("heights", [0.0, 0.1, [0.1, 0, 0.4]])
def test_a_mass_takes_no_power(heights):
    places = np.column_stack([[0, 0.3, 1], [0, 0.2, -0.5], np.broadcast_to(heights, 3)])
    radiator = Array(places, baffle=PlaneBaffle(lambda hertz: 700j * hertz)).at(1500)
    supplied, radiated = np.asarray(radiator.port_resistance()), np.asarray(radiator.resistance())
    assert_allclose(supplied, radiated, rtol=0, atol=1e-8 * abs(radiated).max())


@pytest.mark.parametrize("surface", [PLATE, Layers([], Material(1700, 1900)), 1e5 * RHO_C])
@pytest.mark.parametrize("heights", [0.02, [0.02, 0, 0.1]])
def test_resistance_follows_dips_critical_angles_and_grazing(surface, heights, rng):
    places = np.column_stack([[0, 0.03, 0.1], [0, 0.02, -0.05], np.broadcast_to(heights, 3)])
    k, closer = wavenumber(3e4), np.geomspace(1e-12, 0.1, 40)
    critical = np.arccos(15 / 17) + np.append(closer, -closer)
    angles, steps = gauss(
        np.unique([*np.linspace(0, np.pi / 2, 400), *DIP, *closer, *critical]), 12
    )
    cosines, phases = np.sin(angles), np.exp(1j * k * np.outer(places[:, 2], np.sin(angles)))
    fields = phases + reflection(surface, 3e4, cosines) / phases
    distances = np.linalg.norm(places[:, None, :2] - places[:, :2], axis=2)
    terms = fields.conj()[:, None] * fields * j0(k * distances[..., None] * np.cos(angles))
    expected = RHO_C * k**2 / (8 * np.pi) * terms @ (steps * np.cos(angles))
    array, weights = Array(places, baffle=PlaneBaffle(surface)), random_weights(rng, 3)
    assert_allclose(
        np.asarray(array.at(3e4).resistance()), expected, atol=1e-9 * abs(expected).max()
    )
    beam, power = Beam(array, 3e4, UP, weights), np.vdot(weights, expected @ weights).real
    index = 4 * np.pi * abs(hydro.far_field(beam, UP)) ** 2 / (RHO_C * power)
    for method in ("pairs", "quadrature"):
        assert hydro.directivity(beam, method=method) == approx(index, rel=1e-9)


@pytest.mark.long
def test_a_lattice_and_a_ring_take_their_own_methods(rng):
    plane = PlaneBaffle(COATED_PLATE, point=(0, 0, -0.05))
    options = {"element": PulsatingSphere(0.01), "baffle": plane}
    grid = hydro.layouts.grid(9, 7, 0.25, **options).rotated([1, 2, 3], 50).moved([3, 1, 2])
    for array, method in ((grid, "lattice"), (hydro.layouts.ring(16, 0.6, **options), "circulant")):
        band, weights = array.band([3000.0]), random_weights(rng, 1, 1, len(array))
        expected = weights @ band.impedance()[0]
        for way in ("direct", method):
            assert_allclose(band.forces(weights, method=way), expected, rtol=1e-9)
    beam = hydro.steer(grid, 3000, np.array(grid.baffle.normal) + 0.3)
    by_lags, by_rule = (hydro.directivity(beam, method=way) for way in ("lattice", "quadrature"))
    assert by_lags == approx(by_rule, rel=1e-10)


@pytest.mark.parametrize(
    "surface",
    [
        COATED_PLATE,
        Layers([(0.01, STEEL), (0.3, SAND)], "rigid"),
        SEABED,
        lambda hertz: 2e5 + 900j * hertz,
    ],
)
@pytest.mark.parametrize("spread", [0, 0.1])
def test_a_band_equals_its_frequencies(surface, spread, rng):
    places = rng.uniform([-0.3, -0.3, 0.03], [0.3, 0.3, 0.03 + spread], (6, 3))
    array = Array(places, baffle=PlaneBaffle(surface)).rotated([1, 0, 0], 70).moved([1, 2, 3])
    hertz, toward = np.geomspace(1, 9000, 8), np.array(array.baffle.normal) + 0.2
    assert array.band(hertz).vectorised
    assert array.band(hertz).may_resonate
    units = random_directions(rng, 9)
    for analysis in (hydro.directivity, lambda beam: hydro.far_field(beam, units)):
        singles = [analysis(hydro.steer(array, one, toward)) for one in hertz]
        assert_allclose(analysis(hydro.steer(array, hertz, toward)), singles, rtol=1e-8)


# Pistons.


def test_self_impedance_of_a_flush_disc():
    array = Array([ORIGIN], CircularPiston(1), ImpedancePlane((1 + 1j) * RHO_C))
    own = hydro.impedance_matrix(array, UNIT)[0, 0] / (RHO_C * np.pi)
    assert own == approx(0.26727153 + 0.41088314j, abs=1e-8)


UNLIKE = [
    CircularPiston(0.15),
    CircularPiston(0.15),
    CircularPiston(0.1),
    RectangularPiston(0.3, 0.2),
    RectangularPiston(0.3, 0.1),
    EllipticPiston(0.4, 0.2),
]
CENTRES = [[0, 0, 0], [0.3, 0, 0], [0, 0.3, 0], [0, -0.3, 0], [0.3, -0.3, 0], [-0.9, 0.3, 0]]
TURNS = hydro.direction([0, 0, 0, 0, 0, 30])


def test_a_hard_plane_is_a_rigid_one(rng):
    hard = pistons(1e12 * RHO_C, CENTRES, UNLIKE, width_axes=TURNS)
    rigid = Array(CENTRES, UNLIKE, RigidPlane(), width_axes=TURNS)
    assert_allclose(*(hydro.impedance_matrix(one, 1500) for one in (hard, rigid)), rtol=1e-7)
    points = np.array([[0, 0, 0], [0.2, -0.3, 0.01], [1, 2, 0], [0.1, 0, 2]])
    assert_allclose(*(np.asarray(one.at(1500).near_field(points)) for one in (hard, rigid)), 1e-7)


@pytest.mark.parametrize("mass", [1e-3, 0.7])
def test_pistons_in_a_mass_radiate_all_that_they_take(mass):
    radiator = pistons(1j * mass * RHO_C, CENTRES[1:], UNLIKE[1:], width_axes=TURNS[1:]).at(1500)
    radiated = np.asarray(radiator.resistance())
    assert_allclose(
        np.asarray(radiator.impedance()).real, radiated, atol=1e-6 * abs(radiated).max()
    )


@pytest.mark.long
def test_discs_in_layers_against_the_real_axis():
    a, k = 0.05, wavenumber(3000)
    array = pistons(COATED_PLATE, [ORIGIN, [0.13, 0, 0]], CircularPiston(a))
    matrix = hydro.impedance_matrix(array, 3000) / RHO_C
    own = hydro.impedance_matrix(Array(array.positions, array.element, RigidPlane()), 3000) / RHO_C
    sines, cosines, weights = real_axis(COATED_PLATE, 3000, 2000, 2000)
    # Less the rigid plane's, whose R is 1.
    weights *= (1 - 1 / reflection(COATED_PLATE, 3000, cosines)) * (
        a * j1(k * a * sines) / sines
    ) ** 2
    expected = own[0] + np.pi * j0(np.outer([0, 0.13 * k], sines)) @ weights
    assert_allclose(matrix[0], expected, rtol=0, atol=1e-7 * abs(expected[0]))


@pytest.mark.parametrize("element", [CircularPiston(0.1), RectangularPiston(0.3, 0.1)])
@pytest.mark.long
def test_a_piston_is_the_sum_of_its_points(element):
    (nodes, areas), points = flat_face(element, ORIGIN, order=24), [[0.05, 0, 0.1], [0.8, 0.3, 0]]
    whole = Beam(pistons(SEABED, [ORIGIN], element), 2000, UP, 1)
    parts = Beam(Array(nodes, baffle=PlaneBaffle(SEABED)), 2000, UP, areas)
    assert_allclose(hydro.near_field(whole, points), hydro.near_field(parts, points), rtol=1e-8)
    assert hydro.directivity(whole) == approx(hydro.directivity(parts), rel=1e-9)


# Other antennas.


class Opaque:
    """Hides that an array is made of spheres."""

    def __init__(self, array):
        self._array = array

    def at(self, frequency):
        inner, radiator = self._array.at(frequency), type("Own", (), {})()
        for name in ("frequency", "medium", "positions", "origin", "near_field", "impedance"):
            setattr(radiator, name, getattr(inner, name))
        radiator.far_field = lambda units: np.asarray(inner.far_field(units))
        return radiator


def test_the_far_field_alone_gives_the_echo_close_by():
    array = Array([[0, 0, 0.5], [0.15, 0.1, 0.6]], PulsatingSphere(0.002))
    own, known = (beside(one, PlaneBaffle(SEABED)).at(1500) for one in (Opaque(array), array))
    points, free = np.array([[0.1, 0, 0], [2, 1, 0.3]]), hydro.impedance_matrix(array, 1500)
    assert_allclose(*(np.asarray(one.near_field(points)) for one in (own, known)), rtol=1e-7)
    assert_allclose(*(np.asarray(one.impedance()) - free for one in (own, known)), rtol=1e-5)


def test_a_cardioid_sends_its_backward_pattern_into_the_echo(rng):
    array = Array([[0, 0, 0.04]], hydro.Cardioid(), PlaneBaffle(COATED_PLATE))
    units = np.abs(random_directions(rng, 20))
    cosines, phases = units[:, 2], np.exp(0.04j * wavenumber(3000) * units[:, 2])
    echo = (1 - cosines) * reflection(COATED_PLATE, 3000, cosines) / phases
    assert_allclose(hydro.response(array, 3000, units)[:, 0], ((1 + cosines) * phases + echo) / 2)


def test_spheres_in_the_corner_of_a_seabed_and_a_wall():
    places, options = np.array([[0.2, 0, 0.1], [0.4, 0.3, 0.2]]), {"baffle": PlaneBaffle(SEABED)}
    corner = beside(Array(places, PulsatingSphere(0.01), **options), SoftPlane([1, 0, 0]))
    both = Array(np.vstack([places, places * [-1, 1, 1]]), PulsatingSphere(0.01), **options)
    own, images = np.split(hydro.impedance_matrix(both, 1500)[:2], 2, axis=1)
    assert_allclose(hydro.impedance_matrix(corner, 1500), own - images, rtol=1e-9)


# The named planes, and what is refused.


@pytest.mark.parametrize(
    ("named", "general"),
    [
        (RigidPlane(), PlaneBaffle(np.inf)),
        (SoftPlane(), PlaneBaffle("soft")),
        (ImpedancePlane(2e6j), PlaneBaffle(2e6j, pistons="yielding")),
    ],
)
def test_named_planes_are_cases(named, general):
    assert isinstance(named, PlaneBaffle)
    assert (named.surface, named.pistons) == (general.surface, general.pistons)
    assert set(vars(named)) <= {"normal", "point", "impedance"}
    assert {pickle.loads(pickle.dumps(general))} == {general}
    arrays = [Array([UP, [1, 0, 2]], PulsatingSphere(0.01), plane) for plane in (named, general)]
    assert_array_equal(*(hydro.impedance_matrix(array, 1500) for array in arrays))
    assert arrays[0].at(1500).sea_surface == arrays[1].at(1500).sea_surface


def above_sand(antenna, height):
    return beside(antenna, PlaneBaffle(SEABED, point=(0, 0, -height))).at(1500)


DISC = CircularPiston(0.1)
BALL = Array([[0, 0, 0.1]], baffle=hydro.RigidSphere(0.1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PlaneBaffle(-1e6), "active"),
        (lambda: PlaneBaffle(STEEL), "needs its shape"),
        (lambda: PlaneBaffle(PLATE, pistons="soft"), "pistons must be"),
        (lambda: Array([ORIGIN], DISC, PlaneBaffle(PLATE)), 'on Layers, give pistons="yielding"'),
        (lambda: pistons("soft", [ORIGIN], DISC), "neither radiate nor hear"),
        (lambda: pistons(lambda _: 0, [ORIGIN], DISC).at(50), "soft at 50 Hz"),
        (lambda: Array([UP, ORIGIN], baffle=PlaneBaffle(0)), "element 1 lies in a surface that is"),
        (lambda: Array([ORIGIN], baffle=PlaneBaffle(lambda _: 0)).at(50), "soft at 50 Hz"),
        (lambda: Array([-UP], baffle=PlaneBaffle(PLATE)), "behind the plane"),
        (lambda: Array([ORIGIN], baffle=PlaneBaffle(1e6)).at(50).port_resistance(), "absorbing"),
        (lambda: Array([UP], baffle=PlaneBaffle(1e6)).at(50).impedance(), "Point has no impedance"),
        (lambda: pressure(Layers([], AIR), 1500, UP, [1e7, 0, 1]), "use far_field there"),
        (lambda: above_sand(BALL, 0), "body reaches 0.1 m behind"),
        (lambda: above_sand(hydro.apertures.Disc(1), 1).near_field(UP[None] * -2), "behind"),
        (
            lambda: above_sand(Array([UP, -UP], hydro.Dipole(), normals=UP), 1.1).near_field(
                3 * UP
            ),
            "must be more than 1.3 times its radius",
        ),
        (
            lambda: above_sand(Array([UP], baffle=RigidPlane([1, 0, 0])), 1).near_field(3 * UP),
            "baffle is endless",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_thin_plate_bends_as_kirchhoff_s():
    """The waves in so thin a layer cancel, and leave its stiffness to the fourth power of κh."""
    thickness, k = 1e-3, wavenumber(0.01)
    sines = np.array([1e3, 1e4, 1e5])
    pair = reaction(Layers([(thickness, STEEL)]), 0.01, hydro.Medium(), -1j * np.sqrt(sines**2 - 1))
    shear, omega = 7850 * 3200**2 * (1 + 0.001j), 0.02 * np.pi
    stiffness = shear * (1 - (3200 / 5900) ** 2) * thickness**3 / 3
    expected = 1j * (omega * 7850 * thickness - stiffness * (k * sines) ** 4 / omega)
    assert_allclose(RHO_C * pair.pressure / pair.velocity, expected, rtol=1e-5)


@pytest.mark.parametrize(("tilt", "spread"), [(0, 0), (90, 0), (50, 0.05)])
def test_noise_gains_follow_a_plate_s_dips(tilt, spread, rng):
    places = rng.uniform([-0.1, -0.1, 0.02], [0.1, 0.1, 0.02 + spread], (4, 3))
    array = Array(places, baffle=PlaneBaffle(PLATE)).rotated([1, 2, 0], tilt)
    hertz, toward = np.linspace(2e3, 8e3, 8), np.array(array.baffle.normal) + 0.2
    zones = 0.75 * hydro.noise.Zone(-90, 30) + 0.25 * hydro.noise.Zone(30, 90)
    band, single = (hydro.steer(array, one, toward) for one in (hertz, hertz[-1]))
    assert_allclose(hydro.array_gain_db(band, zones), hydro.directivity_index(band), atol=1e-7)
    gains = (hydro.array_gain_db(beam, hydro.noise.Surface()) for beam in (band, single))
    assert next(gains)[-1] == approx(next(gains), abs=1e-5)
    if tilt == 90:
        angles, steps = gauss(np.linspace(0, 360, 4001), 6)
        mean = np.abs(hydro.far_field(single, hydro.direction(angles))) ** 2 @ steps / 360
        gain = 10 * np.log10(abs(hydro.far_field(single, toward)) ** 2 / mean)
        assert hydro.array_gain_db(single, hydro.noise.Horizontal()) == approx(gain, abs=1e-3)
