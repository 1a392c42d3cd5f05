import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import random_weights

import hydro_core


@pytest.mark.parametrize("count", [1, 8, 9, 255, 256, 257, 700])
@pytest.mark.parametrize("n_sides", [1, 65])
def test_single_precision_factors_read_only_the_lower_triangle(count, n_sides, rng):
    matrix = random_weights(rng, count, count) / count**0.5
    matrix = matrix + matrix.T + 6 * np.eye(count)
    sides = random_weights(rng, n_sides, count)
    factors = hydro_core.SingleLU(np.where(np.tri(count), matrix, np.nan))
    assert_allclose(factors.solve(sides) @ matrix, sides, atol=1e-5)


@pytest.mark.parametrize("restart", [3, 100])
def test_gmres_solves_each_side_to_its_tolerance(restart, rng):
    matrix = random_weights(rng, 60, 60) / 20 + np.eye(60)
    sides = np.vstack([random_weights(rng, 60), np.zeros(60), np.linalg.eig(matrix.T)[1][:, 0]])
    solutions, errors, _ = hydro_core.gmres(
        lambda x: x @ matrix, np.copy, sides, 1e-12, restart, 500
    )
    assert errors.max() <= 1e-12
    assert_allclose(solutions @ matrix, sides, atol=1e-11)


def test_gmres_gives_up_early_and_says_how_far_it_got():
    sides = np.eye(1, 500)
    _, errors, n_steps = hydro_core.gmres(lambda x: np.roll(x, 1), np.copy, sides, 1e-9, 50, 400)
    assert (errors[0], n_steps) == (1, 20)


@pytest.mark.usefixtures("each_simd_level")
@pytest.mark.parametrize("count", [1, 33, 512, 513, 1100, 2048])
def test_the_symmetric_product_equals_the_matrix(count, rng):
    kernel, points = hydro_core.PairKernel(3.0, 1.0, 1 + 2j), rng.normal(size=(count, 3))
    weights = random_weights(rng, 2, count)
    expected = weights @ hydro_core.pair_matrix(kernel, points, points)
    assert_allclose(hydro_core.symmetric_product(kernel, points, weights), expected, atol=1e-12)


def test_wrong_shapes_are_refused():
    points, weights = np.zeros((2, 3)), np.ones((1, 2))
    for call in (
        lambda: hydro_core.line_sums(points, points[0], np.ones((1, 2, 3)), points, 1),
        lambda: hydro_core.line_sums(points, points[0], np.ones((1, 2, 130)), points, 1),
        lambda: hydro_core.ring_sums(points, weights, [1.0], 32, 1),
        lambda: hydro_core.phase_sum(points, weights, points, 1, pairs=np.array([[0, 2]])),
        lambda: hydro_core.SingleLU(np.eye(2)).solve(np.ones((1, 3))),
        lambda: hydro_core.fit_lattice(points, np.eye(3), 0.1, 0, 9),
    ):
        with pytest.raises(ValueError, match=r"must|belong"):
            call()
