"""Absorption on the paths from every antenna, and nowhere else."""

import copy
import math
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import FREQUENCY, K, random_weights, unscattered
from scipy.special import eval_legendre, spherical_jn, spherical_yn
from test_radiators import SMALL, UNLIKE_THE_REST, aim, has_window, outcome, taper

import hydro
from hydro import Array, CircularPiston, Medium, PowerLaw, direction, noise
from hydro._basics.medium import WATER

pytestmark = unscattered

CASES = {
    name: (one, taper) for table in SMALL for name, one in table.items() if "own m" not in name
}
CASES |= {name: case[:2] for name, case in UNLIKE_THE_REST.items()}
for _name in ("own operator", "own beside"):
    del CASES[_name]
QUICK = ("spheres", "caps", "rectangles", "points off an impedance", "strips", "disc", "body")
EXACT = (
    *("spheres", "spheres under a soft plane", "touching pistons", "unlike pistons", "points"),
    *("line elements", "cardioids beside", "strips", "segment", "disc", "screened ring", "horn"),
)
TISSUE = Medium(1540.0, absorption=PowerLaw(50, 1, 1e6))


def absorbing(nepers, sound_speed=1500.0):
    return Medium(sound_speed, absorption=PowerLaw(nepers * 20 / math.log(10), 0, 1, False))


def within(medium, antenna):
    """Give the same antenna in another medium."""
    return copy.deepcopy(antenna, {id(WATER): medium})


def cases(names, quick):
    marks = {name: [] if name in quick else pytest.mark.long for name in names}
    return pytest.mark.parametrize(
        ("antenna", "shading"), [pytest.param(*CASES[n], id=n, marks=marks[n]) for n in names]
    )


def continued(antenna, points, nepers, weights=1.0):
    """Give the field at k - jα from lossless ones at several real k, in which it is analytic."""
    steps = np.array([-2, -1, 0, 1, 2]) * nepers
    ranges, fields = np.linalg.norm(points, axis=1), []
    for step in steps:
        water = within(Medium(1500 * K / (K + step)), antenna)
        beam = hydro.Beam(water, FREQUENCY, aim(antenna)[0], weights)
        fields.append(hydro.near_field(beam, points) * np.exp(1j * step * ranges))
    series = np.polynomial.polynomial.polyfit(steps / nepers, fields, len(steps) - 1)
    return np.polynomial.polynomial.polyval(-1j, series) * np.exp(-nepers * ranges)


@cases(CASES, QUICK)
def test_every_antenna_absorbs_once_on_its_paths_and_nowhere_else(antenna, shading):
    (toward, units), medium = aim(antenna), absorbing(2e-4)
    lossy, points = within(medium, antenna), (-5000 if has_window(antenna) else 5000) * units
    plain, beam = (hydro.steer(one, FREQUENCY, toward, shading) for one in (antenna, lossy))
    assert lossy.at(FREQUENCY).medium is medium
    expected = hydro.near_field(plain, points) / math.e
    assert_allclose(hydro.near_field(beam, points), expected, atol=2e-3 * abs(expected).max())

    assert_array_equal(hydro.far_field(beam, units), hydro.far_field(plain, units))
    assert hydro.directivity(beam) == hydro.directivity(plain)
    matrices = [outcome(hydro.impedance_matrix, one, FREQUENCY)[0] for one in (antenna, lossy)]
    assert_array_equal(*matrices)


@cases(CASES, QUICK)
def test_a_field_that_is_all_absorbed_is_zero(antenna, shading):
    toward, units = aim(antenna)
    beam = hydro.steer(within(absorbing(0.05), antenna), FREQUENCY, toward, shading)
    # A cylinder refuses 100 km, with or without absorption.
    for distance in (2e4,) if "Cylinder" in repr(antenna) else (2e4, 1e5):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*matter within the antenna")
            fields = hydro.near_field(beam, (-1 if has_window(antenna) else 1) * distance * units)
        assert_array_equal(fields, 0)


@cases(EXACT, ("points", "touching pistons", "line elements", "strips", "segment", "horn"))
def test_sums_over_sources_are_exact(antenna, shading):
    points = 3 * aim(antenna)[1]
    beam = hydro.Beam(within(absorbing(0.005), antenna), FREQUENCY, aim(antenna)[0], 1.0)
    expected = continued(antenna, points, 0.005)
    assert_allclose(hydro.near_field(beam, points), expected, atol=1e-8 * abs(expected).max())


