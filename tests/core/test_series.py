"""The modal kernels against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import random_weights
from scipy import special

import hydro_core as core


@pytest.mark.usefixtures("each_simd_level")
@pytest.mark.parametrize("count", [0, 1, 33])
def test_legendre_and_fourier_sums(rng, count):
    terms, angles = random_weights(rng, 4, 50, 2), rng.uniform(0, np.pi, count)
    expected = np.polynomial.legendre.legval(np.cos(angles), terms[0, :, 0])
    assert_allclose(core.legendre_sums(terms[0, :, 0], 1 - np.cos(angles)), expected, rtol=1e-11)
    rows, phases = rng.integers(0, 4, count), np.outer(angles, np.arange(50))
    cosines, sines = (
        np.sum(terms[rows, :, i] * wave(phases), axis=1) for i, wave in enumerate((np.cos, np.sin))
    )
    phasors = np.exp(1j * angles)
    assert_allclose(core.fourier_sums(terms[..., 0], rows, phasors), cosines, rtol=1e-11)
    assert_allclose(core.fourier_sums(terms, rows, phasors), cosines + sines, rtol=1e-11)


@pytest.mark.usefixtures("each_simd_level")
@pytest.mark.parametrize("shape", [(0, 3, 2), (2, 0, 2), (2, 3, 0), (3, 40, 1), (70, 81, 33)])
def test_a_grid_of_fourier_sums(rng, shape):
    n_rows, n_terms, n_angles = shape
    terms, angles = random_weights(rng, n_rows, n_terms, 2), rng.uniform(0, np.pi, n_angles)
    phases = np.outer(np.arange(n_terms), angles)
    even, odd = terms[..., 0] @ np.cos(phases), terms[..., 1] @ np.sin(phases)
    expected = np.stack([even + odd, even - odd], axis=-1)
    assert_allclose(core.fourier_grid(terms, np.exp(1j * angles)), expected, atol=1e-12)


def test_the_cells_of_a_grid_of_directions(rng):
    units = core.from_angles(np.arange(361)[:, None], np.arange(-90, 91)).reshape(-1, 3)
    rings, columns, cells = core.grid_cells(units)
    ring, column, side = np.unravel_index(cells, (len(rings), len(columns), 2))
    azimuths = np.abs(np.arctan2(*units[columns].T[1::-1]))[column] * (1 - 2 * side)
    x, y, z = units[rings[ring]].T
    rebuilt = np.hypot(x, y) * [np.cos(azimuths), np.sin(azimuths)]
    assert (len(rings), len(columns)) == (181, 181)
    assert_allclose(np.vstack([rebuilt, z]).T, units, rtol=0, atol=2e-15)
    assert core.grid_cells(core.normalise(rng.normal(size=(3000, 3)))[0]) is None


def test_a_row_outside_the_terms_is_refused():
    with pytest.raises(ValueError, match=r"rows\[1\] is 2"):
        core.fourier_sums(np.ones((2, 3)), [0, 2], [1, 1])


def test_bessel_ratios_go_on_where_the_functions_overflow():
    y, m = np.array([0.01, 3 + 2j, 20j])[:, None], np.arange(40)
    expected = y * special.kv(m + 1, y) / special.kv(m, y)
    ratios = core.bessel_ratios(y**2, expected[:, 0], 5000)
    assert_allclose(ratios[:, :40], expected, rtol=1e-12)
    assert_allclose(ratios[:, -1], 2 * 4999, rtol=1e-5)


def test_cap_means():
    n, rim = np.arange(200), np.cos(0.7)
    shape = special.eval_legendre(n - 1, rim) - special.eval_legendre(n + 1, rim)
    assert_allclose(core.cap_means(1 - rim, 200), shape / (2 * n + 1) / (1 - rim), atol=1e-15)
    assert_array_equal(core.cap_means(0, 200), 1)


@pytest.mark.parametrize("top", [1, 50, 2**62])
def test_label_keys(rng, top):
    keys = rng.choice(rng.integers(-top, top, 300), (40, 25))
    picks, labels = core.label_keys(keys)
    assert_array_equal(keys.ravel()[picks][labels], keys)
    assert_array_equal(picks, np.sort(np.unique(keys, return_index=True)[1]))
