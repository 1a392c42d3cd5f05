"""Building, changing and laying out arrays."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import distances
from scipy.signal import windows

import hydro
from hydro import Array, CircularPiston, RigidPlane, layouts

PISTONS = layouts.grid(3, 2, 0.1, element=CircularPiston(0.05), baffle=RigidPlane())
NAMED = layouts.line(4, 1.0, channels=[5, 6, 8, 9], names=["a", "b", "c", "d"])


def nearest_neighbours(array):
    return np.sort(distances(array.positions, array.positions), axis=1)[:, 1]


def test_line_and_grid():
    assert_array_equal(layouts.line(3, 2, "z").positions, [[0, 0, -2], [0, 0, 0], [0, 0, 2]])
    positions = layouts.grid(2, 3, (4, 1), "zx").positions.reshape(2, 3, 3)
    assert_array_equal(positions[1, 0], [-1, 0, 2])
    assert_array_equal(positions.sum(axis=(0, 1)), 0)


def test_triangular_grid_is_equilateral():
    array = layouts.triangular_grid(5, 5, 0.3)
    middle = np.sort(distances(array.positions[12:13], array.positions)[0])
    assert_allclose(middle[1:8], [0.3] * 6 + [0.3 * np.sqrt(3)])
    assert_allclose(array.positions.min(axis=0), -array.positions.max(axis=0))


def test_curved_layouts_face_outwards():
    assert_array_equal(layouts.ring(4, 2).positions[:2], [[2, 0, 0], [0, 2, 0]])
    assert_allclose(layouts.arc(3, 2, 60).normals, hydro.direction([-60, 0, 60]))
    assert_array_equal(layouts.arc(1, 2, 60).positions, [[2, 0, 0]])
    staves = layouts.cylinder(4, 3, 2, 0.5)
    assert_array_equal(staves.positions.reshape(4, 3, 3)[1], [[0, 2, z] for z in (-0.5, 0, 0.5)])
    assert_array_equal(staves.normals[3:6], [[0, 1, 0]] * 3)
    assert_array_equal(layouts.ring(4, 2, baffle=RigidPlane()).normals, [[0, 0, 1]] * 4)


def test_sphere_is_evenly_covered():
    array = layouts.sphere(500, 2)
    assert_allclose(array.positions, 2 * array.normals)
    assert_allclose(nearest_neighbours(array), 2 * np.sqrt(4 * np.pi / 500), rtol=0.15)


def test_windows_follow_the_layouts():
    shading = hydro.window(("kaiser", 4), 3, 5).reshape(3, 5)
    assert_allclose(shading, np.outer(windows.kaiser(3, 4), windows.kaiser(5, 4)))


@pytest.mark.parametrize(
    "picked", [[6, 8], {8, 6}, np.array([6, 8]), ["b", 8], [False, True, True, False], [6, 8, 8]]
)
def test_without_keeps_numbers_and_names(picked):
    rest = NAMED.without(picked)
    assert (rest.channels.tolist(), rest.names) == ([5, 9], ("a", "d"))
    assert_array_equal(rest.positions, NAMED.positions[[0, 3]])


def test_without_goes_by_number_not_by_place():
    rest = layouts.line(6, 1.0).without(1).without([4])
    assert (len(rest), rest.names) == (4, ("0", "2", "3", "5"))
    assert NAMED.without([]) == NAMED


def test_the_baffle_moves_and_turns_with_its_array():
    turned = PISTONS.moved([0, 0, 2]).rotated([0, 5, 0], 90, about=[0, 0, 1])
    assert turned.baffle == RigidPlane((1, 0, 0), (1, 0, 1))
    assert_array_equal(turned.normals, [[1, 0, 0]] * 6)
    assert_allclose(turned.positions[0], [1, -0.05, 1.1])


def test_joining():
    joined = PISTONS.joined(PISTONS.moved([0.3, 0, 0]))
    assert_array_equal(joined.channels, np.arange(12))
    assert_allclose(nearest_neighbours(joined), 0.1)
    mixed = NAMED.joined(layouts.line(2, 1.0), NAMED.without([5, 6]))
    assert mixed.channels.tolist() == [5, 6, 8, 9, 0, 1, 10, 11]
    assert mixed.names == ("a", "b", "c", "d", "0", "1", "c", "d")


def test_positions_near_the_plane_are_put_on_it():
    pistons = Array([[0, 0, 9e-5], [1, 0, -9e-5]], CircularPiston(0.05), RigidPlane())
    assert_array_equal(pistons.positions[:, 2], 0)
    points = Array([[0, 0, 9e-5], [1, 0, -9e-5]], baffle=RigidPlane())
    assert_array_equal(points.positions[:, 2], [9e-5, 0])


@pytest.mark.parametrize("array", [NAMED, PISTONS.rotated([1, 2, 3], 40).moved([5e5, 6e6, 1])])
def test_arrays_are_values(array):
    copy = pickle.loads(pickle.dumps(array))
    assert (copy, hash(copy)) == (array, hash(array))
    assert copy != array.moved([1, 0, 0])
    assert len(repr(copy)) < 250
    with pytest.raises(ValueError, match="read-only"):
        copy.positions[0] = 0
    with pytest.raises(AttributeError, match="immutable"):
        copy.medium = None


def test_an_array_keeps_its_own_copy():
    positions = np.zeros((2, 3))
    array = Array(positions)
    positions += 1
    assert not array.positions.any()


def test_joining_keeps_each_piston_s_turn():
    turned = Array([[0, 1, 0]], hydro.EllipticPiston(0.4, 0.1), RigidPlane()).rotated([0, 0, 1], 90)
    joined = PISTONS.joined(turned)
    assert_array_equal(joined.width_axes[-1], [0, 1, 0])
    assert joined.element[-2:] == (PISTONS.element, turned.element)
    assert joined.without(6).element == PISTONS.element