@pytest.mark.parametrize(
    ("name", "length"),
    [
        ("caps", 0.25),
        ("points off an impedance", 0.25),
        ("points among scattering spheres", 0.25),
        *(
            pytest.param(*case, marks=pytest.mark.long)
            for case in (
                ("patches and a ring", 0.5),
                ("staves", 0.25),
                ("pistons on an impedance", 0.25),
                ("spheres off a coated plate", 0.25),
                ("rigid faces in a soft plane", 0.25),
                ("rigid faces on a lined sphere", 0.5),
                ("scattering sphere with caps beside", 0.25),
                ("revolved pistons", 0.25),
                ("hull", 0.25),
            )
        ),
    ],
)
def test_the_error_past_a_body_is_that_of_a_short_stretch_of_path(name, length):
    antenna, nepers = CASES[name][0], 0.02
    points = np.vstack([3 * aim(antenna)[1], 30 * aim(antenna)[1]])
    beam = hydro.Beam(within(absorbing(nepers), antenna), FREQUENCY, aim(antenna)[0], 1.0)
    expected = continued(antenna, points, nepers).reshape(2, -1)
    errors = np.abs(hydro.near_field(beam, points).reshape(2, -1) - expected)
    assert np.all(errors.max(axis=1) < nepers * length * np.abs(expected).max(axis=1))


def test_sound_creeps_round_a_sphere_into_its_shadow():
    radius, nepers, angles = 4.0, 0.05, np.array([0, 60, 100, 130, 160, 180])
    k, orders = K - 1j * nepers, np.arange(250)[:, None]

    def hankel(x, derivative=False):
        return spherical_jn(orders, x, derivative) - 1j * spherical_yn(orders, x, derivative)

    terms = (2 * orders + 1) * hankel(1.25 * k * radius) / hankel(k * radius, True)
    series = (terms * eval_legendre(orders, np.cos(np.radians(angles)))).sum(axis=0)
    expected = -1j * 1.5e6 * K / k / (4 * np.pi * radius**2) * series
    point = Array([[radius, 0, 0]], baffle=hydro.RigidSphere(radius), medium=absorbing(nepers))
    beam = hydro.Beam(point, FREQUENCY, [1, 0, 0], 1.0)
    assert_allclose(hydro.near_field(beam, 1.25 * radius * direction(angles)), expected, rtol=0.025)


def test_a_body_warns_where_the_absorption_across_it_matters():
    body = within(absorbing(0.5), CASES["scattering spheres"][0])
    with pytest.warns(hydro.AccuracyWarning, match=r"near field may be about \d+ % off"):
        hydro.near_field(hydro.Beam(body, FREQUENCY, [1, 0, 0], 1.0), [3, 0, 0])


def test_a_wave_along_a_spring_warns_and_one_that_leaves_it_does_not():
    point = Array([[0, 0, 0.02]], baffle=hydro.PlaneBaffle(-1e6j), medium=absorbing(0.01))
    beam = hydro.Beam(point, FREQUENCY, [0, 0, 1], 1.0)
    hydro.near_field(beam, [30, 0, 10])
    with pytest.warns(hydro.AccuracyWarning, match="near field may be"):
        hydro.near_field(beam, [30, 0, 0.02])


def test_many_ports_share_a_few_paths_and_keep_an_adjoint(rng):
    from hydro._operators.composed import Composed, Feed
    from hydro._radiators.near.paths import Paths, attenuated

    array, points = hydro.layouts.line(300, 0.1), rng.normal(size=(20, 3)) * 40
    radiator = within(absorbing(0.03), array).at(FREQUENCY)
    opaque = Composed(array.at(FREQUENCY).near_field(points), Feed(np.ones(300, dtype=complex)))
    field = attenuated(opaque, points, Paths(array.positions), radiator)
    exact, matrix = np.asarray(radiator.near_field(points)), np.asarray(field)
    assert_allclose(matrix, exact, rtol=3e-4)
    weights, values = random_weights(rng, 300), random_weights(rng, 20)
    assert_allclose(field @ weights, matrix @ weights, rtol=1e-10)
    assert_allclose(field.H @ values, matrix.conj().T @ values, rtol=1e-10)


@pytest.mark.parametrize("name", ["pistons on an impedance", "spheres under a soft plane"])
@pytest.mark.parametrize("medium", [WATER, absorbing(0.01)])
def test_a_band_has_the_fields_of_its_frequencies(name, medium):
    antenna, hertz = within(medium, CASES[name][0]), [1400.0, 1500.0]
    points = 4 * aim(antenna)[1]
    fields = antenna.band(hertz).near_field(np.ones((2, 1, 5)), points)[:, 0]
    singles = [antenna.at(one).near_field(points) @ np.ones(5) for one in hertz]
    assert_allclose(fields, singles, rtol=1e-10)


@pytest.mark.parametrize(
    ("point", "pressure"),
    [((5, 0, 0), 816191.7953 - 55.2353j), ((8, 0, 10), 142806.0217 - 85079.3743j)],
)
def test_a_disc_has_the_reference_values(point, pressure):
    disc = hydro.apertures.Disc(5e-3, medium=absorbing(30))
    beam = hydro.Beam(disc, 1e6, [0, 0, 1], 1.0)
    assert_allclose(hydro.near_field(beam, np.array(point) / 1000), pressure, rtol=1e-8)


def test_a_rectangle_has_the_reference_values():
    face = hydro.apertures.Rectangle(0.27e-3, 5e-3, medium=absorbing(30, 1540.0))
    fields = hydro.near_field(
        hydro.Beam(face, 5e6, [0, 0, 1], 1.0), [[0, 0, 1e-3], [3e-3, 1e-3, 0.01]]
    )
    assert_allclose(fields, [496857.6749 - 578514.5398j, 16461.9243 + 165021.9554j], rtol=1e-9)


