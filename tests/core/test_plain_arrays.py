"""The dense solve, the direction helpers, and the checks that unchecked loops rely on."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import random_weights

import hydro_core as core


@pytest.mark.parametrize("size", [1, 5, 256, 257, 700])
def test_dense_lu(rng, size):
    matrix, sides = random_weights(rng, size, size), random_weights(rng, 35, size)
    factors = core.DenseLU(matrix.copy())
    assert_allclose(factors.solve(sides) @ matrix.T, sides, rtol=0, atol=1e-10)
    norm = np.linalg.norm(np.linalg.inv(matrix), np.inf)
    assert norm / 3 < factors.inverse_norm() < norm * 1.001


@pytest.mark.parametrize("size", [5, 300])
def test_dense_lu_in_single_precision_and_transposed(rng, size):
    matrix = random_weights(rng, size, size) + size**0.5 * 3 * np.eye(size)
    sides, factors = random_weights(rng, 35, size), core.DenseLU(matrix, single=True)
    assert_allclose(factors.solve(sides) @ matrix.T, sides, rtol=0, atol=2e-5)
    assert_allclose(factors.solve(sides, transposed=True) @ matrix, sides, rtol=0, atol=2e-5)
    norm = np.linalg.norm(np.linalg.inv(matrix), np.inf)
    assert norm / 3 < factors.inverse_norm() < norm * 1.001


def test_singular_matrix_has_an_infinite_inverse():
    assert core.DenseLU(np.ones((3, 3))).inverse_norm() == np.inf


def test_normalise_handles_any_finite_length():
    units, bad = core.normalise([[3e300, 4e300, 0], [0, -3e-320, 0], [1, 0, 0]])
    assert bad == -1
    assert_allclose(units, [[0.6, 0.8, 0], [0, -1, 0], [1, 0, 0]], rtol=1e-15)


@pytest.mark.parametrize("vector", [[0, 0, 0], [1, np.nan, 0], [0, 0, np.inf]])
def test_normalise_reports_the_first_bad_vector(vector):
    vectors = np.array([[0, 2.0, 0], vector, vector])
    assert core.normalise(vectors)[1] == 1
    assert_array_equal(vectors[0], [0, 2, 0])


POINTS, WEIGHTS, KERNEL = np.ones((4, 3)), np.ones((2, 4), complex), core.PairKernel(1, 1, 1)
SHARES = ([0], [0], [[1, 1, 1]])


@pytest.mark.parametrize(
    "call",
    [
        lambda: core.phase_sum(POINTS[:, :2], WEIGHTS, POINTS, 1),
        lambda: core.phase_sum(POINTS, WEIGHTS[:, :3], POINTS, 1),
        lambda: core.phase_sum(POINTS, WEIGHTS, POINTS[0], 1),
        lambda: core.phase_sum(POINTS, WEIGHTS, POINTS, 1, [0, 0]),
        lambda: core.phase_sum(POINTS, WEIGHTS, POINTS[:3], 1, paired=True),
        lambda: core.shift_origin(WEIGHTS[:, ::-1], POINTS, 1, None),
        lambda: core.pair_sum(KERNEL, POINTS, WEIGHTS[0]),
        lambda: core.pair_matrix(KERNEL, POINTS, POINTS[:0]),
        lambda: core.PairKernel(1, [], 1),
        lambda: core.PairKernel(1, [1, 2], 1),
        lambda: core.DenseLU(WEIGHTS),
        lambda: core.DenseLU(np.eye(3)).solve(WEIGHTS),
        lambda: core.normalise(WEIGHTS.real),
        lambda: core.boundary_fields(POINTS, [[0, 1, 4]], SHARES, 1, 1, POINTS),
        lambda: core.boundary_fields(POINTS, [[0, 1, 2]], SHARES, 0, 1, POINTS),
        lambda: core.boundary_matrix(POINTS, [[0, 1, 2]], SHARES, 1, 1, [], [0]),
    ],
)
def test_wrong_shapes_are_refused(call):
    with pytest.raises(ValueError, match=r"must|cannot"):
        call()


def test_empty_inputs_give_empty_or_zero_results():
    assert core.phase_sum(POINTS, WEIGHTS, POINTS[:0], 1).shape == (2, 0)
    assert core.phase_sum(POINTS, WEIGHTS[:0], POINTS, 1).shape == (0, 4)
    assert_array_equal(core.phase_sum(POINTS[:0], WEIGHTS[:, :0], POINTS, 1), np.zeros((2, 4)))
    assert core.pair_matrix(KERNEL, POINTS[:0], POINTS).shape == (0, 4)


def test_the_band_kernels_check_their_indices_and_shapes():
    distances, labels = core.label_distances([[0, 0, 0], [1, 0, 0], [2, 0, 0]])
    assert (distances.tolist(), labels.tolist()) == ([1, 2], [[2, 0, 1], [0, 2, 0], [1, 0, 2]])
    kernel, rows = core.BandKernel([1.0, 2.0], [[1], [1]], distances), np.ones((2, 1, 3))
    orbits = np.arange(3, dtype=np.intc)[None]
    for call in (
        lambda: core.BandKernel([1.0, 2.0], [[1]], distances),
        lambda: core.band_pair_sums(kernel, labels + 1, rows),
        lambda: core.band_pair_sums(kernel, labels[:2], rows),
        lambda: core.band_pair_sums(kernel, labels, rows[:1]),
        lambda: core.steered_band_pair_sums(kernel, labels, np.eye(2, 3), np.ones(3), rows),
        lambda: core.band_products(kernel, labels[None], orbits + 1, 1, rows),
        lambda: core.band_products(kernel, labels[None], orbits - 1, 1, rows),
        lambda: core.band_solves(kernel, labels[None], orbits[:, :2], 1, rows, False),
        lambda: core.band_solves(kernel, labels[None], orbits, 1, rows[:, :0], False),
        lambda: core.band_phase_sum(np.eye(3), rows, np.eye(3), [1.0]),
        lambda: core.largest_scaled(np.ones((3, 2)), np.ones((2, 2))),
    ):
        with pytest.raises(ValueError):
            call()
