"""Limits that differ from element to element, and from one member of a stack to the next."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hydro

X, RADIUS = [1, 0, 0], 0.03
STAVE = hydro.layouts.line(
    5, 2.0, "z", element=hydro.CircularPiston(RADIUS), baffle=hydro.RigidPlane(X)
)
ELEMENT = hydro.VanDyke(4, 0.5, 2.158e9, 500, 2e-8)
DEPTHS = 5 - STAVE.positions[:, 2]
DRIVE = hydro.drive(STAVE, ELEMENT, [9e3, 1e4], 100, toward=X)


def margins_by_hand(drive, depths):
    peaks = np.abs(drive.forces) / (np.pi * RADIUS**2)
    return 20 * np.log10((101_325 + 9810 * depths) / peaks)


@pytest.mark.parametrize(
    "depths",
    [DEPTHS, DEPTHS + np.array([[0], [30]]), DEPTHS + np.arange(3)[:, None, None], np.ones((2, 1))],
)
def test_each_element_has_its_own_depth(depths):
    found, expected = DRIVE.margins(depths, voltage=1e4), margins_by_hand(DRIVE, depths)
    assert_allclose(found.cavitation.margin_db, expected.min(axis=-1))
    assert_allclose(found.source_level, DRIVE.source_level() + expected.min(axis=-1))
    assert found.voltage.margin_db.shape == expected.shape[:-1]


def test_the_shallowest_element_cavitates_first():
    worst = DRIVE.margins(DEPTHS + np.array([9, 0, 4])[:, None, None]).cavitation.worst
    assert (worst.element, worst.place[0]) == (4, 1)


def test_the_loudest_drive_takes_each_element_to_its_own_limit():
    depths = DEPTHS + np.array([[0], [30]])
    loudest = hydro.loudest_drive(STAVE, ELEMENT, 1e4, X, depths)
    assert loudest.shape == (2,)
    assert_allclose(margins_by_hand(loudest, depths), 0, atol=0.01)


@pytest.mark.parametrize(
    ("depths", "message"),
    [
        (DEPTHS[:4], "depth must have one value for each of the 5 elements"),
        (DEPTHS[:, None], "depth is a column"),
        (DEPTHS - 2, r"depth\[4\] is -1"),
        (np.ones((3, 5)), "do not broadcast"),
    ],
)
def test_bad_depths(depths, message):
    with pytest.raises(ValueError, match=message):
        DRIVE.margins(depths)