def test_a_focus_takes_the_phase_speed_and_steering_the_sound_speed():
    line = Array(hydro.layouts.line(128, 3e-4).positions, medium=TISSUE)
    target, toward = np.array([0.01, 0, 0.025]), direction(0, 60)
    beam = hydro.focus(line, 5e6, target)
    arrivals = np.asarray(line.at(5e6).near_field(target[None]))[0] * beam.weights
    assert np.abs(np.angle(arrivals / arrivals[0])).max() < 1e-11
    peak = hydro.lobes(hydro.steer(line, 5e6, toward), "vertical").peak
    assert_allclose(peak, toward, atol=1e-9)


def test_an_aperture_focuses_in_water_of_strong_dispersion():
    medium = Medium(absorption=PowerLaw(8, 1, 1e5))
    k, nodes = medium.path_wavenumber(1500.0), np.polynomial.legendre.leggauss(60)
    beam = hydro.focus(hydro.apertures.Segment(20.0, medium=medium), 1500.0, [0, 15, 0])
    ranges = np.hypot(10 * nodes[0], 15)
    expected = 1.5e6 * K / (4 * np.pi) * 10 * nodes[1] @ (np.exp(k.imag * ranges) / ranges)
    assert_allclose(abs(hydro.near_field(beam, [0, 15, 0])), expected, rtol=1e-11)


@pytest.mark.parametrize("distance", [14_600.0, 1e5])
def test_a_matched_focus_where_nothing_arrives_is_geometric(distance):
    line = within(absorbing(0.05), hydro.layouts.line(4, 0.5))
    beams = [
        hydro.focus(line, FREQUENCY, [3, distance, 0], phase=p) for p in ("matched", "geometric")
    ]
    assert_array_equal(beams[0].weights, beams[1].weights)


@pytest.mark.parametrize("powers", [[1, 3], [[1, 0.5j], [-0.5j, 3]]])
def test_noise_from_near_sources_is_absorbed_and_keeps_unit_power(powers):
    pair = Array([[0, 0, 0], [0.7, 0, 0]], medium=absorbing(0.2))
    places, beam = np.array([[3.0, 1, 0], [-8, 0, 2]]), hydro.steer(pair, FREQUENCY, [0, 1, 0])
    ranges = np.linalg.norm(places[:, None] - pair.positions, axis=2)
    waves = np.exp(-(1j * K + 0.2) * ranges) / ranges
    spectra = np.diag(powers) if np.ndim(powers) == 1 else np.array(powers)
    heard, free = ((x @ spectra @ x.conj()).real for x in (waves.sum(axis=1), waves[:, 0]))
    gain = hydro.array_gain_db(beam, noise.Sources(places, powers))
    assert_allclose(gain, 10 * np.log10(4 * free / heard), atol=1e-10)


def test_a_shell_of_noise_stays_isotropic_until_nothing_of_it_arrives():
    beam = hydro.steer(within(absorbing(0.01), hydro.layouts.line(3, 0.4)), FREQUENCY, [0, 1, 0])
    gain = hydro.array_gain_db(beam, noise.Shell(2e4))
    assert_allclose(gain, hydro.directivity_index(beam), atol=1e-4)
    with pytest.raises(ValueError, match="absorbs all the sound"):
        hydro.array_gain_db(beam, noise.Shell(1e5))


def test_a_sonar_in_the_sea_loses_the_formulas_decibels():
    sea = Medium(absorption=hydro.SeaAbsorption(10, 35))
    caps = Array(0.1 * direction([0, 20]), CircularPiston(0.01), hydro.RigidSphere(0.1))
    plain, lossy = (
        hydro.near_field(hydro.Beam(one, 1e5, [1, 0, 0], 1.0), [1000, 0, 0])
        for one in (caps, within(sea, caps))
    )
    assert_allclose(20 * np.log10(abs(plain / lossy)), 1000 * sea.absorption(1e5), atol=0.01)


@pytest.mark.long
@pytest.mark.parametrize(
    "antenna",
    [
        hydro.apertures.Cap(0.5, 50, rigid=True),
        hydro.beside(hydro.apertures.Segment(1.0), hydro.PlaneBaffle(2e6 + 1e6j, point=(0, 0, -1))),
        hydro.beside(SMALL[1]["cardioids and dipoles"], hydro.PlaneBaffle(2e6, point=(0, 0, -4))),
    ],
    ids=["aperture on a body", "aperture by a lining", "patterns by a lining"],
)
def test_echoes_of_what_is_no_point_are_absorbed_too(antenna):
    points = 6 * direction([0, 40, 200], [80, 45, 60])
    beam = hydro.Beam(within(absorbing(0.01), antenna), FREQUENCY, [0, 0, 1], 1.0)
    expected = continued(antenna, points, 0.01)
    fields = hydro.near_field(beam, points, tolerance=1e-4)
    assert_allclose(fields, expected, atol=2e-3 * abs(expected).max())
