"""The bearing bound, the equivalent beam angle and split beams, each by a second way."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.signal import convolve2d
from scipy.special import j1

import hydro
from hydro import (
    Array,
    apertures,
    bearing_bound,
    direction,
    equivalent_beam_angle,
    noise,
    split_beam_sensitivity,
    steer,
)

F, K = 1500.0, 2 * np.pi
X, Y, Z = np.eye(3)
SURVEY = np.array([5e5, 6e6, -100])
WHITE, COLOURED = noise.Uncorrelated(), 0.9 * noise.Surface() + 0.1 * noise.Uncorrelated()
LINE = hydro.layouts.line(16, 0.5, "y")
CLOUD = np.random.default_rng(1).uniform(-0.6, 0.6, (6, 3))
BALL = Array(
    0.5 * direction([0, 40, -50, 100], [0, 20, -30, 0]), hydro.Point(), hydro.RigidSphere(0.5)
)


def grid(count):
    x, y = np.mgrid[:count, :count].reshape(2, -1) / 2
    return Array(np.column_stack([x, y, 0 * x]))


def own_antenna(positions):
    """A user's cardioids, whose phases count from (0, 0, 0)."""

    def far_field(units):
        return 7.5e5j * (1 + units[:, :1]) * np.exp(1j * K * units @ positions.T)

    parts = {"medium": hydro.Medium(), "positions": positions, "far_field": far_field}
    return SimpleNamespace(at=lambda frequency: SimpleNamespace(frequency=frequency, **parts))


def fisher_bound(antenna, azimuth, elevation, matrix, power, snapshots):
    """Invert K tr(R⁻¹ ∂R R⁻¹ ∂R) for the azimuth and the power."""

    def signal(turn):
        heard = hydro.response(antenna, F, direction(azimuth + turn, elevation))
        return np.outer(heard, heard.conj())

    inverse = np.linalg.inv(power * signal(0) + matrix)
    slopes = [inverse @ one for one in (power * (signal(1e-4) - signal(-1e-4)) / 2e-4, signal(0))]
    fisher = [[snapshots * np.trace(a @ b).real for a in slopes] for b in slopes]
    return np.sqrt(np.linalg.inv(fisher)[0, 0])


@pytest.mark.parametrize(("field", "expected"), [(WHITE, 0.076718), (COLOURED, 0.082117)])
def test_the_bound_of_a_line(field, expected):
    bound = bearing_bound(LINE, F, direction(20), field, snapshots=100)
    assert bound == pytest.approx(expected, abs=5e-7)
    matrix = hydro.coherence(LINE, F, field)
    assert bound == pytest.approx(fisher_bound(LINE, 20, 0, matrix, 1, 100), rel=1e-8)


@pytest.mark.parametrize(
    "antenna",
    [Array(CLOUD), BALL, own_antenna(CLOUD), hydro.beside(Array(CLOUD), hydro.SoftPlane(-Z, Z))],
)
def test_the_bound_is_the_fisher_matrixs_beside_an_interferer(antenna):
    jammer = hydro.response(antenna, F, direction(50, -10))
    matrix = 0.2 * np.eye(len(jammer)) + 0.8 * np.outer(jammer, jammer.conj())
    field = 0.2 * WHITE + 0.8 * noise.PlaneWave(direction(50, -10))
    bound = bearing_bound(antenna, F, direction(25, -35), field, snr_db=-10, snapshots=7)
    assert bound == pytest.approx(fisher_bound(antenna, 25, -35, matrix, 0.1, 7), rel=1e-8)


def test_stacks_and_bands_follow_the_closed_form():
    hertz, azimuths = np.array([[0.01], [700], [1e6]]), np.array([0, 20, 60])
    rates = 2 * np.pi * hertz / 1500 * 0.5 * np.cos(np.radians(azimuths))
    variances = 6 * (1 + 1 / 16) / (16 * 255 * rates**2)
    found = bearing_bound(LINE, hertz, direction(azimuths), WHITE)
    assert_allclose(found, np.degrees(np.sqrt(variances)), rtol=1e-8)
    band = bearing_bound(LINE, hertz, direction(azimuths), WHITE, band_axis=0)
    assert_allclose(band, np.degrees((1 / variances).sum(axis=0) ** -0.5), rtol=1e-8)


def test_near_end_fire_only_the_rounding_of_the_phases_is_left():
    ahead, grazing = bearing_bound(LINE, 1e6, direction([0, 89.99]), WHITE)
    cosine, phase = np.cos(np.radians(89.99)), 2 * np.pi * 1e6 / 1500 * 3.75
    assert grazing * cosine == pytest.approx(ahead, rel=10 * np.finfo(float).eps * phase / cosine)


