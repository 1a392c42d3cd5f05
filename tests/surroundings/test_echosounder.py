"""A disc against beams that NOAA's Southwest Fisheries Science Center measured in 2019."""

import numpy as np
import pytest

import hydro


@pytest.mark.parametrize(
    ("frequency", "widths"), [(70e3, (6.78, 6.78)), (120e3, (6.78, 6.71)), (200e3, (6.99, 6.93))]
)
def test_the_makers_angle_sensitivity_gives_the_measured_width(frequency, widths):
    water = hydro.Medium(1521.16)
    piston = hydro.CircularPiston(23 * 3 * np.pi / 8 / water.wavenumber(frequency))
    disc = hydro.Array([[0, 0, 0]], piston, hydro.RigidPlane(), medium=water)
    width = hydro.lobes(hydro.steer(disc, frequency, [0, 0, 1]), [1, 0, 0]).width
    assert width == pytest.approx(np.mean(widths), rel=0.02)
