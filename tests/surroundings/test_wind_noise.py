"""Wind noise just under the surface, against a sum over the dipoles that make it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import FREQUENCY, RHO_C, K, gauss, random_weights

import hydro
from hydro import AccuracyWarning, Array, direction, noise

SEA, DOWN = hydro.SoftPlane((0, 0, -1)), (0, 0, -1)
PLACES = np.array([[0, 0, -0.3], [0.4, 0.1, -0.45], [-0.3, 0.6, -0.8]])


def noise_db(antenna, weights, field=noise.Surface()):  # noqa: B008
    beam = hydro.Beam(antenna, FREQUENCY, (0.4, 0, -1), weights)
    signal = 20 * np.log10(abs(hydro.response(antenna, FREQUENCY, beam.toward) @ weights))
    return signal - hydro.array_gain_db(beam, field)


def over_dipoles(antenna, weights, azimuths=(0, 360), order=40):
    """A dipole's signal is the slope, at the surface, of the field that the antenna would send."""
    (tilts, steps), (turns, arcs) = gauss([0, 0.8, np.pi / 2], order), gauss(azimuths, 2 * order)
    places = np.tan(tilts)[:, None, None] * direction(turns)
    depths = 1e-4 / np.cos(tilts)[:, None]  # as small a share of the range everywhere
    places[..., 2] = -depths
    pressures = hydro.near_field(hydro.Beam(antenna, FREQUENCY, DOWN, weights), places)
    areas = np.outer(steps * np.tan(tilts) / np.cos(tilts) ** 2, np.radians(arcs))
    slopes = np.abs(pressures / depths) / (2 * K * K * RHO_C / (4 * np.pi))
    return 10 * np.log10((slopes**2 * areas).sum() / np.pi)


@pytest.mark.parametrize(("depth", "level"), [(0.1, 3.5536), (0.25, 0.8014), (1, 0.0547), (1e5, 0)])
def test_a_point_hears_more_near_the_surface(depth, level):
    found = noise_db(Array([[0, 0, -depth]], baffle=SEA), np.ones(1))
    assert abs(found - level) < 5e-5
    assert_allclose(found, 10 * np.log10(1 + 0.5 / (K * depth) ** 2), atol=1e-6)


SPHERES = Array(PLACES, hydro.PulsatingSphere(0.01))
BALL = Array(0.15 * direction([0, 90, 200], [60, 0, -40]), baffle=hydro.SphereBaffle(0.15))
ANTENNAS = {
    "points": Array(PLACES),
    "group": hydro.grouped(Array(np.vstack([PLACES, PLACES - 0.1])), [0, 1, 2] * 2),
    "sphere": hydro.placed(BALL, offset=(0, 0, -0.4)),
    "wired": hydro.WiredArray(SPHERES, hydro.VanDyke(4, 3, 3e8, 2e5, 1e-8)),
}


@pytest.mark.parametrize("antenna", ANTENNAS.values(), ids=ANTENNAS)
def test_any_antenna_hears_the_sum_over_the_dipoles(antenna, rng):
    under, weights = hydro.beside(antenna, SEA), random_weights(rng, 3)
    assert_allclose(noise_db(under, weights), over_dipoles(under, weights), atol=2e-4)


def test_pistons_in_a_wall_hear_the_dipoles_on_their_side(rng):
    wall = Array(PLACES * [0, 1, 1], hydro.CircularPiston(0.05), hydro.RigidPlane((1, 0, 0)))
    under, weights = hydro.beside(wall, SEA), random_weights(rng, 3)
    assert_allclose(
        noise_db(under, weights), over_dipoles(under, weights, (-90, 90), 16), atol=2e-3
    )


def test_a_vertical_dipole_hears_its_closed_form():
    under = hydro.beside(Array([[0, 0, -0.1]], hydro.Dipole(), normals=DOWN), SEA)
    expected = 1 / 2 + 3 / (4 * (0.1 * K) ** 4)
    assert_allclose(noise_db(under, np.ones(1)), 10 * np.log10(expected), atol=2e-3)


def test_the_matrix_the_errors_and_the_band_see_the_same_noise(rng):
    under, weights = Array(PLACES, baffle=SEA), random_weights(rng, 3)
    roots = np.sqrt(1 + 0.5 / (K * PLACES[:, 2]) ** 2)
    matrix = hydro.coherence(under, FREQUENCY, noise.Surface()) * np.outer(roots, roots)
    power = (weights @ matrix @ weights.conj()).real
    assert_allclose(10 * np.log10(power), noise_db(under, weights), atol=1e-6)
    stack = hydro.steer(under, np.linspace(1499, 1501, 9), DOWN)
    gains = hydro.array_gain_db(stack, noise.Surface())
    assert_allclose(hydro.band_gain_db(under, (1499, 1501), DOWN, noise.Surface()), gains[4], 1e-4)
    assert_allclose(hydro.array_gain_db(stack, noise.Surface(), hydro.Errors(1e-4)), gains, 1e-5)


def test_it_follows_the_antenna_into_a_corner_and_a_pose(rng):
    wall, weights = hydro.RigidPlane((1, 0, 0), (-1, 0, 0)), random_weights(rng, 3)
    deeper = PLACES - [0, 0, 3]
    first = hydro.beside(Array(deeper, baffle=SEA), wall)
    last = hydro.placed(hydro.beside(Array(deeper, baffle=wall), SEA), offset=(0, 0, 50))
    doubled = Array(np.vstack([deeper, deeper * [-1, 1, 1] - [2, 0, 0]]), baffle=SEA)
    half = noise_db(doubled, np.tile(weights, 2)) - 10 * np.log10(2)
    assert_allclose([noise_db(first, weights), noise_db(last, weights)], half, atol=1e-5)
    with pytest.warns(AccuracyWarning, match="so near the surface, for its size"):
        noise_db(hydro.beside(Array(PLACES, baffle=SEA), wall), weights)


def test_what_is_left_out_warns_only_near_the_surface():
    assert abs(noise_db(Array([[0, 0, -5.2]], baffle=SEA), np.ones(1), noise.Surface(2))) < 1e-6
    with pytest.warns(AccuracyWarning, match="only for dipoles"):
        noise_db(Array([[0, 0, -0.2]], baffle=SEA), np.ones(1), noise.Surface(2))
    with pytest.raises(ValueError, match="times as wide as it is deep"):
        noise_db(Array([[0, 0, -1e-3], [1e4, 0, -1]], baffle=SEA), np.ones(2))
