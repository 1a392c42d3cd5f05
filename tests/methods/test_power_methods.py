import pickle

import numpy as np
import pytest
from geometries import anywhere, irregular_points, lattice_points, used_by
from hypothesis import given, reject
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import FREQUENCY, K, random_directions, random_weights, unscattered
from scipy.spatial.distance import cdist

import hydro
from hydro import Array, Beam, CircularPiston, RigidPlane, directivity, radiated_power, steer
from hydro._operators.choice import Unsuited
from hydro._operators.flat_power import flat_power
from hydro._operators.structure.point_set import PointSet
from hydro.layouts import grid, line

pytestmark = unscattered

SEEDS = st.integers(0, 2**32)
FLAT_MODELS = [
    {},
    {"baffle": RigidPlane()},
    {"element": CircularPiston(0.15), "baffle": RigidPlane()},
    {"element": hydro.PulsatingSphere(0.1), "baffle": hydro.SoftPlane(point=(0, 0, -0.4))},
]


def assert_equals_pairs(array, rng, method, tolerance=1e-12):
    arguments = (array, rng.uniform(300, 3000), random_weights(rng, 3, len(array)))
    power, used = used_by(radiated_power, *arguments, method=method, tolerance=tolerance)
    assert used[0] == method
    assert_allclose(power, radiated_power(*arguments, method="pairs"), rtol=tolerance)


@given(
    SEEDS,
    st.integers(1, 3),
    st.sampled_from(["whole", "holes", "round"]),
    st.sampled_from(FLAT_MODELS),
)
def test_lag_sums(seed, rank, outline, options):
    rng = np.random.default_rng(seed)
    points = lattice_points(rng, rank, outline=outline)
    assert_equals_pairs(anywhere(rng, points, **(options if rank < 3 else {})), rng, "lattice")


@given(SEEDS, st.integers(1, 3), st.sampled_from(FLAT_MODELS), st.sampled_from([1e-12, 1e-7, 1e-2]))
def test_quadrature(seed, dimension, options, tolerance):
    rng = np.random.default_rng(seed)
    array = anywhere(
        rng, irregular_points(rng, dimension, most=9), **(options if dimension < 3 else {})
    )
    assert_equals_pairs(array, rng, "quadrature", tolerance)


@given(SEEDS, st.floats(0.02, 20), st.floats(0.02, 20), st.sampled_from([1e-12, 1e-7, 1e-2]))
def test_the_even_grid_equals_the_sum_of_sincs(seed, width, height, tolerance):
    pytest.importorskip("finufft", "2.6")
    rng = np.random.default_rng(seed)
    points = anywhere(rng, rng.random((60, 3)) * [width, height, 0]).positions
    weights = np.exp(-1j * K * random_directions(rng, 3) @ points.T)
    weights[0] = random_weights(rng, 60)
    sincs = np.sinc(K / np.pi * cdist(points, points))
    try:
        form, error = flat_power(PointSet(points, points[0]), K, 2.0, weights, tolerance).run()
    except Unsuited:  # it is a line, to this tolerance
        reject()
    expected = 2 * np.vecdot(weights, weights @ sincs).real
    assert np.all(np.abs(form - expected) <= 10 * error * np.vecdot(weights, weights).real)
    assert_allclose(form[1:], expected[1:], rtol=tolerance)


@pytest.mark.parametrize("cancelling", [False, True])
def test_a_large_flat_array_takes_the_even_grid_unless_it_cancels(cancelling, rng):
    pytest.importorskip("finufft", "2.6")
    array = Array(grid(150, 150, 0.4).positions + rng.normal(0, 1e-3, (22_500, 3)) * [1, 1, 0])
    taper = np.outer(*[np.hanning(150) * (-1.0 if cancelling else 1) ** np.arange(150)] * 2)
    with hydro.methods_used() as used:
        power = radiated_power(array, FREQUENCY, taper.ravel())
    assert "grid" in used[0].detail
    assert (len(used) > 2) == cancelling
    if not cancelling:
        pairs = radiated_power(array, FREQUENCY, taper.ravel(), method="pairs")
        assert_allclose(power, pairs, rtol=1e-12)


