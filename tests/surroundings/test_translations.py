"""The kernels that move spherical waves from one centre to another."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import gauss
from scipy import special

from hydro_core._scattering import (
    Sites,
    coaxial_matrices,
    outgoing_waves,
    radial_functions,
    real_harmonics,
    translate,
    translation_matrix,
)


def site(centre, order):
    return Sites([centre], [order], np.ones((1, order + 1)))


def waves(point, order, outgoing):
    n = np.repeat(np.arange(order + 1), 2 * np.arange(order + 1) + 1)
    m, r = np.arange(len(n)) - n * (n + 1), np.linalg.norm(point)
    angles = np.arctan2(np.hypot(*point[:2]), point[2]), np.arctan2(point[1], point[0])
    values = (-1.0) ** m * np.sqrt(1 + (m != 0)) * special.sph_harm_y(n, np.abs(m), *angles)
    radial = special.spherical_jn(n, r) - 1j * outgoing * special.spherical_yn(n, r)
    return radial * np.where(m < 0, values.imag, values.real)


def test_waves_are_those_of_scipy():
    point = np.array([0.7, -2.0, 1.1])
    expected = waves(point, 12, True)
    assert_allclose(outgoing_waves([point], site([0, 0, 0], 12))[0], expected, rtol=1e-10)
    x, n = np.array([[0.1], [np.pi], [30]]), np.arange(60)
    rises, _, regular = radial_functions(x, 60)
    assert_allclose(regular / rises.cumprod(axis=1), special.spherical_jn(n, x), 1e-12, 1e-16)
    assert real_harmonics([[0, 0, 1.0]], 600)[0, 600 * 601] == pytest.approx(
        np.sqrt(1201 / 4 / np.pi)
    )


@settings(max_examples=12, derandomize=True, deadline=None)
@given(
    st.tuples(*[st.sampled_from([0, 3, -4.5, 20])] * 3).filter(any),
    st.integers(0, 6),
    st.booleans(),
)
def test_translated_waves_are_the_same_waves(offset, order, regular):
    target, source, point = site(offset, 20), site([0, 0, 0], order), np.array([0.2, 0.3, -0.1])
    matrix, expected = (
        translation_matrix(target, source, regular),
        waves(point + offset, order, not regular),
    )
    assert_allclose(waves(point, 20, False) @ matrix, expected, atol=1e-12 * np.abs(expected).max())
    size = np.abs(matrix).max()
    assert_allclose(translation_matrix(source, target, regular).T, matrix, atol=1e-13 * size)
    amplitudes = np.exp(1j * np.arange(2 * matrix.shape[1])).reshape(2, -1)
    matrix[:4, :1] = 0
    stepwise = translate(target, source, [[0, 0, 20, order, 1, 0]], amplitudes, regular)
    assert_allclose(stepwise, amplitudes @ matrix.T, atol=1e-13 * size)


def test_high_degrees_keep_their_digits():
    order, distance, m = 150, 330.0, 25
    polar, steps = gauss(np.linspace(0, np.pi, 51))
    n = np.arange(m, order + 1)
    table = special.sph_legendre_p_all(order, m, polar)[0, m:, m]
    weights = 2 * np.pi * steps * np.sin(polar) * np.exp(1j * distance * np.cos(polar))
    expected = (table * weights) @ table.T * 1j ** ((n[:, None] - n) % 4)
    matrices = coaxial_matrices(distance, np.ones(order + 1))
    assert_allclose([next(matrices) for _ in range(m + 1)][-1].real, expected.real, atol=1e-12)


def test_pairs_that_would_read_past_the_tables_are_refused():
    one, other = site([0, 0, 0], 2), site([0, 0, 3], 2)
    with pytest.raises(ValueError, match="orders that those have"):
        translate(one, other, [[0, 0, 3, 2, -1, -1]], np.ones((1, 9)))
    with pytest.raises(ValueError, match="each degree needs a step"):
        Sites([[0, 0, 0]], [3], np.ones((1, 3)))
