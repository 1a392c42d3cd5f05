import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import chebyshev
from numpy.testing import assert_allclose

from hydro_core import Curves, panel_series

WHOLE = [[-np.pi, np.pi]]


def test_series_through_values(rng):
    series = rng.normal(size=(70, 64)).view(complex)
    values = chebyshev.chebval(chebyshev.chebpts2(32), series.T)
    found, (sizes, tails) = panel_series(values)
    assert_allclose(found, series, atol=1e-13)
    assert_allclose(sizes, np.abs(values).max(axis=1))
    assert_allclose(tails, np.abs(series[:, -4:]).max(axis=1), atol=1e-13)


@given(st.integers(0, 2**32), st.integers(3, 32))
def test_tops_are_roots_of_the_slope(seed, n_terms):
    series = np.zeros((1, 32), complex)
    series[0, :n_terms] = np.random.default_rng(seed).normal(size=2 * n_terms).view(complex)
    power = chebyshev.Chebyshev(chebyshev.chebmul(series[0], series[0].conj()).real)
    roots = power.deriv().roots()
    roots = roots[(roots.imag == 0) & (np.abs(roots) < 1)].real
    expected = np.sort(roots[power.deriv(2)(roots) < 0])

    _, _, angles, levels = Curves([0], WHOLE, series, [1e-13]).lobes([0.0], 0.5)
    places = (angles[0] / np.pi + 1) % 2 - 1
    inside = np.abs(places) < 1 - 1e-9  # the seam is a jump
    assert_allclose(np.sort(places[inside]), expected, atol=1e-8)
    assert_allclose(levels[0, inside] ** 2, power(places[inside]), rtol=1e-10)


def test_dips():
    series = np.zeros((4, 32))
    series[:, :3] = [[2, 1, 0], [2, 0, 1], [2, 0, -1], [2, 0, 1e-13]]
    curves = Curves(np.arange(4), WHOLE * 4, series, np.full(4, 1e-12))
    assert curves.dips().tolist() == [False, True, False, False]


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200])
def test_values_out_of_range_end_the_search(value):
    counts = Curves([1], WHOLE, np.full((1, 32), value), [1e-13] * 2).lobes([0.0, np.nan], 0.5)[0]
    assert counts[0] == -1


@pytest.mark.parametrize("owners", [[1, 0], [0, 2], [-1, 0], [0]])
def test_owners_are_checked(owners):
    with pytest.raises(ValueError, match="owners"):
        Curves(owners, WHOLE * 2, np.ones((2, 32)), [1e-13] * 2)