@pytest.mark.usefixtures("each_simd_level")
@given(SEEDS, st.integers(1, 300), st.integers(10, 70))
def test_many_beams_equal_the_matrix_product(seed, count, n_beams):
    rng = np.random.default_rng(seed)
    array, toward = Array(rng.uniform(-3, 3, (count, 3))), random_directions(rng, n_beams)
    sincs = np.sinc(K / np.pi * cdist(array.positions, array.positions))
    for shading in (1, 1 + random_weights(rng, count), random_weights(rng, n_beams, count)):
        beam = steer(array, FREQUENCY, toward, shading)
        ahead = (np.exp(1j * K * toward @ array.positions.T) * beam.weights).sum(axis=1)
        expected = np.abs(ahead) ** 2 / np.vecdot(beam.weights, beam.weights @ sincs).real
        assert_allclose(directivity(beam), expected, rtol=1e-11)


def test_many_steered_beams_that_cancel_keep_their_digits():
    toward = hydro.direction(np.linspace(80, 100, 20))
    beam = steer(line(3, 1e-3), FREQUENCY, toward, [1, -2.00001, 1])
    singles = [
        directivity(Beam(beam.antenna, FREQUENCY, u, w))
        for u, w in zip(toward, beam.weights, strict=True)
    ]
    assert_allclose(directivity(beam), singles, rtol=1e-12)


@pytest.mark.parametrize("method", ["auto", "lattice", "quadrature"])
def test_a_long_half_wave_line_has_the_directivity_of_its_count(method):
    beam = steer(line(200_000, 0.5).rotated([1, 2, 3], 40), FREQUENCY, [1, 1, 1])
    assert_allclose(directivity(beam, method=method), 200_000, rtol=1e-10)


def test_the_choice_follows_the_job(rng):
    flat = Array(rng.uniform(-35, 35, (20_000, 3)) * [1, 1, 0])
    for array, methods in (
        (Array(flat.positions[:300]), ["pairs"]),
        (flat, ["quadrature", "nufft"]),
        (grid(120, 120, 0.4), ["lattice"]),
    ):
        beam = steer(array, FREQUENCY, [1, 0, 1])
        value, used = used_by(directivity, beam)
        assert used == methods
        assert_allclose(value, directivity(beam, method="pairs"), rtol=1e-12)


def test_a_nearly_regular_array_needs_a_tolerance_for_lags():
    beam = steer(
        Array(hydro.layouts.triangular_grid(60, 60, 0.47).positions.round(5)), 1500, [1, 0, 1]
    )
    exact = directivity(beam, method="pairs")
    assert_allclose(directivity(beam), exact, rtol=1e-12)
    with pytest.raises(ValueError, match="regular only to"):
        directivity(beam, method="lattice")
    rough, used = used_by(directivity, beam, tolerance=1e-3)
    assert used == ["lattice"]
    assert_allclose(rough, exact, rtol=1e-3)


@pytest.mark.parametrize("method", ["lattice", "quadrature"])
def test_superdirective_weights_keep_their_digits(method):
    beam = Beam(line(3, 1e-3 / K), FREQUENCY, [1, 0, 0], [1, -2, 1])
    assert_allclose(directivity(beam, method=method), directivity(beam, method="pairs"), rtol=1e-11)


def test_a_model_says_which_method_it_has():
    beam = steer(grid(3, 3, 0.5, element=hydro.Cardioid(), normals=[0, 0, 1]), FREQUENCY, [0, 0, 1])
    with pytest.raises(ValueError, match=r'"pairs" does not suit.*"quadrature"'):
        directivity(beam, method="pairs")


def test_a_band_of_many_beams_does_not_keep_its_weights(rng):
    arguments = (np.linspace(500, 1500, 20)[:, None], hydro.direction(np.arange(120)))
    beam = steer(Array(rng.normal(size=(256, 3))), *arguments)
    expected = hydro.pattern(beam, [0, 0, 1])
    assert not any("unit_weights" in vars(part) for part in beam._excitations)
    assert len(pickle.dumps(beam)) < 200_000
    assert_array_equal(hydro.pattern(pickle.loads(pickle.dumps(beam)), [0, 0, 1]), expected)
