"""Real jobs, and inputs of the kinds that other tools get wrong, with their known answers."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from reference import FREQUENCY, RHO_C, K

import hydro
from hydro import direction
from hydro.layouts import grid, line, ring


def beam_of(array, azimuth=0, elevation=0, frequency=FREQUENCY, shading=None):
    return hydro.steer(array, frequency, direction(azimuth, elevation), shading)


def index_of(*arguments, **options):
    return hydro.directivity_index(beam_of(*arguments, **options))


def level_db(beam, azimuth):
    return 20 * np.log10(np.abs(hydro.pattern(beam, direction(azimuth))))


TOWED, TOWED_SHADING = line(64, 0.25, "y"), hydro.window(("chebwin", 30), 64)


def test_towed_array_directivity():
    frequency, damaged = np.array([100, 300, 1000, 3000]), TOWED.without([10, 31, 45])
    intact = index_of(TOWED, [[0], [90]], 0, frequency, TOWED_SHADING)
    assert_allclose(intact[0], [2.8575, 7.5936, 12.7926, 17.4823], rtol=0, atol=5e-5)
    assert_allclose(intact[1], [5.8368, 10.5904, 15.7622, 17.4823], rtol=0, atol=5e-5)
    dead = index_of(damaged, 0, 0, frequency, TOWED_SHADING[damaged.channels])
    assert_allclose(dead, [2.8950, 7.6281, 12.7495, 17.2606], rtol=0, atol=5e-5)


def test_towed_array_lobes():
    intact = hydro.lobes(beam_of(TOWED, 0, 0, 3000, TOWED_SHADING))
    assert intact.width == approx(1.921, abs=5e-4)
    assert intact.sidelobe_db == approx(-30, abs=1e-9)
    damaged = TOWED.without([10, 31, 45])
    dead = hydro.lobes(beam_of(damaged, 0, 0, 3000, TOWED_SHADING[damaged.channels]))
    assert dead.sidelobe_db == approx(-21.26, abs=5e-3)


@pytest.mark.parametrize(
    ("steering", "slowest", "fastest", "source_level", "power"),
    [
        (0, 110.3, 135.1, 238.79, 8042),
        (30, 94.0, 141.3, 238.59, 8972),
        (60, 80.8, 149.2, 236.28, 9258),
        (75, 27.0, 106.5, 229.98, 4495),
    ],
)
def test_projector(steering, slowest, fastest, source_level, power):
    array = grid(16, 16, 0.075, element=hydro.CircularPiston(0.03), baffle=hydro.RigidPlane())
    matrix = hydro.impedance_matrix(array, 1e4)
    expected = [0.6071 + 0.6909j, 0.0264 - 0.1705j]
    assert_allclose(matrix[0, :2] / (RHO_C * np.pi * 0.03**2), expected, rtol=0, atol=7e-5)

    toward = direction(0, 90 - steering)
    forces = 4 * 100 * np.sqrt(2) * hydro.steer(array, 1e4, toward).weights
    velocities = hydro.solve_velocities(array, 1e4, forces, 500 - 1j * matrix[0, 0].imag)
    rms_mm = np.abs(velocities) / np.sqrt(2) * 1e3
    assert (rms_mm.min(), rms_mm.max()) == approx((slowest, fastest), abs=0.05)
    field = hydro.far_field(hydro.Beam(array, 1e4, toward, velocities), toward)
    assert 20 * np.log10(abs(field) / np.sqrt(2) / 1e-6) == approx(source_level, abs=5e-3)
    assert hydro.radiated_power(array, 1e4, velocities) == approx(power, abs=0.5)


def test_bow_array_without_its_baffle():
    staves = hydro.layouts.cylinder(24, 8, 0.5, 0.15)
    beam = beam_of(staves.without(staves.normals[:, 0] < 0.49), frequency=5000)
    found = hydro.lobes(beam)
    figures = (found.width, found.sidelobe_db, level_db(beam, 180), hydro.directivity_index(beam))
    assert figures == approx((14.86, -8.27, -14.99, 18.63), abs=5e-3)


@pytest.mark.parametrize(
    ("array", "azimuth", "elevation", "frequency", "expected"),
    [
        (line(256, 0.25, "z"), 0, 0.5, 3000, 24.0824),
        (line(2, 0.1, "y"), 0, 0, 1500, 0.1424),
        (line(16, 0.25, "x"), 90, 0, 1500, 9.1178),
        (line(16, 0.25, "x"), 0, 0, 1500, 12.0412),
        (line(4, 0.2, "x"), 90, 0, 1500, 2.4201),
        (line(8, 0.5, "y").without(3), 30, 0, 1500, 8.4510),
        (grid(64, 64, 0.25, "yz"), 0, 0, 3000, 38.0412),
    ],
)
def test_directivity_index(array, azimuth, elevation, frequency, expected):
    assert index_of(array, azimuth, elevation, frequency) == approx(expected, abs=5e-5)


def test_steering_has_the_right_sign():
    beam = beam_of(line(8, 0.5, "y"), 20)
    assert_allclose(hydro.lobes(beam).peak, direction(20), atol=1e-12)
    assert level_db(beam, -20) == approx(-19.594, abs=5e-4)
    assert_allclose(np.angle(beam.weights[1:] / beam.weights[:-1], deg=True), -61.564, atol=5e-4)


@pytest.mark.parametrize(
    ("array", "width"),
    [(ring(16, 1.0), 20.570), (line(16, 0.5, "y"), 6.359), (line(16, 0.25, "x"), 54.485)],
)
def test_width(array, width):
    assert hydro.lobes(beam_of(array)).width == approx(width, abs=5e-4)


def test_two_way_width_is_that_of_the_array_convolved_with_itself():
    shading = np.convolve(np.ones(16), np.ones(16))
    assert hydro.lobes(beam_of(line(31, 0.5, "y"), shading=shading)).width == approx(
        4.578, abs=5e-4
    )


def test_no_width_where_nothing_falls_by_3_db():
    beam = beam_of(line(2, 0.1, "y"))
    assert np.isnan(hydro.lobes(beam).width)
    assert level_db(beam, np.arange(360)).min() == approx(-0.436, abs=5e-4)


def test_loaded_superdirective_weights():
    array = line(8, 0.05, "x")
    resistance = np.asarray(array.at(100.0).resistance()).real
    steering = beam_of(array, frequency=100).weights
    weights = np.linalg.solve(resistance / resistance[0, 0] + 0.01 * np.eye(8), steering)
    beam = hydro.Beam(array, 100, [1, 0, 0], weights)
    assert hydro.directivity_index(beam) == approx(5.0472, abs=5e-5)


def test_a_repeated_position():
    array = hydro.Array(np.outer([0, 0.5, 0.5, 1], [0, 1, 0]))
    assert np.linalg.matrix_rank(np.asarray(array.at(FREQUENCY).resistance())) == 3
    assert index_of(array, shading=[1, 0.5, 0.5, 1]) == approx(4.7712, abs=5e-5)


def test_sinc_holds_pi_once():
    resistance = np.asarray(line(2, 0.25).at(FREQUENCY).resistance()).real
    assert resistance[0, 1] / resistance[0, 0] == approx(0.636620, abs=5e-7)


def test_skipping_a_channel_keeps_the_others_in_place():
    full = line(8, 0.5, "y")
    recorded = np.exp(1j * K * full.positions @ direction(30))
    array = full.without([3])
    beam = hydro.Beam(array, FREQUENCY, direction(25), recorded[array.channels].conj())
    assert_allclose(hydro.lobes(beam).peak, direction(30), atol=1e-9)


@pytest.mark.parametrize("scale", [1e-300, 1 / 11, 1, 3j, 1e300])
def test_the_scale_of_the_weights_does_not_matter(scale):
    beam = beam_of(line(11, 0.5, "y"), shading=scale)
    assert hydro.directivity_index(beam) == approx(10 * np.log10(11), abs=1e-12)
    assert hydro.pattern(beam, [1, 0, 0]) == approx(1, abs=1e-14)
    assert_allclose(beam.weights, scale, rtol=1e-15)


def test_shallow_chebyshev_shading():
    shading = hydro.window(("chebwin", 10), 6)
    assert_allclose(shading, [1, 0.607120, 0.680839, 0.680839, 0.607120, 1], atol=5e-7)
    beam = beam_of(line(6, 0.5, "y"), shading=shading)
    assert hydro.lobes(beam).sidelobe_db == approx(-10, abs=1e-9)
    assert hydro.directivity_index(beam) == approx(7.5697, abs=5e-5)


def test_a_whole_grid_of_directions_needs_no_matrix():
    beam = beam_of(grid(64, 64, 0.25, "yz"), frequency=3000)
    directions = direction(np.arange(361)[:, None], np.arange(-90, 91))
    tracemalloc.start()
    try:
        values = hydro.pattern(beam, directions)
        hydro.directivity(beam)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert np.abs(values).max() == approx(1)
    assert peak < 4 * values.nbytes