def test_the_bound_is_infinite_where_the_channels_cannot_tell():
    assert np.isinf(bearing_bound(LINE, F, [Y, -Y, Z, -Z, [0, 1, 1]], COLOURED)).all()
    assert np.isinf(bearing_bound(LINE.rotated(Z, 33), F, direction(123), WHITE))
    assert np.isinf(bearing_bound(own_antenna(CLOUD[:1]), F, direction(20), WHITE))
    wall = Array(LINE.positions, hydro.Point(), hydro.RigidPlane(X))
    assert np.isinf(bearing_bound(wall, F, [-X, Y, -Y], WHITE)).all()
    grazing = direction(89.999)
    free = bearing_bound(LINE, F, grazing, WHITE, snr_db=20 * np.log10(2))
    assert bearing_bound(wall, F, grazing, WHITE) == pytest.approx(free, rel=1e-6)


@pytest.mark.parametrize(("make", "tolerance"), [(Array, 1e-12), (own_antenna, 1e-6)])
def test_figures_keep_their_digits_at_survey_coordinates(make, tolerance):
    def figures(places):
        beam = steer(make(places), F, direction(20, 10))
        bound = bearing_bound(make(places), F, beam.toward, WHITE)
        return bound, split_beam_sensitivity(beam), equivalent_beam_angle(beam)

    places = np.round(CLOUD * 64) / 64
    assert_allclose(figures(places + SURVEY), figures(places), rtol=tolerance)


def test_the_bound_refuses_what_has_none():
    with pytest.raises(ValueError, match=r"singular.*self-noise"):
        bearing_bound(LINE, 200.0, X, noise.Isotropic())
    with pytest.raises(ValueError, match="no separate channels"):
        bearing_bound(apertures.Disc(1.0), F, X, noise.Isotropic())
    with pytest.raises(ValueError, match="band_axis"):
        bearing_bound(LINE, F, X, WHITE, band_axis=0)


def test_the_angle_of_a_square_is_that_of_its_self_convolution():
    angle = equivalent_beam_angle(steer(grid(8), F, Z))
    assert angle == pytest.approx(0.05674445, abs=5e-9)
    twice = steer(grid(15), F, Z, convolve2d(np.ones((8, 8)), np.ones((8, 8))).ravel())
    assert angle == pytest.approx(4 * np.pi / hydro.directivity(twice), rel=1e-11)


@pytest.mark.parametrize(("ka", "level"), [(25, -20.337), (23 * 3 * np.pi / 8, -21.04)])
def test_the_angle_of_a_piston(ka, level):
    piston = Array([[0, 0, 0]], hydro.CircularPiston(ka / K), hydro.RigidPlane())
    angle = equivalent_beam_angle(steer(piston, F, Z))
    assert 10 * np.log10(angle) == pytest.approx(level, abs=5e-4 if ka == 25 else 5e-3)

    def ring(polar):
        x = ka * np.sin(polar)
        return 2 * np.pi * np.sin(polar) * (2 * j1(x) / x) ** 4

    assert angle == pytest.approx(quad(ring, 0, np.pi / 2, epsabs=1e-14, limit=200)[0], rel=1e-10)


def test_two_baffles_leave_the_lune_between_them():
    def half_space(normal):
        return steer(Array([[0, 0, 0]], hydro.Point(), hydro.RigidPlane(normal)), F, normal)

    first, second = direction(10, 20), direction(70, -15)
    lune = 2 * (np.pi - np.arccos(first @ second))
    angle = equivalent_beam_angle(half_space(first), half_space(second))
    assert angle == pytest.approx(lune, rel=1e-10)


@pytest.mark.parametrize(
    "antenna", [BALL, apertures.Disc(0.4), hydro.layouts.line(200, 0.5).rotated([1, 2, 3], 40)]
)
def test_with_a_point_to_listen_the_angle_is_that_of_the_directivity(antenna):
    beams = steer(antenna, [[700.0], [F]], direction([0, 30], 50))
    angles = equivalent_beam_angle(beams, steer(Array([SURVEY]), F, X))
    assert_allclose(angles, 4 * np.pi / hydro.directivity(beams), rtol=1e-9)


def test_a_mills_cross_is_the_square_that_it_spans():
    arms = [steer(hydro.layouts.line(8, 0.5, axis), F, direction([0, 30], 60)) for axis in "xy"]
    square = steer(grid(8), F, direction([0, 30], 60))
    assert_allclose(equivalent_beam_angle(*arms), 4 * np.pi / hydro.directivity(square), rtol=1e-10)


