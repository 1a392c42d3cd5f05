import numpy as np
import pytest
from geometries import anywhere, irregular_points, lattice_points, ring_points
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import jv

import hydro
from hydro._basics.quadrature import gauss_angles, gauss_rule
from hydro._basics.sphere_rules import highest_order
from hydro._operators.structure.lattice import find_lattice
from hydro._operators.structure.point_set import PointSet
from hydro._operators.structure.rings import find_rings

SEEDS = st.integers(0, 2**32)


def cloud_of(points):
    return PointSet(points, points.mean(axis=0))


@given(SEEDS, st.integers(1, 3), st.sampled_from(["whole", "holes", "round"]), st.booleans())
def test_a_lattice_is_found_and_gives_back_the_points(seed, rank, outline, rounded):
    rng = np.random.default_rng(seed)
    points = anywhere(rng, lattice_points(rng, rank, most=30, outline=outline)).positions
    points = points.round(4) if rounded else points
    lattice = find_lattice(points.T)
    misses = np.linalg.norm(lattice.corner + lattice.indices.T @ lattice.basis - points, axis=1)
    assert misses.max() < (2e-4 if rounded else 1e-15 * np.abs(points).max())
    assert_allclose(lattice.deviation, misses.max(), atol=1e-15 * np.abs(points).max())
    if outline == "whole":
        assert (len(lattice.shape), np.prod(lattice.shape)) == (rank, len(points))


@pytest.mark.parametrize(
    ("points", "shape"),
    [
        (np.zeros((1, 3)), (1,)),
        (np.ones((5, 3)), (1,)),
        (np.outer([0, 3, 10, 10, 17], [0.1, 0.2, 0]), (18,)),
        (hydro.layouts.grid(300, 2, (0.01, 40)).positions, (2, 300)),
        (np.indices((9, 40)).reshape(2, -1).T @ [[1, 0, 0], [7.2, 1, 0]], (9, 40)),
        (np.outer(np.arange(10**6) * 0.37, [0.6, 0, 0.8]).round(3), (10**6,)),
    ],
)
def test_awkward_lattices(points, shape):
    assert find_lattice(points.T.astype(float)).shape == shape


@given(SEEDS, st.integers(2, 3))
def test_random_points_have_no_lattice(seed, dimension):
    points = np.random.default_rng(seed).random((200, 3)) * (np.arange(3) < dimension)
    assert find_lattice(points.T) is None


@given(SEEDS, st.integers(1, 3))
def test_the_box_has_as_many_dimensions_as_the_points(seed, dimension):
    rng = np.random.default_rng(seed)
    cloud = cloud_of(anywhere(rng, irregular_points(rng, dimension, most=40)).positions)
    assert cloud.dimension(2 * np.pi, 1e-12) == dimension
    axes, centre, _, coordinates = cloud.box
    assert_allclose(coordinates.T @ axes + centre, cloud.offsets.T, atol=1e-15 * cloud.radius)


def test_the_box_of_a_turned_square_follows_its_sides():
    square = hydro.layouts.grid(41, 41, 0.5).rotated([0, 0, 1], 37).rotated([1, 0, 0], 20)
    assert_allclose(cloud_of(square.positions).box.halves, [10, 10, 0], atol=0.4)


@given(SEEDS, st.booleans())
def test_rings_are_found_about_any_axis(seed, flat):
    rng = np.random.default_rng(seed)
    points = anywhere(rng, ring_points(rng, flat=flat)).positions
    ports = find_rings(cloud_of(points), 3e-3, np.zeros(len(points), dtype=int)).ports
    assert ports.size == len(points)
    assert len(ports) >= 7
    distances = np.linalg.norm(
        points[ports][:, :, None] - points[np.roll(ports, 1, 0)][:, None], axis=-1
    )
    assert np.ptp(distances, axis=0).max() < 1e-12


@pytest.mark.parametrize("count", [1, 2, 7, 60, 1999, 2000, 30_000])
def test_gauss_rules_of_any_size(count):
    polar, weights = gauss_angles(2 * count)
    assert_allclose(weights.sum(), 1, rtol=5e-15)
    assert_allclose(weights @ np.cos(polar) ** 2, 1 / 3, rtol=5e-15)
    if (x := 4 * count - 12 * (4 * count) ** (1 / 3) - 5) > 0:
        # Each phase rounds by 1e-16 x, and there are about x of them.
        assert abs(weights @ np.cos(x * np.cos(polar)) - np.sin(x) / x) < 4e-16 * (3 + x**0.5)


@pytest.mark.parametrize("digits", [4, 9, 15, 60])
def test_the_highest_order_bounds_the_bessel_functions(digits):
    x = np.geomspace(1e-30, 1e6, 300)
    spare = 10 if digits == 60 else 0
    assert jv(np.floor(highest_order(x, digits)) + 1 + spare, x).max() < 10.0**-digits


@pytest.mark.parametrize("count", [1, 2, 3, 7, 10, 33, 101])
def test_gauss_rules_of_odd_and_even_order(count):
    nodes, weights = gauss_rule(count)
    powers = np.arange(2 * count)
    assert_allclose(nodes ** powers[:, None] @ weights, 1 / (powers + 1), rtol=5e-14)
    assert np.all(np.diff(nodes) > 0)
