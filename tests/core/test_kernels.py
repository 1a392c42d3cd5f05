"""Each kernel against NumPy, on every instruction set and across every block boundary."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.chebyshev import chebval
from numpy.testing import assert_allclose, assert_array_equal
from reference import K, array_factor, distances, random_directions, random_weights

import hydro_core as core

pytestmark = pytest.mark.usefixtures("each_simd_level")

seeds = st.integers(0, 2**32)


@pytest.mark.parametrize(
    ("n_elements", "n_directions", "n_beams"),
    [(1, 1, 1), (1, 70, 2), (33, 19, 3), (31, 20, 1), (257, 33, 49), (4097, 2, 2), (8200, 40, 1)],
)
def test_phase_sum(rng, n_elements, n_directions, n_beams):
    positions = rng.uniform(-15, 15, (n_elements, 3))
    weights, units = random_weights(rng, n_beams, n_elements), random_directions(rng, n_directions)
    exact = array_factor(positions, weights, units)
    tolerance = 1e-13 * np.linalg.norm(weights, axis=1).max()
    assert_allclose(core.phase_sum(positions, weights, units, K), exact, rtol=0, atol=tolerance)
    terms = core.phase_matrix(positions, units, K)
    assert_allclose(weights @ terms.T, exact, rtol=0, atol=tolerance)


@given(seeds, st.integers(1, 300), st.integers(1, 5), st.integers(1, 40))
def test_paired_sums_are_blocks_of_the_full_one(seed, n_elements, n_beams, n_each):
    rng = np.random.default_rng(seed)
    positions, weights = rng.normal(size=(n_elements, 3)), random_weights(rng, n_beams, n_elements)
    units = random_directions(rng, n_beams * n_each)
    full = core.phase_sum(positions, weights, units, K).reshape(n_beams, n_beams, n_each)
    paired = core.phase_sum(positions, weights, units, K, paired=True)
    assert_allclose(paired, np.einsum("iij->ij", full), rtol=0, atol=1e-12)


@given(seeds, st.integers(33, 400))
def test_opposite_and_repeated_directions_in_any_order(seed, count):
    rng = np.random.default_rng(seed)
    positions, weights = rng.normal(size=(100, 3)), random_weights(rng, 2, 100)
    units = random_directions(rng, count)
    nearly = -units + rng.choice([0, 2e-16, 1e-12], (count, 1))
    units = rng.permutation(np.vstack([units, nearly, units[:9], [units[0], -units[0]] * 20]))
    sums = core.phase_sum(positions, weights, units, K)
    assert_allclose(sums, array_factor(positions, weights, units), rtol=0, atol=5e-13)


def test_sine_and_cosine_keep_their_accuracy_at_any_phase(rng):
    half_turns = rng.uniform(-1, 1, 20000) * 10.0 ** rng.integers(-3, 13, 20000)
    terms = core.phase_matrix(np.outer(half_turns, [1, 0, 0]), [[1, 0, 0]], np.pi)[0]
    reduced = (half_turns - 2 * np.round(half_turns / 2)).astype(np.longdouble)
    phases = reduced * 4 * np.arctan(np.longdouble(1))
    assert np.abs(terms - (np.cos(phases) + 1j * np.sin(phases))).max() < 1e-15


def test_a_million_equal_terms_do_not_drift():
    positions, weights = np.zeros((10**6, 3)), np.full((1, 10**6), 0.1 + 0.7j)
    for n_directions in (1, 32):
        sums = core.phase_sum(positions, weights, np.ones((n_directions, 3)), K)
        assert_allclose(sums, 1e5 + 7e5j, rtol=2e-14)


@pytest.mark.parametrize("paired", [False, True])
def test_cancelling_weights_keep_their_digits(rng, paired):
    positions = np.outer(np.arange(7), [1e-3, 2e-4, 0]) + np.array([0.3, 7.1, 2.2])
    weights = np.array([[1, 1, 1, 1, 1, 1, 1], [1, -6, 15, -20, 15, -6, 1]]) * (1 + 2j)
    units, origin = random_directions(rng, 70), np.array([0.1, 0.2, 0.3])
    sums = core.phase_sum(positions, weights, units, np.pi, origin, paired)[1]
    with mpmath.workdps(60):
        offsets = [mpmath.matrix(r.tolist()) - mpmath.matrix(origin.tolist()) for r in positions]
        exact = [
            complex(mpmath.fdot(weights[1], [mpmath.expjpi(mpmath.fdot(u, r)) for r in offsets]))
            for u in units[-len(sums) :]
        ]
    assert np.abs(exact).max() < 1e-12
    assert_allclose(sums, exact, rtol=0, atol=1e-27)


def test_shift_origin(rng):
    units, fields = random_directions(rng, 300), random_weights(rng, 2, 300)
    expected = fields * np.exp(1j * K * units @ [1, 2, 3])
    core.shift_origin(fields, units, K, [1, 2, 3])
    assert_allclose(fields, expected, rtol=1e-13)


def _kernel_and_matrix(targets, sources, contact):
    # 1 + (contact / d)^2 (0.3 + 0.2j), which is smooth at any distance, as an envelope must be.
    root = np.polynomial.Chebyshev([0.5, 0.5])
    envelope = (1 + (1 - root**2) ** 2 * (0.3 + 0.2j)).coef if contact else np.array([2.0])
    d = distances(targets, sources)
    apart = np.where(d > 0, d, 1.0)
    g = chebval(2 * np.sqrt(1 - contact / apart) - 1, envelope)
    matrix = np.where(d > 0, g * 1j * np.exp(-1j * K * apart) / (K * apart), 2 + 5j)
    return core.PairKernel(K, envelope, 2 + 5j, contact), matrix


@pytest.mark.parametrize("contact", [0, 0.3])
@pytest.mark.parametrize(("count", "n_beams"), [(1, 1), (2, 1), (31, 2), (65, 65), (1061, 3)])
def test_pair_kernels(rng, contact, count, n_beams):
    cells = np.column_stack(np.unravel_index(rng.permutation(11**3)[:count], (11, 11, 11)))
    positions = 0.4 * cells + rng.uniform(0, 0.09, (count, 3))
    kernel, exact = _kernel_and_matrix(positions, positions, contact)
    weights = random_weights(rng, n_beams, count)

    matrix = core.pair_matrix(kernel, positions, positions)
    assert_allclose(matrix, exact, rtol=1e-13)
    assert_array_equal(matrix, matrix.T)
    for real_part, entries in ((False, exact), (True, exact.real)):
        product = core.pair_product(kernel, positions[:40], positions, weights, real_part)
        assert_allclose(product, weights @ entries[:40].T, rtol=0, atol=1e-12)
    form = np.vecdot(weights, weights @ exact.real).real
    assert_allclose(core.pair_sum(kernel, positions, weights), form, rtol=1e-13)


def test_coincident_points_count_as_one_in_the_pair_sum():
    kernel = core.PairKernel(K, 1, 1)
    assert_allclose(core.pair_sum(kernel, np.ones((3, 3)), [[1, 2, 3]]), 36, rtol=1e-15)