def test_the_angle_refuses_a_null():
    with pytest.raises(ValueError, match="transmit has a null"):
        equivalent_beam_angle(steer(LINE, F, X, [1, -1] * 8))


@pytest.mark.parametrize(("ka", "expected"), [(25, 21.22), (23 * 3 * np.pi / 8, 23)])
def test_a_split_disc(ka, expected):
    sensitivity = split_beam_sensitivity(steer(apertures.Disc(ka / K), F, Z))
    assert sensitivity == pytest.approx(8 * ka / (3 * np.pi), rel=1e-8)
    assert sensitivity == pytest.approx(expected, abs=5e-3)


def test_a_split_segment_keeps_its_shading():
    beam = steer(apertures.Segment(4.0), F, Y, lambda r: 4 - (r**2).sum(axis=1))
    assert split_beam_sensitivity(beam, plane=X) == pytest.approx(K * 2 * 0.75, rel=1e-9)
    assert split_beam_sensitivity(beam, plane="vertical") == 0


@pytest.mark.long
def test_a_rectangle_split_obliquely():
    wide, narrow = np.array([1.5, 1]) / np.sqrt(2)
    found = split_beam_sensitivity(steer(apertures.Rectangle(2, 3), F, Z), plane=[1, 1, 0])
    assert found == pytest.approx(K * (wide + narrow**2 / (3 * wide)), rel=1e-6)


def test_halves_of_a_line_are_their_centroids_apart():
    azimuths, hertz = np.array([0, 40, 90]), np.array([[F], [900]])
    toward, upper = direction(azimuths), np.arange(16) >= 8
    expected = 2 * np.pi * hertz / 1500 * 4 * np.cos(np.radians(azimuths))
    assert_allclose(split_beam_sensitivity(steer(LINE, hertz, toward)), expected, atol=1e-10)
    halves = [steer(Array(LINE.positions[own] + SURVEY), hertz, toward) for own in (upper, ~upper)]
    assert_allclose(split_beam_sensitivity(*halves), expected, atol=1e-10)
    assert_allclose(split_beam_sensitivity(*halves[::-1]), -expected, atol=1e-10)
    odd = steer(hydro.layouts.line(3, 0.5, "z"), F, X)
    assert split_beam_sensitivity(odd, plane="vertical") == pytest.approx(K * 2 / 3)


def test_halves_on_a_sphere_follow_their_phase_difference():
    a, b = (steer(BALL, F, direction(20), own) for own in ([0, 1, 0, 1], [1, 0, 1, 0]))
    either_side = direction([20 - 1e-4, 20 + 1e-4])
    phases = np.angle(hydro.far_field(a, either_side) / hydro.far_field(b, either_side), deg=True)
    assert split_beam_sensitivity(a, b) == pytest.approx(np.diff(phases)[0] / 2e-4, rel=1e-8)


def test_a_split_beam_refuses_what_has_no_halves():
    with pytest.raises(ValueError, match="one port"):
        split_beam_sensitivity(steer(Array([X]), F, X))
    with pytest.raises(ValueError, match="same toward"):
        split_beam_sensitivity(steer(LINE, F, X), steer(LINE, F, Y))
    with pytest.raises(ValueError, match="a half has a null"):
        split_beam_sensitivity(steer(LINE, F, X, [1] * 8 + [1, -1] * 4))
    with pytest.raises(ValueError, match="as two beams"):
        split_beam_sensitivity(steer(apertures.Disc(1.0), F, [1, 0, 1], phase="matched"))


@pytest.mark.parametrize(
    ("count", "tolerance"), [(4, 1e-4), pytest.param(60, 1e-3, marks=pytest.mark.long)]
)
def test_the_angle_of_elements_that_each_have_an_edge(count, tolerance):
    normals = direction(np.linspace(-50, 60, count), np.resize([10, -20, 35], count))
    bowl = Array(normals, hydro.CircularPiston(0.01), hydro.LocalPlanes(), normals=normals)
    beam = steer(bowl, F, X)
    angle = equivalent_beam_angle(beam, steer(Array([X]), F, X))
    units, step = (
        direction(*np.meshgrid(np.arange(0.25, 360, 0.5), np.arange(-89.75, 90, 0.5))),
        np.pi / 360,
    )
    powers = np.abs(hydro.pattern(beam, units)) ** 2 * np.hypot(units[..., 0], units[..., 1])
    assert angle == pytest.approx(powers.sum() * step**2, rel=tolerance)
