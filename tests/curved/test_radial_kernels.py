"""The core's regular waves, running products and series by rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from hydro_core._special import legendre_rows, radial_table, regular_ratios, running_quotients


@pytest.mark.parametrize("order", [0, 0.5])
@pytest.mark.parametrize("y", [0.1j, 3, 25j, 2 + 30j, 900j, 1 + 900j, 300 + 900j, 5e4 + 1e4j])
def test_regular_ratios(y, order):
    v = order + np.arange(40)
    expected = y * special.ive(v + 1, y) / special.ive(v, y)
    assert_allclose(regular_ratios([y * y], 40, order)[0], expected, rtol=1e-10)


@pytest.mark.usefixtures("each_simd_level")
def test_legendre_rows(rng):
    terms, rows = rng.normal(size=(3, 20)) * (1 + 2j), rng.integers(3, size=200)
    versines = rng.uniform(0, 2, 200)
    expected = (terms[rows] * special.eval_legendre(np.arange(20), 1 - versines[:, None])).sum(1)
    assert_allclose(legendre_rows(terms, rows, versines), expected, atol=1e-12)
    with pytest.raises(ValueError, match="must be under 3"):
        legendre_rows(terms, rows + 1, versines)


def test_running_quotients(rng):
    above, below = rng.uniform(1, 2, (3, 5)) + 1j, rng.uniform(1, 2, (1, 5)) - 1j
    expected = np.cumprod(np.column_stack([[1, 2, 3], 2 * (above / below)[:, :-1]]), axis=1)
    assert_allclose(running_quotients([1, 2, 3], 2, above, below), expected, rtol=1e-14)
    with pytest.raises(ValueError, match="above must have shape"):
        running_quotients([1, 2], 2, above, below)


def test_radial_table():
    cells = np.array([[1, 0.5], [1, 1.5]])
    found = radial_table(cells, np.array([0.3, 1.2]), np.array([0.4, 1.7]))
    assert_allclose(found, [[0.5, np.hypot(0.3, 1.7)], [np.hypot(1.2, 0.4), np.nan]])
